"""Start, hold and end real processes. Only those started here, or by them, are ever signalled."""

import json
import multiprocessing
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from paddyflux.engine import forkserver
from paddyflux.storage.stores import open_store
from tests.rounding import assert_same_dataset

DEPLOY = Path(__file__).parents[2] / "deploy"
# Four chunks of the 60 cells, the last of them short.
SETTINGS = {"draws": 128, "chunk_cells": 16, "correlation": "zhang2014"}
OPTIONS = ["--draws=128", "--chunk-cells=16", "--correlation=zhang2014"]
_PATIENCE_SECONDS = 180
# What a process keeps of ours. OPENBLAS_* choose the kernels that work on this processor.
_KEPT = re.compile(r"HOME|LANG|NUMBA_CACHE_DIR|XDG_CACHE_HOME|OPENBLAS_\w+")


def until(condition, what):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def assert_same_result(output, expected):
    assert_same_dataset(open_store(output).compute(scheduler="sync"), expected)


def require_namespaces(*flags):
    try:
        subprocess.run(["unshare", *flags, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"`unshare {' '.join(flags)}` needs Linux and root")


def in_child(function, *arguments):
    """Call a function in a process that has the engine imported already; its exit code."""
    process = multiprocessing.get_context(forkserver.start()).Process(
        target=function, args=arguments
    )
    process.start()
    try:
        process.join(_PATIENCE_SECONDS)
        return process.exitcode
    finally:
        process.kill()


class Process:
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, command, folder, environment, name):
        self._stdout, self._stderr = folder / f"{name}.out", folder / f"{name}.err"
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self._popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=folder,
                env=environment,
                start_new_session=True,
                # A shell's background jobs, such as these tests may be, ignore Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self.pid = self._popen.pid

    @property
    def stdout(self):
        return self._stdout.read_text()

    @property
    def stderr(self):
        return self._stderr.read_text()

    @property
    def json(self):
        assert self.wait() == 0, self.stderr
        return json.loads(self.stdout)

    def wait(self):
        return self._popen.wait(_PATIENCE_SECONDS)

    def until(self, condition, what):
        """Wait for something that this process is to bring about while it still runs."""

        def happened():
            ended = self._popen.poll() is not None
            found = condition()
            assert found or not ended, f"ended before {what}:\n{self.stderr}"
            return found

        return until(happened, what)

    def family(self):
        """It and the processes descended from it that are still alive, orphans included."""
        alive = []
        for process in psutil.process_iter(["status"]):
            with suppress(OSError):
                if os.getsid(process.pid) == self.pid and process.info["status"] != "zombie":
                    alive.append(process)
        return alive

    def signal_all(self, number):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def kill(self):
        until(lambda: self.signal_all(signal.SIGKILL) or not self.family(), "the end")
        self.wait()


class Lab:
    """A folder, and the processes started in it under hooks/sitecustomize.py."""

    def __init__(self, folder):
        self.folder, self._processes = folder, []
        self._control = folder / "control"
        self._control.mkdir()
        kept = {name: value for name, value in os.environ.items() if _KEPT.fullmatch(name)}
        self.environment = kept | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin",
            "PYTHONPATH": str(Path(__file__).parent / "hooks"),
            "PADDYFLUX_TEST_CONTROL": str(self._control),
            "DASK_TEMPORARY_DIRECTORY": str(folder),
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def start(self, *command, **environment):
        name = f"{len(self._processes)}-{Path(command[0]).name}"
        self._processes.append(Process(command, self.folder, self.environment | environment, name))
        return self._processes[-1]

    def scheduler(self, protocol="tcp", **environment):
        """A scheduler that is listening, and its address."""
        port = free_port()
        process = self.start(
            *("dask", "scheduler", "--host=127.0.0.1", f"--port={port}", f"--protocol={protocol}"),
            *("--no-dashboard", "--dashboard-address=127.0.0.1:0"),
            **environment,
        )
        process.until(lambda: "Scheduler at" in process.stderr, "the scheduler")
        return process, f"{protocol}://127.0.0.1:{port}"

    def worker(self, address, threads=1, **environment):
        return self.start(
            *("dask", "worker", address, "--host=127.0.0.1", f"--nthreads={threads}", "--no-nanny"),
            *("--no-dashboard", "--dashboard-address=127.0.0.1:0"),
            **environment,
        )

    def hold(self, pattern):
        (self._control / "held").unlink(missing_ok=True)
        (self._control / "hold").write_text(pattern)

    def release(self):
        (self._control / "hold").unlink()

    def held(self):
        return [int(line) for line in self._lines("held")]

    def close(self):
        for process in self._processes:
            process.kill()
        assert not self._lines("refused"), "a process wanted an address beyond loopback"

    def _lines(self, name):
        path = self._control / name
        return path.read_text().splitlines() if path.exists() else []
