"""The baseline against another implementation's figures, and the kernel against the baseline."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paddyflux_kernels.ch4mod import baseline, block, fallow, plant, soil, water

# kg CH₄ ha⁻¹ for patterns 1 to 5, from an independent implementation of the same equations.
WARM_SEASON = [192.513, 160.204, 192.399, 414.351, 86.648]
CHANGSHA = [250.280, 206.949, 249.302, 501.421, 103.127]


def reference(temperature, stages, grain_yield, easy, structural, sand, variety):
    """The season's emission and its daily series, with the root converged."""
    series = np.empty((len(baseline.SERIES), len(temperature)))
    inputs = map(float, (grain_yield, easy, structural, sand, variety))
    iterations = baseline.CONVERGED_ROOT_ITERATIONS
    return baseline.season(temperature.astype(float), stages, *inputs, iterations, series), series


def by_pattern(temperature, grain_yield, easy, structural):
    schedules = [water.pattern_stages(p, len(temperature), 30.0) for p in range(1, 6)]
    return [reference(temperature, s, grain_yield, easy, structural, 30, 1)[0] for s in schedules]


def random_block(seed, rows, draws, yield_drawn=True):
    random = np.random.default_rng(seed)

    def uniform(low, high, columns=draws):
        return random.uniform(low, high, (rows, columns)).astype(np.float32)

    return {
        "temperature": uniform(-10, 40, water.MAX_DAYS),
        "days": random.integers(water.MIN_DAYS, water.MAX_DAYS + 1, rows),
        "stages": random.integers(1, 6, (rows, 2, water.MAX_DAYS // 5))
        .repeat(5, 2)
        .astype(np.int8),
        "grain_yield": uniform(0, 100_000**0.25, draws if yield_drawn else 1) ** 4,
        "easy": uniform(0, 8000),
        "structural": uniform(0, 8000),
        "sand": uniform(0, 100).round(),
        "variety": uniform(0.5, 1.5),
        "pattern": random.integers(1, 8, (rows, draws)),
    }


def test_baseline_meets_the_check_values():
    assert by_pattern(np.full(110, 25.0), 6000, 1500, 1500) == pytest.approx(WARM_SEASON, abs=6e-4)


def test_baseline_meets_the_changsha_check_values(shared_data):
    year = np.loadtxt(shared_data / "field" / "changsha_2003_temperature.txt")
    assert by_pattern(year[159:280], 4000, 1600, 1300) == pytest.approx(CHANGSHA, abs=6e-4)


def test_daycent_s_redox_by_hand():
    # −100 − 0.16 (0.23 + 0.5) 150; the same with the decay capped at 1; −100 + 0.1488 × 400.
    days = [(water.DAYCENT_FLOODED, 0.5), (water.DAYCENT_FLOODED, 3), (water.DAYCENT_DRAINED, 3)]
    found = [soil.next_daycent_redox(stage, -100.0, decayed) for stage, decayed in days]
    assert found == pytest.approx([-117.52, -129.52, -40.48])


def test_the_polynomial_holds_in_daycent_s_driest_soil():
    stages = np.full((1, 1, 110), water.DAYCENT_DRAINED, np.int8)
    inputs = {"grain_yield": 6000, "easy": 1500, "structural": 1500, "sand": 30, "variety": 1}
    flux = block.simulate(np.full((1, 110), 25), 110, pattern=6, stages=stages, **inputs)
    expected, _ = reference(np.full(110, 25), stages[0, 0], *inputs.values())
    assert flux[0, 0] == pytest.approx(expected, rel=3e-5)


def test_three_root_iterations_a_day_are_enough():
    stages = water.pattern_stages(1, 110, 30.0)
    flux = baseline.season(np.full(110, 25.0), stages, 6000.0, 1500.0, 1500.0, 30.0, 1.0)
    assert flux == pytest.approx(WARM_SEASON[0], rel=1e-5)


def test_kernel_meets_the_check_values():
    inputs = {"grain_yield": 6000, "easy": 1500, "structural": 1500, "sand": 30, "variety": 1}
    flux = block.simulate(np.full((1, 110), 25), 110, pattern=[1, 2, 3, 4, 5], **inputs)
    assert flux[0] == pytest.approx(WARM_SEASON, abs=1e-3)


@pytest.mark.parametrize(
    ("pattern", "days", "expected"),
    [
        (1, 100, "F" * 29 + "D" * 10 + "F" * 16 + "I" * 30 + "D" * 15),  # 2.5 rounds to 2
        (2, 140, "F" * 43 + "D" * 10 + "I" * 72 + "D" * 15),  # 3.5 rounds to 4
        (1, 50, "F" * 22 + "D" * 10 + "F" * 3 + "D" * 15),
        (5, 60, "I" * 45 + "D" * 15),
    ],
)
def test_pattern_stages(pattern, days, expected):
    assert "".join(" FDI"[s] for s in water.pattern_stages(pattern, days, 30.0)) == expected


@given(seed=st.integers(0, 10**6), draws=st.integers(1, 40), yield_drawn=st.booleans())
def test_kernel_agrees_with_the_baseline(seed, draws, yield_drawn):
    inputs = random_block(seed, 3, draws, yield_drawn)
    daily = np.empty(inputs["temperature"].shape)
    flux = block.simulate(**inputs, daily=daily)
    names = ("grain_yield", "easy", "structural", "sand", "variety")
    for row, days in enumerate(inputs["days"]):
        mean_emission = np.zeros(water.MAX_DAYS)
        for draw, pattern in enumerate(inputs["pattern"][row]):
            values = [np.broadcast_to(inputs[name], flux.shape)[row, draw] for name in names]
            if pattern >= water.FIRST_DATED:
                stages = inputs["stages"][row, pattern - water.FIRST_DATED]
            else:
                stages = water.pattern_stages(pattern, days, float(values[3]))
            total, series = reference(inputs["temperature"][row, :days], stages, *values)
            assert flux[row, draw] == pytest.approx(total, rel=5e-6)
            mean_emission[:days] += series[0] / draws
        np.testing.assert_allclose(daily[row], mean_emission, rtol=5e-5, atol=1e-7)


@pytest.mark.parametrize("yield_drawn", [False, True])
def test_a_result_depends_on_no_other_row_or_draw(yield_drawn):
    inputs = random_block(1, 5, 1000, yield_drawn)
    inputs["pattern"][3] = 4  # one schedule, in several tiles
    whole = block.simulate(**inputs)
    some_rows = {name: values[[3, 1]] for name, values in inputs.items()}
    np.testing.assert_array_equal(block.simulate(**some_rows), whole[[3, 1]])
    some_draws = {n: v[..., 700:777] if v.shape[-1] == 1000 else v for n, v in inputs.items()}
    np.testing.assert_array_equal(block.simulate(**some_draws), whole[:, 700:777])


@pytest.mark.parametrize("yield_drawn", [False, True])
def test_rows_that_share_their_weather_get_what_each_gets_alone(yield_drawn):
    inputs = random_block(4, 9, 21, yield_drawn)
    weather_of_row = np.array([2, 0, 2, 2, 1, 0, 2, 2, 0])
    inputs["grain_yield"][[0, 2, 6, 1]] = 6000
    shared = {name: inputs[name][weather_of_row] for name in ("days", "stages")}
    alone_days, pooled_days = np.empty((2, 9, water.MAX_DAYS))
    alone = inputs | shared | {"temperature": inputs["temperature"][weather_of_row]}
    pooled = inputs | shared | {"weather_of_row": weather_of_row}
    np.testing.assert_array_equal(block.simulate(**pooled), block.simulate(**alone))
    block.simulate(**alone, daily=alone_days), block.simulate(**pooled, daily=pooled_days)
    np.testing.assert_array_equal(pooled_days, alone_days)


def test_a_failed_crop_still_emits_from_its_organic_matter():
    flux = block.simulate(**random_block(2, 4, 8) | {"grain_yield": 0})
    assert np.all(flux > 0)


@pytest.mark.parametrize(
    "fault",
    [
        {"days": 49},
        {"days": 221},
        {"temperature": np.zeros((2, 40))},
        {"grain_yield": np.nan},
        {"sand": -1},
        {"pattern": 0},
        {"weather_of_row": np.array([0, 2])},
        {"weather_of_row": np.array([0, 0]), "days": [60, 70]},
        {"pattern": 8},
        {"pattern": 6, "stages": None},
    ],
)
def test_kernel_refuses_what_would_take_it_out_of_bounds(fault):
    with pytest.raises(ValueError, match="must"):
        block.simulate(**random_block(3, 2, 4) | fault)


def test_fallow_decay_matches_a_hand_calculation():
    # At 40 °C and 30 % sand TI = SI = 1, and 0.49 exp(3.88 · 0.2 − 5.4 · 0.04) = 0.85783.
    temperature = np.full((2, 100), 40, np.float32)
    easy, structural = fallow.remaining_shares(temperature, np.array([60, 0]), np.full(2, 30.0))
    assert easy == pytest.approx([(1 - 0.027 * 0.85783) ** 60, 1], rel=1e-5)
    assert structural == pytest.approx([(1 - 0.003 * 0.85783) ** 60, 1], rel=1e-5)


def test_max_shoot_takes_arrays():
    assert plant.max_shoot(np.array([0.0, 1.0, 100.0])) == pytest.approx(
        [0, 9.46, 313.25], abs=0.01
    )
