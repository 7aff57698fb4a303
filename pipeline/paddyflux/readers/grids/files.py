"""Open gridded files and xarray objects. Only plain data is opened, never a program."""

import mmap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import rasterio.errors
import xarray as xr
from scipy.io import netcdf_file

from paddyflux.errors import InputError
from paddyflux.readers.grids import archives, refusals
from paddyflux.readers.grids.bands import BANDS, DRIVERS, open_bands
from paddyflux.readers.grids.zarr_codecs import require_plain_zarr

_TIFF_SIGNATURES = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
# In an archive, a .txt file is the producer's notes.
_ARCHIVED_GRIDS = {".nc", ".nc4", *DRIVERS} - {".txt"}
_RAW: dict[str, Any] = {"decode_cf": False, "cache": False, "create_default_indexes": False}


@dataclass(frozen=True, eq=False)
class Opened:
    """A file's variables, still packed. After `close`, a read opens the file again."""

    path: Path
    dataset: xr.Dataset
    close: Callable[[], None] = lambda: None
    # GDAL's files, which would lose their cache of decoded blocks.
    stays_open_between_reads: bool = False

    def variables(self) -> list[str]:
        """The names of those that could be grids."""
        helpers = {
            array.attrs.get(role)
            for array in self.dataset.variables.values()
            for role in ("bounds", "climatology")
        }
        arrays = self.dataset.data_vars.items()
        return [str(name) for name, array in arrays if array.ndim >= 2 and name not in helpers]


def with_members(paths: Sequence[Path]) -> list[Path]:
    """The paths, with each ZIP archive replaced by the grids in it."""
    expanded = []
    for path in paths:
        is_archive = archives.is_archive(path)
        expanded += archives.members(path, _ARCHIVED_GRIDS, "grid") if is_archive else [path]
    return expanded


def open_lazily(path: Path) -> Opened:
    try:
        return _open(archives.readable(path), path)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, rasterio.errors.RasterioError) as error:
        is_text = DRIVERS.get(path.suffix.lower()) == "AAIGrid"
        remedy = " It must be text that starts with ncols." if is_text else ""
        raise InputError(f"{path} cannot be read as a grid: {error}{remedy}") from None


def from_memory(data: xr.DataArray | xr.Dataset, name: str) -> Opened:
    """An xarray object in the form of a file. The user's object is left as it is."""
    if isinstance(data, xr.DataArray):
        is_named = data.name is not None and data.name not in data.coords
        data = _with_band_names(data).to_dataset(name=data.name if is_named else BANDS)
    dataset = data.copy()
    for key, variable in data.variables.items():
        if variable.ndim <= 2 and _holds_dates(variable):
            dataset[key] = _as_numbers(variable)
    return Opened(Path(name), dataset)


def _with_band_names(array: xr.DataArray) -> xr.DataArray:
    """rioxarray keeps what differs between bands in tuples, which stay whole after a selection."""
    if "band" not in array.coords or array["band"].dtype.kind not in "iu":
        return array
    band = array["band"]
    coordinates = {"long_name": "name", "units": "unit", "scales": "scale", "offsets": "offset"}
    for attribute, coordinate in coordinates.items():
        values = array.attrs.get(attribute)
        if isinstance(values, tuple | list) and 1 <= band.min() <= band.max() <= len(values):
            known = np.array(["" if value is None else value for value in values])
            array = array.assign_coords({f"band_{coordinate}": (band.dims, known[band.values - 1])})
    return array


def _holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.values.flat[0], "calendar")
    return variable.dtype.kind == "M"


def _as_numbers(dates: xr.Variable) -> xr.Variable:
    stated = dates.encoding | dates.attrs
    attrs = {key: stated[key] for key in ("bounds", "climatology") if key in stated}
    encoding = {"units": "seconds since 1970-01-01", "dtype": np.dtype(float)}
    return xr.coders.CFDatetimeCoder().encode(
        xr.Variable(dates.dims, dates.values, attrs, encoding)
    )


def _open(readable: Path, path: Path) -> Opened:
    if readable.is_dir():
        require_plain_zarr(readable)
        store = xr.open_dataset(readable.resolve(), engine="zarr", consolidated=False, **_RAW)
        return Opened(path, store)
    if not readable.is_file():
        raise InputError(f"{path} is not an ordinary file.")
    with readable.open("rb") as file:
        start = file.read(64)
    if start.startswith((b"CDF", b"\x89HDF")):
        return _open_netcdf(readable, path, start)
    driver = "GTiff" if start.startswith(_TIFF_SIGNATURES) else DRIVERS.get(path.suffix.lower())
    # These files are bare numbers, which may start like anything.
    if driver != "EHdr":
        refusals.refuse_known_format(path, start)
    if driver is None:
        raise refusals.not_a_grid(path)
    return Opened(path, *open_bands(readable, path, driver, start), stays_open_between_reads=True)


def _open_netcdf(readable: Path, path: Path, start: bytes) -> Opened:
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        _require_whole_classic(readable, path)
    opener: Any = netCDF4.Dataset if start.startswith(b"CDF") else _open_apart
    manager = xr.backends.CachingFileManager(opener, str(readable.resolve()), mode="r")
    store = xr.backends.NetCDF4DataStore(manager, mode="r")
    return Opened(path, xr.open_dataset(store, **_RAW), store.close)


def _open_apart(path: str, mode: str) -> netCDF4.Dataset:
    """Through a memory map, so that HDF5 shares nothing with a notebook that has the file open.

    Closing one of two handles on a file with strings in it crashes Python (netcdf4-python 1444).
    """
    with Path(path).open("rb") as file:
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", "r", memory=memoryview(image))


def _require_whole_classic(readable: Path, path: Path) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros; SciPy's notices it."""
    with readable.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError):
            pass
        else:
            return
    raise InputError(f"{path} is damaged or cut short. Fetch it again.")
