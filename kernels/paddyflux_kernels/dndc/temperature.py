"""Daily mean temperature of the paddy water and of the soil, °C."""

import math

import numpy as np

from paddyflux_kernels.dndc.arithmetic import clip
from paddyflux_kernels.dndc.layout import (
    DEEP_LAYERS,
    DEEP_THICKNESS,
    LAYERS,
    THICKNESS,
    TINY,
    Record,
)
from paddyflux_kernels.dndc.sun import extraterrestrial_radiation
from paddyflux_kernels.dndc.water import MM, saturation_pressure
from paddyflux_kernels.jit import inline, kernel

STEFAN_BOLTZMANN = 5.67e-8
WATTS_PER_MJ_A_DAY = 11.574
_BISECTIONS = 30


@inline()
def _black_body(temperature: float) -> float:
    return STEFAN_BOLTZMANN * (temperature + 273.15) ** 4


@inline()
def sky_radiation(air: float, vapour_pressure: float, clearness: float) -> float:
    """Downward longwave radiation, W/m² (Maruyama et al. 2017).

    `clearness` is the solar radiation over that of a clear sky.
    """
    decades = math.log10(max(vapour_pressure, 0.01) / 6.1078)
    y = 0.0315 * 237.3 * decades / (7.5 - decades) - 0.1836
    emissivity = 0.74 + 0.19 * y + 0.07 * y * y
    c = clip(clearness, 0.1, 1.0)
    return _black_body(air) * (1 - (1 - emissivity) * (0.03 * c**3 - 0.3 * c**2 + 1.25 * c - 0.04))


@inline()
def bare_water_temperature(
    air: float, vapour_pressure: float, absorbed: float, wind: float, p: Record
) -> float:
    """The temperature at which still water loses the radiation that it absorbs (W/m²)."""
    low, high = air - 20, air + 25
    for _ in range(_BISECTIONS):
        water = 0.5 * (low + high)
        convection = 0.0024 * max(water - air, 0.0) ** (1 / 3)
        exchange = max(p.wind_exchange * wind, convection, p.least_exchange)
        latent = 2.45e6 * 0.622 * (saturation_pressure(water) - vapour_pressure) / 1013
        if _black_body(water) + 1.2 * exchange * (1005 * (water - air) + latent) > absorbed:
            high = water
        else:
            low = water
    return 0.5 * (low + high)


@inline()
def canopy_effect(radiation: float, lai: float, wind: float, p: Record) -> float:
    """K by which a canopy warms the water: shade cools it, and shelter from wind warms it.

    The form is assumed; the coefficients of Kuwagata et al. (2008) were not available.
    """
    shade = p.canopy_cooling * (1 - math.exp(-0.4 * lai))
    shelter = p.canopy_shelter * clip(wind - 1.3, 0.0, 1.0) * lai * math.exp(-lai / 1.5)
    return radiation / 20 * (shelter - shade)


@kernel()
def water_temperature(weather: Record, top_of_atmosphere: float, lai: float, p: Record) -> float:
    wind = p.wind_at_paddy * weather.wind
    clearness = weather.radiation / max(p.clear_sky * top_of_atmosphere, TINY)
    absorbed = (1 - p.water_albedo) * WATTS_PER_MJ_A_DAY * weather.radiation
    absorbed += sky_radiation(weather.tmean, weather.vapour_pressure, clearness)
    bare = bare_water_temperature(weather.tmean, weather.vapour_pressure, absorbed, wind, p)
    return max(bare + canopy_effect(weather.radiation, lai, wind, p), 0.0)


@inline()
def _thickness(j: int) -> float:
    return THICKNESS if j < LAYERS else DEEP_THICKNESS


@kernel()
def conduct_heat(temperature: np.ndarray, surface: float, diffusivity: float) -> None:
    """One implicit day of conduction (m²/d), down to a closed bottom."""
    nodes = LAYERS + DEEP_LAYERS
    coupling = np.empty(nodes)
    beneath = heat_beneath = 0.0
    for j in range(nodes - 1, -1, -1):
        conductance = 2 * diffusivity / (_thickness(j) + (_thickness(j - 1) if j else 0.0))
        held = _thickness(j) + beneath
        pivot = 1 / (held + conductance)
        coupling[j] = conductance * pivot
        temperature[j] = (_thickness(j) * temperature[j] + heat_beneath) * pivot
        beneath, heat_beneath = held * coupling[j], conductance * temperature[j]
    above = surface
    for j in range(nodes):
        above = temperature[j] + coupling[j] * above
        temperature[j] = above


@inline()
def update_temperature(f: Record, weather: Record, flooded: bool, p: Record) -> None:
    if flooded:
        top_of_atmosphere = extraterrestrial_radiation(weather.day_of_year, f.latitude)
        f.surface_temperature = water_temperature(weather, top_of_atmosphere, f.lai, p)
    else:
        f.surface_temperature = 0.0 if f.snow > p.insulating_snow * MM else weather.tmean
    conduct_heat(f.temperature, f.surface_temperature, p.thermal_diffusivity)
