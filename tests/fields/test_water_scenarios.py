"""Scenarios that change the water: what counts as a drainage, and what `compare` warns of."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

import paddyflux
from paddyflux.errors import PaddyfluxWarning
from tests.stores import small_inputs

SCENARIO = """
[water_regimes.may]
drainages = [{ start = "05-20", days = 10 }]

[[scenario]]
name = "drain in May"
change = [{ input = "water_pattern", set = "may" }]
"""


def test_a_drainage_outside_the_season_saves_nothing(client, tmp_path):
    store = small_inputs().drop_dims("water_pattern_class").drop_vars("water_pattern_group")
    store["water_pattern"] = xr.DataArray([1.0], {"water_pattern_class": ["4"]})
    (scenarios := tmp_path / "scenarios.toml").write_text(SCENARIO)
    with pytest.warns(PaddyfluxWarning, match="outside the season"):
        result = paddyflux.compare(
            store,
            scenarios,
            model="ipcc2019",
            model_settings={"draw_factors": False},
            draws=8,
            scheduler=client,
        )
    after, before = (result[name].sum("cell") for name in ("scenario_emission", "emission"))
    ratio = (after / before).squeeze()
    assert ratio.sel(season=["early", "late"]).values == pytest.approx([0.71, 1], rel=1e-5)


def with_shares(**shares):
    store = small_inputs(cells=12).drop_dims("water_pattern_class").drop_vars("water_pattern_group")
    store["water_pattern"] = xr.DataArray(list(shares.values()), {"water_pattern_class": [*shares]})
    return store


def warnings_of(store, client, *changes, **options):
    """The warnings of a scenario whose first change is of the water, as one text."""
    changes = [{"input": "water_pattern"} | changes[0], *changes[1:]]
    regimes = {"brief": {"drainages": [{"start": 30, "days": 1}, {"start": 60, "days": 1}]}}
    file = {"water_regimes": regimes, "scenario": {"name": "test", "change": changes}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        paddyflux.compare(store, file, draws=4, scheduler=client, **options)
    return "\n".join(str(each.message) for each in caught)


def by_class(single, multiple):
    factors = {"single_drainage": single, "multiple_drainage": multiple}
    return {"model": "neue1990", "model_settings": {"water_factors": factors}}


@pytest.mark.parametrize(
    ("target", "options", "expected"),
    [
        ("5", {}, "probably too large"),
        ("multiple_drainage", by_class(1, 0.27), "by about -73% .* give -51% .* -59% to -28%"),
        ("single_drainage", by_class(0.98, 1), "give -38% .* probably too small"),
        ("single_drainage", by_class(0.77, 0.52), None),
        ("multiple_drainage", by_class(0.77, 0.52), None),
        ("multiple_drainage", {}, None),
        ("single_drainage", {"model": "ipcc2019"}, None),
    ],
)
def test_a_cut_far_from_the_measured_one_is_named(client, target, options, expected):
    store = with_shares(continuously_flooded=0.7, regular_rainfed=0.3)
    change = {"from": "continuously_flooded", "set": target}
    text = warnings_of(store, client, change, {"input": "sand", "scale": 0.1}, **options)
    assert re.search(expected, text) if expected else "Paired field trials" not in text
    assert "not irrigated" not in text


def test_the_cut_is_judged_where_it_is_made_however_little_rice_that_is(client):
    store = small_inputs(cells=200)
    shares = store["water_pattern"].copy(data=np.tile([1, 0, 0, 0], (200, 1)).astype("f4"))
    shares[77] = [0.5, 0, 0, 0.5]
    change = {"from": "continuously_flooded", "set": "5"}
    assert "give -51%" in warnings_of(store.assign(water_pattern=shares), client, change)


@pytest.mark.parametrize(
    ("change", "share", "kinds"),
    [
        ({"set": "multiple_drainage"}, 0.7, "drought_prone, upland"),
        ({"set": {"2": 0.5, "5": 0.5}, "from": "drought_prone"}, 0.5, "drought_prone"),
        ({"set": "regular_rainfed"}, 0.2, "upland"),
    ],
)
def test_a_scenario_that_floods_upland_or_rainfed_rice_is_told_so(client, change, share, kinds):
    store = with_shares(continuously_flooded=0.3, drought_prone=0.5, upland=0.2)
    text = warnings_of(store, client, change, model="ipcc2019")
    (found,) = re.findall(rf"([\d,]+) ha .* are not irrigated \({kinds}\)", text)
    assert int(found.replace(",", "")) == pytest.approx(share * float(store["area"].sum()), abs=1)


@pytest.mark.parametrize("lacking", [[], ["transplant_day"], ["transplant_day", "season_days"]])
def test_a_scenario_of_one_day_drainages_saves_nothing(client, lacking):
    store = with_shares(continuously_flooded=1.0)[["area", "cell_region", "region"]]
    calendar = {"transplant_day": 120, "season_days": 100}
    store = store.assign({name: day for name, day in calendar.items() if name not in lacking})
    store["water_pattern"] = with_shares(continuously_flooded=1.0)["water_pattern"]
    text = warnings_of(store, client, {"set": "brief"}, model="ipcc2019")
    assert "under 3 days" in text and "leaves the methane as it is" in text
