"""The one reader of gridded data: files, archives and globs of them, and xarray objects.

Whatever the layout, a `Grid` runs west to east and south to north, and `read` gives unpacked values
with NaN for nodata.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import NDArray

from paddyflux import limits
from paddyflux.arrays import Doubles
from paddyflux.errors import InputError, unknown
from paddyflux.readers.grids import axes, files, names, producers, times
from paddyflux.readers.grids.axes import Axis
from paddyflux.readers.grids.bands import BANDS
from paddyflux.readers.grids.layers import GridOptions, Layers, examine
from paddyflux.readers.grids.times import FIELDS, Times

__all__ = ["Grid", "GridOptions", "grid_of", "open_grid"]


@dataclass(frozen=True, eq=False)
class Grid:
    """Layers on one lattice. `steps` has a row per layer: year, month, day, hour; 0 if unknown."""

    source: str
    x: Axis
    y: Axis
    crs: pyproj.CRS
    # As the file states it.
    unit: str | None
    steps: pd.DataFrame
    calendar: str
    # The hours that a layer covers, if the file states them.
    hours_covered: float | None
    # Whether it was asked for by a glob, so that even a single layer is that of its own year.
    is_series: bool
    _files: tuple[Layers, ...]

    @property
    def name(self) -> str:
        """All that it is called: by its first file, its variable and its first band."""
        return self._files[0].name

    @property
    def attrs(self) -> Mapping[str, Any]:
        """Those of the first file and of its variable, by their names in lower case."""
        return self._files[0].attrs

    @property
    def documented_unit(self) -> producers.DocumentedUnit | None:
        """The unit that its producer documents, if its name shows the producer."""
        file = self._files[0]
        scale, offset = (float(part[0]) for part in file.packing())
        return producers.documented_unit(file.name, file.stored_dtype.kind in "iu", scale, offset)

    @property
    def wraps(self) -> bool:
        """Whether it goes all the way round the Earth."""
        span = self.x.edges[-1] - self.x.edges[0]
        return axes.is_lonlat(self.crs) and abs(span - 360) < self.x.step / 2

    @property
    def largest_storable(self) -> float | None:
        """The largest value of its integer type, unpacked: a usual undeclared mark for nodata."""
        file = self._files[0]
        if file.stored_dtype.kind not in "iu":
            return None
        largest = np.full((1, 1, 1), np.iinfo(file.stored_dtype).max, file.stored_dtype)
        return float(file.unpacked(largest, np.zeros(1, np.intp)).item())

    def read(self, steps: NDArray[np.intp], rows: slice, columns: slice) -> Doubles:
        """(steps, rows, columns) values. `steps` are positions in `self.steps`."""
        file_of, layers = (self.steps[name].to_numpy()[steps] for name in ("file", "layer"))
        shape = len(steps), len(self.y.in_file[rows]), len(self.x.in_file[columns])
        values = np.empty(shape)
        for file in np.unique(file_of):
            in_file = file_of == file
            values[in_file] = self._files[file].read(layers[in_file], rows, columns)
        return values

    def close(self) -> None:
        """Let go of the files, so that they can be moved. A later read opens them again."""
        for file in self._files:
            file.close()

    def project(self, x: Doubles, y: Doubles, crs: pyproj.CRS) -> tuple[Doubles, Doubles]:
        """Points in this grid's coordinates, on its own side of 180°."""
        if axes.is_lonlat(self.crs):
            x, y = axes.transform(x, y, crs, self.crs)
            return axes.wrapped(x, (self.x.edges[0] + self.x.edges[-1]) / 2 - 180), y
        if crs == self.crs or self._middle_past_edge is None:
            return axes.transform(x, y, crs, self.crs)
        lon, lat = axes.transform(x, y, crs, axes.DEGREES)
        lon = axes.wrapped(lon, self._middle_past_edge - 180)
        return axes.transform(lon, lat, axes.DEGREES, self.crs, past_edge=True)

    @cached_property
    def _middle_past_edge(self) -> float | None:
        """The longitude of its middle, if it runs on past the edge of its projection's map."""
        x = np.linspace(self.x.centres[0], self.x.centres[-1], 3)
        y = np.full(3, self.y.centres.mean())
        if not axes.are_past_edge(x, y, self.crs):
            return None
        return float(axes.transform(x, y, self.crs, axes.DEGREES, past_edge=True)[0][1])

    def without_folder(self, sentence: str) -> str:
        """For the notes of a store, which is shared with people who do not have that folder."""
        path = self._files[0].path
        return sentence.replace(str(path), path.name)

    def place(self, step: int, row: int, column: int) -> str:
        """A pixel, in words, for messages."""
        layer = self.steps.iloc[step]
        path = self._files[int(layer["file"])].path
        words = f"{path}, at x {self.x.centres[column]:.7g} y {self.y.centres[row]:.7g}"
        if len(self.steps) == 1:
            return words
        return f"{words}, {'date' if layer['year'] else 'month'} {times.in_words(layer)}"


def open_grid(
    paths: Sequence[Path], options: GridOptions | None = None, is_glob: bool = False
) -> Grid:
    """Open one file, or several that each hold some of the times. No values are read yet."""
    options, paths = options or GridOptions(), files.with_members(paths)
    limits.require_at_most(f"Files like {paths[0]}", len(paths), limits.MAX_GRID_FILES)
    parts, other_variables = [], set()
    for path in paths:
        file = files.open_lazily(path)
        try:
            variables = file.variables()
            # The Climate Data Store puts sums and momentary values in files of their own.
            if options.variable in (None, *variables) or variables == [BANDS] or len(paths) == 1:
                parts.append(_examined(file, options))
            else:
                other_variables.update(variables)
        finally:
            file.close()
    if not parts:
        raise unknown("variable", options.variable, other_variables, str(paths[0].parent))
    return _joined(parts, is_series=is_glob or len(parts) > 1)


def grid_of(data: xr.DataArray | xr.Dataset, name: str, options: GridOptions) -> Grid:
    """The same for an xarray object, which messages call `name`."""
    return _joined([_examined(files.from_memory(data, name), options)], is_series=False)


@dataclass(frozen=True, eq=False)
class _Part:
    layers: Layers
    times: Times
    # Of a file without a time axis. It counts only if the file's name has no date.
    time_beside: Times | None


def _examined(file: files.Opened, options: GridOptions) -> _Part:
    layers, where = examine(file, options), str(file.path)
    time = layers.dims[0]
    beside = times.time_beside(file.dataset, where) if time is None else None
    return _Part(layers, times.times_of(layers.array, file.dataset, time, where), beside)


def _joined(parts: Sequence[_Part], is_series: bool) -> Grid:
    all_layers = tuple(part.layers for part in parts)
    first = all_layers[0]
    source = str(first.path) + (f" and {len(parts) - 1} more" if parts[1:] else "")
    dates = names.dates_in_paths([layers.path for layers in all_layers])
    dated = [_with_date(part, date, is_series) for part, date in zip(parts, dates, strict=True)]
    for layers in all_layers[1:]:
        _require_alike(layers, first)
    tables = [
        part.steps.assign(file=file, layer=part.steps.index) for file, part in enumerate(dated)
    ]
    steps = pd.concat(tables).sort_values(FIELDS, kind="stable", ignore_index=True)
    if steps.empty:
        raise InputError(f"{source} has no layers.")
    _require_distinct_times(steps, all_layers)
    calendars = {part.calendar for part in dated}
    if ((steps["month"] == 2) & (steps["day"] == 29)).any():
        calendars.discard("noleap")
    calendar = min(calendars - {"standard"}, default="standard")
    place = first.x, first.y, first.crs
    hours_covered = dated[0].hours_covered
    return Grid(source, *place, first.unit, steps, calendar, hours_covered, is_series, all_layers)


def _with_date(part: _Part, date: names.Date, is_series: bool) -> Times:
    """A file's times, completed by the date in its name."""
    if is_series and part.time_beside is not None and not date:
        return part.time_beside
    steps = part.times.steps
    if date.keys() == {"year", "month"} and 28 <= len(steps) <= 31 and not steps["day"].any():
        steps = steps.assign(day=steps.index + 1)
    has_own_date = steps["year"].any() and steps["day"].any()
    if (is_series or steps["day"].any()) and not has_own_date:
        steps = steps.assign(**{field: date[field] for field in date if not steps[field].any()})
    return replace(part.times, steps=steps)


def _require_distinct_times(steps: pd.DataFrame, all_layers: Sequence[Layers]) -> None:
    repeated = np.flatnonzero(steps.duplicated(FIELDS))
    if not repeated.size:
        return
    step = steps.iloc[repeated[0]]
    one, other = (all_layers[steps["file"][row]] for row in (repeated[0] - 1, repeated[0]))
    if one is not other:
        raise InputError(
            f"{one.path} and {other.path} hold the same time, or none. Narrow the pattern (in an "
            'archive, as in "maps.zip/rice*.tif"), choose a variable, or put dates such as 2016, '
            "2016-05 or 05 in the names."
        )
    if step["year"]:
        raise InputError(f"{one.path} has two layers for {times.in_words(step)}. Remove one.")
    raise InputError(
        f"{one.path} has {len(steps)} layers that no time tells apart. Choose one, as in "
        f"select = {{ {one.dims[0]} = 1 }}, or give the file a time axis."
    )


def _require_alike(layers: Layers, first: Layers) -> None:
    same_axes = all(
        len(one) == len(other) and np.allclose(one.edges, other.edges, 0, one.step / 50)
        for one, other in ((layers.x, first.x), (layers.y, first.y))
    )
    for what, is_same in [
        ("grid", same_axes and layers.crs == first.crs),
        ("unit", layers.unit == first.unit),
    ]:
        if not is_same:
            raise InputError(
                f"{layers.path} has another {what} than {first.path}. Make them agree."
            )
