"""From a result's cells and draws to its totals, variances and intervals."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.core.rows import labels
from paddyflux.results.schema import SCOPE_DIMS, described, values_in_year
from paddyflux.results.settings import Settings
from paddyflux.uncertainty.calibration_intervals import relative_variance, total_interval
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.data_error import data_error, independent_variance
from paddyflux.uncertainty.level_draws import boxes_of, nearest_knots
from paddyflux.uncertainty.moments import deviation, monte_carlo_error
from paddyflux.uncertainty.pieces import Pieces
from paddyflux.uncertainty.terms import Terms, scope_labels, with_margins
from paddyflux.uncertainty.totals import totals_of


def scope_variables(
    years: Iterable[Pieces], draws: xr.Dataset, settings: Settings, correlation: Correlation
) -> xr.Dataset:
    """The figures of the nation, each season and each region, from each year's rows."""
    yearly = defaultdict(list)
    by_input, by_region, by_knot = [], [], []
    for year_index, pieces in enumerate(years):
        data = data_error(pieces, correlation)
        figures = _figures(pieces, draws, year_index, data.variance, settings)
        for name, values in figures.items():
            yearly[name].append(values)
        by_input.append(data.by_input)
        by_region.append(data.by_region)
        if settings.level_knots:
            by_knot.append(pieces.sums(partial(_knot_sums, settings.level_knots))["emission"])
    sources = list(dict.fromkeys(name for year in by_input for name in year))
    by_source = np.array([[year.get(name, 0.0) for name in sources] for year in by_input])
    variables = {
        **{name: described(name, SCOPE_DIMS, np.array(values)) for name, values in yearly.items()},
        "correlation": described("correlation", ["subset"], correlation.values),
        "source_variance": described("source_variance", ("year", "source"), by_source),
        "region_variance": described("region_variance", ("year", "region"), np.array(by_region)),
    }
    if by_knot:
        dims = ("year", "level_knot")
        variables["knot_emission"] = described("knot_emission", dims, np.array(by_knot))
    scopes = {f"{dim}_scope": scope_labels(dim, labels(draws, dim)) for dim in ("season", "region")}
    return xr.Dataset(variables, scopes | {"source": np.array(sources, object)})


def _figures(
    pieces: Pieces, draws: xr.Dataset, year_index: int, data_variance: Doubles, settings: Settings
) -> dict[str, np.ndarray]:
    """One year's (season_scope, region_scope) arrays."""
    figures = pieces.sums(_plain_sums)
    model_error = settings.bias, settings.residual, settings.distance_km, settings.decay
    totals = totals_of(pieces, figures["total_emission"], data_variance, *model_error)
    joint = with_margins(values_in_year(draws, "draw_emission", year_index))
    independent = figures.pop("independent_variance")
    figures |= {
        "variance_bias": totals.bias,
        "variance_residual": totals.residual,
        "variance_data": totals.data,
        "joint_sigma": deviation(joint),
        "independent_sigma": np.sqrt(independent),
        "monte_carlo_error": np.zeros(joint.shape[:-1])
        if settings.exact
        else monte_carlo_error(joint),
    }
    low, high = totals.interval
    if settings.calibration is not None:
        factored = with_margins(values_in_year(draws, "draw_factored", year_index))
        factor_errors = np.divide(factored, joint, out=np.ones_like(joint), where=joint != 0)
        residual = relative_variance(totals.residual, totals.emission)
        low, high = total_interval(factored, residual, settings.seed)
        figures["variance_bias"] = (totals.emission * deviation(factor_errors)) ** 2
    sigma = np.sqrt(figures["variance_bias"] + totals.residual + totals.data)
    return figures | {"total_sigma": sigma, "total_low": low, "total_high": high}


def _plain_sums(terms: Terms) -> dict[str, np.ndarray]:
    area = terms.others["area"]
    sums = {
        "total_cells": _cell_counts(terms),
        "total_area": terms.by_scope(area),
        "total_emission": terms.by_scope(terms.emission),
        "independent_variance": independent_variance(terms),
    }
    if "raw_emission" in terms.others:
        sums["total_raw_emission"] = terms.by_scope(terms.others["raw_emission"])
        sums["total_far_area"] = terms.by_scope(area * terms.others["far_share"])
    return sums


def _knot_sums(knots: tuple[int, ...], terms: Terms) -> dict[str, np.ndarray]:
    knot = np.zeros(terms.emission.size, np.int64)
    if terms.lat is not None and terms.lon is not None and knot.size:
        knot = nearest_knots(knots, boxes_of(terms.lat, terms.lon))
    return {"emission": np.bincount(knot, terms.emission, len(knots)).astype(float)}


def _cell_counts(terms: Terms) -> np.ndarray:
    """A cell with two seasons counts once among all seasons."""
    counts = terms.by_scope(np.ones(terms.cell.size)).astype(np.int64)
    region = terms.region[np.unique(terms.cell, return_index=True)[1]]
    counts[0] = [region.size, *np.bincount(region, minlength=terms.shape[1])]
    return counts
