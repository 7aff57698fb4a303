"""The picture of a calibration: what it corrects, how it does on unseen sites, and its evidence."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from paddyflux.outputs.plots.studies import against_diagonal
from paddyflux.outputs.plots.style import (
    ACCENT,
    CONTRAST,
    FLUX,
    MUTED,
    PALE,
    RULE,
    SERIES,
    new_figure,
    new_panels,
)
from paddyflux.results.wording import counted, number


def plot_calibration(result: xr.Dataset) -> Figure:
    """The seasons before and after calibration, and each site's own factor.

    Parameters
    ----------
    result
        What `paddyflux.calibrate` returned.

    Returns
    -------
    Figure
        Emissions are in kg CH₄/ha. In the middle panel, each season is predicted by a calibration
        that saw nothing of its site.

    Examples
    --------
    >>> import pandas as pd
    >>> field = {"yield": 6000, "sand": 30, "temperature": 25, "water_pattern": [2, 4] * 15}
    >>> field |= {"transplant_day": 121, "season_days": 110, "site": sorted([*range(15)] * 2)}
    >>> cases = pd.DataFrame(field | {"measured": [60, 150, 90, 260, 40, 170] * 5})
    >>> paddyflux.figures.plot_calibration(paddyflux.calibrate(cases)).savefig("fit.png")
    """
    counts = f"{counted(result.sizes['case'], 'season')} at {counted(result.sizes['site'], 'site')}"
    figure = new_figure(12, 4.7, f"Calibration of {result.attrs['model']} to {counts}")
    raw, held_out, sites = new_panels(figure, 1, 3).flat
    _raw_panel(raw, result)
    _held_out_panel(held_out, result)
    _sites_panel(sites, result)
    for axes in (raw, held_out, sites):
        axes.legend(fontsize=9, loc="best", edgecolor=RULE)
    return figure


def _score(value: xr.DataArray) -> str:
    return number(float(value), 2)


def _raw_panel(axes: Axes, result: xr.Dataset) -> None:
    against_diagonal(axes, result["estimated_kg_ha"], result["measured_kg_ha"])
    by_class = result["class_factor"].to_series()
    factors = by_class.to_dict() if by_class.nunique() > 1 else {"factor": by_class.iloc[0]}
    for (name, factor), colour in zip(factors.items(), cycle(SERIES[1:])):
        label = f"{name.replace('_', ' ')} {factor:.2f}"
        axes.axline((0, 0), slope=factor, color=colour, label=label)
    axes.set(xlabel=f"Raw estimate, {FLUX}", ylabel=f"Measured, {FLUX}")
    scores = f"bias {result['raw_bias']:+z.0%}, NSE {_score(result['raw_nse'])}"
    axes.set_title(f"Uncalibrated\n{scores}", fontsize=10)


def _held_out_panel(axes: Axes, result: xr.Dataset) -> None:
    predicted, measured = result["held_out_kg_ha"].values, result["measured_kg_ha"].values
    against_diagonal(axes, predicted, measured)
    missed = ~result["is_covered"].values
    label = f"outside its 95 % interval: {missed.mean():.0%}"
    axes.scatter(predicted[missed], measured[missed], s=14, color=CONTRAST, label=label)
    axes.set(xlabel=f"Calibrated without its site, {FLUX}", ylabel=f"Measured, {FLUX}")
    scores = f"bias {result['held_out_bias']:+z.0%}, NSE {_score(result['held_out_nse'])}"
    plain = f"plain mean: {_score(result['nse_of_mean'])}"
    axes.set_title(f"Held-out sites\n{scores} ({plain})", fontsize=10)


def _sites_panel(axes: Axes, result: xr.Dataset) -> None:
    sites = result[["site_factor", "site_seasons"]].dropna("site").sortby("site_factor")
    factor, low, high = (float(result[f"factor{end}"]) for end in ("", "_low", "_high"))
    axes.axhspan(low, high, color=PALE, zorder=0, label="95 % interval of the factor")
    axes.axhline(factor, color=CONTRAST)
    axes.axhline(1, color=MUTED, linewidth=0.8)
    area = 8 + 250 * sites["site_seasons"] / max(int(sites["site_seasons"].max()), 20)
    rank = np.arange(1, sites.sizes["site"] + 1)
    axes.scatter(rank, sites["site_factor"], s=area, color=ACCENT, alpha=0.7, linewidths=0)
    axes.set(xlabel="Sites in order, sized by their seasons", xticks=[], box_aspect=1)
    axes.set(ylabel="Measured ÷ raw estimate", ylim=(min(0, sites["site_factor"].min()), None))
    axes.set_title(f"Each site's factor\nall: {factor:.2f} ({low:.2f} to {high:.2f})", fontsize=10)
