"""Get the producers' files: from the folder if they are there, and else over the network."""

import logging
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch
import requests

from paddyflux.engine.progress import Progress
from paddyflux.errors import InputError, PaddyfluxError, warn
from paddyflux.preparation.fetching.record import Record
from paddyflux.preparation.fetching.sources import Download
from paddyflux.storage.files import whole_file
from paddyflux.version import __version__

SUBFOLDER = "downloads"
_CHUNK_BYTES = 2**16
_TIMEOUT_SECONDS = 30
# Harvard Dataverse is reported to refuse the default, "python-requests".
_HEADERS = {"User-Agent": f"paddyflux/{__version__}"}
# Of the statuses below 500, only "timeout" and "too many requests" may pass by themselves.
_PASSING_STATUSES = 408, 429
_IF_REISSUED = "If the producer has reissued the file, accept it with `skip_checksums=True`."


class Unavailable(PaddyfluxError):
    """Not a ValueError, which pooch would try again."""


@dataclass(frozen=True)
class Network:
    mirror: str | None
    offline: bool
    retries: int
    skip_checksums: bool

    def __post_init__(self) -> None:
        if not isinstance(self.retries, int) or self.retries < 0:
            raise InputError(f"`retries=` is {self.retries!r}. Give a whole number, 0 or more.")
        if self.mirror is not None and not _is_base_address(self.mirror):
            raise InputError(
                f"`mirror=` is {self.mirror!r}. Give the address of a folder on a web server, such "
                f"as https://example.org/rice. Files on a disk go in the output's {SUBFOLDER}/."
            )

    def addresses(self, download: Download) -> tuple[str, ...]:
        if self.mirror is None:
            return download.addresses
        return (f"{self.mirror.rstrip('/')}/{quote(download.name)}",)


class Downloads:
    def __init__(self, folder: Path, network: Network, record: Record, progress: Progress) -> None:
        self._folder, self._network = folder, network
        self._record, self._progress = record, progress
        # One archive serves several files, and is asked for once.
        self._outcomes: dict[Download, Path | Unavailable] = {}
        for left_by_a_kill in (folder / SUBFOLDER).glob(".paddyflux-*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)

    def get(self, download: Download) -> Path | Unavailable:
        if download not in self._outcomes:
            try:
                self._outcomes[download] = self._present(download) or self._fetched(download)
            except Unavailable as failure:
                self._outcomes[download] = failure
        return self._outcomes[download]

    def absent(self, wanted: Iterable[Download]) -> list[Download]:
        """Return those that are not in the folder yet, each once."""
        return [download for download in dict.fromkeys(wanted) if not self._found(download)]

    def _found(self, download: Download) -> Path | None:
        places = self._folder / SUBFOLDER / download.name, self._folder / download.name
        return next(filter(Path.is_file, places), None)

    def _present(self, download: Download) -> Path | None:
        path = self._found(download)
        if path is not None:
            self._accept(download, path, address=None)
        return path

    def _fetched(self, download: Download) -> Path:
        path, failures = self._folder / SUBFOLDER / download.name, []
        for address in () if self._network.offline else self._network.addresses(download):
            try:
                with whole_file(path, overwrite=False) as scratch:
                    self._transfer(download, address, scratch)
            except Unavailable as failure:
                failures.append(f"{_without_password(address)} {failure}")
            else:
                self._accept(download, path, _without_password(address))
                return path
        cause = " ".join(failures) or f"It is at {download.addresses[0]} (untried)."
        raise Unavailable(
            f"Get {download.name} from {download.producer.page} and put it at {path}. {cause}"
        )

    def _transfer(self, download: Download, address: str, target: Path) -> None:
        expected = None if self._network.skip_checksums else download.sha256
        fetcher = pooch.Pooch(
            target.parent,
            base_url="",
            registry={target.name: expected},
            urls={target.name: address},
            retry_if_failed=self._network.retries,
        )
        try:
            with _quiet_pooch():
                fetcher.fetch(target.name, downloader=_Attempt(download.name, self._progress))
        except requests.RequestException as error:
            raise Unavailable(_in_words(error)) from None
        except ValueError:
            raise Unavailable(
                f"sent a file whose SHA-256 is not {expected}. {_IF_REISSUED}"
            ) from None

    def _accept(self, download: Download, path: Path, address: str | None) -> None:
        sha256 = pooch.file_hash(str(path))
        if download.sha256 not in (None, sha256):
            difference = f"{path} has the SHA-256 {sha256}, and not {download.sha256}."
            if not self._network.skip_checksums:
                raise Unavailable(f"{difference} Delete it to fetch it anew. {_IF_REISSUED}")
            warn(f"{difference} It is used all the same.")
        self._record.add_download(download, sha256, address)


class _Attempt:
    """pooch's downloader, which also plays the progress bar that pooch expects."""

    def __init__(self, name: str, progress: Progress) -> None:
        self._name, self._progress = name, progress
        self.total = self._done = 0

    def __call__(self, address: str, output: str, fetcher: pooch.Pooch) -> None:
        self.reset()
        # pooch's temporary file is its owner's alone, and a data folder is often shared.
        Path(output).unlink(missing_ok=True)
        transfer = pooch.HTTPDownloader(
            self, _CHUNK_BYTES, timeout=_TIMEOUT_SECONDS, headers=_HEADERS
        )
        try:
            transfer(address, output, fetcher)
        except requests.HTTPError as error:
            status = 500 if error.response is None else error.response.status_code
            if status < 500 and status not in _PASSING_STATUSES:
                raise Unavailable(_in_words(error)) from None
            raise
        _require_data(Path(output), self._name)

    def update(self, size: int) -> None:
        self._done = min(self._done + size, self.total)
        self._progress(f"{self._name}, kB", self._done // 1000, max(self.total // 1000, 1))

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        """The bars belong to the whole command, which closes them."""


def _require_data(path: Path, name: str) -> None:
    """Most files have no checksum, and a server may answer 200 with anything."""
    with path.open("rb") as file:
        start = file.read(256).removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.startswith(b"<"):
        raise Unavailable("sent a web page, perhaps a form to fill in, and not the file.")
    if not start or (name.endswith(".zip") and not zipfile.is_zipfile(path)):
        raise requests.exceptions.ChunkedEncodingError


def _in_words(error: requests.RequestException) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"answered with status {error.response.status_code}."
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "sent a file that is cut short or of another kind."
    return f"could not be reached ({type(error).__name__})."


def _is_base_address(text: str) -> bool:
    try:
        parts = urlsplit(str(text))
        has_server = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_server and not (parts.query or parts.fragment)


def _without_password(address: str) -> str:
    parts = urlsplit(address)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


@contextmanager
def _quiet_pooch() -> Iterator[None]:
    """Its log names scratch folders, and any password in a mirror's address."""
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
