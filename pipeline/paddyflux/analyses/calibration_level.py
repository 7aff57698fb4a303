"""Calibrations that hold a level by place: the public one, and that with a user's own seasons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from paddyflux import limits
from paddyflux.analyses.calibration_fit import Predictions, Seasons
from paddyflux.analyses.level_fit import StudySeasons, lowest_level, with_own_seasons
from paddyflux.analyses.measured_seasons import MeasuredSeasons
from paddyflux.arrays import Doubles
from paddyflux.core.names import key
from paddyflux.core.provenance import some_of
from paddyflux.core.sphere import distances_km
from paddyflux.errors import InputError, unknown, warn
from paddyflux.models.base import Batch
from paddyflux.uncertainty.calibration import Z95, Calibration, Reach, Residuals
from paddyflux.uncertainty.calibration_file import required_general
from paddyflux.uncertainty.level import SAME_SITE_KM, Level, Posterior, Sites, Study
from paddyflux.uncertainty.level_factors import field_ratios, with_levels

_NEARBY, _MOST_NAMED = "nearby", 20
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


def as_evidence_of_level(measured: MeasuredSeasons) -> MeasuredSeasons:
    """The seasons with a place each, and their estimates without the model's doubted responses.

    A case without coordinates takes its site's. One whose site has none needs the model's `place`.
    """
    model, lat, lon = measured.model, measured.lat.copy(), measured.lon.copy()
    names = [key(label) for label in measured.sites]
    is_placed, assumed = ~np.isnan(lat + lon), list(measured.assumed)
    first_placed: dict[str, int] = {}
    for case, name in enumerate(names):
        if name and is_placed[case]:
            first_placed.setdefault(name, case)
    for case, name in enumerate(names):
        first, where = first_placed.get(name), measured.rows.place(case)
        if first is not None and is_placed[case]:
            km = distances_km(lat[[case]], lon[[case]], lat[[first]], lon[[first]]).item()
            if km > Reach().far_km:
                raise InputError(
                    f"{where}: the site {measured.sites[case]!r} lies {km:,.0f} km from where an "
                    "earlier row has it. Check lat and lon and their signs, or rename one of them."
                )
        elif first is not None:
            lat[case], lon[case] = lat[first], lon[first]
            assumed.append(f"Rows of {measured.sites[case]} without lat and lon take the site's.")
        elif not is_placed[case] and (model.place is None or not name):
            raise InputError(
                f"{where}: the level of {model.name} goes by place, so a measured season needs its "
                "lat and lon. Give them in columns of those names."
            )
    assert model.responses is not None
    doubted = (_slopes(measured, True) - _slopes(measured)) @ [*model.responses.values.values()]
    if count := np.count_nonzero(doubted):
        assumed.append(
            f"{count} of the seasons are in deep water, whose assumed response is too unsure to "
            "tell a level by. They count as rainfed, as the public ones do, and do not correct "
            "that response."
        )
        warn(assumed[-1])
    estimated, assumed = measured.estimated / np.exp(doubted), list(dict.fromkeys(assumed))
    return replace(measured, lat=lat, lon=lon, estimated=estimated, assumed=assumed)


def _slopes(measured: MeasuredSeasons, with_doubted: bool = False) -> Doubles:
    """(seasons, responses): how far ln estimate moves with each response."""
    model = measured.model
    assert model.responses is not None
    counts = [with_doubted or n not in model.doubted_responses for n in model.responses.values]
    return model.response_error(Batch(measured.rows), np.diag(np.array(counts, float)))


def add_to_public(
    measured: MeasuredSeasons, seasons: Seasons, site_names: Sequence[str], replaces: Sequence[str]
) -> tuple[Calibration, Predictions, list[str]]:
    """A user's seasons as more studies of the model's level. Also returns what to warn of."""
    model, general = measured.model, required_general(measured.model.name)
    assert general.level is not None and model.responses is not None
    public = _without(general.level, replaces, *_site_places(measured, seasons))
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


def _site_places(measured: MeasuredSeasons, seasons: Seasons) -> tuple[Doubles, Doubles]:
    lat, lon = seasons.site_places()
    if (place := measured.model.place) is None:
        return lat, lon
    return np.where(np.isnan(lat), place[0], lat), np.where(np.isnan(lon), place[1], lon)


def _studies_within(km: float, public: Level, lat: Doubles, lon: Doubles) -> list[str]:
    near = np.flatnonzero(_distances_km(lat, lon, public.studies).min(axis=0) <= km)
    return list(dict.fromkeys(public.studies[each].name for each in near))


def _without(public: Level, replaced: Sequence[str], lat: Doubles, lon: Doubles) -> Level:
    """The level without the studies that the user's sites, at these places, stand in for."""
    known = {key(study.name): study.name for study in public.studies}
    within_reach, dropped = _studies_within(Reach().far_km, public, lat, lon), set()
    for name in replaced:
        if key(name) == _NEARBY:
            dropped |= {*_studies_within(SAME_SITE_KM, public, lat, lon)}
        elif key(name) not in known:
            raise unknown("public study", name, known.values(), "`replaces=`")
        elif known[key(name)] not in within_reach:
            raise InputError(
                f"`replaces=` names {name!r}, which lies over {Reach().far_km:g} km from all your "
                "sites, so they cannot be the same. Check the name, and their lat and lon."
            )
        else:
            dropped.add(known[key(name)])
    kept = tuple(study for study in public.studies if study.name not in dropped)
    if not kept:
        raise InputError("`replaces=` leaves no public study. Name only those that you repeat.")
    return public.model_copy(update={"studies": kept})


def _own_seasons(
    measured: MeasuredSeasons, seasons: Seasons, site_names: Sequence[str], public: Level
) -> StudySeasons:
    """A site of the user's that lies at a public one is that site, and shares its error."""
    lat, lon = _site_places(measured, seasons)
    is_placed = ~np.isnan(seasons.site_places()[0])
    km = _distances_km(lat, lon, public.studies)
    public_site = np.array([study.site for study in public.studies])
    new_site = public_site.max() + 1 + np.arange(seasons.sites)
    is_public = is_placed & (km.min(axis=1) <= SAME_SITE_KM)
    site = np.where(is_public, public_site[km.argmin(axis=1)], new_site)

    rows = with_levels(measured.rows, measured.model, None)
    spelling: dict[str, str] = {}
    studies = [spelling.setdefault(key(study), study) for study in measured.studies]
    labels = zip(studies, seasons.site, strict=True)
    return StudySeasons(
        measured=seasons.measured,
        estimated=seasons.estimated / rows["own_level"],
        study=np.array([study or site_names[site] for study, site in labels]),
        site=site[seasons.site],
        lat=lat[seasons.site],
        lon=lon[seasons.site],
        slopes=_slopes(measured),
    )


def _distances_km(lat: Doubles, lon: Doubles, studies: Sequence[Study]) -> Doubles:
    return distances_km(lat, lon, *np.transpose([(study.lat, study.lon) for study in studies]))


def _mean_of_other_sites(seasons: Seasons) -> Doubles:
    site = seasons.site
    others = len(site) - np.bincount(site)
    sums = seasons.measured.sum() - np.bincount(site, seasons.measured)
    return (sums / np.where(others > 0, others, np.nan))[site]


def _cautions(public: Level, level: Level, never_flooded: int) -> list[str]:
    own = [study for study in level.studies if study.is_own]
    lat, lon = np.transpose([(study.lat, study.lon) for study in own])
    lines = []
    if names := _studies_within(SAME_SITE_KM, public, lat, lon):
        more = f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        lines.append(
            f"These public studies lie within {SAME_SITE_KM} km of your sites: "
            f"{'; '.join(names[:_MOST_NAMED])}{more}. If your seasons are from one of them, they "
            f'count twice.\nName it with `replaces="{names[0]}"`, or all of them with '
            f'`replaces="{_NEARBY}"`, and yours take their place.'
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
