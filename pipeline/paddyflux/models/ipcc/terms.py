"""The factors of rows as a worksheet shows them, and what a user should hear about them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.quantities import CATEGORIES
from paddyflux.core.rows import Rows
from paddyflux.models.ipcc.amendments import mean_rates
from paddyflux.models.ipcc.defaults import Z95
from paddyflux.models.ipcc.equations import amendment_terms
from paddyflux.models.ipcc.factors import (
    FROM_INPUTS,
    PER_SEASON,
    PRESEASON,
    WATER,
    FactorBook,
    RowFactors,
)
from paddyflux.models.worksheet import Term, Worksheet

_SCALINGS = {"water": "water", "preseason": "pre-season", "amendments": "amendment"}


def preseason_slots(rows: Rows) -> NDArray[np.intp]:
    return np.array([CATEGORIES["preseason"].index(name) for name in rows.classes["preseason"]])


def worksheet(book: FactorBook, rows: Rows) -> Worksheet:
    water = rows.main_water_class()
    factors = book.of(rows, water)
    preseason = _preseason(rows, factors)
    defaults = _terms(book, rows, book.of(rows, water, own=False), water, preseason)
    flux = _product(defaults)
    # The ends of a lognormal factor whose logarithm has the terms' deviations.
    ends = np.exp(np.sqrt(sum(np.arcsinh(term.uncertainty) ** 2 for term in defaults.values())))
    default_flux = np.column_stack([flux, flux / ends, flux * ends])
    return Worksheet(_terms(book, rows, factors, water, preseason), preseason, default_flux)


def doubts(book: FactorBook, rows: Rows) -> dict[str, str]:
    """Where defaults scale a country's factor, or stand in for one that its table lacks."""
    if not book.settings.has_own_baseline:
        return {}
    for category in ("water_pattern", "preseason"):
        if category in rows:
            parent, chosen = np.nonzero(rows[category])
            pure = np.eye(rows[category].shape[1])[chosen]
            rows = rows.take(parent).changed({category: pure})
    water = rows.main_water_class()
    factors = book.of(rows, water)
    terms = _terms(book, rows, factors, water, _preseason(rows, factors))
    is_own, emits = book.is_of_kind(factors["baseline"], "own"), _product(terms) > 0
    raised = {}
    if (book.settings.table or book.layers.by_year) and (lacking := emits & ~is_own).any():
        row = int(lacking.argmax())
        raised["default_baseline"] = (
            f"{book.where} give no emission factor for some rice, which takes the IPCC's default: "
            f"first for {rows.place(row)}, in {rows['year'][row]}. Add one if the country has it."
        )
    is_default = np.array([source.kind == "default" for source in book.sources])
    scales = {name: is_default[terms[name].source] & (terms[name].value != 1) for name in _SCALINGS}
    scaled = is_own & emits & np.logical_or.reduce(list(scales.values()))
    if (scaled := scaled & ~book.layers.state_scaling(rows, water)).any():
        row = int(scaled.argmax())
        names = [name for name in scales if scales[name][row]]
        raised["scaled_again"] = _scaled_again(terms, names, row, factors, rows.place(row))
    return raised


def _scaled_again(
    terms: Mapping[str, Term], names: list[str], row: int, factors: RowFactors, place: str
) -> str:
    unit = "kg CH₄/ha" if factors.seasonal[row] else "kg CH₄/ha a day"
    given = terms["baseline"].value[row]
    used = _product(terms)[row] / terms["days"].value[row]
    scalings = [f"the default {_SCALINGS[n]} factor of {terms[n].value[row]:.3g}" for n in names]
    return (
        f"The country's factor is scaled further: in {place}, {given:g} {unit} is multiplied by "
        f"{' and '.join(scalings)}, which gives {used:.4g}. That is right for a factor measured "
        "under continuous flooding, after a short dry fallow and without amendments; say so with "
        "final = false in the model's settings. For a measured factor that takes no further "
        f'scaling, write final = true, or name what it includes: includes = ["{names[-1]}"].'
    )


def _preseason(rows: Rows, factors: RowFactors) -> NDArray[np.intp]:
    if "preseason" not in rows:
        return factors.preseason_class
    return preseason_slots(rows)[rows["preseason"].argmax(axis=1)]


def _product(terms: Mapping[str, Term]) -> Doubles:
    return np.prod([term.value for term in terms.values()], axis=0)


def _terms(
    book: FactorBook,
    rows: Rows,
    factors: RowFactors,
    water: NDArray[np.intp],
    preseason: NDArray[np.intp],
) -> dict[str, Term]:
    return {
        "days": _days(book, rows, factors),
        "baseline": _term(factors["baseline"]),
        "preseason": _term(factors.member(PRESEASON, preseason)),
        "amendments": _amendments(book, rows, factors),
        "other": _term(factors["soil_cultivar"]),
        "water": _term(factors.member(WATER, water)),
    }


def _term(factor: NDArray[np.void]) -> Term:
    return Term(factor["value"], factor["uncertainty"], factor["source"])


def _days(book: FactorBook, rows: Rows, factors: RowFactors) -> Term:
    days = _term(factors["days"])
    if "season_days" in rows:
        given = rows["season_days"].astype(np.float64)
        uncertainty = Z95 * rows.get("season_days_sd", 0) / given
        days = Term(given, uncertainty, np.full(len(rows), book.sources[FROM_INPUTS]))
    return Term(
        np.where(factors.seasonal, 1, days.value),
        np.where(factors.seasonal, 0, days.uncertainty),
        np.where(factors.seasonal, book.sources[PER_SEASON], days.source),
    )


def _amendments(book: FactorBook, rows: Rows, factors: RowFactors) -> Term:
    """SFo, with the errors of its CFOA, its exponent and the rates, to first order."""
    rates = mean_rates(rows, book.settings)
    scaling, sigmas = amendment_terms(rates, factors)
    variance = sum(sigma.astype(np.float64) ** 2 for sigma in sigmas.values())
    for name in (*rates, "organic_matter"):
        if f"{name}_sd" in rows:
            more = rows.changed({name: rows[name] + rows[f"{name}_sd"]})
            moved = amendment_terms(mean_rates(more, book.settings), factors)[0]
            variance = variance + np.log(moved / scaling) ** 2
    source = factors["exponent"]["source"]
    is_applied = ~book.is_of_kind(factors["exponent"], "none")
    for name, rate in rates.items():
        cfoa = factors[f"amendments.{name}"]
        counts = is_applied & book.is_of_kind(cfoa, "own") & (rate[:, 0] > 0)
        source = np.where(counts, cfoa["source"], source)
    return Term(scaling[:, 0], Z95 * np.sqrt(variance)[:, 0], source)
