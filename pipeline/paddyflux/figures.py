"""A result's figures. Each takes a result or its path, and returns a matplotlib Figure."""

from paddyflux.outputs.plots.charts import (
    distribution_chart,
    region_chart,
    scenario_chart,
    series_chart,
    variance_chart,
)
from paddyflux.outputs.plots.maps import emission_map, flux_map, uncertainty_map

__all__ = [
    "distribution_chart",
    "emission_map",
    "flux_map",
    "region_chart",
    "scenario_chart",
    "series_chart",
    "uncertainty_map",
    "variance_chart",
]
