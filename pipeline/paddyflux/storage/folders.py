"""Several outputs that belong together: made beside their places, and moved there when all exist.

FOLDER/
    build.json        lists the outputs. It goes first and comes last, so it marks a whole set.
    build.partial/    the lock, and the outputs while they are made
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from paddyflux.errors import InputError
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.files import require_writable, whole_file
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.storage.locks import LOCK_NAME, exclusive_until_empty
from paddyflux.storage.stores import Kind
from paddyflux.storage.workspace import require_replaceable
from paddyflux.version import __version__

RECORD, _STAGE = "build.json", "build.partial"
_FORMAT_VERSION = 1
# In the stage: the work there is worth going on with; and it may replace an earlier set.
_STARTED, _MAY_REPLACE = "started", "may-replace"

# By name: the kind of a store, or None for a file.
Outputs = Mapping[str, Kind | None]


@dataclass(frozen=True)
class Staging:
    folder: Path
    # Whether the folder's stores are being resumed, having been finished already.
    keeps_stores: bool

    @property
    def stage(self) -> Path:
        return self.folder / _STAGE

    def store(self, name: str) -> Path:
        is_kept = self.keeps_stores and (self.folder / name).exists()
        return (self.folder if is_kept else self.stage) / name

    def discard(self, name: str) -> None:
        """A store that an earlier attempt may have made, and this one has no use for."""
        Location.of(self.stage / name).remove()


@contextmanager
def whole_folder(
    folder: PathOrUrl, outputs: Outputs, *, overwrite: bool, resume: bool
) -> Iterator[Staging]:
    """Yield a place for `outputs`. Until all are made, the folder keeps what it had."""
    folder = _local_folder(folder)
    stage, is_new = folder / _STAGE, not folder.exists()
    try:
        with exclusive_until_empty(Location.of(stage), str(folder)):
            try:
                yield _begin(folder, outputs, overwrite, resume)
                _record(stage, outputs)
                _publish(folder, outputs)
            finally:
                if not _has_work(stage, outputs):
                    with suppress(StorageError, OSError):
                        _clear(stage)
                        (stage / _STARTED).unlink()
    finally:
        with suppress(OSError):
            if is_new:
                folder.rmdir()


def _local_folder(given: PathOrUrl) -> Path:
    location = Location.of(given)
    if not location.is_local:
        raise InputError(f"{location}: give a local folder, and copy it there afterwards.")
    folder = Path(location.url)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{given} is a file. Give a folder to write in.")
    stage = folder / _STAGE
    if stage.exists() and not (stage / _STARTED).exists():
        names = [path.name for path in stage.iterdir()] if stage.is_dir() else [stage.name]
        if any(not name.startswith(LOCK_NAME) for name in names):
            raise InputError(f"{stage} is in the way and is not ours. Move or remove it.")
    return folder


def _begin(folder: Path, outputs: Outputs, overwrite: bool, resume: bool) -> Staging:
    stage = folder / _STAGE
    is_unfinished = _has_work(stage, outputs)
    if is_unfinished and not (resume or overwrite):
        raise InputError(
            f"{folder} has an unfinished build. Go on with `resume=True`, or start again with "
            "`overwrite=True`."
        )
    if resume and (stage / RECORD).exists():
        _publish(folder, outputs)
        is_unfinished = False
    overwrite = overwrite or (is_unfinished and (stage / _MAY_REPLACE).exists())
    listed = _listed(folder)
    is_repeat = resume and bool(listed) and not overwrite
    taken = [name for name in (*outputs, RECORD) if (folder / name).exists()]
    if is_repeat:
        taken = [name for name in taken if name != RECORD and not _is_as_listed(folder, name)]
    if taken and not overwrite:
        state = "changed since the build" if is_repeat else "already"
        raise InputError(
            f"{folder} has {', '.join(taken)} {state}. Choose another folder, or pass "
            "`overwrite=True`."
        )
    for name, kind in outputs.items():
        if kind is None:
            require_writable(folder / name, overwrite=True)
        else:
            require_replaceable(Location.of(folder / name), kind, overwrite=True)
    with accessing(folder, "written"):
        (stage / _STARTED).touch()
        if not resume:
            _clear(stage)
        if overwrite:
            (stage / _MAY_REPLACE).touch()
    return Staging(folder, keeps_stores=is_repeat)


def _has_work(stage: Path, outputs: Outputs) -> bool:
    """Only a run is worth keeping: all else is quick to make again."""
    runs = [name for name, kind in outputs.items() if kind == "results"]
    kept = [RECORD, *runs, *(f"{name}.partial" for name in runs)]
    return any((stage / name).exists() for name in kept)


def _listed(folder: Path) -> dict[str, str | None]:
    """The outputs of the set in a folder, with each file's checksum."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        version, listed = record["format_version"], dict(record["outputs"])
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return {}
    if version != _FORMAT_VERSION:
        raise InputError(
            f"{folder / RECORD} has format version {version}. Install a newer paddyflux."
        )
    return listed


def _checksum(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _is_as_listed(folder: Path, name: str) -> bool:
    return _listed(folder).get(name, "") == _checksum(folder / name)


def _record(stage: Path, outputs: Outputs) -> None:
    folder = stage.parent
    is_repeat = not (stage / _MAY_REPLACE).exists()
    kept = [name for name in _listed(folder) if is_repeat and outputs.get(name)]
    made = [name for name in outputs if (stage / name).exists() or name in kept]
    record = {
        "format_version": _FORMAT_VERSION,
        "paddyflux_version": __version__,
        "outputs": {name: _checksum(stage / name) for name in made},
    }
    with whole_file(stage / RECORD, overwrite=True) as scratch:
        scratch.write_text(json.dumps(record, indent=1), encoding="utf-8")


def _publish(folder: Path, outputs: Outputs) -> None:
    """If this is cut short, the stage keeps its record and the next build ends it."""
    stage = folder / _STAGE
    listed = _listed(stage)
    with accessing(folder, "written"):
        (folder / RECORD).unlink(missing_ok=True)
        for name in outputs:
            is_outdated = (stage / name).exists() or name not in listed
            if is_outdated and (folder / name).exists():
                (folder / name).replace(stage / f"previous-{name}")
            if (stage / name).exists():
                (stage / name).replace(folder / name)
        (stage / RECORD).replace(folder / RECORD)
        _clear(stage)


def _clear(stage: Path) -> None:
    for path in stage.iterdir():
        if not path.name.startswith((LOCK_NAME, _STARTED)):
            Location.of(path).remove()
