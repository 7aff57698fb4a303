"""What a released version stored still opens whole.

Two archives hold the files of `init`, the input store from them and a result of `compare`. The
later of them also has a calibration, the Excel form and the folder that `build` made of it. A third
has the form with Tier 2 factors and its folder, and a fourth a data folder and a country's recipe.
"""

import openpyxl
import pytest

import paddyflux
from tests.formats.archives import files_in, read_json, unpacked
from tests.formats.figures import assert_figures_kept
from tests.rounding import assert_same_json, flattened

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")


@pytest.fixture(scope="module", params=["format-1", "format-1-calibration-and-workbook"])
def stored(request, tmp_path_factory):
    folder = unpacked(request.param, tmp_path_factory.mktemp("released"))
    return folder, read_json(folder / "summary.json")


def test_the_result_gives_every_figure_that_it_gave(stored, tmp_path):
    folder, then = stored
    result = paddyflux.open_store(folder / "results.zarr").load()
    then, now = flattened(then), flattened(paddyflux.summary(result))
    assert {key: now[key] for key in then} == pytest.approx(then)
    assert paddyflux.scenario_changes(result)["change"].values[0, -1, 0, 0] < 0
    paddyflux.report(result, tmp_path / "report.html")
    paddyflux.export(result, tmp_path / "monthly.nc", monthly=True)


def test_the_recipe_and_the_input_store_still_run(stored, client):
    folder, then = stored
    total = then.get("raw_emission_tg", then["emission_tg"])
    for inputs in (folder / "inputs.zarr", paddyflux.prepare(folder / "recipe.toml")):
        result = paddyflux.compare(inputs, folder / "scenarios.toml", draws=128, scheduler=client)
        assert paddyflux.summary(result)["emission_tg"] == pytest.approx(total, 1e-4)


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    return unpacked("format-1-calibration-and-workbook", tmp_path_factory.mktemp("later"))


def test_the_calibration_still_applies(later, client):
    then = read_json(later / "summary.json")
    options = {"calibration": later / "calibration.json", "draws": 128, "scheduler": client}
    now = paddyflux.summary(paddyflux.run(later / "inputs.zarr", **options))
    assert now["emission_tg"] == pytest.approx(then["emission_tg"], 1e-4)


def test_the_worksheet_is_read_and_the_excel_form_is_built_again(later, tmp_path, client):
    then = read_json(later / "built-summary.json")
    paddyflux.export(later / "built" / "results.zarr", tmp_path / "again.xlsx")
    before, again = (
        [row[:4] for row in openpyxl.load_workbook(path, data_only=True)["Worksheet"].values][-8:]
        for path in (later / "built" / "submission.xlsx", tmp_path / "again.xlsx")
    )
    assert_same_json(again, before)
    options = {"overwrite": True, "draws": 32, "scheduler": client}
    result = paddyflux.build(later / "inventory.xlsx", later / "built", **options)
    assert paddyflux.summary(result)["emission_tg"] == pytest.approx(then["emission_tg"])


def test_a_tier_2_folder_keeps_its_figures(tmp_path):
    folder = unpacked("format-1-tier-2-build", tmp_path / "released")
    for store, outputs in read_json(folder / "figures.json").items():
        for output, then in outputs.items():
            assert_figures_kept(folder / store, output, then, tmp_path)


def test_a_tier_2_folder_is_not_resumed_by_another_version_but_is_built_again(tmp_path, client):
    unpacked("format-1-tier-2-build", tmp_path)
    form, built = tmp_path / "inventory.xlsx", tmp_path / "built"
    before, options = files_in(built), {"draws": 128, "scheduler": client}
    with pytest.raises(paddyflux.InputError, match=r"version was '0\.1\.0'.*`overwrite=True`"):
        paddyflux.build(form, built, resume=True, **options)
    assert files_in(built) == before

    from_store = paddyflux.run(built / "inputs.zarr", model="ipcc2019", **options)
    paddyflux.build(form, built, overwrite=True, earlier=built / "results.zarr", **options)
    then = read_json(tmp_path / "figures.json")
    for result, name in [
        (from_store, "built/results.zarr"),
        (built / "results.zarr", "built/results.zarr"),
        (built / "tier1.zarr", "built/tier1.zarr"),
    ]:
        total = then[name]["summary"]["emission_tg"]
        assert paddyflux.summary(result)["emission_tg"] == pytest.approx(total)


def test_a_data_folder_serves_its_recipe_and_starts_a_new_one(tmp_path, client):
    unpacked("format-1-data-folder", tmp_path)
    data, then = tmp_path / "data", read_json(tmp_path / "summary.json")
    inputs = paddyflux.prepare(tmp_path / "country" / "recipe.toml", data=data)
    now = paddyflux.summary(paddyflux.run(inputs, model="ipcc2019", draws=128, scheduler=client))
    assert now["emission_tg"] == pytest.approx(then["emission_tg"])
    recipe, *_ = paddyflux.init(tmp_path / "new", country="BGD", years=2023, data=data)
    assert float(paddyflux.prepare(recipe, data=data)["area"].sum()) == pytest.approx(1_200_000)
