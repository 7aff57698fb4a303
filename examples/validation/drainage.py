"""What drainage does to methane in the field, and in CH4MOD with either set of redox equations.

python examples/validation/drainage.py DATA

DATA holds field/ and the maps that tables.py reads. The paired trials give the ratios of
`paddyflux.models.coverage.MEASURED_RATIOS`. Koriyama and Ryugasaki choose the default of
`dated_redox`, and the towers only test it. No assumed value was fitted.
"""

import runpy
import sys
import tomllib
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import paddyflux

HERE = Path(__file__).parent
SITES = HERE.parent / "sites"
CLASSES = {"single": "single_drainage", "multiple": "multiple_drainage"}
REDOX = ("ch4mod", "daycent")
# The change against continuous flooding, %, of each treatment for which Fumoto (2017) gives one.
OBSERVED = {
    "koriyama": {"2004, drained 24 June": -82, "2005, drained 27 days": -66},
    "ryugasaki": {"1991, three drainages": -42, "1993, twelve drainages": -45},
}
# Assumed: the yield in kg/ha, and the sand in percent of a light clay and a sandy clay loam.
YIELD, SAND = 5700, {"koriyama": 35, "ryugasaki": 60}
TOWERS = ("JP-Mse", "US-HRA", "US-HRC")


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


def japanese_trials(more_sand: float = 0, straw_share: float = 1) -> pd.DataFrame:
    """The change that each dated treatment makes, in %: observed, and by either set."""
    changes = {}
    for name, observed in OBSERVED.items():
        site = tomllib.loads((SITES / f"{name}.toml").read_text(encoding="utf-8"))
        normals = pd.read_csv(SITES / site["weather"]["file"])[["month", "temperature"]]
        for case in (case for case in site["case"] if case["name"] in observed):
            pair = _flooded_and_drained(site["management"] | case["management"])
            pair = pair.assign(sand=SAND[name] + more_sand, straw=straw_share * pair["straw"])
            weather = normals.assign(temperature=normals["temperature"] + case.get("warming_k", 0))
            fluxes = {redox: _run(pair, weather, redox)["ch4_kg_ha"].values for redox in REDOX}
            changes[f"{site['name']} {case['name']}"] = {"observed": observed[case["name"]]} | {
                redox: 100 * (drained / flooded - 1) for redox, (flooded, drained) in fluxes.items()
            }
    return pd.DataFrame(changes).T


def _flooded_and_drained(management: dict) -> pd.DataFrame:
    """Two cases from a site file's management: without its drainages, and with them."""
    last = f"drained {management['flooded'][0][1]}"
    spells = "".join(f"drained {first}; flooded {end}; " for first, end in management["drained"])
    (straw,) = management["amendments"]
    transplanting, harvest, worked_in = (
        pd.Timestamp(f"2001-{date}").day_of_year
        for date in (management["transplant"], management["harvest"], straw["date"])
    )
    return pd.DataFrame(
        {
            "transplant_day": transplanting,
            "harvest_day": harvest,
            "water_stages": [last, spells + last],
            "yield": YIELD,
            "straw": straw["dry_kg_ha"],
            "straw_days": (transplanting - worked_in) % 365,
        }
    )


def mean_miss(trials: pd.DataFrame) -> pd.Series:
    """Percentage points between each set's changes and the observed ones."""
    return trials[list(REDOX)].sub(trials["observed"], axis=0).abs().mean()


def towers(data: Path) -> pd.DataFrame:
    """Each tower's season under its own water level, scored on the days that it measured."""
    tables = runpy.run_path(str(HERE / "tables.py"))
    seasons, scores = tables["towers"](data), {}
    for tower in TOWERS:
        case = seasons[seasons["site"] == tower].drop(columns=["weather", "water_pattern"])
        (path,) = (data / "field" / "towers").glob(f"FLX_{tower}_*.csv")
        case = case.assign(water_stages=stages_of_levels(path, case.iloc[0]))
        for redox in REDOX:
            result = _run(case, tables["tower_weather"](data, case), redox, measured_days=path)
            scores[tower, redox] = {
                "measured, kg/ha": result["measured_kg_ha"].item(),
                "simulated": result["ch4_kg_ha"].item(),
            } | {name: result[f"ch4_daily_{name}"].item() for name in ("r", "rmse", "nse")}
    return pd.DataFrame(scores).T


def stages_of_levels(path: Path, case: pd.Series) -> str:
    """Drained where the level is below the surface. A day without a reading is as the last one."""
    level = pd.read_csv(path, index_col=0, parse_dates=True, na_values=-9999)["WTD"]
    first = pd.Timestamp(case["year"], 1, 1) + pd.Timedelta(days=case["transplant_day"] - 1)
    is_dry = level.ffill().reindex(pd.date_range(first, periods=case["season_days"])) < 0
    starts = np.flatnonzero(is_dry != is_dry.shift())
    return "; ".join(f"{'drained' if is_dry.iloc[day] else 'flooded'} +{day}" for day in starts)


def _run(cases: pd.DataFrame, weather: pd.DataFrame, redox: str, **options) -> xr.Dataset:
    mapping = {"settings": {"ch4mod": {"dated_redox": redox}}}
    # They would say of the water what these tables are here to show.
    with warnings.catch_warnings(action="ignore", category=paddyflux.PaddyfluxWarning):
        return paddyflux.site(cases, weather, mapping=mapping, **options)


def main(data: Path) -> None:
    print(measured_ratios(data).round(2), end="\n\n")
    trials = japanese_trials()
    print(pd.concat([trials, mean_miss(trials).to_frame("mean miss").T]).round(), end="\n\n")
    others = {each: mean_miss(japanese_trials(*each)) for each in product((-20, 0, 20), (0.5, 1))}
    print(pd.DataFrame(others).T.rename_axis(["more sand", "straw share"]).round(), end="\n\n")
    print(towers(data).round(2))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
