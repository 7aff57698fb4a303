"""CH4MOD with the draws in the inner loop: float32, no branches and no library calls.

`baseline.season` is the readable form of the same equations. Draws go through a season a tile at a
time, so that their state stays in the first-level cache. The state is one flat array with a fixed
offset per variable, which lets the compiler prove that the variables do not overlap.
"""

import math
from typing import Any

import numpy as np
from numpy import float32 as f32

from paddyflux_kernels.ch4mod import plant, polynomials, soil, water
from paddyflux_kernels.ch4mod.baseline import KG_HA_PER_G_M2
from paddyflux_kernels.ch4mod.polynomials import FUSED
from paddyflux_kernels.jit import inline, kernel

TILE = 256
# Tiles are padded to a multiple of this, so that no draw falls to a scalar remainder loop.
PADDING = 32

# fmt: off
(
    EASY, STRUCTURAL, REDOX, WATER_CONTENT, TOTAL, EMISSION,  # state
    TEXTURE, EXUDATION, IS_DATED, FIRST_END, DRAINAGE_END, SECOND_END,  # fixed for a draw
    MATURE_ROOT4, PER_MATURE, GAP_ROOT4,  # the crop of a draw, see `_crop_constants`
    REDUCTION, SHOOT_POWER, EMITTED_SHARE,  # today's crop, see `_crop`
    STATE_SIZE,
) = range(0, 19 * TILE, TILE)
# fmt: on

# Columns of the table of terms that depend on the row and the day alone.
WARMTH, BUBBLING_ROOT, DECLINE_ROOT4, PATTERN_CLOCK, DATED_CLOCK, DAY_TERMS = range(6)
FINAL_DRAINAGE = -1.0  # on the pattern clock, which otherwise shows the day


@inline()
def _lower(a: Any, b: Any) -> Any:
    """One instruction, unlike `min`, which also looks for NaN."""
    return a if a < b else b


@inline()
def _higher(a: Any, b: Any) -> Any:
    return a if a > b else b


@inline()
def _crop_constants(grain_yield: float, days: int) -> tuple[Any, Any, Any]:
    """Wmax^0.25, 1/Wmax and (Wmax/W0 − 1)^0.25."""
    mature = plant.mature_shoot(grain_yield / KG_HA_PER_G_M2, days)
    gap = mature / plant.seedling_shoot(days) - 1
    return np.sqrt(np.sqrt(f32(mature))), f32(1 / mature), np.sqrt(np.sqrt(f32(gap)))


@inline(fastmath=FUSED)
def _crop(
    mature_root4: Any, per_mature: Any, gap_root4: Any, decline_root4: Any, bubbling_root: Any
) -> tuple[Any, Any, Any]:
    """The day's kf, W^1.25 and emitted share.

    With x = (Wmax/W0 − 1) e^(−rt), W = Wmax/(1 + x) and g = x/(1 + x). The fourth root of x is a
    product of known terms, so one fourth root, of 1 + x, serves both W^1.25 and g^0.25.
    """
    x_root4 = gap_root4 * decline_root4
    mature_per_shoot = f32(1) + (x_root4 * x_root4) * (x_root4 * x_root4)
    grown_root4 = f32(1) / np.sqrt(np.sqrt(mature_per_shoot))
    shoot_root4, youth_root4 = mature_root4 * grown_root4, x_root4 * grown_root4
    youth = (youth_root4 * youth_root4) * (youth_root4 * youth_root4)
    per_root = polynomials.shoot_per_root(shoot_root4) * (mature_per_shoot * per_mature)
    bubbles = _lower(bubbling_root * per_root, f32(plant.MAX_BUBBLE_SHARE))
    return (
        f32(0.125) * ((youth * youth) * (youth * youth)) + f32(0.04),
        (shoot_root4 * shoot_root4) * (shoot_root4 * shoot_root4) * shoot_root4,
        bubbles + _lower(f32(1) - bubbles, f32(plant.MAX_PLANT_SHARE)) * youth_root4,
    )


@inline(fastmath=FUSED)
def _next_redox(flooded: Any, drained: Any, redox: Any, reduction: Any, easy_decayed: Any) -> Any:
    """`soil.next_redox`, with every stage computed and one selected."""
    pull = reduction * (f32(0.23) + _lower(easy_decayed, f32(1)))
    if_flooded = redox - (redox - f32(soil.REDUCED_MV)) * pull
    if_drained = redox - (redox - f32(soil.OXIDISED_MV)) * f32(soil.DRAINED_OXIDATION)
    # Eh moves towards −20 mV from either side and stops there.
    rising = redox * f32(1 - soil.INTERMITTENT_OXIDATION)
    falling = redox - (redox + f32(40)) * (f32(0.16) * (f32(0.23) + reduction))
    target = f32(soil.INTERMITTENT_MV)
    from_below, from_above = _lower(rising, target), _higher(falling, target)
    if_intermittent = from_below if redox < target else from_above
    return if_drained if drained else (if_flooded if flooded else if_intermittent)


@inline(fastmath=FUSED)
def _advance(state: np.ndarray, i: int, today: tuple, crop: tuple) -> None:
    """Take draw `i` of the tile through one day."""
    warmth, pattern_clock, dated_clock = today
    reduction, shoot_power, emitted_share = crop
    clock = dated_clock if state[IS_DATED + i] > f32(0) else pattern_clock
    drained = (clock > state[FIRST_END + i]) & (clock <= state[DRAINAGE_END + i])
    drained |= clock < f32(0)
    flooded = clock <= state[SECOND_END + i]

    water_content = state[WATER_CONTENT + i]
    pace = polynomials.moisture_index(water_content) * (state[TEXTURE + i] * warmth)
    easy_decayed = f32(soil.EASY_DECAY) * state[EASY + i] * pace
    structural_decayed = f32(soil.STRUCTURAL_DECAY) * state[STRUCTURAL + i] * pace
    state[EASY + i] -= easy_decayed
    state[STRUCTURAL + i] -= structural_decayed

    redox = _next_redox(flooded, drained, state[REDOX + i], reduction, easy_decayed)
    state[REDOX + i] = redox
    drying = water_content - f32(soil.DRYING_RATE) * (water_content - f32(soil.DRY_WATER))
    watered = f32(soil.FLOODED_WATER) if flooded else f32(soil.INTERMITTENT_WATER)
    state[WATER_CONTENT + i] = drying if drained else watered

    substrate = state[EXUDATION + i] * (warmth * shoot_power) + (easy_decayed + structural_decayed)
    to_emission = emitted_share * f32(soil.METHANE_PER_SUBSTRATE * KG_HA_PER_G_M2)
    emission = polynomials.redox_index(redox) * (substrate * to_emission)
    state[EMISSION + i] = emission
    state[TOTAL + i] += emission


@inline()
def _hoist_days(terms: np.ndarray, temperature: np.ndarray, stages: np.ndarray, days: int) -> None:
    daily_decline, decline = math.exp(-plant.growth_rate(days) / 4), 1.0
    for day in range(days):
        soil_c = soil.soil_temperature(temperature[day])
        decline *= daily_decline
        terms[day, WARMTH] = soil.temperature_index(soil_c)
        terms[day, BUBBLING_ROOT] = plant.bubbling_root(soil_c)
        terms[day, DECLINE_ROOT4] = decline
        is_final = day >= days - water.FINAL_DRAINAGE_DAYS
        terms[day, PATTERN_CLOCK] = FINAL_DRAINAGE if is_final else day + 1
        terms[day, DATED_CLOCK] = stages[day] if day < len(stages) else water.FLOODED


@inline()
def _drawn(values: np.ndarray, row: int, draw: int) -> Any:
    """The last column stands in for padding, and for every draw of an input that is fixed."""
    return values[row, min(draw, values.shape[1] - 1)]


@inline()
def _start_draw(state: np.ndarray, i: int, days: int, inputs: tuple) -> None:
    easy, structural, sand, variety, pattern = inputs
    texture = soil.texture_index(sand)
    state[EASY + i] = easy * (1 / KG_HA_PER_G_M2)
    state[STRUCTURAL + i] = structural * (1 / KG_HA_PER_G_M2)
    state[REDOX + i] = soil.OXIDISED_MV
    state[WATER_CONTENT + i] = soil.FLOODED_WATER
    state[TOTAL + i] = 0
    state[TEXTURE + i] = texture
    state[EXUDATION + i] = plant.EXUDATION * variety * texture
    # The dated clock shows the stage's code, and these ends map each code to its stage.
    is_dated = pattern == water.DATED
    first, drainage, second = water.stage_ends(pattern, days, sand)
    state[IS_DATED + i] = is_dated
    state[FIRST_END + i] = water.FLOODED if is_dated else first
    state[DRAINAGE_END + i] = water.DRAINED if is_dated else drainage
    state[SECOND_END + i] = water.DRAINED if is_dated else second


@inline(fastmath={"reassoc"})
def _sum_emission(state: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += state[EMISSION + i]
    return total


@inline()
def _is_constant(values: np.ndarray) -> bool:
    differing = 0
    for i in range(len(values)):
        differing += values[i] != values[0]
    return differing == 0


@kernel(fastmath=FUSED)
def simulate_block(
    temperature: np.ndarray,
    days: np.ndarray,
    stages: np.ndarray,
    grain_yield: np.ndarray,
    easy: np.ndarray,
    structural: np.ndarray,
    sand: np.ndarray,
    variety: np.ndarray,
    pattern: np.ndarray,
    flux: np.ndarray,
    daily: np.ndarray,
) -> None:
    """Fill `flux`, and add to `daily` unless it has no columns. `block.simulate` is the way in."""
    rows, draws = flux.shape
    # Aligned to a cache line: a vector that straddles two takes twice as long to load or store.
    memory = np.empty(STATE_SIZE + 16, f32)
    state = memory[np.intp(-np.intp(memory.ctypes.data) % 64) // 4 :]
    terms = np.empty((water.MAX_DAYS, DAY_TERMS), f32)
    fixed_crop = np.empty((water.MAX_DAYS, 3), f32)
    for row in range(rows):
        length = days[row]
        _hoist_days(terms, temperature[row], stages[row], length)
        yield_is_fixed = _is_constant(grain_yield[row])
        if yield_is_fixed:
            mature, per_mature, gap = _crop_constants(grain_yield[row, 0], length)
            for day in range(length):
                fixed_crop[day, 0], fixed_crop[day, 1], fixed_crop[day, 2] = _crop(
                    mature, per_mature, gap, terms[day, DECLINE_ROOT4], terms[day, BUBBLING_ROOT]
                )
        for start in range(0, draws, TILE):
            count = min(TILE, draws - start)
            lanes = min(TILE, (count + PADDING - 1) // PADDING * PADDING)
            for i in range(lanes):
                inputs = (
                    _drawn(easy, row, start + i),
                    _drawn(structural, row, start + i),
                    _drawn(sand, row, start + i),
                    _drawn(variety, row, start + i),
                    _drawn(pattern, row, start + i),
                )
                _start_draw(state, i, length, inputs)
            for i in range(0 if yield_is_fixed else lanes):
                state[MATURE_ROOT4 + i], state[PER_MATURE + i], state[GAP_ROOT4 + i] = (
                    _crop_constants(_drawn(grain_yield, row, start + i), length)
                )
            for day in range(length):
                today = terms[day, WARMTH], terms[day, PATTERN_CLOCK], terms[day, DATED_CLOCK]
                if yield_is_fixed:
                    crop = fixed_crop[day, 0], fixed_crop[day, 1], fixed_crop[day, 2]
                    for i in range(lanes):
                        _advance(state, i, today, crop)
                else:
                    _grow_and_advance(state, lanes, today, terms[day])
                if daily.shape[1]:
                    daily[row, day] += _sum_emission(state, count) / draws
            for i in range(count):
                flux[row, start + i] = state[TOTAL + i]


@inline(fastmath=FUSED)
def _grow_and_advance(state: np.ndarray, lanes: int, today: tuple, terms: np.ndarray) -> None:
    """One day where each draw has its own crop. Two short loops pipeline better than a long one."""
    decline, bubbling_root = terms[DECLINE_ROOT4], terms[BUBBLING_ROOT]
    for i in range(lanes):
        state[REDUCTION + i], state[SHOOT_POWER + i], state[EMITTED_SHARE + i] = _crop(
            state[MATURE_ROOT4 + i],
            state[PER_MATURE + i],
            state[GAP_ROOT4 + i],
            decline,
            bubbling_root,
        )
    for i in range(lanes):
        crop = state[REDUCTION + i], state[SHOOT_POWER + i], state[EMITTED_SHARE + i]
        _advance(state, i, today, crop)
