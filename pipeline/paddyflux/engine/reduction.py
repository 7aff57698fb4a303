"""The reduce step: from the cells' moments and the draws' totals to the inventory's figures."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.core.notes import Notes
from paddyflux.engine import dispatch, exact, fitting, parts, result_store
from paddyflux.engine.job import Job
from paddyflux.engine.parts import StratumSums
from paddyflux.engine.progress import Progress
from paddyflux.engine.tally import IPCC_CLASSES
from paddyflux.engine.worksheet_sums import worksheet_variable
from paddyflux.results.aggregation import scope_variables
from paddyflux.results.schema import STRATUM_DIMS, cell_windows, described, in_window, terms_of
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.pieces import Handle, Here, Pieces, Task, Workers, combined
from paddyflux.uncertainty.terms import Terms

_CHUNKS_PER_SUM = 64
# Opens the result's cells, wherever it is called.
_Cells = Callable[[], xr.Dataset]


@dataclass(frozen=True)
class _Cluster:
    client: dispatch.Runner

    def submit(
        self, task: Task, arguments: tuple[Any, ...], after: Sequence[Handle] = ()
    ) -> Handle:
        return dispatch.submit(self.client, task, [arguments], [after] if after else None)[0]

    def gather(self, handles: list[Handle]) -> list[Any]:
        return dispatch.gather(self.client, handles, "", lambda stage, done, total: None)


def reduce(
    client: dispatch.Runner,
    job: Job,
    store: xr.Dataset,
    drawn: Sequence[str],
    table: Correlation | None,
    assumptions: Sequence[str],
    progress: Progress,
) -> None:
    """Complete the result, whose chunks are all written. Without a `table`, fit one.

    The client reads cells only if they are a single piece, which is quicker than any task.
    """
    cluster, windows = _Cluster(client), cell_windows(job.cells)
    progress("Adding up", 0, 1)
    rest = result_store.left_to_the_client(job, store).compute(scheduler="threads")
    cells: _Cells = partial(_open_cells, job, tuple(drawn), store.sizes["region"])
    workers: Workers = cluster
    if len(windows) == 1:
        opened = cells().merge(rest)
        workers, cells = Here(), lambda: opened
    else:
        cluster.gather([cluster.submit(result_store.copy_cells, (job, each)) for each in windows])
    rest = rest.merge(stratum_variables(job, store, _stratum_sums(cluster, job)))
    progress("Adding up", 1, 1)

    if table is None:
        table = _fitted(client, workers, job, cells, drawn, progress)

    def years() -> Iterator[Pieces]:
        for year_index in range(store.sizes["year"]):
            progress("Aggregating", year_index, store.sizes["year"])
            read = partial(_terms, cells, job.cells, year_index)
            yield Pieces(cache(read) if len(windows) == 1 else read, len(windows), workers)

    scopes = scope_variables(years(), rest, job.settings, table)
    attrs = {
        **Notes.of(store).attrs(),
        "fingerprint": job.fingerprint,
        "settings": job.settings.model_dump_json(),
        "inputs": json.dumps(list(drawn)),
        "assumptions": json.dumps(assumptions),
        "scenarios": json.dumps([scenario.describe() for scenario in job.scenarios]),
    }
    result_store.complete(job, rest.merge(scopes), attrs)
    progress("Aggregating", store.sizes["year"], store.sizes["year"])


def _open_cells(job: Job, drawn: tuple[str, ...], regions: int) -> xr.Dataset:
    """The unfinished result, with as much of what it still lacks as `terms_of` needs."""
    stored = result_store.unfinished(job)
    sized = stored.assign(_regions=("region", np.zeros(regions, bool)))
    return sized.assign_attrs(inputs=json.dumps(drawn))


def _terms(cells: _Cells, count: int, year_index: int, piece: int) -> Terms:
    return terms_of(cells(), year_index, cell_windows(count)[piece])


def _stratum_sums(cluster: _Cluster, job: Job) -> StratumSums:
    groups = [job.chunks[k : k + _CHUNKS_PER_SUM] for k in job.chunks[::_CHUNKS_PER_SUM]]
    if len(groups) == 1:
        return parts.add_up_chunks(job, groups[0])
    sums = (cluster.submit(parts.add_up_chunks, (job, group)) for group in groups)
    return combined(cluster, sums, parts.add_up)


def _fitted(
    client: dispatch.Runner,
    workers: Workers,
    job: Job,
    cells: _Cells,
    drawn: Sequence[str],
    progress: Progress,
) -> Correlation:
    if len(drawn) < 2:
        return fitting.unfitted(drawn)
    model = job.model()
    sample = fitting.sample_rows(
        workers, partial(_sigma, cells), cell_windows(job.cells), model.fit_rows
    )
    if not sample.size:
        return fitting.unfitted(drawn)
    arguments = [(job, drawn, rows) for rows in np.array_split(sample, model.fit_tasks)]
    futures = dispatch.submit(client, fitting.paired_differences, arguments)
    differences = dispatch.gather(client, futures, "Fitting correlations", progress)
    return fitting.fitted(drawn, np.sum(differences, axis=0))


def _sigma(cells: _Cells, window: slice) -> Doubles:
    """(year, season, cell): the data error in kg."""
    result = cells()
    return in_window(result, "area", window) * np.nan_to_num(in_window(result, "flux_sd", window))


def stratum_variables(job: Job, store: xr.Dataset, sums: StratumSums) -> xr.Dataset:
    """The totals by year, season and region: of each draw, each water class and each scenario."""
    shape = tuple(store.sizes[dim] for dim in STRATUM_DIMS)

    arrays, is_calibrated = dict(sums.arrays), job.settings.calibration is not None
    if "exact" in arrays:
        arrays["draws"] = exact.centred(arrays["draws"], arrays["exact"], is_calibrated)

    def dense(name: str) -> Any:
        values = np.zeros((np.prod(shape), *arrays[name].shape[1:]))
        values[sums.strata] = arrays[name]
        return values.reshape(*shape, *values.shape[1:])

    variables = {
        name: described(name, (*STRATUM_DIMS, "ipcc_class"), dense(name))
        for name in ("regime_area", "regime_emission", "regime_amendment")
    }
    coords: dict[str, Any] = {"ipcc_class": list(IPCC_CLASSES)}
    draws = np.moveaxis(dense("draws"), (3, 4), (1, 0))
    factored = ("factored",) if is_calibrated else ()
    for gas, values in zip(("emission", *job.model().other_gases, *factored), draws, strict=True):
        name = f"draw_{gas}"
        variables[name] = described(name, (*STRATUM_DIMS, "draw"), values[0])
        if job.scenarios:
            name = f"scenario_{name}"
            variables[name] = described(name, ("scenario", *STRATUM_DIMS, "draw"), values[1:])
    if job.scenarios:
        area = np.moveaxis(dense("scenario_area"), -1, 0)
        variables["scenario_area"] = described("scenario_area", ("scenario", *STRATUM_DIMS), area)
        coords["scenario"] = [scenario.name for scenario in job.scenarios]
    if responses := job.model().responses:
        dims = (*STRATUM_DIMS, "response")
        variables["response_slope"] = described("response_slope", dims, dense("response_slope"))
        coords["response"] = list(responses.values)
    if job.settings.monthly:
        coords["month"] = np.arange(1, 13)
    totals = xr.Dataset(variables, coords)
    if "worksheet" not in arrays:
        return totals
    return totals.merge(worksheet_variable(job.model(), sums.strata, arrays["worksheet"], shape))
