"""The one door to a result. Behind it, positions can be trusted, whatever the user selected.

Totals are stored for the whole run. For a selection of seasons or regions they are worked out
again, and what the stored draws cannot tell is refused.
"""

import json

import numpy as np
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.core.labelled import regular, with_regions
from paddyflux.core.rows import ROW_DIMS, labels
from paddyflux.errors import InputError, unknown
from paddyflux.results import schema
from paddyflux.results.aggregation import scope_variables
from paddyflux.results.schema import LAYOUT, SCOPE_DIMS, cell_windows, in_window, loaded
from paddyflux.storage.location import PathOrUrl
from paddyflux.storage.stores import as_store, is_as_opened
from paddyflux.uncertainty.terms import scope_labels, with_margins

ResultSource = xr.Dataset | PathOrUrl

# Cells are stored in single precision, and the sums that they are compared with in double.
_ROUNDING = 5e-7
_CELL_VARIABLES = ("year", "season", "region", "cell_region", "area", "emission", "flux", "flux_sd")
_SUMS = ("draw_emission", "regime_area", "regime_emission", "correlation")
_AGGREGATED_DIMS = {*SCOPE_DIMS[1:], "source"}
_REMEDY = "Select years, seasons, regions or scenarios of the whole result with `sel`."


def open_result(source: ResultSource) -> xr.Dataset:
    """A result whose totals are those of the cells, seasons and regions that it holds."""
    stored = as_store(source, "results")
    if is_as_opened(stored):
        return stored
    result = _laid_out(stored, (*_CELL_VARIABLES, *_SUMS), checked=tuple(LAYOUT))
    _require_all_draws(result)
    result = _with_described_scenarios(_without_emptied_regions(result))
    sums = {name: _stratum_sums(result, name) for name in ("area", "emission")}
    _require_whole_strata(result, sums)
    return result if _has_its_totals(result, sums) else _aggregated_again(result)


def open_cells(source: ResultSource) -> xr.Dataset:
    """A result of which only the cells will be read, so that any selection of them will do."""
    stored = as_store(source, "results")
    if is_as_opened(stored):
        return stored
    by_cell = tuple(name for name, dims in LAYOUT.items() if "cell" in dims)
    result = _laid_out(stored, _CELL_VARIABLES, checked=by_cell)
    return result.assign_attrs(_selection(result))


def _laid_out(result: xr.Dataset, needed: tuple[str, ...], checked: tuple[str, ...]) -> xr.Dataset:
    """With the dimensions of the `checked` variables as they were stored, and in that order."""
    missing = [name for name in needed if name not in result.variables]
    if "settings" not in result.attrs:
        missing.append("its attributes")
    if missing:
        raise InputError(
            f"The dataset is no whole result: it lacks {', '.join(missing)}. {_REMEDY}"
        )
    groups = {f"{name}_group": ROW_DIMS for name in schema.drawn_inputs(result)}
    if lost := [name for name in groups if name not in result]:
        raise InputError(f"The dataset is no whole result: it lacks {', '.join(lost)}. {_REMEDY}")
    layout = {**LAYOUT, **groups}
    result = regular(with_regions(result), layout)
    transposed = {}
    for name in (*checked, *groups):
        variable = result.variables.get(name)
        if variable is None or variable.dims == layout[name]:
            continue
        if set(variable.dims) == set(layout[name]):
            transposed[name] = variable.transpose(*layout[name])
        elif not _AGGREGATED_DIMS & set(layout[name]):
            raise InputError(
                f"The result's {name} has the dimensions ({', '.join(map(str, variable.dims))}), "
                f"and needs ({', '.join(layout[name])}). {_REMEDY}"
            )
    return result.assign(transposed) if transposed else result


def _require_all_draws(result: xr.Dataset) -> None:
    draws = schema.settings_of(result).draws
    if result.sizes["draw"] != draws:
        raise InputError(
            f"The result has {result.sizes['draw']} draws, but its cells hold the mean of all "
            f"{draws}. Keep every draw, or run again with `draws={result.sizes['draw']}`."
        )
    if result.sizes["subset"] != 2 ** len(json.loads(result.attrs["inputs"])):
        raise InputError(f"The result has lost part of its correlations. {_REMEDY}")


def _without_emptied_regions(result: xr.Dataset) -> xr.Dataset:
    """Selecting the cells of some regions is a way to select those regions."""
    cells = np.zeros(result.sizes["region"], np.int64)
    for window in cell_windows(result.sizes["cell"]):
        cells += np.bincount(in_window(result, "cell_region", window), minlength=cells.size)
    if cells.all():
        return result
    had_rice = loaded(result["regime_area"]).any(axis=(0, 1, 3))
    return regular(result.isel(region=np.flatnonzero((cells > 0) | ~had_rice)), LAYOUT)


def _with_described_scenarios(result: xr.Dataset) -> xr.Dataset:
    """The attribute `scenarios` follows the labels of `scenario`."""
    described = {each["name"]: each for each in json.loads(result.attrs["scenarios"])}
    names = labels(result, "scenario") if "scenario_draw_emission" in result else ()
    for name in names:
        if name not in described:
            raise unknown("scenario", name, described, "The result")
    return result.assign_attrs(scenarios=json.dumps([described[name] for name in names]))


def _stratum_sums(result: xr.Dataset, name: str) -> tuple[Doubles, Doubles]:
    """(year, season, region): the sum of the cells, and how far rounding may have moved it."""
    regions = result.sizes["region"]
    sums, magnitudes = np.zeros((2, result.sizes["year"], result.sizes["season"], regions))
    for window in cell_windows(result.sizes["cell"]):
        region, values = in_window(result, "cell_region", window), in_window(result, name, window)
        for place in np.ndindex(values.shape[:2]):
            sums[place] += np.bincount(region, values[place], regions)
            magnitudes[place] += np.bincount(region, np.abs(values[place]), regions)
    return sums, _ROUNDING * magnitudes + 1e-9


def _require_whole_strata(result: xr.Dataset, sums: dict[str, tuple[Doubles, Doubles]]) -> None:
    for name, (of_cells, rounding) in sums.items():
        stored = loaded(result[f"regime_{name}"]).sum(axis=-1)
        agrees = np.abs(of_cells - stored) <= rounding
        if not agrees.all():
            place = tuple(np.argwhere(~agrees)[0])
            region, season = labels(result, "region")[place[2]], labels(result, "season")[place[1]]
            unit = "ha" if name == "area" else "kg"
            raise InputError(
                "Some of the result's cells or water classes were left out or changed. Draws are "
                "kept by region, and give no interval for part of one. Select whole regions with "
                "`sel(region=…)`, or select the cells of the inputs and run those. "
                f"(The {name} of {region}, season {season}, is {of_cells[place]:,.1f} {unit} in "
                f"the cells and {stored[place]:,.1f} {unit} in the totals.)"
            )


def _has_its_totals(result: xr.Dataset, sums: dict[str, tuple[Doubles, Doubles]]) -> bool:
    settings = schema.settings_of(result)
    aggregated = [name for name, dims in LAYOUT.items() if _AGGREGATED_DIMS & set(dims)]
    if settings.calibration is None:
        aggregated = [name for name in aggregated if name not in schema.ONLY_IF_CALIBRATED]
    if settings.level_knots:
        aggregated.append("knot_emission")
    if any(name not in result or result[name].dims != LAYOUT[name] for name in aggregated):
        return False
    for dim in ("season", "region"):
        if list(labels(result, f"{dim}_scope")) != scope_labels(dim, labels(result, dim)):
            return False
    for name, (of_cells, _) in sums.items():
        by_scope = [with_margins(year) for year in of_cells]
        if not np.allclose(by_scope, loaded(result[f"total_{name}"]), rtol=1e-9):
            return False
    if settings.level_knots and result.sizes["level_knot"] != len(settings.level_knots):
        return False
    by_source = loaded(result["source_variance"]).sum(axis=1)
    return np.allclose(by_source, loaded(result["variance_data"])[:, 0, 0], rtol=1e-6)


def _aggregated_again(result: xr.Dataset) -> xr.Dataset:
    stale = [
        name
        for name, variable in result.variables.items()
        if _AGGREGATED_DIMS & {name, *variable.dims, *LAYOUT.get(str(name), ())}
    ]
    kept = result.drop_vars([*stale, "region_variance", "knot_emission"], errors="ignore")
    years = (schema.pieces_of(kept, year_index) for year_index in range(kept.sizes["year"]))
    totals = scope_variables(years, kept, schema.settings_of(kept), schema.correlation_of(kept))
    return kept.assign(totals).assign_attrs(_selection(result))


def _selection(result: xr.Dataset) -> dict[str, str]:
    """The attribute that tells a reader that these are not the totals of the whole run."""
    parts = []
    for dim in ("season", "region"):
        names, whole = labels(result, dim), result.sizes.get(f"{dim}_scope", 0) - 1
        if len(names) < whole:
            named = f" ({', '.join(names)})" if len(names) <= 5 else ""
            parts.append(f"{len(names)} of its {whole} {dim}s{named}")
    if not parts:
        return {}
    return {
        "selection": f"These figures are for a part of the run: {' and '.join(parts)}. "
        "What is said of the inputs holds for the whole."
    }
