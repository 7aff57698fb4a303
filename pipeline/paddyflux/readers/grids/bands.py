"""GeoTIFF and the other formats that GDAL reads, with what each band says about itself."""

import glob
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.errors
import rioxarray
import xarray as xr

from paddyflux import limits
from paddyflux.core.text import decode, has_byte_order_mark, read_bytes
from paddyflux.errors import InputError

# GDAL is told the driver. Left to guess, it would run a VRT whatever the file is called.
DRIVERS = {
    ".tif": "GTiff",
    ".tiff": "GTiff",
    ".asc": "AAIGrid",
    ".txt": "AAIGrid",
    ".img": "HFA",
    ".bil": "EHdr",
    ".flt": "EHdr",
}
# The name of the one variable of such a file.
BANDS = "values"


def open_bands(
    readable: Path, path: Path, driver: str, start: bytes
) -> tuple[xr.Dataset, Callable[[], None]]:
    """Return the bands, and a function that closes their file, however often it is reopened.

    `path` is the file's name in messages, and `start` its first bytes.
    """
    for mask in readable.parent.glob(f"{glob.escape(readable.name)}.[mM][sS][kK]"):
        with mask.open("rb") as file:
            if file.read(2) not in (b"II", b"MM"):
                raise InputError(f"{mask} is not a TIFF, so it is not opened. Remove it.")
    if driver == "AAIGrid" and has_byte_order_mark(start):
        return _load_marked_text(readable, path), lambda: None
    return _open(readable, path, driver)


def _load_marked_text(readable: Path, path: Path) -> xr.Dataset:
    """GDAL does not know an ESRI ASCII grid that a Windows editor has saved as Unicode."""
    text = decode(read_bytes(readable, limits.MAX_TABLE_BYTES), str(path))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / readable.name
        copy.write_text(text, encoding="utf-8")
        for projection in readable.parent.glob(f"{glob.escape(readable.stem)}.[pP][rR][jJ]"):
            shutil.copy(projection, folder)
        bands, close = _open(copy, path, "AAIGrid")
        try:
            return bands.load()
        finally:
            close()


def _open(readable: Path, path: Path, driver: str) -> tuple[xr.Dataset, Callable[[], None]]:
    options: dict[str, Any] = {"driver": driver}
    if driver == "AAIGrid":
        # In a text file that it takes for integers, GDAL reads nan as 0.
        options["DATATYPE"] = "Float64"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(readable.resolve(), **options) as file:
            pixels = file.width * file.height
            limits.require_at_most(f"Pixels of {path}", pixels, limits.MAX_SOURCE_PIXELS)
            if file.transform.is_identity or file.transform.b or file.transform.d:
                raise InputError(f"{path} is rotated or not georeferenced. Warp it with gdalwarp.")
            if driver == "AAIGrid":
                _require_only_numbers(readable, path, pixels)
            stated = {"pixel_size": file.res, "stored_dtype": file.dtypes[0]}
            by_band = _statements_by_band(file)
        # rioxarray still multiplies transforms with *, which the package affine now warns of.
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        warnings.filterwarnings("ignore", "(Scales|Offsets) differ across bands")
        bands = rioxarray.open_rasterio(readable.resolve(), masked=True, cache=False, **options)
    assert not isinstance(bands, list)
    # The public `close` works only once, and is lost to whatever is derived from the object.
    close = bands._close or bands.close
    if isinstance(bands, xr.Dataset):
        # rioxarray restores the variable and its time axis if the file was made from a NetCDF.
        (bands,) = bands.data_vars.values()
    assert isinstance(bands, xr.DataArray)
    bands.attrs |= stated
    if bands.ndim == 3:
        bands = bands.assign_coords(
            {name: (bands.dims[0], *rest) for name, rest in by_band.items()}
        )
    return bands.to_dataset(name=BANDS), close


def _statements_by_band(file: rasterio.DatasetReader) -> dict[str, tuple[Any, ...]]:
    """By the name of a coordinate: a value for each band, and perhaps attributes."""
    tags = [file.tags(band) for band in file.indexes]
    units = [
        unit or tag.get("units") or tag.get("GRIB_UNIT", "").strip("[]")
        for unit, tag in zip(file.units, tags, strict=True)
    ]
    names = [
        tag.get("GRIB_ELEMENT") or description or ""
        for description, tag in zip(file.descriptions, tags, strict=True)
    ]
    statements: dict[str, tuple[Any, ...]] = {
        "band_name": (names,),
        "band_unit": (units,),
        "band_scale": (list(file.scales),),
        "band_offset": (list(file.offsets),),
    }
    stamps = [re.match(r"\s*-?\d+", tag.get("GRIB_VALID_TIME", "")) for tag in tags]
    if all(stamps):
        seconds = np.array([int(stamp[0]) for stamp in stamps if stamp])
        statements["valid_time"] = seconds, {"units": "seconds since 1970-01-01"}
    return statements


def _require_only_numbers(readable: Path, path: Path, count: int) -> None:
    """GDAL reads any word in an ESRI ASCII grid as 0, and ignores values that are too many."""
    seen = 0
    with readable.open(encoding="ascii", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not seen and re.match(r"\s*(?!nan\b)[a-z_]+\s+\S+\s*$", line, re.IGNORECASE):
                continue
            if word := re.search(r"[^\s\d.,eE+-]\S*", re.sub("(?i)nan", "", line)):
                raise InputError(
                    f"{path}, line {number}: {word[0][:20]!r} is not a number. Write the header's "
                    "NODATA_value where there is none."
                )
            seen += len(line.split())
    if seen != count:
        raise InputError(f"{path} has {seen:,} values, but ncols × nrows is {count:,}. Correct it.")
