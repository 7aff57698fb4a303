"""Measurements of single days beside any model's daily series, and their scores."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.analyses.scores import score
from paddyflux.arrays import Doubles
from paddyflux.core.calendar import NOMINAL_YEAR, dates_of
from paddyflux.core.names import key
from paddyflux.core.rows import Rows
from paddyflux.errors import InputError, unknown, warn
from paddyflux.readers.daily_measurements import MEASURABLE, of_case, read_daily_measurements
from paddyflux.readers.table import TableSource


class Scored(NamedTuple):
    measured: str  # its name in MEASURABLE
    simulated: str  # its name in a model's daily series


SCORED = {
    "ch4": Scored("ch4_kg_ha_d", "ch4_kg_ha_d"),
    "n2o": Scored("n2o_kg_ha_d", "n2o_kg_ha_d"),
    "biomass": Scored("shoot_kg_ha", "shoot_kg_ha"),
    "water_temperature": Scored("water_temperature_c", "surface_temperature_c"),
}


class MeasuredDays:
    """A table of measurements, matched to cases by their names and dates."""

    def __init__(self, source: TableSource, rows: Rows, names: Sequence[str]) -> None:
        self.where = "The measurements" if isinstance(source, pd.DataFrame) else str(source)
        table = read_daily_measurements(source)
        named = table.index.unique("case")
        # The years of a case that runs on are named "case 2004", "case 2005".
        known = {key(each) for name in names for each in (name, _without_year(name), "")}
        for name in named[~named.map(key).isin(known)]:
            raise unknown("case", name, names, self.where)
        self.season_days = rows["season_days"]
        self.by_case = []
        for row, name in enumerate(names):
            days = of_case(table, name if key(name) in named.map(key) else _without_year(name))
            days.index = self._since_transplanting(days.index, rows, row)
            self.by_case.append(days)
        self.transplant_day = rows["transplant_day"]
        # What the user should know was not used, one sentence each.
        self.unused: list[str] = []
        logged = ["water_level_cm" in days.dropna(axis=1, how="all") for days in self.by_case]
        if (np.array(logged) & ~rows.get("follows_water_level", False)).any():
            self.unused.append(
                f"{self.where}: the water level is not used, and the water is as the cases give "
                "it. To follow the log, write its spells as water_stages in a table, or name the "
                "file as water_level in a site file."
            )

    def completing(self, totals: Doubles, spans: Doubles) -> tuple[Doubles, Doubles]:
        """Seasons' totals, kg CH₄/ha, and (cases, 2) their first and last day from 0 at planting.

        A total that is NaN becomes that of the season's readings, joined by straight lines.
        """
        totals, spans = totals.copy(), spans.copy()
        for case in np.flatnonzero(np.isnan(totals)):
            flux = self.by_case[case].get("ch4_kg_ha_d", pd.Series(dtype=float)).dropna()
            flux = flux[(flux.index >= 0) & (flux.index < self.season_days[case])]
            if len(flux) > 1:
                spans[case] = first, last = flux.index[0], flux.index[-1]
                totals[case] = np.interp(np.arange(first, last + 1), flux.index, flux).sum()
        return totals, spans

    def beside(self, series: xr.Dataset | None, model: str) -> xr.Dataset:
        """The series, with `measured_NAME` for each that was measured, and each case's scores."""
        if series is None or "day" not in series.dims:
            raise InputError(
                f"{self.where}: {model} has no daily series to compare with. Choose a daily "
                "model, or give each season's total as the column measured."
            )
        result, planting = series.copy(), self._planting_positions(series)
        for quantity, (measured, simulated) in SCORED.items():
            if not any(measured in days for days in self.by_case):
                continue
            if simulated not in series:
                warn(f"{self.where}: {model} does not simulate {quantity}, so it is not scored.")
                continue
            ours = series[simulated].transpose("case", "day").values
            theirs = np.array(
                [
                    days[measured].reindex(np.arange(ours.shape[1]) - first)
                    for days, first in zip(self.by_case, planting, strict=True)
                ]
            )
            theirs[np.isnan(ours)] = np.nan
            unit = MEASURABLE[measured].unit
            result[f"measured_{simulated}"] = ("case", "day"), theirs, {"units": unit}
            by_case = [_scores(*pair) for pair in zip(ours, theirs, strict=True)]
            for name in by_case[0]:
                units = {"units": unit if name in ("mean_error", "rmse") else "1"}
                result[f"{quantity}_daily_{name}"] = "case", [each[name] for each in by_case], units
        self._report_unused(result)
        for sentence in self.unused:
            warn(sentence)
        return result

    def _since_transplanting(self, dates: pd.Index, rows: Rows, row: int) -> Any:
        """A case without a year takes the one year in whose season there are measurements."""
        days, first_day = dates.to_numpy().astype("M8[D]"), int(rows["transplant_day"][row])

        def since(year: int) -> Any:
            return (days - dates_of(year, first_day, 1)[0]).astype(np.int64)

        def has_readings(year: int) -> bool:
            return bool(((since(year) >= 0) & (since(year) < self.season_days[row])).any())

        year = int(rows["year"][row])
        if year == NOMINAL_YEAR and len(days) and not has_readings(year):
            candidates = range(dates.min().year - 1, dates.max().year + 1)
            years = [each for each in candidates if has_readings(each)]
            if len(years) > 1:
                raise InputError(
                    f"{rows.place(row)}: {self.where} has the seasons of {years[0]} to "
                    f"{years[-1]}. Give the case its year."
                )
            year = years[0] if years else year
        return since(year)

    def _planting_positions(self, series: xr.Dataset) -> list[int]:
        """Where along `day` each case is transplanted. A series may start in the fallow."""
        if "day_of_year" not in series:
            return [0] * len(self.by_case)
        day_of_year = series["day_of_year"].transpose("case", "day").values
        return (day_of_year == self.transplant_day[:, None]).argmax(axis=1).tolist()

    def _report_unused(self, result: xr.Dataset) -> None:
        counts = [result[name] for name in result.data_vars if str(name).endswith("_daily_days")]
        compared = np.sum(counts, axis=0) if counts else np.zeros(len(self.by_case))
        if not compared.any():
            raise InputError(
                f"{self.where}: nothing that the model simulates was measured on a simulated day. "
                "Check the dates, the cases' years and the columns."
            )
        if not compared.all():
            warn(
                f"{self.where}: {np.sum(compared == 0)} of the {len(compared)} cases have no "
                "measurement on a simulated day."
            )


def pooled_scores(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    """By quantity, over the measured days of all cases."""
    return {
        quantity: _scores(*(result[name].values.ravel() for name in (ours, f"measured_{ours}")))
        | {"unit": result[f"measured_{ours}"].attrs["units"]}
        for quantity, (_, ours) in SCORED.items()
        if f"measured_{ours}" in result
    }


def _scores(simulated: Doubles, measured: Doubles) -> dict[str, float]:
    known = ~np.isnan(measured)
    if not known.any():
        return {"days": 0} | dict.fromkeys(("mean_error", "rmse", "r", "nse"), np.nan)
    fit = score(simulated[known], measured[known])
    error = fit.mean_estimated - fit.mean_measured
    return {"days": fit.cases, "mean_error": error, "rmse": fit.rmse, "r": fit.r, "nse": fit.nse}


def _without_year(name: str) -> str:
    return re.sub(r" \d{4}$", "", name)
