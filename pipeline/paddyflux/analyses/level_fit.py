"""Fit responses and a level by place to measured seasons. docs/empirical.md gives the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from paddyflux.analyses.calibration_sites import renumbered
from paddyflux.arrays import Doubles
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level import Level, Posterior, Scatter, Sites, Study
from paddyflux.uncertainty.level_factors import field_ratios

# Equally likely before the measurements.
RANGES_KM = (250, 500, 1000, 2000, 4000)
_NEGLIGIBLE_LIKELIHOOD = 0.01
_LARGEST_LOG_ERROR = 0.5
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
# Assumed: in the ratio of the mean field to the median one, which may differ between countries,
# the public studies count as much as this many sites of a user's own.
_PUBLIC_SITES_IN_MEAN_RATIO = 10
# A study whose seasons add up to less has no usable logarithm, and is raised to this share of the
# level of all the studies together.
_LOWEST_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class StudySeasons:
    """One entry for each measured season, none of which has an estimate of 0."""

    measured: Doubles  # kg CH₄ ha⁻¹
    estimated: Doubles  # without any level by place
    study: NDArray[np.str_]
    site: Ids
    lat: Doubles
    lon: Doubles
    # (seasons, responses): how far ln estimated moves with each of the model's responses.
    slopes: Doubles

    def take(self, which: NDArray[Any]) -> Self:
        return type(self)(**{each.name: getattr(self, each.name)[which] for each in fields(self)})

    @property
    def study_at_site(self) -> Ids:
        """Ids from 0 of the units that have a level each."""
        return renumbered(renumbered(self.study) * (self.site.max() + 1) + self.site)

    def levels(self, lowest: float) -> Doubles:
        """Σ measured ÷ Σ estimated of each study at a site."""
        unit = self.study_at_site
        ratios = np.bincount(unit, self.measured) / np.bincount(unit, self.estimated)
        return np.maximum(ratios, lowest)

    def studies(self, responses: Sequence[str], lowest: float, is_own: bool) -> tuple[Study, ...]:
        unit, studies = self.study_at_site, []
        for number, level in enumerate(self.levels(lowest)):
            rows = np.flatnonzero(unit == number)
            slopes = np.average(self.slopes[rows], axis=0, weights=self.estimated[rows]).round(3)
            study = Study(
                name=str(self.study[rows[0]]),
                site=int(self.site[rows[0]]),
                lat=round(float(self.lat[rows[0]]), 3),
                lon=round(float(self.lon[rows[0]]), 3),
                level=float(f"{level:.5g}"),
                seasons=rows.size,
                slopes={name: s for name, s in zip(responses, slopes, strict=True) if s},
                is_own=is_own,
            )
            studies.append(study)
        return tuple(studies)


def within_study_responses(
    measured: Doubles, terms: Doubles, offset: Doubles, study: Ids, weight: Doubles | float = 1
) -> Doubles:
    """β of E[measured] = the study's level × exp(terms β + offset), by Poisson pseudo-likelihood.

    Unlike a fit on logarithms, it keeps zeros and the arithmetic mean (Santos Silva and Tenreyro
    2006). Each study's level is profiled out, so only contrasts within a study count.

    Studies weigh the same. Weighed by their flux, as in a plain Poisson fit, a few that emit much
    decide the response to a single drainage, and its error is twice as large.
    """
    measured = measured * weight / np.maximum(np.bincount(study, measured), 1e-9)[study]
    beta = np.zeros(terms.shape[1])
    totals = np.bincount(study, measured)
    for _ in range(100):
        response = np.exp(terms @ beta + offset)
        share = response / np.bincount(study, response)[study]
        centred = terms - np.column_stack([np.bincount(study, share * x) for x in terms.T])[study]
        information = centred.T @ ((share * totals[study])[:, None] * centred)
        step = np.linalg.lstsq(information, centred.T @ measured)[0]
        beta += np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-9:
            return beta
    raise ArithmeticError("the responses did not converge")


def resampled_responses(
    measured: Doubles, terms: Doubles, offset: Doubles, study: Ids, site: Ids, repeats: int = 1000
) -> Doubles:
    """(repeats, responses): `within_study_responses` of sites drawn with replacement."""
    random, sites = np.random.default_rng(0), site.max() + 1
    counts = random.multinomial(sites, np.full(sites, 1 / sites), repeats)
    return np.array(
        [within_study_responses(measured, terms, offset, study, each[site]) for each in counts]
    )


def fit_level(seasons: StudySeasons, responses: Sequence[str] = ()) -> Level:
    """The studies' levels, the scatter of their terms, and the ratio of the mean to the median.

    With `responses`, the caller adds the record of those.
    """
    lowest = _LOWEST_LEVEL * seasons.measured.sum() / seasons.estimated.sum()
    studies = seasons.studies(responses, lowest, is_own=False)
    sites, season = Sites.of(studies), _season_deviation(seasons, lowest)
    fits = [_scatter(sites, season, range_km) for range_km in RANGES_KM]
    deviances = np.array([deviance for _, deviance in fits])
    likelihoods = np.exp((deviances.min() - deviances) / 2)
    scatters = tuple(
        scatter.model_copy(update={"weight": round(float(likelihood / likelihoods.sum()), 4)})
        for (scatter, _), likelihood in zip(fits, likelihoods, strict=True)
        if likelihood >= _NEGLIGIBLE_LIKELIHOOD
    )
    level = Level.model_construct(studies=studies, scatters=scatters, season=season)
    residuals = _SiteResiduals.of(Posterior(level), seasons, studies)
    others = ~np.eye(len(residuals.measured), dtype=bool)
    shifts = np.array([residuals.take(each).excess() for each in others]) - residuals.excess()
    ratio = {
        "mean_ratio": round(float(residuals.measured.sum() / residuals.predicted.sum()), 4),
        "mean_ratio_sigma": round(float(np.sqrt(shifts @ shifts)), 4),
    }
    return level.model_copy(update=ratio)


def predicted(level: Level, seasons: StudySeasons) -> tuple[Doubles, Doubles]:
    """For seasons at new sites: the expected kg/ha, and (seasons, 2) limits that hold 95 %."""
    return _predicted(level, seasons, *Posterior(level).moments(seasons.lat, seasons.lon))


def _predicted(
    level: Level, seasons: StudySeasons, mean: Doubles, variance: Doubles
) -> tuple[Doubles, Doubles]:
    expected = seasons.estimated * level.mean_ratio * np.exp(mean + variance / 2)
    return expected, expected[:, None] * field_ratios(level, variance)


def lowest_level(public: Level) -> float:
    return _LOWEST_LEVEL * float(np.mean([study.level for study in public.studies]))


def with_own_seasons(public: Level, own: StudySeasons) -> tuple[Level, Doubles, Doubles]:
    """The level with a user's studies among the public ones, whose scatter they are taken to have.

    Also returns `predicted` of their seasons, each without its site.
    """
    responses = list(public.responses.values) if public.responses else []
    studies = own.studies(responses, lowest_level(public), is_own=True)
    level = public.model_copy(update={"studies": (*public.studies, *studies)})
    posterior = Posterior(level)
    residuals = _SiteResiduals.of(posterior, own, studies)

    position = _site_positions(level, own.site)
    mean, variance = (each[position] for each in posterior.without_each_site)
    expected, limits = _predicted(level, own, mean, variance)
    sites, of_season = np.unique(own.site, return_inverse=True)
    without = [_pooled_ratio(public, residuals.take(sites != site))[0] for site in sites]
    expected *= np.array(without)[of_season] / level.mean_ratio

    ratio, sigma = _pooled_ratio(public, residuals)
    pooled = level.model_copy(update={"mean_ratio": ratio, "mean_ratio_sigma": sigma})
    return pooled, expected, limits


@dataclass(frozen=True, eq=False)
class _SiteResiduals:
    """By site, against what all the other sites predict of it."""

    measured: Doubles
    predicted: Doubles  # without `mean_ratio`
    log_residual: Doubles
    variance: Doubles  # of the prediction's logarithm

    @classmethod
    def of(cls, posterior: Posterior, seasons: StudySeasons, studies: Sequence[Study]) -> Self:
        sites = np.unique(seasons.site)
        position = _site_positions(posterior.level, sites)
        mean, variance = (each[position] for each in posterior.without_each_site)
        of_study = np.searchsorted(sites, [study.site for study in studies])
        log_levels = np.log([study.level for study in studies])
        estimated = np.bincount(seasons.study_at_site, seasons.estimated)
        return cls(
            measured=np.bincount(of_study, np.exp(log_levels) * estimated).astype(float),
            predicted=np.exp(mean + variance / 2) * np.bincount(of_study, estimated).astype(float),
            log_residual=np.bincount(of_study, log_levels) / np.bincount(of_study) - mean,
            variance=variance,
        )

    def take(self, which: NDArray[np.bool_]) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    def excess(self) -> float:
        """ln(Σ measured ÷ Σ predicted) less the mean residual: what the scatter alone adds."""
        ratio = self.measured.sum() / self.predicted.sum()
        return float(np.log(ratio) - self.log_residual.mean())


def _pooled_ratio(public: Level, own: _SiteResiduals) -> tuple[float, float]:
    """`mean_ratio` and its error, with a user's sites pooled as a variance would be.

    One site says nothing of the scatter. With many, the ratio becomes their own, so that the total
    tends to their Σ measured ÷ Σ estimated.
    """
    count, prior = len(own.measured), _PUBLIC_SITES_IN_MEAN_RATIO
    if count < 2:
        return public.mean_ratio, public.mean_ratio_sigma
    degrees = prior + count - 1
    of_own = count * own.excess() + own.variance.mean() / 2
    log_ratio = (prior * np.log(public.mean_ratio) + of_own) / degrees
    # For a lognormal: the variance that one site gives the logarithm of mean ÷ geometric mean.
    scatter = public.deviation("site") ** 2 + public.deviation("study") ** 2
    of_a_site = np.expm1(scatter) - scatter
    sigma = np.sqrt((prior * public.mean_ratio_sigma) ** 2 + (count - 1) * of_a_site) / degrees
    return float(np.exp(log_ratio)), float(sigma)


def _site_positions(level: Level, sites: Ids) -> Ids:
    """Where these sites are among those of the level's `Sites`."""
    return np.searchsorted(np.unique([study.site for study in level.studies]), sites)


def _season_deviation(seasons: StudySeasons, lowest: float) -> float:
    """Of ln(measured ÷ estimated) within studies, from the seasons that emitted."""
    emitting = seasons.take(seasons.measured > lowest * seasons.estimated)
    unit, log_ratio = emitting.study_at_site, np.log(emitting.measured / emitting.estimated)
    residual = log_ratio - (np.bincount(unit, log_ratio) / np.bincount(unit))[unit]
    return round(float(np.sqrt(residual @ residual / max(unit.size - unit.max() - 1, 1))), 4)


def _scatter(sites: Sites, season: float, range_km: float) -> tuple[Scatter, float]:
    """The deviations that have the greatest restricted likelihood at one range, and its −2 ln.

    That of f rests on a few dozen regions, and decides the interval far from all sites. So its
    variance is taken at its posterior mean, under a flat prior on the deviation: exp(4 s²) times
    the likeliest value, where s is the standard error of the deviation's logarithm.
    """
    decay = np.exp(-sites.distances_km(sites.lat, sites.lon) / range_km)
    site, values = sites.of_study, sites.log_level

    def deviance(log_deviations: Doubles) -> float:
        field, of_site, of_study = np.exp(2 * log_deviations)
        precision = 1 / (of_study + season**2 / sites.seasons)
        total = np.bincount(site, precision)
        means = np.bincount(site, precision * values) / total
        within = precision @ (values - means[site]) ** 2 - np.log(precision).sum()
        root = np.linalg.cholesky(field * decay + np.diag(of_site + 1 / total))
        ones, scaled = np.linalg.solve(root, np.column_stack([np.ones(total.size), means])).T
        between = scaled @ scaled - (ones @ scaled) ** 2 / (ones @ ones) + np.log(ones @ ones)
        return float(within + np.log(total).sum() + between + 2 * np.log(np.diag(root)).sum())

    best = minimize(deviance, np.log([0.6, 0.5, 0.5]), method="L-BFGS-B", bounds=[(-4, 1.5)] * 3)
    # A deviation near 0 has no curvature, so s is bounded by a little more of it.
    information = _hessian(deviance, best.x) / 2 + np.eye(3) / _LARGEST_LOG_ERROR**2
    best.x[0] += 2 * np.linalg.inv(information)[0, 0]
    field, of_site, of_study = np.exp(best.x).round(3).tolist()
    return Scatter(range_km=range_km, weight=1, field=field, site=of_site, study=of_study), best.fun


def _hessian(function: Callable[[Doubles], float], at: Doubles, step: float = 0.05) -> Doubles:
    """By central differences, and without the negative curvature that a bound may leave."""
    hessian, steps = np.empty((at.size, at.size)), step * np.eye(at.size)
    for i, j in zip(*np.triu_indices(at.size), strict=True):
        corners = [a * b * function(at + a * steps[i] + b * steps[j]) for a, b in _CORNERS]
        hessian[i, j] = hessian[j, i] = sum(corners) / (2 * step) ** 2
    curvatures, axes = np.linalg.eigh(hessian)
    return axes * np.maximum(curvatures, 0) @ axes.T
