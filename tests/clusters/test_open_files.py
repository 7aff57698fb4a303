"""Nothing that is still open is renamed or removed, which Windows refuses."""

import pytest

import paddyflux
from paddyflux.readers.grids.grid import open_grid
from paddyflux.storage.folders import whole_folder
from paddyflux.storage.location import Location
from paddyflux.storage.locks import exclusive, exclusive_until_empty
from tests.windows import as_on_windows

pytestmark = pytest.mark.filterwarnings("ignore::paddyflux.errors.PaddyfluxWarning")


def test_the_simulation_refuses(tmp_path):
    (folder := tmp_path / "folder").mkdir()
    (other := tmp_path / "other").touch()
    with as_on_windows() as refused, (path := folder / "file").open("w"):
        for change in (
            path.unlink,
            lambda: other.replace(path),
            lambda: folder.rename(other.parent / "moved"),
        ):
            with pytest.raises(PermissionError):
                change()
    assert refused == [path, path, folder]


def test_a_build_leaves_nothing_behind_and_its_files_can_be_replaced(tmp_path, client):
    recipe, *_ = paddyflux.init(tmp_path / "mine")
    options = {"model": "ipcc2019", "draws": 16, "scheduler": client}
    with as_on_windows() as refused:
        result = paddyflux.build(recipe, tmp_path / "out", **options)
        for suffix in ("tif", "nc", "gpkg"):
            paddyflux.export(result, tmp_path / "mine" / f"map.{suffix}")
        paddyflux.init(tmp_path / "mine", overwrite=True)
    # A lock is first tried while it is held.
    assert {path.name for path in refused} == {"lock"}
    assert not [*tmp_path.rglob("*.partial"), *tmp_path.rglob(".paddyflux-*")]


def test_a_failed_build_leaves_no_folder(tmp_path):
    with (
        as_on_windows(),
        pytest.raises(ZeroDivisionError),
        whole_folder(tmp_path / "out", {}, overwrite=False, resume=False),
    ):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_a_lock_that_another_job_has_open_stays(tmp_path):
    folder = tmp_path / "out.partial"
    with as_on_windows():
        with exclusive_until_empty(Location.of(folder), "it"):
            theirs = (folder / "lock").open()
        with theirs:
            assert (folder / "lock").exists()
        with exclusive_until_empty(Location.of(folder), "it"):
            (folder / "Thumbs.db").touch()
    assert not folder.exists()


def test_a_job_that_is_refused_leaves_the_lock_to_its_holder(tmp_path):
    folder = Location.of(tmp_path / "out.partial")
    with exclusive(folder, "it"):
        with pytest.raises(paddyflux.InputError), exclusive_until_empty(folder, "it"):
            pass
        assert folder.names() == ["lock"]


def test_a_text_grid_that_a_windows_editor_has_saved(tmp_path):
    header = "ncols 2\nnrows 2\nxllcorner 100\nyllcorner 10\ncellsize 1\n"
    (tmp_path / "rice.asc").write_text(header + "1 2\n3 4\n", encoding="utf-8-sig")
    with as_on_windows() as refused:
        grid = open_grid([tmp_path / "rice.asc"])
    assert not refused
    assert grid.read([0], slice(None), slice(None)).sum() == 10
