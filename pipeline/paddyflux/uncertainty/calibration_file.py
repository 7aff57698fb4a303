"""Find the calibration that a user names, and refuse one made for another model or settings."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import BaseModel

from paddyflux.core.settings import validate
from paddyflux.core.text import decode, read_bytes
from paddyflux.errors import InputError
from paddyflux.limits import MAX_TOML_BYTES
from paddyflux.models.base import Model
from paddyflux.models.registry import ModelChoice, create_model, model_name
from paddyflux.storage.files import whole_file
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import FORMAT, Calibration

GENERAL, NONE = "general", "none"
GENERAL_FOLDER = Path(__file__).parent / "data" / "general"
_STUDY = re.compile(r'^ {6}\{\n {8}"name".*?^ {6}\}', re.MULTILINE | re.DOTALL)
# A file, "general", "none", or what `calibrate` returned.
CalibrationSource = PathOrUrl | Calibration | xr.Dataset | None


def calibration_for(source: CalibrationSource, model: Model) -> Calibration | None:
    """The calibration that `source` names, if it holds for this model with its settings.

    A model that is made of responses cannot do without a level, so it has at least the general one.
    """
    calibration, label = _named(source, model.name)
    if calibration is None:
        return None if model.responses is None else required_general(model.name)
    _require_match(calibration, model, label)
    return calibration


def settings_under(
    source: CalibrationSource, choice: ModelChoice, given: Mapping[str, Any]
) -> dict[str, Any]:
    """A model's settings: those given, over those that its calibration was fitted with."""
    calibration, label = _named(source, model_name(choice))
    if calibration is not None:
        _require_model(calibration, model_name(choice), label)
    if calibration is None or callable(choice):
        return dict(given)
    return _fitted_settings(calibration, create_model(choice)) | dict(given)


@cache
def general_calibration(model_name: str) -> Calibration | None:
    """The built-in level by place, if the model has one."""
    path = _general_files().get(model_name)
    return None if path is None else read_calibration(path)


def models_with_general() -> list[str]:
    return list(_general_files())


def nearest_general(model_name: str) -> Calibration:
    """The model's general calibration, or the widest one for a model that has none."""
    corrections = (each for each in map(required_general, _general_files()) if each.corrects_model)
    return general_calibration(model_name) or max(
        corrections, key=lambda each: each.factors[0].log_sigma
    )


def read_calibration(path: PathOrUrl) -> Calibration:
    return _parse(decode(read_bytes(Path(path), MAX_TOML_BYTES), str(path)), str(path))


def write_calibration(calibration: Calibration, path: PathOrUrl, overwrite: bool = False) -> None:
    with whole_file(path, overwrite) as scratch:
        text = calibration.model_dump_json(indent=2)
        # A line for each of a level's hundreds of studies.
        text = _STUDY.sub(lambda study: " " * 6 + " ".join(study[0].split()), text)
        scratch.write_text(text + "\n", encoding="utf-8")


def settings_of(model: Model) -> dict[str, Any]:
    """The model's settings that differ from its defaults, however they were spelt."""
    settings = getattr(model, "settings", None)
    if isinstance(settings, BaseModel):
        return settings.model_dump(mode="json", exclude_defaults=True)
    return {}


def _general_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(GENERAL_FOLDER.glob("*.json"))}


def _named(source: CalibrationSource, model_name: str) -> tuple[Calibration | None, str]:
    """The calibration, and what to call it in a message."""
    if source is None or (isinstance(source, str) and source == NONE):
        return None, ""
    if isinstance(source, Calibration):
        return source, "The calibration"
    if isinstance(source, xr.Dataset):
        label = "The dataset given as `calibration=`"
        return _parse(source.attrs.get("calibration", ""), label), label
    if isinstance(source, str) and source == GENERAL:
        return required_general(model_name), "The general calibration"
    return read_calibration(source), str(source)


def _fitted_settings(calibration: Calibration, model: Model) -> dict[str, Any]:
    """Those that its factors rest on, where they differ from the model's defaults."""
    earlier = model.first_release_settings if calibration.format == 1 else {}
    fitted = {**earlier, **calibration.model_settings}
    return {key: value for key, value in fitted.items() if key not in model.spread_settings}


def required_general(model_name: str) -> Calibration:
    calibration = general_calibration(model_name)
    if calibration is None:
        raise InputError(
            f"There is no general calibration for {model_name}, only for "
            f"{', '.join(_general_files())}. Make your own with `paddyflux calibrate`, or give "
            '`calibration="none"`.'
        )
    return calibration


def _parse(text: str, label: str) -> Calibration:
    try:
        content = json.loads(text)
        version = content["format"]
        content["factor"]
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{label} is not a calibration. Make one with `paddyflux calibrate`."
        ) from None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{label} has format {version!r}, but this paddyflux reads up to format {FORMAT}. "
            "Install a newer paddyflux, or calibrate again."
        )
    return validate(content, Calibration, label)


def _require_model(calibration: Calibration, name: str, label: str) -> None:
    if calibration.model != name:
        remedy = f'Give `model="{calibration.model}"`'
        raise InputError(
            f"{label} was made for {calibration.model}, not {name}. "
            f"{'Use that function' if calibration.model_digest else remedy}, or calibrate {name}."
        )


def _require_match(calibration: Calibration, model: Model, label: str) -> None:
    _require_model(calibration, model.name, label)
    if calibration.model_digest != model.digest:
        raise InputError(
            f"{label} was made for another version of the function {model.name}: its code, or a "
            "value that it refers to, differs. Calibrate this version."
        )
    if (calibration.level.responses if calibration.level else None) != model.responses:
        raise InputError(
            f"{label} does not hold the responses that {model.name} has. Make it again with "
            "`paddyflux calibrate`."
        )
    free = {*calibration.free_settings, *model.spread_settings}
    fitted = dict(_leaves(_fitted_settings(calibration, model), free))
    wanted = dict(_leaves(settings_of(model), free))
    for key in sorted(fitted.keys() | wanted.keys()):
        if fitted.get(key) != wanted.get(key):
            raise InputError(
                f"{label} was made with {key} = {fitted.get(key, 'its default')}, but here "
                f"{model.name} has {key} = {wanted.get(key, 'its default')}. A factor holds only "
                "for the settings that it was fitted with: leave this out, or calibrate with it."
            )


def _leaves(value: Any, free: set[str], path: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted path, but for those under a free key."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            if key not in free:
                yield from _leaves(inner, free, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for position, inner in enumerate(value, 1):
            yield from _leaves(inner, free, f"{path}[{position}]")
    else:
        yield path, value
