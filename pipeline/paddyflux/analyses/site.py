"""Run a model on single fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from paddyflux.analyses.measured_days import MeasuredDays
from paddyflux.analyses.measured_seasons import estimate
from paddyflux.core.notes import Notes
from paddyflux.core.rows import Rows
from paddyflux.errors import warn
from paddyflux.models.base import Batch, Model
from paddyflux.models.registry import ModelChoice, chosen_model
from paddyflux.preparation.cases.columns import MappingSource
from paddyflux.preparation.cases.site_file import is_site_file, read_site_file, require_no_options
from paddyflux.preparation.cases.table import InputStore, read_cases
from paddyflux.preparation.cases.weather import Weather, WeatherSettings
from paddyflux.readers.table import TableSource
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_factors import field_interval, fixed_factors
from paddyflux.uncertainty.calibration_file import CalibrationSource, calibration_for
from paddyflux.uncertainty.gamma import gamma_interval
from paddyflux.uncertainty.level_factors import doubt_of_places, with_levels

_KG_HA = {"units": "kg ha-1"}
_COUNT = {"units": "1"}


def site(
    cases: TableSource | Mapping[str, Any],
    weather: Weather = None,
    model: ModelChoice | None = None,
    *,
    mapping: MappingSource = None,
    weather_options: WeatherSettings = None,
    inputs: InputStore = None,
    calibration: CalibrationSource = None,
    measured_days: TableSource | None = None,
) -> xr.Dataset:
    """Simulate each row of a table as one field in one season.

    Parameters
    ----------
    cases : path, DataFrame or Dataset
        A row for each case. CH4MOD reads `yield` (kg/ha), `sand` (%), `water_pattern` or dated
        `water_stages`, `transplant_day`, and `harvest_day` or `season_days`. A unit in a header
        or a `units` attribute is converted. A Dataset may hold the weather too, along `time`.
        For dndc-rice, this may instead be a TOML site file, or its content.
    weather : path, DataFrame, DataArray or Dataset, optional
        Daily or monthly weather: for all cases, or for each along a dimension `case`.
    model : str or function, optional
        A model's name, or a function as for `run`. By default that of `inputs`, or else "ch4mod".
    mapping : path or dict, optional
        A TOML file or its content: the table's own headers, assumed inputs and models' settings.
    weather_options : dict, optional
        How to read the weather, such as ``{"station": "Sapporo"}``.
    inputs : path or Dataset, optional
        An input store, from which cases take what they lack at their `lat` and `lon`.
    calibration : path, Dataset, "general" or "none", optional
        What `calibrate` made for this model.
    measured_days : path or DataFrame, optional
        Chamber or daily readings, or a FLUXNET file: a `date`, a `case` if they differ by case, and
        any of `ch4`, `n2o`, `biomass` and `water_temperature`, with units in their headers.

    Returns
    -------
    Dataset
        `ch4_kg_ha` by `case`, and a daily model's series by `case` and `day`. `ci95_kg_ha` is
        where one new measured season at a new site would fall, if the model's error is known; the
        attribute `interval` says what that rests on. A calibration scales `ch4_kg_ha` and
        `ch4_kg_ha_d`, and adds `raw_ch4_kg_ha`. The attribute `assumed` lists what the table did
        not say. Measured days come back as `measured_ch4_kg_ha_d` and so on, with each case's
        scores, such as `ch4_daily_r`, `ch4_daily_rmse` and `ch4_daily_nse`.

    Examples
    --------
    >>> import pandas as pd
    >>> field = {"yield": 6000, "sand": 30, "OMN": 1500, "OMS": 1500, "temperature": 25}
    >>> field |= {"transplant_day": 121, "season_days": 110, "water_pattern": [3, 4]}
    >>> paddyflux.site(pd.DataFrame(field))["ch4_kg_ha"].round().values
    array([192., 414.])
    """
    if is_site_file(cases):
        require_no_options(cases, mapping, weather_options, inputs)
        adapter, rows = read_site_file(cases, weather, chosen_model(model, Notes()))
        names, measured = rows["name"].tolist(), rows["measured"]
        labels = {"title": rows.notes.title, "assumed": list(rows.notes.assumptions)}
        described: dict[str, Any] = {}
    else:
        fields = read_cases(cases, weather, mapping, weather_options, inputs)
        rows, names, measured = fields.rows, fields.names, fields.measured
        model = chosen_model(model, rows.notes)
        if calibration is None:
            calibration = fields.settings(model)[1]
        adapter = fields.model(model, calibration)
        labels = {"assumed": [*fields.assumed_for(adapter), *fields.assumed_by(adapter)]}
        described = {
            name: ("case", rows[name], _COUNT) for name in ("transplant_day", "season_days")
        }
        described["water"] = "case", fields.water, {}
    days = None if measured_days is None else MeasuredDays(measured_days, rows, names)
    chosen = calibration_for(calibration, adapter)
    if doubt := doubt_of_places(rows, adapter, chosen):
        warn(doubt)
        labels["assumed"] = [*labels["assumed"], doubt]
    result = _simulate(adapter, rows, chosen)
    if not np.isnan(measured).all():
        result["measured_kg_ha"] = "case", measured, _KG_HA
    result = result.assign(described)
    if days:
        result = days.beside(result, adapter.name)
        labels["assumed"] = [*labels["assumed"], *days.unused]
    return result.assign_coords(case=names).assign_attrs(labels)


def _simulate(model: Model, rows: Rows, calibration: Calibration | None) -> xr.Dataset:
    in_context = model.with_context(rows)
    model.check(in_context)
    result = model.daily_series(in_context)
    if result is None:
        result = xr.Dataset({"ch4_kg_ha": ("case", estimate(model, rows))})
    else:
        for doubt in model.doubts(in_context).values():
            warn(doubt)
    raw = result["ch4_kg_ha"].values
    result["ch4_kg_ha"].attrs |= _KG_HA
    result.attrs["model"] = model.name
    if calibration is not None:
        rows = with_levels(rows, model, calibration)
        factor = fixed_factors(calibration, Batch(rows))[:, 0]
        for name in result.data_vars.keys() & {"ch4_kg_ha", "ch4_kg_ha_d"}:
            scaled = result[name] * xr.DataArray(factor, dims="case")
            result[name] = scaled.assign_attrs(result[name].attrs)
        if calibration.corrects_model:
            result["raw_ch4_kg_ha"] = "case", raw, _KG_HA
        limits, basis = field_interval(calibration, rows, raw * factor), calibration.description
    elif model.error.residual:
        error, positive = model.error, np.maximum(raw, 0)
        limits = np.transpose(
            gamma_interval(positive, positive * np.hypot(error.bias, error.residual))
        )
        basis = f"the model's default error, from {error.source}"
        if error.from_china:
            basis += "; outside China it is too narrow, so calibrate there"
    else:
        return result
    result["ci95_kg_ha"] = ("case", "bound"), limits, _KG_HA
    return result.assign_coords(bound=["low", "high"]).assign_attrs(interval=basis)
