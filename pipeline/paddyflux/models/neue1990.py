"""The regression of Neue et al. (1990), as model R1 of Zhang et al. (2017)."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from paddyflux.core.rows import Rows
from paddyflux.core.settings import validate
from paddyflux.core.water import IPCC_CLASSES, IpccClass
from paddyflux.models.availability import SCENARIOS
from paddyflux.models.base import Batch, Simulated
from paddyflux.models.carbon_input import CarbonSettings
from paddyflux.models.coverage import FACTOR, BorrowedFactors, IrrigatedModel

EMITTED_CARBON_SHARE = 0.3
METHANE_PER_CARBON = 16 / 12
WATER_FACTORS = {"continuously_flooded": 1.0, "single_drainage": 0.65, "multiple_drainage": 0.56}


def emission(carbon_kg_ha: NDArray[Any], water_factor: NDArray[Any]) -> NDArray[Any]:
    """kg CH₄ ha⁻¹, from CH₄-C = 0.3 × C input × the water regime's factor."""
    return (EMITTED_CARBON_SHARE * METHANE_PER_CARBON) * carbon_kg_ha * water_factor


class Settings(CarbonSettings):
    water_factors: dict[IpccClass, Annotated[float, Field(ge=0, le=3)]] = Field(
        default_factory=dict
    )
    """Factors in place of the published three, or for further IPCC classes."""


class Neue1990(IrrigatedModel):
    name = "neue1990"
    needs = ("residue", "water_pattern")
    inputs = ("organic_matter", "water_pattern")
    factors = (FACTOR,)
    error = SCENARIOS["R1-S0"].error

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.borrowed = BorrowedFactors.of(
            self.name, "continuously_flooded", WATER_FACTORS | settings.water_factors
        )
        self.assumptions = (
            settings.carbon_assumption,
            *(
                f"The water class {name} scales emission by {factor:g}."
                for name, factor in settings.water_factors.items()
            ),
        )

    def check(self, rows: Rows) -> None:
        rows.ipcc_classes()  # Refuses an unknown regime, and drainages that overlap.

    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        factor = np.take_along_axis(self._factors(batch.rows), batch.classes("water_pattern"), 1)
        flux = emission(self.settings.carbon_input(batch), factor)
        return Simulated(self.borrowed.scaled(flux, batch))

    def _factors(self, rows: Rows) -> NDArray[np.float32]:
        """(rows, regimes). Dated water may amount to upland, and is not scaled afterwards."""
        known = WATER_FACTORS | {"upland": 0.0} | self.settings.water_factors
        flooded = known["continuously_flooded"]
        by_class = np.array([known.get(name, flooded) for name in IPCC_CLASSES], np.float32)
        return by_class[rows.ipcc_classes()]


def create(settings: Mapping[str, Any]) -> Neue1990:
    return Neue1990(validate(settings, Settings, "The settings of neue1990"))
