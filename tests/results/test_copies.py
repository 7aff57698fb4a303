"""A store that xarray saved opens again, and a damaged one does not."""

import ast
from pathlib import Path

import pytest
import xarray as xr

import paddyflux
from paddyflux import InputError, open_store, summary
from paddyflux.storage.chunks import CheckedStore
from paddyflux.storage.location import Location
from tests.formats.archives import unpacked

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*Zarr V3 spec")

SAVES = {
    "to_zarr": lambda source, to: open_store(source).to_zarr(to),
    "from memory": lambda source, to: open_store(source).load().drop_encoding().to_zarr(to),
    "unconsolidated": lambda source, to: open_store(source).to_zarr(to, consolidated=False),
    "by xarray alone": lambda source, to: xr.open_zarr(source).to_zarr(to),
    "to_netcdf": lambda source, to: open_store(source).to_netcdf(to),
}


@pytest.fixture
def folder(tmp_path):
    return unpacked("format-1-calibration-and-workbook", tmp_path)


@pytest.mark.parametrize("save", SAVES)
def test_a_saved_store_holds_what_it_held(folder, save):
    for name in ("inputs", "results"):
        SAVES[save](folder / f"{name}.zarr", folder / name)
        xr.testing.assert_equal(open_store(folder / name), open_store(folder / f"{name}.zarr"))
    assert summary(folder / "results") == summary(folder / "results.zarr")


def test_a_saved_selection_has_its_own_total(folder):
    result = open_store(folder / "results.zarr")
    region = result["region"].values[-1]
    result.sel(region=region).load().drop_encoding().to_zarr(folder / "one.zarr")
    expected = summary(result)["regions"][region]["emission_tg"]
    assert summary(folder / "one.zarr")["emission_tg"] == pytest.approx(expected)


def test_saved_inputs_run_as_they_were_changed(folder, quick_run):
    inputs = open_store(folder / "inputs.zarr")
    inputs.assign(area=inputs["area"].copy(data=2 * inputs["area"].data)).to_zarr(folder / "twice")
    once, twice = (quick_run(folder / name) for name in ("inputs.zarr", "twice"))
    assert summary(twice)["emission_tg"] == pytest.approx(2 * summary(once)["emission_tg"])
    assert once.attrs["fingerprint"] != twice.attrs["fingerprint"]


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-5])


@pytest.mark.parametrize("save", ["to_zarr", "from memory"])
@pytest.mark.parametrize("damage", [Path.unlink, cut_short])
@pytest.mark.parametrize("chunk", ["emission/c/0/0/0", "total_low/c/0/0/0", "season/c/0"])
def test_a_damaged_copy_is_refused(folder, save, damage, chunk):
    SAVES[save](folder / "results.zarr", folder / "copy")
    damage(folder / "copy" / chunk)
    with pytest.raises(InputError, match=r"is (missing|damaged)"):
        summary(folder / "copy")


def test_an_original_may_lack_no_chunk_at_all(folder):
    (folder / "results.zarr/cell_region/c/0").unlink()
    with pytest.raises(InputError, match="cell_region/c/0 is missing"):
        open_store(folder / "results.zarr").load()


def test_other_files_are_told_from_copies(folder):
    result = open_store(folder / "results.zarr")
    paddyflux.export(result, folder / "export.nc")
    result.to_netcdf(folder / "short.nc")
    (folder / "short.nc").write_bytes((folder / "short.nc").read_bytes()[:-3000])
    result.load().drop_encoding().to_zarr(folder / "old", zarr_format=2)
    for name, message in [("export.nc", "is a file"), ("short.nc", "cut short"), ("old", "t=3")]:
        with pytest.raises(InputError, match=message):
            open_store(folder / name)


def test_zarr_has_no_way_round_the_check(folder):
    """Its fused pipeline reads through these where a store has them."""
    store = CheckedStore(Location.of(folder / "results.zarr"))
    assert not [name for name in ("get_sync", "set_sync", "_store") if hasattr(store, name)]


def test_no_private_module_of_zarr_is_imported():
    for path in Path(paddyflux.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith("zarr.core"), path
