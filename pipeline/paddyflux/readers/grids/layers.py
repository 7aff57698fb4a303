"""One variable of one file: its axes, its packing, and what it says about itself."""

import re
import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import NDArray
from pydantic import BeforeValidator

from paddyflux import limits
from paddyflux.arrays import Doubles
from paddyflux.core.lists import listed
from paddyflux.core.settings import Section
from paddyflux.errors import InputError, unknown
from paddyflux.readers.grids import axes, producers, times
from paddyflux.readers.grids.axes import Axis
from paddyflux.readers.grids.bands import BANDS
from paddyflux.readers.grids.files import Opened

# A NetCDF file is closed after each read, which must not happen under another thread's read.
_READING = threading.Lock()
_NETCDF_DEFAULT_FILL = 9.969209968386869e36
# Along this axis ERA5 has final and preliminary values, each missing where the other is not.
_VERSIONS = "expver"
_UNIT_ATTRIBUTES = ("units", "unit", "variable_unit", "grib_units")


class GridOptions(Section):
    """What a user can say about a grid."""

    variable: str | None = None
    select: dict[str, int | float | str] = {}  # noqa: RUF012
    crs: str | None = None
    nodata: Annotated[tuple[float, ...], BeforeValidator(listed)] = ()


@dataclass(frozen=True, eq=False)
class Layers:
    path: Path
    array: xr.DataArray
    close: Callable[[], None]
    stays_open_between_reads: bool
    # The names of the time axis, if there is one, and of y and x.
    dims: tuple[str | None, str, str]
    x: Axis
    y: Axis
    crs: pyproj.CRS
    nodata: tuple[float, ...]
    # The file's attributes, under the variable's, by their names in lower case.
    attrs: Mapping[str, Any]

    def __post_init__(self) -> None:
        # rioxarray's objects refer to themselves, so their file would wait for the collector, and
        # until then Windows would let nobody replace it.
        if self.stays_open_between_reads:
            weakref.finalize(self, self.close)

    @property
    def name(self) -> str:
        """All that it is called: by its file, its variable and its first band."""
        return f"{self.path.name} {self.array.name} {self._by_layer('band_name', '')[0]}"

    @property
    def unit(self) -> str | None:
        units = {str(unit).strip() for unit in self._by_layer("band_unit", "")} - {""}
        if len(units) > 1:
            raise InputError(
                f"{self.path} has bands in {' and '.join(sorted(units))}. Choose with "
                'variable = "NAME", or select = { band = 1 }.'
            )
        stated = (self.attrs.get(name) for name in _UNIT_ATTRIBUTES)
        units_of_all = (str(unit).strip() for unit in stated if np.isscalar(unit))
        return next(filter(None, [*units, *units_of_all]), None)

    @property
    def stored_dtype(self) -> np.dtype[Any]:
        return np.dtype(self.attrs.get("stored_dtype", self.array.dtype))

    def packing(self) -> tuple[Doubles, Doubles]:
        """The scale and the offset of each layer."""
        scale = self._by_layer("band_scale", self.array.attrs.get("scale_factor", 1))
        offset = self._by_layer("band_offset", self.array.attrs.get("add_offset", 0))
        return scale.astype(np.float64), offset.astype(np.float64)

    def read(self, layers: NDArray[np.intp], rows: slice, columns: slice) -> Doubles:
        """(layers, rows, columns) unpacked values, with NaN for nodata."""
        time, y, x = self.dims
        wanted = {y: self.y.in_file[rows], x: self.x.in_file[columns]}
        if time is not None:
            wanted = {time: layers} | wanted
        window = {dim: slice(index.min(), index.max() + 1) for dim, index in wanted.items()}
        with _READING:
            try:
                block = self.array.variable.isel(window).compute(scheduler="synchronous")
            except (OSError, RuntimeError, ValueError) as error:
                raise InputError(f"{self.path} is damaged or cut short: {error}") from None
            finally:
                if not self.stays_open_between_reads:
                    self.close()
        in_window = np.ix_(*(index - index.min() for index in wanted.values()))
        raw = block.transpose(..., *wanted).values[(..., *in_window)]
        values, *others = self.unpacked(raw.reshape(-1, len(layers), *raw.shape[-2:]), layers)
        for version in others:
            values = np.where(np.isnan(values), version, values)
        return values

    def unpacked(self, raw: NDArray[Any], layers: NDArray[np.intp]) -> Doubles:
        """`raw` is (..., layers, rows, columns)."""
        attrs = self.array.attrs
        declared = [np.ravel(attrs.get(name, [])) for name in ("_FillValue", "missing_value")]
        missing = _among(raw, [_NETCDF_DEFAULT_FILL, *np.concatenate(declared).astype(float)])
        if str(attrs.get("_Unsigned")).lower() == "true" and raw.dtype.kind == "i":
            raw = raw.view(f"u{raw.itemsize}")
        scale, offset = (part[layers, None, None] for part in self.packing())
        values = raw.astype(np.float64) * scale
        values += offset
        values[missing | _among(raw, self.nodata) | _among(values, self.nodata)] = np.nan
        return values

    def _by_layer(self, coordinate: str, default: Any) -> NDArray[Any]:
        count = self.array.sizes.get(self.dims[0], 1)
        stated = self.array[coordinate].values if coordinate in self.array.coords else default
        return np.broadcast_to(stated, count)


def _among(values: NDArray[Any], marks: Sequence[float]) -> NDArray[np.bool_]:
    is_mark = np.zeros(values.shape, bool)
    for mark in marks:
        # Marks such as -3.4e38 are seldom written with all their digits.
        tolerance = abs(mark) * (1e-2 if abs(mark) > 1e30 else 1e-7)
        is_mark |= np.abs(values - np.float64(mark)) <= tolerance
    return is_mark


def examine(file: Opened, options: GridOptions) -> Layers:
    dataset, where = file.dataset, str(file.path)
    array = _variable(file, options.variable)
    for dim, size in array.sizes.items():
        limits.require_at_most(f"{where}: length of the axis {dim}", size, limits.MAX_AXIS_LENGTH)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{where}: {array.name} does not hold numbers.")
    along_x, along_y = (axes.find_axis(array, dataset, axis, where) for axis in "XY")
    x_dim, y_dim = str(along_x.dims[0]), str(along_y.dims[0])
    if x_dim == y_dim:
        raise InputError(f"{where} is a list of points, not a grid. Give it as a station table.")
    pixels = along_x.size * along_y.size
    limits.require_at_most(f"Pixels of {where}", pixels, limits.MAX_SOURCE_PIXELS)
    for dim, label in options.select.items():
        array = _selected(array, dim, label, where)
    array, time = _along_time(array, (y_dim, x_dim), where)

    x, y = along_x.values.astype(np.float64), along_y.values.astype(np.float64)
    crs = _crs(file, array, options.crs, axes.look_like_degrees(x, y))
    if crs is None:
        raise axes.not_degrees(where, x.max(), y.max())
    if axes.is_lonlat(crs):
        x = axes.continuous_longitudes(x)
    elif along_x.attrs.get("units") == "km" and crs.axis_info[0].unit_name == "metre":
        x, y = x * 1000, y * 1000
    width, height = array.attrs["pixel_size"] if "stored_dtype" in array.attrs else (None, None)
    of_file = {name: value for name, value in dataset.attrs.items() if name not in _UNIT_ATTRIBUTES}
    return Layers(
        file.path,
        array,
        file.close,
        file.stays_open_between_reads,
        (time, y_dim, x_dim),
        Axis.of(x, crs.is_geographic, width, f"{where}: the axis {x_dim}"),
        Axis.of(y, crs.is_geographic, height, f"{where}: the axis {y_dim}"),
        crs,
        options.nodata,
        {str(name).lower(): value for name, value in (of_file | array.attrs).items()},
    )


def _variable(file: Opened, variable: str | None) -> xr.DataArray:
    names, where = file.variables(), str(file.path)
    if variable is not None and variable not in names:
        if names != [BANDS]:
            raise unknown("variable", variable, names, where)
        return _bands_called(file.dataset[BANDS], variable, where)
    if variable is None and len(names) != 1:
        raise InputError(
            f"{where} holds the gridded variables {', '.join(names) or '(none)'}. "
            'Choose one with variable = "NAME".'
        )
    return file.dataset[variable or names[0]]


def _bands_called(array: xr.DataArray, variable: str, where: str) -> xr.DataArray:
    """The bands of that name, or else those that have it beside a date, as 202001_rain has."""
    names = _band_names(array)
    if not any(names) or array["band_name"].ndim == 0:
        raise InputError(f"{where} has bands, not variables. Use select = {{ band = 1 }}.")
    undated = [re.sub(r"^[\dT]+[_.]|[_.-]?[\d_.-]+$", "", name) for name in names]
    for spellings in (names, undated):
        if variable in spellings:
            return array.isel({array["band_name"].dims[0]: np.array(spellings) == variable})
    raise unknown("variable", variable, names, where)


def _band_names(array: xr.DataArray) -> list[str]:
    return np.ravel(array["band_name"]).tolist() if "band_name" in array.coords else []


def _selected(array: xr.DataArray, dim: str, label: float | str, where: str) -> xr.DataArray:
    if dim not in array.dims:
        raise unknown("axis", dim, array.dims, where)
    labels = array[dim].values
    if labels.dtype.kind in "fiu" and not isinstance(label, str):
        # Dates such as 20200101 differ by less than any tolerance.
        matches = np.isclose(labels, label, rtol=1e-6 if labels.dtype.kind == "f" else 0)
    else:
        matches = labels.astype(str) == str(label)
    if not matches.any() and isinstance(label, str) and any(_band_names(array)):
        labels = np.array(_band_names(array))
        matches = labels == label
    if not matches.any():
        raise unknown(f"value of {dim}", label, labels[:1000], where)
    return array.isel({dim: matches.argmax()})


def _along_time(
    array: xr.DataArray, horizontal: tuple[str, str], where: str
) -> tuple[xr.DataArray, str | None]:
    """The array without its axes of length 1, and the name of its time axis."""
    others = [str(dim) for dim in array.dims if dim not in (*horizontal, _VERSIONS)]
    timed = [dim for dim in others if times.is_time_axis(array, dim)]
    time = max(timed, key=array.sizes.__getitem__, default=None)
    for dim in others:
        if dim != time and array.sizes[dim] > 1:
            label = array[dim].values[0]
            shown = f'"{label}"' if isinstance(label, str) else label
            raise InputError(
                f"{where} has {array.sizes[dim]} layers along {dim!r}. Choose one, as in "
                f"select = {{ {dim} = {shown} }}."
            )
    return array.isel({dim: 0 for dim in others if dim != time}), time


def _crs(
    file: Opened, array: xr.DataArray, given: str | None, could_be_degrees: bool
) -> pyproj.CRS | None:
    """The user's, the file's, or the only one possible."""
    where = str(file.path)
    crs = axes.parse_crs(given, where) if given else axes.stated_crs(array, file.dataset, where)
    if crs is not None and crs.is_engineering:
        crs = None
    if crs is None and not could_be_degrees and producers.is_soilgrids(file.path.name):
        return pyproj.CRS(producers.HOMOLOSINE)
    crs = crs or axes.DEGREES
    return crs if could_be_degrees or not axes.is_lonlat(crs) else None
