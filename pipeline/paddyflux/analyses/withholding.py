"""The inventory under seven scenarios of data availability (Zhang et al. 2017, Table 3)."""

from collections.abc import Sequence
from os import PathLike
from typing import Unpack

import numpy as np
import xarray as xr

from paddyflux.analyses.several_runs import runner, with_units
from paddyflux.engine.given_inputs import read_inputs
from paddyflux.engine.model_error import Validation, scenario_errors, sign_of_rice_abroad
from paddyflux.engine.options import StudyOptions, showing
from paddyflux.engine.withheld import withheld_store
from paddyflux.errors import unknown, warn
from paddyflux.models.availability import SCENARIOS
from paddyflux.models.registry import create_model
from paddyflux.results.schema import national_figures, year_position
from paddyflux.storage.location import PathOrUrl


@showing(StudyOptions)
def availability(
    inputs: xr.Dataset | PathOrUrl,
    scenarios: Sequence[str] | None = None,
    *,
    model_error: Validation | Sequence[Validation] = (),
    draws: int = 1000,
    year: int | None = None,
    **options: Unpack[StudyOptions],
) -> xr.Dataset:
    """The total and its errors with poorer models, and with some inputs withheld.

    Parameters
    ----------
    inputs : xarray.Dataset, path or URL
        As for `run`. A calibration that the recipe names is not applied.
    scenarios : sequence of str, optional
        Of "R1-S0", "R2-S0", "R2-S1" and "M-S0" to "M-S3". By default all.
    model_error : xarray.Dataset or path, or a sequence of them
        What `validate` returned or wrote. A scenario that none of them has measured has the
        paper's rb and rv, which are from China.
    draws : int
        Monte Carlo draws for each scenario.
    year : int, optional
        By default the latest.
    **options
        Other options of `run`.

    Returns
    -------
    xarray.Dataset
        By `scenario`: the total, its model and data error and its 95 % interval, in Tg CH₄.

    Examples
    --------
    >>> inputs = paddyflux.prepare(paddyflux.init("example")[0])
    >>> paddyflux.availability(inputs, ["R1-S0"], draws=128)["model"].item()
    'neue1990'
    """
    store = read_inputs(inputs)
    chosen = list(dict.fromkeys(scenarios or SCENARIOS))
    for name in chosen:
        if name not in SCENARIOS:
            raise unknown("scenario", name, SCENARIOS)
    errors = {name: {"bias": s.bias, "residual": s.residual} for name, s in SCENARIOS.items()}
    measured: dict[str, dict[str, float]] = {}
    if isinstance(model_error, str | PathLike | xr.Dataset):
        model_error = [model_error]
    for validation in model_error:
        measured |= scenario_errors(validation)
    errors |= measured
    if set(chosen) - set(measured) and (finding := sign_of_rice_abroad(store)):
        warn(
            f"The paper's rb and rv were measured in China, {finding}. Run `paddyflux validate` "
            "on measured seasons, and pass its file as `model_error=`."
        )
    if store.sizes["year"] > 1 or year is not None:
        store = store.isel(year=[year_position(store, year)])
    rows = []
    with runner(options) as run:
        for name in chosen:
            model = SCENARIOS[name].model
            poorer = withheld_store(store, SCENARIOS[name].withheld, SCENARIOS[name].regime)
            varies = any(
                f"{each}_group" in poorer for each in ("area", *create_model(model).inputs)
            )
            count = draws if varies else 1
            result = run(poorer, model=model, draws=count, calibration="none", **errors[name])
            rows.append(_figures(result).assign({"model": model, **errors[name]}))
    table = with_units(xr.concat(rows, "scenario"))
    return table.assign_coords(scenario=chosen).assign_attrs(draws=draws)


def _figures(result: xr.Dataset) -> xr.Dataset:
    whole = national_figures(result, 0).isel(season_scope=0, drop=True)
    model, data = (
        (whole["variance_bias"] + whole["variance_residual"]) ** 0.5,
        whole["variance_data"] ** 0.5,
    )
    return xr.Dataset(
        {
            "emission_tg": whole["total_emission"],
            "sigma_model_tg": model,
            "sigma_data_tg": data,
            "data_to_model": data / model if model else np.nan,
            "sigma_tg": whole["total_sigma"],
            "low_tg": whole["total_low"],
            "high_tg": whole["total_high"],
        }
    )
