"""Add a model's factors up by stratum and class, for the worksheet that a result keeps."""

import json
from dataclasses import asdict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from paddyflux.arrays import Doubles
from paddyflux.core.quantities import CATEGORIES
from paddyflux.core.rows import Rows
from paddyflux.core.water import IPCC_CLASSES
from paddyflux.engine.exact import BLOCK_ROWS, at_means
from paddyflux.engine.simulation import PureRows
from paddyflux.models.base import Model
from paddyflux.models.ipcc.defaults import Z95
from paddyflux.models.worksheet import FACTORS, Worksheet
from paddyflux.results.worksheet_layout import DIMS, FORMAT_VERSION, TERMS, VARIABLE

_PRESEASONS = CATEGORIES["preseason"]
_CLASSES = [f"{water}/{preseason}" for water in IPCC_CLASSES for preseason in _PRESEASONS]


def worksheet_sums(model: Model, rows: Rows, stratum: NDArray[np.intp]) -> Doubles:
    """(strata, classes, TERMS), which add up over chunks. `stratum` counts from 0, by row."""
    sums = np.zeros((stratum.max() + 1, len(_CLASSES), len(TERMS)))
    for start in range(0, len(rows), BLOCK_ROWS):
        block = slice(start, start + BLOCK_ROWS)
        pure = PureRows.of(at_means(rows.take(block)), model)
        water = pure.rows.main_water_class()
        sheet = model.worksheet(pure.rows)
        place = stratum[block][pure.parent], water * len(_PRESEASONS) + sheet.preseason_class
        np.add.at(sums, place, _terms(sheet, pure))
    return sums


def _terms(sheet: Worksheet, pure: PureRows) -> Doubles:
    area = pure.rows["area"] * pure.share
    terms = {"area": area, "area_spread": Z95 * pure.rows.get("area_sd", 0) * pure.share}
    product = area
    for name in FACTORS:
        term = sheet.terms[name]
        product = product * term.value
        terms |= {
            name: product,
            f"{name}_spread": product * term.uncertainty,
            f"{name}_source": area * term.source,
            f"{name}_source_squared": area * term.source * term.source,
        }
    defaults = area * sheet.default_flux.T
    terms |= dict(zip(("default", "default_low", "default_high"), defaults, strict=True))
    return np.column_stack([terms[name] for name in TERMS])


def worksheet_variable(
    model: Model, strata: NDArray[np.int64], sums: Doubles, shape: tuple[int, ...]
) -> xr.Dataset:
    """From the sums of `strata`, which are flat positions in `shape`; only classes that occur."""
    occurring = np.flatnonzero(sums[:, :, TERMS.index("area")].any(axis=0))
    values = np.zeros((np.prod(shape), occurring.size, len(TERMS)))
    values[strata] = sums[:, occurring]
    attrs = {
        "long_name": "sums behind the worksheet of areas and factors",
        "units": "1",
        "comment": "Each term has the unit of the product that it sums.",
        "format_version": FORMAT_VERSION,
        "sources": json.dumps([asdict(source) for source in model.sources]),
    }
    labels = {DIMS[-2]: [_CLASSES[position] for position in occurring], DIMS[-1]: list(TERMS)}
    variable = xr.Variable(DIMS, values.reshape(*shape, *values.shape[1:]), attrs)
    return xr.Dataset({VARIABLE: variable}, labels)
