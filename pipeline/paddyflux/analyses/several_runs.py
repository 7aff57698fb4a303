"""Run the engine several times on one cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import xarray as xr

from paddyflux.engine.clusters import connected
from paddyflux.engine.inventory import run


@contextmanager
def runner(options: dict[str, Any]) -> Iterator[Callable[..., xr.Dataset]]:
    """`run` with these options, on a cluster that lasts until the block ends."""
    where = {name: options[name] for name in ("workers", "scheduler", "cluster") if name in options}
    rest = {name: value for name, value in options.items() if name not in where}
    with connected(**where) as client:
        yield partial(run, scheduler=client, **rest)
