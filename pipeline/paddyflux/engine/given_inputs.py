"""The one door for inputs: a Dataset as the user left it becomes one that is read by position."""

import difflib
from functools import partial

import numpy as np
import xarray as xr
from dask.base import tokenize

from paddyflux.core import season_shares
from paddyflux.core.input_store import companions, require_layout, sample_cells
from paddyflux.core.labelled import regular
from paddyflux.core.plausibility import Origin, StatedBy, check_together, check_values
from paddyflux.core.quantities import CATEGORIES, DERIVED, NUMBERS, QUANTITIES, WEATHER, WHOLE_DAYS
from paddyflux.core.rows import ROW_DIMS, Rows, read_rows
from paddyflux.core.units import convert
from paddyflux.engine.derived_inputs import with_derived
from paddyflux.engine.stored_order import in_stored_order, with_named_classes
from paddyflux.errors import InputError, warn
from paddyflux.storage import stores
from paddyflux.storage.location import PathOrUrl
from paddyflux.storage.traces import PREPARED, without_copies

_WEATHER_DIMS = ("weather_point", "time")
_SHARES = {name: f"{name}_class" for name in CATEGORIES} | {
    "water_pattern_mix": "water_pattern_class"
}
_UNITS = {name: quantity.unit for name, quantity in QUANTITIES.items()}
_UNITS |= dict.fromkeys(_SHARES, "1")
# Differences, to which the zero of a scale does not apply, with the input that they belong to.
_DIFFERENCES = {f"{name}_sd": name for name in NUMBERS} | {"temperature_offset": "temperature"}
_KNOWN = {
    *(*_UNITS, *_DIFFERENCES, "yield_pattern", "weather_index", "year_start"),
    *(season_shares.SD, season_shares.GROUP),
    *(companion for name in _UNITS for companion in companions(name)),
}
# What recipes and tables of fields call things that a store holds as another input.
_HELD_AS = {
    **dict.fromkeys(["harvest", "harvest_date", "end_day", "days"], "season_days"),
    **dict.fromkeys(["start_day", "sowing_day", "planting_day"], "transplant_day"),
    **dict.fromkeys(["manure", "omn", "oms"], "organic_matter"),
    **dict.fromkeys(["straw", "straw_days"], "straw_returned"),
    **dict.fromkeys(["water", "water_regime", "water_stages"], "water_pattern"),
    **dict.fromkeys(["drain_start", "reflood", "final_drain"], "water_pattern"),
    "harvest_day": "season_days",
    "grain_yield": "yield",
    "production": "yield",
    "rain": "precipitation",
    "temp": "temperature",
}
_SYNONYMS_OF_DAYS = ("d", "day", "days")
# Any amount of these is plausible in several units, so only the documented one can be meant.
_TAKEN_AS_DOCUMENTED = ("area", "organic_matter", "nitrogen")


def read_inputs(source: xr.Dataset | PathOrUrl) -> xr.Dataset:
    """The inputs in the layout and units of a store. A store of ours stays where it is."""
    given = stores.as_store(source, "inputs")
    if stores.is_as_opened(given):
        store = without_copies(given)
        store.encoding = given.encoding | {"token": tokenize(store)}
        require_layout(store)
        return store
    if "fingerprint" in given.attrs and "region_code" not in given.variables:
        warn(
            "The dataset has no region_code, so its regions are taken to be in their stored order. "
            "Open it with `paddyflux.open_store` before you sort or select them."
        )
    store = in_stored_order(regular(with_named_classes(given)))
    require_layout(store)
    store = _with_whole_numbers(_in_internal_units(_with_stored_dims(store)))
    _warn_of_misspellings(store)
    _check_plausible(store, given)
    store = without_copies(with_derived(store, was_stored="token" not in given.encoding))
    store.attrs = {name: value for name, value in store.attrs.items() if name != "fingerprint"}
    return store


def _with_stored_dims(store: xr.Dataset) -> xr.Dataset:
    """Each input along dimensions that it can have. Weather is broadcast to both of its own."""
    changed = {}
    for name in sorted(_KNOWN & store.variables.keys()):
        variable = store.variables[name]
        classes = _SHARES.get(name)
        allowed = (*ROW_DIMS, *([classes] if classes else []))
        allowed = _WEATHER_DIMS if name in WEATHER else allowed
        if name not in WEATHER and "region" in variable.dims and "cell" not in variable.dims:
            of_cell = store.variables["cell_region"].compute()
            variable = changed[name] = variable.isel(region=of_cell.astype(np.intp))
        if stray := [dim for dim in variable.dims if dim not in allowed]:
            raise InputError(
                f"The dataset's {name} has the dimension {stray[0]}, but can have only "
                f"{', '.join(allowed)}. To keep some cells, use isel(cell=...) and not where()."
            )
        if variable.dtype.kind not in "fiub":
            raise InputError(f"The dataset's {name} holds {variable.dtype}, and not numbers.")
        if name in WEATHER and variable.dims != allowed:
            sizes = {"weather_point": 1, "time": 365, **store.sizes}
            changed[name] = variable.set_dims({dim: sizes[dim] for dim in allowed})
    return store.assign(changed)


def _in_internal_units(store: xr.Dataset) -> xr.Dataset:
    """A deviation without `units` has those of its mean."""
    converted = {}
    for name in (_UNITS.keys() | _DIFFERENCES.keys()) & store.variables.keys():
        variable, of_input = store.variables[name], _DIFFERENCES.get(name, name)
        unit, internal = variable.attrs.get("units"), _UNITS[of_input]
        if unit is None and name.endswith("_sd") and of_input in store:
            unit = store.variables[of_input].attrs.get("units")
        if unit in (None, "", internal) or (name in WHOLE_DAYS and unit in _SYNONYMS_OF_DAYS):
            continue
        where = f"The dataset's {name}"
        zero = convert(0.0, str(unit), internal, where) if name in _DIFFERENCES else 0
        values = convert(variable.data.astype(np.float64), str(unit), internal, where) - zero
        attrs = variable.attrs | {"units": internal}
        converted[name] = xr.Variable(variable.dims, values.astype(np.float32), attrs)
    return store.assign(converted)


def _with_whole_numbers(store: xr.Dataset) -> xr.Dataset:
    """xarray's arithmetic turns days and positions into floats."""
    names = [*WHOLE_DAYS, "cell_region", "weather_index", "year_start"]
    names += [name for name in map(str, store.data_vars) if name.endswith("_group")]
    whole = {}
    for name in names:
        if name in store and store.variables[name].dtype.kind == "f":
            variable = store.variables[name].compute()
            if ((variable.isnull()) & (store.variables["area"] != 0)).any():
                raise InputError(f"The dataset's {name} is missing where there is rice.")
            whole[name] = variable.copy(data=np.rint(variable.fillna(0).values).astype(np.int32))
    return store.assign(whole)


def _warn_of_misspellings(store: xr.Dataset) -> None:
    """Other variables are allowed, since a model function may read them."""
    for name in map(str, store.data_vars.keys() - _KNOWN):
        if held_as := _HELD_AS.get(name.lower()):
            warn(f"The dataset's {name} is no input, so no built-in model reads it. Set {held_as}.")
        elif not name.startswith((PREPARED, "division_", "cell_region", "region_outline")):
            for meant in difflib.get_close_matches(name.lower(), _KNOWN, n=1, cutoff=0.8):
                warn(f"The dataset's {name} is no input, so no model reads it. Is it {meant}?")


def _check_plausible(store: xr.Dataset, given: xr.Dataset) -> None:
    """On a sample. The workers then refuse an impossible value wherever it is."""
    sources = without_copies(store).drop_vars(DERIVED.keys() - WHOLE_DAYS, errors="ignore")
    rows = read_rows(sources, sample_cells(store))
    if (is_missing := np.isnan(rows["area"])).any():
        raise InputError(
            f"{_place(rows, 'area', int(is_missing.argmax()))} is missing. Where no rice is to "
            "count, set it to 0, as in area.where(mask, 0) or area.fillna(0)."
        )
    numbers = {name: rows[name] for name in NUMBERS if name in rows}
    for name, values in {**numbers, **rows.weather}.items():
        variable = given.variables[name]
        unit = variable.attrs.get("units")
        is_stated = unit or not variable.ndim or name in _TAKEN_AS_DOCUMENTED
        stated_by: StatedBy = "user" if is_stated else "nobody"
        remedy = f'inputs["{name}"].attrs["units"] = "{{}}"'
        origin = Origin(f"The dataset's {name}", unit or None, stated_by, remedy)
        if name in WEATHER:
            check_values(name, values, origin, days=values.shape[1])
        else:
            check_values(name, values, origin, place=partial(_place, rows, name))
    check_together(numbers, "The dataset", place=rows.place)
    check_together(rows.weather, "The dataset's weather", interpolated=True)
    _require_within_bounds(rows)
    _warn_of_means_at_bounds(rows)


def _place(rows: Rows, name: str, row: int) -> str:
    return f"The dataset's {name} in {rows.place(row)}"


def _require_within_bounds(rows: Rows) -> None:
    for name, spread in rows.spreads.items():
        if name not in rows or not rows.is_drawn(name):
            continue
        slack = 1e-5 * abs(rows[name])
        outside = (rows[name] + slack < spread.lower) | (rows[name] - slack > spread.upper)
        if outside.any():
            row, unit = int(outside.argmax()), QUANTITIES[name].unit
            raise InputError(
                f"{rows.place(row)}: {name} is {rows[name][row]:g}, but its draws are kept from "
                f"{spread.lower:g} to {spread.upper:g}. Widen its attributes `lower` and `upper`, "
                f"which are always in {unit}."
            )


def _warn_of_means_at_bounds(rows: Rows) -> None:
    """An edit keeps the deviation, and then draws can only lie to one side of such a mean."""
    for name, spread in rows.spreads.items():
        if name not in rows or not rows.is_drawn(name):
            continue
        is_at_bound = (rows[name] == spread.lower) | (rows[name] == spread.upper)
        is_spread = rows[f"{name}_sd"] > 0
        if spread.distribution == "lognormal":
            is_spread &= rows[name] > 0
        if (is_one_sided := is_at_bound & is_spread).any():
            row = int(is_one_sided.argmax())
            warn(
                f"{_place(rows, name, row)} is {rows[name][row]:g}, the limit of its draws, but it "
                f"still has a deviation, so the draws do not average {rows[name][row]:g}. If the "
                f"value is certain, set {name}_sd to 0 there too."
            )
