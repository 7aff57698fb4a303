"""Which error a run gives its model: the papers', the user's own, or that of a calibration."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from paddyflux.core.notes import Notes
from paddyflux.errors import InputError, warn
from paddyflux.models.base import Model
from paddyflux.results.schema import cell_windows, in_window
from paddyflux.results.settings import (
    ErrorSettings,
    Settings,
    read_model_error,
    read_scenario_errors,
)
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import Calibration, Reach
from paddyflux.uncertainty.calibration_file import general_calibration, models_with_general
from paddyflux.uncertainty.level import Level, Sites
from paddyflux.uncertainty.level_draws import centres_of
from paddyflux.uncertainty.level_factors import stand_in_box

# rb widens the interval but leaves the total. Beyond these ratios of estimate to measurement,
# either way, that is misleading, and then useless.
_DOUBTFUL_RATIO, _USELESS_RATIO = 4 / 3, 2
# Longitude and latitude around China's rice land, drawn by hand to within about 50 km near the
# neighbours' rice. It only decides a warning, and is no statement on any border.
_AROUND_CHINA = """
    74 39, 80 45, 87 49.3, 91 45.3, 96.5 42.8, 105 41.8, 111.5 43.7, 119.5 46.8, 116 48, 121 53.4,
    125.5 53.3, 127.7 49.8, 130.7 48.9, 131.2 47.8, 135 48.5, 133.2 45, 131.3 44.9, 131.2 42.9,
    129.7 42.3, 128 41.4, 126.9 41.7, 124.3 39.8, 123.2 37, 123.2 30, 122.2 24.5, 121 21.5,
    111 18, 108.3 17.9, 108 21.5, 106.7 22, 106.6 22.8, 105.3 23.2, 103.9 22.4, 101.9 22.3,
    101.8 21, 100 21.4, 99.1 22, 98.7 23.9, 97.5 23.8, 97.6 24.9, 98.6 26, 98.4 27.6, 96.5 28.4,
    94.5 29, 92 27.9, 86 28, 81 30.2, 78.8 32.5, 78 35.5
"""
_TOLERATED_SHARE_ABROAD = 0.1
# The file of `validate -o`, or what `validate` returned.
Validation = PathOrUrl | xr.Dataset


class _UsualDistance(int):
    """A default that can be told from the same number given by the user."""


class _UsualDecay(str):
    """A default that can be told from the same word given by the user."""


# The defaults of `run`. They give way to a calibration's values, and the user's never do.
USUAL_DISTANCE_KM = _UsualDistance(ErrorSettings().distance_km)
USUAL_DECAY = _UsualDecay(ErrorSettings().decay)


def error_settings(
    model: Model,
    calibration: Calibration | None,
    model_error: Validation | None,
    **given: Any,
) -> dict[str, Any]:
    """A run's settings of model error. `given` are its bias, residual, distance_km and decay."""
    by_user = [name for name in ("bias", "residual") if given[name] is not None]
    given = {
        name: value
        for name, value in given.items()
        if value is not None and not isinstance(value, _UsualDistance | _UsualDecay)
    }
    if calibration is not None:
        if clashing := [*(["model_error"] if model_error is not None else []), *by_user]:
            owner, otherwise = "A calibration", 'give `calibration="none"`'
            if model.responses is not None:
                owner, otherwise = model.name, "give your seasons to `paddyflux calibrate`"
            raise InputError(
                f"{owner} brings its own model error, so `{clashing[0]}=` cannot go with it. "
                f"Leave that out, or {otherwise}."
            )
        return {**calibration.error_settings(), **given, "calibration": calibration}

    default = model.error
    error: dict[str, Any] = {
        "bias": default.bias,
        "residual": default.residual,
        "error_source": default.source,
    }
    if model_error is not None:
        if isinstance(model_error, xr.Dataset):
            error, source = _validated_error(model_error, model.name), "the validation"
        else:
            error, source = read_model_error(model_error, model.name), str(model_error)
        if "bias" not in by_user:
            _judge_measured_bias(error["bias"], source, model)
    if by_user:
        rest = f"; the other from {error['error_source']}" if len(by_user) == 1 else ""
        error["error_source"] = f"{' and '.join(by_user)} given by the user{rest}"
    if "bias" in by_user and _is_off(given["bias"], _USELESS_RATIO):
        warn(_bias_message(given["bias"], "`bias=`", model))
    return error | given


def scenario_errors(validation: Validation) -> dict[str, dict[str, float]]:
    """rb and rv under each scenario of withheld inputs."""
    if not isinstance(validation, xr.Dataset):
        return read_scenario_errors(validation)
    scores = _scores(validation)
    return {
        str(scenario): {name: float(figures[name]) for name in ("bias", "residual")}
        for scenario, figures in scores.iterrows()
    }


def _validated_error(validation: xr.Dataset, model: str) -> dict[str, Any]:
    """That with all inputs, unless the user has selected one scenario."""
    scores = _scores(validation)
    scenario = scores.index[0] if len(scores) == 1 else validation.attrs.get("scenario")
    if scenario not in scores.index:
        raise InputError("Select one scenario of the validation given as `model_error=`.")
    figures = scores.loc[scenario]
    if figures["model"] != model:
        raise InputError(
            f"The validation holds the error of {figures['model']}, not {model}. Validate {model}."
        )
    return {
        "bias": float(figures["bias"]),
        "residual": float(figures["residual"]),
        "error_source": f"a validation on {figures['cases']} measured seasons",
    }


def _scores(validation: xr.Dataset) -> pd.DataFrame:
    names = ["model", "cases", "bias", "residual"]
    if not {"scenario", *names} <= validation.variables.keys():
        raise InputError("The dataset given as `model_error=` is not what `validate` returns.")
    scores = validation[names]
    return (scores if "scenario" in scores.dims else scores.expand_dims("scenario")).to_dataframe()


def _judge_measured_bias(bias: float, source: str, model: Model) -> None:
    if _is_off(bias, _USELESS_RATIO):
        raise InputError(_bias_message(bias, source, model))
    if _is_off(bias, _DOUBTFUL_RATIO):
        warn(_bias_message(bias, source, model))


def _is_off(bias: Any, ratio: float) -> bool:
    return isinstance(bias, int | float) and not 1 / ratio <= 1 + bias <= ratio


def _bias_message(bias: float, source: str, model: Model) -> str:
    return (
        f"By {source}, {model.name} gives {1 + bias:.2f} times what was measured. A bias only "
        "widens the interval, and would leave the total that far off. Correct the total instead: "
        "run `paddyflux calibrate` on the same seasons, and pass its file as `calibration=`."
    )


def doubt_abroad(store: xr.Dataset, settings: Settings, model: Model) -> str | None:
    """What to tell a user whose rice may lie outside China, where the run's error was measured."""
    default = model.error
    has_default = settings.bias == default.bias or settings.residual == default.residual
    is_borrowed = default.from_china and has_default and not settings.calibration
    finding = sign_of_rice_abroad(store) if is_borrowed else None
    if finding is None:
        return None
    remedy = "Run `paddyflux calibrate` on measured seasons and pass its file as `calibration=`"
    if general_calibration(model.name) is None:
        others = ", ".join(models_with_general())
        remedy += f', or without measurements give `calibration="general"` to one of {others}.'
    else:
        remedy += ', or without measurements give `calibration="general"`.'
    return (
        f"The default error of {model.name} was measured in China, {finding}. There the total can "
        f"be off severalfold, and the interval too narrow. {remedy}"
    )


def doubt_of_place(store: xr.Dataset, settings: Settings, model: Model) -> str | None:
    """What to tell a user where the level by place cannot use the places that were given."""
    level = settings.calibration and settings.calibration.level
    if level and not has_coordinates(store):
        return f"This rice has no coordinates, so it takes {stand_in_box(model, level)[1]}."
    if level and (astray := _own_sites_astray(level, settings)):
        return astray
    if model.place is None:
        return None
    reason = "the inputs have coordinates" if level else "this run has no level by place"
    return f"The settings lat and lon of {model.name} have no effect, since {reason}."


def _own_sites_astray(level: Level, settings: Settings) -> str | None:
    if not (own := [study for study in level.studies if study.is_own]):
        return None
    sites = Sites.of(tuple(own))
    km = sites.distances_km(*centres_of(settings.level_knots)).min(axis=0)
    if not (count := np.count_nonzero(km > Reach().far_km)):
        return None
    farthest = km.argmax()
    return (
        f"{count} of your {km.size} measured sites lie far from all this rice, and say little of "
        f"it. One is {km[farthest]:,.0f} km away, at {sites.lat[farthest]:.2f}° N "
        f"{sites.lon[farthest]:.2f}° E. If that is a slip, mend lat and lon and calibrate again."
    )


def has_coordinates(store: xr.Dataset) -> bool:
    return "lat" in store.variables and "lon" in store.variables


def sign_of_rice_abroad(store: xr.Dataset) -> str | None:
    """The end of a sentence that says where an error was measured. None for rice in China."""
    if has_coordinates(store):
        share = _share_abroad(store)
        is_abroad = share > _TOLERATED_SHARE_ABROAD
        return f"but {share:.0%} of this rice lies outside China" if is_abroad else None
    if any(name in Notes.of(store).title.casefold() for name in ("china", "中国")):
        return None
    return "and these inputs have no coordinates to show that their rice is not outside China"


def _share_abroad(store: xr.Dataset) -> float:
    outline = shapely.Polygon(
        np.array(_AROUND_CHINA.replace(",", "").split(), float).reshape(-1, 2)
    )
    abroad = whole = 0.0
    for cells in cell_windows(store.sizes["cell"]):
        area = store.variables["area"].isel(cell=cells).transpose(..., "cell")
        hectares = np.nan_to_num(area.compute(scheduler="sync").values)
        lon, lat = (in_window(store, name, cells) for name in ("lon", "lat"))
        abroad += hectares[..., ~shapely.contains_xy(outline, lon, lat)].sum(dtype=float)
        whole += hectares.sum(dtype=float)
    return float(abroad / whole) if whole else 0.0
