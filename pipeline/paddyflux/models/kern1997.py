"""The regression of Kern et al. (1997), as model R2 of Zhang et al. (2017)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field

from paddyflux.core.quantities import KG_HA_PER_G_M2
from paddyflux.core.rows import Rows
from paddyflux.core.settings import validate
from paddyflux.core.water import IRRIGATED, UPLAND
from paddyflux.errors import InputError
from paddyflux.models.availability import SCENARIOS
from paddyflux.models.base import Batch, Simulated
from paddyflux.models.carbon_input import CarbonSettings
from paddyflux.models.coverage import FACTOR, BorrowedFactors, IrrigatedModel


def emission(carbon_kg_ha: NDArray[Any], nitrogen_kg_ha: NDArray[Any] | float) -> NDArray[Any]:
    """kg CH₄ ha⁻¹, from −0.006 C + 0.078 N + 0.885 C/N + 21.15. It can be negative.

    Zhang et al. (2017) print no units. g CH₄ m⁻² a season, with C and N in kg ha⁻¹, is the
    reading that gives their mean fluxes.
    """
    carbon, nitrogen = carbon_kg_ha, nitrogen_kg_ha
    return KG_HA_PER_G_M2 * (-0.006 * carbon + 0.078 * nitrogen + 0.885 * carbon / nitrogen + 21.15)


class Settings(CarbonSettings):
    nitrogen: float = Field(default=200, gt=0, le=1500)
    """Fertiliser nitrogen, kg ha⁻¹ a season, where the inputs give none."""
    least_nitrogen_share: float = Field(default=0.1, gt=0, le=1)
    """A draw of nitrogen is kept above this share of its mean, since C/N has a pole at zero."""
    floor_at_zero: bool = True


class Kern1997(IrrigatedModel):
    name = "kern1997"
    needs = ("residue",)
    inputs = ("organic_matter", "nitrogen")
    factors = (FACTOR,)
    # The regression does not tell one irrigated regime from another.
    borrowed = BorrowedFactors.of(name, "irrigated", IRRIGATED)
    error = SCENARIOS["R2-S0"].error

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.assumptions = (
            settings.carbon_assumption,
            f"Where the inputs give no fertiliser nitrogen, it is {settings.nitrogen:g} kg/ha.",
            "Kern's equation is read as g CH4/m2 a season, from C and N in kg/ha.",
            *(["A negative result of it counts as zero."] if settings.floor_at_zero else []),
        )

    def check(self, rows: Rows) -> None:
        nitrogen = rows.get("nitrogen", self.settings.nitrogen)
        if (unfertilised := np.flatnonzero(nitrogen <= 0)).size:
            raise InputError(
                f"{rows.place(int(unfertilised[0]))}: nitrogen is 0, and kern1997 divides by it. "
                "Use another model for unfertilised rice."
            )

    def inputs_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        return (*self.inputs, "water_pattern") if self.borrowed.apply_to(inputs) else self.inputs

    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        nitrogen: NDArray[Any] | float = self.settings.nitrogen
        if "nitrogen" in batch.rows:
            least = self.settings.least_nitrogen_share * batch.rows["nitrogen"].astype(np.float32)
            nitrogen = np.maximum(batch.numbers("nitrogen"), least[:, None])
        flux = emission(self.settings.carbon_input(batch), nitrogen)
        if self.settings.floor_at_zero:
            flux = np.maximum(flux, 0)
        if "water_pattern" in batch.rows and (dry := batch.rows.ipcc_classes() == UPLAND).any():
            # Dated water may amount to upland, and is not scaled below.
            flux = flux * ~np.take_along_axis(dry, batch.classes("water_pattern"), axis=1)
        return Simulated(self.borrowed.scaled(flux, batch))


def create(settings: Mapping[str, Any]) -> Kern1997:
    return Kern1997(validate(settings, Settings, "The settings of kern1997"))
