"""A recipe's `[models.NAME]`: the model's own settings, and the calibration that goes with it."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from paddyflux.core.settings import load_toml, validate
from paddyflux.errors import InputError
from paddyflux.models.registry import create_model
from paddyflux.readers.factor_table import read_factor_table
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_file import (
    GENERAL,
    NONE,
    CalibrationSource,
    calibration_for,
    settings_under,
)

_KEY, _TABLE = "calibration", "table"


def given_settings(source: Mapping[str, Any] | PathOrUrl | None) -> dict[str, Any]:
    """What `model_settings=` stands for. A file's table of factors lies beside that file."""
    if source is None or isinstance(source, Mapping):
        return _with_table_read(source or {}, Path)
    return _with_table_read(load_toml(str(source)), Path(str(source)).parent.joinpath)


def _with_table_read(
    settings: Mapping[str, Any], find_file: Callable[[str], Path]
) -> dict[str, Any]:
    if not isinstance(settings.get(_TABLE), str | Path):
        return dict(settings)
    return {**settings, _TABLE: read_factor_table(find_file(str(settings[_TABLE])))}


def as_stored(
    models: Mapping[str, Mapping[str, Any]], find_file: Callable[[str], Path]
) -> dict[str, dict[str, Any]]:
    """For the store's notes. Files are copied in, since the store travels alone."""
    stored = {}
    for name, given in models.items():
        settings, source = split_calibration(given, f"models.{name}")
        settings = _with_table_read(settings, find_file)
        stored[name] = json.loads(json.dumps(settings, default=str))
        if isinstance(source, str) and source in (GENERAL, NONE):
            stored[name][_KEY] = source
        elif source is not None:
            source = find_file(source) if isinstance(source, str) else source
            model = create_model(name, settings_under(source, name, settings))
            calibration = calibration_for(source, model)
            assert calibration is not None
            stored[name][_KEY] = calibration.model_dump(mode="json")
    return stored


def split_calibration(
    settings: Mapping[str, Any], where: str
) -> tuple[dict[str, Any], CalibrationSource]:
    """The settings that are the model's own, and the calibration named among them."""
    rest = dict(settings)
    source = rest.pop(_KEY, None)
    if isinstance(source, bool | int | float | list):
        raise InputError(f'{where}: calibration is {source!r}. Give a file, "general" or "none".')
    return rest, validate(source, Calibration, where) if isinstance(source, dict) else source
