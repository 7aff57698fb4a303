"""`paddyflux report`."""

from typing import Annotated

import typer

from paddyflux.cli.run_options import Result
from paddyflux.cli.shared import Json, Overwrite, command, print_json


@command("report", "Outputs", "result.zarr -o report.html")
def report_command(
    result: Result,
    output: Annotated[str, typer.Option("--output", "-o", help="The .html file to write.")],
    year: Annotated[
        int | None, typer.Option(help="The year to report on. Default: the latest.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a result as one self-contained HTML page."""
    from paddyflux.outputs.report import report

    report(result, output, year=year, overwrite=overwrite)
    if json:
        print_json({"output": output})
    else:
        print(f"Wrote {output}")
