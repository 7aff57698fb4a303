"""A model's level by place, learned from measured studies.

A study's level is Σ measured ÷ Σ estimated over its seasons at one site, and

    ln level = μ + f(place) + site + study + noise

where f is a Gaussian field with the correlation exp(−distance ÷ range), and the other terms are
independent. This is ordinary kriging (Cressie 1993, section 3.2): near measured sites the level
follows them, and far from all it returns to μ, with the whole variance of f.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from paddyflux.arrays import Doubles
from paddyflux.core.settings import Section
from paddyflux.core.sphere import distances_km, unit_vectors
from paddyflux.models.base import Responses
from paddyflux.uncertainty.groups import Ids

SAME_SITE_KM = 25
# μ is unknown. A prior variance this large leaves it to the measurements.
_VARIANCE_OF_MU = 100.0


class Study(Section):
    """The seasons of one study at one site."""

    name: str
    site: int = Field(ge=0)
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-360, le=360)
    level: float = Field(gt=0)
    seasons: int = Field(ge=1)
    slopes: dict[str, float] = Field(default_factory=dict)
    """By response of the model: how far ln Σ estimated moves with it. Those of 0 are left out."""
    is_own: bool = False
    """Whether it is the user's, and not a public one."""


class Scatter(Section):
    """The standard deviations of the terms of ln level, for one range of f."""

    range_km: float = Field(gt=0)
    weight: float = Field(gt=0)
    """How likely the measurements make this range, beside the others."""
    field: float = Field(ge=0)
    site: float = Field(gt=0)
    study: float = Field(ge=0)


class Level(Section):
    studies: tuple[Study, ...] = Field(min_length=1)
    scatters: tuple[Scatter, ...] = Field(min_length=1)
    season: float = Field(ge=0)
    """The deviation of ln measured between the seasons of a study, once responses are removed."""
    mean_ratio: float = Field(1, gt=0)
    """The mean of exp(site + study + noise): a total needs the mean field, not the median one."""
    mean_ratio_sigma: float = Field(0, ge=0)
    plots_sigma: float = Field(0.12, ge=0)
    """Assumed: the deviation of ln(farms ÷ research plots), which all rice shares."""
    responses: Responses | None = None
    """Those that the levels are relative to, for a model that is made of responses."""

    @model_validator(mode="after")
    def _knows_its_responses(self) -> Self:
        known = self.responses.values if self.responses else {}
        if any(name not in known for study in self.studies for name in study.slopes):
            raise ValueError("a study has a slope for a response that is not among responses")
        return self

    def deviation(self, term: str) -> float:
        """That of "field", "site" or "study", over all the ranges."""
        squares = [getattr(each, term) ** 2 for each in self.scatters]
        return float(np.average(squares, weights=[each.weight for each in self.scatters]) ** 0.5)

    @property
    def shared_variance(self) -> float:
        """Of ln level: the errors that all rice shares, and that no site nearby narrows."""
        return self.plots_sigma**2 + self.mean_ratio_sigma**2

    @property
    def variance_of_a_season(self) -> float:
        """Of ln measured at a new site, where f is known."""
        return self.deviation("site") ** 2 + self.deviation("study") ** 2 + self.season**2


@dataclass(frozen=True, eq=False)
class Sites:
    """The studies gathered by site. Their arrays are by study, but for `lat` and `lon`."""

    lat: Doubles
    lon: Doubles
    of_study: Ids
    log_level: Doubles
    seasons: Doubles

    @classmethod
    def of(cls, studies: tuple[Study, ...]) -> Self:
        site = np.unique([study.site for study in studies], return_inverse=True)[1]
        positions = unit_vectors(*np.transpose([(study.lat, study.lon) for study in studies]))
        x, y, z = (np.bincount(site, along) for along in positions.T)
        return cls(
            lat=np.degrees(np.arctan2(z, np.hypot(x, y))),
            lon=np.degrees(np.arctan2(y, x)),
            of_study=site,
            log_level=np.log([study.level for study in studies]),
            seasons=np.array([study.seasons for study in studies], float),
        )

    def distances_km(self, lat: Doubles, lon: Doubles) -> Doubles:
        """(places, sites). A place that is not known is infinitely far from all."""
        return np.nan_to_num(distances_km(lat, lon, self.lat, self.lon), nan=np.inf)


class _Kriging:
    """The posterior of μ + f for one range."""

    def __init__(self, sites: Sites, scatter: Scatter, season: float) -> None:
        precision = 1 / (scatter.study**2 + season**2 / sites.seasons + 1e-9)
        of_site = np.bincount(sites.of_study, precision)
        self.scatter = scatter
        # (sites, studies): each site's mean of its studies.
        self.averaging = np.zeros((of_site.size, precision.size))
        self.averaging[sites.of_study, np.arange(precision.size)] = precision
        self.averaging /= of_site[:, None]
        self.noise = scatter.site**2 + 1 / of_site
        between = self.prior(sites.distances_km(sites.lat, sites.lon))
        self.inverse = np.linalg.inv(between + np.diag(self.noise))

    def prior(self, km: Doubles | float) -> Doubles:
        """The covariance of μ + f over a distance, before any measurement."""
        return _VARIANCE_OF_MU + self.scatter.field**2 * np.exp(-km / self.scatter.range_km)


class Posterior:
    """What the studies say of g = μ + f. Places are in degrees, and NaN is anywhere on Earth.

    The range is poorly determined, so each likely one gives its own posterior. They are merged into
    the Gaussian that has their mean, and their covariance plus the spread of their means.
    """

    def __init__(self, level: Level) -> None:
        self.level, self.sites = level, Sites.of(level.studies)
        self._by_range = [_Kriging(self.sites, each, level.season) for each in level.scatters]
        likelihoods = np.array([each.weight for each in level.scatters])
        self._likelihoods = likelihoods / likelihoods.sum()
        self._centre = self.sites.log_level.mean()

    def moments(self, lat: Doubles, lon: Doubles) -> tuple[Doubles, Doubles]:
        """The mean and the variance of g at each place."""
        km = self.sites.distances_km(lat, lon)
        means, variances = [], []
        for kriging in self._by_range:
            prior = kriging.prior(km)
            weights = prior @ kriging.inverse
            means.append(weights @ self._site_values(kriging))
            variances.append(kriging.prior(0) - np.einsum("ij,ij->i", weights, prior))
        return self._merged(np.array(means), np.array(variances))

    def mean_level(self, lat: Doubles, lon: Doubles) -> Doubles:
        """The expected mean over the fields at each place: mean_ratio × exp(mean + variance/2)."""
        mean, variance = self.moments(lat, lon)
        return self.level.mean_ratio * np.exp(mean + variance / 2)

    def covariance(self, lat: Doubles, lon: Doubles) -> Doubles:
        """(places, places) of g."""
        km, apart = self.sites.distances_km(lat, lon), distances_km(lat, lon, lat, lon)
        apart = np.nan_to_num(apart, nan=0)
        covariance, means = np.zeros(apart.shape), []
        for kriging, likelihood in zip(self._by_range, self._likelihoods, strict=True):
            prior = kriging.prior(km)
            weights = prior @ kriging.inverse
            covariance += likelihood * (kriging.prior(apart) - weights @ prior.T)
            means.append(weights @ self._site_values(kriging))
        spread = np.array(means) - self._likelihoods @ means
        return covariance + spread.T @ (self._likelihoods[:, None] * spread)

    def study_weights(self, lat: Doubles, lon: Doubles) -> Doubles:
        """(places, studies): the weight of each ln level in the mean of g. They add up to 1."""
        km = self.sites.distances_km(lat, lon)
        by_range = [each.prior(km) @ (each.inverse @ each.averaging) for each in self._by_range]
        return np.tensordot(self._likelihoods, by_range, 1)

    @cached_property
    def without_each_site(self) -> tuple[Doubles, Doubles]:
        """The mean and the variance of g at each site, from all the other sites.

        The closed form of Dubrule (1983) needs no new inverse for each.
        """
        means, variances = [], []
        for kriging in self._by_range:
            values, diagonal = self._site_values(kriging), np.diag(kriging.inverse)
            means.append(values - kriging.inverse @ values / diagonal)
            variances.append(1 / diagonal - kriging.noise)
        return self._merged(np.array(means), np.array(variances))

    def _site_values(self, kriging: _Kriging) -> Doubles:
        return kriging.averaging @ (self.sites.log_level - self._centre)

    def _merged(self, means: Doubles, variances: Doubles) -> tuple[Doubles, Doubles]:
        mean = self._likelihoods @ means
        return self._centre + mean, self._likelihoods @ (variances + (means - mean) ** 2)
