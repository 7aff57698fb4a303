"""Calibrations of release 0.1.0 keep their meaning, whatever `general` and CH4MOD have become.

The archive's inputs and cases have the water classes continuously_flooded, single_drainage and
multiple_drainage, which that release ran as CH4MOD's numbered patterns.
"""

import contextlib

import pytest

import paddyflux
from tests.formats.archives import read_json, unpacked
from tests.formats.figures import assert_figures_kept
from tests.rounding import flattened

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")

OUTPUTS = ["summary", "priorities", "report", "csv", "tif", "gpkg", "nc", "xlsx", "docx"]
OWN_SETTINGS = {"patterns": {"single_drainage": 1}}


@pytest.fixture(scope="module", autouse=True)
def in_the_archive(tmp_path_factory):
    folder = unpacked("format-1-general-and-classes", tmp_path_factory.mktemp("calibrations"))
    with contextlib.chdir(folder):
        yield folder


@pytest.fixture(scope="module")
def figures(in_the_archive):
    return read_json(in_the_archive / "figures.json")


@pytest.fixture(scope="module")
def summaries(in_the_archive):
    return read_json(in_the_archive / "summaries.json")


@pytest.fixture
def summary_of(client):
    def run(inputs, **options):
        if inputs.endswith(".toml"):
            inputs = paddyflux.prepare(inputs)
        return paddyflux.summary(paddyflux.run(inputs, draws=128, scheduler=client, **options))

    return run


def totals(summary):
    """The raw and calibrated totals of the nation and its parts, with their intervals."""
    wanted = "emission_tg", "ci95_tg/0", "ci95_tg/1"
    return {path: value for path, value in flattened(summary).items() if path.endswith(wanted)}


def assert_same_totals(now, then):
    now, then = totals(now), totals(then)
    assert {path: now[path] for path in then} == pytest.approx(then, 1e-4)


@pytest.mark.parametrize(
    ("store", "output"),
    [
        *(("general-ch4mod.zarr", output) for output in OUTPUTS),
        *(("general-ipcc2019.zarr", output) for output in [*OUTPUTS, "scenario_changes"]),
        # The interval of a change takes the model's response from the general calibration.
        *(("uncalibrated.zarr", output) for output in ["summary", "scenario_changes"]),
    ],
)
def test_a_stored_result_keeps_its_figures(store, output, figures, tmp_path):
    assert_figures_kept(store, output, figures[store][output], tmp_path)


@pytest.mark.parametrize(
    ("inputs", "model"), [("names-general.zarr", "ch4mod"), ("names-general.toml", "ipcc2019")]
)
def test_inputs_that_name_general_run_with_todays(inputs, model, summary_of):
    named = summary_of(inputs, model=model)
    assert named["calibration"] is not None
    assert_same_totals(named, summary_of("inputs.zarr", model=model, calibration="general"))


@pytest.mark.parametrize("inputs", ["names-a-file.zarr", "names-a-file.toml"])
def test_inputs_that_name_a_file_give_the_total_that_they_gave(inputs, summaries, summary_of):
    assert_same_totals(summary_of(inputs), summaries["names a file"])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("by class", {"calibration": "by-class.json"}),
        ("one factor", {"calibration": "one-factor.json"}),
        ("own settings", {"calibration": "own-settings.json", "model_settings": OWN_SETTINGS}),
        ("ipcc2019", {"calibration": "ipcc2019.json", "model": "ipcc2019"}),
    ],
)
def test_a_calibration_file_gives_the_total_that_it_gave(name, options, summaries, summary_of):
    assert_same_totals(summary_of("inputs.zarr", **options), summaries[name])


def test_the_files_of_validate_and_correlations_are_read(summaries, summary_of):
    now = summary_of("inputs.zarr", model_error="model-error.json", correlation="correlation.csv")
    for key in ("model_error", "correlation"):
        assert now[key] == summaries["error files"][key]
