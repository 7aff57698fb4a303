"""Build a store beside its final place, with one writer at a time, and move it there when whole."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from paddyflux.errors import InputError, PaddyfluxError
from paddyflux.storage.location import Location
from paddyflux.storage.locks import LOCK_NAME, exclusive
from paddyflux.storage.stores import Kind, stored_attrs


@dataclass(frozen=True)
class Workspace:
    """The folder `<target>.partial`. The new store grows in its subfolder `store`."""

    target: Location

    @property
    def root(self) -> Location:
        return self.target.workspace

    @property
    def store(self) -> Location:
        return self.root / "store"

    def clear(self) -> None:
        for name in self.root.names():
            if name != LOCK_NAME:
                (self.root / name).remove()

    def publish(self) -> None:
        """Put the finished store in the target's place."""
        if self.target.is_local:
            if self.target.exists():
                Path(self.target.url).rename((self.root / "previous").url)
            Path(self.store.url).rename(self.target.url)
        else:
            self._copy_objects()
        self.clear()

    def recover(self) -> None:
        """Put back an earlier store that was moved aside just as its writer was killed."""
        previous = self.root / "previous"
        if self.target.is_local and previous.exists() and not self.target.exists():
            Path(previous.url).rename(self.target.url)
        previous.remove()

    def _copy_objects(self) -> None:
        # Object stores cannot rename. Readers go by zarr.json, so it is removed first and
        # written last, and the whole new store stays in the workspace until then.
        fs = self.target.fs
        prefix = fs.info((self.store / "zarr.json").url)["name"].removesuffix("zarr.json")
        keys = [path.removeprefix(prefix) for path in fs.find(self.store.url)]
        (self.root / "publishing").write(b"")
        (self.target / "zarr.json").remove()
        self.target.remove()
        for batch in ([key for key in keys if key != "zarr.json"], ["zarr.json"]):
            fs.copy([(self.store / k).url for k in batch], [(self.target / k).url for k in batch])


def require_replaceable(target: Location, kind: Kind, overwrite: bool) -> None:
    """Refuse a target that is taken. Only a store of the same kind is ever replaced."""
    if not target.exists() or (target.fs.isdir(target.url) and not target.names()):
        return
    found = stored_attrs(target).get("paddyflux_kind")
    if found is None and (target.workspace / "publishing").exists():
        return
    if found != kind:
        raise InputError(
            f"{target} exists and does not hold paddyflux {kind}, so it is never replaced. "
            "Choose another name, or remove it yourself."
        )
    if not overwrite:
        raise InputError(f"{target} exists. Choose another name, or pass --overwrite.")


@contextmanager
def claimed(target: Location) -> Iterator[Workspace]:
    """Hold the target's workspace. It is removed at the end if nothing is left in it."""
    workspace = Workspace(target)
    if (found := workspace.root.names()) and not {LOCK_NAME, "store", "parts"} & set(found):
        raise InputError(f"{workspace.root} is in the way and is not ours. Move or remove it.")
    try:
        with exclusive(workspace.root, str(target)):
            try:
                workspace.recover()
                yield workspace
            finally:
                with suppress(OSError):
                    if workspace.root.names() == [LOCK_NAME]:
                        workspace.root.remove()
    except OSError as error:
        raise PaddyfluxError(
            f"{target} could not be written: {error}. Whatever was there before is intact."
        ) from error
