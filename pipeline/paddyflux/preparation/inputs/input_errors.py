"""An input's uncertainty as the store's variables: deviation or sample size, and data groups."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.core import season_shares
from paddyflux.core.provenance import ESTIMATED_CODES
from paddyflux.core.quantities import NUMBERS, Quantity
from paddyflux.errors import InputError
from paddyflux.preparation.inputs import sources
from paddyflux.preparation.inputs.fill_rules import by_rule
from paddyflux.preparation.inputs.row_variables import Variables, as_variable
from paddyflux.preparation.recipe_sources import FILL_RULES, GroupColumn, Input, Source
from paddyflux.preparation.scope import Estimates, Scope, Values, along

_Z_95 = 1.959964
_RELATIVE_SD = Quantity("relative deviation", "1", 0, 3)
_SAMPLE_SIZE = Quantity("sample size", "1", 1e-6, 1e9)


def _estimation_error(scope: Scope, name: str) -> Values | None:
    """None unless some rice has an estimated value."""
    error = scope.estimates[name].error
    return error if ((error > 0) & (scope.area != 0)).any() else None


def uncertainty(
    scope: Scope, name: str, mean: Values, variable: xr.Variable, share: Values | float = 1.0
) -> Variables:
    """Deviation and groups, if the input has them. `share` is a row's part of a spread figure."""
    given, quantity, key = scope.recipe.inputs[name], NUMBERS[name], f"inputs.{name}"
    error = _estimation_error(scope, name)
    if not given.has_spread and error is None:
        return {}
    deviation = np.zeros((1, 1, 1), np.float32)
    if given.has_spread:
        reading = scope.with_gaps(scope.years) if scope.recipe.time_series_of(name) else scope
        deviation = _deviation(reading, name, mean, share).astype(np.float32, copy=False)
    if scope.recipe.time_series_of(name):
        deviation = _widened(deviation, mean, scope.estimates[name])
    fault = "there is no deviation for {hectares} of rice, first in {place}. Add it."
    if given.fill is not None and given.fill.value in FILL_RULES:
        deviation = by_rule(scope, deviation[..., None], str(given.fill.value), key)[..., 0]
    scope.refuse(np.isnan(deviation), key, fault)
    lower, upper = quantity.lowest, quantity.highest
    if given.bounds:
        lower, upper = (_bound(scope, name, end) for end in given.bounds)
        outside = (mean < np.float32(lower)) | (mean > np.float32(upper))
        scope.refuse(outside, key, "the mean lies outside its bounds in {place}. Widen them.")
    # A wide error on an estimate must not reach below zero, where draws would be cut off.
    distribution = given.distribution if given.has_spread else "lognormal"
    variable.attrs |= {"distribution": distribution, "lower": lower, "upper": upper}
    attrs = {"long_name": f"standard deviation of {name}", "units": quantity.unit}
    return {f"{name}_sd": as_variable(scope, deviation, None, **attrs)} | _groups(scope, name)


def _bound(scope: Scope, name: str, end: float) -> float:
    key, bound = f"inputs.{name}.bounds", replace(NUMBERS[name], description=f"bound of {name}")
    source = sources.beside(scope, Source(value=end), scope.recipe.inputs[name], bound, key)
    return sources.constant(source, bound, scope.files.where(key))


def _widened(deviation: Values, mean: Values, estimates: Estimates) -> Values:
    """An estimate has the error of the figures that it rests on, and its own besides."""
    is_estimated = np.isin(estimates.status, ESTIMATED_CODES)
    relative = deviation / np.where(mean > 0, mean, np.nan)
    widest = np.fmax.reduce(relative, axis=0, keepdims=True)
    deviation = np.where(np.isnan(deviation) & is_estimated, widest * mean, deviation)
    return np.hypot(deviation, estimates.error * mean).astype(np.float32)


def _deviation(scope: Scope, name: str, mean: Values, share: Values | float) -> Values:
    given, quantity, key = scope.recipe.inputs[name], NUMBERS[name], f"inputs.{name}"

    def read(part: Source, kind: Quantity, key: str) -> Values:
        return share * sources.numbers(
            scope, sources.beside(scope, part, given, kind, key), kind, key
        )

    if given.relative_sd is not None:
        source = given.relative_sd.within(given, with_unit=False)
        return mean * sources.numbers(scope, source, _RELATIVE_SD, f"{key}.relative_sd")
    if given.sd is not None:
        span = Quantity(
            f"deviation of {name}", quantity.unit, 0, quantity.highest - quantity.lowest
        )
        return read(given.sd, span, f"{key}.sd")
    assert given.range95 is not None
    key += ".range95"
    # A normal range may reach past the possible values; the bounds cut the draws off there.
    wide = replace(quantity, lowest=min(quantity.lowest, 0) - quantity.highest)
    low, high = (read(end, wide, key) for end in given.range95)
    outside = (mean < low * (1 - 1e-6 * np.sign(low))) | (mean > high * (1 + 1e-6))
    scope.refuse(outside, key, "the mean lies outside the range in {place}. Check order and units.")
    if given.distribution == "uniform":
        return (high - low) / 0.95 / 12**0.5
    if given.distribution == "normal":
        return (high - low) / (2 * _Z_95)
    scope.refuse(low <= 0, key, "a lognormal range must start above 0, and does not in {place}.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean * np.sqrt(np.expm1((np.log(high / low) / (2 * _Z_95)) ** 2))


def share_uncertainty(scope: Scope, name: str) -> Variables:
    """A share p from a sample of n has the variance p (1 − p) / (n + 1). Estimating it lowers n."""
    given, key = scope.recipe.inputs[name], f"inputs.{name}.sample_size"
    error = _estimation_error(scope, name)
    if given.sample_size is None and (given.group or error is None):
        # With a group alone, one class is drawn for all: no share can be less certain than that.
        return _groups(scope, name) if given.group else {}
    size = np.full((1, 1, 1), _SAMPLE_SIZE.highest)
    if given.sample_size is not None:
        reading = scope.with_gaps(scope.years) if scope.recipe.time_series_of(name) else scope
        size = sources.numbers(reading, given.sample_size.within(given, False), _SAMPLE_SIZE, key)
        is_estimated = np.isin(scope.estimates[name].status, ESTIMATED_CODES)
        size = np.where(np.isnan(size) & is_estimated, np.fmin.reduce(size, keepdims=True), size)
        scope.refuse(np.isnan(size), key, "there is none for {hectares}, first in {place}. Add it.")
    if error is not None:
        widened = 1 / (1 / (size + 1) + error.astype(float) ** 2) - 1
        size = np.where(error > 0, np.maximum(widened, np.minimum(size, 1)), size)
    attrs = {"long_name": f"effective sample size behind {name}", "units": "1"}
    variable = as_variable(scope, size.astype(np.float32), None, **attrs)
    return {f"{name}_sample_size": variable} | _groups(scope, name)


def season_uncertainty(scope: Scope) -> Variables:
    """Returns the deviation and groups of the seasons' shares, if the recipe has their error."""
    area, key = scope.recipe.inputs["area"], f"inputs.area.{season_shares.NAME}"
    if area.season_shares is None:
        return {}
    if not ((scope.area > 0).sum(axis=1, dtype=np.int8) > 1).any():
        raise InputError(
            f"{scope.files.where(key)}: no cell has rice in two seasons, so no area can move. "
            "Remove it or, in a table of strata, join the seasons of a place with cells.by."
        )
    given = area.model_copy(update={"group": area.season_shares.group})
    groups = _data_groups(scope, season_shares.NAME, given, f"{key}.group")
    if "season" in groups[season_shares.GROUP].dims:
        raise InputError(
            f"{scope.files.where(key)}: its group differs between the seasons of a place, which "
            'must share the error. Use a group such as "region" or "nation".'
        )
    attrs = {"long_name": "relative deviation of the ratio of two seasons' areas", "units": "1"}
    deviation = xr.Variable((), np.float32(area.season_shares.relative_sd), attrs)
    return {season_shares.SD: deviation} | groups


def _groups(scope: Scope, name: str) -> Variables:
    return _data_groups(scope, name, scope.recipe.inputs[name], f"inputs.{name}.group")


def _data_groups(scope: Scope, name: str, given: Input, key: str) -> Variables:
    groups = np.zeros((1, 1, 1), np.int64)
    # Errors of estimating come from one method, so without a group they are taken not to cancel.
    parts = given.group or ("nation",)
    scope = scope if "cell" in parts else scope.by_kind
    for part in parts:
        index = _group_index(scope, part, given, key)
        if parts == ("cell",):
            groups = index
            break
        joint = groups * (int(index.max()) + 1) + index
        # Numbered in the order of the labels, so that draws do not change with the resolution.
        groups = pd.factorize(joint.ravel(), sort=True)[0].reshape(joint.shape)
    words = (part if isinstance(part, str) else part.column for part in parts)
    scope.record.groups[name] = " and ".join(words)
    return {
        f"{name}_group": as_variable(
            scope, groups.astype(np.int32), long_name=f"data group of {name}", units="1"
        )
    }


def _group_index(scope: Scope, part: str | GroupColumn, given: Input, key: str) -> Values:
    if isinstance(part, GroupColumn):
        _, index = scope.labels_of(part.table or given.table, part.column, key)
        scope.refuse(
            index < 0, key, f"the column {part.column} is blank for {{place}}. Fill it in."
        )
        return np.maximum(index, 0)
    if part == "nation" or (part == "year" and not scope.years):
        return np.zeros((1, 1, 1), np.int64)
    if part == "cell":
        return np.arange(len(scope.cells), dtype=np.int32).reshape(1, 1, -1)
    if part not in ("region", "season", "year", *scope.division_names):
        raise InputError(
            f"{scope.files.where(key)}: {part!r} is none of cell, region, nation, season, year"
            f"{''.join(f', {name}' for name in scope.division_names)}. For a column of a table, "
            f'write group = {{ column = "{part}" }}.'
        )
    return along(scope.partition(part, key))
