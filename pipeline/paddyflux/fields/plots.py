"""Draw the result of `site`, whichever model made it."""

import xarray as xr
from matplotlib.figure import Figure

from paddyflux.fields import ch4mod_plots, dndc_plots


def plot_site(result: xr.Dataset) -> Figure:
    """The fields' daily series and, from dndc-rice, their electron budgets."""
    return (dndc_plots if "budget_term" in result.dims else ch4mod_plots).plot_sites(result)
