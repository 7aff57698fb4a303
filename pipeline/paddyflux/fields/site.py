"""Run a model on single fields."""

import numpy as np
import xarray as xr

from paddyflux.fields.case_columns import MappingSource, read_mapping
from paddyflux.fields.case_weather import Weather, WeatherSettings, open_weather
from paddyflux.fields.cases import estimate, read_cases
from paddyflux.fields.ch4mod_site import simulate_days
from paddyflux.inputs.readers.table import TableSource
from paddyflux.models.ch4mod import Ch4mod
from paddyflux.models.registry import create_model


def site(
    cases: TableSource,
    weather: Weather = None,
    model: str = "ch4mod",
    *,
    mapping: MappingSource = None,
    weather_options: WeatherSettings = None,
) -> xr.Dataset:
    """Simulate each row of a table, a file or a DataFrame, as one field in one season.

    The result has `ch4_kg_ha` by `case`. A daily model adds its series by `case` and `day`.
    `mapping`, a TOML file or its content, fits a table's own headers and holds models' settings.
    The attribute `assumed` lists what the table did not say.
    """
    fitted = read_mapping(mapping)
    if model == "dndc-rice":
        from paddyflux.fields.dndc_site import simulate_sites

        return simulate_sites(cases, open_weather(weather, weather_options))
    adapter = create_model(model, fitted.settings.get(model))
    fields = read_cases(cases, fitted, weather, weather_options)
    fields.require(adapter)
    rows = fields.rows
    adapter.check(rows)
    if isinstance(adapter, Ch4mod):
        result = simulate_days(adapter, rows)
        result.coords["day"] = "day", np.arange(1, result.sizes["day"] + 1)
        result["day"].attrs["long_name"] = "day of the season, 1 at transplanting"
    else:
        result = xr.Dataset({"ch4_kg_ha": ("case", estimate(adapter, rows)[0])})
    result["ch4_kg_ha"].attrs["units"] = "kg ha-1"
    if not np.isnan(fields.measured).all():
        result["measured_kg_ha"] = "case", fields.measured, {"units": "kg ha-1"}
    result["transplant_day"] = "case", rows["transplant_day"]
    result["season_days"] = "case", rows["season_days"]
    result["water"] = "case", fields.water
    result.attrs = {"model": model, "assumed": [*fields.assumed, *adapter.assumptions]}
    return result.assign_coords(case=fields.names)
