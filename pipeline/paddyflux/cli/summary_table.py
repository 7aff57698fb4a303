"""Print a result's summary, and its scenarios' changes, for people."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from paddyflux.cli.printer import TEXT, Columns, Format, print_json, print_list, print_table
from paddyflux.outputs.printable import printable

if TYPE_CHECKING:
    import xarray as xr

_MOST_REGIONS = 40


def print_result(result: "xr.Dataset", as_json: bool) -> None:
    from paddyflux.core.notes import Notes
    from paddyflux.results.summary import summary

    figures = summary(result)
    if as_json:
        print_json(figures)
        return
    title = Notes.of(result).region_title
    regions = {title(label): region for label, region in figures["regions"].items()}
    print_summary(figures | {"regions": regions})


def print_summary(summary: Mapping[str, Any]) -> None:
    from paddyflux.core.provenance import year_spans
    from paddyflux.results.schema import KG_PER_TG
    from paddyflux.results.wording import Unit

    whole = Unit.suiting(summary["emission_tg"] * KG_PER_TG, digits=4)
    calibration, is_corrected = summary["calibration"], _is_corrected(summary)

    def mass(tg: float, unit: Unit | None = None) -> str:
        return (unit or whole.showing(tg * KG_PER_TG)).text(tg * KG_PER_TG)

    def span(ends: list[float], unit: Unit = whole) -> str:
        return unit.span(ends[0] * KG_PER_TG, ends[1] * KG_PER_TG)

    def table(kind: str, scopes: Mapping[str, Any], note: str = "", unit: Unit = whole) -> None:
        columns: Columns = {kind: TEXT, "area, ha": ",.0f", "kg/ha": ",.0f"}
        raw = [f"raw, {unit.name}"] if is_corrected else []
        emission = f"{'calibrated' if is_corrected else 'CH₄'}, {unit.name}"
        masses = dict.fromkeys([*raw, emission, "σ", "95 % interval"], str)
        rows = []
        for name, scope in scopes.items():
            if area := scope["area_ha"]:
                kg = scope["emission_tg"] * KG_PER_TG
                shown = unit.showing(kg)
                keys = [*(["raw_emission_tg"] if is_corrected else []), "emission_tg", "sigma_tg"]
                figures = [
                    *(mass(scope[key], shown) for key in keys),
                    span(scope["ci95_tg"], shown),
                ]
                rows.append([name, area, kg / area, *figures])
        print_table(f"By {kind}{note}", {**columns, **masses}, rows)

    year = "" if summary["year"] is None else f" in {summary['year']}"
    regions = sorted(summary["regions"].items(), key=lambda item: -item[1]["emission_tg"])
    if len(regions) > 1:
        cut = f": the largest {_MOST_REGIONS}" if len(regions) > _MOST_REGIONS else ""
        masses = [region["emission_tg"] * KG_PER_TG for _, region in regions[:_MOST_REGIONS]]
        has_crumbs = any(0 < kg < whole.kg / 100 for kg in masses)
        unit = Unit.for_parts(masses[0]) if has_crumbs else whole
        table("region", dict(regions[:_MOST_REGIONS]), year + cut, unit)
    if len(summary["seasons"]) > 1 or "years" not in summary:
        table("season", {**summary["seasons"], "all seasons": summary}, year)
    if "years" in summary:
        table("year", summary["years"])
    error, variance = summary["model_error"], summary["variance_tg2"]
    level = f"model bias (rb = {error['bias']:.3g})"
    if calibration:
        level = "calibration factors" if "nearby" not in calibration else "the model's level"
    draws = summary["draws"]
    sigmas = {
        level: variance["bias"] ** 0.5,
        f"model residuals (rv = {error['residual']:.3g})": variance["residual"] ** 0.5,
        f"input data (correlation: {summary['correlation']})": variance["data"] ** 0.5,
        "  the same by joint Monte Carlo": summary["joint"]["sigma_data_tg"],
        "  if cells were independent, which they are not": summary["independent_sigma_data_tg"],
        f"Monte Carlo error of the total ({draws} draws)": summary["monte_carlo_error_tg"],
    }
    columns: Columns = {"source": TEXT, f"σ, {whole.name}": mass}
    print_table("Uncertainty of the total", columns, sigmas.items())
    if not calibration:
        print(f"Model error: {printable(error['source'])}.")
    _print_evidence(summary)
    if trend := summary.get("trend"):
        intervals = span(trend["ci95_tg_per_year"])
        if (lasting := span(trend["ci95_lasting_tg_per_year"])) != intervals:
            intervals += f"; {lasting} if the model's residuals last throughout"
        incomplete = year_spans(trend["incomplete_years"])
        print(
            f"Trend: {mass(trend['change_tg_per_year'])} {whole.name} a year "
            f"(95 %: {intervals})"
            + (f". It is distorted by the area missing in {incomplete}." if incomplete else "")
        )
    if is_corrected:
        print(f"Before calibration: {mass(summary['raw_emission_tg'])} {whole.name} CH₄")
    elif not calibration:
        print(f"From the draws, with model error, 95 %: {span(summary['joint']['ci95_tg'])}")
    print(
        f"Total{year} by {summary['model']}{', calibrated' if is_corrected else ''}: "
        f"{mass(summary['emission_tg'])} {whole.name} CH₄ (95 %: {span(summary['ci95_tg'])})"
    )


def _is_corrected(summary: Mapping[str, Any]) -> bool:
    return bool(summary["calibration"] and summary["calibration"]["corrects_model"])


def _print_evidence(summary: Mapping[str, Any]) -> None:
    if summary["calibration"]:
        title = "Calibration" if _is_corrected(summary) else "Evidence"
        print_list(title, summary["calibration"]["evidence"])
    print_list("Caveats", summary["caveats"])


def print_changes(summary: Mapping[str, Any]) -> None:
    from paddyflux.results.schema import KG_PER_TG
    from paddyflux.results.wording import Unit

    whole = Unit.suiting(summary["baseline_tg"] * KG_PER_TG, digits=4)
    unit, per_tg = whole.name, KG_PER_TG / whole.kg
    columns: dict[str, Any] = {"name": ("scenario", TEXT)}
    for suffix, heading, form in [
        ("tg", f"CH₄, {unit}", _signed(per_tg, whole.decimals)),
        ("percent", "%", _signed(1, 1)),
        ("co2e_tg", f"CO₂-eq, {unit}", _signed(per_tg, max(whole.decimals - 1, 0))),
    ]:
        columns |= {f"change_{suffix}": (heading, form), f"ci95_{suffix}": ("95 % interval", form)}
    year = "" if summary["year"] is None else f" in {summary['year']}"
    baseline = whole.text(summary["baseline_tg"] * KG_PER_TG)
    interval = whole.span(*(end * KG_PER_TG for end in summary["baseline"]["ci95_tg"]))
    _print_evidence(summary["baseline"])
    if _is_corrected(summary["baseline"]):
        raw = whole.text(summary["baseline"]["raw_emission_tg"] * KG_PER_TG)
        interval += f"; {raw} before calibration"
    print(f"Baseline{year} by {summary['model']}: {baseline} {unit} CH₄ (95 %: {interval})\n")
    print_table("Scenario minus baseline", columns, summary["scenarios"])
    print(f"GWP of CH₄: {summary['gwp']['ch4']:g} ({summary['gwp']['source']}).")
    print(summary["interval"])


def _signed(factor: float, decimals: int) -> Format:
    return lambda figure: f"{figure * factor:+z,.{decimals}f}"
