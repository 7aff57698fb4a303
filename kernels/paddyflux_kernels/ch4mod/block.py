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
    A draw whose pattern is `water.DATED` follows its row of `stages`, (rows, days).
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

    # The kernel checks no index, and its polynomials hold only inside their ranges.
    longest = lengths.max()
    if lengths.min() < water.MIN_DAYS or longest > water.MAX_DAYS:
        raise ValueError(f"a season must last {water.MIN_DAYS} to {water.MAX_DAYS} days")
    if any(
        x is not None and (len(x) != rows or x.shape[1] < longest)
        for x in (temperature, stages, daily)
    ):
        raise ValueError("temperature, stages and daily must cover every row's season")
    if not 0 <= grain_yield.min() <= grain_yield.max() <= MAX_YIELD_KG_HA:
        raise ValueError(f"yield must lie between 0 and {MAX_YIELD_KG_HA:.0f} kg/ha")
    if not 0 <= sand.min() <= sand.max() <= 100:
        raise ValueError("sand must lie between 0 and 100 %")
    if not (1 if stages is None else water.DATED) <= pattern.min() <= pattern.max() <= 5:
        raise ValueError("a water pattern must be 1 to 5, or dated with stages given")

    if daily is not None:
        daily[...] = 0
    simulate_block(
        np.require(temperature, np.float32, ("C", "W")),
        lengths,
        np.empty((rows, 0), np.int8) if stages is None else np.require(stages, np.int8, ("C", "W")),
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


def _columns(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """float32 (rows, draws), or (rows, 1) where the draws are one value repeated."""
    spread = np.broadcast_to(values, shape)
    if spread.strides[1] == 0:
        return np.array(spread[:, :1], np.float32, order="C")
    return np.require(values if values.shape == shape else spread, np.float32, ("C", "W"))
