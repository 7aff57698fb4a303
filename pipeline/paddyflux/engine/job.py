"""What a worker is told: where the stores are and what to do, never any array."""

import functools
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core.input_store import companions
from paddyflux.core.rows import Rows, read_rows
from paddyflux.errors import InputError
from paddyflux.models.base import Model
from paddyflux.models.registry import create_model
from paddyflux.results.settings import Settings
from paddyflux.storage import stores
from paddyflux.storage.direct import read_directly
from paddyflux.storage.location import Location
from paddyflux.storage.workspace import Workspace
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.version import __version__


@dataclass(frozen=True, eq=False)
class Part:
    """A piece of each row's field under a scenario."""

    # Its area per unit of the baseline's area.
    weight: NDArray[np.floating]
    # The same rows with their inputs changed, or None where they stay as they were.
    rows: Rows | None = None


class Scenario(Protocol):
    @property
    def name(self) -> str: ...

    def parts(self, rows: Rows) -> Sequence[Part]:
        """What becomes of rows that are each of one class, unless that class is drawn."""

    def describe(self) -> dict[str, Any]:
        """All that defines it, as JSON, for the result's metadata and for resuming."""


@dataclass(frozen=True)
class Job:
    inputs: Location
    fingerprint: str
    workspace: Workspace
    settings: Settings
    cells: int
    chunk_cells: int
    scenarios: tuple[Scenario, ...] = ()
    # The model itself, if it is the user's function and so cannot be made from the settings.
    function_model: Model | None = None
    # New for each call of `run`, so that what a worker keeps in memory serves no other.
    run_id: str = field(default_factory=lambda: os.urandom(8).hex(), compare=False)

    @property
    def chunks(self) -> range:
        return range(math.ceil(self.cells / self.chunk_cells))

    def cells_of(self, chunk: int) -> slice:
        return slice(chunk * self.chunk_cells, min((chunk + 1) * self.chunk_cells, self.cells))

    def model(self) -> Model:
        if self.function_model:
            return self.function_model
        model = create_model(self.settings.model, self.settings.model_settings)
        return model.with_fertiliser_n2o() if self.settings.fertiliser_n2o else model

    def identity(self) -> dict[str, Any]:
        """What must be the same for two jobs' work to be combined."""
        return {
            # The first difference is the one reported, and another version changes a fingerprint.
            "paddyflux version": __version__,
            "inputs": self.fingerprint,
            **self.settings.model_dump(mode="json"),
            "scenarios": [scenario.describe() for scenario in self.scenarios],
        }

    def rows(self, cells: slice | NDArray[np.integer]) -> Rows:
        """Read rows on a worker, which must see the same store."""
        if stores.stored_attrs(self.inputs).get("fingerprint") != self.fingerprint:
            raise InputError(
                f"A worker does not find the run's inputs at {self.inputs}: they were replaced, "
                "or are not on storage that every worker shares. Check both, and the output's too."
            )
        return read_rows(with_water(_opened(self.inputs, self.run_id), self.settings), cells)


@functools.lru_cache(maxsize=2)
def _opened(inputs: Location, run_id: str) -> xr.Dataset:
    """Opened once a run in each process, with the labels and scalars that every chunk needs."""
    store = read_directly(stores.open_unfinished(inputs), inputs)
    for name, variable in store.variables.items():
        if not {"cell", "weather_point"} & {*variable.dims} and name != "region_outline":
            variable.load()
    return store


def with_water(store: xr.Dataset, settings: Settings) -> xr.Dataset:
    """The store as the run reads it: under "mix", the water shares are areas.

    They are then exact, unless they have a survey's sample size.
    """
    water, mix = ([name, *companions(name)] for name in ("water_pattern", "water_pattern_mix"))
    of_mix = dict(zip(mix, water, strict=True))
    if settings.water != "mix":
        return store.drop_vars(of_mix, errors="ignore")
    if "water_pattern_mix" in store:
        store = store.drop_vars(of_mix.values(), errors="ignore")
        store = store.rename_vars({old: new for old, new in of_mix.items() if old in store})
    if "water_pattern_sample_size" in store:
        return store
    return store.drop_vars("water_pattern_group", errors="ignore")


def drawn_inputs(
    store: xr.Dataset, model: Model, calibration: Calibration | None = None
) -> tuple[str, ...]:
    """The inputs and factors that vary from draw to draw, the area apart."""
    inputs, factors = list(model.inputs_on(store)), model.factors_on(store)
    if calibration is not None:
        factors = tuple(name for name in factors if name not in model.level_factors)
        if calibration.class_factors and "water_pattern" not in inputs:
            inputs.append("water_pattern")
    return (*(name for name in inputs if f"{name}_group" in store), *factors)
