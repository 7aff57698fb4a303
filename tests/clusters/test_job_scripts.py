"""Cluster files, and the job scripts that they stand for."""

import shlex
import signal
import subprocess
import sys

import dask
import pytest

from paddyflux import InputError, run
from paddyflux.engine.cluster_file import ClusterFile
from paddyflux.engine.jobqueue import job_script
from tests.clusters.harness import DEPLOY

SLURM = {
    "system": "slurm",
    "cores": 2,
    "memory": "2 GB",
    "walltime": "00:10:00",
    "jobs": 1,
    "host": "127.0.0.1",
}
DIRECTIVES = {
    "slurm": ["#SBATCH -p compute", "-A rice", "--cpus-per-task=32", "--mem=60G", "-t 01:00:00"],
    "slurm-adaptive": ["#SBATCH -p compute", "--cpus-per-task=8", "--mem=15G", "-t 02:00:00"],
    "pbs": ["#PBS -q workq", "-A rice", "-l select=1:ncpus=32:mem=60GB", "-l walltime=01:00:00"],
    "lsf": ["#BSUB -q normal", '-P "rice"', "-n 32", '-R "span[hosts=1]"', "-W 60"],
    "sge": ["#$ -q all.q", "-pe smp 16", "-l mem_free=1908M", "-l h_rt=01:00:00"],
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("file", sorted(DEPLOY.glob("hpc/*.toml")), ids=lambda file: file.stem)
def test_the_examples_scripts(cli, file, tmp_path):
    script = cli("job-script", file, "--json").json["script"]
    prefix = DIRECTIVES[file.stem][0].split()[0]
    for directive in DIRECTIVES[file.stem]:
        assert f"{prefix} {directive.removeprefix(f'{prefix} ')}" in script.splitlines()
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    (command,) = [line for line in script.splitlines() if line and not line.startswith("#")]
    assert shlex.split(command)[:3] == [sys.executable, "-m", "distributed.cli.dask_worker"]
    for option in ("tls://SCHEDULER", "--nthreads 1", "--interface ib0", "--tls-key KEY"):
        assert option in command
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["a\necho", "a echo", "$(echo)", "`echo`", 'a"b', "a;b", "-x"])
def test_no_text_of_the_file_can_become_a_command(text):
    for key in ClusterFile.model_fields:
        with pytest.raises(InputError, match=key):
            job_script(SLURM | {key: text})


def test_the_machines_paths_are_quoted_and_the_sites_settings_kept(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/opt/my env/$HOME/python")
    site = {
        "jobqueue.slurm.job-script-prologue": ["module load python"],
        "jobqueue.slurm.job-extra-directives": ["--exclusive"],
        "distributed.comm.tls.ca-file": "/home/o'brien/ca.pem",
    }
    job_script(SLURM)
    with dask.config.set(site):
        lines = job_script(SLURM | {"qos": "long"}).splitlines()
    assert {"module load python", "#SBATCH --exclusive", "#SBATCH --qos=long"} <= set(lines)
    words = shlex.split(lines[-1])
    assert words[0] == sys.executable and "/home/o'brien/ca.pem" in words


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"host": None}, "internal network"),
        ({"jobs": None}, "either jobs"),
        ({"adaptive": {"maximum_jobs": 2}}, "either jobs"),
        ({"jobs": None, "adaptive": {"minimum_jobs": 3, "maximum_jobs": 2}}, "above maximum"),
        ({"jobs": 10**6}, "over the limit"),
        ({"memory": "64"}, "with its unit"),
        ({"walltime": "90"}, "hours, minutes and seconds"),
        ({"system": "pbs", "qos": "long"}, "for slurm only"),
        ({"system": "sge"}, "parallel_environment"),
        ({"queu": "a"}, "unknown key 'queu'.*queue"),
        ({"job_script_prologue": ["echo"]}, "unknown key"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(InputError, match=message):
        job_script(SLURM | change)


def test_a_machine_without_the_queueing_system(inputs, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    on_interrupt = signal.getsignal(signal.SIGINT)
    with pytest.raises(InputError, match="there is no sbatch"):
        run(inputs, cluster=SLURM)
    assert signal.getsignal(signal.SIGINT) is on_interrupt
