"""A table of correlations, by its name or from a user's file or DataFrame."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.core.quantities import CATEGORIES, NUMBERS
from paddyflux.errors import InputError, unknown, warn
from paddyflux.models.coverage import FACTOR
from paddyflux.readers.table import read_table
from paddyflux.storage.location import PathOrUrl
from paddyflux.uncertainty.correlation import (
    PAPER_INPUTS,
    PUBLISHED_SENSITIVITY,
    Correlation,
    from_sensitivities,
    published,
)

NAMES = ("fitted", "zhang2014", "sensitivity", "independent")
# A name, a file, the table itself, or what `correlations` returned.
CorrelationSource: TypeAlias = PathOrUrl | pd.DataFrame | xr.Dataset


def correlation_name(source: CorrelationSource) -> str:
    """For a run's settings. A table in memory has a digest, so that a resumed run can tell it."""
    if not isinstance(source, pd.DataFrame | xr.Dataset):
        return str(source)
    table = named_correlation(source)
    digest = hashlib.sha256(repr((table.inputs, table.values.tolist())).encode()).hexdigest()
    return f"table {digest[:8]}"


def correlation_table(study: xr.Dataset) -> pd.DataFrame:
    """The valid correlations of what `correlations` returned, in the layout of a file."""
    if not {"shared", "valid"} <= study.data_vars.keys():
        raise InputError("The dataset given as `correlation=` is not what `correlations` returns.")
    shared = study["shared"].transpose("subset", "input").to_pandas()
    return pd.DataFrame(shared, dtype=int).assign(correlation=study["valid"].values)


def named_correlation(name: CorrelationSource, inputs: Sequence[str] | None = None) -> Correlation:
    """The table of a name other than "fitted", or the user's: whole, or for these inputs."""
    if isinstance(name, xr.Dataset):
        table = read_correlation(correlation_table(name).reset_index(drop=True))
    elif isinstance(name, pd.DataFrame):
        table = read_correlation(name)
    elif name == "independent":
        names = PAPER_INPUTS if inputs is None else tuple(inputs)
        table = Correlation(names, np.zeros(2 ** len(names)))
    elif name == "zhang2014":
        table = published()
    elif name == "sensitivity":
        table = from_sensitivities(PUBLISHED_SENSITIVITY)
    elif Path(name).exists():
        table = read_correlation(Path(name))
    else:
        raise unknown("correlation or table file", name, NAMES)
    if inputs is None:
        return table
    if {*inputs} - {*table.inputs} == {FACTOR}:
        warn(
            f"The correlation table has no entry for {FACTOR}, the error of the water classes' "
            "ratios, which all their rice shares. It is correlated as the other inputs are, so "
            'the data error may be too low. `correlation="fitted"` counts it in full.'
        )
        table = Correlation((*table.inputs, FACTOR), np.tile(table.values, 2))
    return table.restricted(inputs)


def read_correlation(source: Path | pd.DataFrame) -> Correlation:
    """A table with a 0/1 column per input, and `correlation`, for every subset of the inputs."""
    known = dict.fromkeys([*PAPER_INPUTS, *NUMBERS, *CATEGORIES])
    table = read_table(source, {"correlation": ["c"]}, list(known))
    if table.unused_headers:
        raise unknown("input", table.unused_headers[0], known, table.source)
    inputs = tuple(name for name in known if table.has(name))
    if not inputs:
        table.require(*PAPER_INPUTS)
    table.require_unique(*inputs)
    subset = sum(table.integers(name, low=0, high=1) << bit for bit, name in enumerate(inputs))
    given = table.numbers("correlation", low=0, high=1)
    table.refuse((subset == 0) & (given != 0), "correlation", "must be 0 where nothing is shared.")
    values = np.full(2 ** len(inputs), np.nan)
    values[0], values[subset] = 0, given
    correlation = Correlation(inputs, values)
    if (absent := np.flatnonzero(np.isnan(values))).size:
        raise InputError(
            f"{table.source} is incomplete: {absent.size} of its {values.size - 1} entries are "
            f"missing. Add the row that shares {', '.join(correlation.shared(absent[0]))}."
        )
    return correlation
