import sys
from contextlib import closing

import pytest

from paddyflux.core.input_store import save_inputs
from paddyflux.engine.inventory import run
from tests.clusters.harness import SETTINGS, Lab
from tests.stores import small_inputs
from tests.threads import thread_cluster


@pytest.fixture(scope="session")
def client():
    with thread_cluster() as real:
        yield real


@pytest.fixture(scope="session")
def inputs(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs") / "inputs.zarr"
    save_inputs(small_inputs(), path)
    return path


@pytest.fixture(scope="session")
def expected(inputs, client):
    """The result of an undisturbed run, which every other way of running must give too."""
    return run(inputs, scheduler=client, **SETTINGS)


@pytest.fixture(scope="session")
def earlier(inputs, client, tmp_path_factory):
    """A result with another seed: its path, to copy from, and its content."""
    path = tmp_path_factory.mktemp("earlier") / "result.zarr"
    return path, run(inputs, path, scheduler=client, seed=7, **SETTINGS).compute()


@pytest.fixture
def lab(tmp_path):
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals")
    with closing(Lab(tmp_path)) as own:
        yield own


@pytest.fixture
def output(tmp_path):
    return tmp_path / "result.zarr"
