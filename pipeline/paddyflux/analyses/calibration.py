"""`calibrate`: correct a model's mean by measured seasons, and test that on held-out sites."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from paddyflux.analyses.calibration_checks import cautions, remarks, require_evidence, unit_cautions
from paddyflux.analyses.calibration_fit import WATER_CLASSES, Predictions, Seasons, fit
from paddyflux.analyses.calibration_level import add_to_public, as_evidence_of_level
from paddyflux.analyses.calibration_sites import renumbered, site_ids
from paddyflux.analyses.measured_seasons import MeasuredSeasons, measured_seasons
from paddyflux.errors import InputError, warn
from paddyflux.models.registry import ModelChoice
from paddyflux.preparation.cases.columns import MappingSource
from paddyflux.preparation.cases.table import InputStore
from paddyflux.preparation.cases.weather import Weather, WeatherSettings
from paddyflux.readers.table import TableSource
from paddyflux.storage.files import require_writable
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_factors import season_temperature
from paddyflux.uncertainty.calibration_file import nearest_general, settings_of, write_calibration

_KG_HA = {"units": "kg ha-1"}
# A level by place is near the truth already, so a slip from g/m² to kg/ha shows sooner.
_SUSPECT_OF_A_LEVEL = 5
_RATIO = {"units": "1"}


def calibrate(
    cases: TableSource,
    weather: Weather = None,
    model: ModelChoice | None = None,
    *,
    mapping: MappingSource = None,
    weather_options: WeatherSettings = None,
    inputs: InputStore = None,
    replaces: str | Sequence[str] = (),
    output: PathOrUrl | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Find the factor that corrects a model's mean, its error, and the scatter that is left.

    Sites are the unit of evidence, since the seasons of one site share its error. Give the result,
    or its file, to `run`, `compare` or `site` as `calibration=`.

    For "empirical", the seasons join the public ones from which its level is learned by place. One
    site is then enough, and each needs its `lat` and `lon`.

    Parameters
    ----------
    cases
        A table as for `validate`, with `measured` (kg CH₄/ha unless it states a unit) at 5 sites or
        more. Each case has a `site`, or `lat` and `lon` in degrees, or best both.
    weather, mapping, weather_options
        As for `validate`.
    model
        A model's name, or a function as for `run`. By default that of `inputs`, or else "ch4mod".
    inputs
        The inventory's input store. Cases take what they lack from it, at their coordinates,
        because a factor holds only for inputs made as the cases' were.
    replaces
        For "empirical": the names of public studies that are among the cases, and so would count
        twice. A warning names those that lie near, and "nearby" stands for all of those.
    output
        A .json file to write the calibration to.
    overwrite
        Whether `output` may replace a file.

    Returns
    -------
    xarray.Dataset
        `factor`, which is Σ measured ÷ Σ raw estimate, with its 95 % limits `factor_low` and
        `factor_high`; `class_factor` by IPCC `water_class`, which is what a run applies; the scores
        on held-out sites; and the figures of each `site` and `case`, in kg CH₄/ha. For "empirical",
        `factor` is how far the level moves at these sites, and not that ratio.

    Examples
    --------
    >>> import pandas as pd
    >>> cases = pd.DataFrame({"site": range(15), "measured": [80, 100, 120] * 5})
    >>> cases = cases.assign(transplant_day=121, season_days=100, sand=40)
    >>> fit = paddyflux.calibrate(cases, model=lambda x: 5 * x["sand"])
    >>> [round(float(fit[name]), 2) for name in ("factor", "factor_low", "factor_high")]
    [0.5, 0.46, 0.55]
    """
    if output is not None:
        require_writable(output, overwrite)
    measured = measured_seasons(
        cases, weather, model, mapping=mapping, weather_options=weather_options, inputs=inputs
    )
    replaced = [replaces] if isinstance(replaces, str) else list(replaces)
    has_level = measured.model.responses is not None
    if replaced and not has_level:
        raise InputError(
            f"`replaces=` names public studies, but a calibration of {measured.model.name} rests "
            'on your seasons alone. Leave it out, or give `model="empirical"`.'
        )
    measured = as_evidence_of_level(measured) if has_level else measured
    seasons = seasons_of(measured)
    site_names = _site_names(measured, seasons)
    if has_level:
        calibration, predictions, warnings = add_to_public(measured, seasons, site_names, replaced)
        warnings = [*unit_cautions(seasons, site_names, _SUSPECT_OF_A_LEVEL), *warnings]
    else:
        require_evidence(seasons, site_names, measured.source)
        calibration, predictions = fit(seasons, measured.model.name)
        warnings = cautions(seasons, calibration, site_names)
        calibration = _with_general(calibration)
    for line in warnings:
        warn(line)
    # A warning's second line is advice on this call, and no note for the readers of a report.
    notes = [line.partition("\n")[0] for line in warnings]
    calibration = _completed(calibration, measured, [*notes, *remarks(seasons)])
    if output is not None:
        write_calibration(calibration, output, overwrite)
    return xr.Dataset(
        _factor_variables(calibration, seasons)
        | _score_variables(calibration, seasons)
        | _evidence_variables(seasons, predictions, site_names),
        coords={"case": measured.names, "site": site_names, "bound": ["low", "high"]},
        attrs={"model": calibration.model, "calibration": calibration.model_dump_json()},
    )


def seasons_of(measured: MeasuredSeasons) -> Seasons:
    unplaced = (np.array(measured.sites) == "") & np.isnan(measured.lat + measured.lon)
    if unplaced.any():
        where = measured.source if unplaced.all() else measured.rows.place(int(unplaced.argmax()))
        raise InputError(
            f"{where}: a calibration has to know which seasons share a site. Give each case its "
            "site, or its lat and lon, in columns of those names."
        )
    sites = site_ids(measured.sites, measured.lat, measured.lon)
    # A case that names no experiment is compared with no other.
    experiments = [
        f"{site} {name}" if name else f"alone {row}"
        for row, (site, name) in enumerate(zip(sites, measured.experiments, strict=True))
    ]
    water = [WATER_CLASSES.index(name or "unspecified") for name in measured.water_classes]
    return Seasons(
        measured=measured.measured,
        estimated=measured.estimated,
        site=sites,
        experiment=renumbered(np.array(experiments)),
        water=np.array(water),
        lat=measured.lat,
        lon=measured.lon,
        temperature=season_temperature(measured.rows),
        sand=measured.rows.get("sand", np.nan),
    )


def _site_names(measured: MeasuredSeasons, seasons: Seasons) -> list[str]:
    """A site's first label, or else its coordinates. A label that is a coordinate says less."""
    labels: dict[int, str] = {}
    is_located = ~np.isnan(seasons.site_places()[0])
    for site, label in zip(seasons.site, measured.sites, strict=True):
        if label and not (re.fullmatch(r"-?\d+\.\d+", label) and is_located[site]):
            labels.setdefault(int(site), label)
    places = zip(*seasons.site_places(), strict=True)
    return [
        labels.get(site, f"{lat:.2f}° N {lon:.2f}° E") for site, (lat, lon) in enumerate(places)
    ]


def _with_general(calibration: Calibration) -> Calibration:
    """With what the cases cannot tell, from the general calibration."""
    general, notes = nearest_general(calibration.model), []
    if general.model != calibration.model:
        notes.append(
            f"{calibration.model} has no general calibration, so its error beyond the reach of the "
            f"sites is assumed to be that of {general.model}."
        )
    beyond = {
        "log_sigma_beyond": general.factors[0].log_sigma,
        "field_ratio95_beyond": general.residuals.field_ratio95,
    }
    borrowed = general.response and general.response.model_copy(update={"is_borrowed": True})
    return calibration.model_copy(
        update={
            "response": calibration.response or borrowed,
            "reach": calibration.reach.model_copy(update=beyond),
            "notes": tuple(notes),
        }
    )


def _completed(
    calibration: Calibration, measured: MeasuredSeasons, notes: list[str]
) -> Calibration:
    """With what identifies the model and the cases."""
    return calibration.model_copy(
        update={
            "model_digest": measured.model.digest,
            "model_settings": settings_of(measured.model),
            "source": measured.source.replace("\\", "/").rpartition("/")[2],
            "notes": (*notes, *calibration.notes),
            "assumed": tuple(measured.assumed),
        }
    )


def _factor_variables(calibration: Calibration, seasons: Seasons) -> dict[str, Any]:
    classes = [WATER_CLASSES[water] for water in np.unique(seasons.water)]
    by_class = [calibration.factors[calibration.position_of(name)] for name in classes]
    residuals = calibration.residuals
    return {
        "factor": ((), calibration.factor, _RATIO),
        "factor_low": ((), calibration.factor_ci95[0], _RATIO),
        "factor_high": ((), calibration.factor_ci95[1], _RATIO),
        "factor_sites_equal": ((), calibration.factor_sites_equal, _RATIO),
        "water_class": ("water_class", classes),
        "class_factor": ("water_class", [factor.value for factor in by_class], _RATIO),
        "class_factor_ci95": (("water_class", "bound"), [each.ci95 for each in by_class], _RATIO),
        "residual_between_sites": ((), residuals.between_sites, _RATIO),
        "residual_within_sites": ((), residuals.within_sites, _RATIO),
        "distance_km": ((), residuals.distance_km, {"units": "km"}),
    }


def _score_variables(calibration: Calibration, seasons: Seasons) -> dict[str, Any]:
    held_out = calibration.held_out
    scores = {
        "held_out_bias": held_out.bias,
        "held_out_nse": held_out.nse,
        "held_out_coverage95": held_out.coverage95,
        "nse_of_mean": held_out.nse_of_mean,
        "raw_bias": held_out.raw_bias,
        "raw_nse": held_out.raw_nse,
        "line_slope": calibration.line_slope,
    }
    return {name: ((), np.nan if v is None else v, _RATIO) for name, v in scores.items()}


def _evidence_variables(
    seasons: Seasons, predictions: Predictions, site_names: list[str]
) -> dict[str, Any]:
    measured = np.bincount(seasons.site, seasons.measured)
    estimated = np.bincount(seasons.site, seasons.estimated)
    return {
        "site_seasons": ("site", np.bincount(seasons.site), _RATIO),
        "site_factor": ("site", measured / np.where(estimated > 0, estimated, np.nan), _RATIO),
        "case_site": ("case", np.array(site_names)[seasons.site]),
        "measured_kg_ha": ("case", seasons.measured, _KG_HA),
        "estimated_kg_ha": ("case", seasons.estimated, _KG_HA),
        "held_out_kg_ha": ("case", predictions.calibrated, _KG_HA),
        "held_out_ci95_kg_ha": (("case", "bound"), predictions.interval, _KG_HA),
        "is_covered": ("case", predictions.covers(seasons.measured)),
    }
