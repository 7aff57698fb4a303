"""`paddyflux coarsen`."""

from typing import Annotated

import typer

from paddyflux.cli.run_options import Store
from paddyflux.cli.shared import Json, Overwrite, command, print_json


@command("coarsen", "Uncertainty studies", "china.zarr --by county -o counties.zarr")
def coarsen_command(
    store: Store,
    by: Annotated[str, typer.Option(help="`region`, or a division that the recipe names.")],
    output: Annotated[str, typer.Option("--output", "-o", help="The new input store.")],
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Make an input store whose cells are counties, provinces or other divisions."""
    from paddyflux.analyses.divisions import coarsen

    coarse = coarsen(store, by, output, overwrite=overwrite)
    cells, area = coarse.sizes["cell"], float(coarse["area"].isel(year=-1).sum())
    if json:
        print_json({"cells": cells, "area_ha": area})
    else:
        print(f"{output}: {cells:,} cells, {area:,.0f} ha")
