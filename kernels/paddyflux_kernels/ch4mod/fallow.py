"""Decay of crop residue between a harvest and the next transplanting."""

import numpy as np

from paddyflux_kernels.ch4mod import soil
from paddyflux_kernels.jit import kernel


@kernel()
def remaining_shares(
    temperature: np.ndarray, days: np.ndarray, sand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Shares of the easily decomposed and the structural matter that are left in dry soil.

    `temperature` is daily air temperature, °C, as (rows, days), of which each row uses its first
    `days[row]` values. `sand` is in percent.
    """
    easy, structural = np.ones(len(days)), np.ones(len(days))
    for row in range(len(days)):
        if days[row] > temperature.shape[1]:
            raise ValueError("a fallow is longer than its temperature series")
        dry_soil = soil.moisture_index(soil.DRY_WATER) * soil.texture_index(sand[row])
        for day in range(days[row]):
            pace = dry_soil * soil.temperature_index(soil.soil_temperature(temperature[row, day]))
            easy[row] *= 1 - soil.EASY_DECAY * pace
            structural[row] *= 1 - soil.STRUCTURAL_DECAY * pace
    return easy, structural
