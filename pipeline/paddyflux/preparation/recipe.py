"""The recipe, format 1: what `prepare` reads, and from where. docs/recipes.md is its reference."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from paddyflux import limits
from paddyflux.core.calendar import Year
from paddyflux.core.lists import Names, listed
from paddyflux.core.names import key
from paddyflux.core.notes import OrganicMatterRule
from paddyflux.core.quantities import CATEGORIES, NUMBERS, WEATHER
from paddyflux.core.settings import Section
from paddyflux.core.submission import SubmissionSettings
from paddyflux.core.water import DatedRegime
from paddyflux.errors import unknown
from paddyflux.models.registry import require_known
from paddyflux.preparation.recipe_sources import Input, Source, TimeRules, TimeSeries, leaves
from paddyflux.preparation.recipe_tables import TableSection, spelt_out
from paddyflux.readers.polygons import PolygonOptions
from paddyflux.readers.table_options import Value, Values
from paddyflux.readers.weather.site import WeatherOptions
from paddyflux.readers.weather.stations import StationSource
from paddyflux.results.gwp import gwp_of

DAYS = ("transplant_day", "harvest_day", "season_days", "fallow_days")
# Inputs that describe the others, and so are never drawn.
NEVER_DRAWN = (*DAYS, "elevation", "yield_pattern", "water_pattern_mix")
INPUTS = tuple(dict.fromkeys([*NUMBERS, *CATEGORIES, *NEVER_DRAWN]))
RESERVED = ("nation", "region", "cell", "season", "year", "month", "lat", "lon")
_DEGREES_PER = {"": 1, "d": 1, "°": 1, "m": 1 / 60, "'": 1 / 60, "′": 1 / 60}
_DEGREES_PER |= dict.fromkeys(["s", '"', "″"], 1 / 3600)


def degrees(resolution: Any) -> float:
    """A cell size from 0.25, "5m" (arc minutes) or "30s" (arc seconds)."""
    match = re.fullmatch(r"(\d*\.?\d+(?:e-?\d+)?) ?(\D?)", str(resolution).strip().lower())
    number, unit = (float(match[1]), match[2]) if match else (0, "")
    size = number * _DEGREES_PER.get(unit, 0)
    means_metres = unit == "m" and size > 1
    if not 0 < size <= 90 or means_metres:
        raise ValueError(
            'write degrees from 0 to 90, such as 0.25, arc minutes as "5m" or arc seconds as "30s"'
        )
    # 0.008333 means 30″. Taken as written, it would drift off the raster's pixels.
    whole = round(size * 3600) / 3600
    return whole if abs(whole - size) <= 5e-4 * size else size


def _years(value: Any) -> Any:
    if isinstance(value, str) and (span := re.fullmatch(r"(\d{4}) ?[-–] ?(\d{4})", value.strip())):
        return list(range(int(span[1]), int(span[2]) + 1)) or value
    return listed(value)


def _distinct(names: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(map(key, names))) < len(names):
        raise ValueError("one of them is listed twice")
    return names


Resolution = Annotated[float, BeforeValidator(degrees)]
Name = Annotated[str, Field(min_length=1)]


class CellsSection(Section):
    resolution: Resolution | None = None
    table: str | None = None
    by: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """The columns that together name a stratum, through the seasons and years."""


class RegionsSection(PolygonOptions):
    file: str | None = None
    include: Values = ()
    exclude: Values = ()
    second_label: str | None = None
    """Another field of the polygons to show beside the label, such as a name in English."""
    reach_km: float = Field(default=0, ge=0, le=500)
    rename: dict[str, Value] = Field(default_factory=dict)
    """In every table: the name in the file -> the name to use."""
    merge: dict[str, Names] = Field(default_factory=dict)
    """Today's region -> the former regions that it has taken in."""
    split: dict[str, Names] = Field(default_factory=dict)
    """A former region -> today's regions that it has become."""


class DivisionSection(PolygonOptions):
    file: str | None = None
    table: str | None = None
    column: str | None = None
    subtotals: int | None = Field(default=None, ge=1)
    """The level of the area's subtotals, where 1 is the widest under the nation."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(source is not None for source in (self.file, self.column, self.subtotals)) != 1:
            raise ValueError("give one of: file, for polygons; table and column; subtotals = 1")
        return self


class SiteSection(WeatherOptions):
    file: str | tuple[str, ...]


class WeatherInput(Source):
    fill: Literal["nearest"] | None = None


class _WeatherSettings(Section):
    resolution: Resolution = 5 / 60
    repeat_year: Year | None = None
    stations: StationSource | None = None
    site: SiteSection | None = None

    @property
    def variables(self) -> dict[str, WeatherInput]:
        return {name: given for name in WEATHER if (given := getattr(self, name, None))}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.stations and self.site:
            raise ValueError("give either stations or site")
        return self


if TYPE_CHECKING:
    WeatherSection = _WeatherSettings
else:
    WeatherSection = create_model(
        "WeatherSection",
        __base__=_WeatherSettings,
        **dict.fromkeys(WEATHER, (WeatherInput | None, None)),
    )


class Recipe(Section):
    format: Literal[1] = 1
    title: str = "Rice methane inventory"
    years: Annotated[tuple[Year, ...], BeforeValidator(_years), AfterValidator(_distinct)] = Field(
        default=(), max_length=limits.MAX_YEARS
    )
    seasons: Annotated[tuple[Name, ...], BeforeValidator(listed), AfterValidator(_distinct)] = (
        Field(default=(), max_length=limits.MAX_SEASONS)
    )
    year_of: Literal["transplanting", "harvest"] = "transplanting"
    follows: dict[str, str] = Field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    cells: CellsSection = CellsSection()
    regions: RegionsSection = RegionsSection()
    divisions: dict[str, DivisionSection] = Field(default_factory=dict)
    tables: Annotated[dict[str, TableSection], BeforeValidator(spelt_out)] = Field(
        default_factory=dict
    )
    inputs: dict[str, Input]
    time_series: TimeRules | None = None
    weather: WeatherSection = Field(default_factory=WeatherSection)
    organic_matter_rule: OrganicMatterRule = OrganicMatterRule.model_validate({})
    water_regimes: dict[str, DatedRegime] = Field(default_factory=dict)
    submission: SubmissionSettings = SubmissionSettings()
    model: str | None = None
    models: dict[str, dict[str, Any]] = Field(default_factory=dict)

    def time_series_of(self, name: str) -> TimeSeries | None:
        """An input's own rule for years without figures, over the one for all inputs."""
        given = self.inputs[name].time_series
        if self.time_series is None:
            return given
        own_keys = {key: getattr(given, key) for key in given.model_fields_set} if given else {}
        return TimeSeries.model_construct(**dict(self.time_series) | own_keys)

    @model_validator(mode="after")
    def _inputs_make_sense(self) -> Self:
        for name, given in self.inputs.items():
            _check_input(name, given)
        if "area" not in self.inputs:
            raise ValueError("the key inputs.area is missing. Add it")
        if self.inputs.keys() >= {"harvest_day", "season_days"}:
            raise ValueError("give either inputs.harvest_day or inputs.season_days")
        for name, needed in [
            ("harvest_day", "transplant_day"),
            ("water_pattern_mix", "water_pattern"),
        ]:
            if name in self.inputs and needed not in self.inputs:
                raise ValueError(f"inputs.{name} needs inputs.{needed}. Add it")
        return self

    @model_validator(mode="after")
    def _choices_are_known(self) -> Self:
        for where, name in [("model", self.model), ("submission.model", self.submission.model)]:
            if name is not None:
                require_known([name], where)
        if self.submission.gwp is not None:
            gwp_of(self.submission.gwp)
        return self

    @model_validator(mode="after")
    def _names_are_usable(self) -> Self:
        for name in self.divisions:
            is_taken = name in RESERVED or name.endswith(("_label", "_class", "_group"))
            if is_taken or not re.fullmatch(r"[a-z][a-z0-9_]{0,60}", name):
                raise ValueError(
                    f"{name!r} cannot name a division. Use small letters, digits and _, and none "
                    f"of {', '.join(RESERVED)}"
                )
        if self.regions.second_label and not (self.regions.file and self.regions.key):
            raise ValueError(
                "regions.second_label is a field of the polygons, and needs file and key"
            )
        if self.cells.by and self.cells.table is None:
            raise ValueError("cells.by needs cells.table")
        if self.cells.table is not None and self.cells.table not in self.tables:
            raise unknown("table", self.cells.table, self.tables, "cells.table")
        return self


def _check_input(name: str, given: Input) -> None:
    where = f"inputs.{name}"
    if name not in INPUTS:
        raise unknown("input", name, INPUTS, "in inputs")
    for option in ("spread_by", "season_shares"):
        if getattr(given, option) and name != "area":
            raise ValueError(f"{where}: {option} applies only to area")
    if given.fill and name == "yield_pattern":
        raise ValueError(f"{where} takes no fill rule")
    if given.fill and name == "area" and given.fill.value != 0:
        raise ValueError(
            f"{where} takes no fill rule but fill = 0. For years without figures, add "
            "time_series = { interpolate = true }"
        )
    is_class = name in (*CATEGORIES, "water_pattern_mix")
    if given.sample_size and not is_class:
        raise ValueError(f"{where}: sample_size applies only to the shares of classes")
    if name in NEVER_DRAWN and given.group and not given.sample_size:
        raise ValueError(f"{where} cannot be uncertain. Remove its group and deviation")
    if is_class and given.has_spread:
        raise ValueError(f"{where}: a class has no deviation. Give shares and a group")
    if name in NUMBERS and given.group and not given.has_spread:
        raise ValueError(f"{where}: group needs one of sd, relative_sd and range95")
    if given.time_series:
        _check_time_series(name, given, given.time_series, is_class)


def _check_time_series(name: str, given: Input, rule: TimeSeries, is_class: bool) -> None:
    where, target = f"inputs.{name}.time_series", rule.target
    if name == "yield_pattern":
        raise ValueError(f"{where}: a pattern holds for all years. Remove it")
    if name == "area" and not all(part.column for part, _ in leaves(given, where)):
        raise ValueError(f"{where} needs areas from a table with a column year")
    if name in ("transplant_day", "harvest_day") and (rule.overlap or rule.surrogate or target):
        raise ValueError(f"{where}: a date can only be interpolated or held constant")
    if is_class and rule.surrogate and not rule.surrogate_for:
        raise ValueError(f'{where}: say which classes follow it, as in surrogate_for = "irrigated"')
    if is_class and target and target.to is None:
        raise ValueError(f'{where}: shares need a class or shares to go to, as in to = "irrigated"')
    if not is_class and (rule.surrogate_for or (target and target.of)):
        raise ValueError(f"{where}: surrogate_for and of name classes, which {name} has not")
