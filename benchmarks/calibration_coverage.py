"""How often a calibration's intervals hold a known truth, over simulated campaigns.

python benchmarks/calibration_coverage.py [REPEATS]

A made-up country of 1,000 km by 1,000 km emits a factor × the model's estimate × a lognormal error
of each place. A campaign measures 10 to 40 of its places, for very unequal numbers of seasons, each
with a further lognormal error. The true factor is the true total ÷ the estimated one.
The intervals come from the code that `calibrate` and `run` use.

A width is the median of ln(high ÷ low), as a multiple of the width that knowing the distribution of
the estimate's error would give. "far" also widens the total where rice lies beyond the sites'
reach, as a run does, although this country has no error of that kind.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

from paddyflux.analyses.calibration_fit import WATER_CLASSES, Seasons, fit
from paddyflux.core.draws import Draws
from paddyflux.core.rows import rows_of_cases
from paddyflux.core.sphere import distances_km
from paddyflux.models.base import Batch
from paddyflux.uncertainty.calibration import Calibration
from paddyflux.uncertainty.calibration_factors import (
    beyond_reach,
    factor_sets,
    transfer_errors,
)
from paddyflux.uncertainty.calibration_file import nearest_general
from paddyflux.uncertainty.calibration_intervals import total_interval

LAT, LON = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-4.5, 4.5, 24)] * 2))
APART_KM = distances_km(LAT, LON, LAT, LON)
FLOODED, DRAINED = "continuously_flooded", "multiple_drainage"
DRAWS = Draws(count=512)


@dataclass(frozen=True)
class Design:
    """Deviations are those of logarithms."""

    between_sites: float
    within_sites: float
    correlation_km: float = 0
    flooded_factor: float = 0.6
    drained_factor: float = 0.6


DESIGNS = {
    "mild": Design(0.4, 0.5),
    "skewed": Design(0.7, 0.7),
    "regional": Design(0.6, 0.6, correlation_km=100),
    "by water": Design(0.4, 0.5, flooded_factor=0.45, drained_factor=1.1),
}


class Country:
    """Half of each place's area is flooded, and half drained."""

    def __init__(self, design: Design, random: np.random.Generator) -> None:
        self.design, self.random = design, random
        self.flux = np.outer(random.lognormal(5, 0.4, LAT.size), [1, 0.55])
        self.factors = np.array([design.flooded_factor, design.drained_factor])
        self.mixing = np.linalg.cholesky(np.exp(-APART_KM / (design.correlation_km or 1e-3)))
        rows = rows_of_cases({"lat": LAT, "lon": LON})
        self.batch = Batch(rows)

    def campaign(self, sites: int) -> tuple[Seasons, float]:
        """New errors of the places, some measured seasons, and the true total."""
        random, design = self.random, self.design
        normal = self.mixing @ random.standard_normal(LAT.size)
        place_error = np.exp(design.between_sites * normal - design.between_sites**2 / 2)
        true_flux = self.flux * self.factors * place_error[:, None]
        site = np.repeat(np.arange(sites), np.ceil(random.lognormal(1.5, 1, sites)).astype(int))
        place = random.choice(LAT.size, sites, replace=False)[site]
        water = random.integers(2, size=site.size)
        management = random.lognormal(0, 0.3, site.size)
        error = random.lognormal(-(design.within_sites**2) / 2, design.within_sites, site.size)
        unknown = np.full(site.size, np.nan)
        seasons = Seasons(
            measured=true_flux[place, water] * management * error,
            estimated=self.flux[place, water] * management,
            site=site,
            experiment=site,
            water=np.array([WATER_CLASSES.index(FLOODED), WATER_CLASSES.index(DRAINED)])[water],
            lat=LAT[place],
            lon=LON[place],
            temperature=unknown,
            sand=unknown,
        )
        return seasons, true_flux.sum()

    def total(self, calibration: Calibration, log_sigma_beyond: float) -> tuple[float, ...]:
        """The calibrated total and its limits. Sums by class stand in for a run's cells."""
        reach = calibration.reach.model_copy(update={"log_sigma_beyond": log_sigma_beyond})
        calibration = calibration.model_copy(update={"reach": reach})
        positions = [calibration.position_of(name) for name in (FLOODED, DRAINED)]
        emission = self.flux @ [calibration.factor_of(name) for name in (FLOODED, DRAINED)]
        far = beyond_reach(calibration, self.batch)["any"][:, 0]
        factors = factor_sets(calibration, DRAWS)[positions]
        totals = self.flux[~far].sum(axis=0) @ factors
        totals += self.flux[far].sum(axis=0) @ factors * transfer_errors(calibration, DRAWS)
        residuals = calibration.residuals
        scaled = APART_KM / residuals.distance_km
        correlation = scaled <= 1 if residuals.decay == "step" else np.exp(-scaled)
        share = emission / emission.sum()
        variance = residuals.between_sites**2 * (share @ correlation @ share)
        return emission.sum(), *map(float, total_interval(totals, variance, DRAWS.seed))


def coverage(
    design: Design, sites: tuple[int, int], repeats: int, seed: int = 0
) -> dict[str, float]:
    """Campaigns have from `sites[0]` to `sites[1]` sites."""
    random = np.random.default_rng(seed)
    country = Country(design, random)
    log_sigma_beyond = nearest_general("ch4mod").factors[0].log_sigma
    # Each is the estimate and its limits, as multiples of the truth.
    outcomes: dict[str, list] = {"factor": [], "total": [], "far": []}
    fields, by_class = [], []
    for _ in range(repeats):
        seasons, true_total = country.campaign(random.integers(sites[0], sites[1] + 1))
        calibration, _ = fit(seasons, "made up")
        factor = np.array([calibration.factor, *calibration.factor_ci95])
        outcomes["factor"].append(factor * country.flux.sum() / true_total)
        outcomes["total"].append(np.array(country.total(calibration, 0)) / true_total)
        outcomes["far"].append(np.array(country.total(calibration, log_sigma_beyond)) / true_total)
        fields.append(calibration.held_out.coverage95)
        by_class.append(bool(calibration.class_factors))
    figures = {}
    for name, outcome in outcomes.items():
        estimate, low, high = np.transpose(outcome)
        needed = np.ptp(np.quantile(np.log(estimate), [0.025, 0.975]))
        figures[f"{name} cover"] = np.mean((low <= 1) & (high >= 1))
        figures[f"{name} width"] = np.median(np.log(high / low)) / needed
    bias = np.mean([outcome[0] for outcome in outcomes["total"]]) - 1
    return figures | {"bias": bias, "field cover": np.mean(fields), "by class": np.mean(by_class)}


def main(repeats: int = 300) -> None:
    cases = [(name, (10, 40)) for name in DESIGNS] + [("skewed", (10, 10)), ("skewed", (40, 40))]
    table = {
        (name, "{}–{}".format(*sites)): coverage(DESIGNS[name], sites, repeats, seed)
        for seed, (name, sites) in enumerate(cases)
    }
    print(pd.DataFrame.from_dict(table, orient="index").round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
