"""From a run's arguments to its settings, refusing what cannot work before anything starts."""

from collections.abc import Mapping
from typing import Any

import cloudpickle
import numpy as np
import xarray as xr

from paddyflux import limits
from paddyflux.core import season_shares
from paddyflux.core.input_store import chunk_cells, require_valid, sample_cells
from paddyflux.core.notes import Notes
from paddyflux.core.quantities import DERIVED, RESIDUE_POOLS
from paddyflux.core.rows import read_rows, warn_of_missed_drainages
from paddyflux.core.settings import validate
from paddyflux.engine.job import Job, drawn_inputs, with_water
from paddyflux.engine.model_error import error_settings, has_coordinates
from paddyflux.engine.recipe_settings import given_settings, split_calibration
from paddyflux.errors import InputError, warn
from paddyflux.models.base import Model
from paddyflux.models.organic_matter import DECAY_SOURCES
from paddyflux.models.registry import ModelChoice, create_model, model_name, require_known
from paddyflux.results.schema import cell_windows, in_window
from paddyflux.results.settings import Settings
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_file import (
    CalibrationSource,
    calibration_for,
    settings_under,
)
from paddyflux.uncertainty.level_draws import boxes_of, knots_among
from paddyflux.uncertainty.level_factors import stand_in_box

# Up to so many seconds of one core, worker processes would not win back the time of their start.
_SMALL_JOB_SECONDS = 25
_SECONDS_TO_READ_AND_WRITE_A_ROW = 1e-5


def model_and_settings(
    store: xr.Dataset,
    choice: ModelChoice,
    model_settings: Mapping[str, Any] | PathOrUrl | None,
    calibration: CalibrationSource,
    error: Mapping[str, Any],
    **given: Any,
) -> tuple[Model, Settings]:
    """An argument wins over a file, and a file over the recipe and the model's defaults.

    `error` holds the arguments of `error_settings` that the user gives.
    """
    model_settings = given_settings(model_settings)
    from_recipe = Notes.of(store).model_settings
    require_known(from_recipe, "The recipe's models")
    merged = from_recipe.get(model_name(choice), {}) | dict(model_settings or {})
    model_settings, usual_calibration = split_calibration(merged, "The model's settings")
    source = usual_calibration if calibration is None else calibration
    model_settings = settings_under(source, choice, model_settings)
    model = create_model(choice, model_settings)
    chosen = calibration_for(source, model)
    adds_n2o = "nitrogen" in store and "n2o" not in model.other_gases
    content = {
        "model": model.name,
        "model_settings": {"digest": model.digest} if callable(choice) else model_settings,
        **error_settings(model, chosen, **error),
        "level_knots": _level_knots(store, model, chosen),
        "exact": model.exact,
        "fertiliser_n2o": adds_n2o,
        **given,
    }
    settings = validate(content, Settings, "The run's options")
    if callable(choice):
        _require_portable(model)
        sample = read_rows(with_water(store, settings), sample_cells(store))
        require_valid(sample)
        model = model.tried_on(sample)
    return (model.with_fertiliser_n2o() if adds_n2o else model), settings


def _level_knots(
    store: xr.Dataset, model: Model, calibration: Calibration | None
) -> tuple[int, ...]:
    if calibration is None or calibration.level is None:
        return ()
    if not has_coordinates(store):
        return (stand_in_box(model, calibration.level)[0],)
    boxes = [
        np.unique(boxes_of(*(in_window(store, name, cells) for name in ("lat", "lon"))))
        for cells in cell_windows(store.sizes["cell"])
    ]
    return knots_among(np.concatenate(boxes))


def _require_portable(model: Model) -> None:
    try:
        cloudpickle.dumps(model)
    except Exception as error:
        raise InputError(
            f"The model function {model.name} cannot be sent to the workers: {error}. Let it "
            "refer only to plain values and arrays, and not to an open file, a lock or a client."
        ) from None


def require_runnable(store: xr.Dataset, settings: Settings, model: Model, scenarios: int) -> None:
    needs = (*model.needs, *(("transplant_day", "season_days") if settings.monthly else ()))
    if missing := [name for name in dict.fromkeys(needs) if name not in store]:
        sources = ["yield", *(DECAY_SOURCES if RESIDUE_POOLS[0] in missing else [])]
        shown = [name for name in missing if name not in DERIVED]
        shown = shown or [name for name in sources if name not in store] or missing
        raise InputError(
            f"The store has no {', '.join(shown)}, which this run of {model.name} needs. "
            "Add it to the recipe and prepare again, or choose another model."
        )
    inputs = drawn_inputs(with_water(store, settings), model, settings.calibration)
    if settings.draws < 2 and (inputs or "area_group" in store or season_shares.pair_count(store)):
        raise InputError("One draw has no spread, so there would be no data error. Use 2 or more.")
    if settings.draws < 2 and settings.calibration:
        raise InputError("The level's error is drawn, so one draw is too few. Use 100 or more.")
    strata = np.prod([store.sizes[dim] for dim in ("year", "season", "region")], dtype=float)
    gases = 1 + len(model.other_gases) + (settings.calibration is not None)
    limits.require_at_most(
        "Totals by scenario, gas, year, season, region and draw",
        strata * settings.draws * (1 + scenarios) * gases,
        limits.MAX_DRAW_TOTALS,
        "Use fewer draws or regions.",
    )
    warn_of_missed_drainages(with_water(store, settings))
    fixed = model.reads(store) - {*model.inputs}
    if ignored := sorted(name for name in fixed if f"{name}_group" in store):
        warn(
            f"{model.name} uses only the mean of {', '.join(ignored)}, so the interval leaves out "
            "that uncertainty. A scenario in `compare` shows how much it matters."
        )
    has_default_error = settings.residual == model.error.residual and not settings.calibration
    if "variety" in inputs and settings.residual and has_default_error:
        warn(
            "variety is drawn, but the model's default error was measured with it fixed, so its "
            "error counts twice. Fix variety in the recipe, or give `bias=` and `residual=`."
        )


def is_large(store: xr.Dataset, job: Job) -> bool:
    """Whether a job repays the start of a cluster, counting every season of every cell."""
    rows = job.cells * store.sizes["year"] * store.sizes["season"]
    draws = job.settings.draws * (1 + len(job.scenarios))
    of_row = draws * job.model().seconds_per_draw + _SECONDS_TO_READ_AND_WRITE_A_ROW
    return rows * of_row > _SMALL_JOB_SECONDS


def cells_per_task(store: xr.Dataset, model: Model, wanted: int | None) -> int:
    cells = store.sizes["cell"]
    if wanted is None:
        return min(cells, chunk_cells(cells), model.chunk_cells)
    if wanted < 1:
        raise InputError(f"`chunk_cells=` is {wanted}, but must be 1 or more.")
    limits.require_at_most("Chunks", cells / wanted, limits.MAX_CHUNKS, "Raise `chunk_cells=`.")
    return min(cells, wanted)
