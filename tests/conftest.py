"""Fixtures that every test may use."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

# On a busy machine, BLAS's threads wait for each other and take twenty times as long.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from paddyflux.cli.app import main
from paddyflux.engine.in_process import InProcess
from paddyflux.engine.inventory import run
from tests.stores import small_inputs

settings.register_profile("quick", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """The real inputs and measurements, which are not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def client():
    """Threads of this process. Pass it as `scheduler`. tests/clusters has a real cluster."""
    return InProcess()


@pytest.fixture(scope="session")
def small_result(client):
    """CH4MOD on `small_inputs()`, with months. Shared by tests, so do not change it."""
    return run(small_inputs(), draws=256, monthly=True, scheduler=client)


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return call
