"""One writer at a time. A lock never outlives its holder, so a killed job can resume at once."""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import psutil

from paddyflux.errors import InputError
from paddyflux.storage.location import Location

LOCK_NAME = "lock"
_RENEW_SECONDS = 2.0
_SILENCE_SECONDS = 10.0


@contextmanager
def exclusive(folder: Location, what: str) -> Iterator[None]:
    busy = InputError(f"Another job is writing {what}. Wait for it, or choose another output.")
    hold = _file_lock if folder.is_local else _lease
    with hold(folder / LOCK_NAME, busy):
        yield


@contextmanager
def _file_lock(location: Location, busy: InputError) -> Iterator[None]:
    Path(location.url).parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(location.url)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise busy from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


@contextmanager
def _lease(location: Location, busy: InputError) -> Iterator[None]:
    """Object stores have no locks: the holder keeps rewriting a small object instead."""
    if (held := location.read()) is not None:
        if _holder_is_alive(location, held):
            raise busy
        location.remove()
    me = {"host": socket.gethostname(), "pid": os.getpid(), "born": psutil.Process().create_time()}
    try:
        location.fs.pipe_file(location.url, json.dumps(me).encode(), mode="create")
    except FileExistsError:
        raise busy from None
    done = threading.Event()

    def renew() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(OSError):
                location.write(json.dumps(me | {"renewed": time.time()}).encode())

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        with suppress(OSError):
            location.remove()


def _holder_is_alive(location: Location, held: bytes) -> bool:
    with suppress(ValueError, KeyError, TypeError):
        holder = json.loads(held)
        if holder["host"] == socket.gethostname():
            try:
                process = psutil.Process(holder["pid"])
                same = abs(process.create_time() - holder["born"]) < 2
                return same and process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False
    deadline = time.monotonic() + _SILENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(_RENEW_SECONDS / 2)
        if (now := location.read()) != held:
            return now is not None
    return False
