"""The options of `run` as types, for the functions that pass them on."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar

from distributed import Client

from paddyflux.engine.inventory import run
from paddyflux.engine.model_error import Validation
from paddyflux.models.registry import ModelChoice
from paddyflux.readers.correlations import CorrelationSource
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration_file import CalibrationSource

Function = TypeVar("Function", bound=Callable[..., Any])


class StudyOptions(TypedDict, total=False):
    """Those that leave the model, its error and the number of draws to the caller."""

    seed: int
    correlation: CorrelationSource
    water: str
    monthly: bool
    distance_km: float
    decay: str
    model_settings: Mapping[str, Any] | PathOrUrl | None
    workers: int | None
    scheduler: str | Client | None
    cluster: Mapping[str, Any] | PathOrUrl | None
    chunk_cells: int | None
    resume: bool
    overwrite: bool
    progress: bool


class _ErrorOptions(StudyOptions, total=False):
    bias: float | None
    residual: float | None
    model_error: Validation | None
    calibration: CalibrationSource


class OptionsButModel(_ErrorOptions, total=False):
    draws: int


class OptionsButDraws(_ErrorOptions, total=False):
    model: ModelChoice | None


class RunOptions(OptionsButModel, OptionsButDraws, total=False):
    """All of them."""


def showing(options: Any, **defaults: Any) -> Callable[[Function], Function]:
    """List a function's `**options` in its signature and docstring, for `help` and notebooks."""

    def with_signature(function: Function) -> Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        passed_on = [
            parameter.replace(default=defaults.get(name, parameter.default))
            for name, parameter in inspect.signature(run).parameters.items()
            if name in options.__annotations__
        ]
        whole = signature.replace(parameters=[*named, *passed_on, rest])
        function.__signature__ = whole  # type: ignore[attr-defined]
        names = ", ".join(parameter.name for parameter in passed_on)
        function.__doc__ = (function.__doc__ or "").replace("**options", f"{names}, **options")
        return function

    return with_signature
