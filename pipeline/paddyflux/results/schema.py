"""The result's variables, and how to read them back. docs/architecture.md lays them out.

What takes a `year_index` expects a result from `reading.open_result`, and a position in its `year`.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core import season_shares
from paddyflux.core.labelled import INPUT_LAYOUT
from paddyflux.core.rows import ROW_DIMS, labels
from paddyflux.core.settings import validate
from paddyflux.errors import unknown
from paddyflux.results import worksheet_layout
from paddyflux.results.settings import Settings
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.level_draws import LevelOnLattice
from paddyflux.uncertainty.pieces import Here, Pieces
from paddyflux.uncertainty.terms import Terms

KG_PER_TG = 1e9
# Whoever reads all cells takes this many at a time.
PIECE_CELLS = 2**17
STRATUM_DIMS = ("year", "season", "region")
SCOPE_DIMS = ("year", "season_scope", "region_scope")
ONLY_IF_CALIBRATED = ("total_raw_emission", "total_far_area")

_FAR = "beyond the reach of the calibration's measurements"
_DRAWN = {
    "emission": "methane emission",
    "factored": "methane emission with the error of the calibration's factors",
    "n2o": "nitrous oxide emission",
    "co2": "carbon dioxide emission",
}
# By dimensions, then by name: (long name, units).
_VARIABLES: dict[tuple[str, ...], dict[str, tuple[str, str]]] = {
    ROW_DIMS: {
        "area": ("harvested area", "ha"),
        "area_sd": ("standard deviation of the harvested area", "ha"),
        "flux": ("seasonal methane emission per harvested area, mean over draws", "kg ha-1"),
        "flux_sd": ("data error of the flux, as a standard deviation", "kg ha-1"),
        "emission": ("methane emission, mean over draws", "kg"),
        "emission_sd": ("data error of the emission, as a standard deviation", "kg"),
        "raw_emission": ("methane emission before calibration, mean over draws", "kg"),
        "far_share": (f"share of the area {_FAR}", "1"),
    },
    ("year", "season", "month", "cell"): {
        "monthly_emission": ("methane emission by calendar month", "kg"),
    },
    ("year", "season_pair", "season", "cell"): {
        season_shares.SHIFT: (
            "relative change of the area by an error of season shares",
            "1",
        ),
    },
    ("scenario", *ROW_DIMS): {"scenario_emission": ("methane emission under a scenario", "kg")},
    ("scenario", *STRATUM_DIMS): {"scenario_area": ("harvested area under a scenario", "ha")},
    SCOPE_DIMS: {
        "total_cells": ("number of cells with rice", "1"),
        "total_area": ("harvested area", "ha"),
        "total_emission": ("methane emission", "kg"),
        "total_sigma": ("standard deviation of the emission, model and data error together", "kg"),
        "total_low": ("lower end of the 95 % interval", "kg"),
        "total_high": ("upper end of the 95 % interval", "kg"),
        "total_raw_emission": ("methane emission before calibration", "kg"),
        "total_far_area": (f"harvested area {_FAR}", "ha"),
        "variance_bias": ("variance from the model's bias or its calibration's factors, Ub", "kg2"),
        "variance_residual": ("variance from the model's residuals, Uv", "kg2"),
        "variance_data": ("variance from the input data, Ud", "kg2"),
        "joint_sigma": ("data error from the joint draws", "kg"),
        "independent_sigma": ("data error if rows were wrongly taken as independent", "kg"),
        "monte_carlo_error": ("standard error of the emission owing to the number of draws", "kg"),
    },
    (*STRATUM_DIMS, "ipcc_class"): {
        "regime_area": ("harvested area by IPCC water class", "ha"),
        "regime_emission": ("methane emission by IPCC water class", "kg"),
        "regime_amendment": ("dry manure and residue by IPCC water class", "kg"),
    },
    (*STRATUM_DIMS, "response"): {
        "response_slope": ("change in methane emission per unit of each response", "kg"),
    },
    (*STRATUM_DIMS, "draw"): {
        f"draw_{gas}": (f"{words}, total of each draw", "kg") for gas, words in _DRAWN.items()
    },
    ("scenario", *STRATUM_DIMS, "draw"): {
        f"scenario_draw_{gas}": (f"{words} under a scenario, total of each draw", "kg")
        for gas, words in _DRAWN.items()
    },
    ("subset",): {
        "correlation": ("correlation of two rows that share a subset of the inputs", "1"),
    },
    ("year", "level_knot"): {
        "knot_emission": ("methane emission of the cells nearest to each knot of the level", "kg"),
    },
    ("year", "source"): {"source_variance": ("part of Ud owed to each input", "kg2")},
    ("year", "region"): {"region_variance": ("part of Ud owed to each region", "kg2")},
}
LAYOUT = {
    **INPUT_LAYOUT,
    worksheet_layout.VARIABLE: worksheet_layout.DIMS,
    **{name: dims for dims, named in _VARIABLES.items() for name in named},
}


def described(name: str, dims: Sequence[str], values: Any) -> xr.Variable:
    if name.endswith("_group"):
        long_name, units = f"data group of {name.removesuffix('_group')}", "1"
    else:
        long_name, units = _VARIABLES[LAYOUT[name]][name]
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})


def loaded(array: xr.DataArray) -> NDArray[Any]:
    """The values, read here even if a dask client is active: workers may not see the store."""
    return array.variable.to_base_variable().compute(scheduler="threads").values


def values_in_year(result: xr.Dataset, name: str, year_index: int) -> NDArray[Any]:
    return result.variables[name][year_index].compute(scheduler="threads").values


def settings_of(result: xr.Dataset) -> Settings:
    return validate(json.loads(result.attrs["settings"]), Settings, "The result's settings")


def correlation_of(result: xr.Dataset) -> Correlation:
    return Correlation(tuple(json.loads(result.attrs["inputs"])), result["correlation"].values)


def drawn_inputs(result: xr.Dataset) -> list[str]:
    """Those of the correlation table, and the area and its seasons' shares if uncertain."""
    of_area = [name for name in ("area", season_shares.NAME) if f"{name}_group" in result]
    return [*json.loads(result.attrs["inputs"]), *of_area]


def assumptions_of(result: xr.Dataset) -> list[str]:
    """What the model and the run assumed. The inputs' own assumptions are in the notes."""
    return json.loads(result.attrs["assumptions"])


def year_position(result: xr.Dataset, year: int | None) -> int:
    """Where a year is in the result; by default the latest."""
    years = result["year"].values.tolist()
    if year is not None and year not in years:
        raise unknown("year", year, years)
    return years.index(max(years) if year is None else year)


def national_figures(result: xr.Dataset, year_index: int) -> xr.Dataset:
    """The nation's totals along `season_scope`, in Tg and Tg²."""
    in_tg = {"kg": ("Tg", KG_PER_TG), "kg2": ("Tg2", KG_PER_TG**2)}
    figures = {}
    for name, array in result.data_vars.items():
        if array.dims == SCOPE_DIMS:
            units, scale = in_tg.get(array.attrs["units"], (array.attrs["units"], 1))
            values = loaded(array[year_index, :, 0]) / scale
            figures[name] = ("season_scope", values, array.attrs | {"units": units})
    return xr.Dataset(figures, {"season_scope": list(labels(result, "season_scope"))})


def level_error(settings: Settings) -> float:
    """The relative error that all cells share: rb, or the deviation of a calibration's factor.

    That of a level by place differs between cells, and this is its mean over the run's knots.
    """
    if settings.calibration is None:
        return abs(settings.bias)
    variance = settings.calibration.factors[0].log_sigma ** 2
    if level := settings.calibration.level:
        at_knots = LevelOnLattice.of(level, settings.level_knots).moments(
            np.array(settings.level_knots)
        )[1]
        variance = at_knots.mean() + level.shared_variance
    return float(np.sqrt(np.expm1(variance)))


def relative_errors(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each row's σ ÷ E and the model's share of σ², from σ² = (E rb)² + (E rv)² + σd².

    Zhang et al. (2017), eq. 5.
    """
    settings = settings_of(result)
    model = level_error(settings) ** 2 + settings.residual**2
    emission = result["emission"].where(result["emission"] > 0)
    whole = model + (result["emission_sd"] / emission) ** 2
    errors = {
        "relative_error": (whole**0.5, "standard deviation of the emission, as a share of it"),
        "model_share": (model / whole.where(whole > 0), "the model's share of the variance"),
    }
    return {
        name: values.assign_attrs(long_name=long_name, units="1")
        for name, (values, long_name) in errors.items()
    }


def cell_windows(cells: int) -> list[slice]:
    starts = range(0, max(cells, 1), PIECE_CELLS)
    return [slice(start, min(start + PIECE_CELLS, cells)) for start in starts]


def in_window(
    result: xr.Dataset, name: str, cells: slice, year_index: int | None = None
) -> NDArray[Any]:
    """A variable's values for some cells, in one year if that is given."""
    chosen = {"cell": cells} if year_index is None else {"cell": cells, "year": year_index}
    variable = result.variables[name].isel(chosen, missing_dims="ignore")
    return variable.to_base_variable().compute(scheduler="sync").values


def pieces_of(result: xr.Dataset, year_index: int) -> Pieces:
    """One year's rows, for aggregation in this process."""
    windows = cell_windows(result.sizes["cell"])
    if len(windows) == 1:
        return Pieces.of(terms_of(result, year_index))
    return Pieces(lambda piece: terms_of(result, year_index, windows[piece]), len(windows), Here())


def terms_of(result: xr.Dataset, year_index: int, cells: slice = slice(0, None)) -> Terms:
    """One year's rows in some cells, by default all."""
    area = in_window(result, "area", cells, year_index)
    season, cell = (index.astype(np.int32) for index in np.nonzero(area))

    @cache
    def per_row(name: str) -> Any:
        values = area if name == "area" else in_window(result, name, cells, year_index)
        return values[season, cell]

    def per_cell(name: str) -> Any:
        return in_window(result, name, cells)[cell] if name in result.variables else None

    area_error = None
    if "area_group" in result:
        area_error = per_row("area_sd").astype(float) * per_row("flux"), per_row("area_group")
    season_error = None
    if season_shares.GROUP in result:
        shifts = in_window(result, season_shares.SHIFT, cells, year_index)[:, season, cell]
        season_error = shifts * per_row("emission").astype(float), per_row(season_shares.GROUP)
    others = [name for name in ("area", "raw_emission", "far_share") if name in result]
    return Terms(
        emission=per_row("emission").astype(float),
        sigma=per_row("flux_sd").astype(float) * per_row("area"),
        groups=_OnDemand(json.loads(result.attrs["inputs"]), lambda name: per_row(f"{name}_group")),
        season=season,
        region=per_cell("cell_region"),
        cell=cell + cells.start,
        shape=(result.sizes["season"], result.sizes["region"]),
        lat=per_cell("lat"),
        lon=per_cell("lon"),
        area_error=area_error,
        season_error=season_error,
        others=_OnDemand(others, per_row),
    )


class _OnDemand(Mapping[str, NDArray[Any]]):
    """Arrays that are read only by a sum that needs them."""

    def __init__(self, names: Sequence[str], read: Callable[[str], NDArray[Any]]) -> None:
        self._names, self._read = names, read

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._names:
            raise KeyError(name)
        return self._read(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
