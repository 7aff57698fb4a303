"""Windows's refusal to rename, replace or remove a file that is open, simulated on Linux."""

import errno
import gc
import os
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

_DESCRIPTORS = Path("/proc/self/fd")


def open_files():
    """Those that this process has open or mapped, whichever library opened them."""
    mapped = Path("/proc/self/maps").read_text().splitlines()
    paths = {line.split(maxsplit=5)[-1] for line in mapped}
    for descriptor in _DESCRIPTORS.iterdir():
        with suppress(OSError):
            if not descriptor.is_dir():
                paths.add(str(descriptor.readlink()))
    return paths


@contextmanager
def as_on_windows():
    """Yield the list of the paths that are refused, since a caller may swallow the error."""
    if not _DESCRIPTORS.is_dir():
        pytest.skip("needs Linux's /proc")
    refused = []

    def refusing(function):
        def guarded(*paths, **options):
            folder = _DESCRIPTORS / str(options["dir_fd"]) if options.get("dir_fd") else Path()
            in_use = open_files()
            for path in ((folder / os.fsdecode(path)).resolve() for path in paths):
                if any(each == str(path) or each.startswith(f"{path}/") for each in in_use):
                    refused.append(path)
                    raise PermissionError(errno.EACCES, "The file is being used", str(path))
            return function(*paths, **options)

        return guarded

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "remove", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        # The collector would close a forgotten file on some runs and not on others.
        gc.disable()
        try:
            yield refused
        finally:
            gc.enable()
