"""What drainage does to methane in paired field trials.

python examples/validation/drainage.py DATA

DATA holds field/. The ratios are those of `paddyflux.models.coverage.MEASURED_RATIOS`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

CLASSES = {"single": "single_drainage", "multiple": "multiple_drainage"}


def measured_ratios(data: Path) -> pd.DataFrame:
    """A drained field's emission over a flooded one's, by class. Each study counts once."""
    pairs = pd.read_csv(data / "field" / "world_water_pairs.csv")
    return pd.DataFrame(
        {name: _over_studies(pairs[pairs["water"] == water]) for water, name in CLASSES.items()}
    )


def _over_studies(pairs: pd.DataFrame) -> dict[str, float]:
    logs = np.log(pairs["ratio"].where(pairs["ratio"] > 0))
    by_study = logs.groupby(pairs["study"]).mean().dropna()
    middle, reach = by_study.mean(), 1.96 * by_study.sem()
    means = pairs.groupby("study")[["ch4_kg_ha", "flooded_ch4_kg_ha"]].mean()
    return {
        "studies": len(by_study),
        "ratio": np.exp(middle),
        "low": np.exp(middle - reach),
        "high": np.exp(middle + reach),
        "10 % of studies below": np.exp(by_study.quantile(0.1)),
        "10 % of studies above": np.exp(by_study.quantile(0.9)),
        "arithmetic mean": np.exp(by_study).reindex(means.index, fill_value=0).mean(),
        "ratio of sums": means["ch4_kg_ha"].sum() / means["flooded_ch4_kg_ha"].sum(),
    }


def main(data: Path) -> None:
    print(measured_ratios(data).round(2))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
