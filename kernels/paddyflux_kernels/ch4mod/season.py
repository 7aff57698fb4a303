"""One season of CH4MOD for a vector of draws that share their weather and their water schedule.

`baseline.season` is the readable form of the same equations. Here they are in float32, with no
library calls, and the state stays in registers from transplanting to harvest.
"""

import math
from typing import Any

import numpy as np

from paddyflux_kernels.ch4mod import plant, polynomials, soil, water
from paddyflux_kernels.ch4mod.baseline import KG_HA_PER_G_M2
from paddyflux_kernels.ch4mod.vector import (
    WIDTH,
    differ,
    filled,
    load,
    multiply_add,
    square_root,
    store,
    where_below,
)
from paddyflux_kernels.jit import inline

DAYS = -(-water.MAX_DAYS // WIDTH) * WIDTH  # room for the longest season, in whole vectors

# Where each day's terms start in a flat array: the weather's, then those of a crop of fixed yield.
WARMTH, BUBBLING_ROOT, DECLINE_ROOT4, REDUCTION, EXUDATES, EMITTED, TERMS_SIZE = range(
    0, 7 * DAYS, DAYS
)
# Where each input starts among the lanes of a vector. GAP is Wmax/W0 − 1.
EASY, STRUCTURAL, SAND, VARIETY, MATURE, GAP, LANES_SIZE = range(0, 7 * WIDTH, WIDTH)

# Positions in the state that `_day` takes and returns.
_DAY, _REDOX, _TOTAL = 0, 3, 5

_SLOWER = soil.STRUCTURAL_DECAY / soil.EASY_DECAY


@inline()
def _lower(a: Any, b: Any) -> Any:
    return where_below(a, b, a, b)


@inline()
def _higher(a: Any, b: Any) -> Any:
    return where_below(b, a, a, b)


@inline()
def _crop_constants(mature: Any, gap: Any) -> tuple[Any, Any, Any]:
    """Wmax^0.25, 1/Wmax and (Wmax/W0 − 1)^0.25."""
    return square_root(square_root(mature)), 1.0 / mature, square_root(square_root(gap))


@inline()
def _growth(constants: tuple, decline_root4: Any) -> tuple[Any, Any, Any]:
    """x^0.25, 1 + x and (1 + x)^−0.25, where x = (Wmax/W0 − 1) e^(−rt) and so W = Wmax/(1 + x)."""
    x_root4 = constants[2] * decline_root4
    x_root2 = x_root4 * x_root4
    mature_per_shoot = multiply_add(x_root2, x_root2, 1.0)
    return x_root4, mature_per_shoot, 1.0 / square_root(square_root(mature_per_shoot))


@inline()
def _crop(constants: tuple, growth: tuple, warmth: Any, bubbling_root: Any) -> tuple:
    """The day's kf, TI W^1.25, and kg CH₄ ha⁻¹ emitted per g m⁻² of substrate at a low Eh.

    The crop's youth is g = x/(1 + x), so one fourth root serves both W^1.25 and g^0.25.
    """
    mature_root4, per_mature, _ = constants
    x_root4, mature_per_shoot, grown_root4 = growth
    shoot_root4, youth_root4 = mature_root4 * grown_root4, x_root4 * grown_root4
    youth = (youth_root4 * youth_root4) * (youth_root4 * youth_root4)
    per_root = polynomials.shoot_per_root(shoot_root4) * (mature_per_shoot * per_mature)
    bubbles = _lower(per_root * bubbling_root, plant.MAX_BUBBLE_SHARE)
    share = multiply_add(_lower(1.0 - bubbles, plant.MAX_PLANT_SHARE), youth_root4, bubbles)
    return (
        multiply_add((youth * youth) * (youth * youth), 0.125, 0.04),
        (shoot_root4 * shoot_root4) * (shoot_root4 * shoot_root4) * (shoot_root4 * warmth),
        share * (soil.METHANE_PER_SUBSTRATE * KG_HA_PER_G_M2),
    )


@inline()
def set_weather_terms(terms: np.ndarray, temperature: np.ndarray, days: int) -> None:
    daily_decline, decline = math.exp(-plant.growth_rate(days) / 4), 1.0
    for day in range(days):
        soil_c = soil.soil_temperature(temperature[day])
        decline *= daily_decline
        terms[WARMTH + day] = soil.temperature_index(soil_c)
        terms[BUBBLING_ROOT + day] = plant.bubbling_root(soil_c)
        terms[DECLINE_ROOT4 + day] = decline


@inline()
def set_crop_terms(terms: np.ndarray, mature: float, gap: float, days: int) -> None:
    """For a yield that all draws share. Here the lanes are days."""
    constants = _crop_constants(filled(mature), filled(gap))
    for day in range(0, days, WIDTH):
        growth = _growth(constants, load(terms, DECLINE_ROOT4 + day))
        warmth, bubbling_root = load(terms, WARMTH + day), load(terms, BUBBLING_ROOT + day)
        reduction, exudates, emitted = _crop(constants, growth, warmth, bubbling_root)
        store(terms, REDUCTION + day, reduction)
        store(terms, EXUDATES + day, exudates)
        store(terms, EMITTED + day, emitted)


@inline()
def set_schedule_terms(schedule: tuple[np.ndarray, np.ndarray, np.ndarray], days: int) -> None:
    """From each day's stage: the day on which another begins, and the rate of decay.

    That is the rate for easily decomposed matter, d⁻¹, before warmth and texture act on it.
    """
    stages, stage_ends, rates = schedule
    stage_ends[days - 1] = days
    for day in range(days - 1, 0, -1):
        stage_ends[day - 1] = stage_ends[day] if stages[day - 1] == stages[day] else day
    content, index = soil.FLOODED_WATER, soil.moisture_index(soil.FLOODED_WATER)
    for day in range(days):
        rates[day] = soil.EASY_DECAY * index
        before, content = content, soil.next_water_content(stages[day], content)
        if content != before:
            index = soil.moisture_index(content)


@inline()
def _next_redox(stage: int, redox: Any, reduction: Any, easy_decayed: Any, decayed: Any) -> Any:
    """`soil.next_redox` and `soil.next_daycent_redox`."""
    if stage == water.DAYCENT_FLOODED:
        pull = (_lower(decayed, 1.0) + 0.23) * soil.DAYCENT_REDUCTION
        return multiply_add(soil.REDUCED_MV - redox, pull, redox)
    if stage == water.DAYCENT_DRAINED:
        return multiply_add(soil.DAYCENT_OXIDISED_MV - redox, soil.DAYCENT_OXIDATION, redox)
    if stage == water.FLOODED:
        pull = (_lower(easy_decayed, 1.0) + 0.23) * reduction
        return multiply_add(soil.REDUCED_MV - redox, pull, redox)
    if stage == water.DRAINED:
        return multiply_add(soil.OXIDISED_MV - redox, soil.DRAINED_OXIDATION, redox)
    target = soil.INTERMITTENT_MV
    rising = _lower(redox * (1 - soil.INTERMITTENT_OXIDATION), target)
    pull = multiply_add(reduction, 0.16, 0.16 * 0.23)
    falling = _higher(multiply_add(-40.0 - redox, pull, redox), target)
    return where_below(redox, target, rising, falling)


@inline()
def _is_flooded(stage: int) -> bool:
    return (stage == water.FLOODED) | (stage == water.DAYCENT_FLOODED)


@inline()
def _has_settled(stage: int, redox: Any) -> bool:
    """Whether Eh limits production in every lane as it does now, until the stage ends."""
    if _is_flooded(stage):
        return not differ(_higher(redox, soil.FULL_PRODUCTION_MV), soil.FULL_PRODUCTION_MV)
    return stage == water.INTERMITTENT and not differ(redox, soil.INTERMITTENT_MV)


@inline()
def _day(state: tuple, stage: int, settled: bool, given: tuple, yield_is_drawn: bool) -> tuple:
    """The next day's state. Once Eh has `settled`, some steps would change nothing."""
    day, easy, structural, redox, redox_index, total, growth = state
    texture, exudation, constants, terms, decay_rates, by_day = given
    warmth = terms[WARMTH + day]
    if yield_is_drawn:
        reduction, exudates, emitted = _crop(constants, growth, warmth, terms[BUBBLING_ROOT + day])
        # Roots are slow to come, so tomorrow's are taken while today's are in use.
        growth = _growth(constants, terms[DECLINE_ROOT4 + 1 + day])
    else:
        reduction, exudates = filled(terms[REDUCTION + day]), filled(terms[EXUDATES + day])
        emitted = filled(terms[EMITTED + day])

    rate = texture * (warmth * decay_rates[day])
    easy_decayed, structural_decayed = rate * easy, rate * structural
    easy = easy - easy_decayed
    structural = multiply_add(structural_decayed, -_SLOWER, structural)
    decayed = easy_decayed + structural_decayed
    substrate = multiply_add(exudation, exudates, decayed)

    if _is_flooded(stage) or not settled:
        redox = _next_redox(stage, redox, reduction, easy_decayed, decayed)
    if not settled:
        redox_index = polynomials.redox_index(_higher(redox, soil.FULL_PRODUCTION_MV))

    potential = substrate * emitted
    if by_day.size:
        store(by_day, day * WIDTH, redox_index * potential)
    total = multiply_add(redox_index, potential, total)
    return np.uint32(day + 1), easy, structural, redox, redox_index, total, growth


@inline()
def _stage(state: tuple, stage: int, end: int, given: tuple, yield_is_drawn: bool) -> tuple:
    while state[_DAY] < end and not _has_settled(stage, state[_REDOX]):
        state = _day(state, stage, False, given, yield_is_drawn)
    while state[_DAY] < end:
        state = _day(state, stage, True, given, yield_is_drawn)
    return state


@inline()
def simulate(
    lanes: np.ndarray,
    terms: np.ndarray,
    schedule: tuple[np.ndarray, np.ndarray, np.ndarray],
    days: int,
    yield_is_drawn: bool,
    by_day: np.ndarray,
) -> Any:
    """kg CH₄ ha⁻¹. `by_day` receives each day's vector of emissions, unless it is empty."""
    stages, stage_ends, decay_rates = schedule
    texture = multiply_add(load(lanes, SAND), soil.TEXTURE_PER_SAND, soil.TEXTURE_WITHOUT_SAND)
    exudation = load(lanes, VARIETY) * texture * plant.EXUDATION
    easy = load(lanes, EASY) * (1 / KG_HA_PER_G_M2)
    # Scaled so that it decays at the rate of the easily decomposed matter.
    structural = load(lanes, STRUCTURAL) * (_SLOWER / KG_HA_PER_G_M2)
    redox = filled(soil.OXIDISED_MV)
    constants = _crop_constants(load(lanes, MATURE), load(lanes, GAP))
    growth = _growth(constants, terms[DECLINE_ROOT4])

    given = texture, exudation, constants, terms, decay_rates, by_day
    # The day is unsigned, or numba would test it for being negative wherever it is an index.
    day, total = np.uint32(0), filled(0.0)
    state: tuple = day, easy, structural, redox, polynomials.redox_index(redox), total, growth
    while state[_DAY] < days:
        stage, end = stages[state[_DAY]], stage_ends[state[_DAY]]
        # A loop per stage, so that each holds its own stage's arithmetic and no other.
        if stage == water.FLOODED:
            state = _stage(state, water.FLOODED, end, given, yield_is_drawn)
        elif stage == water.DRAINED:
            state = _stage(state, water.DRAINED, end, given, yield_is_drawn)
        elif stage == water.INTERMITTENT:
            state = _stage(state, water.INTERMITTENT, end, given, yield_is_drawn)
        elif stage == water.DAYCENT_FLOODED:
            state = _stage(state, water.DAYCENT_FLOODED, end, given, yield_is_drawn)
        else:
            state = _stage(state, water.DAYCENT_DRAINED, end, given, yield_is_drawn)
    return state[_TOTAL]
