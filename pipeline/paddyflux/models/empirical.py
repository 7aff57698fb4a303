"""The model `empirical`: flux = level(place) × water × organic matter × the season's length.

This module holds the responses, which are relative to a continuously flooded season of 110 days
without amendments. Each is a coefficient β of ln flux = ln level + Σ β x. The level, in kg CH₄/ha,
is learned by place in `uncertainty/level.py`, and the engine multiplies by it.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.rows import Rows, distinct_rows
from paddyflux.core.settings import Section, validate
from paddyflux.core.water import IPCC_CLASSES, MEMBERS, UPLAND
from paddyflux.models.base import Batch, Model, ModelError, Responses, Simulated
from paddyflux.models.ipcc.amendments import (
    KG_PER_T,
    STRAW,
    application_rates,
    dry_masses,
    mean_dry_mass,
    mean_rates,
)
from paddyflux.models.ipcc.defaults import REFINEMENT_2019, Default, log_sigma
from paddyflux.models.ipcc.factors import AMENDMENTS
from paddyflux.models.ipcc.settings import Settings as IpccSettings
from paddyflux.models.organic_matter import RESIDUE_SOURCES, crop_residue

FIT_FILE = Path(__file__).parent / "data" / "empirical.json"
REFERENCE_DAYS = 110
# Nitrogen in the dry matter, as in the compilations that the responses were fitted to.
STRAW_NITROGEN, MANURE_NITROGEN = 0.006, 0.015
_NITROGEN_SCALE_KG_HA = 10
# Assumed: halfway between no effect and an emission in proportion to the days, either of which
# lies at the edge of its 95 % interval.
LENGTH_POWER, _LENGTH_POWER_SIGMA = 0.5, 0.25

FITTED = ("single_drainage", "multiple_drainage", "rainfed", "organic_matter")
_KINDS_OF_RAINFED = MEMBERS["rainfed"]
_PRESEASONS = ("short_dry", "long_dry", "flooded", "year_dry")
RESPONSES = (*FITTED, "season_days", "irrigated", *_KINDS_OF_RAINFED, *_PRESEASONS)
_ORGANIC_MATTER, _SEASON_DAYS = RESPONSES.index("organic_matter"), RESPONSES.index("season_days")
_AMOUNTS = ("organic_matter", *AMENDMENTS, *RESIDUE_SOURCES)
_RATES = IpccSettings()


class Fit(Section):
    """What examples/validation/general.py fitted to the public seasons."""

    format: int = 1
    credit: str = ""
    values: dict[str, float]
    """β of each of FITTED, and of irrigated rice whose drainage is not known."""
    covariance: tuple[tuple[float, ...], ...]
    """Of FITTED, from resampling sites."""
    studies: dict[str, int]
    """The studies that hold a contrast for each of FITTED."""


def organic_term(nitrogen_kg_ha: NDArray[Any]) -> NDArray[Any]:
    """x of the response (1 + N/10)^β, where N is that of the added straw and manure."""
    return np.log1p(nitrogen_kg_ha / _NITROGEN_SCALE_KG_HA)


def length_term(days: NDArray[Any]) -> NDArray[Any]:
    """x of the response (days ÷ 110)^β."""
    return np.log(days / REFERENCE_DAYS)


def class_terms(names: Collection[str]) -> Doubles:
    """(classes, RESPONSES): 1 for each response that applies to a class of water or pre-season."""
    applying = [{name, "rainfed"} if name in _KINDS_OF_RAINFED else {name} for name in names]
    return np.array([[each in of_class for each in RESPONSES] for of_class in applying], float)


def responses_of(fit: Fit) -> Responses:
    """The fitted responses, and the IPCC's 2019 ratios where the measurements say too little.

    Those are relative to the IPCC's aggregate class, so that an unknown class stays at the fit.
    """
    water, preseason = REFINEMENT_2019.water, REFINEMENT_2019.preseason
    irrigated = water["irrigated"]

    def borrowed(factor: Default, aggregate: Default) -> tuple[float, float]:
        return np.log(factor.value / aggregate.value), log_sigma(factor.low, factor.high)

    others = {
        "season_days": (LENGTH_POWER, _LENGTH_POWER_SIGMA),
        "irrigated": (fit.values["irrigated"], log_sigma(irrigated.low, irrigated.high)),
        **{name: borrowed(water[name], water["rainfed"]) for name in _KINDS_OF_RAINFED},
        **{name: borrowed(preseason[name], preseason["aggregate"]) for name in _PRESEASONS},
    }
    covariance = np.diag([*np.zeros(len(FITTED)), *(sigma**2 for _, sigma in others.values())])
    covariance[: len(FITTED), : len(FITTED)] = fit.covariance
    values = {name: fit.values[name] for name in FITTED}
    values |= {name: value for name, (value, _) in others.items()}
    # Rounded, so that they are the same on every processor as those that a calibration holds.
    rounded = {name: round(float(value), 6) for name, value in values.items()}
    return Responses(values=rounded, covariance=covariance.round(8).tolist())


class Settings(Section):
    """It has none but `lat` and `lon`, which every model takes."""


class Empirical(Model):
    name = "empirical"
    needs = ("water_pattern",)
    inputs = ("water_pattern", "preseason", "season_days", *_AMOUNTS)
    also_reads = ("residue",)
    exact = True
    doubted_responses = ("deep_water",)
    error = ModelError(0, 0, "its level's error, which a run draws")
    responses: Responses

    def __init__(self, fit: Fit) -> None:
        self.responses = responses_of(fit)
        self._betas = np.array([*self.responses.values.values()])
        ratio = dict(zip(RESPONSES, np.exp(self._betas), strict=True))
        self.method = (
            "The emission of a season is a level, which is learned by place from published field "
            "measurements, times responses to water, organic matter and the season's length. The "
            "responses were fitted to contrasts within experiments. Against continuous flooding, "
            f"single drainage emits {ratio['single_drainage']:.2f} times as much, multiple "
            f"drainage {ratio['multiple_drainage']:.2f} and rainfed rice {ratio['rainfed']:.2f}; "
            "upland rice emits nothing. Straw and manure with N kg of nitrogen per ha multiply it "
            f"by (1 + N/10)^{fit.values['organic_matter']:.2f}.",
        )
        self.assumptions = (
            f"Emissions are assumed to grow with the season's length to the power {LENGTH_POWER}.",
            "Regular rainfed, drought-prone and deep-water rice, and the water before the season, "
            "are assumed to differ as the IPCC's 2019 factors do.",
            f"Organic matter counts by its nitrogen: {100 * STRAW_NITROGEN:g} % of the dry straw "
            f"that is added, and {100 * MANURE_NITROGEN:g} % of dry manure. Roots and stubble are "
            "in the level.",
            self._straw_in_words(),
        )

    def assumptions_on(self, inputs: xr.Dataset) -> tuple[str, ...]:
        if "season_days" in inputs:
            return self.assumptions
        unknown = f"The inputs have no season_days, so every season lasts {REFERENCE_DAYS} days."
        return (*self.assumptions, unknown)

    def check(self, rows: Rows) -> None:
        rows.ipcc_classes()  # Refuses an unknown regime, and drainages that overlap.

    def doubt_of_changing(self, inputs: Collection[str]) -> str | None:
        changes_straw = {*inputs} & {"straw_returned", "straw_timing", "residue", *STRAW}
        return self._straw_in_words() if changes_straw else None

    def amendment(self, rows: Rows) -> NDArray[np.floating]:
        return mean_dry_mass(rows, _RATES)

    def simulate(self, batch: Batch, daily: bool = False) -> Simulated:
        # A single draw is the exact figure. Many give only a spread, and must be quick.
        betas: NDArray[Any] = self._betas.astype(float if batch.draws.count == 1 else np.float32)
        by_water = np.exp(class_terms(IPCC_CLASSES) @ betas).astype(betas.dtype)
        by_water[UPLAND] = 0
        flux = by_water[_water_classes(batch)] * _amendment_response(batch, betas[_ORGANIC_MATTER])
        rows = batch.rows
        if "season_days" in rows:
            flux = flux * np.exp(betas[_SEASON_DAYS] * length_term(_numbers(batch, "season_days")))
        if "preseason" in rows:
            by_preseason = np.exp(class_terms(rows.classes["preseason"]) @ betas)
            flux = flux * by_preseason.astype(betas.dtype)[batch.classes("preseason")]
        return Simulated(np.broadcast_to(flux, (len(rows), batch.draws.count)))

    def response_error(self, batch: Batch, shifts: NDArray[Any]) -> NDArray[Any]:
        """Amounts count at their means, since their own error times a shift is negligible."""
        rows = batch.rows
        terms = np.zeros((len(rows), len(RESPONSES)), shifts.dtype)
        terms[:, _ORGANIC_MATTER] = organic_term(_nitrogen(mean_rates(rows, _RATES)))[:, 0]
        terms[:, _SEASON_DAYS] = length_term(rows.get("season_days", REFERENCE_DAYS))
        classes: list[tuple[Collection[str], NDArray[np.int8]]] = [
            (IPCC_CLASSES, _water_classes(batch))
        ]
        if "preseason" in rows:
            classes.append((rows.classes["preseason"], batch.classes("preseason")))
        by_draw = []
        for names, chosen in classes:
            if chosen.shape[1] == 1:
                terms += class_terms(names)[chosen[:, 0]]
            else:
                by_draw.append(np.take_along_axis(class_terms(names) @ shifts, chosen, axis=0))
        return sum(by_draw, terms @ shifts)

    def _straw_in_words(self) -> str:
        six_tonnes = organic_term(np.array(6 * KG_PER_T * STRAW_NITROGEN))
        ratio = np.exp(self._betas[_ORGANIC_MATTER] * six_tonnes)
        return (
            "The measurements behind the response to straw mix its kinds and timings, so timing "
            f"has no effect: 6 t/ha multiply the emission by {ratio:.1f}, where the IPCC has 3.2 "
            "for fresh straw and 1.6 for old. A change of fresh straw is probably understated."
        )


def _water_classes(batch: Batch) -> NDArray[np.int8]:
    """(rows, draws) positions in IPCC_CLASSES, or (rows, 1) where no draw differs."""
    if not batch.rows.is_drawn("water_pattern"):
        batch = replace(batch, draws=replace(batch.draws, count=1))
    return np.take_along_axis(batch.rows.ipcc_classes(), batch.classes("water_pattern"), axis=1)


def _numbers(batch: Batch, name: str) -> NDArray[Any]:
    """`Batch.compact_numbers`, but the exact figure keeps its double precision."""
    is_exact = batch.draws.count == 1 and not batch.rows.is_drawn(name)
    return batch.rows[name][:, None].astype(float) if is_exact else batch.compact_numbers(name)


def _amendment_response(batch: Batch, power: float) -> NDArray[Any]:
    """(rows, draws) or (rows, 1), worked out once for all the rows that have the same amounts."""
    rows = batch.rows
    names = [f"{name}{part}" for name in (*_AMOUNTS, "residue") for part in ("", "_sd", "_group")]
    columns = [rows[name] for name in names if name in rows]
    distinct, of_row = distinct_rows(*columns or [np.zeros(len(rows))])
    fields = replace(batch, rows=rows.take(distinct))
    rates = application_rates(fields.rows, _RATES, lambda n: _numbers(fields, n), np.zeros((1, 1)))
    if not any(name in rows for name in STRAW):
        ratio = _straw_ratio(fields)
        rates |= {name: rates[name] * ratio for name in STRAW}
    term = organic_term(_nitrogen(rates))
    return np.exp(power * term.astype(np.result_type(power)))[of_row]


def _straw_ratio(batch: Batch) -> NDArray[Any] | float:
    """Each draw's returned straw over that at the means of yield and of the share returned."""
    rows = batch.rows
    if not all(name in rows for name in RESIDUE_SOURCES):
        return 1.0

    def returned(grain: NDArray[Any], share: NDArray[Any]) -> NDArray[Any]:
        rule = rows.notes.organic_matter_rule
        return share * crop_residue(grain, np.ones(1), rule)[1]

    at_means = returned(*(rows[name][:, None] for name in RESIDUE_SOURCES))
    drawn = returned(*(_numbers(batch, name) for name in RESIDUE_SOURCES))
    return drawn / np.where(at_means > 0, at_means, np.inf)


def _nitrogen(rates: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    """kg/ha in all the amendments."""
    nitrogen = np.zeros((1, 1))
    for name, mass in dry_masses(rates, _RATES).items():
        nitrogen = nitrogen + mass * (STRAW_NITROGEN if name in STRAW else MANURE_NITROGEN)
    return nitrogen


@cache
def _shipped() -> Fit:
    return Fit.model_validate_json(FIT_FILE.read_text(encoding="utf-8"))


def create(settings: Mapping[str, Any]) -> Empirical:
    validate(settings, Settings, "The settings of empirical")
    return Empirical(_shipped())
