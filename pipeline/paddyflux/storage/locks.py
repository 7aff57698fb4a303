"""One writer at a time. A lock never outlives its holder, so a killed job can resume at once."""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock
import psutil

from paddyflux.errors import InputError
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.location import Location

LOCK_NAME = "lock"
_RENEW_SECONDS = 2.0
_SILENCE_SECONDS = 10.0


@contextmanager
def exclusive(folder: Location, what: str) -> Iterator[None]:
    busy = InputError(f"Another job is writing {what}. Wait for it, or choose another output.")
    hold = _file_lock if folder.is_local else _lease
    with ExitStack() as stack:
        with accessing(what, "written"):
            stack.enter_context(hold(folder / LOCK_NAME, busy))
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
    me = {"host": _host(), "pid": os.getpid(), "born": psutil.Process().create_time()}
    token = os.urandom(8).hex()

    def stamp() -> bytes:
        return json.dumps(me | {"token": token, "renewed": time.time()}).encode()

    def is_ours() -> bool:
        return token.encode() in (location.read() or b"")

    def renew() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(StorageError):
                if is_ours():
                    location.write(stamp())

    try:
        location.fs.pipe_file(location.url, stamp(), mode="create")
    except FileExistsError:
        raise busy from None
    done = threading.Event()
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
        with suppress(StorageError):
            if is_ours():
                location.remove()


def _host() -> str:
    """Where a process id means the same as here. Containers may share a host name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _holder_is_alive(location: Location, held: bytes) -> bool:
    with suppress(ValueError, KeyError, TypeError, psutil.AccessDenied):
        holder = json.loads(held)
        if holder["host"] == _host():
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
