"""The options of `run`, for every command that runs the engine."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from paddyflux.cli.shared import MODEL_NAMES, Overwrite, Seed

_ERROR, _WHERE = "Uncertainty", "Where it runs"
# These are passed on only if they were typed, since a calibration has its own.
_LEFT_TO_A_CALIBRATION = ("distance_km", "decay")
_CONTEXT = inspect.Parameter(
    "context", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context
)


def _option(text: str, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel)


Store = Annotated[str, typer.Argument(help="The input store from `prepare`: a path or a URL.")]
Result = Annotated[str, typer.Argument(help="The result of `run` or `compare`: a path or a URL.")]
Output = Annotated[str, _option("The result store: a path or a URL.", None, "--output", "-o")]
DistanceKm = Annotated[float, _option("Radius within which residuals are correlated.", _ERROR)]
Decay = Annotated[str, _option("How that correlation falls: step or exponential.", _ERROR)]


def _options(
    model: Annotated[
        str | None, _option(f"{MODEL_NAMES} Default: the recipe's, or ch4mod.")
    ] = None,
    draws: Annotated[int, _option("Monte Carlo draws.")] = 1000,
    seed: Seed = 0,
    water: Annotated[
        str, _option("Water shares as chances of one pattern (drawn), or as areas (mix).")
    ] = "drawn",
    monthly: Annotated[
        bool, _option("Also keep each month's emission.", None, "--monthly")
    ] = False,
    model_settings: Annotated[
        Path | None, _option("TOML file of the model's settings, over those of the recipe.")
    ] = None,
    correlation: Annotated[
        str, _option("fitted, zhang2014, sensitivity, independent, or a table file.", _ERROR)
    ] = "fitted",
    model_error: Annotated[
        Path | None, _option("Output of `validate`, in place of the default error.", _ERROR)
    ] = None,
    calibration: Annotated[
        str | None,
        _option("Output of `calibrate`, general or none. Default: the recipe's, or none.", _ERROR),
    ] = None,
    bias: Annotated[float | None, _option("The model's relative bias, rb.", _ERROR)] = None,
    residual: Annotated[float | None, _option("Its relative residual, rv.", _ERROR)] = None,
    distance_km: DistanceKm = 150,
    decay: Decay = "step",
    workers: Annotated[
        int | None,
        _option("Local processes. Default: one a core, or threads for a small job.", _WHERE),
    ] = None,
    scheduler: Annotated[
        str | None, _option("A dask scheduler's address. Default: DASK_SCHEDULER_ADDRESS.", _WHERE)
    ] = None,
    cluster: Annotated[
        Path | None, _option("Cluster file: workers from Slurm, PBS, LSF or SGE.", _WHERE)
    ] = None,
    chunk_cells: Annotated[int | None, _option("Cells per task.", _WHERE)] = None,
    resume: Annotated[bool, _option("Go on with an unfinished run.", _WHERE, "--resume")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Only its signature is used."""


def with_run_options(*, without: tuple[str, ...] = ()) -> Callable[..., Callable[..., None]]:
    """Give a command `run`'s options. It receives them as `**options`, ready to pass on."""

    def add_options(function: Callable[..., None]) -> Callable[..., None]:
        own = list(inspect.signature(function).parameters.values())[:-1]
        shared = inspect.signature(_options).parameters
        taken = {*without, *(parameter.name for parameter in own)}
        parameters = [_CONTEXT, *own, *(shared[name] for name in shared if name not in taken)]

        @functools.wraps(function)
        def call(context: typer.Context, **arguments: Any) -> None:
            for name in {*_LEFT_TO_A_CALIBRATION} - taken:
                source = context.get_parameter_source(name)
                if source is not None and source.name == "DEFAULT":
                    del arguments[name]
            from paddyflux.engine import forkserver

            if arguments["workers"]:
                # Its imports then run beside the command's own.
                forkserver.start()
            with forkserver.without_library_threads():
                import scipy.linalg  # noqa: F401

                from paddyflux.engine.clusters import processes_allowed

            with processes_allowed():
                function(**arguments, progress=True)

        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return call

    return add_options
