"""What a released version stored still opens whole.

Each archive holds the files of `init`, the input store from them and a result of `compare`, as the
release wrote them. A later one also has a calibration, the Excel form and the folder that `build`
made of it. Never regenerate one: add an archive when a format changes.
"""

import json
import zipfile
from pathlib import Path

import openpyxl
import pytest

import paddyflux
from tests.rounding import assert_same_json, flattened

ARCHIVES = sorted(Path(__file__).parent.glob("*.zip"))


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.stem)
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(folder)
    return folder, json.loads((folder / "summary.json").read_text())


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
    folder = tmp_path_factory.mktemp("later")
    with zipfile.ZipFile(Path(__file__).with_name("format-1-calibration-and-workbook.zip")) as file:
        file.extractall(folder)
    return folder


def test_the_calibration_still_applies(later, client):
    then = json.loads((later / "summary.json").read_text())
    options = {"calibration": later / "calibration.json", "draws": 128, "scheduler": client}
    now = paddyflux.summary(paddyflux.run(later / "inputs.zarr", **options))
    assert now["emission_tg"] == pytest.approx(then["emission_tg"], 1e-4)


def test_the_worksheet_is_read_and_the_excel_form_is_built_again(later, tmp_path, client):
    then = json.loads((later / "built-summary.json").read_text())
    paddyflux.export(later / "built" / "results.zarr", tmp_path / "again.xlsx")
    before, again = (
        [row[:4] for row in openpyxl.load_workbook(path, data_only=True)["Worksheet"].values][-8:]
        for path in (later / "built" / "submission.xlsx", tmp_path / "again.xlsx")
    )
    assert_same_json(again, before)
    options = {"overwrite": True, "draws": 32, "scheduler": client}
    result = paddyflux.build(later / "inventory.xlsx", later / "built", **options)
    assert paddyflux.summary(result)["emission_tg"] == pytest.approx(then["emission_tg"])
