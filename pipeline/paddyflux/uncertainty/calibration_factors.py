"""Apply a calibration to rows: their factors, each draw's factors, and a field's interval."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.draws import Draws
from paddyflux.core.rows import Rows
from paddyflux.core.sphere import MEAN_RADIUS_KM, unit_vectors
from paddyflux.core.water import IPCC_CLASSES, MEMBERS
from paddyflux.models.base import Batch
from paddyflux.uncertainty.calibration import Calibration, Interval, Reach
from paddyflux.uncertainty.level_factors import field_ratios

Mask = NDArray[np.bool_]
# Why a row may lie beyond the measurements' reach. "any" is the union of the others.
REASONS = ("any", "distance", "temperature", "sand", "water_class")


def fixed_factors(calibration: Calibration, batch: Batch) -> Doubles:
    """(rows, draws): what multiplies the raw flux, by the water class that each draw has.

    For a level by place, the rows come from `with_levels`, and there is one column for all draws.
    """
    if calibration.level is not None:
        return batch.rows["level_factor"][:, None]
    values = np.array([factor.value for factor in calibration.factors])
    return values[_factor_positions(calibration, batch)]


def drawn_factors(calibration: Calibration, batch: Batch) -> Doubles:
    """(rows, draws): `fixed_factors` with their error, which is wider beyond the sites' reach."""
    sets = factor_sets(calibration, batch.draws)
    factors = np.take_along_axis(sets, _factor_positions(calibration, batch), axis=0)
    beyond = beyond_reach(calibration, batch)["any"]
    return np.where(beyond, factors * transfer_errors(calibration, batch.draws), factors)


def factor_sets(calibration: Calibration, draws: Draws) -> Doubles:
    """(factors, draws): one set of `calibration.factors` for each draw, shared by all rows."""
    factors = calibration.factors
    independent = draws.normal("calibration_factor", np.arange(len(factors))).astype(float)
    variances, axes = np.linalg.eigh(calibration.correlation)
    # The symmetric root is unique, so the draws do not depend on the linear algebra library.
    correlated = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T @ independent
    centre = np.array([[factor.log_centre] for factor in factors])
    sigma = np.array([[factor.log_sigma] for factor in factors])
    return np.exp(centre + sigma * correlated)


def transfer_errors(calibration: Calibration, draws: Draws) -> Doubles:
    """(draws,) with a mean of 1: what widens the factor's error to the general calibration's."""
    lacking = calibration.reach.log_sigma_beyond**2 - calibration.factors[0].log_sigma ** 2
    sigma = np.sqrt(max(lacking, 0))
    normal = draws.normal("calibration_transfer", np.zeros(1, int))[0].astype(float)
    return np.exp(sigma * normal - sigma**2 / 2)


def beyond_reach(calibration: Calibration, batch: Batch) -> dict[str, Mask]:
    """For each of `REASONS`, (rows, draws): whether the measurements say nothing of the row."""
    reach, rows = calibration.reach, batch.rows
    shape = (len(rows), batch.draws.count)
    if calibration.level is not None:
        return dict.fromkeys(REASONS[:2], np.broadcast_to(rows["is_far"][:, None], shape))
    reasons = {
        "distance": is_far(reach, rows)[:, None],
        "temperature": _is_outside(season_temperature(rows), reach.temperature)[:, None],
        "sand": _is_outside(rows.get("sand", np.nan), reach.sand)[:, None],
        "water_class": _is_unmeasured_class(reach, batch),
    }
    masks = {name: np.broadcast_to(mask, shape) for name, mask in reasons.items()}
    return {"any": np.logical_or.reduce(list(masks.values())), **masks}


def field_interval(calibration: Calibration, rows: Rows, calibrated: Doubles) -> Doubles:
    """(rows, 2) kg/ha: where one new measured season at a new site falls, 95 times in 100."""
    if calibration.level is not None:
        return field_ratios(calibration.level, rows["level_variance"]) * calibrated[:, None]
    within = calibration.residuals.field_ratio95
    general = calibration.reach.field_ratio95_beyond or within
    widened = min(within[0], general[0]), max(within[1], general[1])
    beyond = beyond_reach(calibration, Batch(rows))["any"]
    return np.sort(np.where(beyond, widened, within) * calibrated[:, None], axis=1)


def season_temperature(rows: Rows) -> Doubles:
    """°C from transplanting to harvest. NaN for rows without weather or dates."""
    if not all(name in rows for name in ("temperature", "transplant_day", "season_days")):
        return np.full(len(rows), np.nan)
    series, days = rows.series("temperature"), rows["season_days"]
    in_season = np.arange(series.shape[1]) < days[:, None]
    return np.sum(series, axis=1, where=in_season, dtype=float) / days


def _factor_positions(calibration: Calibration, batch: Batch) -> NDArray[np.intp]:
    if not calibration.class_factors or "water_pattern" not in batch.rows:
        return np.zeros((len(batch.rows), batch.draws.count), np.intp)
    return _by_water_class([calibration.position_of(name) for name in IPCC_CLASSES], batch)


def _by_water_class(values: list[int] | list[bool], batch: Batch) -> NDArray[Any]:
    """(rows, draws), from one value for each of IPCC_CLASSES."""
    by_regime = np.array(values)[batch.rows.ipcc_classes()]
    return np.take_along_axis(by_regime, batch.classes("water_pattern"), axis=1)


def is_far(reach: Reach, rows: Rows) -> Mask:
    if not reach.places or "lat" not in rows or "lon" not in rows:
        return np.zeros(len(rows), bool)
    cosine = unit_vectors(rows["lat"], rows["lon"]) @ unit_vectors(*np.transpose(reach.places)).T
    return cosine.max(axis=1) < np.cos(min(reach.far_km / MEAN_RADIUS_KM, np.pi))


def _is_outside(values: Doubles, measured: Interval | None) -> Mask:
    low, high = measured or (-np.inf, np.inf)
    return (values < low) | (values > high)


def _is_unmeasured_class(reach: Reach, batch: Batch) -> Mask:
    if not reach.water_classes or "water_pattern" not in batch.rows:
        return np.zeros((len(batch.rows), 1), bool)
    measured = set(reach.water_classes)
    # An aggregate class counts as measured if one of its members was.
    unmeasured = [not measured & {name, *MEMBERS.get(name, ())} for name in IPCC_CLASSES]
    return _by_water_class(unmeasured, batch)
