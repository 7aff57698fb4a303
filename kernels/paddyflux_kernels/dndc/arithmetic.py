"""Small functions without branches or library calls, so that the loops that use them vectorise."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from paddyflux_kernels.dndc.layout import HOURLY_MATH, TINY
from paddyflux_kernels.jit import inline

_LN2 = math.log(2)
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(17, 0, -2))


def _emit_bits(_context: Any, _value: Any) -> Any:
    return types.int64(types.float64), lambda _c, b, _s, args: b.bitcast(args[0], ir.IntType(64))


def _emit_from_bits(_context: Any, _value: Any) -> Any:
    return types.float64(types.int64), lambda _c, b, _s, args: b.bitcast(args[0], ir.DoubleType())


_bits: Any = intrinsic(_emit_bits)
_from_bits: Any = intrinsic(_emit_from_bits)


@inline(fastmath=HOURLY_MATH)
def exp(x: float) -> float:
    """e^x to 13 digits, for x up to 700. Below −200 it stays at e^−200."""
    x = max(x, -200.0)
    doublings = math.floor(x * (1 / _LN2) + 0.5)
    r = x - doublings * _LN2
    c = _EXP_SERIES
    series = ((((c[0] * r + c[1]) * r + c[2]) * r + c[3]) * r + c[4]) * r + c[5]
    series = ((((series * r + c[6]) * r + c[7]) * r + c[8]) * r + c[9]) * r + c[10]
    return ((series * r + c[11]) * r + c[12]) * _from_bits((doublings + 1023) << 52)


@inline(fastmath=HOURLY_MATH)
def log(x: float) -> float:
    """ln x to 13 digits. Below TINY it stays at ln TINY."""
    bits = _bits(max(x, TINY))
    doublings = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = _from_bits(bits - (doublings << 52))
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    c = _ATANH_SERIES
    series = (((c[0] * z + c[1]) * z + c[2]) * z + c[3]) * z + c[4]
    return doublings * _LN2 + s * ((((series * z + c[5]) * z + c[6]) * z + c[7]) * z + c[8])


@inline()
def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inline()
def settled(stock: float) -> float:
    """A stock without the residue of rounding: never negative, and never a slow subnormal."""
    return stock if stock > TINY else 0.0


@inline(fastmath=HOURLY_MATH)
def saturation(level: float, half: float) -> float:
    """The Michaelis–Menten term."""
    return level / (half + level)


@inline()
def affordable(supply: float, demand: float) -> float:
    """The share of a demand that a supply meets."""
    return min(1.0, supply / max(demand, TINY))


@inline()
def q10_factor(q10: float, temperature: float, reference: float) -> float:
    return exp(log(q10) * 0.1 * (temperature - reference))


@inline()
def ramp(x: float, start: float, end: float) -> float:
    """0 up to `start`, 1 from `end`, and linear between."""
    return clip((x - start) / (end - start), 0.0, 1.0)
