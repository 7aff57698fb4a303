"""`build`: from a recipe to a folder that holds everything a submission needs."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import xarray as xr

from paddyflux.analyses.submission.choices import Reported, Submission, all_years, choices_for
from paddyflux.analyses.submission.quality import Check, quality_checks, warn_of_failures
from paddyflux.analyses.submission.strata import model_of, plain_settings
from paddyflux.core.notes import Notes
from paddyflux.engine.comparison import compare
from paddyflux.engine.inventory import run
from paddyflux.engine.options import OptionsButModel, showing
from paddyflux.errors import InputError, PaddyfluxWarning, warn
from paddyflux.models.registry import TIER_1, ModelChoice
from paddyflux.outputs.report import write_report
from paddyflux.outputs.submission.methods import write_methods
from paddyflux.outputs.submission.workbook import write_workbook
from paddyflux.preparation.build import prepare
from paddyflux.results.reading import ResultSource, open_result
from paddyflux.results.schema import settings_of
from paddyflux.storage.files import whole_file
from paddyflux.storage.folders import Outputs, Staging, whole_folder
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.storage.stores import open_store

INPUTS, RESULTS, PLAIN_TIER_1 = "inputs.zarr", "results.zarr", "tier1.zarr"
REPORT, WORKBOOK, METHODS = "report.html", "submission.xlsx", "methods.docx"
_OUTPUTS: Outputs = {
    INPUTS: "inputs",
    **dict.fromkeys([RESULTS, PLAIN_TIER_1], "results"),
    **dict.fromkeys([REPORT, WORKBOOK, METHODS]),
}
# Those of `run` that plain Tier 1 takes too. The others would make it something else.
_SHARED_OPTIONS = ("draws", "seed", "water", "workers", "scheduler", "cluster", "progress")

RecipeSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Built:
    result: xr.Dataset
    checks: list[Check]
    tier_1: xr.Dataset | None


@showing(OptionsButModel)
def build(
    recipe: RecipeSource,
    folder: str | os.PathLike[str],
    *,
    data: str | os.PathLike[str] | None = None,
    resolution: float | str | None = None,
    model: ModelChoice | None = None,
    scenarios: Mapping[str, Any] | PathOrUrl | None = None,
    year: int | None = None,
    base_year: int | None = None,
    gwp: str | float | None = None,
    notation_keys: Mapping[str, str] | None = None,
    reported: Reported | None = None,
    earlier: ResultSource | None = None,
    **options: Unpack[OptionsButModel],
) -> xr.Dataset:
    """Prepare, run, and write the report, the workbook and the methods text, all in one folder.

    The folder gets inputs.zarr, results.zarr, report.html, submission.xlsx and methods.docx, and
    tier1.zarr where the run is not plain Tier 1 itself. It changes only when all are whole. A
    quality check that fails is a warning.

    Parameters
    ----------
    recipe : path or mapping
        As for `prepare`: a TOML file, its content, or a workbook from `init(workbook=True)`.
    folder : path
        Where to write. Other files there are left alone.
    data, resolution : optional
        As for `prepare`.
    model : str or function, optional
        As for `run`. By default the recipe's `submission.model`, or else that of `run`.
    scenarios : path or mapping, optional
        As for `compare`.
    year : int, optional
        The year of the report and of the uncertainty tables. By default the latest.
    base_year, gwp, notation_keys, reported, earlier : optional
        As for `export`. `earlier` may be the folder's own results.zarr, which is read before it is
        replaced.
    **options
        The other options of `run`. `overwrite` replaces an earlier build, and `resume` goes on
        with one that was stopped.

    Returns
    -------
    xarray.Dataset
        The result, as `run` returns it, with masses in kg CH₄.

    Examples
    --------
    >>> [workbook] = paddyflux.init("example", workbook=True)
    >>> result = paddyflux.build(workbook, "out", draws=256)
    >>> result["year"].values.tolist()
    [2021, 2022]
    """
    built = build_folder(
        recipe,
        folder,
        preparing={"data": data, "resolution": resolution},
        running={"model": model, "scenarios": scenarios, **options},
        choosing={
            "year": year,
            "base_year": base_year,
            "gwp": gwp,
            "notation_keys": notation_keys,
            "reported": reported,
            "earlier": earlier,
        },
    )
    warn_of_failures(built.checks)
    return built.result


def build_folder(
    recipe: RecipeSource,
    folder: str | os.PathLike[str],
    preparing: Mapping[str, Any],
    running: Mapping[str, Any],
    choosing: Mapping[str, Any],
) -> Built:
    """`build`, with its arguments sorted by the step that takes them."""
    _require_recipe_spared(recipe, Path(folder))
    overwrite, resume = running.get("overwrite", False), running.get("resume", False)
    with whole_folder(folder, _OUTPUTS, overwrite=overwrite, resume=resume) as staging:
        _require_other_result(choosing["earlier"], staging)
        # On one machine, threads prepare the inputs sooner than new processes would.
        remote = {name: running.get(name) for name in ("scheduler", "cluster")}
        inputs = prepare(recipe, staging.stage / INPUTS, **preparing, **remote, overwrite=True)
        chosen = Notes.of(inputs).submission
        defaults: dict[str, Any] = {"base_year": chosen.base_year, "gwp": chosen.gwp}
        choosing = defaults | {name: value for name, value in choosing.items() if value is not None}
        choices_for(inputs, **choosing)  # Refuses what it can before the long work.
        result = open_result(_run(inputs, staging, choosing["gwp"], **running))
        tier_1 = _plain_tier_1(inputs, result, staging, running)
        submission = Submission(result, choices_for(result, **choosing), all_years(result), tier_1)
        checks = quality_checks(submission)
        for name, write in [
            (REPORT, write_report),
            (WORKBOOK, write_workbook),
            (METHODS, write_methods),
        ]:
            with whole_file(staging.stage / name, overwrite=True) as scratch:
                write(submission, checks, scratch)
    tier_1 = None if tier_1 is None else open_store(staging.folder / PLAIN_TIER_1)
    return Built(open_store(staging.folder / RESULTS), checks, tier_1)


def _require_recipe_spared(recipe: RecipeSource, folder: Path) -> None:
    if not isinstance(recipe, Mapping) and Path(recipe).resolve() == (folder / WORKBOOK).resolve():
        raise InputError(f"{recipe} would be replaced by the output of that name. Rename it.")


def _require_other_result(earlier: ResultSource | None, staging: Staging) -> None:
    where = earlier.encoding.get("source") if isinstance(earlier, xr.Dataset) else earlier
    if where is not None and Location.of(where) == Location.of(staging.store(RESULTS)):
        raise InputError(
            f"{where} is the result of this very build, which is finished. Its files were left as "
            "they are. To write them again, give `earlier=` another result."
        )


def _run(
    inputs: xr.Dataset,
    staging: Staging,
    gwp: str | float | None,
    model: ModelChoice | None,
    scenarios: Mapping[str, Any] | PathOrUrl | None,
    **options: Any,
) -> xr.Dataset:
    options["model"] = model or Notes.of(inputs).submission.model
    if scenarios is None:
        return run(inputs, staging.store(RESULTS), **options)
    return compare(inputs, scenarios, staging.store(RESULTS), gwp=gwp, **options)


def _plain_tier_1(
    inputs: xr.Dataset, result: xr.Dataset, staging: Staging, running: Mapping[str, Any]
) -> xr.Dataset | None:
    """The IPCC's defaults on the same inputs, unless the result is that already."""
    settings, model = settings_of(result), model_of(result)
    if settings.model == TIER_1 and model and model.tier == 1 and settings.calibration is None:
        staging.discard(PLAIN_TIER_1)
        return None
    options = {name: running[name] for name in _SHARED_OPTIONS if name in running}
    try:
        with warnings.catch_warnings():
            # What there is to say of the inputs and the draws has been said once.
            warnings.simplefilter("ignore", PaddyfluxWarning)
            return run(
                inputs,
                staging.store(PLAIN_TIER_1),
                model=TIER_1,
                model_settings=plain_settings(result),
                calibration="none",
                resume=True,
                overwrite=True,
                **options,
            )
    except InputError as error:
        warn(f"Plain Tier 1 cannot be shown beside the total. {error}")
        staging.discard(PLAIN_TIER_1)
        return None
