"""`compare`: a baseline and its scenarios, run on the same draws."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from paddyflux.core.rows import labels
from paddyflux.core.settings import load_toml, validate
from paddyflux.engine.inventory import run
from paddyflux.engine.job import Scenario, with_water
from paddyflux.engine.options import OptionsButModel, showing
from paddyflux.engine.scenario_binding import Binder
from paddyflux.engine.scenario_cuts import warn_of_unlikely_cut
from paddyflux.engine.scenario_file import ScenarioFile
from paddyflux.engine.scenarios import Mitigation
from paddyflux.engine.simulation import Simulator
from paddyflux.errors import InputError, warn
from paddyflux.models.base import Model
from paddyflux.models.registry import ModelChoice
from paddyflux.results.gwp import DEFAULT, gwp_of
from paddyflux.results.schema import settings_of
from paddyflux.storage.location import PathOrUrl


@showing(OptionsButModel)
def compare(
    inputs: xr.Dataset | PathOrUrl,
    scenarios: Mapping[str, Any] | PathOrUrl,
    output: PathOrUrl | None = None,
    *,
    gwp: str | float | None = None,
    model: ModelChoice | None = None,
    **options: Unpack[OptionsButModel],
) -> xr.Dataset:
    """Run the inventory and each scenario on the same draws. `scenario_changes` reads the result.

    Parameters
    ----------
    inputs : xarray.Dataset, path or URL
        The baseline, as for `run`.
    scenarios : path or mapping
        A scenario file, or its content.
    output : path or URL, optional
        Where to store the result. Without it, the result is returned in memory and not kept.
    gwp : str or float, optional
        Methane's global warming potential: a name such as "AR6", or kg CO₂-eq per kg. It wins over
        the file's, and the result keeps it.
    model : str or function, optional
        As for `run`.
    **options
        The other options of `run`. A calibration applies to the scenarios too.

    Returns
    -------
    xarray.Dataset
        The result of `run`, with `scenario_emission` (kg CH₄), `scenario_area` (ha) and each
        draw's totals along `scenario`.

    Examples
    --------
    >>> inputs = paddyflux.prepare(paddyflux.init("example")[0])
    >>> halved = {"scenario": {"name": "half", "change": {"input": "area", "scale": 0.5}}}
    >>> result = paddyflux.compare(inputs, halved, model="ipcc2019", draws=256)
    >>> round(float(result["scenario_emission"].sum() / result["emission"].sum()), 3)
    0.5
    """
    source = "The scenarios" if isinstance(scenarios, Mapping) else str(scenarios)
    content = scenarios if isinstance(scenarios, Mapping) else load_toml(source)
    file = validate(content, ScenarioFile, source)
    try:
        chosen = gwp_of(DEFAULT if file.gwp is None else file.gwp)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    chosen = chosen if gwp is None else gwp_of(gwp)
    bindings: list[tuple[Binder, Mitigation]] = []

    def bound(store: xr.Dataset, adapter: Model) -> list[Scenario]:
        for entry in file.scenario:
            if doubt := adapter.doubt_of_changing({change.input for change in entry.change}):
                warn(f"Scenario {entry.name!r}: {doubt}")
        binder = Binder(store, adapter, file.water_regimes, source)
        bindings[:] = [(binder, binder.scenario(entry, chosen)) for entry in file.scenario]
        return [scenario for _, scenario in bindings]

    result = run(inputs, output, model=model, **options, _scenarios=bound)
    settings = settings_of(result)
    _warn_of_no_change(result, settings.model)
    for binder, scenario in bindings:
        store = with_water(binder.store, settings)
        simulator = Simulator(binder.model, settings.calibration)
        warn_of_unlikely_cut(scenario, store, binder.rewatered(scenario), simulator)
    return result


def _warn_of_no_change(result: xr.Dataset, model: str) -> None:
    baseline = result["draw_emission"].compute(scheduler="threads").values
    for position, name in enumerate(labels(result, "scenario")):
        changed = result["scenario_draw_emission"][position].compute(scheduler="threads").values
        if np.allclose(changed, baseline, rtol=1e-7, atol=0):
            warn(
                f"Scenario {name!r} leaves the methane as it is: it selects no rice, the baseline "
                f"is like that already, or {model} cannot tell the two apart."
            )
