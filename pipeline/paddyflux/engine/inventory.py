"""`run`: the inventory of an input store, from its arguments to a whole result."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr
from distributed import Client

from paddyflux.core.input_store import write_inputs
from paddyflux.core.notes import Notes
from paddyflux.engine import graph, planning, reduction, result_store, resuming
from paddyflux.engine.clusters import connected
from paddyflux.engine.dispatch import Runner
from paddyflux.engine.given_inputs import read_inputs
from paddyflux.engine.job import Job, Scenario, drawn_inputs, with_water
from paddyflux.engine.model_error import (
    USUAL_DECAY,
    USUAL_DISTANCE_KM,
    Validation,
    doubt_abroad,
    doubt_of_place,
)
from paddyflux.engine.progress import Progress, reporting
from paddyflux.errors import InputError, warn
from paddyflux.models.base import Model
from paddyflux.models.registry import ModelChoice, chosen_model
from paddyflux.readers.correlations import CorrelationSource, correlation_name, named_correlation
from paddyflux.results.schema import year_position
from paddyflux.results.settings import Settings
from paddyflux.storage import stores
from paddyflux.storage.faults import StorageError
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.storage.workspace import Workspace, claimed, require_replaceable
from paddyflux.uncertainty.calibration_file import CalibrationSource

_FEW_DRAWS = 100
_TOLERABLE_MONTE_CARLO_ERROR = 0.01


def run(
    inputs: xr.Dataset | PathOrUrl,
    output: PathOrUrl | None = None,
    *,
    model: ModelChoice | None = None,
    draws: int = 1000,
    seed: int = 0,
    correlation: CorrelationSource = "fitted",
    water: str = "drawn",
    monthly: bool = False,
    bias: float | None = None,
    residual: float | None = None,
    model_error: Validation | None = None,
    calibration: CalibrationSource = None,
    distance_km: float = USUAL_DISTANCE_KM,
    decay: str = USUAL_DECAY,
    model_settings: Mapping[str, Any] | PathOrUrl | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: Mapping[str, Any] | PathOrUrl | None = None,
    chunk_cells: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
    _scenarios: Callable[[xr.Dataset, Model], Sequence[Scenario]] | None = None,
) -> xr.Dataset:
    """Run a model over an input store, and return the inventory with its uncertainty.

    Parameters
    ----------
    inputs : xarray.Dataset, path or URL
        What `prepare` made. A Dataset may be selected, sorted and edited: it is read by label and
        by its `units` attributes, and the residue follows the inputs that it is derived from.
    output : path or URL, optional
        Where to store the result. Without it, the result is returned in memory and not kept.
    model : str or function, optional
        "empirical", "ch4mod", "neue1990", "kern1997", "ipcc2006", "ipcc2019" or "dndc-rice". Or a
        function `f(x)` that returns kg CH₄/ha as (rows, draws), where `x["sand"]` is a
        (rows, draws) array of any input. By default the recipe's `model`, or else "ch4mod".
    draws, seed : int
        The number of Monte Carlo draws, and which ones.
    correlation : str, path, DataFrame, or what `correlations` returned
        Of cells that share data: "fitted", "zhang2014", "sensitivity", "independent", or a table.
    water : {"drawn", "mix"}
        Whether water shares are the chances of one pattern, or shares of the area.
    monthly : bool
        Also keep each month's emission.
    bias, residual : float, optional
        The model's relative bias rb and residual deviation rv, in place of its defaults.
    model_error : xarray.Dataset or path, optional
        What `validate` returned or wrote, for rb and rv. It leaves the total as it is.
    calibration : path, "general", "none" or xarray.Dataset, optional
        What `calibrate` made. It corrects the total and brings its own error, so it goes with none
        of `bias`, `residual` and `model_error`. By default, what the recipe names for the model.
    distance_km : float
        Within which the model's residuals are correlated. If left, a calibration's own applies.
    decay : {"step", "exponential"}
        How that correlation falls. If left, a calibration's own applies.
    model_settings : mapping or path, optional
        The model's settings, over those of the recipe and those that the calibration was made with.
    workers : int, optional
        Start this many local processes.
    scheduler : str or distributed.Client, optional
        A dask scheduler's address, or a client.
    cluster : mapping or path, optional
        A cluster file, or its content. With none of these three the active client does the work,
        or the scheduler at DASK_SCHEDULER_ADDRESS, or else threads of this process.
    chunk_cells : int, optional
        Cells per task.
    resume, overwrite : bool
        Go on with an unfinished run at `output`; replace what is there.
    progress : bool
        Show progress on standard error.

    Returns
    -------
    xarray.Dataset
        `emission` (kg CH₄) and `flux` (kg/ha) by year, season and cell, and the totals with their
        variances and 95 % intervals. `summary` gives the main figures.

    Examples
    --------
    >>> inputs = paddyflux.prepare(paddyflux.init("example")[0])
    >>> result = paddyflux.run(inputs, model=lambda x: 1.3 * x["season_days"], draws=2)
    >>> result["emission"].dims, result["emission"].attrs["units"]
    (('year', 'season', 'cell'), 'kg')
    """
    store = read_inputs(inputs)
    model = chosen_model(model, Notes.of(store))
    adapter, settings = planning.model_and_settings(
        store,
        model,
        model_settings,
        calibration,
        {
            "model_error": model_error,
            "bias": bias,
            "residual": residual,
            "distance_km": distance_km,
            "decay": decay,
        },
        draws=draws,
        seed=seed,
        correlation=correlation_name(correlation),
        water=water,
        monthly=monthly,
    )
    scenarios = tuple(_scenarios(store, adapter)) if _scenarios else ()
    planning.require_runnable(store, settings, adapter, len(scenarios))
    drawn = drawn_inputs(with_water(store, settings), adapter, settings.calibration)
    table = None if settings.correlation == "fitted" else named_correlation(correlation, drawn)
    size = planning.cells_per_task(store, adapter, chunk_cells)
    assumptions = list(adapter.assumptions_on(store))
    for doubt in (doubt_abroad(store, settings, adapter), doubt_of_place(store, settings, adapter)):
        if doubt:
            warn(doubt)
            assumptions.append(doubt)

    with tempfile.TemporaryDirectory(prefix="paddyflux-") as scratch:
        target = Location.of(Path(scratch) / "result.zarr" if output is None else output)
        with claimed(target) as workspace:
            attempt = resuming.earlier_attempt(workspace)
            if attempt and not (resume or overwrite):
                raise InputError(
                    f"{target} has an unfinished run. Go on with `resume=True`, or start again "
                    "with `overwrite=True`."
                )
            attempt = attempt if resume else None
            overwrite = overwrite or bool(attempt and attempt.overwrite)
            require_replaceable(target, "results", overwrite or (resume and not attempt))
            try:
                source, fingerprint = _stored(store, workspace)
                function_model = adapter if callable(model) else None
                cells = store.sizes["cell"]
                job = Job(
                    source, fingerprint, workspace, settings, cells, size, scenarios, function_model
                )
                if attempt:
                    job = resuming.resumed(job, attempt, chunk_cells)
                if attempt and resuming.awaits_publishing(job):
                    job.workspace.publish()
                elif attempt or not (resume and resuming.is_finished(job, overwrite)):
                    large = planning.is_large(store, job)
                    with (
                        connected(workers, scheduler, cluster, large=large) as client,
                        reporting(progress) as show,
                    ):
                        _simulate(client, job, store, drawn, bool(attempt), overwrite, show)
                        reduction.reduce(client, job, store, drawn, table, assumptions, show)
                    job.workspace.publish()
            finally:
                with suppress(StorageError):
                    if not workspace.record.exists():
                        workspace.clear()
        result = stores.open_store(target.url, "results")
        if output is None:
            result = result.load().drop_encoding()
    _warn_of_few_draws(result, settings)
    return result


def _stored(store: xr.Dataset, workspace: Workspace) -> tuple[Location, str]:
    """Workers read their own inputs, so a dataset that is not stored as it is gets stored first."""
    source = stores.unchanged_source(store)
    if source is None:
        source = workspace.inputs
        source.remove()
        write_inputs(store, source)
    return source, stores.stored_attrs(source)["fingerprint"]


def _simulate(
    client: Runner,
    job: Job,
    store: xr.Dataset,
    drawn: Sequence[str],
    going_on: bool,
    overwrite: bool,
    progress: Progress,
) -> None:
    chunks = graph.unfinished_chunks(client, job, going_on, progress)
    if going_on:
        progress("Kept from the earlier attempt", len(job.chunks) - len(chunks), len(job.chunks))
    else:
        job.workspace.clear(keep_inputs=True)
        result_store.declare(job, store, drawn)
        resuming.record_attempt(job, overwrite)
    graph.simulate_chunks(client, job, chunks, progress)


def _warn_of_few_draws(result: xr.Dataset, settings: Settings) -> None:
    whole = result[["total_emission", "monte_carlo_error", "joint_sigma"]].isel(
        year=year_position(result, None), season_scope=0, region_scope=0
    )
    total, error, spread = (float(figure) for figure in whole.compute(scheduler="sync").values())
    imprecise = error > _TOLERABLE_MONTE_CARLO_ERROR * total
    if settings.calibration and settings.draws < _FEW_DRAWS:
        warn(
            f"{settings.draws} draws are too few for the interval, which comes from the draws of "
            f"the model's level. Use {_FEW_DRAWS} or more."
        )
    elif spread > 1e-9 * total and (imprecise or settings.draws < _FEW_DRAWS):
        of_spread = f"{(2 * (settings.draws - 1)) ** -0.5:.0%}"
        if settings.exact:
            warn(
                f"{settings.draws} draws are too few for the interval: its data error has a Monte "
                f"Carlo error of up to {of_spread}. Use more draws."
            )
        else:
            warn(
                f"{settings.draws} draws are too few: the total has a Monte Carlo error of about "
                f"{error / total:.1%}, and its data error one of up to {of_spread}. Use more draws."
            )
