"""`fetch`: make whatever the folder of global data lacks, and go on past what fails."""

import csv
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paddyflux.engine.progress import reporting
from paddyflux.errors import InputError, PaddyfluxError, warn
from paddyflux.preparation.countries.folder import OPTIONAL_FILES
from paddyflux.preparation.fetching.downloads import SUBFOLDER, Downloads, Network, Unavailable
from paddyflux.preparation.fetching.record import Record
from paddyflux.preparation.fetching.sources import UNTRIED, Download
from paddyflux.preparation.fetching.steps import Step, plan, require_usable
from paddyflux.storage.faults import accessing
from paddyflux.storage.files import whole_file
from paddyflux.storage.location import Location
from paddyflux.storage.locks import exclusive

_BAD_CONTENT = (
    *(ValueError, LookupError, RuntimeError, EOFError),
    *(zipfile.BadZipFile, zlib.error, csv.Error),
)
_WITHOUT_IT = "`init` works without it, but makes a rougher recipe."


@dataclass(frozen=True)
class Outcome:
    folder: Path
    record: dict[str, Any]
    # The files that this call made.
    made: list[str]
    # By file: what the user must do.
    missing: dict[str, list[str]]

    def require_complete(self) -> None:
        if not self.missing:
            return
        remedies = dict.fromkeys(remedy for each in self.missing.values() for remedy in each)
        lines = [
            f"{self.folder} is not complete: it lacks a usable {', '.join(self.missing)}.",
            *(f"  - {remedy}" for remedy in remedies),
            "Then fetch again. What is there is kept, and only the rest is fetched.",
        ]
        raise PaddyfluxError("\n".join(lines))


def fetch(
    output: str | os.PathLike[str],
    *,
    climate: str = "itur",
    mirror: str | None = None,
    offline: bool = False,
    retries: int = 2,
    skip_checksums: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Build the folder of global data from which `init` starts a recipe for any country.

    Files that are there already are kept. The producers' addresses are untried. A first call
    downloads roughly 400 MB, and 1,100 MB more for NOAA's climate.

    Parameters
    ----------
    output : path
        The folder, on a disk. The producers' own files are kept in its `downloads`.
    climate : {"itur", "noaa"}
        The source of monthly temperature and rain: the ITU's maps in the package `itur`, or
        NOAA's, which are downloaded.
    mirror : str, optional
        The web address of a folder that holds the producers' files under their own names. No
        producer is then asked.
    offline : bool
        Download nothing: convert what is in the folder, and say what else to put there.
    retries : int
        How often to try again after a broken download.
    skip_checksums : bool
        Accept, with a warning, a file that differs from its known checksum.
    progress : bool
        Show the downloads' sizes before they start, and their progress, on stderr.

    Returns
    -------
    dict
        The content of the folder's `sources.json`: `producers` with licences and citations,
        `downloads` and `files`.

    Raises
    ------
    PaddyfluxError
        If a file is still missing when all others are made. It says what to put where. For
        RiceAtlas, without which `init` still works, that is only a warning.

    Examples
    --------
    Without `offline=True`, this downloads what it lists.

    >>> try:
    ...     paddyflux.fetch("data", climate="noaa", offline=True)
    ... except paddyflux.PaddyfluxError as error:
    ...     print(error)
    data is not complete: ...
      - Get All_data_with_climate.csv from https://... and put it at data...
    """
    network = Network(mirror, offline, retries, skip_checksums)
    if mirror is None and not offline:
        warn(UNTRIED)
    outcome = fill_folder(output, climate, network, progress)
    outcome.require_complete()
    return outcome.record


def fill_folder(
    output: str | os.PathLike[str], climate: str, network: Network, progress: bool
) -> Outcome:
    if not Location.of(output).is_local:
        raise InputError(f"{output} is not on a disk. Give a local folder.")
    folder = Path(output).expanduser()
    steps = plan(folder, climate)
    with accessing(folder, "written"):
        (folder / SUBFOLDER).mkdir(parents=True, exist_ok=True)
    made: list[str] = []
    missing: dict[str, list[str]] = {}
    with exclusive(Location.of(folder / SUBFOLDER), str(folder)), reporting(progress) as report:
        record = Record(folder)
        downloads = Downloads(folder, network, record, report)
        if progress and not network.offline:
            to_make = [step for step in steps if not (folder / step.file.name).exists()]
            _announce(downloads.absent(each for step in to_make for each in step.downloads))
        for done, step in enumerate(steps, start=1):
            target = folder / step.file.name
            is_new = not target.exists()
            try:
                if is_new:
                    remedies = _make(step, target, downloads, record, missing)
                else:
                    remedies = _adopt(step, target, downloads, record)
            except PaddyfluxError as error:
                remedies = [str(error)]
            if remedies:
                record.forget(target.name)
                if is_new and step.file in OPTIONAL_FILES:
                    warn(f"{folder} lacks {target.name}. {_WITHOUT_IT} {' '.join(remedies)}")
                else:
                    missing[target.name] = remedies
            elif is_new:
                made.append(target.name)
            report("Files", done, len(steps))
    return Outcome(folder, record.content(), made, missing)


def _announce(downloads: list[Download]) -> None:
    if downloads:
        total = sum(download.megabytes for download in downloads)
        lines = [f"  - {each.name}: about {each.megabytes:g} MB" for each in downloads]
        heading = f"To download, roughly {float(f'{total:.2g}'):,g} MB in all:"
        print(heading, *lines, sep="\n", file=sys.stderr, flush=True)


def _make(
    step: Step, target: Path, downloads: Downloads, record: Record, missing: dict[str, list[str]]
) -> list[str]:
    """Makes the file, or else returns what stands in the way."""
    outcomes = [downloads.get(download) for download in step.downloads]
    remedies = [str(outcome) for outcome in outcomes if isinstance(outcome, Unavailable)]
    remedies += [remedy for file in step.needs for remedy in missing.get(file.name, [])]
    if remedies:
        return remedies
    origin = " with ".join(map(str, outcomes)) or f"The source of {target.name}"
    advice = "Delete it to fetch it anew, or replace it." if outcomes else "Reinstall it."
    with whole_file(target, overwrite=False) as scratch, _blaming(origin, advice, scratch.parent):
        step.convert(*outcomes, scratch)
        require_usable(step.file, scratch)
    record.add_file(target, step.producer, step.downloads)
    return []


def _adopt(step: Step, target: Path, downloads: Downloads, record: Record) -> list[str]:
    """A file that is there already is checked, and never replaced."""
    with accessing(target, "read"):
        producer = record.producer_of(target)
    if producer not in (None, step.producer.name):
        warn(f"{target} is from {producer}, and is kept. Delete it to take {step.producer.name}.")
    if producer is not None:
        return []
    for download in step.downloads:
        is_as_published = download.name == target.name
        if is_as_published and isinstance(failure := downloads.get(download), Unavailable):
            return [str(failure)]
    with _blaming(str(target), "Delete it to have it made anew.", target.parent):
        require_usable(step.file, target)
    record.add_file(target, step.producer, downloads=None)
    return []


@contextmanager
def _blaming(origin: str, advice: str, scratch: Path) -> Iterator[None]:
    """Names the file that the user can replace, and not our copy of it."""
    try:
        yield
    except _BAD_CONTENT as error:
        cause = str(error).replace(f"{scratch}{os.sep}", "").rstrip(".")
        raise InputError(f"{origin} cannot be used: {cause}. {advice}") from None
