"""Fit the model `empirical` and the general calibrations to the public measurements.

    python examples/validation/general.py DATA

DATA holds field/ and world/. The fits replace those that come with the package, and the tables of
docs/empirical.md are printed. It takes about five minutes, most of it to leave out each site.
"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import tables
import xarray as xr
from drainage import stages_of_levels
from public_seasons import CREDIT, public_seasons

import paddyflux
from paddyflux.analyses.calibration_level import described
from paddyflux.analyses.calibration_residuals import fit_response
from paddyflux.analyses.calibration_sites import renumbered, site_ids
from paddyflux.analyses.level_fit import (
    StudySeasons,
    fit_level,
    predicted,
    resampled_responses,
    within_study_responses,
)
from paddyflux.analyses.measured_seasons import measured_seasons
from paddyflux.analyses.scores import efficiency
from paddyflux.core.water import MEMBERS
from paddyflux.models import empirical
from paddyflux.models.empirical import FITTED, RESPONSES, Fit, responses_of
from paddyflux.uncertainty.calibration import Z95, Calibration, HeldOut
from paddyflux.uncertainty.calibration_file import GENERAL_FOLDER, write_calibration
from paddyflux.uncertainty.level import Level, Posterior

# Settings that choose among a method's own defaults. A user's own factors are not among them.
_IPCC_CHOICES = ("ipcc_region", "regions", "seasons", "days", "preseason_class")
FREE_SETTINGS = {
    "ch4mod": ("patterns", "dated_redox"),
    "ipcc2006": _IPCC_CHOICES,
    "ipcc2019": _IPCC_CHOICES,
}
NOTES = {
    "empirical": (),
    "ch4mod": (
        "The level was fitted with water as IPCC classes. CH4MOD's numbered patterns cut more than "
        "those, so rice that has them comes out too low.",
    ),
    **dict.fromkeys(
        ["ipcc2006", "ipcc2019"],
        ("The level takes the place of the IPCC's baseline factor, the world's or a region's.",),
    ),
}
# The most that a case may have. Seven seasons have more nitrogen than this holds.
_MOST_STRAW_KG_HA = 60_000
_TOWER_WITHOUT_LEVELS = "IT-Cas"
_ANYWHERE = np.full(1, np.nan)


@dataclass(frozen=True)
class Public:
    """The seasons, and for a model other than `empirical` its estimates of them."""

    cases: pd.DataFrame
    estimated: np.ndarray | None = None

    def take(self, which: np.ndarray) -> "Public":
        return Public(self.cases[which], None if self.estimated is None else self.estimated[which])

    @property
    def terms(self) -> np.ndarray:
        """(seasons, RESPONSES): the x of each response."""
        terms = empirical.class_terms(self.cases["water_pattern"])
        terms[:, RESPONSES.index("organic_matter")] = empirical.organic_term(
            self.cases["organic_n"]
        )
        terms[:, RESPONSES.index("season_days")] = empirical.length_term(self.cases["season_days"])
        return terms

    def seasons(self, fit: Fit | None = None) -> StudySeasons:
        slopes, estimated = np.zeros((len(self.cases), 0)), self.estimated
        if fit is not None:
            slopes = self.terms
            estimated = np.exp(slopes @ [*responses_of(fit).values.values()])
        columns = {name: self.cases[name].to_numpy() for name in ("study", "site", "lat", "lon")}
        return StudySeasons(self.cases["measured"].to_numpy(), estimated, **columns, slopes=slopes)


def read_public(data: Path, with_flagged: bool = False) -> Public:
    cases = public_seasons(data, with_flagged)
    places = cases["lat"].to_numpy(), cases["lon"].to_numpy()
    return Public(cases.assign(site=site_ids([""] * len(cases), *places)))


def fit_responses(public: Public, repeats: int = 0) -> Fit:
    """Without `repeats`, as for a site that is left out, the covariance is a placeholder."""
    known = public.take(public.cases["gives_contrast"].to_numpy())
    cases, terms = known.cases, known.terms[:, : len(FITTED)]
    study = renumbered((cases["study"] + cases["site"].astype(str).radd(" at ")).to_numpy())
    offset = np.log(cases["season_days"].to_numpy()) * empirical.LENGTH_POWER
    contrasts = np.maximum(cases["measured"].to_numpy(), 0), terms, offset, study
    values = dict(zip(FITTED, within_study_responses(*contrasts).round(4), strict=True))
    covariance = np.eye(len(FITTED))
    if repeats:
        sites = renumbered(cases["site"].to_numpy())
        covariance = np.cov(resampled_responses(*contrasts, sites, repeats).T).round(6)
    drained = cases["water_pattern"][cases["water_pattern"].isin(MEMBERS["irrigated"])]
    irrigated = np.log(np.exp(drained.map(values).fillna(0)).mean()).round(4)
    return Fit(
        credit=CREDIT,
        values=values | {"irrigated": irrigated},
        covariance=covariance.tolist(),
        studies=dict(
            zip(FITTED, (pd.DataFrame(terms).groupby(study).nunique() > 1).sum(), strict=True)
        ),
    )


def fitted(public: Public, repeats: int = 0) -> tuple[Fit | None, Level]:
    if public.estimated is not None:
        return None, fit_level(public.seasons())
    fit = fit_responses(public, repeats)
    level = fit_level(public.seasons(fit), RESPONSES)
    return fit, level.model_copy(update={"responses": responses_of(fit)})


Predict = Callable[[Public, Public], pd.DataFrame]


def by_level(seen: Public, unseen: Public) -> pd.DataFrame:
    """Everything is fitted anew: the responses, the scatter, the ranges and the mean's ratio."""
    fit, level = fitted(seen)
    seasons = unseen.seasons(fit)
    expected, limits = predicted(level, seasons)
    unit = seasons.study_at_site
    mean, variance = Posterior(level).moments(seasons.lat, seasons.lon)
    variance += level.deviation("site") ** 2 + level.deviation("study") ** 2
    variance += level.season**2 / np.bincount(unit)[unit]
    off = np.abs(np.log(seasons.levels(1e-9)[unit]) - mean) / np.sqrt(variance)
    # A study counts once, by its first season.
    is_first = ~pd.Series(unit).duplicated().to_numpy()
    columns = {"expected": expected, "low": limits[:, 0], "high": limits[:, 1]}
    columns["study_inside"] = np.where(is_first, off <= Z95, np.nan)
    return pd.DataFrame(columns, unseen.cases.index)


def by_plain_mean(seen: Public, unseen: Public) -> pd.DataFrame:
    return pd.DataFrame({"expected": seen.cases["measured"].mean()}, unseen.cases.index)


def as_it_is(seen: Public, unseen: Public) -> pd.DataFrame:
    return pd.DataFrame({"expected": unseen.estimated}, unseen.cases.index)


def by_one_factor(seen: Public, unseen: Public) -> pd.DataFrame:
    return as_it_is(seen, unseen) * seen.cases["measured"].sum() / seen.estimated.sum()


def scores(public: Public, predict: Predict, left_out: str) -> dict[str, float]:
    """Of predictions that saw nothing of the same "site" or "country"."""
    groups = public.cases[left_out].to_numpy()
    parts = [predict(public.take(groups != g), public.take(groups == g)) for g in np.unique(groups)]
    table, measured = pd.concat(parts).loc[public.cases.index], public.cases["measured"]
    figures = {
        "bias": table["expected"].sum() / measured.sum() - 1,
        "nse": efficiency(table["expected"].to_numpy(), measured.to_numpy()),
    }
    if "low" in table:
        figures["seasons inside"] = measured.between(table["low"], table["high"]).mean()
        figures["studies inside"] = table["study_inside"].mean()
        figures["high / low"] = (table["high"] / table["low"]).median()
    return figures


def world_inputs(data: Path, folder: Path) -> xr.Dataset:
    """A level holds for inputs made as the cases' were, so they take a first recipe's."""
    recipe = paddyflux.init(folder, country="world", years=2010, data=data / "world")[0]
    return paddyflux.prepare(recipe, data=data / "world")


def with_estimates(public: Public, model: str, inputs: xr.Dataset) -> Public:
    """The IPCC's baseline is the world's, and organic matter of unknown kind is old straw.

    As fresh straw, it makes these models overreact so much that the level, in making up for it,
    leaves fields without amendments a quarter to a third too low.
    """
    columns = ["lat", "lon", "water_pattern", "season_days", "yield", "measured"]
    manure_n = public.cases["manure_n"]
    straw = (public.cases["organic_n"] - manure_n) / empirical.STRAW_NITROGEN
    cases = public.cases[columns].assign(
        case=public.cases.index.astype(str),
        straw=straw.clip(0, _MOST_STRAW_KG_HA),
        straw_days=365 - public.cases["season_days"],
        straw_returned=0,
        organic_matter=manure_n / empirical.MANURE_NITROGEN,
    )
    if model.startswith("ipcc"):
        # After a short fallow, these methods would take all straw as fresh.
        cases["fallow_days"] = cases["straw_days"]
    mapping = {"settings": {"ipcc2019": {"local": []}}}
    seasons = measured_seasons(cases, model=model, inputs=inputs, mapping=mapping)
    return Public(public.cases.loc[list(map(int, seasons.names))], seasons.estimated)


def general(model: str, public: Public, level: Level, held_out: HeldOut) -> Calibration:
    posterior, response = Posterior(level), None
    factor = 1.0
    if public.estimated is not None:
        seasons = public.seasons()
        factor = posterior.mean_level(_ANYWHERE, _ANYWHERE).item()
        calibrated = seasons.estimated * posterior.mean_level(seasons.lat, seasons.lon)
        response = fit_response(seasons.measured, calibrated, seasons.study_at_site, seasons.site)
    return Calibration(
        kind="general",
        model=model,
        free_settings=FREE_SETTINGS.get(model, ()),
        source=CREDIT,
        seasons=len(public.cases),
        sites=public.cases["site"].nunique(),
        response=response,
        held_out=held_out,
        notes=NOTES[model],
        **described(level, factor, posterior.moments(_ANYWHERE, _ANYWHERE)[1].item()),
    )


def describe(fit: Fit, level: Level) -> pd.Series:
    """The fit in a column of text."""
    figures = {"seasons": sum(study.seasons for study in level.studies)}
    for name, variance in zip(FITTED, np.diag(fit.covariance), strict=True):
        ends = fit.values[name] + np.array([0, -Z95, Z95]) * variance**0.5
        value, low, high = ends if name == "organic_matter" else np.exp(ends)
        figures[name] = f"{value:.2f} ({low:.2f}–{high:.2f}), {fit.studies[name]} studies"
    figures |= {term: f"{level.deviation(term):.2f}" for term in ("field", "site", "study")}
    figures |= {
        "irrigated": f"{np.exp(fit.values['irrigated']):.2f}",
        "season": f"{level.season:.2f}",
        "ranges": ", ".join(f"{each.range_km:g}: {each.weight:.2f}" for each in level.scatters),
        "mean ratio": f"{level.mean_ratio:.2f} ± {level.mean_ratio_sigma:.0%}",
        "world's level": f"{Posterior(level).mean_level(_ANYWHERE, _ANYWHERE).item():.0f}",
    }
    return pd.Series(figures)


def unseen_sites(data: Path) -> pd.DataFrame:
    """The towers and Mississippi, from which nothing was fitted, under their own water levels.

    One tower has no record of those, and is taken as flooded.
    """
    cases = tables.towers(data).drop(columns="weather").assign(water_stages="")
    for row, case in cases.iterrows():
        (path,) = (data / "field" / "towers").glob(f"FLX_{case['site']}_*.csv")
        if case["site"] != _TOWER_WITHOUT_LEVELS:
            cases.loc[row, ["water_pattern", "water_stages"]] = "", stages_of_levels(path, case)
    cases = pd.concat([cases, tables.mississippi(data)], ignore_index=True)
    result = paddyflux.site(cases.drop(columns="temperature"), model="empirical")
    low, high = result["ci95_kg_ha"].values.T
    cases = cases.assign(estimate=result["ch4_kg_ha"], inside=cases["measured"].between(low, high))
    figures = {"year": "size", "measured": "mean", "estimate": "mean", "inside": "sum"}
    return cases.groupby("site").agg(figures).rename(columns={"year": "seasons"})


def main(data: Path) -> None:
    warnings.simplefilter("ignore", paddyflux.PaddyfluxWarning)
    public = read_public(data)
    fit, level = fitted(public, repeats=1000)
    flagged = describe(*fitted(read_public(data, with_flagged=True), repeats=1000))
    print(pd.DataFrame({"as shipped": describe(fit, level), "with flagged": flagged}).to_string())
    empirical.FIT_FILE.write_text(fit.model_dump_json(indent=2) + "\n", encoding="utf-8")

    with tempfile.TemporaryDirectory() as scratch:
        inputs = world_inputs(data, Path(scratch))
        sets = {model: with_estimates(public, model, inputs) for model in FREE_SETTINGS}
    methods = {"plain mean": (public, by_plain_mean), "empirical": (public, by_level)}
    for model, estimated in sets.items():
        methods[f"{model}, raw"] = estimated, as_it_is
        methods[f"{model}, one factor"] = estimated, by_one_factor
        methods[model] = estimated, by_level
    held_out_scores = {}
    for left_out in ("site", "country"):
        rows = {name: scores(*method, left_out) for name, method in methods.items()}
        held_out_scores[left_out] = table = pd.DataFrame.from_dict(rows, orient="index")
        print(f"\nLeaving out each {left_out}\n{table.round(3).to_string()}")

    by_site = held_out_scores["site"]
    for model, seasons in {"empirical": public, **sets}.items():
        own, raw = by_site.loc[model], by_site.loc[f"{model}, raw" if model in sets else model]
        held_out = HeldOut(
            bias=own["bias"],
            nse=own["nse"],
            coverage95=own["seasons inside"],
            nse_of_mean=by_site.at["plain mean", "nse"],
            raw_bias=raw["bias"],
            raw_nse=raw["nse"],
        )
        calibration = general(
            model, seasons, fitted(seasons)[1] if model in sets else level, held_out
        )
        write_calibration(calibration, GENERAL_FOLDER / f"{model}.json", overwrite=True)
        print(f"{model}: {calibration.factor:.2f} far from all sites; {calibration.response}")
    print(f"\n{unseen_sites(data).round()}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
