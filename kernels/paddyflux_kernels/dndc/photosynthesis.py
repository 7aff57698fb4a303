"""Gross photosynthesis of the canopy.

The leaf's response to N and CO₂ is the paper's. The canopy integral is that of ORYZA2000 (Bouman
et al. 2001), standing in for its forerunners MACROS and ORYZA1, which the paper uses.
"""

import math

from paddyflux_kernels.dndc.arithmetic import ramp
from paddyflux_kernels.dndc.layout import Record
from paddyflux_kernels.dndc.sun import solar_constant, solar_course
from paddyflux_kernels.jit import inline, kernel

_GAUSS = ((0.112702, 5 / 18), (0.5, 8 / 18), (0.887298, 5 / 18))
_UNSCATTERED = 0.8
_ROOT_UNSCATTERED = math.sqrt(_UNSCATTERED)
_DIFFUSE_REFLECTION = (1 - _ROOT_UNSCATTERED) / (1 + _ROOT_UNSCATTERED)


@inline()
def leaf_capacity(nitrogen_per_area: float) -> float:
    """Eq. 2.2.1: light-saturated rate, mg CO₂/m²/s, from g N per m² of leaf."""
    return max(3 / (1 + math.exp(-1.4 * nitrogen_per_area + 0.42)) - 1.5, 0.0)


@inline()
def co2_factor(co2: float, beta: float) -> float:
    """Eq. 2.2.2, from ppm. The logarithm is taken as natural: base 10 misses the fitted gain."""
    return max(1 + beta * math.log(co2 / 370), 0.0)


@inline()
def diffuse_share(transmission: float, sine: float) -> float:
    if transmission <= 0.22:
        share = 1.0
    elif transmission <= 0.35:
        share = 1 - 6.4 * (transmission - 0.22) ** 2
    else:
        share = 1.47 - 1.66 * transmission
    return max(share, 0.15 + 0.85 * (1 - math.exp(-0.1 / sine)))


@inline()
def _mean_leaf_saturation(
    diffuse: float, direct: float, sine: float, lai: float, extinction: float
) -> float:
    """The canopy's mean of 1 − e^(−light), with light in units of capacity over efficiency."""
    clumping = extinction / (0.8 * _ROOT_UNSCATTERED)
    beam = 0.5 * clumping / sine
    scattered = _ROOT_UNSCATTERED * beam
    beam_reflection = 2 * _DIFFUSE_REFLECTION / (1 + 2 * sine)
    unsaturated_in_sun = 0.0
    for angle, weight in _GAUSS:
        unsaturated_in_sun += weight * math.exp(-_UNSCATTERED * direct * angle / sine)
    mean = 0.0
    for point, weight in _GAUSS:
        depth = lai * point
        gaps = math.exp(-beam * depth)
        shade = (1 - _DIFFUSE_REFLECTION) * diffuse * extinction * math.exp(-extinction * depth)
        shade += (1 - beam_reflection) * direct * scattered * math.exp(-scattered * depth)
        shade -= _UNSCATTERED * direct * beam * gaps
        sunlit = clumping * gaps
        mean += weight * (1 - math.exp(-max(shade, 0.0)) * (1 - sunlit * (1 - unsaturated_in_sun)))
    return mean


@kernel()
def canopy_photosynthesis(
    day_of_year: float,
    latitude: float,
    radiation: float,
    lai: float,
    capacity: float,
    efficiency: float,
    extinction: float,
) -> float:
    """g CO₂/m²/d, from MJ/m²/d. `capacity` is in kg CO₂/ha/h, and `efficiency` in that per W/m²."""
    a, b, q, hours = solar_course(day_of_year, latitude)
    if hours < 0.1 or capacity <= 0:
        return 0.0
    seconds = 3600 * (
        hours * (a + 0.4 * (a * a + b * b / 2)) + 12 * b * (2 + 1.2 * a) * q / math.pi
    )
    mean = 0.0
    for point, weight in _GAUSS:
        sine = a + b * math.cos(math.pi * hours * point / 24)
        irradiance = 1e6 * radiation * sine * (1 + 0.4 * sine) / seconds
        share = diffuse_share(irradiance / (solar_constant(day_of_year) * sine), sine)
        light = 0.5 * irradiance * efficiency / capacity
        mean += weight * _mean_leaf_saturation(
            light * share, light * (1 - share), sine, lai, extinction
        )
    return 0.1 * hours * lai * capacity * mean


@inline()
def gross_photosynthesis(f: Record, weather: Record, p: Record) -> float:
    """g CO₂/m²/d."""
    if f.lai <= 0:
        return 0.0
    daytime = 0.5 * (weather.tmean + weather.tmax)
    enrichment = co2_factor(weather.co2, p.co2_response)
    warmth = ramp(daytime, 10.0, 20.0) - ramp(daytime, 37.0, 43.0)
    capacity = 36 * leaf_capacity(f.leaf_n / f.lai) * enrichment * warmth
    efficiency = (0.54 - 0.18 * ramp(daytime, 10.0, 40.0)) * enrichment
    extinction = 0.4 + 0.2 * ramp(f.stage, 0.65, 1.0)
    return f.water_stress * canopy_photosynthesis(
        weather.day_of_year, f.latitude, weather.radiation, f.lai, capacity, efficiency, extinction
    )
