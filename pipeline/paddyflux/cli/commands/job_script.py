"""`paddyflux job-script`."""

from pathlib import Path
from typing import Annotated

import typer

from paddyflux.cli.shared import Json, command, print_json


@command("job-script", "Inventory", "slurm.toml")
def job_script_command(
    cluster: Annotated[Path, typer.Argument(help="A cluster file, as for `run --cluster`.")],
    json: Json = False,
) -> None:
    """Print the job script that a cluster file stands for. Nothing is submitted."""
    from paddyflux.engine.jobqueue import job_script

    script = job_script(cluster)
    if json:
        print_json({"script": script})
    else:
        print(script, end="")
