"""Read back every figure that paddyflux gives of a stored result, and compare it with a release's.

An archive's `figures.json` is what `figures_of` returned when the release's code ran it.
"""

import html
import re

import docx
import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr

import paddyflux
from tests.rounding import ROUNDING, flattened

_VERSION_OR_DATE = r"\d+\.\d+\.\d+|\d{4}-\d\d-\d\d(.\d\d:\d\d(:\d\d)?)?"


def values_of(dataset):
    return {name: array.values.tolist() for name, array in dataset.variables.items()}


def numbers_in(text):
    """Words may change from release to release, so prose counts only by its numbers."""
    return sorted(set(re.findall(r"\d+(?:[.,]\d+)*", re.sub(_VERSION_OR_DATE, " ", text))))


def read_report(path):
    page = path.read_text(encoding="utf-8")
    text = re.sub(r"<(style|script|svg)\b.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return numbers_in(html.unescape(text))


def read_methods(path):
    document = docx.Document(path)
    cells = [cell for table in document.tables for row in table.rows for cell in row.cells]
    return numbers_in(" ".join(each.text for each in [*document.paragraphs, *cells]))


def read_workbook(path):
    """Each sheet's numbers, in the order of reading."""
    return {
        sheet.title: [value for row in sheet.values for value in row if type(value) in (int, float)]
        for sheet in openpyxl.load_workbook(path, data_only=True)
    }


def read_geotiff(path):
    with rasterio.open(path) as raster:
        return dict(zip(raster.descriptions, raster.read().tolist(), strict=True))


def read_geopackage(path):
    return {
        layer: gpd.read_file(path, layer=layer, ignore_geometry=True).to_dict("list")
        for layer in gpd.list_layers(path)["name"]
    }


def read_netcdf(path):
    return values_of(xr.load_dataset(path, decode_times=False))


_EXPORTS = {
    "csv": lambda path: pd.read_csv(path).to_dict("list"),
    "tif": read_geotiff,
    "gpkg": read_geopackage,
    "nc": read_netcdf,
    "xlsx": read_workbook,
    "docx": read_methods,
}


def figures_of(store, output, scratch):
    """`output` is a public function's name, or an export's extension."""
    if output == "summary":
        return paddyflux.summary(store)
    if output in ("priorities", "scenario_changes"):
        return values_of(getattr(paddyflux, output)(store))
    if output == "report":
        paddyflux.report(store, scratch / "report.html")
        return read_report(scratch / "report.html")
    paddyflux.export(store, scratch / f"export.{output}", monthly=output == "nc")
    return _EXPORTS[output](scratch / f"export.{output}")


def assert_figures_kept(store, output, then, scratch):
    """A later release may add figures and reword sentences, but may change or drop no figure."""
    now = figures_of(store, output, scratch)
    if output in ("report", "docx"):
        assert not set(then) - set(now)
    elif output == "xlsx":
        for sheet, numbers in then.items():
            left = iter(now[sheet])
            for number in numbers:
                assert _to_rounding(number) in left, f"{sheet} has lost {number}"
    else:
        now = flattened(now)
        for path, value in flattened(then).items():
            if isinstance(value, str) and value.endswith("."):
                assert not set(numbers_in(value)) - set(numbers_in(now[path])), path
            else:
                assert now[path] == _to_rounding(value), path


def _to_rounding(value):
    # No absolute tolerance: fluxes in kg m⁻² s⁻¹ are themselves about 1e-12.
    return pytest.approx(value, ROUNDING, 0, nan_ok=True) if isinstance(value, float) else value
