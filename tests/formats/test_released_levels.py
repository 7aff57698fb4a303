"""What release 0.2.0 stored with a level by place keeps its figures, whatever is refitted."""

import contextlib

import pytest

import paddyflux
from tests.formats.archives import read_json, unpacked
from tests.formats.figures import assert_figures_kept

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")


@pytest.fixture(scope="module")
def figures(tmp_path_factory):
    folder = unpacked("format-2-level", tmp_path_factory.mktemp("levels"))
    with contextlib.chdir(folder):
        yield read_json(folder / "figures.json")


@pytest.mark.parametrize("output", ["summary", "scenario_changes", "csv"])
def test_a_stored_result_keeps_its_figures(output, figures, tmp_path):
    assert_figures_kept("result.zarr", output, figures[output], tmp_path)


@pytest.mark.parametrize("inputs", ["inputs.zarr", "recipe.toml"])
def test_own_seasons_give_the_total_that_they_gave(inputs, figures, client):
    inputs = paddyflux.prepare(inputs) if inputs.endswith(".toml") else inputs
    result = paddyflux.run(inputs, draws=128, calibration="own.json", scheduler=client)
    now, then = paddyflux.summary(result), figures["summary"]
    assert now["model"] == "empirical"
    for key in ("emission_tg", "ci95_tg"):
        assert now[key] == pytest.approx(then[key], rel=1e-4)
