"""The part of a recipe that all inputs share: where values come from, and how sure they are."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, StrictFloat, model_validator

from paddyflux.core import season_shares
from paddyflux.core.calendar import Year
from paddyflux.core.lists import Names, listed
from paddyflux.core.settings import Section
from paddyflux.readers.grids.grid import GridOptions

FILL_RULES = ("nearest", "region_mean")
_KINDS = ("value", "column", "raster", "by", "shares")
_RASTER_KEYS = ("variable", "select", "crs", "nodata", "resample", "classes")


def _column_if_text(value: Any) -> Any:
    return {"column": value} if isinstance(value, str) else value


# Where only a number makes sense, a bare word is the name of a column.
NumberSource = Annotated["Source", BeforeValidator(_column_if_text)]


class Source(GridOptions):
    """Values for each year, season and cell. A bare number or word stands for `value`."""

    value: StrictFloat | str | None = None
    column: str | None = None
    raster: str | None = None
    by: str | None = None
    shares: dict[str, NumberSource] | None = None

    table: str | None = None
    values: dict[str, "Source"] = Field(default_factory=dict)
    per: NumberSource | None = None
    """Hectares by which a column is divided, as production is for a yield."""
    unit: str | None = None
    scale: float = Field(default=1, gt=0)
    valid: tuple[float, float] | None = None
    resample: Literal["nearest", "bilinear", "mean"] | None = None
    classes: dict[str, str | int] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_value(cls, content: Any) -> Any:
        return content if isinstance(content, Mapping | BaseModel) else {"value": content}

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        given = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(given) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(_KINDS)}; found {' and '.join(given) or 'none'}"
            )
        if bool(self.by) != bool(self.values):
            raise ValueError('by and values go together: by = "season", values = { wet = 1 }')
        if self.raster is None and (stray := self.model_fields_set.intersection(_RASTER_KEYS)):
            raise ValueError(f"{min(stray)} applies only to a raster")
        if self.per and not (self.column and self.per.column):
            raise ValueError("per divides one column by another: column = …, per = { column = … }")
        if self.valid and self.valid[0] > self.valid[1]:
            raise ValueError("valid must be [lowest, highest]")
        return self

    def within(self, outer: "Source", with_unit: bool = True) -> Self:
        """This source as a part of another, whose table and unit it takes unless it has its own."""
        inherited = {"table": outer.table, "unit": outer.unit if with_unit else None}
        update = {name: getattr(self, name) or value for name, value in inherited.items()}
        return self.model_copy(update=update)


class GroupColumn(Section):
    column: str
    table: str | None = None


Group = Annotated[tuple[str | GroupColumn, ...], BeforeValidator(listed)]


class SeasonShares(Section):
    """How unsure it is in which of its seasons a place's rice grows."""

    relative_sd: float = Field(gt=0, le=season_shares.LARGEST_SD)
    group: Group = Field(min_length=1)


class Weights(Source):
    """Where the rice is inside each unit of the statistics."""

    fill: Literal["even"] | None = None


class Target(Section):
    """Where an input is heading after its last figure."""

    year: Year
    start: Year | None = None
    to: Source | None = None
    change: float | None = Field(default=None, ge=-1, le=10)
    adoption: float = Field(default=1, ge=0, le=1)
    of: Names | None = None
    ramp: Literal["linear", "s_curve"] = "linear"

    @model_validator(mode="after")
    def _has_one_goal(self) -> Self:
        if (self.to is None) == (self.change is None):
            raise ValueError("give either to, or change as a share: -0.1 for a tenth less")
        if self.to is None and (stray := self.model_fields_set & {"adoption", "of"}):
            raise ValueError(f"{min(stray)} goes with to")
        if self.start is not None and self.start >= self.year:
            raise ValueError("start must be before year")
        return self


class TimeRules(Section):
    """What may be said for all inputs at once about years without figures."""

    interpolate: bool = False
    extrapolate: Literal["constant", "trend"] | None = None
    yearly_sd: float | None = Field(default=None, ge=0, le=1)


class TimeSeries(TimeRules):
    overlap: Source | None = None
    surrogate: NumberSource | None = None
    surrogate_for: Names | None = None
    target: Target | None = None


class Input(Source):
    """A source, its uncertainty, and what to do where it has no value."""

    sd: NumberSource | None = None
    relative_sd: NumberSource | None = None
    range95: tuple[NumberSource, NumberSource] | None = None
    distribution: Literal["normal", "lognormal", "uniform"] = "normal"
    bounds: tuple[float, float] | None = None
    group: Group = ()
    fill: Source | None = None
    spread_by: Weights | None = None
    season_shares: SeasonShares | None = None
    sample_size: NumberSource | None = None
    time_series: TimeSeries | None = None
    default: str | None = None
    """Says that the input only stands in for the country's own data, and where it is from."""

    @property
    def has_spread(self) -> bool:
        return any((self.sd, self.relative_sd, self.range95))

    @model_validator(mode="after")
    def _uncertainty_is_whole(self) -> Self:
        if sum(map(bool, (self.sd, self.relative_sd, self.range95))) > 1:
            raise ValueError("give only one of sd, relative_sd and range95")
        if (self.has_spread or self.sample_size) and not self.group:
            raise ValueError(
                'say which cells share its error, with group = "cell", "region", "nation" or a '
                "division"
            )
        if not self.has_spread and (stray := self.model_fields_set & {"distribution", "bounds"}):
            raise ValueError(f"{min(stray)} needs one of sd, relative_sd and range95")
        if self.bounds and self.bounds[0] > self.bounds[1]:
            raise ValueError("bounds must be [lowest, highest]")
        return self


def columns_used(node: Any, table: str | None) -> Iterator[tuple[str | None, str]]:
    """The (table, column) pairs named anywhere in a part of a recipe."""
    if isinstance(node, BaseModel):
        table = getattr(node, "table", None) or table
        if column := getattr(node, "column", None):
            yield table, column
    for item in _children(node):
        yield from columns_used(item, table)


def sources_in(node: Any) -> Iterator[Source]:
    """Those anywhere in a part of a recipe: deviations, fills and targets too."""
    if isinstance(node, Source):
        yield node
    for item in _children(node):
        yield from sources_in(item)


def names_a_raster(source: Source) -> bool:
    return any(part.raster is not None for part in sources_in(source))


def _children(node: Any) -> list[Any]:
    if isinstance(node, BaseModel | Mapping):
        return list(dict(node).values())
    return list(node) if isinstance(node, list | tuple) else []


def leaves(source: Source, key: str) -> Iterator[tuple[Source, str]]:
    """The sources that a source is pieced from, each with its key in the recipe."""
    if source.by is None:
        yield source, key
    for label, part in source.values.items():
        yield from leaves(part.within(source), f"{key}.values.{label}")
