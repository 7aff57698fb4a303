"""`paddyflux availability`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from paddyflux.cli.records import Year, print_records, records
from paddyflux.cli.run_options import Store, with_run_options
from paddyflux.cli.shared import Json, command, print_json

_COLUMNS = {
    "scenario": ("scenario", ""),
    "model": ("model", ""),
    "bias": ("rb", ".3f"),
    "residual": ("rv", ".3f"),
    "emission_tg": ("CH₄, Tg", ".3f"),
    "sigma_model_tg": ("σ(b+v)", ".3f"),
    "sigma_data_tg": ("σd", ".3f"),
    "data_to_model": ("σd/σ(b+v)", ".2f"),
    "sigma_tg": ("σT", ".3f"),
    "ci95_tg": ("95 % interval", ".2f"),
}
_UNUSED = ("model", "model_settings", "monthly", "bias", "residual", "resume", "overwrite")


@command("availability", "Uncertainty studies", "china.zarr")
@with_run_options(without=_UNUSED)
def availability_command(
    store: Store,
    scenario: Annotated[
        list[str] | None,
        typer.Option(help="R1-S0, R2-S0, R2-S1, or M-S0 to M-S3. Repeatable. Default: all."),
    ] = None,
    model_error: Annotated[
        list[Path] | None,
        typer.Option(help="Output of `validate`, in place of the paper's errors. Repeatable."),
    ] = None,
    year: Year = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Three models with more or less data: the seven scenarios of Zhang et al. (2017)."""
    from paddyflux.analyses.withholding import availability

    figures = availability(store, scenario, model_error=model_error or (), year=year, **options)
    rows = records(figures, "scenario")
    if json:
        print_json({"draws": options["draws"], "scenarios": rows})
        return
    print_records("The inventory by data availability", rows, _COLUMNS)
    print("Unless --model-error gives them, rb and rv are the paper's, from 495 Chinese seasons.")
