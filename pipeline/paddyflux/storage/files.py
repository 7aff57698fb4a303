"""Write single output files whole or not at all, to a path or a URL."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from paddyflux.errors import InputError
from paddyflux.storage.faults import accessing
from paddyflux.storage.location import Location, PathOrUrl


def require_writable(path: PathOrUrl, overwrite: bool) -> Path:
    """Refuse, before any long work, a path that `whole_file` would refuse."""
    target = _place(path)
    shown = path if target.is_local else target
    if target.is_folder():
        raise InputError(f"{shown} is a folder. Give the name of a file.")
    if target.is_local and target.exists() and not Path(target.url).is_file():
        raise InputError(f"{shown} is a device or a pipe. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(f"{shown} exists. Choose another name, or pass --overwrite.")
    return Path(path)


@contextmanager
def whole_file(path: PathOrUrl, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path of the same name, which takes the place of `path` on success."""
    name, target = require_writable(path, overwrite).name, _place(path)
    beside = Path(target.url).parent if target.is_local else None
    with accessing(path if target.is_local else target, "written"):
        if beside:
            beside.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=beside, prefix=".paddyflux-") as folder:
            scratch = Path(folder) / name
            yield scratch
            if target.is_local:
                scratch.replace(target.url)
            else:
                target.fs.put_file(str(scratch), target.url)


def _place(path: PathOrUrl) -> Location:
    """A link is itself replaced, and not the file that it leads to."""
    target = Location.of(path)
    return Location.of(Path(path).parent) / Path(path).name if target.is_local else target
