"""Equations 5.1 to 5.3, with each factor drawn once for all the strata that use it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core.rows import Rows
from paddyflux.core.settings import validate
from paddyflux.errors import InputError
from paddyflux.models.base import Batch, Model, ModelError, Simulated
from paddyflux.models.ipcc import terms, wording
from paddyflux.models.ipcc.amendments import (
    application_rates,
    is_before_planting,
    mean_dry_mass,
    mean_rates,
)
from paddyflux.models.ipcc.defaults import WORLD, Edition
from paddyflux.models.ipcc.equations import Array, amendment_terms, daily_factor
from paddyflux.models.ipcc.factors import (
    AMENDMENT,
    AMENDMENTS,
    BASELINE,
    FAMILIES,
    PRESEASON,
    WATER,
    FactorBook,
    RowFactors,
)
from paddyflux.models.ipcc.settings import Settings
from paddyflux.models.worksheet import Worksheet

_AMENDING = ("organic_matter", "straw_timing", *AMENDMENTS)


class Ipcc(Model):
    """Every factor is lognormal with its tabulated value as its mean.

    They are independent and only multiplied, so the mean over draws is the tabulated result.
    """

    needs = ("water_pattern",)
    inputs = ("water_pattern", "preseason", "season_days", *_AMENDING)
    also_reads = ("residue", "yield", "straw_returned", "fallow_days")
    level_factors = (BASELINE,)
    spread_settings = ("draw_factors", "default_ranges")
    exact = True

    def __init__(self, edition: Edition, settings: Mapping[str, Any]) -> None:
        self.name = edition.model
        self.settings = validate(settings, Settings, f"The settings of {self.name}")
        self.book = FactorBook(edition, self.settings)
        self.draws_default_factors = self.settings.draw_factors
        self.factors = tuple(FAMILIES) if self.settings.draw_factors else ()
        self.sources = tuple(self.book.sources)
        self.tier = 2 if wording.own_factors(self.book) - {"days"} else 1
        self.method = wording.method(self.book, self.tier)
        self.error = ModelError(0, 0, wording.error_source(self.book))
        self.assumptions = wording.assumptions(self.book)

    def assumptions_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        idle = wording.idle_assumptions(self.book, inputs)
        return tuple(sentence for sentence in self.assumptions if sentence not in idle)

    def check(self, rows: Rows) -> None:
        self.book.layers.require_names(rows)
        classes = rows.ipcc_classes()  # Refuses an unknown regime, and drainages that overlap.
        if "season_days" in rows:
            return
        present = rows["water_pattern"] > 0
        if "water_pattern_becomes" in rows:
            classes = np.take_along_axis(classes, rows["water_pattern_becomes"].astype(int), 1)
        for position in np.flatnonzero(present.any(axis=0)):
            factors = self.book.of(rows, classes[:, position])
            lacking = np.isnan(factors["days"]["value"]) & ~factors.seasonal & present[:, position]
            if lacking.any():
                raise InputError(
                    f"{rows.place(int(lacking.argmax()))}: {self.name} has no default cultivation "
                    "period. Give season_days in the recipe, or days in the model's settings."
                )

    def doubts(self, rows: Rows) -> Mapping[str, str]:
        return terms.doubts(self.book, rows)

    def worksheet(self, rows: Rows) -> Worksheet:
        return terms.worksheet(self.book, rows)

    def regional_factor(self, rows: Rows) -> NDArray[np.floating]:
        regional = self.book.of(rows, rows.main_water_class(), own=False)["baseline"]["value"]
        return regional / self.book.edition.baseline[WORLD].value

    def aggregate_in_words(self, target: str) -> str:
        defaults = self.book.edition.water
        before, after = defaults["irrigated"].value, defaults[target].value
        return (
            f"{super().aggregate_in_words(target)} By default its water factor is {before:g} and "
            f"that of {target} is {after:g}: a change of {after / before - 1:+.0%}, where "
            f"continuously flooded rice would have {after - 1:+.0%}."
        )

    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        rows, draw = batch.rows, _Drawing(batch, self.settings.draw_factors)
        water = draw.kept(
            "classes",
            ["water_pattern"],
            lambda: np.take_along_axis(rows.ipcc_classes(), batch.classes("water_pattern"), axis=1),
        )
        if not self.book.layers.by_water:
            return Simulated(self._flux(draw, water, 0))
        flux = np.zeros(water.shape)
        for each in np.flatnonzero(np.bincount(water.ravel())):
            np.copyto(flux, self._flux(draw, water, int(each)), where=water == each)
        return Simulated(flux)

    def _flux(self, draw: "_Drawing", water: Array, water_class: int) -> Array:
        """With the factors that the settings give to one water class."""
        batch, rows = draw.batch, draw.batch.rows
        factors = self.book.of(rows, np.full(len(rows), water_class))

        def baseline() -> Array:
            soil_cultivar = draw.factor(BASELINE, factors["soil_cultivar"])
            return draw.factor(BASELINE, factors["baseline"]) * soil_cultivar

        def preseason() -> Array:
            slot = factors.preseason_class[:, None]
            if "preseason" in rows:
                slot = terms.preseason_slots(rows)[batch.classes("preseason")]
            return draw.chosen(PRESEASON, factors, slot)

        def days() -> Array:
            if "season_days" in rows:
                given = draw.numbers("season_days")
            else:
                given = draw.factor(BASELINE, factors["days"])
            return np.where(factors.seasonal[:, None], 1, given)

        def term(reads: list[str], work_out: Callable[[], Array]) -> Array:
            return draw.kept((water_class, *reads), reads, work_out)

        per_day = daily_factor(
            term([BASELINE], baseline),
            term([WATER, "water_pattern"], lambda: draw.chosen(WATER, factors, water)),
            term([PRESEASON, "preseason"], preseason),
            term([AMENDMENT, *_AMENDING], lambda: self._amendment_factor(batch, factors, draw)),
        )
        return per_day * term([BASELINE, "season_days"], days)

    def factor_group(self, name: str, rows: Rows) -> NDArray[np.integer]:
        """A row that uses several members of a family is grouped by the one that moves it most."""
        factors = self.book.of(rows, rows.main_water_class())
        if name == BASELINE:
            return factors["baseline"]["member"]
        if name == PRESEASON and "preseason" not in rows:
            return factors.member(name, factors.preseason_class)["member"]
        family = factors.family(name)
        weight = np.zeros(family.shape)
        if name == AMENDMENT:
            _, sigmas = amendment_terms(mean_rates(rows, self.settings), factors)
            for slot, sigma in sigmas.items():
                weight[:, FAMILIES[name].index(slot)] = sigma[:, 0]
        else:
            category = "water_pattern" if name == WATER else "preseason"
            slots = rows.ipcc_classes() if name == WATER else terms.preseason_slots(rows)
            np.add.at(weight, (np.arange(len(rows))[:, None], slots), rows[category])
            weight *= family["value"] * family["sigma"] + 1e-9
        return factors.member(name, weight.argmax(axis=1))["member"]

    def amendment(self, rows: Rows) -> NDArray[np.floating]:
        return mean_dry_mass(rows, self.settings)

    def _amendment_factor(self, batch: Batch, factors: RowFactors, draw: "_Drawing") -> Array:
        rows = batch.rows
        share: Array = np.zeros((1, 1))
        if "straw_timing" in rows:
            share = is_before_planting(rows)[batch.classes("straw_timing")]
        rates = application_rates(rows, self.settings, draw.numbers, share)
        scaling, sigmas = amendment_terms(rates, factors, draw.dtype)
        for slot, sigma in sigmas.items():
            scaling = scaling * draw.noise(AMENDMENT, factors[slot]["member"], sigma)
        return scaling


class _Drawing:
    """Factors and inputs as (rows, draws) arrays, or (rows, 1) where they are certain."""

    def __init__(self, batch: Batch, wanted: bool) -> None:
        self.batch, self.wanted = batch, wanted
        # A single draw is the exact figure. Many give only a spread, and must be quick.
        self.dtype = np.float64 if batch.draws.count == 1 else np.float32

    def kept(self, name: object, reads: list[str], work_out: Callable[[], Array]) -> Array:
        """A term that depends on the draws of `reads` alone.

        Fitting correlations runs the same rows for each subset of the inputs, in which a term
        takes only a few forms. Nothing else names streams, so nothing else is kept.
        """
        batch = self.batch
        if not batch.draws.streams:
            return work_out()
        draws = batch.draws.seed, batch.draws.first, batch.draws.count
        key = name, id(batch.rows), draws, *(batch.draws.streams.get(each) for each in reads)
        if key not in batch.memo:
            # The rows are kept too, so that no others can take their id.
            batch.memo[key] = batch.rows, work_out()
        return batch.memo[key][1]

    def numbers(self, name: str) -> Array:
        rows = self.batch.rows
        if rows.is_drawn(name):
            return self.batch.numbers(name)
        return rows[name][:, None].astype(self.dtype)

    def noise(self, family: str, member: Array, sigma: Array) -> Array:
        return self.batch.lognormal(family, member, sigma if self.wanted else 0)

    def factor(self, family: str, factor: Array) -> Array:
        noise = self.noise(family, factor["member"], factor["sigma"][:, None])
        return factor["value"][:, None].astype(self.dtype) * noise

    def chosen(self, family: str, factors: RowFactors, slot: Array) -> Array:
        """The member of a family that each row and draw has chosen."""
        members = factors.family(family)
        values = np.zeros((len(members), self.batch.draws.count), self.dtype)
        for position in np.flatnonzero(np.bincount(slot.ravel())):
            np.copyto(values, self.factor(family, members[:, position]), where=slot == position)
        return values
