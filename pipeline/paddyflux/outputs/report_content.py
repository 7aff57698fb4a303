"""What the report says. Names stay text in the page, so the browser's fonts draw them."""

import base64
import datetime
import io
import json
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from paddyflux.analyses.submission.choices import Choices, Submission
from paddyflux.analyses.submission.recalculation import recalculation
from paddyflux.analyses.submission.replacements import advice, replacements
from paddyflux.core.notes import Notes
from paddyflux.core.provenance import some_of, year_spans
from paddyflux.core.rows import labels
from paddyflux.outputs.plots import charts, maps
from paddyflux.outputs.submission.wording import tier_1_in_words
from paddyflux.results import totals
from paddyflux.results.changes import scenario_changes
from paddyflux.results.evidence import Support, calibration_evidence
from paddyflux.results.schema import (
    KG_PER_TG,
    assumptions_of,
    drawn_inputs,
    level_error,
    loaded,
    settings_of,
    year_position,
)
from paddyflux.results.statuses import NOT_PUBLISHED, area_statuses
from paddyflux.results.summary import joint_interval, trend_of
from paddyflux.results.wording import Unit, caveats
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.version import __version__

_REGIONS_IN_REPORT = 60
_REGIONS_IN_OVERVIEW = 8
_REGIONS_BY_VARIANCE = 6
_MAP_DPI = 190
_INCOMPLETE = (
    "Some of this year's harvested area was not published. It is missing from the total, which "
    "may therefore be too low; the interval does not allow for that."
)


def essentials(
    result: xr.Dataset, choices: Choices, regions: int = _REGIONS_IN_OVERVIEW
) -> dict[str, Any]:
    year, gwp, year_index = choices.year, choices.gwp, year_position(result, choices.year)
    total = totals.whole_total(result, year_index)
    scenarios, kind = json.loads(result.attrs["scenarios"]), maps.map_kind(result)
    unit = Unit.suiting(total["emission"])
    is_incomplete = NOT_PUBLISHED in area_statuses(result, year_index)[0, 0]
    return {
        "notes": Notes.of(result),
        "settings": settings_of(result),
        "year": totals.year_label(result, year_index),
        "caveats": [*caveats(result), *([_INCOMPLETE] if is_incomplete else [])],
        "calibration": settings_of(result).calibration,
        "total": total,
        "unit": unit,
        "fine": Unit(unit.name, unit.kg, unit.decimals + 1),
        "gwp": gwp,
        "co2e": Unit.suiting(total["emission"] * gwp.ch4),
        "seasons": _records(totals.season_totals(result, year_index).query("area_ha > 0")),
        "regions": _regions(result, year_index, regions),
        "scenarios": _scenarios(result, year_index) if scenarios else None,
        "map_kind": kind,
        "emission_map": _png(maps.emission_map(result, year)) if kind else None,
    }


def everything(submission: Submission) -> dict[str, Any]:
    result, year, year_index = submission.result, submission.choices.year, submission.year_index
    content = essentials(result, submission.choices, _REGIONS_IN_REPORT)
    defaults = replacements(result, year_index)
    variance = _variance(result, year_index)
    has_map = content["map_kind"] is not None
    support = Support.of(result, year_index) if "lat" in result.variables else None
    return content | {
        "flux_map": _png(maps.flux_map(result, year)) if has_map else None,
        "uncertainty_map": (
            _png(maps.uncertainty_map(result, year)) if has_map and variance["data"] else None
        ),
        "has_outlines": "region_outline" in result,
        "variance": variance,
        "level_error": level_error(content["settings"]),
        "joint_interval": joint_interval(result, year_index).tolist(),
        "evidence": calibration_evidence(result, year_index),
        "sites_map": _png(maps.sites_map(result, year)) if has_map and support else None,
        "has_sites_near": support is not None and support.is_near.any(),
        "distribution": _svg(charts.distribution_chart(result, year)),
        "series": _series(result) if result.sizes["year"] > 1 else None,
        "tier_1": submission.tier_1_total(year_index),
        "tier_1_in_words": tier_1_in_words(submission),
        "recalculation": recalculation(submission),
        "replacements": defaults,
        "advice": advice(defaults),
        "drawn": drawn_inputs(result),
        "assumptions": [
            *content["notes"].assumptions,
            *assumptions_of(result),
            *_assumed_of_cases(content["calibration"]),
        ],
        "fingerprint": result.attrs["fingerprint"],
        "run_version": result.attrs["paddyflux_version"],
        "version": __version__,
        "today": datetime.date.today().isoformat(),
    }


def _assumed_of_cases(calibration: Calibration | None) -> list[str]:
    assumed = () if calibration is None else calibration.assumed
    return [f"Of the calibration's measured seasons: {text}" for text in assumed]


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.to_dict("records")


def _regions(result: xr.Dataset, year_index: int, most: int) -> dict[str, Any]:
    table = totals.region_totals(result, year_index)
    with_rice = loaded(result["total_area"][year_index, 1:, 0]) > 0
    table["by_season"] = loaded(result["total_emission"][year_index, 1:, 1:])[with_rice].T.tolist()
    table["region"] = table["region"].map(Notes.of(result).region_title)
    unpublished = table["region"][table["area_ha"].isna()].tolist()
    table = table.query("area_ha > 0").sort_values("emission_kg", ascending=False, kind="stable")
    shown, rest = table[:most], table[most:]
    return {
        "count": len(table),
        "rows": _records(shown),
        "rest": {"count": len(rest), **rest.filter(regex="^area_ha|emission_kg").sum()},
        "unpublished": some_of(unpublished),
        "scale": shown["ci95_high_kg"].max(),
        "unit": Unit.for_parts(shown["emission_kg"].max()),
    }


def _variance(result: xr.Dataset, year_index: int) -> dict[str, Any]:
    model, inputs = totals.variance_parts(result, year_index)
    names = ("variance_data", "joint_sigma", "independent_sigma", "monte_carlo_error")
    data, joint, independent, monte_carlo = (
        float(loaded(result[n][year_index, 0, 0])) for n in names
    )
    titles = list(map(Notes.of(result).region_title, labels(result, "region")))
    by_region = pd.Series(loaded(result["region_variance"][year_index]), titles)
    largest = by_region[by_region != 0].nlargest(_REGIONS_BY_VARIANCE)
    others = int(np.count_nonzero(by_region)) - len(largest)
    rest = [(f"{others:,} other{'s' * (others > 1)}", data - largest.sum())] if others else []
    return {
        **model,
        "data": data,
        "whole": data + sum(model.values()),
        "inputs": list(inputs.items()),
        "regions": [*largest.items(), *rest],
        "joint": joint,
        "independent": independent,
        "monte_carlo": monte_carlo,
    }


def _series(result: xr.Dataset) -> dict[str, Any]:
    trend = trend_of(result)
    slope = trend["change_tg_per_year"] * KG_PER_TG
    low, high = (end * KG_PER_TG for end in trend["ci95_tg_per_year"])
    return {
        "chart": _svg(charts.series_chart(result)),
        "rows": _records(totals.year_totals(result)),
        "slope": slope,
        "low": low,
        "high": high,
        "autocorrelation": trend["autocorrelation"],
        "incomplete_years": year_spans(trend["incomplete_years"]),
        "independent": [end * KG_PER_TG for end in trend["ci95_independent_tg_per_year"]],
        "lasting": [end * KG_PER_TG for end in trend["ci95_lasting_tg_per_year"]],
        "unit": Unit.suiting(max(abs(low), abs(high))),
    }


def _scenarios(result: xr.Dataset, year_index: int) -> dict[str, Any]:
    changes = scenario_changes(result.isel(year=[year_index])).isel(
        year=0, season_scope=0, region_scope=0
    )
    table = changes.to_dataframe().reset_index()

    def reach(name: str) -> tuple[float, float]:
        figures = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return figures.min(initial=0), figures.max(initial=0)

    left, right = reach("change")
    return {
        "rows": _records(table),
        "left": left,
        "width": right - left,
        "unit": Unit.suiting(max(-left, right)),
        "co2e": Unit.suiting(np.abs(reach("change_co2e")).max()),
        "interval": changes.attrs["interval"],
    }


def _png(figure: Figure) -> str:
    return _data_url(figure, "image/png", format="png", dpi=_MAP_DPI)


def _svg(figure: Figure) -> str:
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.hashsalt": "paddyflux"}):
        return _data_url(figure, "image/svg+xml", format="svg", metadata={"Date": None})


def _data_url(figure: Figure, kind: str, **options: Any) -> str:
    """The page has its own headings, so the figure's is dropped."""
    figure.suptitle("").set_visible(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    return f"data:{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
