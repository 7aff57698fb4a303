"""The way into the vectorised kernel: fixes types and shapes, so that it is compiled only once."""

import numpy as np
from numpy.typing import ArrayLike

from paddyflux_kernels.ch4mod import water
from paddyflux_kernels.ch4mod.polynomials import MAX_YIELD_KG_HA
from paddyflux_kernels.ch4mod.vectorised import simulate_block


def simulate(
    temperature: np.ndarray,
    days: ArrayLike,
    *,
    grain_yield: ArrayLike,
    easy: ArrayLike,
    structural: ArrayLike,
    sand: ArrayLike,
    variety: ArrayLike,
    pattern: ArrayLike,
    stages: np.ndarray | None = None,
    daily: np.ndarray | None = None,
) -> np.ndarray:
    """Seasonal emission, kg CH₄ ha⁻¹, as float32 (rows, draws). No row affects another.

    `temperature` is air temperature, °C, as (rows, days) from transplanting on; a row uses its
    first `days[row]` values. The other inputs broadcast to (rows, draws): yield and the two kinds
    of organic matter in kg ha⁻¹, sand in percent, the variety index, and the water pattern 1 to 5.
    Pattern `water.FIRST_DATED + k` follows schedule k of `stages`, (rows, schedules, days).
    `daily`, a float64 array shaped like `temperature`, receives each day's mean over the draws.
    """
    rows = len(temperature)
    lengths = np.array(np.broadcast_to(days, rows), np.int64)
    given = [np.asarray(x) for x in (grain_yield, easy, structural, sand, variety, pattern)]
    shape = np.broadcast_shapes((rows, 1), *(values.shape for values in given))
    flux = np.empty(shape, np.float32)
    if flux.size == 0:
        return flux
    grain_yield, easy, structural, sand, variety, pattern = (_columns(x, shape) for x in given)

    if stages is None:
        stages = np.empty((rows, 0, temperature.shape[1]), np.int8)

    # The kernel checks no index, and its polynomials hold only inside their ranges.
    _require_within("a season's days", lengths, water.MIN_DAYS, water.MAX_DAYS)
    _require_within("yield", grain_yield, 0, MAX_YIELD_KG_HA)
    _require_within("sand", sand, 0, 100)
    _require_within("a water pattern", pattern, 1, water.FIRST_DATED + stages.shape[1] - 1)
    for series in (temperature, stages, temperature if daily is None else daily):
        if len(series) != rows or series.shape[-1] < lengths.max():
            raise ValueError("temperature, stages and daily must cover every row's season")

    if daily is not None:
        daily[...] = 0
    simulate_block(
        np.require(temperature, np.float32, ("C", "W")),
        lengths,
        np.require(stages, np.int8, ("C", "W")),
        grain_yield,
        easy,
        structural,
        sand,
        variety,
        pattern,
        flux,
        np.empty((rows, 0)) if daily is None else daily,
    )
    return flux


def _require_within(name: str, values: np.ndarray, low: float, high: float) -> None:
    if not low <= values.min() <= values.max() <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}")


def _columns(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """float32 (rows, draws), or (rows, 1) where the draws are one value repeated."""
    spread = np.broadcast_to(values, shape)
    if spread.strides[1] == 0:
        return np.array(spread[:, :1], np.float32, order="C")
    return np.require(values if values.shape == shape else spread, np.float32, ("C", "W"))
