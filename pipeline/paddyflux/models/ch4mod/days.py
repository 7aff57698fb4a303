"""CH4MOD's daily series for single fields, from the float64 reference."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.core.calendar import dates_of, days_of_year
from paddyflux.core.rows import Rows
from paddyflux_kernels.ch4mod import baseline, water

# In the order of `baseline.SERIES`, and then the two series that drive the model.
SERIES = {
    "ch4_kg_ha_d": "kg ha-1 d-1",
    "production_kg_ha_d": "kg ha-1 d-1",
    "redox_mv": "mV",
    "water_content": "1",
    "soil_temperature_c": "degC",
    "shoot_kg_ha": "kg ha-1",
    "root_kg_ha": "kg ha-1",
    "air_temperature_c": "degC",
    "water_stage": "1",
}


def simulate_days(rows: Rows, inputs: Mapping[str, Any], scale: NDArray[np.floating]) -> xr.Dataset:
    """`ch4_kg_ha` by case, and `SERIES` by case and day, NaN after harvest.

    `scale` multiplies each case's emission and production.
    """
    temperature = rows.series("temperature").astype(np.float64)
    flux, series = np.empty(len(rows)), np.full((len(SERIES), *temperature.shape), np.nan)
    for row, days in enumerate(rows["season_days"].tolist()):
        grain_yield, easy, structural, sand, variety, pattern = (
            float(inputs[name][row, 0])
            for name in ("grain_yield", "easy", "structural", "sand", "variety", "pattern")
        )
        if pattern >= water.FIRST_DATED:
            stages = inputs["stages"][row, int(pattern) - water.FIRST_DATED, :days]
        else:
            stages = water.pattern_stages(int(pattern), days, sand)
        air, states = temperature[row, :days], np.empty((len(baseline.SERIES), days))
        flux[row] = baseline.season(
            air,
            stages,
            grain_yield,
            easy,
            structural,
            sand,
            variety,
            baseline.CONVERGED_ROOT_ITERATIONS,
            states,
        )
        series[:, row, :days] = *states, air, water.without_daycent_redox(stages)
    series[:2] *= scale[:, None]
    result = xr.Dataset({"ch4_kg_ha": ("case", flux * scale)})
    for (name, unit), values in zip(SERIES.items(), series, strict=True):
        result[name] = ("case", "day"), values, {"units": unit}
    result["water_stage"].attrs |= {
        "flag_values": [water.FLOODED, water.DRAINED, water.INTERMITTENT],
        "flag_meanings": "flooded drained intermittent",
    }
    day = np.arange(1, temperature.shape[1] + 1)
    result.coords["day"] = "day", day, {"long_name": "day of the season, 1 at transplanting"}
    day_of_year = days_of_year(dates_of(rows["year"], rows["transplant_day"], day.size))
    day_of_year = np.where(day <= rows["season_days"][:, None], day_of_year, np.nan)
    result["day_of_year"] = ("case", "day"), day_of_year, {"units": "1"}
    return result
