"""CH4MOD with the draws in the inner loop: float32, no branches and no library calls.

`baseline.season` is the readable form of the same equations. A row's draws are first sorted by
water schedule, of which the five patterns have 25. Within a schedule the day's stage and water
content are the same for every draw, which takes half of the arithmetic out of the inner loop.

Draws go through a season a tile at a time, so that their state stays in the first-level cache. The
state is one flat array with a fixed offset per variable, which lets the compiler prove that the
variables do not overlap.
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
PADDING = 16  # a tile is padded to whole vectors, so that no draw falls to a scalar remainder loop

# fmt: off
(
    EASY, STRUCTURAL, REDOX, TOTAL, EMISSION,  # state
    TEXTURE, EXUDATION,  # fixed for a draw
    MATURE_ROOT4, PER_MATURE, GAP_ROOT4,  # the crop of a draw, see `_crop_constants`
    REDUCTION, SHOOT_POWER, EMITTED_SHARE,  # today's crop, see `_crop`
    STATE_SIZE,
) = range(0, 14 * TILE, TILE)
# fmt: on

# Columns of the terms that depend on the row and the day alone; the crop's, if yield is fixed.
WARMTH, BUBBLING_ROOT, DECLINE_ROOT4, CROP = range(4)
DAY_TERMS = CROP + 3

SCHEDULES_PER_PATTERN = 16  # room for every length of the mid-season drainage
FIRST_DATED_SCHEDULE = water.FIRST_DATED * SCHEDULES_PER_PATTERN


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
def _next_redox(stage: int, redox: Any, reduction: Any, easy_decayed: Any) -> Any:
    """`soil.next_redox` in float32."""
    if stage == water.FLOODED:
        pull = reduction * _lower(easy_decayed, f32(1)) + reduction * f32(0.23)
        return redox - (redox - f32(soil.REDUCED_MV)) * pull
    if stage == water.DRAINED:
        return redox - (redox - f32(soil.OXIDISED_MV)) * f32(soil.DRAINED_OXIDATION)
    target = f32(soil.INTERMITTENT_MV)
    rising = _lower(redox * f32(1 - soil.INTERMITTENT_OXIDATION), target)
    falling = _higher(redox - (redox + f32(40)) * (f32(0.16) * (f32(0.23) + reduction)), target)
    return rising if redox < target else falling


@inline(fastmath=FUSED)
def _advance(state: np.ndarray, i: int, stage: int, weather: tuple, crop: tuple | None) -> None:
    """Take draw `i` of the tile through one day, with a common `crop` or else its own."""
    warmth, moisture = weather
    if crop is None:
        reduction, shoot_power = state[REDUCTION + i], state[SHOOT_POWER + i]
        emitted_share = state[EMITTED_SHARE + i]
    else:
        reduction, shoot_power, emitted_share = crop
    pace, texture = warmth * moisture, state[TEXTURE + i]
    easy_decayed = f32(soil.EASY_DECAY) * pace * texture * state[EASY + i]
    structural_decayed = f32(soil.STRUCTURAL_DECAY) * pace * texture * state[STRUCTURAL + i]
    state[EASY + i] -= easy_decayed
    state[STRUCTURAL + i] -= structural_decayed
    redox = _next_redox(stage, state[REDOX + i], reduction, easy_decayed)
    state[REDOX + i] = redox

    substrate = state[EXUDATION + i] * (warmth * shoot_power) + (easy_decayed + structural_decayed)
    to_emission = emitted_share * f32(soil.METHANE_PER_SUBSTRATE * KG_HA_PER_G_M2)
    emission = polynomials.redox_index(redox) * (substrate * to_emission)
    state[EMISSION + i] = emission
    state[TOTAL + i] += emission


@inline()
def _advance_tile(
    state: np.ndarray, lanes: int, stage: int, weather: tuple, crop: tuple | None
) -> None:
    """A loop per stage, so that each holds its own stage's arithmetic and no other."""
    if stage == water.FLOODED:
        for i in range(lanes):
            _advance(state, i, water.FLOODED, weather, crop)
    elif stage == water.DRAINED:
        for i in range(lanes):
            _advance(state, i, water.DRAINED, weather, crop)
    else:
        for i in range(lanes):
            _advance(state, i, water.INTERMITTENT, weather, crop)


@inline()
def _grow_tile(state: np.ndarray, lanes: int, decline_root4: Any, bubbling_root: Any) -> None:
    for i in range(lanes):
        state[REDUCTION + i], state[SHOOT_POWER + i], state[EMITTED_SHARE + i] = _crop(
            state[MATURE_ROOT4 + i],
            state[PER_MATURE + i],
            state[GAP_ROOT4 + i],
            decline_root4,
            bubbling_root,
        )


@inline(fastmath={"reassoc"})
def _sum_emission(state: np.ndarray, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += state[EMISSION + i]
    return total


@inline()
def _hoist_days(terms: np.ndarray, temperature: np.ndarray, grain_yield: float, days: int) -> None:
    mature, per_mature, gap = _crop_constants(grain_yield, days)
    daily_decline, decline = math.exp(-plant.growth_rate(days) / 4), 1.0
    for day in range(days):
        soil_c = soil.soil_temperature(temperature[day])
        decline *= daily_decline
        terms[day, WARMTH] = soil.temperature_index(soil_c)
        terms[day, BUBBLING_ROOT] = plant.bubbling_root(soil_c)
        terms[day, DECLINE_ROOT4] = decline
    for day in range(days):
        terms[day, CROP], terms[day, CROP + 1], terms[day, CROP + 2] = _crop(
            mature, per_mature, gap, terms[day, DECLINE_ROOT4], terms[day, BUBBLING_ROOT]
        )


@inline()
def _hoist_moisture(moisture: np.ndarray, stages: np.ndarray, days: int) -> None:
    """Each day's moisture index, which follows from the water content of the day before."""
    content, index = soil.FLOODED_WATER, soil.moisture_index(soil.FLOODED_WATER)
    for day in range(days):
        moisture[day] = index
        before, content = content, soil.next_water_content(stages[day], content)
        if content != before:
            index = soil.moisture_index(content)


@inline()
def _drawn(values: np.ndarray, row: int, draw: int) -> Any:
    """The one column of a fixed input stands for every draw."""
    return values[row, np.uintp(min(draw, values.shape[1] - 1))]


@inline()
def _sort_by_schedule(
    pattern: np.ndarray, sand: np.ndarray, row: int, members: np.ndarray, sizes: np.ndarray
) -> None:
    """List in `members[s, :sizes[s]]` the draws whose water follows schedule s."""
    sizes[:] = 0
    for draw in range(members.shape[1]):
        code = int(_drawn(pattern, row, draw))
        drainage = water.drainage_days(code, _drawn(sand, row, draw))
        dated = max(code - water.FIRST_DATED, 0)
        schedule = np.uintp((code - dated) * SCHEDULES_PER_PATTERN + drainage + dated)
        members[schedule, np.uintp(sizes[schedule])] = draw
        sizes[schedule] += 1


@inline()
def _start_draw(state: np.ndarray, i: int, row: int, draw: int, inputs: tuple) -> None:
    easy, structural, sand, variety = inputs
    texture = soil.texture_index(_drawn(sand, row, draw))
    state[EASY + i] = _drawn(easy, row, draw) * f32(1 / KG_HA_PER_G_M2)
    state[STRUCTURAL + i] = _drawn(structural, row, draw) * f32(1 / KG_HA_PER_G_M2)
    state[REDOX + i] = soil.OXIDISED_MV
    state[TOTAL + i] = 0
    state[TEXTURE + i] = texture
    state[EXUDATION + i] = plant.EXUDATION * _drawn(variety, row, draw) * texture


@inline()
def _is_constant(values: np.ndarray) -> bool:
    differing = 0
    for i in range(len(values)):
        differing += values[i] != values[0]
    return differing == 0


@inline()
def _aligned_state() -> np.ndarray:
    """A vector that straddles two cache lines takes twice as long to load or store."""
    memory = np.empty(STATE_SIZE + 16, f32)
    return memory[np.intp(-np.intp(memory.ctypes.data) % 64) // 4 :]


@kernel(fastmath=FUSED)
def simulate_block(
    temperature: np.ndarray,
    days: np.ndarray,
    dated_stages: np.ndarray,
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
    state = _aligned_state()
    terms, moisture = np.empty((water.MAX_DAYS, DAY_TERMS), f32), np.empty(water.MAX_DAYS, f32)
    schedules = FIRST_DATED_SCHEDULE + dated_stages.shape[1]
    members, sizes = np.empty((schedules, draws), np.int32), np.empty(schedules, np.int32)
    for row in range(rows):
        length = days[row]
        yield_is_fixed = _is_constant(grain_yield[row])
        _hoist_days(terms, temperature[row], grain_yield[row, 0], length)
        _sort_by_schedule(pattern, sand, row, members, sizes)
        for schedule in range(schedules):
            if sizes[schedule] == 0:
                continue
            if schedule >= FIRST_DATED_SCHEDULE:
                stages = dated_stages[row, schedule - FIRST_DATED_SCHEDULE]
            else:
                code = schedule // SCHEDULES_PER_PATTERN
                stages = water.pattern_stages(code, length, _drawn(sand, row, members[schedule, 0]))
            _hoist_moisture(moisture, stages, length)

            for start in range(0, sizes[schedule], TILE):
                count = min(TILE, sizes[schedule] - start)
                lanes = min(TILE, (count + PADDING - 1) // PADDING * PADDING)
                for i in range(lanes):
                    draw = members[schedule, start + min(i, count - 1)]
                    _start_draw(state, i, row, draw, (easy, structural, sand, variety))
                    if not yield_is_fixed:
                        state[MATURE_ROOT4 + i], state[PER_MATURE + i], state[GAP_ROOT4 + i] = (
                            _crop_constants(grain_yield[row, draw], length)
                        )
                for day in range(length):
                    weather = terms[day, WARMTH], moisture[day]
                    if yield_is_fixed:
                        crop = terms[day, CROP], terms[day, CROP + 1], terms[day, CROP + 2]
                        _advance_tile(state, lanes, stages[day], weather, crop)
                    else:
                        _grow_tile(
                            state, lanes, terms[day, DECLINE_ROOT4], terms[day, BUBBLING_ROOT]
                        )
                        _advance_tile(state, lanes, stages[day], weather, None)
                    if daily.shape[1]:
                        daily[row, day] += _sum_emission(state, count) / draws
                for i in range(count):
                    flux[row, members[schedule, start + i]] = state[TOTAL + i]
