"""Write single output files whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from paddyflux.errors import InputError, PaddyfluxError


def require_writable(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse, before any long work, a path that `whole_file` would refuse."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or pass --overwrite.")
    return target


@contextmanager
def whole_file(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path of the same name, which takes the place of `path` on success."""
    target = require_writable(path, overwrite)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".paddyflux-") as folder:
            scratch = Path(folder) / target.name
            yield scratch
            scratch.replace(target)
    except OSError as error:
        raise PaddyfluxError(f"{target} could not be written: {error}") from error
