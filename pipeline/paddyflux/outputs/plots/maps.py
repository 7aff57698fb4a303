"""Maps of emission, flux and uncertainty: by grid cell, by region, or as points."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import matplotlib
import numpy as np
import pyproj
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.errors import InputError
from paddyflux.outputs.plots.map_shapes import (
    Blocks,
    degree_label,
    joined,
    land_of,
    path_of,
)
from paddyflux.outputs.plots.style import CONTRAST, INK, MUTED, RULE, new_chart, users_text
from paddyflux.results.cell_error import cell_data_sigma
from paddyflux.results.evidence import Support
from paddyflux.results.rasters import Grid, has_grid
from paddyflux.results.reading import open_cells, open_result
from paddyflux.results.schema import cell_windows, in_window, loaded, settings_of, year_position
from paddyflux.results.totals import outlines_of, over_seasons, year_label
from paddyflux.results.wording import Unit, caveats
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.level_draws import LevelOnLattice, boxes_of

Kind = Literal["grid", "regions", "points"]

_MOST_PIXELS = 800
_WIDTH = 6.0
_LAND, _BORDER = "#f1f2f0", "#7d8888"


def map_kind(result: xr.Dataset) -> Kind | None:
    """How a result is best mapped; None if it has no more than one place to show."""
    if has_grid(result):
        return "grid"
    places = int(_place_of_cells(result).max()) + 1 if "lat" in result.variables else 0
    if outlines_of(result) is not None:
        return "points" if places > result.sizes["region"] else "regions"
    return "points" if places > 1 else None


def emission_map(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """Emission of all seasons. On a grid it is per km² of land, so resolutions compare.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.emission_map(result).savefig("map.png")
    """
    canvas = _Canvas.of(result, year)
    emission = canvas.total("emission")
    if canvas.kind == "grid":
        values, unit = canvas.per_km2(emission) / 1000, "t CH₄ per km² of land"
    else:
        mass = Unit.suiting(np.nanmax(emission, initial=0))
        values, unit = emission / mass.kg, f"{mass.name} CH₄"
    return canvas.draw("Methane emission", values, unit, "YlOrBr", _steps_of_1_2_5(values))


def flux_map(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """Emission per harvested hectare, as a mean of the seasons weighted by their area.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.flux_map(result).savefig("map.png")
    """
    canvas = _Canvas.of(result, year)
    flux = canvas.total("emission") / canvas.total("area")
    return canvas.draw("Methane flux", flux, "kg CH₄ per harvested ha", "YlGnBu", _even_steps(flux))


def uncertainty_map(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """The error from the input data, as σ in percent of the emission. Model error is left out.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.uncertainty_map(result).savefig("map.png")
    """
    canvas = _Canvas.of(result, year)
    if canvas.kind == "regions":
        canvas = _Canvas.of(open_result(result), year)
        sigma = np.sqrt(loaded(canvas.result["variance_data"][canvas.year_index, 0, 1:]))
    else:
        sigma = canvas.gathered(partial(cell_data_sigma, canvas.result, canvas.year_index))
    with np.errstate(divide="ignore", invalid="ignore"):
        percent = 100 * sigma / canvas.total("emission")
    unit = "σ from the input data, % of the emission"
    return canvas.draw("Relative uncertainty", percent, unit, "BuPu", _even_steps(percent))


def sites_map(result: xr.Dataset, year: int | None = None) -> Figure:
    """A result's level by place, under the measured sites that lie near its rice."""
    canvas, settings = _Canvas.of(result, year), settings_of(result)
    support = Support.of(result, canvas.year_index)
    assert support and settings.calibration and settings.calibration.level
    level = settings.calibration.level
    lattice = LevelOnLattice.of(level, settings.level_knots)

    def weighted_level(cells: slice) -> Doubles:
        boxes = boxes_of(*(in_window(result, name, cells) for name in ("lat", "lon")))
        return lattice.moments(boxes)[0] * over_seasons(result, "area", canvas.year_index, cells)

    values = canvas.gathered(weighted_level) / canvas.total("area")
    typical = np.nanquantile(values, np.linspace(0, 1, 21))
    of_sites = support.level[support.is_near]
    middle = np.quantile(of_sites, [0.25, 0.25, 0.75, 0.75]) if of_sites.size else of_sites
    # A level is unsure by a third or so, and a narrower scale would show patterns that are not.
    at_least = np.median(typical) * np.array([0.7, 0.7, 1.3, 1.3])
    steps = _even_steps(np.concatenate([typical, middle, at_least]))
    unit = "measured ÷ the model's estimate"
    if level.responses:
        unit = "kg CH₄/ha in a flooded season without amendments"
    return canvas.draw("Level by place", values, unit, "YlGnBu", steps, support)


@dataclass(frozen=True, eq=False)
class _Canvas:
    """The marks of a map: pixels, regions or points. `marks_of` cells are in a flat `shape`."""

    result: xr.Dataset
    year_index: int
    kind: Kind
    marks_of: Callable[[slice], NDArray[np.integer]]
    shape: tuple[int, ...]
    blocks: Blocks | None = None

    @classmethod
    def of(cls, source: xr.Dataset | PathOrUrl, year: int | None) -> "_Canvas":
        result = open_cells(source)
        year_index, kind = year_position(result, year), map_kind(result)
        if kind is None:
            raise InputError(
                "This result has no grid, outlines or distinct places, so it cannot be mapped. "
                "`region_chart` shows its regions."
            )
        if kind == "regions":
            region_of = partial(in_window, result, "cell_region")
            return cls(result, year_index, kind, region_of, (result.sizes["region"],))
        if kind == "points":
            mark = _place_of_cells(result)
            return cls(result, year_index, kind, lambda cells: mark[cells], (int(mark.max()) + 1,))
        blocks = Blocks.of(Grid.of(result), _MOST_PIXELS)
        return cls(result, year_index, kind, blocks.of_cells, blocks.shape, blocks)

    @property
    def grid(self) -> Grid | None:
        return self.blocks.grid if self.blocks else None

    def gathered(self, values_in: Callable[[slice], Doubles]) -> Doubles:
        """The sum for each mark, of values that are read for a window of cells at a time."""
        sums = np.zeros(math.prod(self.shape))
        for cells in cell_windows(self.result.sizes["cell"]):
            sums += np.bincount(self.marks_of(cells), values_in(cells), sums.size)
        return sums.reshape(self.shape)

    def total(self, name: str) -> Doubles:
        """Per mark, over all seasons. NaN where there is no rice."""
        total = self._area if name == "area" else self._over_seasons(name)
        return np.where(self._area > 0, total, np.nan)

    def per_km2(self, values: Doubles) -> Doubles:
        assert self.blocks is not None
        grid = self.blocks.grid
        count = self.gathered(lambda cells: np.ones(cells.stop - cells.start))
        pixel = self.gathered(lambda cells: grid.part(cells).cell_areas()) / np.maximum(count, 1)
        return values / (np.where(pixel > 0, pixel, np.nan) * self.blocks.size**2 / 1e6)

    @cached_property
    def _area(self) -> Doubles:
        return self._over_seasons("area")

    def _over_seasons(self, name: str) -> Doubles:
        return self.gathered(partial(over_seasons, self.result, name, self.year_index))

    def draw(
        self,
        title: str,
        values: Doubles,
        unit: str,
        palette: str,
        steps: Doubles,
        sites: Support | None = None,
    ) -> Figure:
        year = year_label(self.result, self.year_index)
        figure, axes = new_chart(title if year is None else f"{title}, {year}", width=_WIDTH)
        norm = _classes(np.append(values, sites.level[sites.is_near] if sites else []), steps)
        shades = matplotlib.colormaps[palette](np.linspace(0.14, 0.97, norm.Ncmap))
        colours = {"cmap": ListedColormap(shades), "norm": norm}
        outlines = self._outlines()
        paths = [path_of(outline) for outline in outlines]
        land = [path_of(part) for part in land_of(outlines)]
        axes.add_collection(PathCollection(land, facecolor=_LAND, edgecolor="none", zorder=0))
        marks, box = self._marks(axes, values, paths, colours)
        width = 0.4 if len(paths) < 200 else 0.12
        axes.add_collection(PathCollection(paths, facecolor="none", edgecolor=_BORDER, lw=width))
        if sites is not None:
            box = np.vstack([box, self._sites(axes, sites, outlines, colours)])
        proportion = self._frame(axes, box, outlines)
        bar = figure.colorbar(
            marks, ax=axes, location="bottom", shrink=0.8, aspect=36, pad=0.02, format="{x:,g}",
            ticks=steps,
        )  # fmt: skip
        bar.set_label(unit, color=INK, fontsize=10)
        bar.ax.tick_params(labelcolor=INK, labelsize=9.5, length=0)
        bar.ax.minorticks_off()
        bar.ax.spines[:].set_visible(False)
        lines = _footnote(figure, " ".join(caveats(self.result)))
        figure.set_figheight(_WIDTH * float(np.clip(proportion, 0.3, 1.1)) + 0.95 + 0.15 * lines)
        return figure

    def _marks(
        self, axes: Axes, values: Doubles, paths: list[Path], colours: dict[str, Any]
    ) -> tuple[Any, Doubles]:
        """What was drawn, and the corners of what it covers."""
        if self.blocks is not None:
            corners = self.blocks.corners()
            (left, top), (right, bottom) = corners
            extent = (left, right, bottom, top)
            image = axes.imshow(
                values,
                extent=extent,
                origin="upper",
                interpolation="nearest",
                zorder=0.8,
                **colours,
            )
            return image, corners
        if self.kind == "regions":
            filled = PathCollection(paths, array=values, edgecolor="none", **colours)
            axes.add_collection(filled)
            return filled, np.empty((0, 2))
        points = np.empty((values.size, 2))
        points[self.marks_of(slice(None))] = np.column_stack(
            [loaded(self.result[n]) for n in ("lon", "lat")]
        )
        points[:, 0] = joined(points[:, 0], 360)
        size = float(np.clip(12_000 / values.size, 1, 70))
        look = colours.copy()
        look.update(edgecolors=MUTED, linewidths=0.4 if size > 10 else 0, zorder=3)
        return axes.scatter(points[:, 0], points[:, 1], size, values, **look), points

    def _sites(
        self, axes: Axes, sites: Support, outlines: NDArray[np.object_], colours: dict[str, Any]
    ) -> Doubles:
        """Draw those near the rice, the heaviest underneath. Returns the corners around them."""
        near = np.flatnonzero(sites.is_near)
        if not near.size:
            return np.empty((0, 2))
        near = near[np.argsort(-sites.weight[near])]
        points = self._on_map(np.column_stack([sites.lon[near], sites.lat[near]]), outlines)
        size = 14 + 260 * np.maximum(sites.weight[near], 0) / max(sites.weight.max(), 0.1)
        size = np.where(sites.is_own[near], np.maximum(size, 60), size)
        for marker, chosen in [("o", ~sites.is_own[near]), ("D", sites.is_own[near])]:
            axes.scatter(
                points[chosen, 0], points[chosen, 1], size[chosen], sites.level[near][chosen],
                marker=marker, edgecolors=CONTRAST, linewidths=1.1, zorder=4, **colours,
            )  # fmt: skip
        return points

    def _on_map(self, lon_lat: Doubles, outlines: NDArray[np.object_]) -> Doubles:
        """(points, 2) in the map's coordinates, from degrees."""
        if self.grid is not None and not self.grid.crs.is_geographic:
            forward = pyproj.Transformer.from_crs(4326, self.grid.crs, always_xy=True).transform
            return np.column_stack(forward(*lon_lat.T))
        longitudes = self._longitudes(outlines)
        if longitudes.max() <= 180:
            return lon_lat
        west = (longitudes.min() + longitudes.max()) / 2 - 180
        return np.column_stack([(lon_lat[:, 0] - west) % 360 + west, lon_lat[:, 1]])

    def _outlines(self) -> NDArray[np.object_]:
        """The regions' outlines in the map's coordinates."""
        outlines = outlines_of(self.result)
        if outlines is None:
            return np.empty(0, object)
        return shapely.transform(outlines, partial(self._on_map, outlines=outlines))

    def _longitudes(self, outlines: NDArray[np.object_]) -> Doubles:
        """Of what is drawn, running on past 180° where that keeps it together."""
        if self.blocks is not None:
            grid, ends = self.blocks.grid, [self.blocks.first_column, self.blocks.last_column]
            return grid.x[0] + grid.transform.a * np.array(ends)
        if self.kind == "points":
            return joined(loaded(self.result["lon"]), 360)
        return joined(shapely.get_coordinates(outlines)[:, 0], 360)

    def _frame(self, axes: Axes, box: Doubles, outlines: NDArray[np.object_]) -> float:
        """Fit the view to the rice and each region's main part. Returns its height ÷ width."""
        parts = (shapely.get_parts(outline) for outline in outlines if outline is not None)
        main = [pieces[np.argmax(shapely.area(pieces))] for pieces in parts]
        corners = np.vstack([box, shapely.bounds(np.array(main, object)).reshape(-1, 2)])
        corners = corners[np.isfinite(corners).all(axis=1)]
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = (0.06 if self.kind == "points" else 0.015) * (high - low).max() or 0.5
        low, high = low - margin, high + margin
        in_degrees = self.grid is None or self.grid.crs.is_geographic
        stretch = 1 / max(0.2, math.cos(math.radians((low[1] + high[1]) / 2))) if in_degrees else 1
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=stretch)
        if main or not in_degrees:
            axes.set_axis_off()
        else:
            axes.grid(color=RULE, linewidth=0.4)
            for axis, ends in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
                axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(partial(degree_label, ends))
        return stretch * (high[1] - low[1]) / (high[0] - low[0])


def _place_of_cells(result: xr.Dataset) -> NDArray[np.intp]:
    """Strata may share their coordinates, and then share a point."""
    position = loaded(result["lon"]) + 1j * loaded(result["lat"])
    return np.unique(position, return_inverse=True)[1]


def _footnote(figure: Figure, text: str) -> int:
    """Write a note under the map, and return its number of lines."""
    (shown,), properties = users_text([text], ["Illustrative: see the result's assumptions."])
    lines = textwrap.wrap(shown, 92, max_lines=4)
    if lines:
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", size=8, color=MUTED, **properties)
    return len(lines)


def _even_steps(values: Doubles) -> Doubles:
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.02, 0.98]) if known.size else (0, 0)
    if high - low <= 1e-3 * high:
        low, high = 0, 1.25 * high or 1
    return np.asarray(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))


def _steps_of_1_2_5(values: Doubles) -> Doubles:
    """For a quantity that spans orders of magnitude."""
    positive = values[values > 0]
    if not positive.size or np.quantile(positive, 0.99) < 10 * np.quantile(positive, 0.05):
        return _even_steps(values)
    top = np.quantile(positive, 0.99)
    steps = np.outer(10.0 ** (np.floor(np.log10(top)) + np.arange(-3, 1)), [1, 2, 5]).ravel()
    return steps[(steps <= top) & (steps > positive.min() / 2.5)][-8:]


def _classes(values: Doubles, steps: Doubles) -> BoundaryNorm:
    below, above = bool((values < steps[0]).any()), bool((values > steps[-1]).any())
    extend: Any = [["neither", "max"], ["min", "both"]][below][above]
    return BoundaryNorm(steps, len(steps) - 1 + below + above, extend=extend)
