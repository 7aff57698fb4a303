"""Build a store beside its final place, with one writer at a time, and move it there when whole.

NAME.partial/
    lock
    job.json          what an unfinished run was asked to do, and the name of its build
    inputs/           its inputs, if they were given in memory
    build-…/store/    the store that grows
    publishing        names a whole build that is being moved into place

Each fresh start has a build of its own. Workers that outlive a killed job may go on writing to
theirs, which is harmless: to a resumed job they write the same figures, and no other job reads it.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from paddyflux.errors import InputError, warn
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.location import Location
from paddyflux.storage.locks import LOCK_NAME, exclusive_until_empty, require_still_held
from paddyflux.storage.stores import Kind, stored_attrs

BUILD_NAME = re.compile("build-[0-9a-f]{12}")
_RECORD, _MARKER, _INPUTS = "job.json", "publishing", "inputs"
# The suffixes are those of files caught half written, and of NFS's open but deleted files.
_OURS = re.compile(
    rf"({LOCK_NAME}|{_RECORD}|{_MARKER}|{_INPUTS}|{BUILD_NAME.pattern})(\..*)?|\.nfs\w+"
)


@dataclass(frozen=True)
class Workspace:
    target: Location
    build_name: str = field(default_factory=lambda: f"build-{os.urandom(6).hex()}")

    @property
    def root(self) -> Location:
        return self.target.workspace

    @property
    def record(self) -> Location:
        return self.root / _RECORD

    @property
    def inputs(self) -> Location:
        return self.root / _INPUTS

    @property
    def build(self) -> Location:
        return self.root / self.build_name

    @property
    def store(self) -> Location:
        return self.build / "store"

    def clear(self, keep_inputs: bool = False) -> None:
        """Forget all work so far. The record goes first, so a half-removed build is not resumed."""
        require_still_held(look_again=True)
        self.record.void()
        for name in self.root.names():
            if name not in (LOCK_NAME, _MARKER) and not (keep_inputs and name == _INPUTS):
                # A folder that a stray worker is writing to may not go. The next job removes it.
                with suppress(StorageError):
                    (self.root / name).remove()
        (self.root / _MARKER).void()

    def publish(self) -> None:
        """Put the whole store in the target's place. If this is cut short, the next job ends it."""
        require_still_held(look_again=True)
        if not (attrs := stored_attrs(self.store)).get("complete"):
            raise StorageError(f"{self.store} was removed before it was whole. Repeat the command.")
        if not (self.root / _MARKER).read():
            require_replaceable(self.target, attrs["paddyflux_kind"], overwrite=True)
            self._require_right_to_replace()
            (self.root / _MARKER).write(self.build_name.encode())
        with accessing(self.target, "written"):
            if self.target.is_local:
                self._rename(attrs["paddyflux_kind"])
            else:
                self._copy_objects()
        self.clear()
        if not self.target.is_local and self.build.exists():
            warn(f"{self.target} is whole, but {self.root} could not be deleted. It can go.")

    def _require_right_to_replace(self) -> None:
        """Learn that we may not delete while the earlier store is still whole."""
        if self.target.is_local or not self.target.exists():
            return
        probe = self.root / f"{LOCK_NAME}.probe"
        probe.write(b"")
        try:
            probe.remove()
        except StorageError:
            raise StorageError(
                f"{self.target} cannot be replaced, as these credentials may not delete objects. "
                "Allow that and repeat the command, or choose another name."
            ) from None

    def _rename(self, kind: Kind) -> None:
        if self.target.exists():
            require_replaceable(self.target, kind, overwrite=True)
            Path(self.target.url).rename((self.build / f"previous-{os.urandom(4).hex()}").url)
        Path(self.store.url).rename(self.target.url)

    def _copy_objects(self) -> None:
        # Object stores cannot rename. Readers go by zarr.json, so it is removed first and
        # written last, and the whole new store stays in the workspace until then.
        keys = self.store.files()
        (self.target / "zarr.json").remove()
        self.target.remove()
        for batch in ([key for key in keys if key != "zarr.json"], ["zarr.json"]):
            sources = [(self.store / key).url for key in batch]
            copies = [(self.target / key).url for key in batch]
            self.target.fs.copy(sources, copies, on_error="raise")
        (self.store / "zarr.json").void()


def require_replaceable(target: Location, kind: Kind, overwrite: bool) -> None:
    """Refuse a target that is taken. Only a store of the same kind is ever replaced."""
    if not target.exists() or (target.is_folder() and not target.names()):
        return
    found = stored_attrs(target).get("paddyflux_kind")
    half_copied = not (found or target.is_local) and (target.workspace / _MARKER).read()
    if found != kind and not half_copied:
        raise InputError(
            f"{target} exists and does not hold paddyflux {kind}, so it is never replaced. "
            "Choose another name, or remove it yourself."
        )
    if not overwrite:
        raise InputError(f"{target} exists. Choose another name, or pass `overwrite=True`.")


@contextmanager
def claimed(target: Location) -> Iterator[Workspace]:
    """Hold the target's workspace. It is removed at the end if nothing is left in it."""
    root = target.workspace
    if not target.is_local and target.url.count("/") < 3:
        raise InputError(f"{target} is a whole bucket. Name a store in it: {target}/NAME.zarr.")
    if not all(_OURS.fullmatch(name) for name in root.names()):
        raise InputError(f"{root} is in the way and is not ours. Move or remove it.")
    with exclusive_until_empty(root, str(target)):
        _finish_publishing(target)
        yield Workspace(target)


def _finish_publishing(target: Location) -> None:
    name = ((target.workspace / _MARKER).read() or b"").decode(errors="replace")
    if BUILD_NAME.fullmatch(name):
        workspace = Workspace(target, name)
        if stored_attrs(workspace.store).get("complete"):
            workspace.publish()
        else:
            workspace.clear()
