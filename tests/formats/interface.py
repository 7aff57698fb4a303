"""Describe what programs can rely on: signatures, flags, JSON keys and the datasets' variables.

To pin a release, run `python -m tests.formats.interface > tests/formats/interface-N.json`.
"""

import contextlib
import functools
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import typer

import paddyflux
from paddyflux.cli import app
from tests.formats.archives import unpacked

HERE = Path(__file__).parent
QUICK = "--draws 16 --model ipcc2019"
COMMANDS = {
    "init": "new",
    "prepare": "recipe.toml -o prepared.zarr",
    "check": "inputs.zarr",
    "run": f"inputs.zarr -o run.zarr {QUICK}",
    "compare": f"inputs.zarr --scenario scenarios.toml -o compared.zarr {QUICK}",
    "report": "results.zarr -o report.html",
    "export": "results.zarr -o totals.csv",
    "site": "seasons.csv",
    "validate": "seasons.csv",
    "measurements": "seasons.csv --area-ha 1000",
    "aggregate": "cells.csv",
    "availability": "inputs.zarr --draws 16 --scenario M-S3",
    "cell-errors": "results.zarr",
    "coarsen": "inputs.zarr --by region -o coarse.zarr",
    "components": "results.zarr",
    "correlations": "--pairs 200",
    "priorities": "results.zarr",
    "resolutions": "inputs.zarr --draws 16 --by region",
    "sensitivity": "--draws 2000",
    "job-script": "slurm.toml",
    "calibrate": "sites.csv -o calibration.json",
    "build": f"recipe.toml -o built {QUICK}",
    # The first word is the command.
    "run with a calibration": f"inputs.zarr -o calibrated.zarr {QUICK} --calibration general",
    "run with empirical": "inputs.zarr -o empirical.zarr --draws 16 --model empirical",
    "init with a country": "country --country BGD --years 2023 --data fetched/data",
    "fetch": "-o fetched/data --offline",
}
CALLS = {
    "aggregate": lambda: paddyflux.aggregate("cells.csv"),
    "availability": lambda: paddyflux.availability("inputs.zarr", ["M-S3"], draws=16),
    "calibrate": lambda: paddyflux.calibrate("sites.csv"),
    "cell_errors": lambda: paddyflux.cell_errors("results.zarr"),
    "check": lambda: paddyflux.check("inputs.zarr"),
    "coarsen": lambda: paddyflux.coarsen("inputs.zarr", "region"),
    "compare": lambda: paddyflux.compare("inputs.zarr", "scenarios.toml", draws=16, monthly=True),
    "components": lambda: paddyflux.components("results.zarr"),
    "correlations": lambda: paddyflux.correlations(200),
    "measurements": lambda: paddyflux.measurements("seasons.csv", 1000),
    "prepare": lambda: paddyflux.prepare("recipe.toml"),
    "priorities": lambda: paddyflux.priorities("results.zarr"),
    "resolutions": lambda: paddyflux.resolutions("inputs.zarr", ["region"], draws=16),
    "run with a calibration": lambda: paddyflux.run("inputs.zarr", draws=16, calibration="general"),
    "run with empirical": lambda: paddyflux.run("inputs.zarr", draws=16, model="empirical"),
    "scenario_changes": lambda: paddyflux.scenario_changes("results.zarr"),
    "sensitivity": lambda: paddyflux.sensitivity(2000),
    "site": lambda: paddyflux.site("seasons.csv"),
    "site with dndc-rice": lambda: paddyflux.site(
        HERE.parents[1] / "examples" / "sites" / "tsukuba.toml", model="dndc-rice"
    ),
    "to_raster": lambda: paddyflux.to_raster("results.zarr").to_dataset(),
    "validate": lambda: paddyflux.validate("seasons.csv"),
}


@functools.cache
def signatures():
    """Each public function's parameters, in order, as [kind, default]."""
    public = {name: getattr(paddyflux, name) for name in paddyflux.__all__}
    public |= {f"figures.{n}": getattr(paddyflux.figures, n) for n in paddyflux.figures.__all__}
    return {
        name: {
            each.name: [each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(function).parameters.values()
            if not each.name.startswith("_")
        }
        for name, function in public.items()
        if inspect.isfunction(function)
    }


@functools.cache
def flags():
    """Each command's options by spelling, and its arguments by position."""
    printed_by("--help")
    commands = typer.main.get_command(app.app).commands
    described = {}
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        described[name] = {
            spelling: {
                "required": each.required,
                "default": None if each.required else each.default,
                "takes a value": not getattr(each, "is_flag", False),
                "repeatable": each.multiple,
            }
            for each in command.params
            for spelling in (
                [f"argument {arguments.index(each)}"] if each in arguments else each.opts
            )
        }
    return described


def printed_by(line):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            app.main(line.split())
        except SystemExit as stop:
            assert stop.code == 0, line
    return printed.getvalue()


def key_paths(content, path=""):
    """The kind of each value of some JSON, by its path. A list's items share one path."""
    if isinstance(content, dict):
        inner = [key_paths(value, f"{path}/{key}") for key, value in content.items()]
    elif isinstance(content, list):
        inner = [key_paths(item, f"{path}[]") for item in content]
    else:
        kind = "number" if type(content) in (int, float) else type(content).__name__
        return {path: kind}
    return {key: kind for paths in inner for key, kind in paths.items()}


@functools.cache
def json_keys(name):
    return key_paths(json.loads(printed_by(f"{name.split()[0]} {COMMANDS[name]} --json")))


@functools.cache
def variables(call):
    dataset = CALLS[call]()
    by_name = {name: " ".join(array.dims) for name, array in dataset.variables.items()}
    return by_name | {f"attribute {name}": "" for name in dataset.attrs}


def write_samples(folder):
    unpacked("format-1", folder)
    unpacked("format-1-data-folder", folder / "fetched")
    field = {"yield": 6000, "sand": 30, "OMN": 1500, "OMS": 1500, "temperature": 25}
    field |= {"transplant_day": 121, "season_days": 110, "nitrogen": 150, "site": "A"}
    seasons = field | {"water_pattern": [2, 3, 4] * 4, "measured": range(100, 340, 20)}
    pd.DataFrame(seasons).to_csv(folder / "seasons.csv", index=False)
    sites = seasons | {"site": list("ABCDEF") * 2}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)
    cells = "emission,sigma,season,region,sand_group\n10,3,wet,north,A\n20,4,dry,south,A\n"
    (folder / "cells.csv").write_text(cells)
    (folder / "slurm.toml").write_text((HERE.parents[1] / "deploy/hpc/slurm.toml").read_text())


def as_text(interface):
    """JSON with a line for each function or command."""
    parts = []
    for part, entries in interface.items():
        lines = [f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
        parts.append(f" {json.dumps(part)}: {{\n" + ",\n".join(lines) + "\n }")
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write_samples(Path(scratch))
        interface = {
            "signatures": signatures(),
            "flags": flags(),
            "json": {command: json_keys(command) for command in COMMANDS},
            "datasets": {call: variables(call) for call in CALLS},
        }
    print(as_text(interface))
