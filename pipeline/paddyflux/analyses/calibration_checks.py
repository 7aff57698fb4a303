"""Refuse measurements that cannot carry a calibration, and point out those that strain one."""

from collections.abc import Sequence

import numpy as np

from paddyflux.analyses.calibration_fit import Seasons
from paddyflux.analyses.calibration_sites import ratio_interval
from paddyflux.errors import InputError
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.level import SAME_SITE_KM

FEWEST_SITES, ENOUGH_SITES = 5, 15
# A site dominates with this share of the weight, if that is also twice an equal share.
_DOMINANT_SHARE = 0.25
_TOLERATED_DIFFERENCE = 1.2
_SUSPECT_RATIO = 10
_USELESS_SPREAD = 1000
_TOLERATED_BIAS, _LEAST_COVERAGE = 0.1, 0.85
_MOST_NAMED = 5


def require_evidence(seasons: Seasons, site_names: Sequence[str], source: str) -> None:
    if seasons.sites < FEWEST_SITES:
        raise InputError(
            f"{source}: too few sites, {seasons.sites} ({', '.join(site_names)}). A calibration "
            f"needs {FEWEST_SITES} or more, because the seasons of one site share its error; "
            f"places within {SAME_SITE_KM} km are one site. Add sites, run with "
            '`calibration="general"`, or calibrate `model="empirical"`, for which one site is '
            "enough. `paddyflux validate` scores a model on what you have."
        )
    emitting = np.count_nonzero(np.bincount(seasons.site, seasons.estimated) > 0)
    if emitting < FEWEST_SITES or seasons.estimated.sum() <= 0:
        raise InputError(
            f"{source}: the model estimates an emission at only {emitting} sites, and a factor "
            f"cannot correct an estimate of 0. It takes {FEWEST_SITES}. Check the cases' water."
        )
    by_site = np.bincount(seasons.site, seasons.measured)
    if by_site.sum() <= 0 or np.count_nonzero(by_site > 0) < FEWEST_SITES:
        raise InputError(
            f"{source}: the measurements have a mean of {seasons.measured.mean():.3g} kg/ha, and "
            f"add up to more than 0 at {np.count_nonzero(by_site > 0)} sites. A factor needs a "
            f"mean above 0 and {FEWEST_SITES} such sites. Check the sign and the mark for no data."
        )
    largest = site_names[int(by_site.argmax())]
    if by_site.sum() - by_site.max() <= 0:
        raise InputError(
            f"{source}: without {largest} the measurements add up to 0 or "
            "less, so no factor can be tested. Check the negative values."
        )
    low, high = ratio_interval(seasons.measured, seasons.estimated, seasons.site)
    if not high < _USELESS_SPREAD * low:
        raise InputError(
            f"{source}: the sites disagree too much to fix a factor: it could be anything from "
            f"{low:.2g} to {high:.2g}. {largest} has "
            f"{by_site.max() / by_site.sum():.0%} of all that was measured. Check that every site "
            "uses the same unit, or add sites."
        )


def cautions(seasons: Seasons, calibration: Calibration, site_names: Sequence[str]) -> list[str]:
    """What makes the calibration less sure than its figures look."""
    lines = []
    if seasons.sites < ENOUGH_SITES:
        lines.append(
            f"With only {seasons.sites} sites the intervals are themselves rough. "
            f"{ENOUGH_SITES} or more are advisable."
        )
    lines += _weight_cautions(seasons, calibration, site_names)
    lines += unit_cautions(seasons, site_names)
    if abs(calibration.held_out.bias) > _TOLERATED_BIAS:
        lines.append(
            f"Held-out sites are off by {calibration.held_out.bias:+.0%} on average, so the "
            "factor depends much on single sites."
        )
    if calibration.held_out.coverage95 < _LEAST_COVERAGE:
        lines.append(
            f"The 95 % intervals cover only {calibration.held_out.coverage95:.0%} of held-out "
            "seasons, so a field's interval may be too narrow."
        )
    if unexplained := np.count_nonzero((seasons.estimated <= 0) & (seasons.measured > 0)):
        lines.append(
            f"{unexplained} seasons emitted methane where the model estimates none. They raise the "
            "factor of the others, and stay at 0 themselves."
        )
    return lines


def remarks(seasons: Seasons) -> list[str]:
    """How the cases were treated, where a user might expect otherwise."""
    lines = []
    zeros, negatives = np.sum(seasons.measured == 0), np.sum(seasons.measured < 0)
    if zeros or negatives:
        lines.append(
            f"{zeros} measurements of 0 and {negatives} below 0 count as they stand, since leaving "
            "them out would raise the factor. Make sure that they do not stand for missing values."
        )
    if unlocated := np.count_nonzero(np.isnan(seasons.site_places()[0])):
        lines.append(
            f"{unlocated} of the {seasons.sites} sites have no lat and lon, so they are neither "
            "merged with their neighbours nor used to tell which rice lies far from any site."
        )
    return lines


def _weight_cautions(seasons: Seasons, calibration: Calibration, names: Sequence[str]) -> list[str]:
    lines = []
    counts = np.bincount(seasons.site)
    estimated = np.bincount(seasons.site, seasons.estimated)
    share = np.maximum(counts / counts.sum(), estimated / estimated.sum())
    largest = share.argmax()
    if share[largest] > max(_DOMINANT_SHARE, 2 / seasons.sites):
        lines.append(
            f"One site dominates: {names[largest]} has {counts[largest]} of the {counts.sum()} "
            f"seasons, and {estimated[largest] / estimated.sum():.0%} of the estimated emission. "
            f"Without it the factor would be {seasons.take(seasons.site != largest).factor:.2f} "
            f"instead of {seasons.factor:.2f}. The interval allows for the unequal weights."
        )
    equal = calibration.factor_sites_equal or 0
    if not 1 / _TOLERATED_DIFFERENCE < equal / calibration.factor < _TOLERATED_DIFFERENCE:
        lines.append(
            f"With equal weight for each site instead of each season, the factor would be "
            f"{equal:.2f} instead of {calibration.factor:.2f}: the much-measured sites differ from "
            "the others."
        )
    return lines


def unit_cautions(
    seasons: Seasons, names: Sequence[str], suspect_overall: float = _SUSPECT_RATIO
) -> list[str]:
    remedy = "Check the unit, which is kg CH₄/ha unless the table says otherwise."
    if not 1 / suspect_overall < seasons.factor < suspect_overall:
        return [f"The measurements are {seasons.factor:.2g} times the estimates. {remedy}"]
    measured = np.bincount(seasons.site, seasons.measured)
    estimated = np.bincount(seasons.site, seasons.estimated)
    comparable = np.flatnonzero((measured > 0) & (estimated > 0))
    log_ratio = np.log(measured[comparable] / estimated[comparable])
    suspects = comparable[np.abs(log_ratio - np.median(log_ratio)) > np.log(_SUSPECT_RATIO)]
    if not suspects.size:
        return []
    listed = ", ".join(names[site] for site in suspects[:_MOST_NAMED])
    listed += f" and {suspects.size - _MOST_NAMED} more" * (suspects.size > _MOST_NAMED)
    return [
        f"At {listed}, measured ÷ estimated is over {_SUSPECT_RATIO} times off that of the "
        f"typical site. {remedy}"
    ]
