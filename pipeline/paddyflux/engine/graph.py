"""The task graph: check every chunk, simulate those not yet done, then add up and fit."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker, as_completed
from distributed.client import FutureCancelledError

from paddyflux.engine import fitting, parts, tasks
from paddyflux.engine.job import Job
from paddyflux.errors import PaddyfluxError
from paddyflux.uncertainty.correlation import Correlation

# Called with a stage's name, the tasks done and the tasks in all.
Progress = Callable[[str, int, int], None]

# With fewer chunks than this, their draws are split as well.
_ENOUGH_TASKS = 64
_CHUNKS_PER_SUM = 64


def draw_spans(draws: int, batch: int, chunks: int) -> list[range]:
    """Whole batches, so that a draw's place in its batch never depends on the chunking."""
    batches = -(-draws // batch)
    size = batch * -(-batches // min(batches, -(-_ENOUGH_TASKS // chunks)))
    return [range(first, min(first + size, draws)) for first in range(0, draws, size)]


def unfinished_chunks(client: Client, job: Job, resuming: bool, progress: Progress) -> list[int]:
    futures = _submit(client, tasks.check_chunk, [(job, chunk, resuming) for chunk in job.chunks])
    done = _gather(client, futures, "Checking", progress)
    return [chunk for chunk in job.chunks if not done[chunk]]


def simulate_chunks(client: Client, job: Job, chunks: Sequence[int], progress: Progress) -> None:
    spans = draw_spans(job.settings.draws, job.model().batch_draws, len(job.chunks))
    if len(spans) == 1:
        futures = _submit(client, tasks.complete_chunk, [(job, chunk) for chunk in chunks])
    else:
        tallies = {
            k: _submit(client, tasks.tally_span, [(job, k, s) for s in spans]) for k in chunks
        }
        futures = _submit(client, tasks.complete_chunk, [(job, k, *tallies.pop(k)) for k in chunks])
    _gather(client, futures, "Simulating", progress)


def stratum_sums(client: Client, job: Job, progress: Progress) -> parts.StratumSums:
    groups = [job.chunks[k : k + _CHUNKS_PER_SUM] for k in job.chunks[::_CHUNKS_PER_SUM]]
    sums = _submit(client, parts.add_up_chunks, [(job, group) for group in groups])
    return _gather(client, _submit(client, parts.add_up, [(sums,)]), "Adding up", progress)[0]


def fit_correlation(
    client: Client, job: Job, inputs: Sequence[str], sigma: np.ndarray, progress: Progress
) -> Correlation:
    if len(inputs) < 2 or not sigma.any():
        return fitting.unfitted(inputs)
    pieces = fitting.sample_rows(sigma, job.model().fit_rows)
    futures = _submit(client, fitting.paired_differences, [(job, inputs, one) for one in pieces])
    return fitting.fitted(inputs, sum(_gather(client, futures, "Fitting correlations", progress)))


def _submit(
    client: Client, task: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]
) -> list[Future]:
    return [client.submit(task, *each, pure=False) for each in arguments]


def _gather(client: Client, futures: list[Future], stage: str, progress: Progress) -> list[Any]:
    progress(stage, 0, len(futures))
    try:
        for done, future in enumerate(as_completed(futures, loop=client.loop), 1):
            if future.status != "finished":
                future.result()
            progress(stage, done, len(futures))
        return client.gather(futures)
    except KilledWorker:
        raise PaddyfluxError(
            "One task has killed several workers, most likely for lack of memory. Give them "
            "more and repeat with --resume, or start again with a smaller --chunk-cells."
        ) from None
    except FutureCancelledError:
        raise PaddyfluxError("The scheduler was lost. Repeat the command with --resume.") from None
    finally:
        if client.status == "running" and (waiting := [f for f in futures if not f.done()]):
            client.cancel(waiting)
