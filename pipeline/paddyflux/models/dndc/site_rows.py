"""From a site file to rows: one for each case and year, which holds its runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.core.calendar import NOMINAL_YEAR, year_of
from paddyflux.core.notes import Notes
from paddyflux.core.rows import Rows, rows_of_cases
from paddyflux.core.season_weather import YEAR_START, year_records
from paddyflux.core.settings import Section, validate
from paddyflux.core.water import IPCC_CLASSES, ipcc_classes_of
from paddyflux.errors import InputError, warn
from paddyflux.limits import MAX_FIELD_YEARS, require_at_most
from paddyflux.models.dndc import crop_year, rain, runs
from paddyflux.models.dndc.parameters import RECONSTRUCTED
from paddyflux.models.dndc.settings import Settings
from paddyflux.models.dndc.site_doubts import management_doubts
from paddyflux.models.dndc.site_file import Case, Site
from paddyflux.models.dndc.site_levels import LONGEST_GAP, daily_levels, unbridged_days
from paddyflux.models.dndc.site_management import CropYear, Management
from paddyflux.models.dndc.site_soil import soil_patches
from paddyflux.models.dndc.soil import Soil
from paddyflux.models.dndc.units import Dated, Run, Unit
from paddyflux.models.dndc.weather import (
    NEEDED,
    crop_year_dates,
    crop_year_weather,
    stand_ins,
    warmed,
)

Part = TypeVar("Part", bound=Section)
_SAME_THING = (
    ("oxalate_iron_percent", "reducible_iron_mmol_kg"),
    ("reducible_iron_mmol_kg", "oxalate_iron_percent"),
    ("drainage", "field_capacity"),
)


class SiteFiles(Protocol):
    """The files that a site file names, read."""

    @property
    def weather(self) -> xr.Dataset: ...

    def water_level(self, file: str, case: str) -> pd.Series:
        """cm above the surface, by date."""
        ...


@dataclass(frozen=True)
class SiteRows(Rows):
    def place(self, row: int) -> str:
        return str(self["place"][row])


class _Year(NamedTuple):
    calendar: CropYear
    row: Rows  # its calendar and weather alone
    weather: np.ndarray


def site_rows(content: Mapping[str, Any], files: SiteFiles, where: str, model: str) -> Rows:
    """Read and check everything, before any computing."""
    site = validate(content, Site, where)
    reader = _SiteReader(site, files, where)
    cases = [row for case in site.cases for row in reader.rows_of(case)]
    records = [case.pop("weather") for case in cases]
    regimes = [case.pop("water_pattern") for case in cases]
    values = {name: _column([case[name] for case in cases]) for name in cases[0]}
    weather = {name: np.concatenate([each[name] for each in records]) for name in records[0]}
    notes = Notes(
        title=site.name,
        model_settings={model: {"parameters": site.parameters.model_dump(exclude_defaults=True)}},
        assumptions=tuple(dict.fromkeys([RECONSTRUCTED, *stand_ins(weather), *reader.assumed])),
    )
    return SiteRows(**vars(rows_of_cases(values, {"water_pattern": regimes}, weather, notes)))


def _column(values: list[Any]) -> np.ndarray:
    if isinstance(values[0], int | float):
        return np.array(values)
    return np.fromiter(values, object, len(values))


class _SiteReader:
    def __init__(self, site: Site, files: SiteFiles, where: str) -> None:
        self.site, self.files, self.where = site, files, where
        self.settings = Settings(parameters=site.parameters)
        self.assumed: list[str] = []
        self.field_years = 0
        self.patched_years: set[int] = set()
        self.rates: tuple[float, float] | None = None

    def rows_of(self, case: Case) -> list[dict[str, Any]]:
        site, where = self.site, f"{self.where}, case {case.name!r}"
        soil = _changed(site.soil, case.soil, f"{where}, soil")
        soils, assumed = soil_patches(soil, site.latitude, self.settings, f"{where}, soil")
        self.assumed += assumed
        self.field_years += len(soils) * len(case.years)
        what = f"{self.where}: cases × patches × years"
        require_at_most(what, self.field_years, MAX_FIELD_YEARS, "Split the file.")
        management = _changed(site.management, case.management, f"{where}, management")
        for doubt in management_doubts(site, case, management):
            warn(f"{where}: {doubt}")
        # The spin-up has to end where the case's year begins.
        same_harvest = {"harvest": management.harvest}
        usual = management
        if not case.long_standing:
            usual = _changed(site.management, same_harvest, f"{where}, management")
        self._require_years(case, where)
        years = [self._year(management, year, where) for year in case.years]
        members = self._runs(case, soils, usual, management, years, where)
        labels = [f"{case.name} {year}" for year in case.years] if case.last_year else [case.name]
        return [
            self._values(case, management, year, soils)
            | {"name": label, "place": where, runs.READY: its_runs}
            for label, year, its_runs in zip(labels, years, members, strict=True)
        ]

    def _runs(
        self,
        case: Case,
        soils: list[Soil],
        usual: Management,
        management: Management,
        years: list[_Year],
        where: str,
    ) -> list[tuple[Run, ...]]:
        """For each year, a run for each patch and sequence of rain."""
        even = bool(rain.falls_evenly(years[0].weather["precipitation"]))
        if even:
            self.assumed.append(
                f"{rain.EVENTS_ASSUMED} A result is the mean of {len(rain.FIELD_SEQUENCES)} years."
            )
        first_weather, spun = years[0].weather.tobytes(), self._dated(usual, years[0], case, where)
        studied = []
        for year in years:
            weather = warmed(year.weather, case.warming_k, case.radiation_factor)
            weather["co2"] = case.co2_ppm or self.site.weather.co2_ppm
            studied.append((weather.tobytes(), self._dated(management, year, case, where)))
        members: list[list[Run]] = [[] for _ in years]
        for soil in soils:
            spin_up = Unit(soil, first_weather, 0 if even else None, spun)
            for sequence in rain.FIELD_SEQUENCES if even else (0,):
                earlier: tuple[Unit, ...] = ()
                for age, (weather_bytes, dated) in enumerate(studied):
                    events = sequence + age * len(rain.FIELD_SEQUENCES) if even else None
                    unit = Unit(soil, weather_bytes, events, dated)
                    members[age].append(Run(unit, spin_up, spin_up, earlier))
                    earlier += (unit,)
        return [tuple(each) for each in members]

    def _values(
        self, case: Case, management: Management, year: _Year, soils: list[Soil]
    ) -> dict[str, Any]:
        """What a case is, in the terms of any row, so that treatments can be told apart."""
        calendar, schedule = year.calendar, management.schedule(year.calendar)
        stages = schedule.stages(calendar.transplant_day, calendar.season_days)
        regime = IPCC_CLASSES[ipcc_classes_of(stages)[0]]
        if management.rainfed and not management.flooded:
            regime = "drought_prone" if management.drought_prone else "regular_rainfed"
        calendar_values = ("year", "transplant_day", "season_days", "year_start", "lat")
        return {name: year.row[name].item() for name in calendar_values} | {
            "weather": year.row.weather,
            "water_pattern": regime,
            "water_schedule": schedule,
            "reducible_iron": float(np.mean([soil.iron for soil in soils])),
            "measured": np.nan if case.measured_kg_ha is None else case.measured_kg_ha,
            "experiment": f"{calendar.year} {case.warming_k:g} {case.radiation_factor:g}",
            "water_treatment": (schedule, regime, management.rainfed, management.water_level),
            "follows_water_level": bool(management.water_level),
            "residue_treatment": (management.straw_left, management.amendments, management.tillage),
            "co2_ppm": case.co2_ppm or self.site.weather.co2_ppm,
        }

    def _require_years(self, case: Case, where: str) -> None:
        about = self.files.weather.attrs
        if len(case.years) > 1 and about["kind"] != "dated" and not about["repeat"]:
            raise InputError(
                f"{where}: {about['source']} holds one year, but {case.year} to "
                f"{case.last_year} are asked for. Add the years, or set repeat = true in [weather]."
            )

    def _year(self, management: Management, year: int | None, where: str) -> _Year:
        # An undated year is its own autumn before.
        weather = self.files.weather.assign_attrs(repeat=1)
        source = weather.attrs["source"]
        if year is None and weather.attrs["kind"] == "dated":
            year, last = year_of(weather["time"].values[[0, -1]]).tolist()
            if year != last:
                raise InputError(
                    f"{where}: {source} covers {year} to {last}. "
                    "Give the year of the harvest, as year = ... in the case."
                )
        calendar = management.calendar(year)
        planted = int(year_of(np.array(calendar.date(management.transplant)))) if year else None
        season = calendar.transplant_day, calendar.season_days
        records, borrowed = year_records(weather, planted, *season, where, whole=NEEDED)
        if borrowed & {*NEEDED} and calendar.year not in self.patched_years:
            self.patched_years.add(calendar.year)
            warn(
                f"{source} lacks days between the harvests of {calendar.year - 1} and "
                f"{calendar.year}, so those of a neighbouring year stand in."
            )
        values: dict[str, Any] = {
            "year": planted or NOMINAL_YEAR,
            "transplant_day": season[0],
            "season_days": season[1],
        }
        values |= {"year_start": YEAR_START, "lat": self.site.latitude, "place": where}
        row = rows_of_cases(
            {name: [value] for name, value in values.items()},
            weather={name: [record] for name, record in records.items()},
        )
        row, air = SiteRows(**vars(row)), self.site.weather
        return _Year(calendar, row, crop_year_weather(row, air.co2_ppm, air.rain_n_mg_l)[0])

    def _dated(self, management: Management, year: _Year, case: Case, where: str) -> Dated:
        calendar = management.calendar(year.calendar.year)
        records = management.records(calendar, self._rates(), year.weather["tmean"], self.settings)
        if management.water_level:
            levels = self._levels(management.water_level, year, case, where)
            crop_year.add_water_level(records, levels)
        return Dated(records.tobytes(), calendar.season_days)

    def _levels(self, file: str, year: _Year, case: Case, where: str) -> np.ndarray:
        dates = crop_year_dates(year.row)[0]
        levels = daily_levels(self.files.water_level(file, case.name), dates)
        known = ~np.isnan(levels)
        in_season = int(known[-year.calendar.season_days :].sum())
        if not in_season:
            raise InputError(
                f"{where}: {file} has no water level from {dates[-year.calendar.season_days]} to "
                f"{dates[-1]}. Give the year of the harvest, as year = ... in the case."
            )
        if unbridged := unbridged_days(levels[-year.calendar.season_days :]):
            warn(
                f"{where}: {file} has gaps of over {LONGEST_GAP} days between its readings, so "
                f"{unbridged} days of the season follow the management's periods and the rain "
                "instead. Add levels for them, or periods that fit."
            )
        self.assumed.append(
            f"{file} gives the water level on {in_season} of the {year.calendar.season_days} days "
            f"of {case.name!r}, with gaps of up to {LONGEST_GAP} days bridged. Other days "
            "follow the management's periods and the rain."
        )
        return levels

    def _rates(self) -> tuple[float, float]:
        """The cultivar's, fitted once under the site's own management."""
        cultivar, usual, where = self.site.cultivar, self.site.management, f"{self.where}, cultivar"
        if not (cultivar.heading and cultivar.maturity):
            return cultivar.vegetative_rate or 0.0, cultivar.reproductive_rate or 0.0
        if self.rates is None:
            year = self._year(usual, cultivar.typical_year or self.site.cases[0].year, where)
            air, dates = (
                year.weather["tmean"],
                (usual.transplant, cultivar.heading, cultivar.maturity),
            )
            planting, heading, maturity = map(year.calendar.position, dates)
            self.rates = crop_year.development_rates(
                air, planting, heading, maturity, usual.direct_seeded
            )
            if max(self.rates) == crop_year.FASTEST_RATE:
                raise InputError(
                    f"{where}: rice cannot develop, because the season is too short or too cold "
                    f"(mean air temperature {air[planting:].mean():.1f} °C). Check the dates and "
                    "the weather."
                )
        return self.rates


def _changed(usual: Part, changes: Mapping[str, Any], where: str) -> Part:
    kept = usual.model_dump(exclude_none=True)
    for one, other in _SAME_THING:
        if one in changes:
            kept.pop(other, None)
    return validate(kept | dict(changes), type(usual), where)
