"""The command that builds the folder of global data."""

import shlex
import sys
from typing import Annotated

import typer

from paddyflux.cli.messages import with_flags
from paddyflux.cli.printer import print_json, print_list
from paddyflux.cli.shared import Json, command


@command("fetch", "Inventory", "-o data")
def fetch_command(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="DIR", help="The folder to build or complete.")
    ],
    climate: Annotated[
        str,
        typer.Option(
            metavar="itur|noaa", help="Take the climate from the package itur, or download NOAA's."
        ),
    ] = "itur",
    mirror: Annotated[
        str | None,
        typer.Option(
            metavar="URL", help="Ask only this web folder, for the producers' files by their names."
        ),
    ] = None,
    offline: Annotated[
        bool,
        typer.Option("--offline", help="Convert what is there, and say what else to put where."),
    ] = False,
    retries: Annotated[int, typer.Option(help="Further tries after a broken download.")] = 2,
    skip_checksums: Annotated[
        bool, typer.Option("--skip-checksums", help="Accept files that differ from the known ones.")
    ] = False,
    json: Json = False,
) -> None:
    """Download and convert the global data that `init --country` starts from.

    The producers' addresses are untried. Where one fails, the command says which file to put
    where, and a second call does only what is left.
    """
    from paddyflux.preparation.fetching import record, sources
    from paddyflux.preparation.fetching.downloads import Network
    from paddyflux.preparation.fetching.fetch import fill_folder

    network = Network(mirror, offline, retries, skip_checksums)
    print(f"Note: {sources.UNTRIED}", file=sys.stderr)
    outcome = fill_folder(output, climate, network, progress=not offline)
    if json:
        missing = {name: list(map(with_flags, steps)) for name, steps in outcome.missing.items()}
        print_json({"output": output, "made": outcome.made, "missing": missing, **outcome.record})
    else:
        for name, terms in outcome.record["producers"].items():
            print_list(
                name, [f"Licence: {terms['licence']}", f"Cite: {terms['citation']}", terms["page"]]
            )
        print_list("Made", outcome.made)
    outcome.require_complete()
    if not json:
        print(f"{output} is ready, and {outcome.folder / record.NAME} lists its sources.")
        print(f"Next: paddyflux init bangladesh --country BGD --data {shlex.quote(output)}")
