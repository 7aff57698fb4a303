"""A crop year: the 365 days that end with the harvest, and what the farmer does on each.

Because it starts on the day after the last harvest, a treatment includes the autumn before it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from paddyflux.errors import InputError
from paddyflux_kernels.dndc import development
from paddyflux_kernels.dndc.layout import MANAGEMENT, NITROGEN_MASS

DAYS = 365
G_PER_M2 = 0.1  # in 1 kg/ha
_SULFUR_MASS = 32.06

FertiliserType = Literal[
    "urea",
    "coated_urea",
    "ammonium_sulfate",
    "ammonium_nitrate",
    "ammonium_bicarbonate",
    "ammonium_chloride",
    "ammonium_phosphate",
    "anhydrous_ammonia",
    "compound",
    "nitrate",
]
AmendmentType = Literal["straw", "compost", "green_manure"]

# The forms of each type's N. A type that is not listed is all ammonium.
_NITROGEN_FORMS = {
    "urea": {"urea": 1.0},
    "coated_urea": {"coated": 1.0},
    "ammonium_nitrate": {"ammonium": 0.5, "nitrate": 0.5},
    "nitrate": {"nitrate": 1.0},
}


@dataclass(frozen=True)
class Material:
    carbon_share: float  # of the dry matter
    c_to_n: float


# Assumed: typical compositions.
MATERIALS = {
    "straw": Material(0.40, 60.0),
    "compost": Material(0.35, 18.0),
    "green_manure": Material(0.42, 15.0),
}


def bare_year(transplant: int, straw_left: float) -> np.ndarray:
    """MANAGEMENT records with nothing but the removal of the last crop and the transplanting."""
    year = np.zeros(DAYS, MANAGEMENT)
    year["clear_crop"][0] = 1
    year["straw_left"][0] = straw_left
    year["transplant"][transplant] = 1
    return year


def add_fertiliser(
    year: np.ndarray, day: int, kind: FertiliserType, n_kg_ha: float, s_kg_ha: float = 0.0
) -> None:
    """`s_kg_ha` is sulfate sulfur besides that of ammonium sulfate, which is counted here."""
    for form, share in _NITROGEN_FORMS.get(kind, {"ammonium": 1.0}).items():
        year[form][day] += share * n_kg_ha * G_PER_M2
    year["sulfate"][day] += s_kg_ha * G_PER_M2 / _SULFUR_MASS
    if kind == "ammonium_sulfate":
        year["sulfate"][day] += n_kg_ha * G_PER_M2 / (2 * NITROGEN_MASS)


def add_amendment(
    year: np.ndarray, day: int, kind: AmendmentType, c_kg_ha: float, c_to_n: float | None = None
) -> None:
    """Spread organic matter. It stays on the surface until the next tillage."""
    form = "compost" if kind == "compost" else "residue"
    year[f"{form}_c"][day] += c_kg_ha * G_PER_M2
    year[f"{form}_n"][day] += c_kg_ha * G_PER_M2 / (c_to_n or MATERIALS[kind].c_to_n)


def in_season(management: np.ndarray) -> NDArray[np.bool_]:
    """Whether each day lies between transplanting and harvest, both included."""
    return np.cumsum(management["transplant"], axis=-1) > 0


def development_rates(
    air: NDArray[np.floating], transplant: int, heading: int, maturity: int, where: str
) -> tuple[float, float]:
    """DRCV and DRCR (eq. 2.2.3), per day, that meet these days of a year with this temperature.

    The stage is linear in both, so no search is needed.
    """
    vegetative = sum(map(development.vegetative_pace, air[transplant:heading].tolist()))
    reproductive = sum(map(development.reproductive_pace, air[heading:maturity].tolist()))
    if min(vegetative, reproductive) < 1:
        raise InputError(
            f"{where}: rice cannot develop, because the season is too short or too cold (mean air "
            f"temperature {air[transplant:].mean():.1f} °C). Check the dates and the weather."
        )
    past_rounding = 1 + 1e-12
    return (
        past_rounding * (development.HEADING - development.TRANSPLANTING) / vegetative,
        past_rounding * (development.MATURITY - development.HEADING) / reproductive,
    )
