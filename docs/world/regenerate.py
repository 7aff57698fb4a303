"""Write docs/world.md and its map, which set the world's inventory beside other people's.

    python docs/world/regenerate.py DATA WORK [--reuse]

DATA is the folder of global data, with the published figures in DATA/answers. The recipe and the
stores go to WORK. `--reuse` takes the stores that are there, to reword the page without a run.
"""

import argparse
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd
from dask.system import CPU_COUNT

import paddyflux
from paddyflux.core.names import key
from paddyflux.engine.clusters import connected
from paddyflux.preparation.countries import places
from paddyflux.preparation.countries.folder import FAOSTAT, DataFolder
from paddyflux.results.schema import settings_of
from paddyflux.uncertainty.level_draws import LevelOnLattice, boxes_of

HERE = Path(__file__).parent
YEAR, DRAWS, LARGEST = 2010, 1000, 20
RUNS = {
    "empirical": {"model": "empirical"},
    "ipcc2019": {"model": "ipcc2019"},
    "ipcc2019_general": {"model": "ipcc2019", "calibration": "general"},
    "ch4mod": {"model": "ch4mod"},
}
LARGE_HA = 1e6
KT_PER_TG = 1000
CHINA_AS_A_SUM = 351


def run_world(data: Path, work: Path, reuse: bool) -> None:
    inputs = work / "inputs.zarr"
    if not (reuse and inputs.exists()):
        recipe, *_ = paddyflux.init(work, overwrite=True, country="world", years=YEAR, data=data)
        paddyflux.prepare(recipe, inputs, data=data, overwrite=True)
    wanted = [name for name in RUNS if not (reuse and (work / f"{name}.zarr").exists())]
    if not wanted:
        return
    with connected(workers=CPU_COUNT) as client:
        options = {"draws": DRAWS, "scheduler": client, "overwrite": True, "progress": True}
        for name in wanted:
            paddyflux.run(inputs, work / f"{name}.zarr", **RUNS[name], **options)


def country_codes(folder: DataFolder, countries: pd.DataFrame) -> dict[str, str]:
    """By the `key` of Natural Earth's names and of FAOSTAT's, which the UNFCCC mostly shares."""
    table = folder.table(FAOSTAT, ("Area Code (M49)",)).drop_duplicates("Area")
    codes = table["Area Code (M49)"].map(dict(zip(countries["m49"], countries.index, strict=True)))
    by_faostat = pd.Series(codes.to_numpy(), table["Area"].map(key)).dropna().to_dict()
    return by_faostat | places.codes_by_name(countries)


def faostat_tg(answers: Path, codes: dict[str, str]) -> pd.Series:
    """By ISO code, or by FAO's own where its name is not known."""
    table = pd.read_csv(answers / "faostat_methane_ceds.csv", index_col="FAOST_CODE")
    kt = table.loc[table["Year"] == YEAR, "X3D_Rice.Cultivation"].drop(CHINA_AS_A_SUM).dropna()
    names = pd.read_csv(answers / "faostat_rice_co2eq_2017.csv", index_col="Area Code")["Area"]
    return kt.rename(lambda fao: codes.get(key(names.get(fao, "")), fao)) / KT_PER_TG


def reported_tg(answers: Path, codes: dict[str, str]) -> pd.DataFrame:
    """By ISO code: the year nearest to ours, and its figure. Of two, the newer report counts."""
    newer = pd.read_csv(answers / "unfccc_crt_rice_ch4.csv")[["iso", "year", "ch4_kt"]]
    older = pd.read_csv(answers / "unfccc_rice_ch4_non_annex1.csv")
    older = older.melt("Party", list(filter(str.isdigit, older)), "year", "ch4_kt")
    older = older.assign(iso=older["Party"].map(key).map(codes), year=older["year"].astype(int))
    both = pd.concat([newer, older[newer.columns]], ignore_index=True)
    both = both.assign(tg=pd.to_numeric(both["ch4_kt"], errors="coerce") / KT_PER_TG).dropna()
    both = both.sort_values("year", key=lambda years: abs(years - YEAR), kind="stable")
    return both.groupby("iso")[["year", "tg"]].first()


def with_interval(figures: dict, digits: int = 2) -> str:
    low, high = figures["joint"]["ci95_tg"]
    return f"{figures['emission_tg']:.{digits}f} ({low:.{digits}f}–{high:.{digits}f})"


def percent_of_area(work: Path, classes: list[str]) -> int:
    area = paddyflux.open_store(work / "ipcc2019.zarr")["regime_area"].compute()
    return round(float(100 * area.sel(ipcc_class=classes).sum() / area.sum()))


def scores(by_code: dict[str, dict]) -> dict[str, dict]:
    """Each method against the countries' own reports, where it and the report are above 0."""
    reporting = [country for country in by_code.values() if country["reported"]]
    methods = {
        **{run: [country[run] for country in reporting] for run in RUNS},
        "ch4mod_raw": [{"emission_tg": each["ch4mod"]["raw_emission_tg"]} for each in reporting],
        "faostat": [{"emission_tg": country["faostat"]} for country in reporting],
    }
    by_method = {}
    for method, figures in methods.items():
        table = pd.DataFrame(
            {
                "ours": [each["emission_tg"] for each in figures],
                "theirs": [country["reported"] for country in reporting],
                "is_large": [each["empirical"]["area_ha"] > LARGE_HA for each in reporting],
            }
        )
        limits = [each["joint"]["ci95_tg"] if "joint" in each else [np.nan] * 2 for each in figures]
        table[["low", "high"]] = limits
        table = table[table["ours"] > 0]
        off, width = np.log(table["ours"] / table["theirs"]).abs(), table["high"] / table["low"]
        by_method[method] = {
            "countries": len(table),
            "large": table["is_large"].sum(),
            "off": off.median(),
            "off_large": off[table["is_large"]].median(),
            "sum": table["ours"].sum() / table["theirs"].sum(),
            "inside": table["theirs"].between(table["low"], table["high"]).mean(),
            "width": width.median(),
            "width_large": width[table["is_large"]].median(),
        }
    return by_method


def by_range(work: Path, countries: list[str]) -> pd.DataFrame:
    """Tg by `empirical`, if the level's correlation had only one of its ranges."""
    result = paddyflux.open_store(work / "empirical.zarr")
    level = settings_of(result).calibration.level
    boxes = boxes_of(result["lat"].values, result["lon"].values)
    per_level = result["emission"].sum(["year", "season"]).values / 1e9
    per_level = per_level / LevelOnLattice(level, ()).moments(boxes)[0]
    country = result["region"].values[result["cell_region"].values]
    rows = {}
    for scatter in level.scatters:
        alone = LevelOnLattice(level.model_copy(update={"scatters": (scatter,)}), ())
        tg = pd.Series(per_level * alone.moments(boxes)[0]).groupby(country).sum()
        rows[scatter.range_km] = {"weight": scatter.weight, **tg[countries], "World": tg.sum()}
    return pd.DataFrame.from_dict(rows, orient="index")


def write_page(data: Path, work: Path) -> None:
    folder, answers = DataFolder(data), data / "answers"
    countries = places.read_countries(folder)
    codes = country_codes(folder, countries)
    world = {name: paddyflux.summary(work / f"{name}.zarr") for name in RUNS}
    faostat, reported = faostat_tg(answers, codes), reported_tg(answers, codes)
    grpi = pd.read_csv(answers / "grpi_gcp_rice_ch4_by_country.csv", index_col="iso3")
    by_code = {}
    for name in world["ipcc2019"]["regions"]:
        code = codes[key(name)]
        by_code[code] = {run: world[run]["regions"][name] for run in RUNS} | {
            "name": name,
            "faostat": faostat.get(code),
            "grpi": grpi["grpi_2022_tg"].get(code),
            "reported": reported["tg"].get(code),
            "reported_year": reported["year"].get(code),
        }
    ranked = sorted(by_code.values(), key=lambda country: -country["empirical"]["emission_tg"])
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["tg"] = lambda value: "" if value is None else f"{value:.2f}"
    environment.filters["interval"] = with_interval
    environment.filters["flux"] = lambda part: round(1e9 * part["emission_tg"] / part["area_ha"])
    page = environment.get_template("page.md.jinja").render(
        by_code,
        world=world,
        largest=ranked[:LARGEST],
        faostat=faostat.sum(),
        scores=scores(by_code),
        ranges=by_range(work, [country["name"] for country in ranked[:5]]),
        year=YEAR,
        low_share=percent_of_area(work, ["drought_prone", "deep_water", "upland"]),
    )
    HERE.with_suffix(".md").write_text(page, encoding="utf-8")
    figure = paddyflux.figures.emission_map(work / "empirical.zarr")
    figure.savefig(HERE.parent / "images" / "world.png", dpi=170)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--reuse", action="store_true")
    arguments = parser.parse_args()
    run_world(arguments.data, arguments.work, arguments.reuse)
    write_page(arguments.data, arguments.work)
