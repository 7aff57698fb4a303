"""The public measured seasons as one table of cases, for the levels by place.

The compilations do not say all that a model needs. docs/empirical.md lists what is assumed.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from tables import YANGTZE_LEFT_OUT

from paddyflux.models.empirical import REFERENCE_DAYS, organic_term

CREDIT = (
    "Fitted to measurements compiled by Runtong Li (Runtongliii/Datasets), Qiu et al., Chung et "
    "al., Sahil, Narayanan and Ilampooranan (India), and the meta-analysis of rotations along the "
    "Yangtze in chong199313/rice-wheat-rotation-for-GHG-emission-and-rice-yield. Those credit the "
    "primary papers. No value was checked against its paper."
)
# Rainfed rice is one class here: the tables' kinds of it are too few, and not the IPCC's. Deep
# water counts as rainfed in a level, and gives no contrast.
WORLD_WATER = {
    "continuous": "continuously_flooded",
    "single": "single_drainage",
    "multiple": "multiple_drainage",
    "unknown": "irrigated",
    "rainfed": "rainfed",
    "deep": "rainfed",
}
INDIA_WATER = {
    "IR-CF": "continuously_flooded",
    "IR-IF-SA": "single_drainage",
    "IR-IF-MA": "multiple_drainage",
    "RF-FP-DW": "rainfed",
    "RF-DP": "rainfed",
}
# These two gather other papers' figures, so their differences are no experiment's.
INDIA_COMPILATIONS = (69, 70)
YANGTZE_WATER = {"continuous flooding": "continuously_flooded"}


def public_seasons(data: Path, with_flagged: bool = False) -> pd.DataFrame:
    """A row for each season on a flooded field that has coordinates.

    `organic_n` is kg/ha in added straw and manure, of which `manure_n` is known to be in manure.
    Where it is not known, it is the amount whose response is the typical one.
    """
    field = data / "field"
    cases = pd.concat([world(field, with_flagged), india(field), yangtze(field)], ignore_index=True)
    cases = cases.dropna(subset=["lat", "lon", "water_pattern"], ignore_index=True)
    typical = 10 * np.expm1(organic_term(cases["organic_n"]).mean())
    return cases.assign(
        organic_n=cases["organic_n"].fillna(typical),
        manure_n=cases["manure_n"].fillna(0),
        season_days=cases["season_days"].fillna(REFERENCE_DAYS).round(),
    )


def world(field: Path, with_flagged: bool) -> pd.DataFrame:
    table = pd.read_csv(field / "world_seasons.csv")
    table = table[table["overlap"].isna() & (table["flag"].isna() | with_flagged)]
    names = {"ch4_kg_ha": "measured", "days": "season_days", "organic_n_kg_ha": "organic_n"}
    cases = table.rename(columns=names | {"yield_kg_ha": "yield"})
    cases["water_pattern"] = table["water"].map(WORLD_WATER)
    cases["gives_contrast"] = ~table["water"].isin(["unknown", "deep"])
    kept = ["study", "country", "lat", "lon", "water_pattern", "gives_contrast", "yield"]
    return cases[[*kept, *names.values()]]


def india(field: Path) -> pd.DataFrame:
    table = pd.read_excel(field / "india_726_seasons.xlsx", engine="openpyxl")
    table = table.drop(columns="Sl No").drop_duplicates()
    first = table.groupby("Study No")[["Author Name", "Year"]].transform("first")
    author = first["Author Name"].map(_surname)
    return pd.DataFrame(
        {
            "study": author
            + " "
            + first["Year"].astype(str)
            + " India "
            + table["Study No"].astype(str),
            "country": "IND",
            "lat": table["Lat (DD)"],
            "lon": table["Long (DD)"],
            "water_pattern": table["Water_Regime"].map(INDIA_WATER),
            "gives_contrast": (table["Water_Regime"] != "RF-FP-DW")
            & ~table["Study No"].isin(INDIA_COMPILATIONS),
            "organic_n": table["Org_N (Kg)"] + table["CR_N (Kg)"],
            "manure_n": table["Org_N (Kg)"],
            "measured": table["CH4_Kg/Ha"],
        }
    )


def _surname(authors: str) -> str:
    """The last word of the first author's name that is no initial."""
    first = re.split(r",|;|&| and | et a", authors)[0]
    return [word for word in re.findall("[A-Za-z]+", first) if not word.isupper() or len(word) > 2][
        -1
    ].title()


def yangtze(field: Path) -> pd.DataFrame:
    """Both arms of each comparison of rotations. An arm that serves several counts once."""
    sheets = pd.read_excel(field / "yangtze_rotations.xlsx", sheet_name=None, engine="openpyxl")
    pairs, papers = sheets["Information"], sheets["References"].set_index("studyid")["paper"]
    pairs = pairs[pairs["CH4c_mean"].notna() & ~pairs["studyid"].isin(YANGTZE_LEFT_OUT)]
    cited = pairs["studyid"].map(papers).str.extract(r"(\w+).*?(\d{4})")
    arms = [
        pd.DataFrame(
            {
                "study": cited[0] + " " + cited[1] + " Yangtze " + pairs["studyid"].astype(str),
                "country": "CHN",
                "lat": pairs["latitude"],
                "lon": pairs["longitude"],
                "water_pattern": pairs["irrigation"].map(YANGTZE_WATER).fillna("irrigated"),
                "gives_contrast": False,
                "yield": 1000 * pairs[f"yield{arm}_mean"],
                "measured": pairs[f"CH4{arm}_mean"],
            }
        )
        for arm in "ct"
    ]
    return pd.concat(arms).drop_duplicates(["study", "measured"])
