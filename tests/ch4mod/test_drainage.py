"""The size of what drainage does in CH4MOD, and the settings that give the first release's."""

import runpy
import warnings
from pathlib import Path

import pandas as pd
import pytest

import paddyflux
from paddyflux.errors import PaddyfluxWarning
from paddyflux.models.base import Batch
from paddyflux.models.ch4mod.adapter import FIRST_RELEASE_SETTINGS
from paddyflux.models.coverage import MEASURED_RATIOS
from paddyflux.models.registry import create_model
from paddyflux.preparation.cases.table import read_cases
from tests.stores import small_inputs

pytestmark = pytest.mark.filterwarnings(
    "ignore:Assumed, and not tested", "ignore:64 draws", "ignore:.*its dated water cuts"
)

EXAMPLE = Path(__file__).parents[2] / "examples" / "validation" / "drainage.py"
CLASSES = ["continuously_flooded", "single_drainage", "multiple_drainage", "regular_rainfed"]
CASES = pd.DataFrame(
    {"transplant_day": 170, "season_days": 110, "yield": 5500, "sand": 35, "temperature": 27}
    | {"OMN": 300, "OMS": 900, "water_pattern": [*CLASSES, None]}
    | {"water_stages": [None] * 4 + ["drained +38; flooded +48; drained +95"]}
)


def site(**settings):
    return paddyflux.site(CASES, mapping={"settings": {"ch4mod": settings}})


def test_drained_classes_cut_what_the_trials_measured_and_the_result_says_so():
    result = site()
    flux = result["ch4_kg_ha"].values
    assert flux[1:4] / flux[0] == pytest.approx([0.62, 0.49, 0.54])
    assert "single_drainage 0.62, multiple_drainage 0.49" in result.attrs["assumed"][-1]


def test_daycent_s_redox_changes_dated_water_alone():
    ours, theirs = site(), site(dated_redox="daycent")
    flux = theirs["ch4_kg_ha"].values
    # From a separate implementation of these equations.
    assert flux[4] / flux[0] == pytest.approx(0.78, abs=0.005)
    assert (flux[:4] == ours["ch4_kg_ha"].values[:4]).all()
    assert theirs["water_stage"].equals(ours["water_stage"])
    model = create_model("ch4mod", {"dated_redox": "daycent"})
    assert model.simulate(Batch(read_cases(CASES).rows)).flux[:, 0] == pytest.approx(flux, rel=1e-5)


def test_a_field_whose_dates_cut_too_much_is_named():
    with pytest.warns(PaddyfluxWarning, match="row 5: .* by 69% .* single_drainage cuts 38%"):
        site()
    with warnings.catch_warnings(action="error"):
        paddyflux.site(CASES[4:], mapping={"settings": {"ch4mod": {"dated_redox": "daycent"}}})


def test_the_default_redox_is_the_nearer_at_koriyama_and_ryugasaki():
    example = runpy.run_path(EXAMPLE)
    nearer = example["mean_miss"](example["japanese_trials"]()).idxmin()
    assert nearer == create_model("ch4mod").settings.dated_redox


def test_the_measured_ratios_are_those_of_the_pairs(shared_data):
    found = runpy.run_path(EXAMPLE)["measured_ratios"](shared_data)
    for name, ratio in MEASURED_RATIOS.items():
        ours = found[name][["ratio", "low", "high"]].round(2).tolist()
        assert ours == [ratio.value, ratio.low, ratio.high]


def test_the_first_release_s_settings_give_its_fields():
    released = [364.71805262, 124.3751942, 97.61215722, 196.94775624, 114.77181693]
    assert site(**FIRST_RELEASE_SETTINGS)["ch4_kg_ha"].values == pytest.approx(released)
    own = site(**FIRST_RELEASE_SETTINGS | {"patterns": {"regular_rainfed": 4}})
    assert own["ch4_kg_ha"].values[1:4] == pytest.approx([*released[1:3], released[0]])


def test_the_first_release_s_settings_give_its_inventory(client):
    classes = ["single_drainage", "multiple_drainage", "rainfed", "continuously_flooded"]
    store = small_inputs(cells=12).assign_coords(water_pattern_class=classes)
    result = paddyflux.run(store, draws=64, model_settings=FIRST_RELEASE_SETTINGS, scheduler=client)
    ours = [result[name].values[0, 0, 0] for name in ("total_emission", "joint_sigma")]
    assert ours == pytest.approx([9748120.7, 3159576.1], rel=1e-5)
