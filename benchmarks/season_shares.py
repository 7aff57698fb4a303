"""Compare RiceAtlas's season shares with those of statistics offices, or derive India's.

    python benchmarks/season_shares.py DATA INDIA.csv VIETNAM.csv
    python benchmarks/season_shares.py DATA INDIA.csv --derive

INDIA.csv has state, year, season and area_ha. VIETNAM.csv is the General Statistics Office's table
"Planted area and production of paddy". With --derive, this prints the package's india_seasons.csv.
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import paddyflux

# The years of SPAM's map.
YEARS = [2009, 2010, 2011]
CORRECTED = ["Bihar", "West Bengal"]
HEADER = """\
# Shares of the rice area by season, 2009-2011, named by the time of harvest. Derived from a third
# party's copy of the Government of India's statistics of area by state and season, with
# `python benchmarks/season_shares.py DATA INDIA.csv --derive`."""
# For the states whose statistics tell seasons apart: the official seasons that make up each of
# ours. Crops that are in the field at the same time count as one.
INDIAN_SEASONS = {
    "Andhra Pradesh": {"main": ["Kharif"], "second": ["Rabi"]},
    "Assam": {"main": ["Winter"], "second": ["Summer"], "third": ["Autumn"]},
    "Karnataka": {"main": ["Kharif"], "second third": ["Rabi", "Summer"]},
    "Kerala": {"main": ["Winter"], "second": ["Summer"], "third": ["Autumn"]},
    "Meghalaya": {"main": ["Winter"], "second": ["Summer", "Rabi"], "third": ["Autumn"]},
    "Odisha": {"main": ["Winter"], "second": ["Summer"], "third": ["Autumn"]},
}


def indian_shares(path: Path) -> pd.Series:
    table = pd.read_csv(path)
    area = table[table["year"].isin(YEARS)].groupby(["state", "season"])["area_ha"].sum()
    return (area / area.groupby("state").transform("sum")).rename("share")


def first_recipe(code: str, data: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        paddyflux.init(folder, country=code, years=2010, data=data)
        area, practice = (pd.read_csv(f"{folder}/{n}.csv") for n in ("statistics", "practice"))
    return area.merge(practice)


def comparison(data: Path, india: Path, vietnam: Path) -> pd.DataFrame:
    rows = []
    ours = first_recipe("IND", data).replace({"Orissa": "Odisha"})
    ours, official = ours.groupby(["region", "season"])["area_ha"].sum(), indian_shares(india)
    for state, seasons in INDIAN_SEASONS.items():
        for names, theirs in seasons.items():
            share = ours[state].reindex(names.split()).sum() / ours[state].sum()
            rows.append((state, " and ".join(theirs), share, official[state][theirs].sum()))
    ours = first_recipe("VNM", data).groupby("local_name")["area_ha"].sum()
    office = pd.read_csv(vietnam, sep=";", skiprows=2, index_col="Year", na_values="..")
    office = office[office["Items"] == "Planted area and production"].loc[list(map(str, YEARS))]
    for season, hectares in ours.items():
        share = office[f"Planted area of {season} paddy (Thous. Ha)"].sum()
        share /= office["Total Planted area (Thous. Ha)"].sum()
        rows.append(("Viet Nam", season, hectares / ours.sum(), share))
    return pd.DataFrame(rows, columns=["place", "season", "recipe", "official"])


def ratio_error(shares: pd.DataFrame) -> float:
    """The root mean square error of the logarithm of the ratio of two seasons' areas."""
    errors = np.log(shares["recipe"] / shares["official"]).groupby(shares["place"])
    pairs = [a - b for _, place in errors for a, b in itertools.combinations(place, 2)]
    return float(np.sqrt(np.mean(np.square(pairs))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("india", type=Path)
    parser.add_argument("vietnam", type=Path, nargs="?")
    parser.add_argument("--derive", action="store_true")
    arguments = parser.parse_args()
    if arguments.derive:
        print(HEADER)
        print(indian_shares(arguments.india)[CORRECTED].round(3).to_csv(), end="")
    elif arguments.vietnam is None:
        parser.error("give VIETNAM.csv, or --derive")
    else:
        shares = comparison(arguments.data, arguments.india, arguments.vietnam)
        print(shares.round(3).to_string(index=False))
        print(f"Error of the ratio of two seasons' areas: {ratio_error(shares):.2f}")


if __name__ == "__main__":
    main()
