"""`paddyflux validate`."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from paddyflux.analyses.site import site
from paddyflux.analyses.validation import validate
from paddyflux.errors import InputError, PaddyfluxWarning
from paddyflux.results.settings import read_model_error

pytestmark = pytest.mark.filterwarnings("ignore:With only")

EXAMPLES = Path(__file__).parents[2] / "examples" / "validation"
# The emissions of patterns 1 to 5 in this season are known from another implementation.
KNOWN = np.array([192.513, 160.204, 192.399, 414.351, 86.648])
SEASON = {"yield": 6000, "sand": 30, "OMN": 1500, "OMS": 1500, "temperature": 25}
SEASON |= {"transplant_day": 121, "season_days": 110, "site": "A", "water_pattern": range(1, 6)}


def seasons(**changes):
    return pd.DataFrame(SEASON | {"measured": KNOWN / 2} | changes)


def test_a_model_that_doubles_every_measurement(cli, tmp_path):
    cases, output, each = (tmp_path / name for name in ("cases.csv", "error.json", "each.csv"))
    in_grams = seasons(measured=KNOWN / 20).rename(columns={"measured": "ch4_g_m2"})
    in_grams.to_csv(cases, index=False)
    found = cli(
        "validate",
        cases,
        "-o",
        output,
        "--estimates",
        each,
        "--plot",
        tmp_path / "fit.png",
        "--json",
    ).json
    expected = {"bias": 1, "residual": KNOWN.std() / KNOWN.mean(), "r": 1, "treatment_slope": 2}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert (found["format_version"], found["model"], found["cases"]) == (1, "ch4mod", 5)
    assert len(found["scenarios"]) == 7
    assert json.loads(output.read_text()) == found
    assert read_model_error(output, "ch4mod")["bias"] == found["bias"]
    # With its water withheld, every case runs as multiple drainage, which is pattern 2.
    assert list(pd.read_csv(each)["M-S2"]) == pytest.approx([KNOWN[1]] * 5, abs=1e-3)
    assert "M-S3" in cli("validate", cases).stdout


def test_withheld_numbers_take_their_mean():
    varied = seasons(OMN=[500, 1000, 1500, 2000, 2500], nitrogen=[100, 150, 200, 250, 300])
    estimates = validate(varied)["estimated_kg_ha"]
    assert estimates.sel(scenario="M-S1").values == pytest.approx(KNOWN, abs=1e-3)
    at_mean = site(varied.assign(nitrogen=200), model="kern1997")["ch4_kg_ha"].values
    assert estimates.sel(scenario="R2-S1").values == pytest.approx(at_mean)
    dated = seasons(sand=[10, 20, 30, 40, 50], water_stages="flooded")
    assert validate(dated)["estimated_kg_ha"].sel(scenario="M-S2").values == pytest.approx(
        KNOWN[1], abs=1e-3
    )


def test_only_the_measured_days_are_compared():
    result = validate(
        seasons(measured_from=[131, 100, 121, 131, 131], measured_to=[140, 140, 300, 140, 140])
    )
    daily = site(seasons())["ch4_kg_ha_d"].values
    expected = [daily[0, 10:20].sum(), daily[1, :20].sum(), KNOWN[2]]
    assert result["estimated_kg_ha"].sel(scenario="M-S0")[:3].values == pytest.approx(
        expected, rel=1e-5
    )


def test_cases_that_a_model_cannot_run_are_left_out_aloud():
    cases = pd.concat([seasons(nitrogen=100), seasons(nitrogen=0)[:1]])
    with pytest.warns(PaddyfluxWarning, match="kern1997 cannot run 1 of the 6"):
        result = validate(cases, model="kern1997")
    assert result["cases"].sel(scenario=["R2-S0", "M-S0"]).values.tolist() == [5, 6]
    assert result.attrs["scenario"] == "R2-S0"


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        (seasons()[:4], "too few cases, 4"),
        (seasons().drop(columns="measured"), "no column for 'measured'"),
        (seasons(measured=[1, 2, None, 4, 5]), "no measurement"),
        (seasons(measured=0), "above 0"),
        (seasons(season_days=[30, 110, 110, 110, 110]), "leaves too few"),
    ],
)
def test_unusable_tables_are_refused(cases, message):
    with pytest.raises(InputError, match=message):
        validate(cases)


@pytest.mark.filterwarnings("ignore:kern1997 cannot")
@pytest.mark.parametrize(
    ("name", "table", "weather", "cases", "mean", "bias"),
    [
        ("india", "india_726_seasons.xlsx", None, 726, 78.45, 2.89),
        ("china", "china_16_seasons.csv", "changsha_2003_temperature.txt", 16, 108.61, 0.70),
    ],
)
def test_the_examples_give_the_documented_scores(
    shared_data, name, table, weather, cases, mean, bias
):
    field = shared_data / "field"
    result = validate(field / table, weather and field / weather, mapping=EXAMPLES / f"{name}.toml")
    full = result.sel(scenario="M-S0")
    assert (full["cases"], full["mean_measured"], full["bias"]) == pytest.approx(
        (cases, mean, bias), abs=0.01
    )


def test_the_mase_example_finds_the_towers_total(shared_data):
    compare = runpy.run_path(str(EXAMPLES / "mase.py"))["compare"]
    assert compare(shared_data / "field" / "mase_2012_half_hourly.csv")[
        "measured"
    ].sum() == pytest.approx(122, abs=1)
