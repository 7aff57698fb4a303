"""Real processes are killed or signalled in the middle of a run."""

import os
import re
import shutil
import signal
import sys

import pytest

from paddyflux import InputError, open_store, run, summary
from paddyflux.engine import reduction
from paddyflux.engine.clusters import connected
from tests.clusters.harness import OPTIONS, SETTINGS, assert_same_result, in_child, until
from tests.rounding import assert_same_json
from tests.stores import small_inputs

LAST_CHUNK = r"/emission/c/0/0/3\.\w+\.partial$"


def finished_chunks(output):
    return len(list(output.parent.glob(f"{output.name}.partial/build-*/parts/*.npz")))


def start_and_hold(lab, inputs, output, *options):
    """A run that has finished a chunk or more, and is held with the last one half written."""
    lab.hold(LAST_CHUNK)
    job = lab.start("paddyflux", "run", inputs, "-o", output, "--json", *OPTIONS, *options)
    job.until(lambda: lab.held() and finished_chunks(output), "the last chunk")
    return job


def test_a_killed_worker_changes_nothing(lab, inputs, output, expected, client):
    job = start_and_hold(lab, inputs, output, "--workers=2")
    family = {process.pid: process for process in job.family()}
    sockets = [each for process in family.values() for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    for again in ({}, {"resume": True}, {"overwrite": True}):
        with pytest.raises(InputError, match="Another job is writing"):
            run(inputs, output, scheduler=client, **SETTINGS, **again)

    family[lab.held()[0]].kill()
    lab.release()
    assert_same_json(job.json, summary(expected))
    assert_same_result(output, expected)
    assert "Traceback" not in job.stderr
    assert not output.with_suffix(".zarr.partial").exists()


def test_a_killed_job_is_refused_and_then_resumed(
    lab, inputs, output, expected, client, cli, capsys
):
    job = start_and_hold(lab, inputs, output, "--workers=2")
    # Only the client: its workers must not outlive it.
    os.kill(job.pid, signal.SIGKILL)
    until(lambda: not job.family(), "the workers to follow")
    done = finished_chunks(output)

    workspace = output.with_suffix(".zarr.partial")
    for partial in (output, workspace, *workspace.glob("build-*/store")):
        for reader, name in [("report", "x.html"), ("export", "x.csv")]:
            refused = cli(reader, partial, "-o", lab.folder / name)
            assert refused.status == 2 and "incomplete" in refused.stderr
    for source, options, message in [
        (inputs, {}, "has an unfinished run"),
        (inputs, {"resume": True, "seed": 1}, "seed was 0, and is now 1"),
        (inputs, {"resume": True, "model": "neue1990"}, "was started otherwise"),
        (inputs, {"resume": True, "chunk_cells": 20}, "chunk cells was 16"),
        (small_inputs(seed=1), {"resume": True}, "the inputs have changed"),
    ]:
        with pytest.raises(InputError, match=message):
            run(source, output, scheduler=client, **SETTINGS | options)

    run(inputs, output, scheduler=client, resume=True, progress=True, **SETTINGS)
    assert f"Simulating: 0 of {4 - done}\n" in capsys.readouterr().err
    assert_same_result(output, expected)
    assert not workspace.exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_every_process_leaves_none(lab, inputs, output, expected, client, number):
    """A terminal sends Ctrl-C to the whole group, and so does Slurm its SIGTERM."""
    job = start_and_hold(lab, inputs, output, "--workers=2")
    job.signal_all(number)
    assert job.wait() == 128 + number
    until(lambda: not job.family(), "the workers to end")
    assert [line for line in job.stderr.splitlines() if not re.search(r"\d of 4$", line)] == [
        "Stopped. `run` and `compare` go on from here with --resume."
    ]
    run(inputs, output, scheduler=client, resume=True, **SETTINGS)
    assert_same_result(output, expected)


def test_ctrl_c_during_the_imports(lab, inputs, output):
    job = lab.start("paddyflux", "run", inputs, "-o", output, "--workers=1")
    job.until(lambda: len(job.family()) >= 3, "the fork server")
    job.signal_all(signal.SIGINT)
    assert job.wait() == 130
    until(lambda: not job.family(), "the fork server to end")
    assert job.stderr.startswith("Stopped.") and job.stderr.count("\n") == 1


def run_until_killed(inputs, output, pattern):
    def kill(event, arguments):
        changes = ("os.rename", "os.remove", "shutil.rmtree")
        if event in changes and re.search(pattern, f"{event} {arguments[event == 'os.rename']}"):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(kill)
    run(inputs, output, overwrite=True, **SETTINGS)


@pytest.mark.parametrize(
    ("moment", "readers_see", "left_to_do"),
    [
        (r"rename .*/job\.json$", "earlier", 4),
        (r"rename .*/total_emission/c/", "earlier", 0),
        (r"rename .*/publishing$", "earlier", None),
        (r"rename .*/result\.zarr$", "nothing", None),
        (r"rmtree .*/build-\w+$", "new", None),
    ],
    ids=["declaring", "totals", "whole", "between renames", "clearing up"],
)
def test_a_kill_at_any_step(
    inputs, output, earlier, expected, client, capsys, moment, readers_see, left_to_do
):
    shutil.copytree(earlier[0], output)
    assert in_child(run_until_killed, inputs, output, moment) == -signal.SIGKILL
    if readers_see == "nothing":
        with pytest.raises(InputError, match="incomplete"):
            open_store(output)
    else:
        assert_same_result(output, earlier[1] if readers_see == "earlier" else expected)

    run(inputs, output, scheduler=client, resume=True, overwrite=True, progress=True, **SETTINGS)
    simulated = re.search(r"Simulating: 0 of (\d)", capsys.readouterr().err)
    assert (simulated and int(simulated[1])) == left_to_do
    assert_same_result(output, expected)
    assert not output.with_suffix(".zarr.partial").exists()


def test_workers_that_outlive_their_job(lab, inputs, earlier, expected, client, monkeypatch):
    """They write an old chunk after the next job has written its own, and before it adds up."""
    _, address = lab.scheduler()
    lab.worker(address, threads=2)
    reduce = reduction.reduce

    def tasks_running(dask_worker):
        return len(dask_worker.active_threads)

    for name, options, result in [
        ("resumed", {"resume": True}, expected),
        ("replaced", {"overwrite": True, "seed": 7}, earlier[1]),
    ]:
        output = lab.folder / name
        job = start_and_hold(lab, inputs, output, "--scheduler", address)
        job.kill()

        def after_the_stray_worker(*arguments):
            lab.release()
            with connected(scheduler=address) as stray:
                until(lambda: not any(stray.run(tasks_running).values()), "the stray task to end")
            reduce(*arguments)

        monkeypatch.setattr(reduction, "reduce", after_the_stray_worker)
        run(inputs, output, scheduler=client, **SETTINGS, **options)
        assert_same_result(output, result)
