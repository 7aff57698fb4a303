"""CH4MOD and the two regressions through the engine's contract."""

from dataclasses import replace

import numpy as np
import pytest

from paddyflux.core.draws import Draws
from paddyflux.core.notes import Notes
from paddyflux.core.rows import Spread, rows_of_cases
from paddyflux.core.water import DatedRegime, Drainage
from paddyflux.errors import InputError
from paddyflux.models.base import Batch
from paddyflux.models.registry import create_model

FIELD = {
    "transplant_day": 150,
    "season_days": 110,
    "yield": 6000.0,
    "sand": 30.0,
    "organic_matter": 1000.0,
    "residue": 4000.0,
    "residue_easy": 1250.0,
    "residue_structural": 750.0,
}


def fields(regimes, notes=None, **changes):
    values = {name: np.full(len(regimes), value) for name, value in (FIELD | changes).items()}
    weather = {"temperature": np.full((len(regimes), 365), 25.0)}
    return rows_of_cases(values, {"water_pattern": regimes}, weather, notes)


def flux(name, rows, **settings):
    model = create_model(name, settings)
    model.check(rows)
    return model.simulate(Batch(rows)).flux[:, 0]


def test_residue_and_manure_add_up_to_the_check_values():
    expected = [192.513, 160.204, 192.399, 414.351, 86.648]
    assert flux("ch4mod", fields(list("12345"))) == pytest.approx(expected, abs=1e-3)


def test_dated_regimes_are_drawn_beside_patterns():
    drained = DatedRegime(drainages=(Drainage(start=36, days=10),))
    notes = Notes(dated_regimes={"never": DatedRegime(), "once": drained})
    rows = fields(["never", "4", "once"], notes)
    never, flooded, once = flux("ch4mod", rows)
    assert never == flooded > once

    row = rows.take([0]).changed(
        {"water_pattern": np.array([[0.25, 0, 0.75]]), "water_pattern_group": np.zeros(1, int)}
    )
    result = create_model("ch4mod").simulate(Batch(row, Draws(count=64)), daily=True)
    assert result.flux.mean() == pytest.approx(0.25 * never + 0.75 * once)
    assert result.daily.sum() == pytest.approx(result.flux.mean(), rel=1e-6)


# The 2019 Refinement, table 5.12.
SFW = {"regular_rainfed": 0.54, "drought_prone": 0.16, "deep_water": 0.06, "upland": 0}
SFW |= {"rainfed": 0.45, "irrigated": 0.6}


@pytest.mark.parametrize(
    ("model", "unscaled"), [("ch4mod", 414.351), ("neue1990", 800), ("kern1997", 336 / 0.6)]
)
def test_classes_without_a_pattern_take_the_ipcc_s_factor(model, unscaled):
    rows = fields(list(SFW))
    expected = [unscaled * factor for factor in SFW.values()]
    assert flux(model, rows) == pytest.approx(expected, rel=1e-5, abs=0)
    drawn = create_model(model).simulate(Batch(rows, Draws(count=1024))).flux
    assert drawn.mean(axis=1) == pytest.approx(expected, rel=2e-3, abs=0)
    low, high = np.quantile(drawn[0], [0.025, 0.975])
    assert high / low == pytest.approx(0.74 / 0.39, rel=0.02)
    assert "Assumed" in create_model(model).doubts(rows)["water_factor"]
    assert not create_model(model).doubts(fields(["4", "upland"]).take([0]))


def test_a_drained_class_is_the_flooded_season_times_the_measured_ratio():
    rows, model = fields(["single_drainage", "multiple_drainage"]), create_model("ch4mod")
    expected = 414.351 * np.array([0.62, 0.49])
    assert flux("ch4mod", rows) == pytest.approx(expected, rel=1e-5)
    assert model.daily_series(rows).ch4_kg_ha_d.sum("day").values == pytest.approx(expected)
    drawn = model.simulate(Batch(rows, Draws(count=1024))).flux
    assert drawn.mean(axis=1) == pytest.approx(expected, rel=2e-3)
    low, high = np.quantile(drawn, [0.025, 0.975], axis=1)
    assert high / low == pytest.approx([0.78 / 0.49, 0.57 / 0.42], rel=0.02)
    assert not model.doubts(rows)


def test_the_regressions_keep_their_own_drained_classes():
    rows = fields(["single_drainage", "multiple_drainage"])
    assert flux("neue1990", rows) == pytest.approx([520, 448])
    assert flux("kern1997", rows) == pytest.approx([336, 336])


def test_a_pattern_that_is_named_for_a_class_is_not_scaled():
    rows = fields(["4", "deep_water"])
    assert flux("ch4mod", rows, patterns={"deep_water": 4}) == pytest.approx(414.351, abs=1e-3)


def test_a_scenario_converts_to_upland():
    rows = fields(["4", "upland"]).take([0]).changed({"water_pattern_becomes": np.array([[1, 1]])})
    assert flux("ch4mod", rows) == 0


def test_the_days_of_a_rainfed_field_add_up_to_its_season():
    series = create_model("ch4mod").daily_series(fields(["rainfed", "upland"]))
    assert series.ch4_kg_ha.values == pytest.approx([0.45 * 414.351, 0], rel=1e-5, abs=0)
    assert series.ch4_kg_ha_d.sum("day").values == pytest.approx(series.ch4_kg_ha.values)


@pytest.mark.parametrize("days", [49, 221])
def test_a_season_outside_the_growth_curve_is_refused(days):
    with pytest.raises(InputError, match=f"lasts {days} days"):
        flux("ch4mod", fields(["1"], season_days=days))


def test_neue_by_hand():
    # 2000 kg C × 0.3 × 16/12 = 800 kg CH₄.
    assert flux("neue1990", fields(["4", "3", "2"])) == pytest.approx([800, 520, 448])
    assert flux("neue1990", fields(["rainfed"]), water_factors={"rainfed": 0.5}) == pytest.approx(
        400
    )


def test_kern_by_hand():
    # −12 + 15.6 + 8.85 + 21.15 = 33.6 g m⁻², and −12 + 7.8 + 17.7 + 21.15 = 34.65.
    assert flux("kern1997", fields(["4"])) == pytest.approx(336)
    assert flux("kern1997", fields(["4"], nitrogen=100)) == pytest.approx(346.5)


def test_kern_at_its_edges():
    with pytest.raises(InputError, match="nitrogen is 0"):
        flux("kern1997", fields(["4"], nitrogen=0))
    heavy = fields(["4"], organic_matter=60_000)
    assert flux("kern1997", heavy) == 0 > flux("kern1997", heavy, floor_at_zero=False)
    wide = fields(["4"], nitrogen=50, nitrogen_sd=100, nitrogen_group=0)
    wide = replace(wide, spreads={"nitrogen": Spread("normal", 0, 1500)})
    assert np.isfinite(create_model("kern1997").simulate(Batch(wide, Draws(count=64))).flux).all()


def test_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="carbon_share"):
        create_model("neue1990", {"carbon_shar": 0.4})
