"""The contract between the engine and a model."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import model_validator

from paddyflux.core.draws import ClassTable, Draws
from paddyflux.core.quantities import RESIDUE_POOLS, TEMPERATURES
from paddyflux.core.rows import Rows
from paddyflux.core.settings import Section
from paddyflux.models import nitrous_oxide
from paddyflux.models.organic_matter import DECAY_SOURCES, RESIDUE_SOURCES
from paddyflux.models.worksheet import Source, Worksheet
from paddyflux_kernels.sampling.sobol import DIMENSIONS


@dataclass(frozen=True)
class ModelError:
    """Relative bias rb and residual deviation rv against measurements, and where they are from."""

    bias: float
    residual: float
    source: str
    # Whether the measurements were all Chinese, so that rice elsewhere needs a warning.
    from_china: bool = False


class Responses(Section):
    """The coefficients β of a model that is ln flux = ln level + Σ β x, and their covariance."""

    values: dict[str, float]
    covariance: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _has_a_covariance(self) -> Self:
        size = len(self.values)
        is_square = [len(row) for row in self.covariance] == [size] * size
        if not is_square or np.linalg.eigvalsh(self.covariance).min(initial=1) <= 0:
            raise ValueError(f"covariance must be positive definite, with {size} rows and columns")
        return self


@dataclass(frozen=True)
class Batch:
    """A block of rows and a run of draws. Fixed inputs are read from `rows`, as (rows,) arrays."""

    rows: Rows
    draws: Draws = field(default_factory=Draws)
    # In a scenario: the same rows and draws as they were before the change.
    baseline: "Batch | None" = None
    # Scratch space that a block's baseline and scenarios share.
    memo: dict[Any, Any] = field(default_factory=dict)
    # The model's factors that keep their mean, since a calibration stands for their error.
    undrawn: tuple[str, ...] = ()

    def numbers(self, name: str) -> NDArray[np.float32]:
        """(rows, draws) values of a numeric input, drawn or not."""
        return self.draws.numbers(self.rows, name)

    def classes(self, name: str) -> NDArray[np.int8]:
        """(rows, draws) positions in `rows.classes[name]`, after a scenario's conversions.

        A scenario gives `<name>_becomes`, (rows, classes): the position that each class takes.
        """
        chosen = self.draws.classes(self.rows, name)
        if f"{name}_becomes" in self.rows:
            return np.take_along_axis(self.rows[f"{name}_becomes"].astype(np.int8), chosen, axis=1)
        return chosen

    def compact_numbers(self, name: str) -> NDArray[np.float32]:
        """`numbers`, but with one column for an input that is the same in every draw."""
        if self.rows.is_drawn(name):
            return self.numbers(name)
        return self.rows[name].astype(np.float32)[:, None]

    def class_table(self, name: str) -> ClassTable:
        """`classes` as (kinds, draws), and each row's kind. Rows with the same may share one."""
        if f"{name}_becomes" in self.rows:
            return self.classes(name), np.arange(len(self.rows))
        return self.draws.class_table(self.rows, name)

    def factor(self, name: str, member: int | NDArray[np.integer] = 0) -> NDArray[np.float32]:
        """(rows, draws) standard normal values for one of the model's `factors`.

        All rows share them. A family of factors has up to 16 members, drawn independently.
        """
        group = self.rows.get(f"{name}_group", 0).astype(np.int64)
        return self.draws.normal(name, group * DIMENSIONS + member)

    def draws_factor(self, name: str) -> bool:
        """A single draw, as of a single field or an exact figure, takes the tabulated factors."""
        return self.draws.first + self.draws.count > 1 and name not in self.undrawn

    def lognormal(
        self, name: str, member: int | NDArray[np.integer], sigma: Any
    ) -> NDArray[np.float32]:
        """A `factor`'s error, with a mean of 1: (rows, draws), or (1, 1) where there is none."""
        if not (np.any(sigma) and self.draws_factor(name)):
            return np.ones((1, 1), np.float32)
        sigma = np.asarray(sigma, np.float32)
        return np.exp(sigma * (self.factor(name, member) - sigma / 2))


@dataclass(frozen=True)
class Simulated:
    # (rows, draws) kg CH₄ ha⁻¹ over the season.
    flux: NDArray[np.floating]
    # (rows, days from transplanting on), the mean over draws, zero after harvest. Only its shape
    # in time is used. None spreads the season's flux evenly.
    daily: NDArray[np.floating] | None = None
    # (rows, draws) kg ha⁻¹ of each of the model's `other_gases`.
    other_gases: Mapping[str, NDArray[np.floating]] = field(default_factory=dict)
    # Warnings by kind. A worker cannot warn the user, so the run passes on the first of each.
    doubts: Mapping[str, str] = field(default_factory=dict)


class Model(ABC):
    """A model with its settings. Its module has `create(settings: Mapping[str, Any]) -> Model`."""

    name: str
    # The store's variables without which it cannot run.
    needs: tuple[str, ...]
    # The inputs that it reads through `Batch.numbers` or `Batch.classes`, if the store has them.
    inputs: tuple[str, ...]
    # Other inputs that it reads if the store has them. A scenario that changes any other is warned.
    also_reads: tuple[str, ...] = ()
    # Its own uncertain factors, read through `Batch.factor`.
    factors: tuple[str, ...] = ()
    # Those of them that stand for its error in level. A calibration takes their place.
    level_factors: tuple[str, ...] = ()
    # Settings that change only the spread, so that a calibration holds whatever they are.
    spread_settings: tuple[str, ...] = ()
    # Settings that give the figures of paddyflux 0.1.0, and so keep a calibration fitted then.
    first_release_settings: Mapping[str, Any] = MappingProxyType({})
    # Whether it follows a water schedule day by day, rather than by its IPCC class.
    dated_water: bool = False
    has_site_file: bool = False
    # Of "n2o" and "co2", each as the mass of the gas.
    other_gases: tuple[str, ...] = ()
    # Whether its "n2o" is the IPCC's, which the engine adds: see `with_fertiliser_n2o`.
    borrows_n2o: bool = False
    # False where the user takes the IPCC's factors as certain.
    draws_default_factors: bool = True
    # Whether its figure is a product of factors. One draw with every input at its mean then gives
    # that figure in float64, and the other draws give only the spread.
    exact: bool = False
    # With these, `simulate` gives only the responses. The engine multiplies them by the level of
    # the model's general calibration, and draws the error of both.
    responses: Responses | None = None
    # Those responses that are too unsure to divide a measurement by, when it is to give a level.
    doubted_responses: tuple[str, ...] = ()
    # Latitude and longitude of rice that has none, for a level that goes by place.
    place: tuple[float, float] | None = None
    # Where the factors of its `worksheet` are from, if it has one.
    sources: tuple[Source, ...] = ()
    # The IPCC's tier: 1 for default factors, 2 for a country's own, 3 for any other model.
    tier: int = 3
    # For a methods text: its equations and their sources, in sentences.
    method: tuple[str, ...] = ()
    error: ModelError
    # What the user should know was assumed, one sentence each.
    assumptions: tuple[str, ...] = ()

    # What tells it from another of its name and settings, as for a user's function.
    digest: str = ""

    # Sizes that suit its cost: one call of `simulate`, and at most one task.
    block_rows: int = 128
    batch_draws: int = 1024
    chunk_cells: int = 16384
    # About what one draw of one row takes of a core. It decides whether a job needs processes.
    seconds_per_draw: float = 1e-7
    # The rows and draws on which correlations are fitted, for each subset of the drawn inputs.
    fit_rows: int = 256
    fit_draws: int = 128
    # With more drawn inputs than this, only each one alone, and all but each one, are run.
    fit_every_subset_of: int | None = None
    # Each task opens the store, which for a quick model takes longer than its draws.
    fit_tasks: int = 2

    def tried_on(self, rows: Rows) -> "Model":
        """The model with `inputs` cut down to those it reads, if only a trial can show which."""
        return self

    def with_context(self, rows: Rows) -> Rows:
        """Rows with what each must know of its cell's other rows, before they go into blocks.

        A scenario's rows keep the context of the baseline.
        """
        return rows

    def check(self, rows: Rows) -> None:  # noqa: B027
        """Raise InputError for rows that it cannot run. Called before the long work."""

    def doubts(self, rows: Rows) -> Mapping[str, str]:
        """Warnings about rows that passed `check`, by kind, like those of `Simulated`."""
        return {}

    def with_fertiliser_n2o(self) -> Self:
        """The model with the IPCC's direct N₂O as a further gas, for inputs that have nitrogen."""
        model = copy.copy(self)
        model.other_gases, model.borrows_n2o = (*self.other_gases, "n2o"), True
        model.assumptions = (*self.assumptions, nitrous_oxide.ASSUMPTION)
        return model

    def worksheet(self, rows: Rows) -> Worksheet:
        """The factors of a model with `sources`, for rows that are each of one class."""
        raise NotImplementedError

    def response_error(self, batch: Batch, shifts: NDArray[Any]) -> NDArray[Any]:
        """(rows, draws): how far ln flux moves if its `responses` move by (responses, draws)."""
        raise NotImplementedError

    def regional_factor(self, rows: Rows) -> NDArray[np.floating]:
        """What its own defaults make of each row's part of the world, relative to the world's.

        A level by place is measured against the world's defaults, and takes the place of this.
        """
        return np.ones(len(rows))

    def doubt_of_changing(self, inputs: Collection[str]) -> str | None:
        """What to know of its response, for a user whose scenario changes these inputs."""
        return None

    def aggregate_in_words(self, target: str) -> str:
        """Why little is gained where rice of the aggregate class `irrigated` becomes `target`."""
        return (
            "That class is an average over flooded and drained fields, so most of what drainage "
            "gains is in the baseline already."
        )

    def assumptions_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        """Its `assumptions`, and any that only these inputs call for."""
        return self.assumptions

    def inputs_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        """Its `inputs`, and any that it reads only in these."""
        return self.inputs

    def factors_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        """Those of its `factors` that it draws on these inputs."""
        return self.factors

    def factor_group(self, name: str, rows: Rows) -> NDArray[np.integer]:
        """For C: an id that is equal where rows use the same members of a family of factors."""
        return np.zeros(len(rows), np.int32)

    def amendment(self, rows: Rows) -> NDArray[np.floating]:
        """kg ha⁻¹ of dry organic matter that it counts as added, for the UNFCCC's table."""
        return rows.get("organic_matter", 0) + rows.get("residue", 0)

    def daily_series(self, rows: Rows) -> xr.Dataset | None:
        """For single fields: `ch4_kg_ha` by `case`, and its own series by `case` and `day`.

        None if it has no days.
        """
        return None

    def site_rows(self, content: Mapping[str, Any], files: Any, where: str) -> Rows | None:
        """The cases of a site file, a TOML file in a model's own terms. None if it has none."""
        return None

    def reads(self, available: Rows | xr.Dataset) -> set[str]:
        """The inputs that reach it, directly or through the residue, given a store or rows."""
        read = {*self.needs, *self.inputs, *self.also_reads}
        if read & {*TEMPERATURES}:
            read.add("temperature")
        if read & {*RESIDUE_POOLS}:
            read |= {"residue", *DECAY_SOURCES}
        if "residue" in read and "residue" in available:
            read |= {*RESIDUE_SOURCES}
        return read

    @abstractmethod
    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        """A row's result must not depend on the other rows of the batch."""
