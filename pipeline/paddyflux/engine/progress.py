"""Show a run's progress on stderr: bars on a terminal, plain lines anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

# Called with a stage's name, the tasks done and the tasks in all.
Progress = Callable[[str, int, int], None]


@contextmanager
def reporting(shown: bool) -> Iterator[Progress]:
    console = Console(stderr=True)
    if not shown:
        yield lambda stage, done, total: None
    elif not console.is_terminal:
        yield _log_tenths()
    else:
        with rich.progress.Progress(console=console, redirect_stdout=False) as bars:
            tasks: dict[str, rich.progress.TaskID] = {}

            def update(stage: str, done: int, total: int) -> None:
                if stage not in tasks:
                    tasks[stage] = bars.add_task(stage)
                bars.update(tasks[stage], completed=done, total=total)

            yield update


def _log_tenths() -> Progress:
    logged: dict[str, int] = {}

    def log(stage: str, done: int, total: int) -> None:
        tenths = 10 * done // max(total, 1)
        if logged.get(stage) != tenths:
            logged[stage] = tenths
            print(f"{stage}: {done} of {total}", file=sys.stderr, flush=True)

    return log
