"""Any partition as cells (Zhang et al. 2014, section 2.2.2).

A division's input has the area-weighted mean of its cells. Its variance is theirs plus the spread
of their means. Its data group is the one that holds most of its rice, which is shared with other
divisions only if the group is larger than a division.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from paddyflux.core import season_shares
from paddyflux.core.input_store import chunk_cells, require_valid, save_inputs
from paddyflux.core.notes import Notes
from paddyflux.core.quantities import CATEGORIES, QUANTITIES
from paddyflux.core.rows import ROW_DIMS, Rows, labels, read_rows
from paddyflux.engine.given_inputs import read_inputs
from paddyflux.errors import unknown
from paddyflux.storage.location import PathOrUrl
from paddyflux.storage.traces import traced

# The inputs whose spread inside a division is drawn, even if each cell's value is fixed.
_SPREAD = ("yield", "organic_matter", "sand", "variety")
_DAYS = ("season_days", "fallow_days")
_RADIANS_PER_DAY = 2 * np.pi / 365


def partitions(store: xr.Dataset) -> dict[str, int]:
    """The store's partitions with their numbers of divisions, finest first."""
    sizes = {"region": store.sizes["region"]}
    for name in map(str, store.data_vars):
        if name.startswith("division_") and f"{name}_label" in store.variables:
            sizes[name.removeprefix("division_")] = store[f"{name}_label"].size
    return dict(sorted(sizes.items(), key=lambda item: -item[1]))


def coarsen(
    inputs: xr.Dataset | PathOrUrl,
    by: str,
    output: PathOrUrl | None = None,
    *,
    overwrite: bool = False,
) -> xr.Dataset:
    """An input store whose cells are the regions, or the divisions that the recipe named.

    Parameters
    ----------
    inputs : xarray.Dataset, path or URL
        As for `run`.
    by : str
        "region", or the name of a division.
    output : path or URL, optional
        Where to store it.
    overwrite : bool
        Replace an input store that is there.

    Returns
    -------
    xarray.Dataset
        Inputs for `run`, in the same units. Each has its area-weighted mean, and a deviation that
        includes its spread inside the division.

    Examples
    --------
    >>> coarse = paddyflux.coarsen(paddyflux.prepare(paddyflux.init("example")[0]), "region")
    >>> coarse.sizes["cell"] == coarse.sizes["region"]
    True
    """
    store = read_inputs(inputs)
    if by not in partitions(store):
        raise unknown("partition", by, partitions(store))
    column = "cell_region" if by == "region" else f"division_{by}"
    names = labels(store, "region" if by == "region" else f"{column}_label")
    sums = _Sums((store.sizes["year"], store.sizes["season"], len(names)))
    step = max(16 // store.sizes["year"], 1) * chunk_cells(store.sizes["cell"])
    for first in range(0, store.sizes["cell"], step):
        rows = read_rows(store, slice(first, first + step))
        if len(rows):
            require_valid(rows)
            sums.add(rows, rows[column])
    coarse = sums.as_store(store, names)
    notes = Notes.of(store)
    assumed = f"The cells are the divisions by {by}, each input with its spread inside them."
    coarse.attrs = notes.model_copy(update={"assumptions": (*notes.assumptions, assumed)}).attrs()
    return traced(coarse) if output is None else save_inputs(coarse, output, overwrite)


class _Sums:
    """Area-weighted sums by year, season and division, gathered a few chunks at a time."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.shape = shape
        self.sums: dict[str, Any] = defaultdict(float)
        # By season and division only: a record already holds all the years.
        self.weather: dict[str, np.ndarray] = {}
        self.group_areas: dict[str, list[pd.Series]] = defaultdict(list)

    def add(self, rows: Rows, division: np.ndarray) -> None:
        area = rows["area"].astype(float)
        unit = np.ravel_multi_index(
            (rows["year_index"], rows["season_index"], division), self.shape
        )
        size = np.prod(self.shape)
        weighted = sparse.csr_array((area, (unit, np.arange(len(rows)))), shape=(size, len(rows)))
        for name, values in _summed_values(rows).items():
            self.sums[name] += weighted @ values
        present, position = np.unique(unit % np.prod(self.shape[1:]), return_inverse=True)
        for name, record in rows.weather.items():
            if name not in self.weather:
                self.weather[name] = np.zeros((np.prod(self.shape[1:]), record.shape[1]), "f4")
            points = position, rows["weather_index"]
            weights = sparse.csr_array((area, points), shape=(present.size, len(record)))
            self.weather[name][present] += weights @ record
        for name in rows.values:
            if name.endswith("_group") or name.startswith(
                ("cell_region", "division_", "year_start")
            ):
                self.group_areas[name].append(pd.Series(area).groupby([unit, rows[name]]).sum())

    def as_store(self, fine: xr.Dataset, names: tuple[str, ...]) -> xr.Dataset:
        area = self.sums["area"]
        means = {name: (total.T / np.maximum(area, 1e-30)).T for name, total in self.sums.items()}
        per_unit = {name: means[name] for name in means if name in fine}
        per_unit |= {n: self._largest_group(n) for n in self.group_areas if n.endswith("_group")}
        per_unit |= {name: np.rint(means[name]).astype(int) for name in _DAYS if name in means}
        per_unit |= self._spreads(means) | {"area": area}
        if "area_group" in fine:
            per_unit["area_sd"] = self._area_deviation()
        if "transplant_day" in fine:
            day = np.rint(np.angle(means["transplant_turn"]) / _RADIANS_PER_DAY).astype(int)
            per_unit["transplant_day"] = (day - 1) % 365 + 1
        for name in ("lat", "lon"):
            per_unit.pop(name, None)

        coarse = xr.Dataset(coords={name: fine[name].values for name in ("year", "season")})
        for name, values in per_unit.items():
            classes = [f"{name.removesuffix('_mix')}_class"] if values.ndim > 1 else []
            unit = QUANTITIES.get(name.removesuffix("_sd"))
            attrs = {
                "units": unit.unit if unit else "1",
                **(fine[name].attrs if name in fine else {}),
            }
            shaped = values.reshape(*self.shape, *values.shape[1:])
            coarse[name] = xr.Variable((*ROW_DIMS, *classes), shaped, attrs)
            coarse = coarse.assign_coords({dim: list(labels(fine, dim)) for dim in classes})
        coarse = self._with_places(coarse.assign(self._weather(fine)), fine, names)
        coarse = coarse.isel(cell=coarse["area"].values.any(axis=(0, 1)))
        return coarse.assign_coords(cell=np.arange(coarse.sizes["cell"]))

    def _spreads(self, means: dict[str, Any]) -> dict[str, Any]:
        variables = {}
        for name in QUANTITIES:
            if f"{name}_square" in means:
                square, mean = means[f"{name}_square"], means[f"{name}_local"]
                # What is left of a constant is rounding.
                variance = np.where(square > mean**2 * (1 + 1e-10), square - mean**2, 0)
                if variance.any() or f"{name}_group" in self.group_areas:
                    variables[f"{name}_sd"] = np.sqrt(variance)
                if variance.any() and f"{name}_group" not in self.group_areas:
                    variables[f"{name}_group"] = np.arange(variance.size) % self.shape[2]
        return variables

    def _largest_group(self, name: str) -> np.ndarray:
        areas = pd.concat(self.group_areas[name]).groupby(level=[0, 1]).sum()
        units, ids = (areas.index.get_level_values(level).to_numpy() for level in (0, 1))
        # Ranked over all seasons, so that a division's seasons agree wherever its cells' do.
        overall = areas.groupby([units % self.shape[2], ids]).transform("sum")
        order = np.argsort(overall.to_numpy(), kind="stable")
        groups = np.zeros(np.prod(self.shape), np.int32)
        winners = pd.Series(ids[order]).groupby(units[order]).last()
        groups[winners.index] = winners
        return groups

    def _area_deviation(self) -> np.ndarray:
        """Errors of the area add up within a data group, and in quadrature between groups."""
        areas = pd.concat(self.group_areas["area_group"]).groupby(level=[0, 1]).sum()
        squares = np.bincount(areas.index.get_level_values(0), areas**2, np.prod(self.shape))
        return self.sums["area_relative_sd"] / np.maximum(self.sums["area"], 1e-30) * squares**0.5

    def _weather(self, fine: xr.Dataset) -> dict[str, Any]:
        variables: dict[str, Any] = {}
        area = self.sums["area"].reshape(self.shape[0], -1).sum(axis=0)
        for name, total in self.weather.items():
            total /= np.maximum(area, 1e-30)[:, None]
            variables[name] = (("weather_point", "time"), total, {"units": QUANTITIES[name].unit})
            variables["weather_index"] = (
                ROW_DIMS[1:],
                np.arange(area.size).reshape(self.shape[1:]),
            )
            variables["year_start"] = fine.variables["year_start"].compute()
            if "cell" in variables["year_start"].dims:
                starts = self._largest_group("year_start").reshape(self.shape)
                variables["year_start"] = (ROW_DIMS, starts)
        return variables

    def _with_places(
        self, coarse: xr.Dataset, fine: xr.Dataset, names: tuple[str, ...]
    ) -> xr.Dataset:
        def by_division(name: str) -> np.ndarray:
            return self.sums[name].reshape(self.shape).sum(axis=(0, 1))

        def holder(name: str) -> tuple[str, np.ndarray]:
            """The region, or larger division, that has most of each division's rice."""
            largest = coarse["area"].values.reshape(-1, len(names)).argmax(axis=0)
            holders = self._largest_group(name).reshape(-1, len(names))
            return "cell", holders[largest, np.arange(len(names))]

        keeps_regions = len(names) > fine.sizes["region"] or names == labels(fine, "region")
        coarse["cell_region"] = (
            holder("cell_region") if keeps_regions else ("cell", np.arange(len(names)))
        )
        coarse.coords["region"] = list(labels(fine, "region") if keeps_regions else names)
        for name, size in partitions(fine).items():
            if name != "region" and size <= len(names):
                coarse[f"division_{name}"] = holder(f"division_{name}")
                coarse.coords[f"division_{name}_label"] = list(
                    labels(fine, f"division_{name}_label")
                )
        if "lat" not in fine.variables:
            return coarse
        lat = by_division("lat") / np.maximum(by_division("area"), 1e-30)
        lon = np.degrees(np.angle(by_division("lon_turn")))
        return coarse.assign_coords(lat=("cell", lat), lon=("cell", lon))


def _summed_values(rows: Rows) -> dict[str, np.ndarray]:
    """What is weighted by area and summed. Dates and longitudes are averaged on a circle."""
    names = [*QUANTITIES, *CATEGORIES, "water_pattern_mix", "temperature_offset", "lat"]
    names.append(season_shares.SD)
    names += [name for name in rows.values if name.endswith("_sample_size")]
    values = {name: rows[name].astype(float) for name in names if name in rows.values}
    for name in QUANTITIES.keys() & values.keys() - {"area"}:
        if name in _SPREAD or rows.is_drawn(name):
            local = values[name] * (rows.get("yield_pattern", 1) if name == "yield" else 1)
            deviation = rows[f"{name}_sd"].astype(float) if rows.is_drawn(name) else 0
            values |= {f"{name}_local": local, f"{name}_square": local**2 + deviation**2}
    if "transplant_day" in rows:
        values["transplant_turn"] = np.exp(1j * _RADIANS_PER_DAY * rows["transplant_day"])
    if "lon" in rows:
        values["lon_turn"] = np.exp(1j * np.radians(rows["lon"], dtype=float))
    if "area_sd" in rows:
        values["area_relative_sd"] = rows["area_sd"] / rows["area"]
    return values | {"area": np.ones(len(rows))}
