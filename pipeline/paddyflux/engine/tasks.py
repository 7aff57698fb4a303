"""What a worker does with one chunk of cells. It reads and writes the stores itself."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from paddyflux.core import season_shares
from paddyflux.core.input_store import require_valid
from paddyflux.core.rows import ROW_DIMS, Rows
from paddyflux.engine import exact, parts, result_store
from paddyflux.engine.alike_rows import tally_alike
from paddyflux.engine.job import Job
from paddyflux.engine.kept_rows import rows_of
from paddyflux.engine.simulation import PureRows, Simulator
from paddyflux.engine.tally import Tally, merge, strata
from paddyflux.engine.worksheet_sums import worksheet_sums
from paddyflux.errors import InputError
from paddyflux.models.base import Batch, Model
from paddyflux.storage import stores


def check_chunk(job: Job, chunk: int, resuming: bool) -> tuple[bool, dict[str, str]]:
    """Refuse rows that cannot be run.

    Returns whether an earlier attempt finished the chunk, and the model's doubts.
    """
    rows, model = rows_of(job, chunk), job.model()
    doubts = {}
    if len(rows):
        require_valid(rows)
        in_context = model.with_context(rows)
        model.check(in_context)
        doubts = dict(model.doubts(in_context))
        pure = PureRows.of(in_context, model).rows if job.scenarios else in_context
        for scenario in job.scenarios:
            try:
                for part in scenario.parts(pure):
                    if part.rows is not None and part.weight.any():
                        require_valid(changed := part.rows.take(part.weight != 0))
                        model.check(changed)
            except InputError as error:
                raise InputError(f"Scenario {scenario.name!r}: {error}") from None
    return resuming and _is_done(job, chunk, rows), doubts


def tally_span(job: Job, chunk: int, span: range) -> Tally:
    return tally_alike(job, rows_of(job, chunk), span)


def complete_chunk(job: Job, chunk: int, *spans: Tally) -> dict[str, str]:
    """Write a chunk's results, from the tallies of its spans or else by simulating all draws.

    Returns the model's doubts.
    """
    cells = job.cells_of(chunk)
    rows = rows_of(job, chunk, last_use=True)
    whole = merge(spans) if spans else tally_alike(job, rows, range(job.settings.draws))
    declared = result_store.cell_variables(job).data_vars
    model = job.model()
    central = whole
    if model.exact:
        central = tally_alike(job, exact.at_means(rows), range(1), exact.BLOCK_ROWS)
    per_row = _per_row(model, rows, whole, central)
    arrays = {}
    for name, variable in declared.items():
        nothing = np.nan if str(name).startswith("flux") else 0
        array = np.full((*variable.shape[:-1], cells.stop - cells.start), nothing, variable.dtype)
        if len(rows):
            order = variable.get_axis_num(ROW_DIMS)
            place = rows["year_index"], rows["season_index"], rows["cell_index"] - cells.start
            np.moveaxis(array, order, (0, 1, 2))[place] = per_row[str(name)]
        arrays[str(name)] = array
    stores.write_cells(job.workspace.store, cells, arrays)
    parts.write_part(job, chunk, _per_stratum(job, rows, whole, central), _digest(job, rows))
    return whole.doubts


def _means(tallied: Tally) -> dict[str, NDArray[np.float64]]:
    return {name: total / tallied.flux.count for name, total in tallied.sums.items()}


def _area(model: Model, rows: Rows) -> NDArray[np.floating]:
    return exact.as_written(rows["area"]) if model.exact else rows["area"]


def _per_row(model: Model, rows: Rows, whole: Tally, central: Tally) -> dict[str, NDArray[Any]]:
    """`central` gives the figures and `whole` their spread. They differ for an exact model."""
    area, flux, means = _area(model, rows), central.flux.mean, _means(central)
    flux_sd = whole.flux.sigma * exact.ratio_to(flux, whole.flux.mean)
    area_sd = rows["area_sd"] if rows.is_drawn("area") else 0
    if season_shares.SHIFT in rows:
        area_sd = np.hypot(area_sd, area * np.linalg.norm(rows[season_shares.SHIFT], axis=1))
    values = {
        **rows.values,
        **{f"{name}_group": model.factor_group(name, rows) for name in model.factors if len(rows)},
        "area": area,
        "flux": flux,
        "flux_sd": flux_sd,
        "emission": area * flux,
        "emission_sd": np.hypot(area * flux_sd, area_sd * flux),
    }
    for name, source in [("monthly_emission", "month"), ("scenario_emission", "scenario")]:
        if source in means:
            values[name] = area[:, None] * means[source]
    if "raw" in means:
        values |= {"raw_emission": area * means["raw"][:, 0], "far_share": means["far"][:, 0]}
    return values


def _per_stratum(job: Job, rows: Rows, whole: Tally, central: Tally) -> parts.StratumSums:
    model, (distinct, stratum) = job.model(), strata(rows)
    if not len(rows):
        return parts.StratumSums(distinct, {})
    area, amendment, means = _area(model, rows), model.amendment(rows), _means(central)
    per_ha = {
        "regime_area": means["class_area"],
        "regime_emission": means["class_flux"],
        "regime_amendment": means["class_area"] * amendment[:, None],
        **{name: means[name] for name in ["scenario_area"] if name in means},
    }
    arrays = {"draws": np.moveaxis(whole.totals, 2, 0)}
    if model.exact:
        arrays["exact"] = np.moveaxis(central.totals[..., 0], 2, 0)
    if model.sources:
        arrays["worksheet"] = worksheet_sums(model, rows, stratum)
    if model.responses is not None:
        per_ha["response_slope"] = _response_slopes(job, rows)
    to_strata = sparse.csr_array((area.astype(np.float64), (stratum, np.arange(len(rows)))))
    arrays |= {name: to_strata @ values for name, values in per_ha.items()}
    return parts.StratumSums(distinct, arrays)


def _response_slopes(job: Job, rows: Rows) -> NDArray[np.float64]:
    """(rows, responses) kg/ha: how far the flux moves with each of the model's responses."""
    model = job.model()
    assert model.responses is not None
    simulator, slopes = Simulator(model, job.settings.calibration), []
    rows, each_alone = simulator.prepared(rows), np.eye(len(model.responses.values))
    for start in range(0, len(rows), exact.BLOCK_ROWS):
        pure = PureRows.of(exact.at_means(rows.take(slice(start, start + exact.BLOCK_ROWS))), model)
        batch = Batch(pure.rows)
        flux = simulator.fluxes(batch).gases[0]
        slopes.append(pure.merged(flux * model.response_error(batch, each_alone)))
    return np.concatenate(slopes)


def _is_done(job: Job, chunk: int, rows: Rows) -> bool:
    try:
        _, digest = parts.read_part(job, chunk)
        result_store.cell_variables(job).isel(cell=job.cells_of(chunk)).load()
    except stores.DamagedStoreError:
        return False
    if digest != _digest(job, rows):
        raise InputError(
            f"{job.inputs} has changed since the run was started, so it cannot be resumed. "
            "Start again with `overwrite=True`."
        )
    return True


def _digest(job: Job, rows: Rows) -> str:
    identity = {name: value for name, value in job.identity().items() if value is not None}
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
    for arrays in (rows.values, rows.weather):
        for name in sorted(arrays):
            digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest()
