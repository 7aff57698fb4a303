"""One writer at a time. A lock never outlives its holder, so a killed job can resume at once."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import filelock

from paddyflux.errors import InputError
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.leases import Lease
from paddyflux.storage.location import Location

LOCK_NAME = "lock"
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_leases: ContextVar[tuple[Lease, ...]] = ContextVar("leases", default=())


@contextmanager
def exclusive(folder: Location, what: str) -> Iterator[None]:
    """Hold the folder's lock: the system's own where there is one, and else a lease."""
    lock = folder / LOCK_NAME
    busy = InputError(
        f"Another job is writing {what}, and holds {lock}. Wait for it, or choose another output."
    )
    with ExitStack() as stack:
        with accessing(what, "written"):
            if folder.is_local:
                Path(folder.url).mkdir(parents=True, exist_ok=True)
            hold = _file_lock if _has_file_locks(folder) else _lease
            stack.enter_context(hold(lock, busy))
        yield


@contextmanager
def exclusive_until_empty(folder: Location, what: str) -> Iterator[None]:
    """Hold the folder's lock, and at the end remove a local folder that holds nothing else.

    The lock goes while it is held, since afterwards it may be another job's. Windows refuses that,
    but it also refuses to remove a lock that another job has open, so there it goes afterwards.
    """
    path, is_empty, is_lock_left = Path(folder.url), False, False
    try:
        with exclusive(folder, what):
            try:
                yield
            finally:
                is_empty = folder.is_local and _holds_only_our_lock(folder)
                is_lock_left = is_empty and not _remove_files(path)
    finally:
        with suppress(OSError):
            if is_lock_left:
                (path / LOCK_NAME).unlink(missing_ok=True)
            if is_empty:
                path.rmdir()


def require_still_held(look_again: bool = False) -> None:
    """Stop a job whose lease another has taken. Before changing anything, `look_again`."""
    for lease in _leases.get():
        lease.require_held(look_again)


def _holds_only_our_lock(folder: Location) -> bool:
    with suppress(StorageError):
        require_still_held(look_again=True)
        return all(name.startswith(LOCK_NAME) for name in folder.names())
    return False


def _remove_files(folder: Path) -> bool:
    """Remove what a desktop has left there, and then the lock. Return whether all went."""
    with suppress(OSError):
        for path in sorted(folder.iterdir(), key=lambda path: path.name == LOCK_NAME):
            path.unlink(missing_ok=True)
        return True
    return False


def _has_file_locks(folder: Location) -> bool:
    """Object stores have none, nor has Lustre unless it is mounted with flock."""
    if not folder.is_local:
        return False
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder.url, prefix=f"{LOCK_NAME}.") as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_FLOCK
    return True


@contextmanager
def _file_lock(location: Location, busy: InputError) -> Iterator[None]:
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
    lease = Lease(location)
    if not lease.take():
        raise busy
    before = _leases.set((*_leases.get(), lease))
    try:
        yield
    finally:
        _leases.reset(before)
        lease.release()
