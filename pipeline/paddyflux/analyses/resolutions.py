"""One inventory at several resolutions (Zhang et al. 2014, Table 4)."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import xarray as xr

from paddyflux.analyses.divisions import coarsen, partitions
from paddyflux.analyses.several_runs import runner, with_units
from paddyflux.core.notes import Notes
from paddyflux.engine.given_inputs import read_inputs
from paddyflux.engine.options import OptionsButDraws, showing
from paddyflux.errors import unknown
from paddyflux.models.registry import chosen_model, create_model
from paddyflux.results.schema import correlation_of, national_figures, terms_of, year_position
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.correlation import PAPER_INPUTS
from paddyflux.uncertainty.gamma import gamma_interval
from paddyflux.uncertainty.scarcity import data_scarcity, redundancy

GRID = "grid"
# The paper's variety index is normal with 95 % from 0.5 to 1.5, and one for the whole nation.
_VARIETY_SD = 0.5 / 1.96
_FIGURES = {
    "total_cells": "cells",
    "total_emission": "emission_tg",
    "total_sigma": "sigma_tg",
    "total_low": "low_tg",
    "total_high": "high_tg",
    "joint_sigma": "joint_sigma_tg",
    "independent_sigma": "independent_sigma_tg",
}


@showing(OptionsButDraws, bias=0, residual=0, calibration="none")
def resolutions(
    inputs: xr.Dataset | PathOrUrl,
    by: Sequence[str] | None = None,
    *,
    draws: int = 500,
    year: int | None = None,
    **options: Unpack[OptionsButDraws],
) -> xr.Dataset:
    """The total and its data error on ever coarser cells, with the variety index drawn too.

    Parameters
    ----------
    inputs : xarray.Dataset, path or URL
        As for `run`.
    by : sequence of str, optional
        Of "grid", "region" and the recipe's divisions. By default all, finest first.
    draws : int
        Monte Carlo draws at each resolution.
    year : int, optional
        By default the latest.
    **options
        Other options of `run`. Unless they give one, there is no model error or calibration.

    Returns
    -------
    xarray.Dataset
        By `partition` and `season_scope`: the total, its deviation and its 95 % interval in Tg
        CH₄, and the paper's indicators of data scarcity, `i_ds` and `i_r`.

    Examples
    --------
    >>> inputs = paddyflux.prepare(paddyflux.init("example")[0])
    >>> table = paddyflux.resolutions(inputs, ["region"], model="ipcc2019", draws=128)
    >>> table["emission_tg"].dims
    ('partition', 'season_scope')
    """
    store = read_inputs(inputs)
    known = [GRID, *partitions(store)]
    for name in by or ():
        if name not in known:
            raise unknown("partition", name, known)
    store = store.isel(year=[year_position(store, year)])
    if "variety_group" not in store:
        store = store.assign(
            variety=store.get("variety", 1.0), variety_sd=_VARIETY_SD, variety_group=0
        )
    chosen = list(dict.fromkeys(by or known))
    no_error = {"bias": 0, "residual": 0, "calibration": "none"}
    calibration = options.get("calibration")
    is_calibrated = isinstance(calibration, xr.Dataset) or calibration not in (None, "none")
    model = chosen_model(options.get("model"), Notes.of(store))
    has_own_level = not callable(model) and create_model(model).responses is not None
    usual = {} if is_calibrated or has_own_level else no_error
    given = {name: value for name, value in options.items() if value is not None}
    with runner({**usual, **given, "draws": draws}) as run:
        results = (run(store if name == GRID else coarsen(store, name)) for name in chosen)
        tables = [_figures(result, has_own_level and not is_calibrated) for result in results]
    table = with_units(xr.concat(tables, "partition"))
    return table.assign_coords(partition=chosen).assign_attrs(draws=draws)


def _figures(result: xr.Dataset, drop_model_error: bool) -> xr.Dataset:
    """A model with a level of its own cannot run without that error, so it is taken out here."""
    whole = national_figures(result, 0)
    if drop_model_error:
        sigma = np.sqrt(whole["variance_data"].values)
        low, high = gamma_interval(whole["total_emission"].values, sigma)
        data_alone = {"total_sigma": sigma, "total_low": low, "total_high": high}
        whole = whole.assign({name: whole[name].copy(data=x) for name, x in data_alone.items()})
    figures = whole[list(_FIGURES)].rename(_FIGURES)
    terms, correlation = terms_of(result, 0), correlation_of(result)
    inputs = len({*PAPER_INPUTS, *correlation.inputs})
    indicators = np.full((2, figures.sizes["season_scope"]), np.nan)
    for scope, cells in enumerate(figures["cells"].values):
        inside = (terms.season == scope - 1) | (scope == 0)
        groups = {name: ids[inside] for name, ids in terms.groups.items()}
        if cells:
            indicators[:, scope] = (
                data_scarcity(groups, correlation),
                redundancy(cells, groups, inputs),
            )
    return figures.assign(
        cells=figures["cells"].astype(int),
        i_ds=("season_scope", indicators[0]),
        i_r=("season_scope", indicators[1]),
    )
