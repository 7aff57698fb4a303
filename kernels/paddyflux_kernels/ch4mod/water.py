"""The five water patterns of Huang et al. (2004), as stages by day."""

import numpy as np

from paddyflux_kernels.jit import inline, kernel

FLOODED, DRAINED, INTERMITTENT = 1, 2, 3
DATED = 0  # in place of a pattern: follow a schedule of stages by day
FINAL_DRAINAGE_DAYS = 15
MIN_DAYS, MAX_DAYS = 50, 220  # the seasons for which the growth curve holds


@inline()
def stage_ends(pattern: int, days: int, sand_percent: float) -> tuple[float, float, float]:
    """The last day (from 1) of the first flooding, the mid-season drainage and the second flooding.

    A stage that the pattern lacks ends when the one before does. Intermittent irrigation follows.
    """
    steps = np.rint(days / 40)
    first = 15 + 7 * steps if pattern < 4 else (float(days) if pattern == 4 else 0.0)
    drainage = first + (3 + np.floor((100 - sand_percent) / 10) if pattern < 3 else 0.0)
    return first, drainage, drainage + (10 + 3 * steps if pattern == 1 else 0.0)


@kernel()
def pattern_stages(pattern: int, days: int, sand_percent: float) -> np.ndarray:
    """The stage of each day of a season under water pattern 1 to 5."""
    first, drainage, second = stage_ends(pattern, days, sand_percent)
    stages = np.empty(days, np.int8)
    for day in range(1, days + 1):
        if day > days - FINAL_DRAINAGE_DAYS or first < day <= drainage:
            stages[day - 1] = DRAINED
        else:
            stages[day - 1] = FLOODED if day <= second else INTERMITTENT
    return stages
