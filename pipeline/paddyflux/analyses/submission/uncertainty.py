"""The figures of the IPCC's uncertainty tables (2006 Guidelines, vol. 1, ch. 3, tables 3.2, 3.3).

An uncertainty is a distance to the end of the 95 % interval, in percent of the estimate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.analyses.submission.choices import KG_PER_KT
from paddyflux.arrays import Doubles
from paddyflux.core.draws import Draws
from paddyflux.core.rows import labels
from paddyflux.results.schema import cell_windows, in_window, pieces_of, settings_of, values_in_year
from paddyflux.results.summary import joint_interval
from paddyflux.results.totals import variance_parts, whole_total
from paddyflux.results.wording import input_label
from paddyflux.uncertainty.calibration import Z95
from paddyflux.uncertainty.calibration_intervals import relative_variance, residual_errors
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.data_error import data_error
from paddyflux.uncertainty.terms import with_margins

MOST_REGIONS = 100
_FEWEST_SAMPLES = 4096


@dataclass(frozen=True)
class Propagated:
    """Approach 1's entries for the whole category."""

    activity_percent: float
    factor_percent: float
    # By source of the factor's error: its part of `factor_percent` squared.
    factor_parts: dict[str, float]

    @property
    def combined_percent(self) -> float:
        """The IPCC's rule for a product: U = √(Σ Ui²)."""
        return float(np.hypot(self.activity_percent, self.factor_percent))


def approach_1(result: xr.Dataset, year_index: int) -> Propagated:
    """1.96 σ of the area and of all the rest, from the run's propagation with correlations.

    Strata are not combined by the IPCC's rule for sums, which takes them as independent though
    they share their factors.
    """
    emission = whole_total(result, year_index)["emission"]
    scale = (100 * Z95 / emission) ** 2 if emission else 0
    model, inputs = variance_parts(result, year_index)
    activity = inputs.pop("area", 0) * scale
    level = settings_of(result).name_of_level_error
    variances = {level: model["bias"], "Model residuals": model["residual"]}
    variances |= {input_label(name): variance for name, variance in inputs.items()}
    largest_first = sorted(variances.items(), key=lambda pair: -pair[1])
    parts = {name: variance * scale for name, variance in largest_first if variance * scale}
    return Propagated(activity**0.5, max(sum(parts.values()), 0) ** 0.5, parts)


def approach_2(result: xr.Dataset, year_index: int, base_index: int) -> pd.DataFrame:
    """From the draws: a row for the nation, each season and each of the largest regions.

    `…_below` and `…_above` are in percent, and for the trend in percentage points. The factor's
    are what is left of the combined ones when the area's are taken out in quadrature.
    """
    totals = values_in_year(result, "total_emission", year_index)
    kinds, names, scopes = _scopes(result, totals)
    emission, base = totals[scopes], values_in_year(result, "total_emission", base_index)[scopes]
    low, high = joint_interval(result, year_index, scopes)
    trend_low, trend_high = _trend_limits(result, year_index, base_index, scopes)
    with np.errstate(divide="ignore", invalid="ignore"):
        activity = 100 * Z95 * _area_sigma(result, year_index)[scopes] / emission
        below, above = 100 * (1 - low / emission), 100 * (high / emission - 1)
        trend = np.where(base > 0, 100 * (emission / base - 1), np.nan)
    if year_index == base_index:
        trend[:] = np.nan
    return pd.DataFrame(
        {
            "kind": kinds,
            "name": names,
            "base_kt": base / KG_PER_KT,
            "emission_kt": emission / KG_PER_KT,
            "activity": activity,
            "factor_below": np.sqrt(np.maximum(below**2 - activity**2, 0)),
            "factor_above": np.sqrt(np.maximum(above**2 - activity**2, 0)),
            "combined_below": below,
            "combined_above": above,
            "trend": trend,
            "trend_below": trend - trend_low,
            "trend_above": trend_high - trend,
        }
    )


def area_errors_last(result: xr.Dataset, year_index: int, base_index: int) -> bool:
    """Whether the run let areas keep their error from the one year to the other."""
    if "area_group" not in result or year_index == base_index:
        return False
    groups: list[set[int]] = [set(), set()]
    for cells in cell_windows(result.sizes["cell"]):
        for of_year, index in zip(groups, (year_index, base_index), strict=True):
            has_rice = in_window(result, "area", cells, index) > 0
            of_year.update(np.unique(in_window(result, "area_group", cells, index)[has_rice]))
    return bool(groups[0] & groups[1])


def _scopes(
    result: xr.Dataset, totals: Doubles
) -> tuple[list[str], list[str], tuple[list[int], list[int]]]:
    """Each row's kind and name, and its positions in `season_scope` and `region_scope`."""
    rows = [("nation", "", 0, 0)]
    seasons, regions = labels(result, "season"), labels(result, "region")
    if len(seasons) > 1:
        rows += [("season", name, k, 0) for k, name in enumerate(seasons, 1) if totals[k, 0]]
    if len(regions) > 1:
        largest = np.argsort(-totals[0, 1:], kind="stable")[:MOST_REGIONS].tolist()
        rows += [("region", regions[k], 0, k + 1) for k in largest if totals[0, k + 1]]
    kinds, names, season, region = map(list, zip(*rows, strict=True))
    return kinds, names, (season, region)


def _area_sigma(result: xr.Dataset, year_index: int) -> Doubles:
    """By scope, in kg: the error that the area alone causes."""
    if "area_group" not in result:
        return np.zeros(result["total_emission"].shape[1:])
    only_area = result.assign(flux_sd=xr.zeros_like(result["flux_sd"]))
    no_inputs = Correlation((), np.zeros(1))
    return np.sqrt(data_error(pieces_of(only_area, year_index), no_inputs).variance)


def _trend_limits(
    result: xr.Dataset, year_index: int, base_index: int, scopes: tuple[list[int], list[int]]
) -> Doubles:
    """(2, scopes): the 95 % limits of the change since the base year, in percent.

    A draw keeps its factors and lasting errors in both years, and the model's bias cancels. The
    model's residuals are independent in the two years, which gives the widest interval.
    """
    settings = settings_of(result)
    name = "draw_emission" if settings.calibration is None else "draw_factored"
    repeats = -(-_FEWEST_SAMPLES // settings.draws)
    random = np.random.default_rng(settings.seed)

    def samples(index: int) -> Doubles:
        totals = with_margins(values_in_year(result, name, index))[scopes]
        variance = relative_variance(
            values_in_year(result, "variance_residual", index)[scopes],
            values_in_year(result, "total_emission", index)[scopes],
        )
        errors = residual_errors(variance, Draws(settings.seed, 0, settings.draws * repeats))
        return np.tile(totals, repeats) * random.permutation(errors, axis=1)

    with np.errstate(divide="ignore", invalid="ignore"):
        changes = 100 * (samples(year_index) / samples(base_index) - 1)
        return np.quantile(changes, [0.025, 0.975], axis=1)
