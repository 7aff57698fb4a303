"""Print a result's summary for people."""

from collections.abc import Mapping
from typing import Any

from paddyflux.cli.shared import print_table

_MOST_REGIONS = 40


def mass_unit(total_tg: float) -> tuple[str, float]:
    """The unit in which a total reads best, and how many of it make a Tg."""
    return next(
        (unit, per_tg)
        for unit, per_tg in [("Tg", 1), ("Gg", 1e3), ("t", 1e6), ("kg", 1e9)]
        if abs(total_tg) * per_tg >= 1 or unit == "kg"
    )


def print_summary(summary: Mapping[str, Any]) -> None:
    unit, per_tg = mass_unit(summary["emission_tg"])

    def mass(tg: float) -> str:
        return f"{tg * per_tg:,.3f}"

    def span(ends: list[float]) -> str:
        return f"{mass(ends[0])} to {mass(ends[1])}"

    def table(kind: str, scopes: Mapping[str, Any], note: str = "") -> None:
        header = [kind, "area, ha", "kg/ha", f"CH₄, {unit}", "σ", "95 % interval"]
        rows = [
            [
                name,
                f"{own['area_ha']:,.0f}",
                f"{own['emission_tg'] * 1e9 / own['area_ha']:,.0f}",
                mass(own["emission_tg"]),
                mass(own["sigma_tg"]),
                span(own["ci95_tg"]),
            ]
            for name, own in scopes.items()
            if own["area_ha"]
        ]
        print_table(f"By {kind}{note}", header, rows)

    regions = sorted(summary["regions"].items(), key=lambda item: -item[1]["emission_tg"])
    if len(regions) > 1:
        cut = f": the largest {_MOST_REGIONS}" if len(regions) > _MOST_REGIONS else ""
        table("region", dict(regions[:_MOST_REGIONS]), cut)
    table("season", {**summary["seasons"], "all seasons": summary})
    if "years" in summary:
        table("year", summary["years"])
    error, variance = summary["model_error"], summary["variance_tg2"]
    sigmas = {
        f"model bias (rb = {error['bias']:.3g})": variance["bias"] ** 0.5,
        f"model residuals (rv = {error['residual']:.3g})": variance["residual"] ** 0.5,
        f"input data (correlation: {summary['correlation']})": variance["data"] ** 0.5,
        "  the same by joint Monte Carlo": summary["joint"]["sigma_data_tg"],
        "  if cells were independent, which they are not": summary["independent_sigma_data_tg"],
        f"Monte Carlo error of the total ({summary['draws']} draws)": summary[
            "monte_carlo_error_tg"
        ],
    }
    rows = [[name, mass(sigma)] for name, sigma in sigmas.items()]
    print_table("Uncertainty of the total", ["source", f"σ, {unit}"], rows)
    print(f"Model error: {error['source']}.")
    if trend := summary.get("trend"):
        print(
            f"Trend: {mass(trend['change_tg_per_year'])} {unit} a year "
            f"(95 %: {span(trend['ci95_tg_per_year'])})"
        )
    year = "" if summary["year"] is None else f" in {summary['year']}"
    print(
        f"Total{year} by {summary['model']}: {mass(summary['emission_tg'])} {unit} CH₄ "
        f"(95 %: {span(summary['ci95_tg'])})"
    )
