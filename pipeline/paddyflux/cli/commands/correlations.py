"""`paddyflux correlations`."""

from pathlib import Path
from typing import Annotated

import typer

from paddyflux.cli.shared import Json, Overwrite, Seed, command, print_json, print_table
from paddyflux.cli.side_files import TABLES, require_outputs, write_csv

_FIGURES = {
    "correlation": "Paired draws",
    "standard_error": "±",
    "from_sensitivity": "From sensitivities",
    "published": "Published",
}


@command("correlations", "Uncertainty studies", "-o c.csv")
def correlations_command(
    pairs: Annotated[int, typer.Option("--pairs", "--draws", help="Pairs of fields.")] = 20_000,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="Write a .csv table for `run --correlation`: the valid one nearest to the draws.",
        ),
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """How fields that share some inputs correlate, beside Table 1 of Zhang et al. (2014)."""
    require_outputs(overwrite, {"--output": (output, TABLES)})
    from paddyflux.analyses.paired_draws import correlations

    result = correlations(pairs, seed)
    shared = result["shared"].to_pandas()
    if output:
        write_csv(shared.astype(int).assign(correlation=result["valid"].values), output, overwrite)
    figures = result[[*_FIGURES, "valid"]].to_dataframe().to_dict("index")
    table = [{"shared": list(row.index[row])} | figures[at] for at, row in shared.iterrows()]
    table.sort(key=lambda entry: len(entry["shared"]))
    if json:
        print_json(result.attrs | {"table": table})
        return
    print_table(
        f"Correlation of two fields, {pairs:,} pairs",
        ["Shared inputs", *_FIGURES.values()],
        ([", ".join(row["shared"]), *(f"{row[name]:.3f}" for name in _FIGURES)] for row in table),
    )
    paired, by_formula = (
        float(abs(result[name] - result["published"]).mean())
        for name in ("correlation", "from_sensitivity")
    )
    print(
        f"Mean distance from the published table: {paired:.3f} by paired draws, {by_formula:.3f} "
        f"from sensitivities.\nA pair's common weather alone gives {result.weather_alone:.3f}."
    )
