"""CH4MOD's sensitivity to its five inputs (Zhang et al. 2014, Appendix B)."""

from dataclasses import asdict
from itertools import combinations

import numpy as np
import xarray as xr

from paddyflux.analyses import wide_design
from paddyflux.analyses.gamma_fit import fit_gamma
from paddyflux.arrays import Doubles
from paddyflux.uncertainty.correlation import PAPER_INPUTS, PUBLISHED_SENSITIVITY


def sensitivity(draws: int = 20_000, seed: int = 0) -> xr.Dataset:
    """Run CH4MOD on wide, uniform ranges of its inputs.

    Gives `index` and `published` by `input`; each run's `value` of the inputs and its `ch4_kg_ha`;
    and, as `gamma` by `statistic`, the gamma distribution fitted to the runs.
    """
    values, fluxes = [], []
    for random, runs in wide_design.batches("draws", draws, seed):
        inputs = wide_design.draw_inputs(random, runs)
        fluxes.append(wide_design.simulate(wide_design.draw_temperature(random, runs), inputs))
        values.append(np.hstack([inputs[name] for name in PAPER_INPUTS]))
    value, flux = np.vstack(values), np.vstack(fluxes)[:, 0]
    indices = [
        (class_index if name == "water_pattern" else log_slope)(own, flux)
        for name, own in zip(PAPER_INPUTS, value.T, strict=True)
    ]
    fit = asdict(fit_gamma(flux))
    return xr.Dataset(
        {
            "index": ("input", indices),
            "published": ("input", [PUBLISHED_SENSITIVITY[name] for name in PAPER_INPUTS]),
            "value": (("run", "input"), value),
            "ch4_kg_ha": ("run", flux, {"units": "kg ha-1"}),
            "gamma": ("statistic", list(fit.values())),
        },
        coords={"input": list(PAPER_INPUTS), "statistic": list(fit)},
        attrs={"draws": draws, "seed": seed},
    )


def log_slope(values: Doubles, flux: Doubles) -> float:
    """The least-squares slope of ln flux on ln input."""
    return float(np.polyfit(np.log(values), np.log(flux), 1)[0])


def class_index(classes: Doubles, flux: Doubles) -> float:
    """The mean absolute difference between two classes' mean fluxes, over the mean of all runs."""
    means = [flux[classes == own].mean() for own in np.unique(classes)]
    return float(np.mean([abs(a - b) for a, b in combinations(means, 2)]) / flux.mean())
