"""Dated water has one meaning and one class, however it is written and whichever model runs it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import paddyflux
from paddyflux.core import water
from paddyflux.core.notes import Notes
from paddyflux.core.rows import rows_of_cases, warn_of_missed_drainages
from paddyflux.core.water import IPCC_CLASSES, DatedRegime, Drainage
from paddyflux.errors import InputError, PaddyfluxWarning
from paddyflux.models.base import Batch
from paddyflux.models.registry import create_model
from paddyflux_kernels.ch4mod import water as kernel
from tests.stores import small_inputs

# 1 May to 18 August, with the last drainage from day 95 on.
SEASON = {"transplant_day": 121, "season_days": 110}
FIELD = SEASON | {"yield": 6000, "sand": 30, "OMN": 1500, "OMS": 1500, "temperature": 25}


def regime(*spells):
    return DatedRegime(drainages=[Drainage(start=start, days=days) for start, days in spells])


def rows_under(dated, names=("mine",), **calendar):
    values = {"residue": 3000} | SEASON | calendar
    return rows_of_cases(
        {name: np.broadcast_to(value, len(names)) for name, value in values.items()},
        {"water_pattern": list(names)},
        notes=Notes(dated_regimes={"mine": dated}),
    )


def class_of(rows):
    return [IPCC_CLASSES[position] for position in rows.ipcc_classes()[:, 0]]


def with_regime(store, dated):
    store = store.drop_dims("water_pattern_class").drop_vars("water_pattern_group")
    store["water_pattern"] = xr.DataArray([1.0], {"water_pattern_class": ["mine"]})
    return store.assign_attrs(Notes(weather="cyclic", dated_regimes={"mine": dated}).attrs())


CLASSES = [
    ([], "continuously_flooded"),
    ([("06-10", 10)], "single_drainage"),
    ([(30, 5), (60, 5)], "multiple_drainage"),
    ([("10-01", 10)], "continuously_flooded"),  # after the harvest
    ([("04-20", 5)], "continuously_flooded"),  # before transplanting
    ([(110, 10)], "continuously_flooded"),
    ([(97, 5)], "continuously_flooded"),  # within the last drainage
    ([(90, 5)], "continuously_flooded"),  # never flooded again
    ([(90, 4)], "single_drainage"),
    ([(30, 5), ("10-01", 10)], "single_drainage"),
    ([(30, 5), (35, 5)], "single_drainage"),
    ([(30, 1), (60, 1)], "continuously_flooded"),  # too short
    ([(30, 2)], "continuously_flooded"),
    ([(30, 3)], "single_drainage"),
    ([(30, 2), (32, 2)], "single_drainage"),
    ([(30, 10), (60, 1)], "single_drainage"),
    ([(55, 55)], "continuously_flooded"),  # wet for half of the season
    ([(54, 56)], "multiple_drainage"),
    ([(11, 99)], "multiple_drainage"),
    ([(10, 100)], "upland"),
]


@pytest.mark.parametrize(("spells", "expected"), CLASSES)
@pytest.mark.parametrize("model", ["ipcc2019", "ipcc2006", "neue1990"])
def test_only_drainages_inside_the_season_earn_a_discount(model, spells, expected):
    rows = rows_under(regime(*spells), ("mine", expected))
    dated, by_name = create_model(model).simulate(Batch(rows)).flux[:, 0]
    assert class_of(rows)[0] == expected
    assert dated == pytest.approx(by_name)


def test_one_regime_has_a_class_for_each_season():
    rows = rows_under(regime(("06-10", 10)), ("mine", "mine"), transplant_day=[121, 205])
    assert class_of(rows) == ["single_drainage", "continuously_flooded"]


@pytest.mark.filterwarnings("ignore:.*That sets its IPCC class")
@given(st.lists(st.integers(1, 94), max_size=6, unique=True).map(sorted))
def test_a_recipe_and_a_case_table_agree(changes):
    pairs = list(zip(changes[::2], changes[1::2], strict=False))
    stages = [f"drained +{first}; flooded +{end}" for first, end in pairs] + ["drained +95"]
    case = pd.DataFrame([FIELD | {"water_stages": "; ".join(stages)}])
    rows = rows_under(regime(*((first, end - first) for first, end in pairs)))
    by_recipe = create_model("neue1990").simulate(Batch(rows)).flux[0, 0]
    assert paddyflux.site(case, model="neue1990")["ch4_kg_ha"] == pytest.approx(by_recipe)


@pytest.mark.parametrize("model", ["ipcc2019", "neue1990", "kern1997", "ch4mod"])
def test_a_field_that_is_hardly_ever_flooded_is_upland(model):
    cases = pd.DataFrame(FIELD | {"water_stages": ["drained +0", "drained +2"]})
    with pytest.warns(PaddyfluxWarning, match="row 1: .* assumed to be upland.* 1 more row"):
        flux = paddyflux.site(cases, model=model)["ch4_kg_ha"].values
    assert flux == pytest.approx([0, 0], abs=10 if model == "ch4mod" else 0)


@pytest.mark.parametrize(
    "stages",
    ["drained +30; flooded +31; drained +60; flooded +61", "intermittent +30; flooded +31"],
)
def test_a_table_is_told_of_a_drainage_that_is_too_short_to_count(stages):
    cases = pd.DataFrame(FIELD | {"water_stages": ["flooded", stages]})
    with pytest.warns(PaddyfluxWarning, match="row 2: .* under 3 days"):
        flooded, drained = paddyflux.site(cases, model="ipcc2019")["ch4_kg_ha"].values
    assert drained == flooded


def test_a_store_is_told_of_what_is_assumed_in_its_classes():
    store = small_inputs()
    short, area = with_regime(store, regime((30, 1), (60, 1))), float(store["area"].sum())
    with pytest.warns(PaddyfluxWarning, match=f"on {area:,.0f} ha, 'mine' .* under 3 days"):
        warn_of_missed_drainages(short)
    with pytest.warns(PaddyfluxWarning, match="Without"), pytest.warns(match="under 3 days"):
        warn_of_missed_drainages(short.drop_vars("season_days"))
    with pytest.warns(PaddyfluxWarning, match="assumed to be upland"):
        warn_of_missed_drainages(with_regime(store, DatedRegime(final_drainage_days=95)))
    written = water.known_regimes({"mine": regime((30, 1), (60, 1))})["mine"]
    assert written.ipcc_class == "continuously_flooded"


def test_a_log_of_the_water_level_that_is_not_used_is_named():
    case = pd.DataFrame([FIELD | {"water_pattern": 4, "year": 2024}])
    log = pd.DataFrame({"date": pd.date_range("2024-05-01", periods=50), "ch4 (mg/m2/h)": 1.0})
    assert "level" not in str(paddyflux.site(case, measured_days=log).attrs["assumed"])
    with pytest.warns(PaddyfluxWarning, match="water level is not used"):
        result = paddyflux.site(case, measured_days=log.assign(**{"water_level (cm)": -20.0}))
    assert "water level is not used" in result.attrs["assumed"][-1]


def test_the_kernel_numbers_the_stages_as_core_does():
    for name, stage in water.STAGES.items():
        assert getattr(kernel, name.upper()) == stage


@pytest.mark.parametrize("model", ["ipcc2019", "neue1990"])
def test_overlapping_drainages_are_refused(model):
    with pytest.raises(InputError, match="overlap"):
        create_model(model).check(rows_under(regime(("06-10", 10), (45, 10))))


def test_the_warning_counts_the_hectares_that_miss_the_drainage():
    store = with_regime(small_inputs(years=(2020, 2021)), regime(("05-20", 10)))
    late = float(store["area"].sel(season="late").sum("cell").mean())
    with pytest.warns(PaddyfluxWarning, match=f"outside the season on {late:,.0f} ha"):
        warn_of_missed_drainages(store)
    with pytest.warns(PaddyfluxWarning, match="Without transplant_day"):
        warn_of_missed_drainages(store.drop_vars("transplant_day"))
    with warnings.catch_warnings(action="error"):
        warn_of_missed_drainages(with_regime(small_inputs(), regime((30, 10))))


def test_a_run_books_each_season_under_the_class_that_it_has(client):
    store = with_regime(small_inputs(), regime(("05-20", 10)))
    with pytest.warns(PaddyfluxWarning, match="outside the season"):
        result = paddyflux.run(store, model="ipcc2019", draws=8, scheduler=client)
    booked = result["regime_area"].sum(["year", "region"])
    for season, name in [("early", "single_drainage"), ("late", "continuously_flooded")]:
        area = float(store["area"].sel(season=season).sum())
        assert float(booked.sel(season=season, ipcc_class=name)) == pytest.approx(area, rel=1e-5)


def test_measurements_are_classed_by_their_dates_too():
    stages = ["flooded"] * 3 + ["drained +30; flooded +40"] * 3
    seasons = pd.DataFrame(
        SEASON | {"water_stages": stages, "measured": [190, 200, 210, 90, 100, 110]}
    )
    shares = {"continuously_flooded": 0.25, "single_drainage": 0.75}
    assert paddyflux.measurements(seasons, 1e6, shares)["emission_tg"] == pytest.approx(0.125)


@pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")
def test_dndc_rice_keeps_a_tables_dates_of_drainage():
    soil = {"clay": 25, "soil_carbon": 2, "reducible_iron": 100, "nitrogen": 100, "lat": 35}
    stages = ["drained +20; flooded +25; drained +95", "drained +45; flooded +70; drained +95"]
    day = np.arange(365)
    weather = pd.DataFrame(
        {
            "date": pd.date_range("2001-01-01", periods=365),
            "temperature": 16 - 11 * np.cos(2 * np.pi * (day - 15) / 365),
            "precipitation": 12.0 * (day % 4 == 0),
        }
    )
    cases = pd.DataFrame(SEASON | soil | {"water_stages": stages})
    result = paddyflux.site(cases, weather, "dndc-rice")
    drained = result["day_of_year"].where(result["flooded"] == 0) - SEASON["transplant_day"]
    short, long = (days[(days >= 0) & (days < 95)].tolist() for days in drained.values)
    assert (short, long) == (list(range(20, 25)), list(range(45, 70)))
    assert result["ch4_kg_ha"][1] < result["ch4_kg_ha"][0]
