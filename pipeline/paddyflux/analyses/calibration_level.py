"""Calibrations that hold a level by place: the public one, and that with a user's own seasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from paddyflux import limits
from paddyflux.analyses.calibration_fit import Predictions, Seasons
from paddyflux.analyses.calibration_sites import renumbered
from paddyflux.analyses.level_fit import StudySeasons, lowest_level, with_own_seasons
from paddyflux.analyses.measured_seasons import MeasuredSeasons
from paddyflux.arrays import Doubles
from paddyflux.core.names import key
from paddyflux.core.provenance import some_of
from paddyflux.core.sphere import distances_km
from paddyflux.errors import InputError, unknown
from paddyflux.models.base import Batch
from paddyflux.uncertainty.calibration import Z95, Calibration, Reach, Residuals
from paddyflux.uncertainty.calibration_file import required_general
from paddyflux.uncertainty.level import SAME_SITE_KM, Level, Posterior, Sites, Study
from paddyflux.uncertainty.level_factors import field_ratios, with_levels

_ANYWHERE = np.full(1, np.nan)


def described(level: Level, factor: float, variance: float) -> dict[str, Any]:
    """The fields of a `Calibration` that follow from its level.

    `factor` is expected at some place, where its logarithm has the posterior `variance`.
    """
    sigma = np.sqrt(variance + level.shared_variance)
    low, high = factor * np.exp(np.array([-Z95, Z95]) * sigma - sigma**2 / 2)
    sites, far_variance = Sites.of(level.studies), Posterior(level).moments(_ANYWHERE, _ANYWHERE)[1]
    return {
        "level": level,
        "factor": factor,
        "factor_ci95": (low, high),
        "residuals": Residuals(
            between_sites=np.sqrt(np.expm1(level.deviation("site") ** 2)),
            within_sites=np.sqrt(np.expm1(level.deviation("study") ** 2 + level.season**2)),
            distance_km=SAME_SITE_KM,
            field_ratio95=field_ratios(level, far_variance)[0].tolist(),
        ),
        "reach": Reach(places=np.column_stack([sites.lat, sites.lon]).round(2).tolist()),
    }


def placed(measured: MeasuredSeasons) -> MeasuredSeasons:
    """With coordinates for every case: its own, else its site's, else those of the settings."""
    lat, lon = measured.lat.copy(), measured.lon.copy()
    names = np.array([key(label) for label in measured.sites], object)
    is_placed = ~np.isnan(lat + lon)
    for case in np.flatnonzero(~is_placed):
        alike = np.flatnonzero(is_placed & (names == names[case]) & (names != ""))
        if alike.size:
            lat[case], lon[case] = lat[alike[0]], lon[alike[0]]
        elif measured.model.place is None or not names[case]:
            raise InputError(
                f"{measured.rows.place(int(case))}: the level of {measured.model.name} goes by "
                "place, so a measured season needs its lat and lon. Give them in columns of those "
                "names."
            )
    return replace(measured, lat=lat, lon=lon)


def add_to_public(
    measured: MeasuredSeasons, seasons: Seasons, site_names: Sequence[str], replaces: Sequence[str]
) -> tuple[Calibration, Predictions, list[str]]:
    """A user's seasons as more studies of the model's level. Also returns what to warn of."""
    model, general = measured.model, required_general(measured.model.name)
    assert general.level is not None and model.responses is not None
    public = _without(general.level, replaces)
    emits = seasons.estimated > 0
    if not emits.any() or seasons.measured[emits].sum() <= 0:
        raise InputError(
            f"{measured.source}: a level needs flooded seasons that add up to an emission above 0. "
            "Check the cases' water, the sign of the measurements and the mark for no data."
        )
    own = _own_seasons(measured, seasons, site_names, public).take(emits)
    limits.require_at_most(
        "Studies at a site", own.study_at_site.max() + 1, limits.MAX_STUDIES, "Join some."
    )
    level, held_out, held_out_limits = with_own_seasons(public, own)

    calibrated, interval = np.zeros(len(emits)), np.zeros((len(emits), 2))
    calibrated[emits], interval[emits] = held_out, held_out_limits
    predictions = Predictions(calibrated, interval, _mean_of_other_sites(seasons))
    posterior = Posterior(level)
    expected = own.estimated * posterior.mean_level(own.lat, own.lon)
    places, of_season = np.unique(own.lat + 1j * own.lon, return_inverse=True)
    weight = np.bincount(of_season, expected) / expected.sum()
    variance = weight @ posterior.covariance(places.real, places.imag) @ weight
    calibration = Calibration(
        model=model.name,
        seasons=len(emits),
        sites=seasons.sites,
        factor_sites_equal=seasons.factor_with_sites_equal,
        held_out=predictions.scores(seasons),
        **described(level, expected.sum() / seasons.estimated.sum(), variance),
    )
    return calibration, predictions, _cautions(public, level, int(np.sum(~emits)))


def _without(public: Level, replaced: Sequence[str]) -> Level:
    known = {key(study.name): study.name for study in public.studies}
    for name in replaced:
        if key(name) not in known:
            raise unknown("public study", name, known.values(), "`replaces=`")
    dropped = {key(name) for name in replaced}
    kept = tuple(study for study in public.studies if key(study.name) not in dropped)
    return public.model_copy(update={"studies": kept})


def _own_seasons(
    measured: MeasuredSeasons, seasons: Seasons, site_names: Sequence[str], public: Level
) -> StudySeasons:
    """A site of the user's that lies at a public one is that site, and shares its error."""
    model = measured.model
    assert model.responses is not None
    lat, lon = seasons.site_places()
    is_placed = ~np.isnan(lat)
    if model.place is not None:
        lat, lon = np.where(is_placed, [lat, lon], np.array(model.place)[:, None])
    km = _distances_km(lat, lon, public.studies)
    public_site = np.array([study.site for study in public.studies])
    new_site = public_site.max() + 1 + np.arange(seasons.sites)
    is_public = is_placed & (km.min(axis=1) <= SAME_SITE_KM)
    site = np.where(is_public, public_site[km.argmin(axis=1)], new_site)

    rows = with_levels(measured.rows, model, None)
    labels = zip(measured.studies, seasons.site, strict=True)
    return StudySeasons(
        measured=seasons.measured,
        estimated=seasons.estimated / rows["own_level"],
        study=np.array([study or site_names[site] for study, site in labels]),
        site=site[seasons.site],
        lat=lat[seasons.site],
        lon=lon[seasons.site],
        slopes=model.response_error(Batch(rows), np.eye(len(model.responses.values))),
    )


def _distances_km(lat: Doubles, lon: Doubles, studies: Sequence[Study]) -> Doubles:
    return distances_km(lat, lon, *np.transpose([(study.lat, study.lon) for study in studies]))


def _mean_of_other_sites(seasons: Seasons) -> Doubles:
    site = renumbered(seasons.site)
    others = len(site) - np.bincount(site)
    sums = seasons.measured.sum() - np.bincount(site, seasons.measured)
    return (sums / np.where(others > 0, others, np.nan))[site]


def _cautions(public: Level, level: Level, never_flooded: int) -> list[str]:
    own = [study for study in level.studies if study.is_own]
    lat, lon = np.transpose([(study.lat, study.lon) for study in own])
    km = _distances_km(lat, lon, public.studies)
    near = np.flatnonzero(km.min(axis=0) <= SAME_SITE_KM)
    lines = []
    if names := list(dict.fromkeys(public.studies[each].name for each in near)):
        lines.append(
            f"These public studies lie within {SAME_SITE_KM} km of your sites: {'; '.join(names)}. "
            "If your seasons are from one of them, they count twice. Name it with "
            f'`replaces="{names[0]}"`, and yours take its place.'
        )
    if raised := [study.name for study in own if study.level <= 1.001 * lowest_level(public)]:
        lines.append(
            f"The seasons of {some_of(raised)} add up to under a hundredth of the usual level. A "
            "level must be above 0, so they count as that hundredth. Check their unit."
        )
    if never_flooded:
        lines.append(
            f"{never_flooded} upland seasons say nothing of the level, and are left out of it."
        )
    return lines
