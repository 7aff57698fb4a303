"""What the commands have in common: the application, and the options of several commands."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

import typer

Function = TypeVar("Function", bound=Callable[..., None])
Panel = Literal["Inventory", "Outputs", "Fields", "Uncertainty studies"]

app = typer.Typer(
    help="A country's methane emission from rice paddies, with an uncertainty that holds up.",
    epilog="Example: paddyflux demo -o demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)

MODEL_NAMES = "empirical, ch4mod, neue1990, kern1997, ipcc2006, ipcc2019 or dndc-rice."

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an existing output, once the new one is whole.")
]
Seed = Annotated[int, typer.Option(help="Seed of the random draws.")]
Year = Annotated[int | None, typer.Option(help="The year to look at. Default: the latest.")]


def command(name: str, panel: Panel, example: str) -> Callable[[Function], Function]:
    """Register a command. `example` is what follows `paddyflux NAME` in its help."""
    epilog = f"Example: `paddyflux {name} {example}`"
    return app.command(name, rich_help_panel=panel, epilog=epilog)
