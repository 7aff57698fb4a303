"""Ud = Σij σi Cij σj (Zhang et al. 2014, eq. 1), exactly, in time linear in the rows.

With Z_T the 0/1 matrix from rows to the joint groups of the inputs T, C = Σ a_T Z_T Z_Tᵀ, and so
Ud = Σ a_T ‖Z_Tᵀ σ‖². Whatever the a_T leave of Cii = 1 is an error that no two rows share.

A piece sums the pairs within it. For the pairs between pieces it sends on a few merged rows, in
which all the groups that no other piece has are one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from paddyflux.arrays import Doubles
from paddyflux.core import season_shares
from paddyflux.uncertainty import id_ranges
from paddyflux.uncertainty.correlation import Correlation
from paddyflux.uncertainty.groups import Ids, joined, joint_groups, members
from paddyflux.uncertainty.id_ranges import Ranges
from paddyflux.uncertainty.pieces import Pieces, combined
from paddyflux.uncertainty.terms import Terms, scope_matrix

UNSHARED = "unshared"
# Rows whose areas are of one data group have the whole error of the area in common.
_AREA = Correlation(("area",), np.array([0.0, 1.0]))
_SEASONS = Correlation((season_shares.NAME,), _AREA.values)
# Plus a piece's number, this is an id that no real group has.
_PRIVATE = np.iinfo(np.int64).min


@dataclass(frozen=True, eq=False)
class DataError:
    variance: Doubles
    # Two ways to split the whole total's Ud. A term of several inputs is shared equally among
    # them (their Shapley values); a region takes its rows' covariance with the total.
    by_input: dict[str, float]
    by_region: Doubles

    def plus(self, other: "DataError", times: float = 1) -> "DataError":
        by_input = {
            name: self.by_input.get(name, 0.0) + times * other.by_input.get(name, 0.0)
            for name in self.by_input | other.by_input
        }
        variance = self.variance + times * other.variance
        return DataError(variance, by_input, self.by_region + times * other.by_region)


@dataclass(frozen=True, eq=False)
class _Errors:
    """One error of each row, with the groups and the table that correlate it."""

    sigma: Doubles
    stratum: Ids
    groups: Mapping[str, NDArray[Any]]
    correlation: Correlation
    shape: tuple[int, int]

    def merged(self) -> "_Errors":
        """Rows of one stratum that agree in every group are as good as one, with the sum of σ."""
        ids = joined(self.stratum, *self.groups.values())
        row = members(ids)
        groups = {name: group[row] for name, group in self.groups.items()}
        sigma = np.bincount(ids, self.sigma, row.size).astype(np.float64, copy=False)
        return replace(self, sigma=sigma, stratum=self.stratum[row], groups=groups)


@dataclass(frozen=True, eq=False)
class _Part:
    """Ud of some pieces is `settled` plus the block sums of `sent`."""

    settled: DataError
    sent: list[_Errors]


def data_error(rows: Terms | Pieces, correlation: Correlation) -> DataError:
    """Ud for each scope, with the errors of the area and of season shares added in quadrature."""
    pieces = Pieces.of(rows)
    if pieces.count == 1:
        return _tidied(pieces.each(partial(_within, correlation))[0])
    ranges = pieces.each(partial(_ranges, correlation))
    shared = {name: id_ranges.overlaps([each[name] for each in ranges]) for name in ranges[0]}

    def submit(piece: int) -> Any:
        of_piece = {name: by_piece[piece] for name, by_piece in shared.items()}
        return pieces.submit(partial(_part, correlation, of_piece, piece), piece)

    return combined(pieces.workers, map(submit, range(pieces.count)), _combine, _finalise)


def independent_variance(terms: Terms) -> Doubles:
    """What Ud would be if no two rows shared an error."""
    area = 0 if terms.area_error is None else terms.area_error[0]
    seasons = 0 if terms.season_error is None else (terms.season_error[0] ** 2).sum(axis=0)
    return terms.by_scope(terms.sigma**2 + area**2 + seasons)


def _errors(correlation: Correlation, terms: Terms) -> list[_Errors]:
    groups, stratum = {name: terms.groups[name] for name in correlation.inputs}, terms.stratum
    errors = [_Errors(terms.sigma, stratum, groups, correlation, terms.shape)]
    if terms.area_error is not None:
        sigma, ids = terms.area_error
        errors.append(_Errors(sigma, stratum, {"area": ids}, _AREA, terms.shape))
    if terms.season_error is not None:
        by_pair, ids = terms.season_error
        groups = {season_shares.NAME: ids}
        errors += [_Errors(sigma, stratum, groups, _SEASONS, terms.shape) for sigma in by_pair]
    return errors


def _ranges(correlation: Correlation, terms: Terms) -> dict[str, Ranges]:
    return {
        name: id_ranges.ranges_of(ids)
        for errors in _errors(correlation, terms)
        for name, ids in errors.groups.items()
    }


def _within(correlation: Correlation, terms: Terms) -> DataError:
    """Ud of these rows alone."""
    left = 1 - correlation.values[-1]
    unshared = left * terms.by_scope(terms.sigma**2)
    by_input = dict.fromkeys(correlation.inputs, 0.0)
    if abs(left) > 1e-12:
        by_input[UNSHARED] = unshared[0, 0]
    total = DataError(unshared, by_input, unshared[0, 1:])
    for errors in _errors(correlation, terms):
        total = total.plus(_block_sums(errors))
    return total


def _part(correlation: Correlation, shared: dict[str, Ranges], piece: int, terms: Terms) -> _Part:
    settled, sent = _within(correlation, terms), []
    for errors in _errors(correlation, terms):
        groups = {
            name: np.where(id_ranges.within(ids, shared[name]), ids, np.int64(_PRIVATE + piece))
            for name, ids in errors.groups.items()
        }
        sent.append(replace(errors, groups=groups).merged())
        # The pairs among these merged rows will be counted again, with those between pieces.
        settled = settled.plus(_block_sums(sent[-1]), times=-1)
    return _Part(settled, sent)


def _combine(first: _Part, *others: _Part) -> _Part:
    settled, sent = first.settled, []
    for other in others:
        settled = settled.plus(other.settled)
    for alike in zip(first.sent, *(other.sent for other in others), strict=True):
        together = replace(
            alike[0],
            sigma=np.concatenate([errors.sigma for errors in alike]),
            stratum=np.concatenate([errors.stratum for errors in alike]),
            groups={
                name: np.concatenate([errors.groups[name] for errors in alike])
                for name in alike[0].groups
            },
        )
        sent.append(together.merged())
    return _Part(settled, sent)


def _finalise(whole: _Part) -> DataError:
    total = whole.settled
    for errors in whole.sent:
        total = total.plus(_block_sums(errors))
    return _tidied(total)


def _tidied(total: DataError) -> DataError:
    by_input = {name: part for name, part in total.by_input.items() if name != UNSHARED or part}
    return DataError(np.maximum(total.variance, 0), by_input, total.by_region)


def _block_sums(errors: _Errors) -> DataError:
    """Σ a_T ‖Z_Tᵀ σ‖² over the subsets T that are not empty."""
    correlation, (seasons, regions) = errors.correlation, errors.shape
    scopes, weights = scope_matrix(errors.shape), correlation.weights()
    variance, by_region = np.zeros((1 + seasons, 1 + regions)), np.zeros(regions)
    by_input = dict.fromkeys(correlation.inputs, 0.0)
    summed_by = None
    for subset, ids in joint_groups([errors.groups[name] for name in correlation.inputs]):
        if abs(weights[subset]) <= 1e-14:
            continue
        # Groups usually nest, and then several subsets in a row have the very same blocks.
        if ids is not summed_by:
            summed_by, size = ids, (seasons * regions, ids.max(initial=0) + 1)
            sums = sparse.csr_array((errors.sigma, (errors.stratum, ids)), shape=size)
            squares = (scopes @ sums).power(2).sum(axis=1).reshape(variance.shape)
            with_total = (sums @ sums.sum(axis=0)).reshape(errors.shape).sum(axis=0)
        variance += weights[subset] * squares
        by_region += weights[subset] * with_total
        owners = correlation.shared(subset)
        for name in owners:
            by_input[name] += weights[subset] * squares[0, 0] / len(owners)
    return DataError(variance, by_input, by_region)
