"""Whole runs of this checkout beside those of a released one, in turns, start-up included.

    python benchmarks/against_release.py RELEASE STORES [CASE ...] [--turns N]

RELEASE is a checkout with its own `.venv`. STORES is a folder of input stores that both can read:
`china5.zarr` and `china30s.zarr`, which the release's `prepare` makes of the China recipe with and
without `--resolution 30s`, and `world5.zarr` (docs/world.md). Run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from kernel import kernel_seconds_per_season
from measure import Measured, measured, verdict

import paddyflux
from paddyflux.core.rows import read_rows
from paddyflux.engine.simulation import PureRows
from paddyflux.models.registry import create_model

TOLERANCE = 1e-5
IMPORTS = "import paddyflux.cli.app, paddyflux.engine.inventory, paddyflux.results.summary"
STRATA_RECIPE = Path("examples", "ipcc", "recipe.toml")


@dataclass(frozen=True)
class Case:
    store: str
    draws: int
    times_as_fast: float
    # A short run is repeated, and its best time counts.
    is_short: bool = False


CHINA = {
    "5m": Case("china5.zarr", 1000, 2, is_short=True),
    "30s-128": Case("china30s.zarr", 128, 2.5),
    "30s-1000": Case("china30s.zarr", 1000, 2.5),
}
CASES = ("tier1", *CHINA, "world")


def in_turns(release: Path, folder: Path, turns: int, *arguments: object) -> list[Measured]:
    """The best run of the release and of this checkout. A slow spell falls on both."""
    pythons = {"release": release / ".venv" / "bin" / "python", "ours": sys.executable}
    runs: dict[str, list[Measured]] = {name: [] for name in pythons}
    for _ in range(turns):
        for name, python in pythons.items():
            output = folder / f"{name}.zarr"
            runs[name].append(measured("run", *arguments, "-o", output, python=python))
    best = [min(each, key=lambda run: run.seconds) for each in runs.values()]
    for name, run in zip(pythons, best, strict=True):
        print(f"  {name:8}{run}; {run.cpu_seconds:.1f} s of CPU", flush=True)
    print(f"  {best[0].seconds / best[1].seconds:.2f} times as fast", flush=True)
    return best


def largest_difference(folder: Path, names: tuple[str, ...]) -> float:
    """Relative, between the two results that `in_turns` left."""
    before, after = (xr.open_zarr(folder / f"{name}.zarr") for name in ("release", "ours"))
    differences = {}
    for name in names:
        old, new = before[name].fillna(0).values, after[name].fillna(0).values
        differences[name] = np.max(np.abs(new - old) / np.maximum(np.abs(old), 1e-30))
    print("  largest differences:", ", ".join(f"{n} {d:.1e}" for n, d in differences.items()))
    return max(differences.values())


def china(name: str, release: Path, stores: Path, folder: Path, turns: int) -> dict[str, bool]:
    case = CHINA[name]
    options = stores / case.store, "--draws", case.draws
    before, after = in_turns(release, folder, turns if case.is_short else 1, *options)
    compared = ("total_emission", "total_sigma", "draw_emission", "flux")
    return {
        f"{name}: {case.times_as_fast} times as fast": before.seconds / after.seconds
        >= case.times_as_fast,
        f"{name}: the same to {TOLERANCE}": largest_difference(folder, compared) < TOLERANCE,
    }


def tier1(release: Path, folder: Path, turns: int) -> dict[str, bool]:
    store, python = folder / "strata.zarr", release / ".venv" / "bin" / "python"
    measured("prepare", release / STRATA_RECIPE, "-o", store, python=python)
    _, after = in_turns(release, folder, turns, store, "--model", "ipcc2019")
    times = []
    for _ in range(turns):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", IMPORTS], check=True)
        times.append(time.perf_counter() - start)
    print(f"  the imports alone: {min(times):.1f} s")
    # The release gives the mean of its draws, where this checkout gives the exact product.
    return {
        "tier1: within 1.5 times the imports": after.seconds < 1.5 * min(times),
        "tier1: the same to 1 %": largest_difference(folder, ("total_emission",)) < 0.01,
    }


def world(stores: Path, folder: Path) -> dict[str, bool]:
    """The release cannot run all its water classes, so the kernel's speed is the yardstick."""
    store, draws = stores / "world5.zarr", 1000
    rows = PureRows.of(read_rows(paddyflux.open_store(store)), create_model("ch4mod")).rows
    seasons_of_120_days = rows["season_days"].sum(dtype=float) / 120 * draws
    implied = kernel_seconds_per_season(rows.is_drawn("yield")) * seasons_of_120_days / CPU_COUNT
    run = measured("run", store, "-o", folder / "ours.zarr", "--draws", draws, "--model", "ch4mod")
    print(f"  {run}; {run.cpu_seconds:.1f} s of CPU")
    print(f"  the kernel's benchmark implies {implied:.1f} s for {len(rows):,} rows of one class")
    return {
        "world: within twice the kernel's time": run.seconds <= 2 * implied,
        "world: under 3 GB": run.gigabytes < 3,
    }


def warm_up(release: Path, stores: Path, folder: Path) -> None:
    """Leave both as an installed package is after its first run: with bytecode and kernels."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
    for python in (release / ".venv" / "bin" / "python", sys.executable):
        options = "--draws", 128, "-o", folder / "first.zarr"
        measured("run", stores / "china5.zarr", *options, python=python)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", type=Path)
    parser.add_argument("stores", type=Path)
    parser.add_argument("cases", nargs="*", help=f"Of {', '.join(CASES)}. Default: all.")
    parser.add_argument("--turns", type=int, default=3, help="Repeats of each short run.")
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"unknown case {unknown.pop()}; choose from {', '.join(CASES)}")
    targets: dict[str, bool] = {}
    with tempfile.TemporaryDirectory() as scratch:
        warm_up(given.release, given.stores, Path(scratch))
        for name in given.cases or CASES:
            print(name, flush=True)
            if name == "tier1":
                targets |= tier1(given.release, Path(scratch), given.turns)
            elif name == "world":
                targets |= world(given.stores, Path(scratch))
            else:
                targets |= china(name, given.release, given.stores, Path(scratch), given.turns)
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
