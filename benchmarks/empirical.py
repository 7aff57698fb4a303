"""The model `empirical` on the world: its time beside Tier 1, and its draws beside the exact σ.

    python benchmarks/empirical.py DATA

DATA is the folder of global data. Run it on an idle machine.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import measured, verdict

import paddyflux
from paddyflux.core.draws import Draws
from paddyflux.results.schema import settings_of
from paddyflux.uncertainty.level_draws import LevelOnLattice, boxes_of, centres_of, nearest_knots

DRAWS, MANY_DRAWS, LARGEST = 1000, 8192, 30


def drawn_over_dense_sigma(path: Path) -> pd.Series:
    """For the largest countries: the level's σ from the world's knots ÷ that from every box."""
    result = paddyflux.open_store(path)
    settings = settings_of(result)
    level = settings.calibration.level.model_copy(update={"responses": None})
    lattice = LevelOnLattice(level, settings.level_knots)
    errors = np.exp(lattice.errors(Draws(0, 0, MANY_DRAWS))[0])
    cells = pd.DataFrame(
        {
            "country": result["region"].values[result["cell_region"].values],
            "box": boxes_of(result["lat"].values, result["lon"].values),
            "emission": result["emission"].sum(["year", "season"]).values.astype(float),
        }
    )
    ratios = {}
    for country in cells.groupby("country")["emission"].sum().nlargest(LARGEST).index:
        emission = cells[cells["country"] == country].groupby("box")["emission"].sum()
        knot = nearest_knots(lattice.knots, emission.index.to_numpy())
        drawn = np.bincount(knot, emission, len(errors)) @ errors
        dense = lattice.posterior.covariance(*centres_of(emission.index)) + level.shared_variance
        ratios[country] = drawn.std() / np.sqrt(emission @ np.expm1(dense) @ emission)
    return pd.Series(ratios)


def main(data: str, folder: Path) -> int:
    recipe = paddyflux.init(folder, country="world", years=2010, data=data)[0]
    paddyflux.prepare(recipe, store := folder / "world.zarr", data=data)

    def run(model: str):
        options = "--model", model, "--draws", DRAWS
        return measured("run", store, "-o", folder / f"{model}.zarr", *options)

    # In turns, so that a slow spell of the machine falls on both.
    turns = [(run("empirical"), run("ipcc2019")) for _ in range(2)]
    ours, tier_1 = (min(runs, key=lambda each: each.seconds) for runs in zip(*turns, strict=True))
    ratio = ours.seconds / tier_1.seconds
    print(f"empirical: {ours}\nipcc2019: {tier_1}\n{ratio:.2f} times as long")
    sigmas = drawn_over_dense_sigma(folder / "empirical.zarr")
    print(f"σ from the draws ÷ that of the dense posterior:\n{sigmas.round(3).to_string()}")
    return verdict(
        {
            "no slower than 1.5 times Tier 1": ratio <= 1.5,
            "each country's σ is within 5 % of the dense posterior's": (
                abs(sigmas - 1) < 0.05
            ).all(),
        }
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(sys.argv[1], Path(scratch)))
