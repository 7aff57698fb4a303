"""The application rates ROA of equation 5.3: t ha⁻¹, dry for straw and fresh for the rest."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.core.names import key
from paddyflux.core.rows import Rows
from paddyflux.models.ipcc.factors import AMENDMENTS
from paddyflux.models.ipcc.settings import Settings
from paddyflux.models.organic_matter import SHORTLY_BEFORE_DAYS, crop_residue

KG_PER_T = 1000
STRAW = ("straw_short", "straw_long")


def application_rates(
    rows: Rows,
    settings: Settings,
    numbers: Callable[[str], NDArray[Any]],
    before_planting: NDArray[Any],
) -> dict[str, NDArray[Any]]:
    """By type, as (rows, draws) or (rows, 1) arrays like those that `numbers` gives.

    Straw and farmyard manure that the inputs do not give by type come from their residue and dry
    manure. `before_planting` is the share of that straw which is kept until just before planting.
    """
    rates = {name: numbers(name) for name in AMENDMENTS if name in rows}
    if "farmyard_manure" not in rates and "organic_matter" in rows:
        rates["farmyard_manure"] = numbers("organic_matter") / (
            KG_PER_T * settings.manure_dry_share
        )
    if not rates.keys() & STRAW:
        straw = returned_straw(rows, settings)[:, None] / KG_PER_T
        short = np.maximum(_follows_closely(rows)[:, None], before_planting).astype(np.float64)
        rates |= {"straw_short": straw * short, "straw_long": straw * (1 - short)}
    return rates


def mean_rates(rows: Rows, settings: Settings) -> dict[str, NDArray[Any]]:
    """`application_rates` with every input at its mean, as (rows, 1) arrays."""
    share = np.zeros((1, 1))
    if "straw_timing" in rows:
        share = rows["straw_timing"] @ is_before_planting(rows)[:, None]
    return application_rates(rows, settings, lambda name: rows[name][:, None], share)


def dry_masses(rates: Mapping[str, NDArray[Any]], settings: Settings) -> dict[str, NDArray[Any]]:
    """kg dry matter ha⁻¹ by type, from the application rates."""
    return {
        name: KG_PER_T * rate * (1 if name in STRAW else settings.manure_dry_share)
        for name, rate in rates.items()
    }


def mean_dry_mass(rows: Rows, settings: Settings) -> NDArray[np.floating]:
    """kg dry matter ha⁻¹ of each row's amendments together."""
    return np.sum([*dry_masses(mean_rates(rows, settings), settings).values()], axis=0)[:, 0]


def is_before_planting(rows: Rows) -> NDArray[np.bool_]:
    return np.array(rows.classes["straw_timing"]) == "before_planting"


def returned_straw(rows: Rows, settings: Settings) -> NDArray[Any]:
    """kg dry matter ha⁻¹. Roots are no amendment, since the fields behind EFc had them too."""
    if "yield" not in rows:
        return rows.get("residue", 0)
    rule = rows.notes.organic_matter_rule
    roots, straw = crop_residue(rows["yield"], rows.get("straw_returned", 0), rule)
    stubble = crop_residue(rows["yield"], np.zeros(len(rows)), rule)[1]
    counted = straw if settings.count_stubble else straw - stubble
    if "residue" not in rows:
        return counted
    return rows["residue"] * counted / np.maximum(roots + straw, 1e-9)


def _follows_closely(rows: Rows) -> NDArray[np.bool_]:
    """Late rice, and any other that is planted under 30 days after the last rice harvest."""
    is_late = np.array([key(season) == "late" for season in rows.seasons])[rows["season_index"]]
    return is_late | (rows.get("fallow_days", np.inf) < SHORTLY_BEFORE_DAYS)
