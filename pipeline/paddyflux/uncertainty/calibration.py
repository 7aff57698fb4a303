"""A calibration: the factors that correct a model's mean, and the errors that they leave.

The record is also the content of a calibration file. Format 2 added `level`. In format 1, a setting
that the file does not state has the default of paddyflux 0.1.0.
"""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtri

from paddyflux.core.settings import Section
from paddyflux.core.water import IpccClass
from paddyflux.uncertainty.level import Level
from paddyflux.uncertainty.neighbours import Decay

FORMAT = 2
Z95 = float(ndtri(0.975))
Interval = tuple[float, float]


class Factor(Section):
    """Measured ÷ estimated. Its error is the lognormal that has these 95 % limits."""

    value: float = Field(gt=0)
    ci95: Interval

    @model_validator(mode="after")
    def _is_inside_its_interval(self) -> Self:
        if not 0 < self.ci95[0] <= self.value <= self.ci95[1]:
            raise ValueError("a factor must lie inside its interval, and that above 0")
        return self

    @property
    def log_centre(self) -> float:
        return float(np.log(self.ci95).mean())

    @property
    def log_sigma(self) -> float:
        return float(np.log(self.ci95[1] / self.ci95[0]) / (2 * Z95))


class Residuals(Section):
    """What the factors leave, as deviations of measured ÷ calibrated estimate."""

    between_sites: float = Field(ge=0, le=100)
    """The rv of a total's Uv."""
    within_sites: float = Field(ge=0)
    """It averages out in a total."""
    distance_km: float = Field(150, ge=0)
    decay: Decay = "step"
    distance_is_estimated: bool = False
    field_ratio95: Interval
    """Where one new season at a new site falls, as a multiple of its calibrated estimate."""


class Response(Section):
    """The slope of measured on calibrated treatment effects. Under 1, the model overreacts."""

    slope: float
    ci95: Interval
    experiments: int = Field(ge=0)
    is_borrowed: bool = False
    """The cases told too little, so these figures are the general calibration's."""


class Reach(Section):
    """Where the measurements were made. What the cases did not give is not checked."""

    places: tuple[tuple[float, float], ...] = ()
    """Latitude and longitude of the sites."""
    far_km: float = Field(300, gt=0)
    temperature: Interval | None = None
    """Of the season's mean, °C."""
    sand: Interval | None = None
    water_classes: tuple[IpccClass, ...] = ()
    log_sigma_beyond: float = Field(0, ge=0, le=5)
    """The deviation of ln factor beyond this reach: that of the general calibration."""
    field_ratio95_beyond: Interval | None = None


class HeldOut(Section):
    """Scores on sites that the fit did not see. None where the cases leave one undefined."""

    bias: float
    nse: float | None
    coverage95: float
    nse_of_mean: float | None
    """Of the plain mean of the other sites' measurements, which needs no model."""
    raw_bias: float
    raw_nse: float | None


class Calibration(Section):
    format: Literal[1, 2] = 2
    kind: Literal["measured", "general"] = "measured"
    model: str
    model_digest: str = ""
    """Of a Python function's code, since its name does not identify it."""
    model_settings: dict[str, Any] = Field(default_factory=dict)
    free_settings: tuple[str, ...] = ()
    """Keys of the model's settings that may differ in a run."""
    source: str = ""
    seasons: int = Field(ge=1)
    sites: int = Field(ge=1)

    factor: float = Field(gt=0)
    """Σ measured ÷ Σ raw estimate. It serves every water class that has no factor of its own."""
    factor_ci95: Interval
    factor_sites_equal: float | None = None
    """With equal weight for each site instead of each season."""
    line_slope: float | None = None
    """β of measured = α + β × raw estimate. Far below `factor`, the model explains little."""
    class_factors: dict[IpccClass, Factor] = Field(default_factory=dict)
    correlation: tuple[tuple[float, ...], ...] = ((1.0,),)
    """Of the logarithms of `factors`."""

    level: Level | None = None
    """With this, the factor goes by place. `factor` then only describes it: far from all sites
    for a general calibration, and at the user's own sites for a measured one."""

    residuals: Residuals
    response: Response | None = None
    reach: Reach = Reach()
    held_out: HeldOut
    notes: tuple[str, ...] = ()
    """What the user should know."""
    assumed: tuple[str, ...] = ()
    """What was assumed about the cases."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not 0 < self.factor_ci95[0] <= self.factor <= self.factor_ci95[1]:
            raise ValueError("factor must lie inside factor_ci95, and that above 0")
        size = 1 + len(self.class_factors)
        if [len(row) for row in self.correlation] != [size] * size:
            raise ValueError(f"correlation must have {size} rows of {size} numbers")
        if not np.allclose(np.diag(self.correlation), 1):
            raise ValueError("correlation must have ones on its diagonal")
        return self

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The common factor, then those of the water classes that have their own."""
        return Factor(value=self.factor, ci95=self.factor_ci95), *self.class_factors.values()

    def position_of(self, water_class: str) -> int:
        """Which of `factors` serves an IPCC water class."""
        names: list[str] = list(self.class_factors)
        return 1 + names.index(water_class) if water_class in names else 0

    def factor_of(self, water_class: str) -> float:
        return self.factors[self.position_of(water_class)].value

    @property
    def corrects_model(self) -> bool:
        """False for the public level of a model that has it built in, whose raw flux holds it."""
        return self.kind != "general" or self.level is None or self.level.responses is None

    @property
    def description(self) -> str:
        """For a result's `error_source`."""
        evidence = f"{self.seasons:,} measured seasons at {self.sites} sites"
        if self.level is not None and self.kind == "general":
            return f"a level by place, from {evidence} around the world"
        if self.level is not None:
            return (
                f"a level by place, from the public measurements and the user's own {self._own()}"
            )
        if self.kind == "general":
            return f"the general calibration, from {evidence} in the sets that are public"
        return f"a calibration to {evidence}" + (f" ({self.source})" if self.source else "")

    def _own(self) -> str:
        seasons = f"{self.seasons} season{'s' * (self.seasons > 1)}"
        sites = f"{self.sites} site{'s' * (self.sites > 1)}"
        return f"{seasons} at {sites}" + (f" ({self.source})" if self.source else "")

    def error_settings(self) -> dict[str, Any]:
        """A run's settings of model error. rb is 0, since the factors' own error replaces Ub."""
        return {
            "bias": 0.0,
            "residual": self.residuals.between_sites,
            "distance_km": self.residuals.distance_km,
            "decay": self.residuals.decay,
            "error_source": self.description,
        }
