"""What the commands have in common: the application, shared options and printing."""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar

import typer

from paddyflux.outputs.printable import printable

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

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace an existing output, once the new one is whole.")
]
Seed = Annotated[int, typer.Option(help="Seed of the random draws.")]


def command(name: str, panel: Panel, example: str) -> Callable[[Function], Function]:
    """Register a command. `example` is what follows `paddyflux NAME` in its help."""
    epilog = f"Example: `paddyflux {name} {example}`"
    return app.command(name, rich_help_panel=panel, epilog=epilog)


def print_json(content: Mapping[str, Any]) -> None:
    """Print strict JSON: a figure that is undefined becomes null."""
    print(json.dumps(_plain(content), indent=2, allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1
) -> None:
    """Print a table whose first `labels` columns are text. No cell is read as markup or obeyed."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD)
    for position, name in enumerate(header):
        table.add_column(
            Text(printable(name)), justify="left" if position < labels else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    # A table's own title would wrap at the table's width.
    console.print(Text(printable(title), "bold"), table)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
