"""`fetch`, against a loopback server. No test may ask a producer."""

import hashlib
import importlib.util
import json
import shutil
import sys
import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rasterio
import requests
import xarray as xr

import paddyflux
from paddyflux.preparation.countries import folder as data
from paddyflux.preparation.fetching import climate, sources
from paddyflux.preparation.fetching.fetch import fetch
from paddyflux.preparation.fetching.steps import plan
from tests.fetch import producers
from tests.formats.archives import files_in, read_json, unpacked
from tests.windows import as_on_windows

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")


@pytest.fixture(scope="module", autouse=True)
def loopback_only():
    send = requests.Session.send

    def guarded(session, request, **options):
        assert "127.0.0.1:" in request.url
        return send(session, request, **options | {"proxies": {}})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(requests.Session, "send", guarded)
        yield


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return producers.published(tmp_path_factory.mktemp("published"))


@pytest.fixture(scope="module")
def whole(published, tmp_path_factory):
    """A complete folder. Shared by tests, so do not change it."""
    root = tmp_path_factory.mktemp("whole")
    producers.write_itur(root / "site" / "itur")
    with pytest.MonkeyPatch.context() as patch, producers.serving(published) as server:
        patch.syspath_prepend(root / "site")
        # Whatever is unpacked outside the folder fails.
        patch.setattr(tempfile, "tempdir", str(root / "absent"))
        fetch(root / "data", mirror=server.address, skip_checksums=True)
    assert len(server.asked) == len(set(server.asked)) == 8
    return root / "data"


@pytest.fixture
def server(published):
    with producers.serving(published) as running:
        yield running


@pytest.fixture
def lacking(whole, tmp_path):
    """A copy of the complete folder without these files, and without its downloads."""

    def copy(*files):
        left_out = shutil.ignore_patterns("downloads", *(file.name for file in files))
        return shutil.copytree(whole, tmp_path / "data", ignore=left_out)

    return copy


def test_every_file_of_the_folder_has_one_step(tmp_path):
    for source in ("itur", "noaa"):
        files = [step.file.name for step in plan(tmp_path, source)]
        assert sorted(files) == sorted(file.name for file in (*data.FILES, *data.OPTIONAL_FILES))


def test_spam_becomes_maps_and_shares(whole):
    places = [(89.01, 23.51), (89.01, 22.51), (91.01, 23.01), (87.95, 23.01)]

    def sampled(file):
        with rasterio.open(whole / file.name) as raster:
            assert raster.res == pytest.approx((1 / 12, 1 / 12), rel=1e-12)
            return [value[0] for value in raster.sample(places)]

    assert sampled(data.HARVESTED) == [1000, 3000, 500, 0]
    assert sampled(data.YIELD) == [5000, 3000, 2500, -1]
    # A pixel is 8.51 by 9.23 km at 23.5° north, and 8.57 by 9.23 km at 22.5°.
    assert sampled(data.IRRIGATED) == pytest.approx([900 / 7855, 300 / 7910, 0, 0], rel=2e-3)
    table = pd.read_csv(whole / data.IRRIGATED_BY_COUNTRY.name, index_col="iso3")
    assert table.loc["BGD"].tolist() == pytest.approx([2010, 288 * 1200e-6, 288 * 2800e-6])
    assert table.loc["MMR"].tolist() == pytest.approx([2010, 0, 576 * 500e-6])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig"])
def test_faostat_keeps_the_rice_of_countries(encoding, lacking, server):
    server.files[sources.FAOSTAT.name] = producers.bulk(encoding)
    folder = lacking(data.FAOSTAT)
    fetch(folder, mirror=server.address)
    table = pd.read_csv(folder / data.FAOSTAT.name)
    assert len(table) == 12
    areas = table.query("Element == 'Area harvested' and Year == 2023").set_index("Area")["Value"]
    assert areas.to_dict() == {"Bangladesh": 1_200_000, "Myanmar": 300_000, "Côte d'Ivoire": 10}


def test_the_itu_maps_lose_kelvin_and_padding(whole):
    temperature = xr.load_dataarray(whole / data.TEMPERATURE.name)
    assert temperature.sel(month=3, lat=20, lon=90).item() == pytest.approx(21.85)
    rain = xr.load_dataarray(whole / data.RAIN.name)
    assert rain.shape == (12, 90, 180)
    assert np.allclose(rain, 200)


@pytest.mark.skipif(not importlib.util.find_spec("itur"), reason="itur is not installed")
def test_the_real_itur_gives_the_reference_climate(shared_data, tmp_path):
    for file, write, rounding in [
        (data.TEMPERATURE, climate.write_itu_temperature, 0.0101),
        (data.RAIN, climate.write_itu_rain, 0.5501),
    ]:
        write(tmp_path / file.name)
        reference = xr.load_dataarray(shared_data / "world" / file.name)
        ours = xr.load_dataarray(tmp_path / file.name).sel(lat=reference.lat, lon=reference.lon)
        assert np.abs(ours.values - reference.values).max() <= rounding


def test_without_itur_the_advice_leads_to_noaa(lacking, server, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    folder = lacking(data.TEMPERATURE, data.RAIN)
    first = cli("fetch", "-o", folder, "--mirror", server.address)
    assert first.status == 2
    assert first.stderr.count("--climate noaa") == 1
    second = cli("fetch", "-o", folder, "--mirror", server.address, "--climate", "noaa", "--json")
    assert sources.ITU.name not in second.json["producers"]
    assert second.json["files"][data.RAIN.name]["producer"] == sources.NOAA.name
    rain = xr.load_dataarray(folder / data.RAIN.name).sel(lat=23.25, month=[1, 2])
    assert rain.sel(lon=88.25).values == pytest.approx([6 * 31, 6 * 28])
    assert rain.sel(lon=92.25).values == pytest.approx([6 * 31, 6 * 28])
    assert rain.sel(lon=99.25).isnull().all()
    temperature = xr.load_dataarray(folder / data.TEMPERATURE.name).sel(lat=23.25, lon=88.25)
    assert temperature.values == pytest.approx([22] + 11 * [26])
    recipe, *_ = paddyflux.init(folder.parent / "country", country="MMR", data=folder)
    assert paddyflux.prepare(recipe, data=folder)


def test_a_fetched_folder_is_all_that_an_inventory_needs(whole, tmp_path, client):
    recipe, *_ = paddyflux.init(tmp_path / "country", country="BGD", years=2023, data=whole)
    assert "Rājshāhi" in (tmp_path / "country" / "statistics.csv").read_text(encoding="utf-8")
    inputs = paddyflux.prepare(recipe, data=whole)
    result = paddyflux.run(inputs, model="ipcc2019", draws=16, scheduler=client)
    summary = paddyflux.summary(result)
    assert summary["area_ha"] == pytest.approx(1_200_000)
    assert 20 < summary["emission_tg"] * 1e9 / 1_200_000 < 300


def test_terms_are_printed_and_recorded_and_nothing_is_fetched_twice(lacking, server, cli):
    folder = lacking()
    outcome = cli("fetch", "-o", folder, "--mirror", server.address)
    assert (outcome.status, server.asked) == (0, [])
    assert "addresses are untried" in outcome.stderr
    record = json.loads((folder / "sources.json").read_text(encoding="utf-8"))
    assert (record["format_version"], len(record["producers"])) == (1, 7)
    for terms in record["producers"].values():
        assert terms["licence"] in outcome.stdout
        assert terms["citation"] in outcome.stdout
    for file in data.FILES:
        sha256 = hashlib.sha256((folder / file.name).read_bytes()).hexdigest()
        assert record["files"][file.name]["sha256"] == sha256
    assert record["downloads"][sources.HARVESTED.name]["checksum"] == "differs"
    assert record["downloads"][sources.YIELD.name]["checksum"] == "none known"


@pytest.mark.parametrize("answer", [None, b"\n<!DOCTYPE html><form>", b"", b"PK\x03\x04 cut"])
def test_a_failed_download_is_put_there_by_hand(answer, lacking, server, published, cli):
    folder, name = lacking(data.YIELD, data.SOIL), sources.YIELD.name
    server.files[name] = answer
    arguments = "fetch", "-o", folder, "--mirror", server.address, "--retries", 0, "--json"
    first = cli(*arguments)
    assert first.status == 2
    assert f"put it at {folder / 'downloads' / name}" in first.stderr
    assert json.loads(first.stdout)["made"] == [data.SOIL.name]
    assert [path.name for path in folder.glob("downloads/*.*")] == [sources.SOIL.name]
    (folder / "downloads" / name).write_bytes(published[name])
    server.asked.clear()
    assert cli(*arguments).json["made"] == [data.YIELD.name]
    assert server.asked == []


@pytest.mark.parametrize(("mishap", "tries"), [(503, 2), ("cut", 2), (403, 1)])
def test_only_a_passing_fault_is_tried_again(mishap, tries, lacking, server, cli):
    server.mishaps[sources.SOIL.name] = [mishap]
    outcome = cli("fetch", "-o", lacking(data.SOIL), "--mirror", server.address)
    assert (len(server.asked), outcome.status) == (tries, 0 if tries == 2 else 2)


def test_the_second_address_and_the_right_checksum(lacking, server, published, monkeypatch):
    name = sources.YIELD.name
    addresses = f"{server.address}/gone", f"{server.address}/{name}"
    sha256 = hashlib.sha256(published[name]).hexdigest()
    monkeypatch.setattr(
        sources, "YIELD", replace(sources.YIELD, addresses=addresses, sha256=sha256)
    )
    with pytest.warns(paddyflux.PaddyfluxWarning, match="untried"):
        entry = fetch(lacking(data.YIELD))["downloads"][name]
    assert (entry["address"], entry["checksum"]) == (addresses[1], "matches")


def test_a_wrong_checksum_is_refused_from_a_server_and_by_hand(lacking, server, published, cli):
    folder, name = lacking(data.HARVESTED), sources.HARVESTED.name
    arguments = "fetch", "-o", folder, "--mirror", server.address, "--retries", 0
    assert sources.HARVESTED.sha256 in cli(*arguments).stderr
    assert not any(folder.glob("downloads/*.*"))
    (folder / name).write_bytes(published[name])
    assert "--skip-checksums" in cli(*arguments).stderr
    assert not (folder / data.HARVESTED.name).exists()
    accepted = cli(*arguments, "--skip-checksums")
    assert accepted.status == 0
    assert "used all the same" in accepted.stderr


@pytest.mark.parametrize(
    ("file", "download", "content", "words"),
    [
        (data.IRRIGATED, sources.HARVESTED, {"R": None}, "no files named .*RICE_R"),
        (data.IRRIGATED, sources.HARVESTED, {"R": (1, 1, 1)}, "rainfed rice make"),
        (data.HARVESTED, sources.HARVESTED, {"A": (-9, 1, 1)}, "runs from -9"),
        (data.FAOSTAT, sources.FAOSTAT, producers.bulk(area_unit="1000 ha"), "'1000 ha'"),
        (data.FAOSTAT, sources.FAOSTAT, producers.bulk()[:-99], "not a zip"),
        (data.CALENDARS, sources.CALENDARS, b"a,b\n1,2\n", "no column Location"),
        (data.SOIL, sources.SOIL, b"not a grid", "cannot be used"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_named_and_makes_nothing(file, download, content, words, lacking):
    folder = lacking(file)
    if isinstance(content, dict):
        content = producers.zipped(producers.harvested(**content))
    (folder / download.name).write_bytes(content)
    with as_on_windows(), pytest.raises(paddyflux.PaddyfluxError, match=words) as error:
        fetch(folder, offline=True, skip_checksums=True)
    assert f"{folder / download.name} cannot be used" in str(error.value)
    assert (folder / download.name).read_bytes() == content
    assert not (folder / file.name).exists()
    assert not list(folder.glob(".paddyflux-*"))


def test_no_open_file_is_renamed_or_removed(server, tmp_path):
    with as_on_windows() as refused:
        fetch(tmp_path, climate="noaa", mirror=server.address, skip_checksums=True)
    assert refused == []


def test_spams_current_bucket_comes_first():
    for download in (sources.HARVESTED, sources.YIELD):
        current = f"https://s3.amazonaws.com/mapspam-data/2010/v2.0/geotiff/{download.name}"
        assert download.addresses[0] == current


def test_the_server_learns_who_asks(lacking, server):
    fetch(lacking(data.SOIL), mirror=server.address)
    assert server.agents == {f"paddyflux/{paddyflux.__version__}"}


def test_sizes_come_first_and_only_for_what_will_be_downloaded(lacking, server, published, cli):
    folder = lacking(data.HARVESTED, data.IRRIGATED, data.FAOSTAT, data.SOIL)
    (folder / sources.SOIL.name).write_bytes(published[sources.SOIL.name])
    arguments = "fetch", "-o", folder, "--mirror", server.address, "--skip-checksums"
    assert cli(*arguments).stderr.splitlines()[1:4] == [
        "To download, roughly 180 MB in all:",
        f"  - {sources.HARVESTED.name}: about 150 MB",
        f"  - {sources.FAOSTAT.name}: about 34 MB",
    ]
    assert server.asked == [sources.HARVESTED.name, sources.FAOSTAT.name]
    assert "To download" not in cli(*arguments).stderr


def test_a_released_folder_gains_just_riceatlas(server, published, tmp_path, cli):
    folder, name = unpacked("format-1-data-folder", tmp_path) / "data", sources.RICE_ATLAS.name
    before, then = files_in(folder), read_json(folder / "sources.json")
    now = cli("fetch", "-o", folder, "--mirror", server.address, "--skip-checksums", "--json").json
    assert (server.asked, now["made"]) == ([name], ["riceatlas_normalized.txt"])
    changed = {path for path, content in files_in(folder).items() if before.get(path) != content}
    atlas = folder / "riceatlas_normalized.txt"
    assert changed == {atlas, folder / "downloads" / name, folder / "sources.json"}
    assert atlas.read_bytes() == published[name]
    for section in ("producers", "downloads", "files"):
        assert {key: now[section][key] for key in then[section]} == then[section]


def test_the_real_riceatlas_has_the_known_checksum(shared_data, lacking, server):
    real = (shared_data / "world" / data.RICE_ATLAS.name).read_bytes()
    server.files[sources.RICE_ATLAS.name] = real
    folder = lacking(data.RICE_ATLAS)
    record = fetch(folder, mirror=server.address)
    assert record["downloads"][sources.RICE_ATLAS.name]["checksum"] == "matches"
    assert (folder / data.RICE_ATLAS.name).read_bytes() == real


def test_a_missing_riceatlas_is_a_warning_and_a_bad_one_an_error(lacking, server, cli):
    folder, name = lacking(data.RICE_ATLAS), sources.RICE_ATLAS.name
    del server.files[name]
    outcome = cli("fetch", "-o", folder, "--mirror", server.address, "--json")
    assert outcome.json["missing"] == {}
    assert f"put it at {folder / 'downloads' / name}" in outcome.stderr
    (folder / data.RICE_ATLAS.name).write_text(producers.RICE_ATLAS.replace(";", ","), "utf-8")
    outcome = cli("fetch", "-o", folder, "--offline")
    assert outcome.status == 2 and "no column objectid" in outcome.stderr


def test_a_finished_file_is_checked_and_never_replaced(lacking):
    folder = lacking()
    table = folder / data.IRRIGATED_BY_COUNTRY.name
    table.write_text("iso3,year\n")
    with pytest.raises(paddyflux.PaddyfluxError, match="no column area_irrigated_Mha"):
        fetch(folder, offline=True)
    assert table.read_text() == "iso3,year\n"
    table.write_text("iso3,year,area_irrigated_Mha,area_rainfed_Mha\nBGD,2010,1,2\n")
    assert fetch(folder, offline=True)["files"][table.name]["origin"] == "supplied"


def test_another_climate_does_not_pass_for_the_one_asked_for(lacking):
    with pytest.warns(paddyflux.PaddyfluxWarning, match="is from ITU-R .* Delete it to take NOAA"):
        record = fetch(lacking(), climate="noaa", offline=True)
    assert sources.NOAA.name not in record["producers"]


def test_a_mirrors_password_is_not_kept(lacking, server, cli):
    folder = lacking(data.SOIL, data.YIELD)
    del server.files[sources.YIELD.name]
    outcome = cli("fetch", "-o", folder, "--mirror", server.address.replace("//", "//me:sesame@"))
    assert (folder / data.SOIL.name).exists()
    record = (folder / "sources.json").read_text(encoding="utf-8")
    assert "sesame" not in outcome.stdout + outcome.stderr + record


@pytest.mark.parametrize(
    "option", [{"mirror": ""}, {"mirror": "some/folder"}, {"retries": -1}, {"climate": "era5"}]
)
def test_a_bad_option_writes_nothing(option, tmp_path):
    with pytest.raises(paddyflux.InputError, match=f"`{next(iter(option))}=`"):
        fetch(tmp_path / "data", offline=True, **option)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize("text", ["[1]", '{"format": "paddyflux-sources", "format_version": 2}'])
def test_a_foreign_or_later_record_is_left_alone(text, tmp_path):
    (tmp_path / "sources.json").write_text(text)
    with pytest.raises(paddyflux.InputError, match=r"sources\.json"):
        fetch(tmp_path, offline=True)
    assert (tmp_path / "sources.json").read_text() == text
