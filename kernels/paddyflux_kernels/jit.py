"""Compile kernels: serial, without the GIL, and cached on disk where that is safe.

numba's own cache misses edits to a function that is called from another file, and raises on a
read-only install. Here the cache folder is named after a hash of the sources and of the target
CPU, and a kernel runs uncached when that folder cannot be written.
"""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
# No kernel is passed around as a value, so none needs the wrapper for that.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(*, fastmath: bool | set[str] = False) -> Callable[[Function], Function]:
    """Decorator for a function that Python calls, or that is too large to inline."""

    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(fastmath=fastmath, **_OPTIONS)(function)
        folder = _cache_folder(Path(inspect.getfile(function)).parent)
        if folder is not None and hasattr(compiled, "enable_caching"):
            config: Any = numba.config
            users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            try:
                compiled.enable_caching()
            finally:
                config.CACHE_DIR = users_folder
        return cast(Function, compiled)

    return compile_lazily


def inline(*, fastmath: bool | set[str] = False) -> Callable[[Function], Function]:
    """Decorator for a small function that must vanish into its caller's loop."""
    return numba.njit(fastmath=fastmath, forceinline=True, **_OPTIONS)


@functools.cache
def _cache_folder(source_folder: Path) -> Path | None:
    """A writable folder for the kernels of one subpackage, or None."""
    digest = hashlib.sha256(repr(cpu_target.target_context.codegen().magic_tuple()).encode())
    for source in sorted({*_PACKAGE.glob("*.py"), *source_folder.glob("*.py")}):
        digest.update(source.read_bytes())
    try:
        root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        folder = Path(root or Path.home() / ".cache") / "paddyflux" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder
