"""What a store says about itself beside its arrays. Results carry it on from their inputs."""

from typing import Any, Literal, Self

import xarray as xr
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from paddyflux.core.provenance import (
    AreaBalance,
    Mark,
    PublishedTotal,
    describe_disagreements,
    describe_marks,
)
from paddyflux.core.submission import SubmissionSettings
from paddyflux.core.water import DatedRegime
from paddyflux.errors import InputError


class OrganicMatterRule(BaseModel):
    """From yield to residue. The stubble share is from Zhang et al. (2014); the rest is assumed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    root_share: float = Field(0.1, ge=0, le=1, description="roots per unit of shoot")
    grain_dry_share: float = Field(0.86, ge=0, le=1, description="dry matter in the yield")
    stubble_share: float = Field(0.13, ge=0, le=1, description="straw that always stays")
    residue_easy_share: float = Field(0.5, ge=0, le=1, description="easily decomposed residue")
    manure_easy_share: float = Field(0.25, ge=0, le=1, description="easily decomposed manure")
    fallow_decay: bool = Field(True, description="whether residue decays until transplanting")


class Notes(BaseModel):
    """Stored as JSON in the attribute `notes`."""

    model_config = ConfigDict(frozen=True)

    title: str = "Rice methane inventory"
    # "dated": a real calendar. "cyclic": one year that repeats, such as normals.
    weather: Literal["dated", "cyclic", "none"] = "none"
    # True where the recipe named no year, so that the `year` coordinate is only a placeholder.
    nominal_year: bool = False
    # The year that a season counts in, where it crosses New Year.
    year_of: Literal["transplanting", "harvest"] = "transplanting"
    dated_regimes: dict[str, DatedRegime] = {}
    organic_matter_rule: OrganicMatterRule = OrganicMatterRule()
    # The recipe's model, for whoever names none.
    model: str | None = None
    model_settings: dict[str, dict[str, Any]] = {}
    submission: SubmissionSettings = SubmissionSettings()
    # By label of a region: another name to show beside it.
    second_labels: dict[str, str] = {}
    # By input: where it came from, and what its data group is, in words.
    sources: dict[str, str] = {}
    groups: dict[str, str] = {}
    # By input that only stands in for the country's own data: where it is from.
    defaults: dict[str, str] = {}
    # By input: harvested hectares that took a fill rule's value.
    filled_ha: dict[str, float] = {}
    # By reason: hectares of the map or the statistics that were left out.
    excluded_ha: dict[str, float] = {}
    assumptions: tuple[str, ...] = ()
    # Figures that were not published, or not final, or that `prepare` had to estimate.
    marks: tuple[Mark, ...] = ()
    published_totals: tuple[PublishedTotal, ...] = ()
    area_balance: AreaBalance | None = None

    @property
    def caveats(self) -> list[str]:
        """What a reader of the result must be told about the figures behind it, in sentences."""
        return describe_marks(self.marks) + describe_disagreements(self.published_totals)

    def region_title(self, label: str) -> str:
        """A region's name for a reader: its label, and its second label if it has one."""
        second = self.second_labels.get(label, label)
        return label if second == label else f"{label} ({second})"

    @classmethod
    def of(cls, store: xr.Dataset) -> Self:
        try:
            return cls.model_validate_json(store.attrs.get("notes", "{}"))
        except ValidationError as error:
            raise InputError(f"The store's attribute `notes` is damaged: {error}") from None

    def attrs(self) -> dict[str, str]:
        return {"title": self.title, "notes": self.model_dump_json()}
