"""On a grid that is finer than its inputs, most rows differ from another in area alone.

Such rows get the same draws and the same flux, so they are simulated as one with all their area.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paddyflux.core.rows import Rows
from paddyflux.engine.job import Job
from paddyflux.engine.tally import Tally, tally
from paddyflux.uncertainty.calibration_factors import is_far
from paddyflux.uncertainty.groups import Ids, refined
from paddyflux.uncertainty.level_draws import boxes_of
from paddyflux.uncertainty.moments import Moments

_FEWEST_ROWS = 4096
_LARGEST_DISTINCT_SHARE = 0.5
_ADDED_UP = ("area", "area_sd")
_POSITION = ("cell_index", "lat", "lon")
# Relative errors of the area count as equal to 16 bits. The totals' error is the square of that.
_BITS_IGNORED = 8
# No draw lies this many deviations from its mean.
_OUT_OF_REACH = 7


def tally_alike(job: Job, rows: Rows, span: range, block_rows: int | None = None) -> Tally:
    """The same as `tally`, in less time where many rows are alike."""
    kind = _kinds(job, rows)
    if kind is None:
        return tally(job, rows, span, block_rows)
    first = np.unique(kind, return_index=True)[1]
    added = {name: np.bincount(kind, rows[name]) for name in _ADDED_UP if name in rows}
    if rows.is_drawn("area"):
        # A bound other than 0 would cut a sum of areas off elsewhere than its parts.
        spread, relative = rows.spreads["area"], added["area_sd"] / added["area"]
        largest = added["area"] * np.exp(np.minimum(_OUT_OF_REACH * relative, 100))
        if spread.lower != 0 or spread.upper < largest.max():
            return tally(job, rows, span, block_rows)
    whole = tally(job, rows.take(first).changed(added), span, block_rows)
    flux = Moments(whole.flux.count, whole.flux.mean[kind], whole.flux.squared_deviations[kind])
    return replace(whole, flux=flux, sums={name: sums[kind] for name, sums in whole.sums.items()})


def _kinds(job: Job, rows: Rows) -> Ids | None:
    """Equal for rows that are alike. None if too few are, or if a row's place may matter."""
    if len(rows) < _FEWEST_ROWS or job.scenarios or job.function_model is not None:
        return None
    model = job.model()
    if {*_POSITION, *_ADDED_UP} & {*model.needs} or model.with_context(rows) is not rows:
        return None
    kind = np.zeros(len(rows), np.int64)
    for column in _columns(job, rows):
        kind = refined(kind, np.ascontiguousarray(column).view(f"u{column.itemsize}"))
        if kind.max() > _LARGEST_DISTINCT_SHARE * len(rows):
            return None
    return kind


def _columns(job: Job, rows: Rows) -> Iterator[NDArray[Any]]:
    """All that can make a row's flux or relative area differ; first what most often does."""
    names = [name for name in rows.values if name not in (*_POSITION, *_ADDED_UP)]
    for name in sorted(names, key=lambda name: not name.endswith(("_index", "_group"))):
        yield from rows[name].reshape(len(rows), -1).T
    if rows.is_drawn("area"):
        yield (rows["area_sd"] / rows["area"]).astype(np.float32).view(np.uint32) >> _BITS_IGNORED
    if job.settings.level_knots:
        yield boxes_of(*rows.places())
    elif job.settings.calibration is not None:
        yield is_far(job.settings.calibration.reach, rows)
