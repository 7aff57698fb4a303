"""Fit c(S) to a run: paired draws with its own model and distributions, on a sample of its rows.

Each sampled row is run with one set of draws, and again for every subset S with the inputs outside
S drawn anew. The mean squared difference d(S) gives c(S) = 1 − d(S)/d(∅) (Jansen 1999). Rows are
sampled in proportion to their σ, since that is their weight in Ud.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from paddyflux.core.draws import Draws
from paddyflux.engine.job import Job
from paddyflux.engine.simulation import PureRows, Simulator
from paddyflux.models.base import Batch
from paddyflux.uncertainty.correlation import Correlation, nearest_valid
from paddyflux.uncertainty.pieces import Workers

# The σ of a window of cells, as (year, season, cell).
SigmaOf = Callable[[slice], NDArray[np.floating]]


def sample_rows(
    workers: Workers, sigma_of: SigmaOf, windows: Sequence[slice], count: int
) -> NDArray[np.int64]:
    """A systematic sample along (year, season, cell), as rows of (number, y, s, c) by cell.

    It is empty if no row has an error.
    """
    by_window = workers.gather([workers.submit(_sigma_sums, (sigma_of, each)) for each in windows])
    sums = np.stack(by_window, axis=-1)
    ends = np.cumsum(sums)
    if not ends[-1]:
        return np.zeros((0, 4), np.int64)
    targets = (np.arange(count) + 0.5) / count * ends[-1]
    stretch = np.searchsorted(ends, targets)
    year, season, window = np.unravel_index(stretch, sums.shape)
    offsets = targets - np.r_[0, ends][stretch]
    numbers = [np.flatnonzero(window == each) for each in np.unique(window)]
    searches = [
        workers.submit(
            _cells_at, (sigma_of, windows[window[some[0]]], year[some], season[some], offsets[some])
        )
        for some in numbers
    ]
    cell = np.empty(count, np.int64)
    cell[np.concatenate(numbers)] = np.concatenate(workers.gather(searches))
    sample = np.column_stack([np.arange(count), year, season, cell])
    return sample[np.argsort(cell, kind="stable")]


def _sigma_sums(sigma_of: SigmaOf, window: slice) -> NDArray[np.float64]:
    return sigma_of(window).sum(axis=-1, dtype=np.float64)


def _cells_at(
    sigma_of: SigmaOf,
    window: slice,
    years: NDArray[np.intp],
    seasons: NDArray[np.intp],
    offsets: NDArray[np.float64],
) -> NDArray[np.int64]:
    """The cells at which the running sum of σ, from the window's start, reaches each offset."""
    running = np.cumsum(sigma_of(window), axis=-1, dtype=np.float64)
    cells = []
    for year, season, offset in zip(years, seasons, offsets, strict=True):
        # Rounding must not lead past the last row that has an error.
        sums = running[year, season]
        cells.append(np.searchsorted(sums, min(offset, sums[-1])))
    return window.start + np.array(cells, np.int64)


def paired_differences(
    job: Job, inputs: Sequence[str], sample: NDArray[np.int64]
) -> NDArray[np.float64]:
    """d(S) for each subset, summed over the sample with each row scaled to its own variance.

    It is NaN for a subset that a slow model does not run.
    """
    model = job.model()
    simulator = Simulator(model, job.settings.calibration)
    rows = simulator.prepared(job.rows(np.unique(sample[:, 3])))
    places = zip(rows["year_index"], rows["season_index"], rows["cell_index"], strict=True)
    position = {place: row for row, place in enumerate(places)}
    rows = rows.take(np.array([position[tuple(place)] for place in sample[:, 1:]]))
    # With groups of their own, the sampled rows' noise averages out.
    pure = PureRows.of(rows.changed({f"{name}_group": sample[:, 0] for name in inputs}), model)
    memo: dict[object, object] = {}
    area_ratios: dict[tuple[int | None, ...], NDArray[np.float64] | None] = {}

    def flux(shared: int) -> NDArray[np.float64]:
        streams = {name: 1 if shared >> bit & 1 else 2 for bit, name in enumerate(inputs)}
        draws = Draws(job.settings.seed, 0, model.fit_draws, streams)
        methane = simulator.fluxes(Batch(pure.rows, draws, memo=memo)).gases[0]
        streams_of_shares = tuple(streams.get(name) for name in pure.uncertain)
        if streams_of_shares not in area_ratios:
            area_ratios[streams_of_shares] = pure.area_ratios(draws)
        ratios = area_ratios[streams_of_shares]
        return pure.merged(methane if ratios is None else methane * ratios)

    subsets = subsets_to_run(len(inputs), model.fit_every_subset_of)
    paired = np.array([flux(subset) for subset in subsets])
    differences = ((paired - paired[-1]) ** 2).mean(axis=2)
    variance = paired.var(axis=(0, 2))
    summed = np.full(2 ** len(inputs), np.nan)
    summed[subsets] = (differences[:, variance > 0] / variance[variance > 0]).sum(axis=1)
    return summed


def subsets_to_run(inputs: int, every_subset_of: int | None) -> list[int]:
    """All of them, or only those that give each input's main effect and its total effect."""
    subsets = range(2**inputs)
    if every_subset_of is None or inputs <= every_subset_of:
        return list(subsets)
    return [subset for subset in subsets if not 1 < subset.bit_count() < inputs - 1]


def fitted(inputs: Sequence[str], differences: NDArray[np.float64]) -> Correlation:
    if differences[0] == 0:
        return unfitted(inputs)
    return nearest_valid(inputs, 1 - differences / differences[0])


def unfitted(inputs: Sequence[str]) -> Correlation:
    """Where there is nothing to fit, one input or no variance: all inputs count equally."""
    count = len(inputs)
    shares = [subset.bit_count() / max(count, 1) for subset in range(2**count)]
    return Correlation(tuple(inputs), np.array(shares))
