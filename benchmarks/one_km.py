"""A recipe from `prepare` to export: each stage's time and memory, and what more cores would give.

    paddyflux init world --country world --years 2010 --data DATA
    python benchmarks/one_km.py world/recipe.toml DATA --resolution 30s --draws 128

Run it on an idle machine. With `--folder` the stores are kept, and `--start` can go on from them.
"""

import argparse
import math
import sys
import tempfile
import time
from pathlib import Path

from measure import Measured, folder_bytes, measured, rows_of, verdict

from paddyflux.core.input_store import chunk_cells
from paddyflux.engine.clusters import connected
from paddyflux.results.schema import cell_windows

STAGES = ("prepare", "run", "report", "tif", "nc")
MOST_GIGABYTES, MOST_MINUTES = 4, 20
# A chunk is checked and simulated. A piece of the reduction has about ten tasks.
TASKS_PER_CHUNK, TASKS_PER_PIECE = 2, 10


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("recipe", type=Path)
    parser.add_argument("data", type=Path, help="the folder of the recipe's files")
    parser.add_argument("--resolution", default="30s")
    parser.add_argument("--model", help="of `run`; by default the recipe's")
    parser.add_argument("--draws", type=int, default=128)
    parser.add_argument("--workers", type=int, default=2, help="of `run`")
    parser.add_argument("--folder", type=Path, help="keep the stores and files here")
    parser.add_argument("--start", choices=STAGES, default=STAGES[0])
    return parser.parse_args()


def commands(given: argparse.Namespace, folder: Path) -> dict[str, list[object]]:
    """The last argument of each is what it writes."""
    store, result = folder / "inputs.zarr", folder / "results.zarr"
    grid = ["--data", given.data, "--resolution", given.resolution]
    running = ["--draws", given.draws, "--workers", given.workers]
    running += ["--model", given.model] if given.model else []
    return {
        "prepare": ["prepare", given.recipe, *grid, "-o", store],
        "run": ["run", store, *running, "-o", result],
        "report": ["report", result, "-o", folder / "report.html"],
        "tif": ["export", result, "-o", folder / "emission.tif"],
        "nc": ["export", result, "-o", folder / "emission.nc"],
    }


def size_of(path: Path) -> int:
    return folder_bytes(path) if path.is_dir() else path.stat().st_size


def describe(run: Measured) -> None:
    printed = run.printed
    print(
        f"  {printed['cells']:,} cells, {rows_of(run):,} rows: "
        f"{printed['emission_tg']:.4f} ± {printed['sigma_tg']:.4f} Tg"
    )
    starts = sorted((second, name) for name, second in run.started.items() if is_stage(name))
    ends = [second for second, _ in starts[1:]] + [run.seconds]
    spans = (f"{name} {end - start:.0f} s" for (start, name), end in zip(starts, ends, strict=True))
    print(f"  {', '.join(spans)}", flush=True)


def is_stage(line: str) -> bool:
    return line in ("Checking", "Simulating", "Adding up", "Fitting correlations", "Aggregating")


def scheduler_seconds_per_task() -> float:
    with connected(workers=1) as client:
        start = time.process_time()
        client.gather(client.map(abs, range(1000)))
        return (time.process_time() - start) / 1000


def project(stages: dict[str, Measured], workers: int, moved_bytes: int) -> None:
    """The workers' CPU time is shared out in whole tasks. The client's stays as it is."""
    run, cells = stages["run"], stages["run"].printed["cells"]
    chunks, pieces = math.ceil(cells / chunk_cells(cells)), len(cell_windows(cells))
    shared = run.cpu_seconds - run.client_cpu_seconds
    mapping = run.stage_seconds("Checking", "Adding up")
    share_of_mapping = mapping / (run.seconds - run.started["Checking"])
    tasks = TASKS_PER_CHUNK * chunks + TASKS_PER_PIECE * pieces
    scheduling = tasks * scheduler_seconds_per_task()
    print(
        f"\nProjected from {workers} workers. `run` has {chunks:,} chunks, {pieces:,} pieces and "
        f"about {tasks:,} tasks, and moves {moved_bytes / 1e9:.1f} GB."
    )
    for cores in (100, 1000):
        simulating = shared * share_of_mapping * math.ceil(chunks / cores) / chunks
        reducing = shared * (1 - share_of_mapping) * math.ceil(pieces / cores) / pieces
        parts = {
            "simulating": simulating,
            "reducing": reducing,
            "the scheduler": scheduling,
            "the client's start": run.started["Checking"],
        }
        serial = {name: stages[name].seconds for name in STAGES if name != "run" and name in stages}
        listed = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in parts.items())
        print(f"{cores} cores: {listed}; storage at {moved_bytes / simulating / 1e6:,.0f} MB/s")
        print(f"  the limit of `run`: {max(parts, key=parts.get)}", end="")
        whole = serial | {"run": sum(parts.values())}
        longest = max(whole, key=whole.get)
        print(
            f"; the longest stage: {longest}, {whole[longest]:.0f} s of {sum(whole.values()):.0f}"
        )


def main(given: argparse.Namespace, folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    stages, by_stage = {}, commands(given, folder)
    for name in STAGES[STAGES.index(given.start) :]:
        stage = stages[name] = measured(*by_stage[name])
        print(
            f"{name}: {stage}; CPU {stage.cpu_seconds:.0f} s ({stage.client_cpu_seconds:.0f} s in "
            f"the client); wrote {size_of(by_stage[name][-1]) / 1e6:,.1f} MB",
            flush=True,
        )
        if name == "run":
            describe(stage)
    if "run" in stages:
        # The inputs are read twice, to check and to simulate; the results are written and read.
        moved = 2 * sum(size_of(by_stage[name][-1]) for name in ("prepare", "run"))
        project(stages, given.workers, moved)
    gigabytes = max(stage.gigabytes for stage in stages.values())
    minutes = sum(stage.seconds for stage in stages.values()) / 60
    return verdict(
        {
            f"under {MOST_GIGABYTES} GB: {gigabytes:.2f}": gigabytes < MOST_GIGABYTES,
            f"under {MOST_MINUTES} minutes: {minutes:.1f}": minutes < MOST_MINUTES,
        }
    )


if __name__ == "__main__":
    arguments = options()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(arguments, arguments.folder or Path(scratch)))
