"""Where further measurement sites would help a total most, and what error they would leave."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.special import stdtrit

from paddyflux.arrays import Doubles
from paddyflux.core.rows import labels
from paddyflux.core.sphere import MEAN_RADIUS_KM, unit_vectors
from paddyflux.results.schema import loaded
from paddyflux.uncertainty.calibration import Z95, Calibration, Reach
from paddyflux.uncertainty.groups import Ids
from paddyflux.uncertainty.level import Level, Posterior, Study
from paddyflux.uncertainty.level_draws import (
    NOWHERE,
    LevelOnLattice,
    boxes_of,
    centres_of,
    knots_among,
    nearest_knots,
)
from paddyflux.uncertainty.pieces import Pieces, combined
from paddyflux.uncertainty.terms import Terms

MORE_SITES = (0, 5, 10, 20)
SEASONS_OF_A_SITE = 4
_PLACE_DEGREES = 0.5
_PLACE_LEVELS = ["region", "row", "column"]
# A site goes to rice beyond reach only if it brings in this share of the emission.
_WORTHWHILE_SHARE = 0.01
# A water class is proposed in a region only if it emits this much of what the leading one does.
_COMMON_ENOUGH = 0.05
_UNMEASURED_PREFERENCE = 4


@dataclass(frozen=True)
class NewSite:
    region: str
    water_class: str
    lat: float
    lon: float
    far_share_left: float  # of the emission, once this site and those before it are measured


@dataclass(frozen=True, eq=False)
class SitePlaces:
    """Rows gathered by region and half degree. Without coordinates, a place is a region."""

    share: Doubles  # of the emission
    far_share: Doubles  # the same, beyond reach
    region: Ids
    lat: Doubles
    lon: Doubles


def gathered_places(rows: Pieces, calibration: Calibration | None) -> SitePlaces:
    """Emission is beyond reach if no measurement of the country's own speaks for it."""
    is_all_far = calibration is None or (calibration.kind == "general" and not calibration.level)
    sums = combined(rows.workers, rows.submit_all(partial(_sums_by_place, is_all_far)), _added)
    # The order in which places first occur, season by season, settles ties between them.
    sums = sums.sort_values("first")
    weight = sums["weight"].to_numpy()
    return SitePlaces(
        share=weight / weight.sum(),
        far_share=sums["far"].to_numpy() / weight.sum(),
        region=sums.index.get_level_values("region").to_numpy(),
        lat=sums["lat"].to_numpy() / weight,
        lon=sums["lon"].to_numpy() / weight,
    )


def propose_sites(
    result: xr.Dataset, year_index: int, places: SitePlaces, reach: Reach
) -> list[NewSite]:
    """In order. Each goes where it brings the most emission within reach.

    Once little is left beyond reach, each goes where the most emission has the fewest sites, which
    is the best allocation if relative errors are alike everywhere.
    """
    near, sites_near = _neighbourhoods(places, reach)
    by_class = loaded(result["regime_emission"][year_index]).sum(axis=0)
    regions, classes = labels(result, "region"), labels(result, "ipcc_class")
    is_unmeasured = [bool(reach.water_classes) and c not in reach.water_classes for c in classes]
    class_need = by_class.sum(axis=0) * np.where(is_unmeasured, _UNMEASURED_PREFERENCE, 1)
    sites_of_class = np.zeros(len(classes))
    # A site must itself lie in rice that matters, and not merely between two such areas.
    is_candidate = places.share >= np.median(places.share)
    is_taken = np.zeros(len(places.share), bool)
    far_share, proposed = places.far_share.copy(), []
    for _ in range(max(MORE_SITES)):
        gain = (near @ far_share) * (is_candidate & (far_share > 0))
        if gain.max() < _WORTHWHILE_SHARE:
            gain = (near @ (places.share / (2 * sites_near + 1))) * is_candidate
        # A place is proposed again only when there is no other.
        chosen = int(np.argmax(gain * np.where(is_taken, 1e-9, 1)))
        is_taken[chosen] = True
        covered = near[[chosen]].indices
        far_share[covered] = 0
        sites_near[covered] += 1
        in_region = by_class[places.region[chosen]]
        is_common = in_region >= _COMMON_ENOUGH * in_region.max()
        water = int(np.argmax(is_common * class_need / (2 * sites_of_class + 1)))
        sites_of_class[water] += 1
        place = round(places.lat[chosen], 1), round(places.lon[chosen], 1)
        region = regions[places.region[chosen]]
        proposed.append(NewSite(region, classes[water], *place, float(far_share.sum())))
    return proposed


def variances_by_place(
    level: Level, places: SitePlaces, sites: Sequence[NewSite], stand_in: int
) -> Doubles:
    """Ub ÷ the total² for each of MORE_SITES, if the proposed sites joined a level by place.

    How much a site narrows the level depends on where it is, and not on what it measures. Rice
    without coordinates is all in the box `stand_in`.
    """
    # Far from every site, the level is as little known as that of rice without a place.
    stand_in = int(boxes_of(-90, 0)) if stand_in == NOWHERE else stand_in
    boxes, of_sites = (
        np.where(each == NOWHERE, stand_in, each)
        for each in (
            boxes_of(places.lat, places.lon),
            boxes_of([site.lat for site in sites], [site.lon for site in sites]),
        )
    )
    knots = knots_among(boxes)
    share = np.bincount(nearest_knots(knots, boxes), places.share, len(knots))
    lat, lon = centres_of(of_sites)
    expected = np.exp(Posterior(level).moments(lat, lon)[0])
    first = 1 + max(study.site for study in level.studies)
    new = [
        Study(name="", site=first + k, lat=y, lon=x, level=value, seasons=SEASONS_OF_A_SITE)
        for k, (y, x, value) in enumerate(zip(lat, lon, expected, strict=True))
    ]
    variances = []
    for count in MORE_SITES:
        more = level.model_copy(update={"studies": (*level.studies, *new[:count])})
        variances.append(share @ np.expm1(LevelOnLattice(more, knots).covariance) @ share)
    return np.array(variances)


def level_variance(calibration: Calibration, new_sites: int, far_share: float) -> float:
    """Ub ÷ the total², for one factor with this many more sites and this much beyond reach.

    A new site is taken to tell as much as the average present one. After the general factor of
    paddyflux 0.1.0, sites are taken to scatter as those behind it did.
    """
    widest = calibration.factors[0].log_sigma ** 2
    if calibration.kind == "measured":
        widest = calibration.reach.log_sigma_beyond**2
        before, after = calibration.sites, calibration.sites + new_sites
        narrowing = _variance_of_mean(after) / _variance_of_mean(before)
        log_variance = calibration.factors[0].log_sigma ** 2 * narrowing
    elif new_sites:
        scatter = calibration.residuals
        of_one_site = scatter.between_sites**2 + scatter.within_sites**2 / SEASONS_OF_A_SITE
        log_variance = min(of_one_site * _variance_of_mean(new_sites), widest)
    else:
        log_variance = widest
    transfer = far_share**2 * np.expm1(max(widest - log_variance, 0))
    return float(np.exp(log_variance) * (1 + transfer) - 1)


def _variance_of_mean(sites: int) -> float:
    """1/n, enlarged so that a normal interval is as wide as Student's."""
    return float((stdtrit(max(sites - 1, 1), 0.975) / Z95) ** 2 / sites)


def _sums_by_place(is_all_far: bool, terms: Terms) -> pd.DataFrame:
    weight = np.abs(terms.emission) + np.finfo(np.float32).tiny
    nowhere = np.full(weight.size, np.nan)
    lat, lon = (nowhere if degrees is None else degrees for degrees in (terms.lat, terms.lon))
    columns = {
        "weight": weight,
        "far": np.abs(terms.emission) * (1 if is_all_far else terms.others["far_share"]),
        "lat": weight * lat,
        "lon": weight * lon,
        "first": (terms.season.astype(np.int64) << 32) + terms.cell,
    }
    row, column = (np.nan_to_num(degrees) // _PLACE_DEGREES for degrees in (lat, lon))
    place = pd.MultiIndex.from_arrays([terms.region, row, column], names=_PLACE_LEVELS)
    return _added(pd.DataFrame(columns, place))


def _added(*tables: pd.DataFrame) -> pd.DataFrame:
    by_place = pd.concat(tables).groupby(level=_PLACE_LEVELS)
    return by_place.sum(min_count=1).assign(first=by_place["first"].min())


def _neighbourhoods(places: SitePlaces, reach: Reach) -> tuple[sparse.csr_array, Doubles]:
    """(places, places): 1 within reach of each other. And the present sites that reach each."""
    count = len(places.share)
    itself, sites_near = sparse.eye_array(count), np.zeros(count)
    if np.isnan(places.lat).any():
        return sparse.csr_array(itself), sites_near
    position, angle = unit_vectors(places.lat, places.lon), reach.far_km / MEAN_RADIUS_KM
    pairs = cKDTree(position).query_pairs(angle, output_type="ndarray")
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    if reach.places:
        sites = cKDTree(unit_vectors(*np.transpose(reach.places)))
        sites_near += sites.query_ball_point(position, angle, return_length=True)
    return sparse.csr_array(links + links.T + itself), sites_near
