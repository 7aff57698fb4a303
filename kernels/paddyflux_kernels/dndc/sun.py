"""The sun's course through a day (Bouman et al. 2001)."""

import math

from paddyflux_kernels.dndc.arithmetic import clip
from paddyflux_kernels.dndc.layout import TINY
from paddyflux_kernels.jit import inline, kernel


@inline()
def solar_constant(day_of_year: float) -> float:
    """W/m²."""
    return 1370 * (1 + 0.033 * math.cos(2 * math.pi * day_of_year / 365))


@inline()
def solar_course(day_of_year: float, latitude: float) -> tuple[float, float, float, float]:
    """(a, b, q, hours of daylight): the sine of elevation is a + b cos(hour angle).

    q is the sine of the hour angle at sunset, and 0 in polar day or night.
    """
    tilt = math.sin(math.radians(23.45))
    declination = -math.asin(tilt * math.cos(2 * math.pi * (day_of_year + 10) / 365))
    a = math.sin(math.radians(latitude)) * math.sin(declination)
    b = math.cos(math.radians(latitude)) * math.cos(declination)
    ratio = clip(a / max(b, TINY), -1.0, 1.0)
    return a, b, math.sqrt(1 - ratio * ratio), 12 * (1 + 2 / math.pi * math.asin(ratio))


@kernel()
def extraterrestrial_radiation(day_of_year: float, latitude: float) -> float:
    """MJ/m²/d."""
    a, b, q, hours = solar_course(day_of_year, latitude)
    return 3600e-6 * solar_constant(day_of_year) * (hours * a + 24 * b * q / math.pi)
