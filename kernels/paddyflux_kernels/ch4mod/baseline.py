"""One season in plain float64: the reference for the tests, and the yardstick for speed."""

import numpy as np

from paddyflux_kernels.ch4mod import plant, soil, water
from paddyflux_kernels.jit import kernel

KG_HA_PER_G_M2 = 10.0
ROOT_ITERATIONS = 3
CONVERGED_ROOT_ITERATIONS = 12

# The rows of `series`. Masses are kg ha⁻¹, and fluxes kg CH₄ ha⁻¹ d⁻¹.
SERIES = ("emission", "production", "redox_mv", "water_content", "soil_c", "shoot", "root")


@kernel()
def season(
    temperature: np.ndarray,
    stages: np.ndarray,
    grain_yield: float,
    easy: float,
    structural: float,
    sand: float,
    variety: float,
    root_iterations: int = ROOT_ITERATIONS,
    series: np.ndarray | None = None,
) -> float:
    """Emission in kg CH₄ ha⁻¹ from daily air temperature (°C) and water stages.

    Yield and the two kinds of organic matter are in kg ha⁻¹, and sand in percent. `series`, if
    given as (len(SERIES), days), is filled with the daily values.
    """
    days = len(temperature)
    mature = plant.mature_shoot(grain_yield / KG_HA_PER_G_M2, days)
    seedling, rate = plant.seedling_shoot(days), plant.growth_rate(days)
    texture = soil.texture_index(sand)
    easy, structural = easy / KG_HA_PER_G_M2, structural / KG_HA_PER_G_M2
    redox, water_content = soil.OXIDISED_MV, soil.FLOODED_WATER
    root = total = 0.0
    for day in range(days):
        soil_c = soil.soil_temperature(temperature[day])
        warmth = soil.temperature_index(soil_c)
        shoot = plant.shoot_mass(mature, seedling, rate, day + 1)
        youth = 1 - shoot / mature
        root = plant.root_mass(shoot, root, root_iterations)

        pace = soil.moisture_index(water_content) * texture * warmth
        easy_decayed = soil.EASY_DECAY * pace * easy
        structural_decayed = soil.STRUCTURAL_DECAY * pace * structural
        easy -= easy_decayed
        structural -= structural_decayed

        if stages[day] < water.DAYCENT_FLOODED:
            redox = soil.next_redox(stages[day], redox, youth, easy_decayed)
        else:
            redox = soil.next_daycent_redox(stages[day], redox, easy_decayed + structural_decayed)
        water_content = soil.next_water_content(stages[day], water_content)

        substrate = plant.exudates(shoot, variety, texture, warmth)
        substrate += easy_decayed + structural_decayed
        production = soil.METHANE_PER_SUBSTRATE * soil.redox_index(redox) * substrate
        emission = production * plant.emitted_share(soil_c, root, youth)
        total += emission
        if series is not None:
            series[0, day] = emission * KG_HA_PER_G_M2
            series[1, day] = production * KG_HA_PER_G_M2
            series[2, day] = redox
            series[3, day] = water_content
            series[4, day] = soil_c
            series[5, day] = shoot * KG_HA_PER_G_M2
            series[6, day] = root * KG_HA_PER_G_M2
    return total * KG_HA_PER_G_M2
