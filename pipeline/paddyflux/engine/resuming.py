"""Decide whether a run starts afresh, goes on with earlier work, or is refused."""

import json
from dataclasses import replace
from typing import Any

from paddyflux.engine.job import Job
from paddyflux.errors import InputError
from paddyflux.storage import stores
from paddyflux.storage.workspace import Workspace

_FORMAT_VERSION = 1


def earlier_attempt(workspace: Workspace) -> dict[str, Any] | None:
    """What an unfinished run left on record, if it got as far as the long work."""
    try:
        return dict(json.loads((workspace.root / "job.json").read() or b""))
    except (ValueError, TypeError):
        return None


def record_attempt(job: Job, overwrite: bool) -> None:
    record = {
        "format_version": _FORMAT_VERSION,
        "identity": job.identity(),
        "chunk_cells": job.chunk_cells,
        "overwrite": overwrite,
    }
    (job.workspace.root / "job.json").write(json.dumps(record).encode())


def resumed(job: Job, attempt: dict[str, Any], chunk_cells: int | None) -> Job:
    """The job with the earlier attempt's chunks. Any other difference is refused."""
    before = {**attempt.get("identity", {}), "chunk_cells": attempt.get("chunk_cells")}
    now = _as_stored(job) | {
        "chunk_cells": job.chunk_cells if chunk_cells else before["chunk_cells"]
    }
    _require_same(job, before, now)
    return replace(job, chunk_cells=now["chunk_cells"])


def is_finished(job: Job, overwrite: bool) -> bool:
    """Whether the output already is this job's whole result."""
    attrs = stores.stored_attrs(job.workspace.target)
    if attrs.get("paddyflux_kind") != "results" or not attrs.get("complete"):
        return False
    before = {
        "inputs": attrs.get("fingerprint"),
        "paddyflux version": attrs.get("paddyflux_version"),
        **json.loads(attrs.get("settings", "{}")),
        "scenarios": json.loads(attrs.get("scenarios", "[]")),
    }
    if not overwrite:
        _require_same(job, before, _as_stored(job))
    return before == _as_stored(job)


def _as_stored(job: Job) -> dict[str, Any]:
    return json.loads(json.dumps(job.identity()))


def _require_same(job: Job, before: dict[str, Any], now: dict[str, Any]) -> None:
    for name, value in now.items():
        if before.get(name) != value:
            raise InputError(
                f"{job.workspace.target} was started otherwise. {name} was {before.get(name)!r:.200}, "
                f"and is now {value!r:.200}. Resume it as it was started, or start again with "
                "--overwrite and without --resume."
            )
