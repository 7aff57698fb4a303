"""Stores on S3, against a moto server on loopback with made-up keys."""

import json
import os
import signal
from contextlib import closing

import fsspec
import pytest

from paddyflux import InputError, PaddyfluxWarning, open_store, run, summary
from paddyflux.core.input_store import save_inputs
from paddyflux.storage import leases, locks
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.location import Location
from tests.clusters.harness import (
    OPTIONS,
    SETTINGS,
    Lab,
    assert_same_result,
    free_port,
    in_child,
)
from tests.rounding import assert_same_json
from tests.stores import small_inputs

s3fs = pytest.importorskip("s3fs")
KEYS = {"AWS_ACCESS_KEY_ID": "made-up-key-id", "AWS_SECRET_ACCESS_KEY": "made-up-secret"}
INPUTS, RESULT = "s3://rice/inputs.zarr", "s3://rice/runs/result.zarr"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The environment in which s3:// means the server, and nothing of the user's is read."""
    with closing(Lab(tmp_path_factory.mktemp("moto"))) as lab:
        port = free_port()
        moto = lab.start("moto_server", "-H", "127.0.0.1", "-p", port)
        moto.until(lambda: "Running on" in moto.stderr, "moto")
        yield KEYS | {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }


def use(environment, patch):
    for name in list(os.environ):
        if name.startswith("AWS_") or name.upper().endswith("_PROXY"):
            patch.delenv(name)
    for name, value in environment.items():
        patch.setenv(name, value)
    patch.setitem(fsspec.config.conf, "s3", {})
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def s3(server, monkeypatch):
    use(server, monkeypatch)
    store = s3fs.S3FileSystem(use_listings_cache=False)
    store.mkdirs("rice", exist_ok=True)
    yield store
    s3fs.S3FileSystem.clear_instance_cache()


def test_a_whole_run(s3, server, lab, cli, expected):
    save_inputs(small_inputs(), INPUTS)
    job = lab.start(
        *("paddyflux", "run", INPUTS, "-o", RESULT, "--workers=2", "--json", *OPTIONS), **server
    )
    assert_same_json(job.json, summary(expected))
    assert all(line.split()[-2] == "of" for line in job.stderr.splitlines()), job.stderr
    assert_same_result(RESULT, expected)
    assert not [key for key in s3.find("rice") if ".partial" in key]
    stored = b"".join(s3.cat([f"{INPUTS}/zarr.json", f"{RESULT}/zarr.json"]).values())
    for secret in [*KEYS.values(), server["AWS_ENDPOINT_URL"]]:
        assert secret not in stored.decode() + job.stdout + job.stderr

    export = ("export", RESULT, "-o", "s3://rice/map.tif")
    assert cli(*export).status == 0 and s3.cat("rice/map.tif").startswith(b"II")
    assert "exists" in cli(*export).stderr
    s3.rm(f"{RESULT}/emission/c/0/0/1")
    assert "emission/c/0/0/1 is missing" in cli(*export, "--overwrite").stderr


def run_until_killed(environment, inputs, output, moment):
    patch = pytest.MonkeyPatch()
    use(environment, patch)
    name = {"simulating": "_pipe_file", "publishing": "_cp_file"}[moment]
    unpatched = getattr(s3fs.S3FileSystem, name)

    async def kill(self, path, *arguments, **options):
        done = await unpatched(self, path, *arguments, **options)
        if path.endswith(".npz") or moment == "publishing":
            os.kill(os.getpid(), signal.SIGKILL)
        return done

    patch.setattr(s3fs.S3FileSystem, name, kill)
    run(inputs, output, overwrite=True, resume=True, **SETTINGS)


def test_overwriting_is_killed_twice_and_resumed(
    s3, server, inputs, earlier, expected, client, capsys
):
    output = "s3://rice/killed.zarr"
    s3.put(str(earlier[0]), output, recursive=True)
    s3.pipe(f"{output}/stale/c/0", b"of the earlier result")
    assert in_child(run_until_killed, server, inputs, output, "simulating") == -signal.SIGKILL
    assert summary(output) == summary(earlier[1])
    assert in_child(run_until_killed, server, inputs, output, "publishing") == -signal.SIGKILL
    with pytest.raises(InputError, match="incomplete"):
        open_store(output)

    run(inputs, output, scheduler=client, resume=True, progress=True, **SETTINGS)
    assert "Simulating" not in capsys.readouterr().err
    assert_same_result(output, expected)
    assert not s3.find(f"{output}.partial") and not s3.exists(f"{output}/stale")


def test_one_writer_at_a_time_across_machines(s3, monkeypatch):
    monkeypatch.setattr(leases, "_RENEW_SECONDS", 0.1)
    folder = Location.of("s3://rice/locked")
    with locks.exclusive(folder, "it"):
        for host in (leases._host(), "another machine"):
            monkeypatch.setattr(leases, "_host", lambda host=host: host)
            with pytest.raises(InputError, match="Another job"), locks.exclusive(folder, "it"):
                pass
    # A holder elsewhere that has fallen silent is taken for dead.
    monkeypatch.setattr(leases, "_SILENCE_SECONDS", 0.2)
    (folder / "lock").write(json.dumps({"host": "a third", "pid": 1, "born": 0}).encode())
    with (
        pytest.warns(PaddyfluxWarning, match="locked/lock was left"),
        locks.exclusive(folder, "it"),
    ):
        assert b"a third" not in (folder / "lock").read()
    assert not folder.names()


def intercept(patch, answer):
    """`answer(method, options)` may raise, or reply in the service's place."""
    unpatched = s3fs.S3FileSystem._call_s3

    async def call(self, method, *arguments, **options):
        reply = answer(method, options)
        return await unpatched(self, method, *arguments, **options) if reply is None else reply

    patch.setattr(s3fs.S3FileSystem, "_call_s3", call)


@pytest.mark.parametrize("refusal", ["listed in the reply", "raised"])
def test_a_role_that_may_not_delete(s3, refusal, monkeypatch):
    def refuse(method, options):
        if method.startswith("delete_object") and refusal == "raised":
            raise PermissionError("Access Denied")
        return {"Errors": [{"Code": "AccessDenied"}]} if method.startswith("delete_") else None

    monkeypatch.setattr(leases, "_RENEW_SECONDS", 0.1)
    first = small_inputs()[["area", "cell_region", "year", "season", "region"]]
    output = f"s3://rice/kept-{refusal[0]}.zarr"
    second = first.assign(area=first["area"] * 2)
    with pytest.MonkeyPatch.context() as patch:
        intercept(patch, refuse)
        with pytest.warns(PaddyfluxWarning, match="partial could not be deleted"):
            save_inputs(first, output)
        with pytest.raises(StorageError, match="may not delete"):
            save_inputs(second, output, overwrite=True)
        assert open_store(output)["area"].sum() == first["area"].sum()
    assert save_inputs(second, output, overwrite=True)["area"].sum() == second["area"].sum()
    assert not s3.find(f"{output}.partial")


def test_a_service_without_conditional_put(s3, monkeypatch):
    def refuse(method, options):
        if "IfNoneMatch" in options:
            raise OSError(38, "A header you provided implies functionality that is not implemented")

    intercept(monkeypatch, refuse)
    monkeypatch.setattr(leases, "_RENEW_SECONDS", 0.1)
    folder = Location.of("s3://rice/plain")
    with (
        locks.exclusive(folder, "it"),
        pytest.raises(InputError, match="Another job"),
        locks.exclusive(folder, "it"),
    ):
        pass
    assert not folder.names()


def test_faults_of_the_storage_are_clear_errors(s3, server, inputs, cli, monkeypatch):
    def error(*arguments):
        outcome = cli(*arguments)
        assert outcome.status == 2, outcome.stderr
        return outcome.stderr.partition("Error: ")[2].splitlines()[0]

    assert "bucket does not exist" in error("run", inputs, "-o", "s3://absent/out.zarr", *OPTIONS)
    assert "s3://absent/in.zarr does not exist" in error("check", "s3://absent/in.zarr")
    assert "whole bucket" in error("run", inputs, "-o", "s3://rice", *OPTIONS)
    assert not s3.exists("absent")

    use({name: value for name, value in server.items() if name not in KEYS}, monkeypatch)
    assert "Unable to locate credentials" in error("check", INPUTS)
    closed = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}", "AWS_MAX_ATTEMPTS": "1"}
    use(server | closed, monkeypatch)
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    assert "Could not connect" in error("check", INPUTS)


@pytest.mark.parametrize(
    "url",
    [
        "s3://id:hunter2@rice/x.zarr",
        "s3://id:hunter2/with+slash@rice/x.zarr",
        "https://hunter2@127.0.0.1/x.zarr",
        "https://127.0.0.1/x.zarr?signature=hunter2",
        "zip://x.zarr::ftp://me:hunter2@127.0.0.1/x.zip",
    ],
)
def test_a_url_with_a_credential_is_refused_unseen(url):
    with pytest.raises(InputError, match="password or a query") as refusal:
        Location.of(url)
    assert "hunter2" not in str(refusal.value)


def test_a_servers_message_loses_its_secrets(monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", "hunter2-token")
    with pytest.raises(StorageError) as fault, accessing("s3://rice", "read"):
        raise OSError("hunter2-token refused at https://me:hunter2@host/key?signature=hunter2")
    assert "$AWS_SESSION_TOKEN refused at https://host/key." in str(fault.value)
