"""Get a dask client: the caller's, one for a scheduler's address, or a local cluster's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, default_client

from paddyflux.errors import InputError, PaddyfluxError
from paddyflux.limits import MAX_WORKERS


@contextmanager
def connected(
    workers: int | None = None, scheduler: str | Client | None = None
) -> Iterator[Client]:
    """A client that is closed afterwards only if it was opened here.

    With neither argument: the active client, or else threads in this process, which need no
    `__main__` guard in a script.
    """
    if workers is not None and scheduler is not None:
        raise InputError("Give either --workers or --scheduler: a scheduler has its own workers.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers is {workers}, but must be from 1 to {MAX_WORKERS:,}.")
    if workers is None and scheduler is None:
        with suppress(ValueError):
            scheduler = default_client()
    if isinstance(scheduler, Client):
        yield scheduler
    elif scheduler is not None:
        with _connect(scheduler) as client:
            yield client
    else:
        with _local_cluster(workers) as cluster, Client(cluster, set_as_default=False) as client:
            yield client


def _connect(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PaddyfluxError(
            f"No dask scheduler answers at {address} ({error}). Check the address, such as "
            "tcp://127.0.0.1:8786, and that the scheduler is running."
        ) from None


def _local_cluster(workers: int | None) -> LocalCluster:
    return LocalCluster(
        n_workers=workers or 1,
        threads_per_worker=1 if workers else CPU_COUNT,
        processes=workers is not None,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
