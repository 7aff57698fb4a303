"""A result's main figures, in Tg CH₄: the JSON that `run` prints."""

from typing import Any

import numpy as np
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.core.rows import labels
from paddyflux.results.evidence import Support, calibration_evidence, far_share
from paddyflux.results.reading import open_result
from paddyflux.results.schema import (
    KG_PER_TG,
    SCOPE_DIMS,
    loaded,
    settings_of,
    values_in_year,
    year_position,
)
from paddyflux.results.statuses import area_statuses, data_caveats, incomplete_years
from paddyflux.results.totals import whole_total, year_label
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration_intervals import relative_variance, total_interval
from paddyflux.uncertainty.terms import with_margins
from paddyflux.uncertainty.trend import cautious_trend, linear_trend


def summary(result: xr.Dataset | PathOrUrl, year: int | None = None) -> dict[str, Any]:
    """The total of one year, with its interval, seasons and regions.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or after selecting years, seasons or regions.
    year : int, optional
        By default the latest.

    Returns
    -------
    dict
        What `paddyflux run --json` prints. `emission_tg`, `sigma_tg` and the 95 % interval
        `ci95_tg` are in Tg CH₄, and calibrated if the run was; `raw_emission_tg` is the model's
        own figure. `joint["ci95_tg"]` is the interval from the draws, model error included.
        `seasons` and `regions` hold the same figures by name. A result of several years also
        has `years` and `trend`.

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> figures = paddyflux.summary(result)
    >>> figures["ci95_tg"][0] < figures["emission_tg"] < figures["ci95_tg"][1]
    True
    """
    result = open_result(result)
    settings, year_index = settings_of(result), year_position(result, year)
    scopes = _Scopes(result)
    seasons, regions = labels(result, "season"), labels(result, "region")
    by_season = scopes.figures(year_index, slice(None), 0)
    by_region = scopes.figures(year_index, 0, slice(1, None))
    content = {
        "model": settings.model,
        "draws": settings.draws,
        "seed": settings.seed,
        "correlation": settings.correlation,
        "model_error": {
            **settings.model_dump(include={"bias", "residual", "distance_km", "decay"}),
            "source": settings.error_source,
        },
        "calibration": _calibration(result, year_index),
        "caveats": data_caveats(result),
        "year": year_label(result, year_index),
        **by_season[0],
        "seasons": dict(zip(seasons, by_season[1:], strict=True)),
        "regions": dict(zip(regions, by_region, strict=True)),
    }
    if result.sizes["year"] > 1:
        years = result["year"].values
        content["years"] = {
            str(years[index]): scopes.figures(index, slice(1), 0)[0] for index in np.argsort(years)
        }
        content["trend"] = trend_of(result)
    return content


def joint_interval(result: xr.Dataset, year_index: int, scope: Any = (0, 0)) -> Doubles:
    """(2, …) kg: the 95 % limits from the draws, with the model's error, of some scopes."""

    def stored(name: str) -> Doubles:
        return values_in_year(result, name, year_index)[scope]

    settings = settings_of(result)
    if settings.calibration is not None:
        return np.array([stored("total_low"), stored("total_high")])
    draws = with_margins(values_in_year(result, "draw_emission", year_index))[scope]
    model_variance = stored("variance_bias") + stored("variance_residual")
    relative = relative_variance(model_variance, stored("total_emission"))
    return np.array(total_interval(draws, relative, settings.seed))


def trend_of(result: xr.Dataset) -> dict[str, Any]:
    """The national total's change per year, in Tg, with its intervals."""
    settings = settings_of(result)
    draws = result["draw_emission" if settings.calibration is None else "draw_factored"]
    series = (
        result["year"].values,
        loaded(result["total_emission"][:, 0, 0]) / KG_PER_TG,
        loaded(draws.sum(("season", "region"), skipna=False)) / KG_PER_TG,
        settings.bias,
        loaded(result["variance_residual"][:, 0, 0]) / KG_PER_TG**2,
    )
    trend = cautious_trend(*series)
    return {
        "change_tg_per_year": trend.slope,
        "sigma_tg_per_year": trend.sigma,
        "ci95_tg_per_year": list(trend.interval),
        "autocorrelation": trend.autocorrelation,
        "ci95_independent_tg_per_year": list(linear_trend(*series, 0).interval),
        "ci95_lasting_tg_per_year": list(linear_trend(*series, 1).interval),
        "incomplete_years": incomplete_years(result),
    }


class _Scopes:
    """A result's totals and draws, read once."""

    def __init__(self, result: xr.Dataset) -> None:
        self.names = [name for name, array in result.data_vars.items() if array.dims == SCOPE_DIMS]
        self.result = result[[*self.names, "draw_emission"]].compute(scheduler="threads")
        self.statuses = [area_statuses(result, index) for index in range(result.sizes["year"])]

    def figures(
        self, year_index: int, season: int | slice, region: int | slice
    ) -> list[dict[str, Any]]:
        """Those of a run of seasons, or of regions."""
        scope = season, region
        stored = {str(name): self.result[name].values[year_index][scope] for name in self.names}
        draws = with_margins(self.result["draw_emission"].values[year_index])[scope]
        columns = stored | {
            "total_raw_emission": stored.get("total_raw_emission", stored["total_emission"]),
            "area_status": self.statuses[year_index][scope],
            "joint_emission": draws.mean(axis=-1),
            "data_limits": np.quantile(draws, [0.025, 0.975], axis=-1).T,
            "joint_limits": joint_interval(self.result, year_index, scope).T,
        }
        rows = zip(*columns.values(), strict=True)
        return [_as_json(dict(zip(columns, row, strict=True))) for row in rows]


def _as_json(figures: dict[str, Any]) -> dict[str, Any]:
    def tg(name: str) -> Any:
        return (figures[name] / KG_PER_TG).tolist()

    parts = ("bias", "residual", "data")
    return {
        "cells": int(figures["total_cells"]),
        "area_ha": float(figures["total_area"]),
        "area_status": figures["area_status"],
        "emission_tg": tg("total_emission"),
        "raw_emission_tg": tg("total_raw_emission"),
        "sigma_tg": tg("total_sigma"),
        "ci95_tg": [tg("total_low"), tg("total_high")],
        "variance_tg2": {part: tg(f"variance_{part}") / KG_PER_TG for part in parts},
        "joint": {
            "emission_tg": tg("joint_emission"),
            "ci95_tg": tg("joint_limits"),
            "sigma_data_tg": tg("joint_sigma"),
            "ci95_data_tg": tg("data_limits"),
        },
        "independent_sigma_data_tg": tg("independent_sigma"),
        "monte_carlo_error_tg": tg("monte_carlo_error"),
    }


def _calibration(result: xr.Dataset, year_index: int) -> dict[str, Any] | None:
    calibration = settings_of(result).calibration
    if calibration is None:
        return None
    shown = {"kind", "factor", "factor_ci95", "class_factors", "sites", "seasons", "held_out"}
    content = calibration.model_dump(mode="json", include=shown) | {
        "corrects_model": calibration.corrects_model,
        "area_share_beyond_reach": far_share(result, year_index),
        "evidence": calibration_evidence(result, year_index),
    }
    if support := Support.of(result, year_index):
        content |= _factor_of_total(result, year_index) | {"nearby": support.nearby()}
    return content


def _factor_of_total(result: xr.Dataset, year_index: int) -> dict[str, Any]:
    """A level by place has no one factor, so this is the calibrated total over the raw one."""
    total = whole_total(result, year_index)
    if not total["raw_emission"]:
        return {}
    factored, plain = (
        values_in_year(result, name, year_index).sum(axis=(0, 1))
        for name in ("draw_factored", "draw_emission")
    )
    factor = total["emission"] / total["raw_emission"]
    errors = factored[plain != 0] / plain[plain != 0]
    return {
        "factor": factor,
        "factor_ci95": (factor * np.quantile(errors, [0.025, 0.975])).tolist(),
    }
