"""The worksheet of a result: for each stratum, the area and the factors that give its emission."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from paddyflux.arrays import Doubles
from paddyflux.core.rows import labels
from paddyflux.errors import InputError
from paddyflux.models.worksheet import FACTORS, Source
from paddyflux.results.schema import loaded, settings_of, values_in_year
from paddyflux.results.totals import year_label
from paddyflux.results.worksheet_layout import DIMS, FORMAT_VERSION, TERMS, VARIABLE

_SEVERAL = Source("several sources; this is their weighted mean", "own")
_SCALINGS = {"water": "water", "preseason": "pre-season", "amendments": "amendment"}


def worksheet_of(result: xr.Dataset, year_index: int) -> pd.DataFrame | None:
    """A row per region, season, water class and pre-season class that has rice in a year.

    `area_ha` × `days` × `baseline` × `water` × `preseason` × `amendments` × `other` ×
    `calibration` is `emission_kg`. Where a row holds unlike cells, each factor is a mean weighted
    so that this holds. A factor for a whole season has 1 as its `days`.

    Each of FACTORS has `…_source` in words, `…_kind` as in `Source`, and `…_percent`: half its
    95 % interval. `area_percent` takes the errors of a row's cells as fully correlated, and leaves
    out that of the class shares. `default_kg_ha`, with `default_low_kg_ha` and
    `default_high_kg_ha`, is what the IPCC's defaults give for the row. `note` says where defaults
    scale a country's own factor.

    None if the model multiplies no factors, or the result is older than worksheets.
    """
    if VARIABLE not in result:
        return None
    stored = result[VARIABLE]
    if (version := stored.attrs.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"The result's worksheet has format version {version}. Install a newer paddyflux."
        )
    sources = [*(Source(**each) for each in json.loads(stored.attrs["sources"])), _SEVERAL]
    in_year = stored.isel(year=year_index).sel({DIMS[-1]: list(TERMS)})
    values = loaded(in_year.transpose("region", "season", *DIMS[-2:]))
    region, season, position = np.nonzero(values[..., TERMS.index("area")])
    sums = dict(zip(TERMS, values[region, season, position].T, strict=True))
    classes = np.array([label.split("/") for label in labels(result, DIMS[-2])], object)

    columns: dict[str, Any] = {
        "year": pd.array([year_label(result, year_index)] * region.size, "Int64"),
        "region": np.array(labels(result, "region"), object)[region],
        "season": np.array(labels(result, "season"), object)[season],
        "water_class": classes[position, 0],
        "preseason_class": classes[position, 1],
        "area_ha": sums["area"],
        "area_percent": 100 * sums["area_spread"] / sums["area"],
    }
    for before, name in zip(("area", *FACTORS), FACTORS, strict=False):
        used = [sources[code] for code in _source_codes(sums, name)]
        columns |= {
            name: _ratio(sums[name], sums[before], 1),
            f"{name}_percent": 100 * _ratio(sums[f"{name}_spread"], sums[name], 0),
            f"{name}_source": [source.text for source in used],
            f"{name}_kind": [source.kind for source in used],
        }
    columns["calibration"] = _calibration_factors(result, year_index, columns, sums[FACTORS[-1]])
    columns["emission_kg"] = sums[FACTORS[-1]] * columns["calibration"]
    for name in ("default", "default_low", "default_high"):
        columns[f"{name}_kg_ha"] = sums[name] / sums["area"]
    table = pd.DataFrame(columns)
    return table.assign(note=[_note(row) for row in table.to_dict("records")])


def _ratio(top: Doubles, bottom: Doubles, otherwise: float) -> Doubles:
    return np.divide(top, bottom, out=np.full_like(top, otherwise), where=bottom != 0)


def _source_codes(sums: dict[str, Doubles], name: str) -> list[int]:
    """-1 where the cells of a row have different sources."""
    mean = sums[f"{name}_source"] / sums["area"]
    variance = sums[f"{name}_source_squared"] / sums["area"] - mean**2
    return np.where(variance < 1e-7, np.rint(mean), -1).astype(int).tolist()


def _calibration_factors(
    result: xr.Dataset, year_index: int, columns: dict[str, Any], raw: Doubles
) -> Doubles:
    calibration = settings_of(result).calibration
    if calibration is None:
        return np.ones(len(raw))
    if calibration.level is None:
        return np.array([calibration.factor_of(name) for name in columns["water_class"]])
    # A level by place gives each region, season and water class its own mean factor.
    keys = {"season": "season", "region": "region", "ipcc_class": "water_class"}
    place = tuple(
        pd.Index(labels(result, dim)).get_indexer(columns[name]) for dim, name in keys.items()
    )
    calibrated = values_in_year(result, "regime_emission", year_index)
    uncalibrated = np.zeros(calibrated.shape)
    np.add.at(uncalibrated, place, raw)
    return _ratio(calibrated[place], uncalibrated[place], 1)


def _note(row: dict[Any, Any]) -> str:
    scalings = [
        f"{words} factor of {row[name]:.3g}"
        for name, words in _SCALINGS.items()
        if row[f"{name}_kind"] == "default" and abs(row[name] - 1) > 1e-9
    ]
    if row["baseline_kind"] != "own" or not scalings or not row["emission_kg"]:
        return ""
    return (
        f"The country's factor of {row['baseline']:.4g} is multiplied by the default "
        f"{' and the default '.join(scalings)}. If it was measured under these conditions, make "
        "it Final on the sheet Factors, or put final = true beside it in the model's settings."
    )
