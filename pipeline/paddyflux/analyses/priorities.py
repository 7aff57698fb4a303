"""Which data to collect next: who owes the variance, and what better data would leave of it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from paddyflux.analyses.priorities_sites import (
    MORE_SITES,
    SEASONS_OF_A_SITE,
    gathered_places,
    level_variance,
    propose_sites,
    variances_by_place,
)
from paddyflux.arrays import Doubles
from paddyflux.core import season_shares
from paddyflux.core.rows import labels
from paddyflux.models.registry import MODELS, create_model
from paddyflux.results import schema
from paddyflux.results.reading import ResultSource, open_result
from paddyflux.results.settings import Settings
from paddyflux.uncertainty.calibration import Reach
from paddyflux.uncertainty.calibration_file import nearest_general
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.data_error import data_error
from paddyflux.uncertainty.gamma import gamma_interval
from paddyflux.uncertainty.level_draws import NOWHERE
from paddyflux.uncertainty.neighbours import pair_sums
from paddyflux.uncertainty.pieces import Pieces
from paddyflux.uncertainty.terms import Terms

LEVELS = ("per_region", "per_cell", "exactly")
# The fields of `Terms` that hold the errors outside the correlation table.
_AREA_ERRORS = {"area": "area_error", season_shares.NAME: "season_error"}
_KG2_PER_TG2 = schema.KG_PER_TG**2
_SHARE, _TG = {"units": "1"}, {"units": "Tg"}


@dataclass(frozen=True, eq=False)
class _Total:
    """The nation's total in one year, in Tg and Tg², with the rows behind it."""

    result: xr.Dataset
    year_index: int
    settings: Settings
    rows: Pieces
    correlation: Correlation
    emission: float
    bias: float
    residual: float
    data: float
    interval: tuple[float, float]

    @property
    def variance(self) -> float:
        return self.bias + self.residual + self.data

    def interval_with(self, variance: Doubles) -> tuple[Doubles, Doubles]:
        """The interval at another variance. One from the draws keeps its shape on a log scale."""
        if self.settings.calibration is None or self.interval[0] <= 0 or not self.variance:
            return gamma_interval(np.full(variance.shape, self.emission), np.sqrt(variance))
        square = self.emission**2
        power = np.sqrt(np.log1p(variance / square) / np.log1p(self.variance / square))
        low, high = (self.emission * (limit / self.emission) ** power for limit in self.interval)
        return low, high


def priorities(result: ResultSource, *, year: int | None = None) -> xr.Dataset:
    """What would narrow the total most: better input data, or more measurement sites.

    Parameters
    ----------
    result
        What `run` or `compare` returned, or its path.
    year
        By default the latest.

    Returns
    -------
    xarray.Dataset
        `source_share` and `region_share` of the total's variance; each adds up to 1.

        `sigma_tg`, `low_tg` and `high_tg`, in Tg CH₄, are what the total would have if an `input`
        were `known` per region, per cell or exactly. Known per region or cell, it is as uncertain
        in each place as it is, but places do not share the error.

        `sites_sigma_tg`, `sites_low_tg` and `sites_high_tg` are what it would have if calibrated
        with `more_sites`. `site_region`, `site_water_class`, `site_lat` and `site_lon` propose each
        `new_site`, the most useful first. The attribute `sites_assumed` says what that rests on.

    Examples
    --------
    >>> inputs = paddyflux.prepare(paddyflux.init("mine")[0])
    >>> advice = paddyflux.priorities(paddyflux.run(inputs, draws=128))
    >>> advice["more_sites"].values.tolist()
    [0, 5, 10, 20]
    """
    total = _total(open_result(result), year)
    return xr.Dataset(
        _shares(total) | _with_better_data(total) | _with_more_sites(total),
        attrs={
            "emission_tg": total.emission,
            "sigma_tg": total.variance**0.5,
            "ci95_tg": list(total.interval),
            "sites_assumed": _sites_assumed(total.settings),
        },
    )


def _total(result: xr.Dataset, year: int | None) -> _Total:
    year_index = schema.year_position(result, year)
    whole = schema.national_figures(result, year_index).isel(season_scope=0)
    return _Total(
        result=result,
        year_index=year_index,
        settings=schema.settings_of(result),
        rows=schema.pieces_of(result, year_index),
        correlation=schema.correlation_of(result),
        emission=float(whole["total_emission"]),
        bias=float(whole["variance_bias"]),
        residual=float(whole["variance_residual"]),
        data=float(whole["variance_data"]),
        interval=(float(whole["total_low"]), float(whole["total_high"])),
    )


def _shares(total: _Total) -> dict[str, Any]:
    result, settings = total.result, total.settings
    of_inputs = schema.values_in_year(result, "source_variance", total.year_index) / _KG2_PER_TG2
    sources = [*labels(result, "source"), "model_bias", "model_residual"]
    by_source = np.array([*of_inputs, total.bias, total.residual])

    emission = schema.values_in_year(result, "total_emission", total.year_index)[0]
    pairs = pair_sums(total.rows, settings.distance_km, settings.decay).by_region
    of_data = schema.values_in_year(result, "region_variance", total.year_index)
    by_region = (settings.residual**2 * pairs + of_data) / _KG2_PER_TG2
    by_region += total.bias * emission[1:] / (emission[0] or np.nan)
    whole = total.variance or np.nan
    return {
        "source": ("source", sources),
        "source_share": ("source", by_source / whole, _SHARE),
        "region": ("region", list(labels(result, "region"))),
        "region_share": ("region", by_region / whole, _SHARE),
    }


def _with_better_data(total: _Total) -> dict[str, Any]:
    inputs = schema.drawn_inputs(total.result)
    left = [[_data_variance(total, name, level) for level in LEVELS] for name in inputs]
    variance = total.bias + total.residual + np.reshape(left, (-1, len(LEVELS)))
    low, high = total.interval_with(variance)
    dims = ("input", "known")
    return {
        "input": ("input", inputs),
        "known": ("known", list(LEVELS)),
        "sigma_tg": (dims, np.sqrt(variance), _TG),
        "low_tg": (dims, low, _TG),
        "high_tg": (dims, high, _TG),
    }


def _data_variance(total: _Total, name: str, level: str) -> float:
    """The nation's Ud with one input known better, in Tg²."""
    if level == "exactly" and name not in _AREA_ERRORS:
        return _data_variance_without(total, (name,))
    rows = total.rows.changed(partial(_known_better, name, level))
    return data_error(rows, total.correlation).variance[0, 0] / _KG2_PER_TG2


def _known_better(name: str, level: str, terms: Terms) -> Terms:
    # A stored group is a number of 32 bits, so this numbers the pairs alike in every piece.
    unit = (terms.region if level == "per_region" else terms.cell).astype(np.int64) << 32
    if name not in _AREA_ERRORS:
        return replace(terms, groups={**terms.groups, name: unit + terms.groups[name]})
    error, groups = getattr(terms, _AREA_ERRORS[name])
    better: Any = None if level == "exactly" else (error, unit + groups)
    return replace(terms, **{_AREA_ERRORS[name]: better})


def _data_variance_without(total: _Total, exact: tuple[str, ...]) -> float:
    """The terms of these inputs go, rather than become errors of single rows."""
    correlation = total.correlation
    others = correlation.restricted([name for name in correlation.inputs if name not in exact])
    squares = total.rows.sums(lambda terms: {"squares": terms.sigma @ terms.sigma})["squares"]
    removed = (correlation.values[-1] - others.values[-1]) * squares
    return max(data_error(total.rows, others).variance[0, 0] - removed, 0) / _KG2_PER_TG2


def _with_more_sites(total: _Total) -> dict[str, Any]:
    calibration, general = total.settings.calibration, nearest_general(total.settings.model)
    places = gathered_places(total.rows, calibration)
    reach = calibration.reach if calibration else Reach()
    sites = propose_sites(total.result, total.year_index, places, reach)
    far_shares = [float(places.far_share.sum())]
    far_shares += [site.far_share_left for site in sites]
    in_force = calibration or general
    if in_force.level is None:
        level = np.array([level_variance(in_force, n, far_shares[n]) for n in MORE_SITES])
    else:
        stand_in = next(iter(total.settings.level_knots), NOWHERE)
        level = variances_by_place(in_force.level, places, sites, stand_in)
    if calibration is None:
        variance = level * total.emission**2 + _variance_left_by_a_first_calibration(total)
    else:
        variance = total.bias * level / (level[0] or 1) + total.residual + total.data
    low, high = total.interval_with(variance)
    return {
        "more_sites": ("more_sites", list(MORE_SITES)),
        "sites_sigma_tg": ("more_sites", np.sqrt(variance), _TG),
        "sites_low_tg": ("more_sites", low, _TG),
        "sites_high_tg": ("more_sites", high, _TG),
        "sites_far_share": ("more_sites", [far_shares[n] for n in MORE_SITES], _SHARE),
        "new_site": ("new_site", np.arange(1, len(sites) + 1)),
        "site_region": ("new_site", [site.region for site in sites]),
        "site_water_class": ("new_site", [site.water_class for site in sites]),
        "site_lat": ("new_site", [site.lat for site in sites], {"units": "degrees_north"}),
        "site_lon": ("new_site", [site.lon for site in sites], {"units": "degrees_east"}),
    }


def _variance_left_by_a_first_calibration(total: _Total) -> float:
    """Uv with the general calibration's residuals, and Ud without the factors that it replaces."""
    settings = total.settings
    residuals = nearest_general(settings.model).residuals
    pairs = pair_sums(total.rows, residuals.distance_km, residuals.decay).by_scope[0, 0]
    replaced = create_model(settings.model).level_factors if settings.model in MODELS else ()
    data = _data_variance_without(total, replaced)
    return residuals.between_sites**2 * pairs / _KG2_PER_TG2 + data


def _sites_assumed(settings: Settings) -> list[str]:
    lines = [
        "New measurements would also move the total, and only its spread can be foretold. A new "
        f"site is taken to speak for the rice within {Reach().far_km:g} km."
    ]
    in_force = settings.calibration or nearest_general(settings.model)
    if in_force.level is None and in_force.kind == "measured":
        return [*lines, "A new site is taken to tell as much as the average present one."]
    lines.append(
        f"New sites are taken to have {SEASONS_OF_A_SITE} seasons each, and to scatter as those of "
        f"the general calibration of {in_force.model} do."
    )
    if in_force.level is not None and in_force.level.responses is None:
        lines.append(
            "They are taken to join the public sites. `calibrate` does that for empirical; for "
            f"{settings.model} it uses your own alone, which leaves a wider interval."
        )
    if settings.calibration is None:
        lines.append(
            "This run takes the model's error on trust. The figures for 0 more sites have that of "
            "the general calibration instead, which is what holds without local measurements."
        )
    return lines
