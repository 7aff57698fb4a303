"""What a result's calibration rests on: the measured sites near its rice, and their weight."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.results.schema import settings_of, values_in_year
from paddyflux.results.totals import whole_total
from paddyflux.results.wording import counted, share
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_wording import describe
from paddyflux.uncertainty.level_draws import NOWHERE, LevelOnLattice, centres_of


@dataclass(frozen=True, eq=False)
class Support:
    """The sites of a level by place, as seen from one year's rice. The arrays are by site."""

    lat: Doubles
    lon: Doubles
    level: Doubles  # the geometric mean of its studies' levels
    studies: NDArray[np.int64]
    seasons: NDArray[np.int64]
    # In the logarithm of the total. The weights of all sites add up to 1.
    weight: Doubles
    is_near: NDArray[np.bool_]
    is_own: NDArray[np.bool_]
    own_weight: float
    is_placed: bool

    @classmethod
    def of(cls, result: xr.Dataset, year_index: int) -> Self | None:
        """None for a result without a level by place."""
        settings = settings_of(result)
        calibration, knots = settings.calibration, settings.level_knots
        if calibration is None or calibration.level is None:
            return None
        posterior = LevelOnLattice.of(calibration.level, knots).posterior
        sites, places = posterior.sites, centres_of(knots)
        emission = values_in_year(result, "knot_emission", year_index)
        emission = emission if emission.any() else np.ones(len(knots))
        weight = emission @ posterior.study_weights(*places) / emission.sum()
        is_own = np.array([study.is_own for study in calibration.level.studies])
        studies = np.bincount(sites.of_study)
        return cls(
            lat=sites.lat,
            lon=sites.lon,
            level=np.exp(np.bincount(sites.of_study, sites.log_level) / studies),
            studies=studies,
            seasons=np.bincount(sites.of_study, sites.seasons).astype(np.int64),
            weight=np.bincount(sites.of_study, weight).astype(float),
            is_near=sites.distances_km(*places)[emission > 0].min(axis=0)
            <= calibration.reach.far_km,
            is_own=np.bincount(sites.of_study, is_own) > 0,
            own_weight=float(weight[is_own].sum()),
            is_placed=knots != (NOWHERE,),
        )

    def nearby(self) -> dict[str, Any]:
        """The sites near the rice, as the summary's JSON gives them."""
        return {
            "sites": int(self.is_near.sum()),
            "studies": int(self.studies[self.is_near].sum()),
            "seasons": int(self.seasons[self.is_near].sum()),
            "weight": float(np.clip(self.weight[self.is_near].sum(), 0, 1)),
            "own_weight": self.own_weight,
        }


def far_share(result: xr.Dataset, year_index: int) -> float:
    """Of a calibrated result's area: what lies beyond the reach of the measured sites."""
    total = whole_total(result, year_index)
    return total["far_area"] / (total["area"] or 1)


def calibration_evidence(result: xr.Dataset, year_index: int) -> list[str]:
    """What a calibration rests on, and how much of the inventory that says little of."""
    calibration = settings_of(result).calibration
    if calibration is None:
        return []
    far = far_share(result, year_index)
    if support := Support.of(result, year_index):
        first, *rest = describe(calibration)
        return [first, *_support_in_words(support, calibration.reach.far_km, far), *rest]
    if calibration.kind == "general":
        return describe(calibration)
    return [*describe(calibration), _reach_in_words(calibration, far)]


def _support_in_words(support: Support, far_km: float, far: float) -> list[str]:
    near = support.nearby()
    remedy = "Seasons measured here would narrow it: add them with `paddyflux calibrate`."
    if not support.is_placed:
        return ["This rice has no place, so its level is the world's mean, and as wide as any."]
    if not near["sites"]:
        lines = [
            f"No measured site lies within {far_km:g} km of this rice. Its level rests on farther "
            f"sites and on the world's mean, so its interval is wide. {remedy}"
        ]
    else:
        lines = [
            f"Measured within {far_km:g} km of this rice: {counted(near['seasons'], 'season')} "
            f"in {counted(near['studies'], 'study', 'studies')}, at "
            f"{counted(near['sites'], 'site')}. That carries {share(near['weight'], 1)} of the "
            f"weight in its level, and the heaviest site {share(support.weight.max(), 1)}; the "
            f"rest is from farther sites. {share(far, 1)} of the harvested area lies over "
            f"{far_km:g} km from any site."
        ]
    if support.is_own.any():
        own = share(max(support.own_weight, 0), 1)
        lines.append(f"The user's own seasons carry {own} of the weight in the level.")
    return lines


def _reach_in_words(calibration: Calibration, far: float) -> str:
    reach = calibration.reach
    limits = {
        f"over {reach.far_km:g} km from any site": reach.places,
        "outside the measured temperatures": reach.temperature,
        "outside the measured sand contents": reach.sand,
        "in a water class that was not measured": reach.water_classes,
    }
    reasons = ", or ".join(words for words, is_known in limits.items() if is_known)
    if not reasons:
        return "The cases do not say where or under what conditions they were measured."
    if not far:
        return f"No harvested area is known to lie {reasons}."
    return (
        f"{share(far, 1)} of the harvested area lies {reasons}. There the factor's interval is "
        "made at least as wide as that of the general calibration; the total does not move."
    )
