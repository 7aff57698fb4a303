"""The kernels' weather records, with stand-ins for the variables that a source lacks."""

from collections.abc import Container, Mapping

import numpy as np
from numpy.typing import NDArray

from paddyflux_kernels.dndc.layout import WEATHER
from paddyflux_kernels.dndc.sun import extraterrestrial_radiation
from paddyflux_kernels.dndc.water import saturation_pressure

CO2_PPM = 370.0
RAIN_N_MG_L = 1.0
_HALF_RANGE = 4.5  # K
_WIND = 2.0  # m/s
_HARGREAVES = 0.16  # K^−½, inland (Allen et al. 1998, eq. 50)
_CLEAREST = 0.75


def stand_ins(present: Container[str]) -> list[str]:
    """What `weather_records` will have to assume, in words."""
    rules = {
        "tmax": f"The maximum temperature is taken as {_HALF_RANGE} K above the mean.",
        "radiation": "Radiation is estimated from the range of temperature (Hargreaves).",
        "wind": f"The wind is taken as {_WIND:g} m/s.",
        "vapour_pressure": "The air is taken as saturated at the minimum temperature.",
    }
    return [rule for name, rule in rules.items() if name not in present]


def weather_records(
    series: Mapping[str, NDArray[np.floating]],
    day_of_year: NDArray[np.integer],
    latitude: float,
    co2_ppm: float,
    rain_n_mg_l: float,
) -> np.ndarray:
    """WEATHER records from the variables of `quantities.WEATHER`.

    Temperature and precipitation are needed. Without vapour pressure, the air is taken to be
    saturated at the minimum temperature.
    """
    mean = series["temperature"].astype(float)
    tmax = series.get("tmax", mean + _HALF_RANGE).astype(float)
    tmin = series.get("tmin", 2 * mean - tmax).astype(float)
    records = np.zeros(len(mean), WEATHER)
    records["day_of_year"], records["tmean"], records["tmax"] = day_of_year, mean, tmax
    records["precipitation"] = series["precipitation"]
    records["wind"] = series.get("wind", _WIND)
    records["co2"], records["rain_n"] = co2_ppm, rain_n_mg_l
    if "radiation" in series:
        records["radiation"] = series["radiation"]
    else:
        above = [extraterrestrial_radiation(float(day), float(latitude)) for day in day_of_year]
        clearness = np.minimum(_HARGREAVES * np.sqrt(np.maximum(tmax - tmin, 0)), _CLEAREST)
        records["radiation"] = clearness * above
    if "vapour_pressure" in series:
        records["vapour_pressure"] = series["vapour_pressure"]
    else:
        records["vapour_pressure"] = [saturation_pressure(lowest) for lowest in tmin.tolist()]
    return records


def warmed(records: np.ndarray, kelvin: float, radiation_factor: float) -> np.ndarray:
    """The same days, warmer at the same relative humidity, and brighter."""
    changed = records.copy()
    changed["tmean"] += kelvin
    changed["tmax"] += kelvin
    changed["radiation"] *= radiation_factor
    changed["vapour_pressure"] *= [
        saturation_pressure(air + kelvin) / saturation_pressure(air)
        for air in records["tmean"].tolist()
    ]
    return changed
