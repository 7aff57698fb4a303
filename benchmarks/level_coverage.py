"""How often a total's 95 % interval holds the truth, in worlds whose level by place is known.

    python benchmarks/level_coverage.py [REPEATS]

Each repeat draws a world with the scatter of the public studies, measures it where and as often as
those did, and fits the level anew. The responses are taken as exact. docs/empirical.md has the
table.
"""

import sys

import numpy as np
import pandas as pd

from paddyflux.analyses.level_fit import StudySeasons, fit_level, with_own_seasons
from paddyflux.core.draws import Draws
from paddyflux.core.sphere import distances_km
from paddyflux.uncertainty.calibration_file import required_general
from paddyflux.uncertainty.calibration_intervals import total_interval
from paddyflux.uncertainty.level import SAME_SITE_KM, Sites
from paddyflux.uncertainty.level_draws import LevelOnLattice, boxes_of, knots_among, nearest_knots

PUBLIC = required_general("empirical").level
# South, west, and the side in degrees. Each has 20 × 20 cells of equal area.
COUNTRIES = {
    "among many sites": (26, 111, 8),
    "near a few": (15, 94, 5),
    "far from all": (-22, 43, 6),
}
OWN_SITES = (0, 1, 5, 30)
SEASONS_OF_A_SITE = 4


def cells_of(south, west, side):
    steps = (np.arange(20) + 0.5) * side / 20
    return np.repeat(south + steps, 20), np.tile(west + steps, 20)


def measure(random, log_level, site, seasons, lat, lon, label):
    """The seasons of studies whose sites have these levels."""
    study = np.repeat(np.arange(site.size), seasons)
    of_study = log_level + PUBLIC.deviation("study") * random.normal(size=site.size)
    noise = PUBLIC.season * random.normal(size=study.size) - PUBLIC.season**2 / 2
    return StudySeasons(
        measured=np.exp(of_study[study] + noise),
        estimated=np.ones(study.size),
        study=np.char.add(label, study.astype(str)),
        site=site[study],
        lat=lat[study],
        lon=lon[study],
        slopes=np.zeros((study.size, 0)),
    )


def interval(level, lat, lon, seed):
    """The total of cells of 1 ha, and its limits, as a run works them out."""
    boxes = boxes_of(lat, lon)
    lattice = LevelOnLattice(level, knots_among(boxes))
    emission = lattice.moments(boxes)[0]
    errors = lattice.errors(Draws(seed, 0, 512))[0][nearest_knots(lattice.knots, boxes)]
    pairs = emission @ (distances_km(lat, lon, lat, lon) <= SAME_SITE_KM) @ emission
    residual = np.expm1(level.deviation("site") ** 2) * pairs / emission.sum() ** 2
    return emission.sum(), *map(float, total_interval(emission @ np.exp(errors), residual, seed))


def one_world(seed):
    random, sites = np.random.default_rng(seed), Sites.of(PUBLIC.studies)
    weights = np.array([each.weight for each in PUBLIC.scatters])
    true = PUBLIC.scatters[random.choice(weights.size, p=weights / weights.sum())]
    cells = {name: cells_of(*frame) for name, frame in COUNTRIES.items()}
    lat, lon = np.hstack([(sites.lat, sites.lon), *cells.values()])
    correlation = np.exp(-distances_km(lat, lon, lat, lon) / true.range_km)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(lat.size))
    log_level = 5 + true.field * root @ random.normal(size=lat.size)
    log_level += true.site * random.normal(size=lat.size)

    site = sites.of_study
    counts = sites.seasons.astype(int)
    level = fit_level(
        measure(random, log_level[site], site, counts, lat[site], lon[site], "public")
    )
    farms = np.exp(PUBLIC.plots_sigma * (random.normal() - PUBLIC.plots_sigma / 2))
    for number, name in enumerate(COUNTRIES):
        inside = sites.lat.size + 400 * number + np.arange(400)
        truth = farms * np.exp(log_level[inside] + PUBLIC.deviation("study") ** 2 / 2).sum()
        for count in OWN_SITES:
            known, own = level, random.choice(inside, count, replace=False)
            if count:
                each = np.full(count, SEASONS_OF_A_SITE)
                seasons = measure(random, log_level[own], own, each, lat[own], lon[own], "own")
                known = with_own_seasons(level, seasons)[0]
            total, low, high = interval(known, lat[inside], lon[inside], seed)
            yield name, count, low <= truth <= high, total, truth, high / low


def coverage(repeats):
    columns = ["country", "own sites", "cover", "total", "truth", "high / low"]
    table = pd.DataFrame(
        [row for seed in range(repeats) for row in one_world(seed)], columns=columns
    )
    table["truth / total"] = table["truth"] / table["total"]
    figures = {"cover": "mean", "truth / total": "mean", "high / low": "median"}
    return table.groupby(columns[:2], sort=False).agg(figures)


if __name__ == "__main__":
    print(coverage(int(sys.argv[1]) if len(sys.argv) > 1 else 300).round(3).to_string())
