"""The five water patterns of Huang et al. (2004), as stages by day."""

import numpy as np

from paddyflux_kernels.jit import inline, kernel

FLOODED, DRAINED, INTERMITTENT = 1, 2, 3
# The first two stages again, for dated water whose Eh follows DayCent's equations.
DAYCENT_FLOODED, DAYCENT_DRAINED = 4, 5
FIRST_DATED = 6  # patterns from here on stand for schedules that are given day by day
FINAL_DRAINAGE_DAYS = 15
MIN_DAYS, MAX_DAYS = 50, 220  # the seasons for which the growth curve holds


def with_daycent_redox(stages: np.ndarray) -> np.ndarray:
    """The same days under DayCent's equations, which have no intermittent stage of their own."""
    return np.array([0, DAYCENT_FLOODED, DAYCENT_DRAINED, INTERMITTENT], np.int8)[stages]


def without_daycent_redox(stages: np.ndarray) -> np.ndarray:
    """Each day as flooded, drained or intermittent, whichever equations it follows."""
    return np.array([0, FLOODED, DRAINED, INTERMITTENT, FLOODED, DRAINED], np.int8)[stages]


@inline()
def drainage_days(pattern: int, sand_percent: float) -> int:
    """Length of the mid-season drainage, which only patterns 1 and 2 have: 3 to 13 days."""
    return (3 + int((100.0 - sand_percent) / 10)) * ((pattern == 1) | (pattern == 2))


@inline()
def set_pattern_stages(stages: np.ndarray, pattern: int, days: int, sand_percent: float) -> None:
    steps = int(np.rint(days / 40))
    first_flooding_end = 15 + 7 * steps if pattern < 4 else (days if pattern == 4 else 0)
    drainage_end = first_flooding_end + drainage_days(pattern, sand_percent)
    flooding_end = drainage_end + (10 + 3 * steps if pattern == 1 else 0)
    for day in range(days):
        if day >= days - FINAL_DRAINAGE_DAYS or first_flooding_end <= day < drainage_end:
            stages[day] = DRAINED
        else:
            stages[day] = FLOODED if day < flooding_end else INTERMITTENT


@kernel()
def pattern_stages(pattern: int, days: int, sand_percent: float) -> np.ndarray:
    """The stage of each day of a season under water pattern 1 to 5."""
    stages = np.empty(days, np.int8)
    set_pattern_stages(stages, pattern, days, sand_percent)
    return stages
