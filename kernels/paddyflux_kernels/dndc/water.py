"""Snow, irrigation, evapotranspiration and percolation."""

import math

from paddyflux_kernels.dndc.arithmetic import ramp
from paddyflux_kernels.dndc.layout import HOURLY_MATH, HOURS, LAYERS, Record
from paddyflux_kernels.jit import inline, kernel

MM = 1e-3  # m
EVAPORATING_LAYERS = 3


@kernel()
def saturation_pressure(temperature: float) -> float:
    """Vapour pressure over water, hPa, at a temperature in °C (Tetens)."""
    return 6.1078 * math.exp(math.log(10) * 7.5 * temperature / (237.3 + temperature))


@inline()
def potential_evapotranspiration(temperature: float, radiation: float, coefficient: float) -> float:
    """Makkink's form, mm/d, from °C and MJ/m²/d. Assumed: the paper gives no formula."""
    slope = saturation_pressure(temperature) * math.log(10) * 7.5 * 237.3
    slope /= (237.3 + temperature) ** 2
    return coefficient * slope / (slope + 0.66) * radiation / 2.45


@inline()
def _rain_and_melt(f: Record, weather: Record, p: Record) -> float:
    """Update the snow pack and return the day's liquid water, m."""
    if weather.tmean < 0:
        f.snow += weather.precipitation * MM
        return 0.0
    melt = min(f.snow, p.snow_melt * weather.tmean * MM)
    f.snow -= melt
    return weather.precipitation * MM + melt


@kernel()
def plan_water(f: Record, weather: Record, flooded: bool, p: Record, out: Record) -> None:
    """Saturate a flooded field, whose losses irrigation meets; set a drained one's hourly rates."""
    rain = _rain_and_melt(f, weather, p)
    demand = MM * potential_evapotranspiration(weather.tmean, weather.radiation, p.makkink)
    if f.snow > 0:
        demand = 0.0
    if flooded:
        pond = MM * min(p.residual_water, p.deepest_pond)
        shortfall = demand - rain + pond - f.pond
        for j in range(LAYERS):
            shortfall += f.pores[j] - f.water[j]
            f.water[j] = f.pores[j]
        out.irrigation = max(shortfall, 0.0)
        out.runoff = max(-shortfall, 0.0)
        out.evapotranspiration = demand
        f.pond, rain, demand = pond, 0.0, 0.0
        f.water_stress = 1.0
    soil_share = math.exp(-p.canopy_shading * f.lai)
    f.rain_rate = rain / HOURS
    f.evaporation_demand = demand * soil_share / HOURS
    for j in range(LAYERS):
        f.percolation_rate[j] = 0.0 if flooded else p.percolation
        f.transpiration_demand[j] = demand * (1 - soil_share) * f.root_share[j] / HOURS


@inline(fastmath=HOURLY_MATH)
def _availability(b: Record, i: int, wilting: float) -> float:
    """The share of a demand that a layer gives up: 0 at wilting, 1 halfway to field capacity."""
    driest = wilting * b.pores[i]
    return ramp(b.water[i], driest, 0.5 * (driest + b.retained[i]))


@kernel(fastmath=HOURLY_MATH)
def move_water(b: Record, p: Record) -> None:
    """One hour of eq. 2.1.1: each layer passes on a share of its water above field capacity."""
    lanes, cells = len(b.pond), len(b.water)
    wilting, deepest_pond = p.wilting_point, p.deepest_pond * MM
    for i in range(cells):
        b.outflow[i] = b.percolation_rate[i] * max(b.water[i] - b.retained[i], 0.0)
        transpired = b.transpiration_demand[i] * _availability(b, i, wilting)
        b.transpired[i] += transpired
        b.water[i] -= b.outflow[i] + transpired
    for i in range(cells - lanes):
        b.water[i + lanes] += b.outflow[i]
    for k in range(lanes):
        b.percolated[k] += b.outflow[cells - lanes + k]
        pond = b.pond[k] + b.rain_rate[k]
        from_pond = min(pond, b.evaporation_demand[k])
        b.evaporated[k] += from_pond
        from_each_layer = (b.evaporation_demand[k] - from_pond) / EVAPORATING_LAYERS
        for j in range(EVAPORATING_LAYERS):
            i = j * lanes + k
            evaporated = from_each_layer * _availability(b, i, wilting)
            b.evaporated[i] += evaporated
            b.water[i] -= evaporated
        infiltrated = min(pond - from_pond, b.pores[k] - b.water[k])
        b.water[k] += infiltrated
        pond = pond - from_pond - infiltrated
        b.pond[k] = min(pond, deepest_pond)
        b.runoff[k] += pond - b.pond[k]
