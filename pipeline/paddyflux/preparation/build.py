"""`prepare`: read a recipe's inputs, check them, and lay them out as an input store."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from distributed import Client

from paddyflux.core.calendar import NOMINAL_YEAR
from paddyflux.core.input_store import save_inputs
from paddyflux.core.notes import Notes
from paddyflux.core.plausibility import check_together
from paddyflux.core.quantities import CATEGORIES, NUMBERS, QUANTITIES
from paddyflux.core.rows import ROW_DIMS
from paddyflux.core.settings import read_toml, validate
from paddyflux.core.water import known_regimes
from paddyflux.engine.clusters import connected
from paddyflux.engine.in_process import InProcess
from paddyflux.engine.recipe_settings import as_stored, split_calibration
from paddyflux.errors import InputError
from paddyflux.models.registry import create_model, require_known
from paddyflux.preparation.area.reading import read_area
from paddyflux.preparation.files import Files
from paddyflux.preparation.inputs import variables as inputs
from paddyflux.preparation.inputs.crop_calendar import read_calendar
from paddyflux.preparation.inputs.input_errors import season_uncertainty, uncertainty
from paddyflux.preparation.inputs.marks import status_variables
from paddyflux.preparation.inputs.row_variables import Variables, as_variable
from paddyflux.preparation.kinds import has_many_cells, on_cells, scope_for, with_kinds
from paddyflux.preparation.recipe import DAYS, Recipe, degrees
from paddyflux.preparation.recipe_mapping import as_toml
from paddyflux.preparation.scope import Scope, Values
from paddyflux.preparation.weather.reading import Weather, read_weather
from paddyflux.preparation.workbook.reading import is_recipe_workbook, read_recipe_workbook
from paddyflux.preparation.writing import ReadInputs, in_memory, position_coords, save_in_pieces
from paddyflux.readers import antimeridian
from paddyflux.readers.grids.axes import DEGREES
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.storage.workspace import require_replaceable

_SOIL = ("sand", "clay", "soil_carbon", "bulk_density")
# Outlines keep the detail that a map this many points wide can show.
_OUTLINE_POINTS = 2000


def prepare(
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    output: PathOrUrl | None = None,
    *,
    data: str | os.PathLike[str] | None = None,
    resolution: float | str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: Mapping[str, Any] | PathOrUrl | None = None,
) -> xr.Dataset:
    """Build the input store that a recipe describes, and write it to `output` if one is given.

    Parameters
    ----------
    recipe : path or mapping
        A TOML file, or a mapping with the same content (docs/recipes.md). In a mapping, a
        DataFrame or GeoDataFrame may stand for any `file`, and a DataArray or Dataset for any
        `raster`. Or a filled-in workbook from `init(workbook=True)`.
    output : path or URL, optional
        Where to write the store. Without it, nothing is written.
    data : path, optional
        The folder in which the recipe's relative paths are looked for first. Failing that, they
        start at the recipe's own folder.
    resolution : float or str, optional
        The size of a cell in degrees, or "5m" or "30s" for arc minutes or seconds.
    overwrite : bool
        Whether an input store at `output` may be replaced.
    workers, scheduler, cluster : optional
        As for `run`: who checks the cells, works out their residue and writes them to `output`.
        The recipe's files are always read by this process.

    Returns
    -------
    xarray.Dataset
        The inputs of `run`, on (year, season, cell), with `area` in harvested ha. Daily weather
        and residue are lazy: they are worked out a chunk at a time when they are stored or used.

    Examples
    --------
    >>> import pandas as pd
    >>> strata = pd.DataFrame({"region": ["North", "South"], "area_kha": [120, 80]})
    >>> inputs = paddyflux.prepare({
    ...     "cells": {"table": "strata"},
    ...     "tables": {"strata": strata},
    ...     "inputs": {"area": {"column": "area_kha"}, "water_pattern": "irrigated"},
    ... })
    >>> float(inputs.area.sum())
    200000.0
    """
    files = _open_recipe(recipe, data)
    try:
        step = files.recipe.cells.resolution if resolution is None else degrees(resolution)
    except ValueError as error:
        raise InputError(f"resolution {resolution}: {error}.") from None
    if output is not None:
        require_replaceable(Location.of(output), "inputs", overwrite)
    has_workers = any(choice is not None for choice in (workers, scheduler, cluster))
    if has_workers and output is None:
        raise InputError("Workers write the store themselves, so they need an `output=`.")
    # Workers that were asked for start now: a fault shows at once, and a queue has time to move.
    with ExitStack() as stack:
        client = (
            stack.enter_context(connected(workers, scheduler, cluster)) if has_workers else None
        )
        read = _build(*read_area(files, step))
        if output is None:
            return in_memory(read)
        if client is None and read.kind_of_cell is None:
            return save_inputs(in_memory(read), output, overwrite)
        return save_in_pieces(read, output, overwrite, client or InProcess())


def _open_recipe(
    recipe: str | os.PathLike[str] | Mapping[str, Any], data: str | os.PathLike[str] | None
) -> Files:
    if data is not None and not Path(data).is_dir():
        raise InputError(f"The data folder {data} does not exist. Correct `data=`.")
    first = () if data is None else (Path(data),)
    if isinstance(recipe, Mapping):
        content, objects = as_toml(recipe)
        name = "The recipe"
        files = Files(validate(content, Recipe, name), name, first or (Path(),), objects)
    elif is_recipe_workbook(Path(recipe)):
        content, objects = read_recipe_workbook(Path(recipe))
        files = Files(validate(content, Recipe, str(recipe)), str(recipe), first, objects)
    else:
        path = Path(recipe)
        files = Files(read_toml(path, Recipe), str(path), (*first, path.parent))
    _check_model_settings(files)
    return files


def _check_model_settings(files: Files) -> None:
    """Settings under a misspelt name would go unused, and bad ones would fail only in `run`."""
    require_known(files.recipe.models, files.where("in models"))
    for name, settings in files.recipe.models.items():
        own_settings, _ = split_calibration(settings, files.where(f"models.{name}"))
        try:
            create_model(name, own_settings)
        except InputError as error:
            raise InputError(f"{files.where(f'models.{name}')}: {error}") from None


def _build(scope: Scope, share_of_figure: Values) -> ReadInputs:
    if has_many_cells(scope):
        scope = with_kinds(scope, scope.division_names)
    given = scope.recipe.inputs
    known_regimes(scope.recipe.water_regimes)
    area = xr.Variable(ROW_DIMS, scope.area, {"long_name": "harvested area", "units": "ha"})
    sizes = dict(zip(ROW_DIMS, scope.shape, strict=True))
    area = area.squeeze([dim for dim in ROW_DIMS[:2] if area.sizes[dim] < sizes[dim]])
    variables = {"area": area} | uncertainty(scope, "area", scope.area, area, share_of_figure)
    variables |= season_uncertainty(scope)
    calendar = scope_for(scope, *DAYS)
    days = read_calendar(calendar)
    for name, values in days.items():
        variables[name] = as_variable(
            calendar, values, long_name=QUANTITIES[name].description, units="1"
        )
    for name in given:
        if name in CATEGORIES:
            variables |= inputs.category_variables(scope_for(scope, name, f"{name}_mix"), name)
        elif name in NUMBERS and name not in ("area", *DAYS):
            variables |= inputs.number_variables(scope_for(scope, name), name)
    if "yield_pattern" in given:
        variables["yield_pattern"] = inputs.yield_pattern(scope)
    _check_dated_regimes(calendar, variables, days)
    _check_soil(scope, variables)
    heights = _on_rows(scope, variables["elevation"]) if "elevation" in variables else None
    weather = read_weather(scope, calendar, days, heights)
    variables |= weather.variables | _partitions(scope.by_kind) | status_variables(scope)
    if scope.kinds is not None:
        variables |= status_variables(scope.kinds)
    store = xr.Dataset(variables, _coords(scope, weather), _notes(scope, weather).attrs())
    return ReadInputs(store, scope.kind_of_cell, scope.cells.lattice)


def _on_rows(scope: Scope, variable: xr.Variable) -> Values:
    return on_cells(variable, scope.kind_of_cell).set_dims(ROW_DIMS).values


def _check_soil(scope: Scope, variables: Variables) -> None:
    soil = {name: _on_rows(scope, variables[name]) for name in _SOIL if name in variables}
    if len(soil) < 2:
        return
    # Every cell has rice at some time, so only a soil that changes with time has unused values.
    if any(values.shape[:2] != (1, 1) for values in soil.values()):
        soil = {name: np.where(scope.area != 0, values, np.nan) for name, values in soil.items()}
    check_together(soil, scope.files.where("inputs"))


def _check_dated_regimes(scope: Scope, variables: Variables, days: dict[str, Values]) -> None:
    if not days.keys() >= {"transplant_day", "season_days"} or "water_pattern" not in variables:
        return
    for name in scope.recipe.water_regimes.keys() & set(variables["water_pattern_class"].values):
        start, length, _ = np.broadcast_arrays(
            days["transplant_day"], days["season_days"], scope.area
        )
        grown = np.broadcast_to(scope.area, start.shape) > 0
        calendars = np.unique(start[grown].astype(np.int64) * 1000 + length[grown])
        try:
            scope.recipe.water_regimes[name].require_apart(*np.divmod(calendars, 1000))
        except InputError as error:
            raise InputError(f"{scope.files.where(f'water_regimes.{name}')}: {error}") from None


def _partitions(scope: Scope) -> Variables:
    used, index = scope.cells.regions.used()
    variables = {
        "region": xr.Variable("region", np.array(scope.cells.regions.labels, object)[used]),
        "cell_region": xr.Variable(
            scope.dim, index, {"long_name": "position in region", "units": "1"}
        ),
    }
    if scope.cells.outlines is not None:
        variables["region_outline"] = xr.Variable(
            "region", _outlines(scope.cells.outlines.in_crs(DEGREES)[used])
        )
    for name in scope.division_names:
        division = scope.partition(name, "divisions")
        used, index = division.used()
        labels = f"division_{name}_label"
        variables[labels] = xr.Variable(labels, np.array(division.labels, object)[used])
        variables[f"division_{name}"] = xr.Variable(
            scope.dim, index, {"long_name": f"position in {labels}", "units": "1"}
        )
    return variables


def _outlines(shapes: Values) -> Values:
    west, south, east, north = antimeridian.extent(shapes)
    detail = max(east - west, north - south) / _OUTLINE_POINTS
    simple = []
    for shape in shapes:
        parts = shapely.get_parts(shape)
        sizes = shapely.area(parts)
        visible = parts[sizes >= min(sizes.max(), 4 * detail**2)]
        simple.append(shapely.simplify(shapely.multipolygons(visible), detail))
    return shapely.to_wkt(np.array(simple, object), rounding_precision=int(2 - np.log10(detail)))


def _coords(scope: Scope, weather: Weather) -> dict[str, Any]:
    cells = scope.cells
    coords: dict[str, Any] = {
        "year": np.array(scope.years or [weather.year or NOMINAL_YEAR]),
        "season": np.array(scope.seasons, object),
    }
    if cells.lattice is not None:
        return coords | {"cell": ("cell", cells.ids, {"compress": "y x"})} | cells.lattice.coords()
    coords["cell"] = np.arange(len(cells))
    if cells.has_positions:
        coords |= position_coords(*cells.lonlat())
    return coords


def _second_labels(scope: Scope) -> dict[str, str]:
    section, regions = scope.recipe.regions, scope.cells.regions
    if not (section.file and section.second_label):
        return {}
    options = section.model_copy(update={"label": section.second_label})
    polygons = scope.files.polygons(section.file, options, "regions")
    names = dict(zip(polygons.keys, polygons.labels, strict=True))
    return {regions.labels[used]: names[regions.codes[used]] for used in regions.used()[0]}


def _notes(scope: Scope, weather: Weather) -> Notes:
    recipe, record = scope.recipe, scope.record
    return Notes(
        title=recipe.title,
        weather=weather.kind,
        nominal_year=not (scope.years or weather.year),
        dated_regimes=recipe.water_regimes,
        organic_matter_rule=recipe.organic_matter_rule,
        model=recipe.model,
        model_settings=as_stored(recipe.models, lambda file: scope.files.one(file, "models")),
        submission=recipe.submission,
        second_labels=_second_labels(scope),
        sources=record.sources,
        groups=record.groups,
        defaults={name: given.default for name, given in recipe.inputs.items() if given.default},
        filled_ha=record.filled_ha,
        excluded_ha=record.excluded_ha,
        assumptions=(*recipe.assumptions, *record.assumptions),
        year_of=recipe.year_of,
        marks=tuple(record.marks),
        published_totals=tuple(record.published_totals),
        area_balance=record.area_balance,
    )
