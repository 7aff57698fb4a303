"""Open and write paddyflux's Zarr stores. A missing or damaged chunk is an error, never a zero."""

import hashlib
import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import dask.array
import google_crc32c
import numpy as np
import xarray as xr
import zarr
from dask.base import tokenize
from zarr.abc.store import ByteRequest, Store
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.core.common import concurrent_map
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, MemoryStore, WrapperStore

from paddyflux.errors import InputError
from paddyflux.limits import MAX_CELLS, require_at_most
from paddyflux.storage.faults import StorageError, accessing
from paddyflux.storage.location import Location, PathOrUrl
from paddyflux.version import __version__

Kind = Literal["inputs", "results"]
FORMAT_VERSION = 1
_MADE_BY = {"inputs": "prepare", "results": "run"}
_CODECS = {"bytes", "vlen-utf8", "blosc", "zstd", "crc32c"}


class DamagedStoreError(InputError):
    """A chunk is missing or fails its checksum."""


class _CheckedStore(WrapperStore[Store]):
    """Zarr reads a lost chunk as its fill value. We write every chunk, so here it is an error."""

    def __init__(self, location: Location) -> None:
        super().__init__(zarr_store(location, read_only=True))
        self._location = location

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        with accessing(self._location / key, "read"):
            found = await self._store.get(key, prototype, byte_range)
        if key.split("/")[1:2] == ["c"]:
            content = b"" if found is None else found.to_bytes()
            checksum = google_crc32c.value(content[:-4]).to_bytes(4, "little")
            if len(content) <= 4 or content[-4:] != checksum:
                raise DamagedStoreError(
                    f"{self._location}: the chunk {key} is "
                    f"{'missing' if found is None else 'damaged'}. "
                    "Restore the store from a copy, or make it again."
                )
        return found


def zarr_store(location: Location, read_only: bool = False) -> Store:
    if location.is_local:
        return LocalStore(location.url, read_only=read_only)
    options = {"use_listings_cache": False}
    return FsspecStore.from_url(location.url, storage_options=options, read_only=read_only)


def stored_attrs(location: Location) -> dict[str, Any]:
    """The attributes of the store there; none if there is no store that we could have written."""
    content = (location / "zarr.json").read()
    try:
        root = json.loads(content or b"{}")
        arrays = (root.get("consolidated_metadata") or {}).get("metadata", {}).values()
        codecs = {codec["name"] for array in arrays for codec in array["codecs"]}
        attrs = dict(root.get("attributes", {}))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return {}
    return attrs if codecs <= _CODECS else {}


def open_store(where: PathOrUrl, kind: Kind | None = None) -> xr.Dataset:
    """Open an input store or a result lazily. One that is not whole is refused."""
    location = Location.of(where)
    attrs = stored_attrs(location)
    if "paddyflux_kind" not in attrs:
        if location.workspace.exists() or location.url.endswith(".partial"):
            raise _unfinished(location)
        if not location.exists():
            made_by = _MADE_BY[kind or "inputs"]
            raise InputError(f"{location} does not exist. `paddyflux {made_by}` makes a store.")
        if not location.is_folder():
            made_by = _MADE_BY[kind or "inputs"]
            raise InputError(
                f"{location} is a file. Give the store that `paddyflux {made_by}` makes."
            )
        raise InputError(f"{location} is not a paddyflux store, or its zarr.json is damaged.")
    _require_readable(attrs, kind, str(location))
    store = open_unfinished(location, chunks={})
    store.encoding |= {"source": location.url, "token": tokenize(store)}
    return store


def open_unfinished(location: Location, chunks: dict[str, int] | None = None) -> xr.Dataset:
    """Open a store without asking whether it is whole. Its chunks are still checked."""
    try:
        store = xr.open_zarr(
            _CheckedStore(location),
            chunks=None,
            consolidated=True,
            zarr_format=3,
            decode_timedelta=False,
            create_default_indexes=False,
        )
    except DamagedStoreError:
        raise
    except FileNotFoundError:
        raise _out_of_sight(location) from None
    except (ValueError, TypeError, KeyError) as error:
        raise DamagedStoreError(f"{location} is damaged: {error}. Make it again.") from None
    require_at_most(f"Cells of {location}", store.sizes.get("cell", 0), MAX_CELLS)
    if chunks is None:
        return store
    indexes = {dim: _labels(store.variables[dim]) for dim in store.dims if dim in store.variables}
    # The name is random because the same place may hold another store later.
    prefix = f"paddyflux-{np.random.default_rng().bytes(8).hex()}"
    lazy = {
        name: array.chunk(array.encoding.get("preferred_chunks", {}), name=f"{prefix}-{name}")
        for name, array in store.variables.items()
        if name not in indexes and array.ndim
    }
    scalars = {name: array.load() for name, array in store.variables.items() if not array.ndim}
    opened = xr.Dataset(lazy | scalars, coords=indexes, attrs=store.attrs)
    return opened.set_coords([name for name in store.coords if name not in indexes])


def as_store(source: xr.Dataset | PathOrUrl, kind: Kind) -> xr.Dataset:
    """The dataset itself, or the store at a path. Public functions take either."""
    if not isinstance(source, xr.Dataset):
        return open_store(source, kind)
    _require_readable(identity(kind, complete=True) | source.attrs, kind, "The dataset")
    return source


def unchanged_source(store: xr.Dataset) -> Location | None:
    """Where a dataset is stored, if it is still just as `open_store` returned it."""
    if "token" not in store.encoding or store.encoding["token"] != tokenize(store):
        return None
    location = Location(store.encoding["source"])
    still_there = stored_attrs(location).get("fingerprint") == store.attrs.get("fingerprint")
    return location if still_there else None


def identity(kind: Kind, complete: bool) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "paddyflux_kind": kind,
        "format_version": FORMAT_VERSION,
        "paddyflux_version": __version__,
        "complete": int(complete),
    }


def write_arrays(
    content: xr.Dataset, location: Location, chunks: Mapping[str, int], compute: bool = True
) -> None:
    """Write a new store with checksums. Without `compute`, dask arrays are only declared."""
    with accessing(location, "written"):
        _write(content, zarr_store(location), chunks, compute)


def write_cells(location: Location, cells: slice, arrays: Mapping[str, Any]) -> None:
    """Fill whole chunks of declared variables whose last dimension is `cell`."""
    if not (location / "zarr.json").exists():
        raise _out_of_sight(location)
    with accessing(location, "written"):
        group = zarr.open_group(zarr_store(location), mode="r+", use_consolidated=True)
        for name, values in arrays.items():
            array = group[name]
            assert isinstance(array, zarr.Array)
            array.with_config({"write_empty_chunks": True})[..., cells] = values


def complete_with(
    location: Location, rest: xr.Dataset, chunks: Mapping[str, int], attrs: Mapping[str, Any]
) -> None:
    """Add variables and mark the store as whole, in a step that can be cut short and repeated."""
    files: dict[str, Buffer] = {}
    _write(rest, MemoryStore(files), chunks, compute=True)
    added = json.loads(files.pop("zarr.json").to_bytes())
    with accessing(location, "written"):
        sync(_set_all(zarr_store(location), files))
    arrays = added["consolidated_metadata"]["metadata"]
    mark_complete(location, {**added["attributes"], **attrs}, arrays)


def mark_complete(
    location: Location, attrs: Mapping[str, Any], arrays: Mapping[str, Any] | None = None
) -> None:
    if (content := (location / "zarr.json").read()) is None:
        raise _out_of_sight(location)
    root = json.loads(content)
    root["attributes"] |= {**attrs, "complete": 1}
    root["consolidated_metadata"]["metadata"] |= arrays or {}
    (location / "zarr.json").write(json.dumps(root, indent=1).encode())


def require_intact(location: Location) -> None:
    """Read every chunk, one variable at a time."""
    for array in open_unfinished(location).variables.values():
        array.compute()


def fingerprint(location: Location) -> str:
    """A hash of everything that is stored there."""
    digest = hashlib.sha256()
    paths = [(location / key).url for key in location.files()]
    with accessing(location, "read"):
        for start in range(0, len(paths), 64):
            batch = paths[start : start + 64]
            for content in location.fs.cat_ranges(batch, None, None, on_error="raise"):
                digest.update(content)
    return digest.hexdigest()[:32]


def _write(content: xr.Dataset, store: Store, chunks: Mapping[str, int], compute: bool) -> None:
    content = content.drop_encoding()
    encoding: dict[Any, dict[str, Any]] = {}
    for name, array in list(content.variables.items()):
        shape = [max(1, min(chunks.get(str(dim), size), size)) for dim, size in array.sizes.items()]
        encoding[name] = {
            "chunks": tuple(shape),
            "compressors": (BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()),
        }
        if array.dtype.kind == "f" and name in content.dims:
            encoding[name]["_FillValue"] = None
        if array.dtype.kind in "UT" or (array.dtype.kind == "O" and array.chunks):
            content[name] = array.compute().astype(object)
        elif isinstance(array.data, dask.array.Array):
            # One writer for each stored chunk: two would overwrite each other's part.
            content[name] = array.chunk(dict(zip(array.dims, shape, strict=True)))
    with _consolidating():
        content.to_zarr(
            store,
            mode="w",
            encoding=encoding,
            zarr_format=3,
            consolidated=True,
            write_empty_chunks=True,
            compute=compute,  # type: ignore[call-overload]
        )


async def _set_all(store: Store, files: Mapping[str, Buffer]) -> None:
    await concurrent_map(list(files.items()), store.set, limit=16)


def _labels(array: xr.Variable) -> xr.Variable:
    loaded = xr.Variable(array.dims, array.values, array.attrs)
    return loaded.astype(object) if loaded.dtype.kind == "T" else loaded


def _require_readable(attrs: Mapping[str, Any], kind: Kind | None, what: str) -> None:
    if attrs.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{what} has format version {attrs.get('format_version')}; paddyflux {__version__} "
            f"reads version {FORMAT_VERSION}. Install a newer paddyflux."
        )
    if not attrs.get("complete"):
        raise _unfinished(what)
    if kind is not None and attrs["paddyflux_kind"] != kind:
        raise InputError(
            f"{what} holds {attrs['paddyflux_kind']}, not {kind}. "
            f"Give the output of `paddyflux {_MADE_BY[kind]}`."
        )


def _out_of_sight(location: Location) -> StorageError:
    return StorageError(
        f"{location} is not there. Inputs and output must be on storage that every worker "
        "shares, and stay there while the run lasts."
    )


def _unfinished(what: object) -> InputError:
    return InputError(
        f"{what} is incomplete: the job that writes it is still running, or was stopped. "
        "Repeat that command; `run` and `compare` go on where they were with --resume."
    )


@contextmanager
def _consolidating() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        yield
