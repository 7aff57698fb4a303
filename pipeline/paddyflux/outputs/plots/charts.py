"""Charts of a result's totals."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy import stats

from paddyflux.core.notes import Notes
from paddyflux.core.rows import labels
from paddyflux.errors import InputError
from paddyflux.outputs.plots.style import (
    ACCENT,
    CONTRAST,
    INK,
    MUTED,
    PALE,
    RULE,
    label_rows,
    new_chart,
)
from paddyflux.results.changes import scenario_changes
from paddyflux.results.reading import open_result
from paddyflux.results.schema import loaded, settings_of, year_position
from paddyflux.results.totals import region_totals, variance_parts, whole_total
from paddyflux.results.wording import Unit, input_label
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration_intervals import total_samples
from paddyflux.uncertainty.gamma import gamma_parameters

_MOST_REGIONS = 31
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": 9,
    "labelcolor": INK,
    "loc": "outside lower center",
}


def region_chart(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """The regions that emit most, with their 95 % intervals.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.region_chart(result).savefig("chart.png")
    """
    result = open_result(result)
    regions = region_totals(result, year_position(result, year)).query("area_ha > 0")
    shown = regions.nlargest(_MOST_REGIONS, "emission_kg")
    cut = f": the largest {len(shown)} of {len(regions):,}" if len(shown) < len(regions) else ""
    figure, axes = new_chart(f"Emission by region{cut}", 1.2 + 0.23 * len(shown))
    unit, rows = Unit.suiting(shown["emission_kg"].max()), np.arange(len(shown))
    axes.barh(rows, shown["emission_kg"] / unit.kg, 0.66, color=PALE)
    axes.hlines(rows, shown["ci95_low_kg"] / unit.kg, shown["ci95_high_kg"] / unit.kg, ACCENT)
    notes, labels = Notes.of(result), shown["region"]
    stand_ins = [notes.second_labels.get(label, f"region {k + 1}") for k, label in labels.items()]
    label_rows(axes, [notes.region_title(label) for label in labels], stand_ins)
    axes.set_xlabel(f"{unit.name} CH₄, with the 95 % interval", color=INK)
    return figure


def variance_chart(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """Shares of the total's variance: the model's bias and residuals, and each input.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.variance_chart(result).savefig("chart.png")
    """
    result = open_result(result)
    model, inputs = variance_parts(result, year_position(result, year))
    level = settings_of(result).name_of_level_error
    names = [level, "Model residual", *map(input_label, inputs)]
    variances = np.array([*model.values(), *inputs.values()])
    figure, axes = new_chart("Where the uncertainty comes from", 1.2 + 0.3 * len(names))
    colours = [CONTRAST] * len(model) + [ACCENT] * len(inputs)
    axes.barh(range(len(names)), variances / (variances.sum() or 1), 0.62, color=colours)
    label_rows(axes, names, [f"input {k + 1}" for k in range(len(names))])
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("share of the total's variance", color=INK)
    return figure


def distribution_chart(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """The distribution of the total, over that of the joint draws, which hold only data error.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> result = paddyflux.run(paddyflux.prepare("example/recipe.toml"), draws=128)
    >>> paddyflux.figures.distribution_chart(result).savefig("chart.png")
    """
    result = open_result(result)
    year_index = year_position(result, year)
    total = whole_total(result, year_index)
    unit = Unit.suiting(total["emission"])
    mean, sigma, low, high = (
        total[name] / unit.kg for name in ("emission", "sigma", "low", "high")
    )
    figure, axes = new_chart("Distribution of the total")
    if mean > 0 and settings_of(result).calibration is not None:
        _draw_calibrated(axes, result, year_index, unit)
    elif mean > 0 and sigma > 1e-6 * mean:
        shape, scale = gamma_parameters(mean, sigma)
        gamma = stats.gamma(shape, scale=scale)
        x = np.linspace(max(gamma.ppf(0.0005), mean / 50), gamma.ppf(0.999), 300)
        axes.plot(x, gamma.pdf(x), color=ACCENT, label="model and data error")
        inside = np.linspace(max(low, x[0]), high, 200)
        axes.fill_between(inside, gamma.pdf(inside), color=PALE, lw=0, label="95 % interval")
    draws = loaded(result["draw_emission"][year_index].sum(("season", "region"))) / unit.kg
    if draws.std() > 1e-6 * mean:
        bins = int(np.clip(np.sqrt(draws.size), 5, 30))
        label = f"{draws.size:,} draws: data error alone"
        axes.hist(draws, bins, density=True, histtype="step", color=CONTRAST, label=label)
    axes.axvline(mean, color=INK, linewidth=0.9, linestyle=(0, (4, 2)), label="estimate")
    axes.set(yticks=[], ylim=(0, None))
    axes.set_xlabel(f"{unit.name} CH₄", color=INK)
    figure.legend(ncols=2, **_LEGEND)
    return figure


def _draw_calibrated(axes: Axes, result: xr.Dataset, year_index: int, unit: Unit) -> None:
    """A calibrated interval comes from the draws, so it has no gamma curve."""
    total = whole_total(result, year_index)
    residual = variance_parts(result, year_index)[0]["residual"] / total["emission"] ** 2
    factored = loaded(result["draw_factored"][year_index]).sum(axis=(0, 1))
    samples = total_samples(factored, residual, settings_of(result).seed)
    if np.ptp(samples) > 1e-6 * total["emission"]:
        density = stats.gaussian_kde(samples / unit.kg)
        least, most = np.quantile(samples, [0.0002, 0.995]) / unit.kg
        x = np.linspace(least, most, 200)
        axes.plot(x, density(x), color=ACCENT, label="model and data error")
        inside = np.linspace(total["low"], total["high"], 200) / unit.kg
        axes.fill_between(inside, density(inside), color=PALE, lw=0, label="95 % interval")
    if settings_of(result).is_corrected:
        raw = total["raw_emission"] / unit.kg
        axes.axvline(raw, color=MUTED, linewidth=0.9, linestyle=":", label="raw estimate")


def series_chart(result: xr.Dataset | PathOrUrl) -> Figure:
    """Each year's total with its 95 % interval, and the least-squares trend.

    Parameters
    ----------
    result : Dataset, path or URL
        From `run` or `compare`, whole or a selection of it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> inputs = paddyflux.prepare("example/recipe.toml")
    >>> two_years = inputs.isel(year=[0, 0]).assign_coords(year=[2020, 2021])
    >>> result = paddyflux.run(two_years, draws=128)
    >>> paddyflux.figures.series_chart(result).savefig("chart.png")
    """
    result = open_result(result)
    if result.sizes["year"] < 2:
        raise InputError("This result has one year, so no series. Give the recipe several years.")
    whole = result.isel(season_scope=0, region_scope=0, year=np.argsort(result["year"].values))
    years = whole["year"].values
    total, low, high = (loaded(whole[f"total_{name}"]) for name in ("emission", "low", "high"))
    unit = Unit.suiting(total.max())
    figure, axes = new_chart("Emission by year")
    axes.fill_between(years, low / unit.kg, high / unit.kg, color=PALE, lw=0, label="95 % interval")
    axes.plot(years, total / unit.kg, "o-", color=ACCENT, markersize=4, label="estimate")
    trend = np.polynomial.Polynomial.fit(years, total / unit.kg, 1)
    axes.plot(years, trend(years), color=CONTRAST, linewidth=1, linestyle="--", label="trend")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.xaxis.set_major_formatter("{x:.0f}")
    axes.set_ylim(0, None)
    axes.grid(axis="y", color=RULE, linewidth=0.5)
    axes.set_ylabel(f"{unit.name} CH₄", color=INK)
    figure.legend(ncols=3, **_LEGEND)
    return figure


def scenario_chart(result: xr.Dataset | PathOrUrl, year: int | None = None) -> Figure:
    """Each scenario's change from the baseline, with its 95 % interval.

    Parameters
    ----------
    result : Dataset, path or URL
        From `compare`, whole or a selection of it.
    year : int, optional
        By default the latest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> _ = paddyflux.init("example")
    >>> inputs = paddyflux.prepare("example/recipe.toml")
    >>> warmer = {"name": "warmer", "change": [{"input": "temperature", "add": 1}]}
    >>> result = paddyflux.compare(inputs, {"scenario": [warmer]}, draws=128)
    >>> paddyflux.figures.scenario_chart(result).savefig("chart.png")
    """
    result = open_result(result)
    year_index = year_position(result, year)
    changes = scenario_changes(result.isel(year=[year_index])).isel(
        year=0, season_scope=0, region_scope=0
    )
    change, low, high = (changes[f"change{end}"].values for end in ("", "_low", "_high"))
    unit, rows = Unit.suiting(float(changes["baseline"])), np.arange(change.size)
    figure, axes = new_chart("Change from the baseline", 1.2 + 0.36 * change.size, 6.4)
    axes.barh(rows, change / unit.kg, 0.6, color=[PALE if kg < 0 else "#ecd2b4" for kg in change])
    axes.hlines(rows, low / unit.kg, high / unit.kg, INK, linewidth=1.2)
    axes.axvline(0, color=INK, linewidth=0.7)
    label_rows(axes, labels(result, "scenario"), [f"scenario {k + 1}" for k in rows])
    axes.set_xlabel(f"{unit.name} CH₄, with the 95 % interval", color=INK)
    return figure
