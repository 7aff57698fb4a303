"""`paddyflux priorities`."""

from paddyflux.cli.records import Year, print_records, records
from paddyflux.cli.run_options import Result
from paddyflux.cli.shared import Json, command, print_json

_MOST_REGIONS = 15
_BETTER = {
    "input": ("if this input", ""),
    "known": ("were known", ""),
    "sigma_tg": ("σ, Tg", ".4g"),
    "ci95_tg": ("95 % interval", ".4g"),
}


@command("priorities", "Uncertainty studies", "result.zarr")
def priorities_command(result: Result, year: Year = None, json: Json = False) -> None:
    """Which data to collect next: the variance owed to each input and region."""
    from paddyflux.analyses.priorities import priorities

    found = priorities(result, year=year)
    shares = {
        dim: found[f"{dim}_share"].to_series().sort_values(ascending=False).to_dict()
        for dim in ("source", "region")
    }
    better = records(found[["sigma_tg", "low_tg", "high_tg"]], "input", "known")
    if json:
        by_dim = {f"{dim}_shares": own for dim, own in shares.items()}
        print_json({**found.attrs, **by_dim, "if_known": better})
        return
    for dim, own in shares.items():
        rows = [{dim: name, "share": share} for name, share in own.items()][:_MOST_REGIONS]
        cut = f": the largest {_MOST_REGIONS}" if len(own) > _MOST_REGIONS else ""
        print_records(f"Variance by {dim}{cut}", rows, {dim: (dim, ""), "share": ("share", ".1%")})
    now = {**found.attrs, "input": "(as it is)", "known": ""}
    print_records("With better data", [now, *better], _BETTER)
    print("Known per region or cell, an input is as uncertain as now, but places do not share it.")
