"""From measured and estimated seasons to a calibration, scored on sites that it did not see."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from paddyflux.analyses.calibration_mean import Mean, SiteSums, fit_mean
from paddyflux.analyses.calibration_residuals import (
    correlation_distance,
    field_ratio_interval,
    fit_response,
)
from paddyflux.analyses.calibration_sites import (
    SiteVariances,
    folds,
    log_interval,
    ratio_error,
    ratio_interval,
    renumbered,
    site_variances,
)
from paddyflux.analyses.scores import efficiency
from paddyflux.arrays import Doubles
from paddyflux.core.water import IPCC_CLASSES
from paddyflux.uncertainty.calibration import (
    Calibration,
    Factor,
    HeldOut,
    Interval,
    Reach,
    Residuals,
)
from paddyflux.uncertainty.groups import Ids

WATER_CLASSES = (*IPCC_CLASSES, "unspecified")
# The measured ranges are taken to reach this much further, in K and in percent. Either moves an
# emission by about a fifth, which is little beside the general calibration's error.
_TEMPERATURE_MARGIN, _SAND_MARGIN = 2.0, 10.0


@dataclass(frozen=True, eq=False)
class Seasons:
    """One entry for each measured season. Emissions are kg CH₄ ha⁻¹, and NaN is unknown."""

    measured: Doubles
    estimated: Doubles
    site: Ids
    experiment: Ids
    water: Ids  # positions in WATER_CLASSES
    lat: Doubles
    lon: Doubles
    temperature: Doubles
    sand: Doubles

    def take(self, which: NDArray[np.bool_]) -> Self:
        taken = {field.name: getattr(self, field.name)[which] for field in fields(self)}
        taken["site"] = renumbered(taken["site"])
        return type(self)(**taken)

    @property
    def sites(self) -> int:
        return int(self.site.max()) + 1

    @property
    def factor(self) -> float:
        return float(self.measured.sum() / self.estimated.sum())

    @property
    def factor_with_sites_equal(self) -> float:
        weight = 1 / np.bincount(self.site)[self.site]
        return float(weight @ self.measured / (weight @ self.estimated))

    def site_places(self) -> tuple[Doubles, Doubles]:
        """Each site's latitude and longitude: those of its first season that has both."""
        lat, lon = np.full((2, self.sites), np.nan)
        located = np.flatnonzero(~np.isnan(self.lat + self.lon))
        sites, first = np.unique(self.site[located], return_index=True)
        lat[sites], lon[sites] = self.lat[located[first]], self.lon[located[first]]
        return lat, lon


@dataclass(frozen=True, eq=False)
class Predictions:
    """For each season, from a fit that saw nothing of its site."""

    calibrated: Doubles
    interval: Doubles  # (seasons, 2)
    plain_mean: Doubles

    def covers(self, measured: Doubles) -> NDArray[np.bool_]:
        rounding = 1e-6 * np.abs(measured)
        low, high = self.interval.T
        return (low - rounding <= measured) & (measured <= high + rounding)

    def scores(self, seasons: Seasons) -> HeldOut:
        def nse(predicted: Doubles) -> float | None:
            value = efficiency(predicted, seasons.measured)
            return None if np.isnan(value) else value

        return HeldOut(
            bias=self.calibrated.sum() / seasons.measured.sum() - 1,
            nse=nse(self.calibrated),
            coverage95=self.covers(seasons.measured).mean(),
            nse_of_mean=nse(self.plain_mean),
            raw_bias=1 / seasons.factor - 1,
            raw_nse=nse(seasons.estimated),
        )


def fit(seasons: Seasons, model: str) -> tuple[Calibration, Predictions]:
    mean = _fit_mean(seasons)
    calibrated = mean.factors[seasons.water] * seasons.estimated
    variances = site_variances(seasons.measured, calibrated, seasons.site)
    decay: dict[str, Any] = {}
    if distance := correlation_distance(variances, *seasons.site_places()):
        decay = {"distance_km": distance, "decay": "exponential", "distance_is_estimated": True}

    own_classes = np.flatnonzero(mean.is_own)
    members = [seasons.water == water for water in own_classes]
    predictions = held_out_predictions(seasons)
    calibration = Calibration(
        model=model,
        seasons=len(seasons.measured),
        sites=seasons.sites,
        factor=seasons.factor,
        factor_ci95=ratio_interval(seasons.measured, seasons.estimated, seasons.site),
        factor_sites_equal=seasons.factor_with_sites_equal,
        line_slope=_line_slope(seasons),
        class_factors={
            WATER_CLASSES[water]: _class_factor(
                seasons.take(chosen), mean.factors[water], variances
            )
            for water, chosen in zip(own_classes, members, strict=True)
        },
        correlation=_factor_correlation(seasons, members),
        residuals=Residuals(
            between_sites=variances.between**0.5,
            within_sites=variances.within**0.5,
            field_ratio95=_field_ratios(seasons, mean),
            **decay,
        ),
        response=fit_response(seasons.measured, calibrated, seasons.experiment, seasons.site),
        reach=_reach(seasons),
        held_out=predictions.scores(seasons),
    )
    return calibration, predictions


def held_out_predictions(seasons: Seasons) -> Predictions:
    """Leave out each site, and choose the form, the factors and the interval without it."""
    count = len(seasons.measured)
    calibrated, interval, plain_mean = np.empty(count), np.empty((count, 2)), np.empty(count)
    for left_out in folds(seasons.site):
        others = seasons.take(~left_out)
        mean = _fit_mean(others)
        calibrated[left_out] = mean.factors[seasons.water[left_out]] * seasons.estimated[left_out]
        interval[left_out] = np.outer(calibrated[left_out], _field_ratios(others, mean))
        plain_mean[left_out] = others.measured.mean()
    return Predictions(calibrated, np.sort(interval, axis=1), plain_mean)


def _fit_mean(seasons: Seasons) -> Mean:
    arrays = seasons.measured, seasons.estimated, seasons.site, seasons.water
    return fit_mean(SiteSums.of(*arrays, len(WATER_CLASSES)))


def _field_ratios(seasons: Seasons, mean: Mean) -> Interval:
    calibrated = mean.held_out[seasons.site, seasons.water] * seasons.estimated
    usable = calibrated > 0
    return field_ratio_interval(seasons.measured[usable] / calibrated[usable], seasons.site[usable])


def _line_slope(seasons: Seasons) -> float | None:
    if np.ptp(seasons.estimated) <= 1e-6 * seasons.estimated.mean():
        return None
    return float(np.polyfit(seasons.estimated, seasons.measured, 1)[0])


def _class_factor(part: Seasons, value: float, variances: SiteVariances) -> Factor:
    """A class has few sites, so its own error is pooled with what all sites' scatter implies."""
    sigma, degrees = ratio_error(part.measured, part.estimated, part.site)
    weight = part.estimated / part.estimated.sum()
    by_site = np.bincount(part.site, weight)
    implied = variances.between * (by_site @ by_site) + variances.within * (weight @ weight)
    all_degrees = len(variances.ratio) - 1
    own_share = min(degrees / all_degrees, 1)
    pooled = np.sqrt(own_share * sigma**2 + (1 - own_share) * implied)
    return Factor(value=value, ci95=log_interval(value, pooled, all_degrees))


def _factor_correlation(seasons: Seasons, members: list[NDArray[np.bool_]]) -> Any:
    """Of the common factor and the classes', from how far each site pulls each logarithm."""
    pulls = []
    for chosen in (np.ones(len(seasons.site), bool), *members):
        measured = np.bincount(seasons.site, seasons.measured * chosen)
        estimated = np.bincount(seasons.site, seasons.estimated * chosen)
        pull = measured / measured.sum() - estimated / estimated.sum()
        pulls.append(pull / (np.linalg.norm(pull) or 1))
    correlation = np.inner(pulls, pulls)
    np.fill_diagonal(correlation, 1)
    return correlation.tolist()


def _reach(seasons: Seasons) -> Reach:
    places = np.column_stack([seasons.lat, seasons.lon])
    places = np.unique(places[~np.isnan(places).any(axis=1)].round(2), axis=0)
    known_water = np.unique(seasons.water[seasons.water < len(WATER_CLASSES) - 1])
    return Reach(
        places=places.tolist(),
        temperature=_range(seasons.temperature, _TEMPERATURE_MARGIN),
        sand=_range(seasons.sand, _SAND_MARGIN),
        water_classes=tuple(WATER_CLASSES[water] for water in known_water),
    )


def _range(values: Doubles, margin: float) -> Interval | None:
    if np.isnan(values).all():
        return None
    return round(np.nanmin(values) - margin, 1), round(np.nanmax(values) + margin, 1)
