"""Everything that decides a run's figures. A result keeps it in its attribute `settings`."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import ConfigDict, Field

from paddyflux.core.settings import Section, validate
from paddyflux.core.text import decode, read_bytes
from paddyflux.errors import InputError
from paddyflux.limits import MAX_DRAWS, MAX_TOML_BYTES
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.neighbours import Decay


class ErrorSettings(Section):
    """The model's error: rb, rv, and how far its residuals are correlated."""

    bias: float = Field(0, ge=-10, le=10)
    residual: float = Field(0, ge=0, le=100)
    distance_km: float = Field(150, ge=0)
    decay: Decay = "step"


class Settings(ErrorSettings):
    model: str
    model_settings: dict[str, Any] = Field(default_factory=dict)
    draws: int = Field(ge=1, le=MAX_DRAWS)
    seed: int = Field(ge=0, lt=2**63)
    correlation: str
    water: Literal["drawn", "mix"] = "drawn"
    monthly: bool = False
    error_source: str = ""
    calibration: Calibration | None = None
    # For a calibration with a level by place: the boxes at which its error was drawn.
    level_knots: tuple[int, ...] = ()
    # Whether the emission is area × factors, and so owes nothing to the draws.
    exact: bool = False
    # Whether the IPCC's direct N₂O is added to a model that gives none.
    fertiliser_n2o: bool = False

    @property
    def is_corrected(self) -> bool:
        """Whether a calibration has moved the model's own figures."""
        return self.calibration is not None and self.calibration.corrects_model

    @property
    def name_of_level_error(self) -> str:
        """What stands in the place of Ub."""
        if self.calibration is None:
            return "Model bias"
        if self.calibration.level is None:
            return "Calibration factors"
        return "Level and responses" if self.calibration.level.responses else "Level by place"


class _MeasuredError(Section):
    model_config = ConfigDict(extra="ignore")

    bias: float = Field(ge=-10, le=10)
    residual: float = Field(ge=0, le=100)


class _Validation(_MeasuredError):
    """What we use of the output of `validate`."""

    model: str
    cases: int
    scenarios: dict[str, _MeasuredError] = Field(default_factory=dict)


def read_model_error(path: PathOrUrl, model: str) -> dict[str, Any]:
    """The settings that the output of `validate` stands for."""
    validation = _read_validation(path)
    if validation.model != model:
        raise InputError(
            f"{path} holds the error of {validation.model}, not {model}. Validate {model}."
        )
    source = f"{Path(path).name}, from {validation.cases} measured seasons"
    return {"bias": validation.bias, "residual": validation.residual, "error_source": source}


def read_scenario_errors(path: PathOrUrl) -> dict[str, dict[str, float]]:
    """rb and rv under each scenario of withheld inputs, from the output of `validate`."""
    return {name: error.model_dump() for name, error in _read_validation(path).scenarios.items()}


def _read_validation(path: PathOrUrl) -> _Validation:
    try:
        validation = json.loads(decode(read_bytes(Path(path), MAX_TOML_BYTES), str(path)))
        version = validation["format_version"]
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is not the output of `paddyflux validate -o`.") from None
    if version != 1:
        raise InputError(f"{path} has format version {version}. Install a newer paddyflux.")
    return validate(validation, _Validation, str(path))
