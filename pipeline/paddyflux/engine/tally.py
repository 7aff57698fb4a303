"""The map step: from a chunk's rows and a span of draws to small results that merge."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from paddyflux.arrays import Doubles
from paddyflux.core import water
from paddyflux.core.draws import Draws, has_drawn_area
from paddyflux.core.rows import Rows
from paddyflux.engine.allocator import reuse_freed_memory
from paddyflux.engine.job import Job
from paddyflux.engine.simulation import PureRows, Simulator, monthly_shares
from paddyflux.models.base import Batch
from paddyflux.uncertainty.calibration_factors import beyond_reach
from paddyflux.uncertainty.moments import Moments

IPCC_CLASSES = (*water.IPCC_CLASSES, "unspecified")
_MOST_WIDENING = 8
# Up to so many different draws of the water classes in a block are added up one by one.
_FEW_KINDS = 16


@dataclass(frozen=True, eq=False)
class Tally:
    """Per row: moments of the flux, and sums over draws. Per stratum: each draw's total."""

    flux: Moments
    # By name, (rows, …) sums over the draws, per ha.
    sums: dict[str, Doubles]
    # (1 + scenarios, gases, strata, draws) in kg, for the strata of `strata(rows)`. The gases are
    # those of `Fluxes`.
    totals: Doubles
    doubts: dict[str, str]


def strata(rows: Rows) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The rows' distinct positions in a flat (year, season, region) array, and each row's one."""
    season = rows["year_index"].astype(np.int64) * len(rows.seasons) + rows["season_index"]
    return np.unique(season * len(rows.regions) + rows["cell_region"], return_inverse=True)


def merge(tallies: Sequence[Tally]) -> Tally:
    """Join the tallies of the same rows for consecutive spans of draws."""
    first, *others = tallies
    return Tally(
        sum((other.flux for other in others), first.flux),
        {name: np.sum([each.sums[name] for each in tallies], axis=0) for name in first.sums},
        np.concatenate([each.totals for each in tallies], axis=-1),
        dict(ChainMap(*(each.doubts for each in tallies))),
    )


def tally(job: Job, rows: Rows, span: range, block_rows: int | None = None) -> Tally:
    """Simulate the rows block by block and batch by batch, so that memory stays bounded."""
    reuse_freed_memory()
    model, calibration = job.model(), job.settings.calibration
    simulator = Simulator(model, calibration, job.settings.level_knots)
    # With few draws a block takes more rows, so that its fixed costs weigh no more.
    wider = min(max(model.batch_draws // job.settings.draws, 1), _MOST_WIDENING)
    block_rows = block_rows or model.block_rows * wider
    rows = simulator.prepared(rows)
    distinct, stratum = strata(rows)
    gas_count = 1 + len(model.other_gases) + (calibration is not None)
    totals = np.zeros((1 + len(job.scenarios), gas_count, distinct.size, len(span)))
    mean, squares = np.zeros((2, len(rows)))
    sums: dict[str, Doubles] = {}
    for start in range(0, len(rows), block_rows):
        block = slice(start, start + block_rows)
        part = rows.take(block)
        pure = PureRows.of(part, model)
        present, position = np.unique(stratum[block], return_inverse=True)
        area_is_drawn = has_drawn_area(part)
        weights = np.ones(len(part)) if area_is_drawn else part["area"].astype(np.float64)
        to_strata = sparse.csc_array(
            (weights, position, np.arange(len(part) + 1)), shape=(present.size, len(part))
        )
        moments = Moments(0, mean[block], squares[block])
        for offset in range(0, len(span), model.batch_draws):
            count = min(model.batch_draws, len(span) - offset)
            draws = Draws(job.settings.seed, span.start + offset, count)
            gases, block_sums = _simulate(job, simulator, pure, draws)
            moments += Moments.of(gases[0][0])
            area = draws.areas(part) if area_is_drawn else None
            for variant, gas in np.ndindex(totals.shape[:2]):
                flux = gases[variant][gas]
                emission = to_strata @ (flux if area is None else flux * area)
                totals[variant, gas, present, offset : offset + count] += emission
            for name, values in block_sums.items():
                if name not in sums:
                    sums[name] = np.zeros((len(rows), values.shape[1]))
                sums[name][block] += values
        mean[block], squares[block] = moments.mean, moments.squared_deviations
    return Tally(Moments(len(span), mean, squares), sums, totals, simulator.doubts)


def _simulate(
    job: Job, simulator: Simulator, pure: PureRows, draws: Draws
) -> tuple[list[list[Doubles]], dict[str, Doubles]]:
    """Fluxes by variant and gas, and the sums over these draws, for the unsplit rows."""
    batch, ratios = Batch(pure.rows, draws), pure.area_ratios(draws)

    def weighted(values: NDArray[Any]) -> NDArray[Any]:
        return values if ratios is None else values * ratios

    def summed(values: NDArray[Any]) -> Doubles:
        return weighted(values).sum(axis=1, keepdims=True, dtype=np.float64)

    baseline = simulator.fluxes(batch, job.settings.monthly)
    methane = baseline.gases[0]
    variants = [[weighted(flux) for flux in baseline.gases]]
    sums = _by_water_class(batch, variants[0][0], ratios)
    if job.settings.monthly:
        sums["month"] = monthly_shares(pure.rows, baseline.daily) * summed(methane)
    if simulator.calibration is not None:
        sums["raw"] = summed(baseline.raw_methane)
        sums["far"] = summed(beyond_reach(simulator.calibration, batch)["any"])
    changed = [simulator.scenario_fluxes(each, batch, baseline.gases) for each in job.scenarios]
    if changed:
        sums["scenario"] = np.column_stack([summed(gases[0]) for gases, _ in changed])
        sums["scenario_area"] = np.column_stack([ratio * draws.count for _, ratio in changed])
    variants += [[weighted(flux) for flux in gases] for gases, _ in changed]
    merged = [[pure.merged(flux) for flux in gases] for gases in variants]
    return merged, {name: pure.merged(values) for name, values in sums.items()}


def _by_water_class(batch: Batch, flux: Doubles, area_ratios: Doubles | None) -> dict[str, Any]:
    """The sums over draws of the area, per ha of the mean, and of the flux in each IPCC class."""
    area, emitted = np.zeros((2, len(flux), len(IPCC_CLASSES)))
    if "water_pattern" not in batch.rows:
        area[:, -1], emitted[:, -1] = flux.shape[1], flux.sum(axis=1)
        return {"class_area": area, "class_flux": emitted}
    table, kind = batch.draws.class_table(batch.rows, "water_pattern")
    occurring = np.flatnonzero(batch.rows["water_pattern"].any(axis=0))
    # (kinds, regimes, draws): whether a draw has that regime.
    chosen = table[:, None, :] == occurring.astype(np.int8)[:, None]
    if area_ratios is None:
        area_by_regime = chosen.sum(axis=2, dtype=np.int32)[kind]
    else:
        area_by_regime = _sums_where(chosen, kind, area_ratios)
    place = np.arange(len(flux))[:, None], batch.rows.ipcc_classes()[:, occurring]
    np.add.at(area, place, area_by_regime.astype(np.float64))
    np.add.at(emitted, place, _sums_where(chosen, kind, flux))
    return {"class_area": area, "class_flux": emitted}


def _sums_where(chosen: NDArray[np.bool_], kind: NDArray[np.intp], values: Doubles) -> Doubles:
    """(rows, regimes) sums of (rows, draws) values, over the draws that their kind has chosen."""
    sums = np.empty((len(values), chosen.shape[1]))
    if len(chosen) > _FEW_KINDS:
        for regime in range(chosen.shape[1]):
            sums[:, regime] = np.einsum("ij,ij->i", values, chosen[kind, regime].astype(float))
        return sums
    for position, weights in enumerate(chosen.astype(float)):
        here = kind == position if len(chosen) > 1 else slice(None)
        sums[here] = np.einsum("ij,rj->ir", values[here], weights)
    return sums
