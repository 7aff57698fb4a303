"""Where a store is: a path, or an fsspec URL that holds no credential."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

import fsspec

from paddyflux.errors import InputError

PathOrUrl = str | os.PathLike[str]


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL, so that it means the same on a worker."""

    url: str

    @classmethod
    def of(cls, where: PathOrUrl) -> Self:
        text = os.fspath(where).removeprefix("file://")
        if "://" not in text:
            return cls(str(Path(text).expanduser().resolve()))
        parts = urlsplit(text.rpartition("::")[2])
        if parts.password is not None or parts.query:
            raise InputError(
                f"A {parts.scheme}:// address holds a password or a query, which would end up in "
                "logs. Give credentials through the environment or fsspec's configuration."
            )
        return cls(text.rstrip("/"))

    def __str__(self) -> str:
        return self.url

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url}/{name}")

    @property
    def is_local(self) -> bool:
        return "://" not in self.url

    @property
    def workspace(self) -> "Location":
        """Where the store is built until it is whole."""
        return Location(f"{self.url}.partial")

    @property
    def fs(self) -> fsspec.AbstractFileSystem:
        if self.is_local:
            return fsspec.filesystem("file")
        try:
            # Other processes write here too, so a remembered listing would be wrong.
            return fsspec.core.url_to_fs(self.url, use_listings_cache=False)[0]
        except (ImportError, ValueError) as error:
            raise InputError(f"{self}: {error}. S3 needs the extra paddyflux[s3].") from None

    def exists(self) -> bool:
        return self.fs.exists(self.url)

    def names(self) -> list[str]:
        """The names directly inside a folder; none where there is no folder."""
        try:
            return sorted(Path(entry).name for entry in self.fs.ls(self.url, detail=False))
        except FileNotFoundError:
            return []

    def read(self) -> bytes | None:
        try:
            return self.fs.cat_file(self.url)
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, content: bytes) -> None:
        """Write a small file whole or not at all."""
        if not self.is_local:
            self.fs.pipe_file(self.url, content)
            return
        scratch = Path(f"{self.url}.{os.urandom(6).hex()}.tmp")
        scratch.parent.mkdir(exist_ok=True)
        scratch.write_bytes(content)
        scratch.replace(self.url)

    def remove(self) -> None:
        if self.exists():
            self.fs.rm(self.url, recursive=True)
