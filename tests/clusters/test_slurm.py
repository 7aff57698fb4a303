"""A real Slurm of one node. Its network, host name and processes are in namespaces of its own."""

import os
import shutil
import signal
import subprocess
from contextlib import closing

import psutil
import pytest

from paddyflux import summary
from tests.clusters.harness import (
    DEPLOY,
    OPTIONS,
    Lab,
    assert_same_result,
    require_namespaces,
    until,
)
from tests.rounding import assert_same_json

NAMESPACES = ("--net", "--uts", "--pid", "--fork", "--mount-proc")
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=1
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=debug Nodes=localhost Default=YES State=UP
"""
# Slurm resolves no name at all on a machine whose only address is 127.0.0.1.
DAEMONS = """
set -e
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo
mungekey --create --keyfile="$PWD/munge.key"
munged --foreground --force --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" \
    --pid-file="$PWD/munge.pid" --seed-file="$PWD/munge.seed" &
until [ -S munge.socket ]; do sleep 0.05; done
mkdir state spool
slurmctld -D -c &
slurmd -D -N localhost &
touch started
wait
"""
CLUSTER = """
system = "slurm"
interface = "lo"
memory = "4 GB"
walltime = "00:10:00"
"""


class Slurm:
    def __init__(self, first_process, environment):
        self._environment = environment
        self.prefix = ["nsenter", f"--target={first_process}", "--net", "--uts"]
        self.prefix += ["env", f"SLURM_CONF={environment['SLURM_CONF']}"]

    def ask(self, *command):
        done = subprocess.run([*self.prefix, *command], env=self._environment, capture_output=True)
        return done.stdout.decode().split()

    def jobs(self):
        return sorted(self.ask("squeue", "--noheader", "--format=%T"))

    def wait_until_empty(self):
        assert set(self.jobs()) <= {"COMPLETING"}
        until(lambda: not self.jobs(), "an empty queue")


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    programs = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "nsenter", "openssl")
    path = f"{os.environ['PATH']}:/usr/sbin"
    if missing := [name for name in programs if not shutil.which(name, path=path)]:
        pytest.skip(f"needs {missing}: install slurmctld slurmd slurm-client munge iproute2")
    require_namespaces(*NAMESPACES)
    with closing(Lab(tmp_path_factory.mktemp("slurm"))) as lab:
        (lab.folder / "slurm.conf").write_text(CONFIGURATION.format(folder=lab.folder))
        lab.environment["SLURM_CONF"] = str(lab.folder / "slurm.conf")
        daemons = lab.start("unshare", *NAMESPACES, "--kill-child", "bash", "-c", DAEMONS)
        daemons.until((lab.folder / "started").exists, "the daemons")
        own = Slurm(psutil.Process(daemons.pid).children()[0].pid, lab.environment)
        daemons.until(lambda: own.ask("sinfo", "--noheader", "--format=%T") == ["idle"], "a node")
        yield own


def start_run(lab, slurm, inputs, output, settings, *options):
    (lab.folder / "cluster.toml").write_text(CLUSTER + settings)
    command = ("paddyflux", "run", inputs, "-o", output, "--cluster=cluster.toml", "--json")
    return lab.start(*slurm.prefix, *command, *OPTIONS, *options)


def test_a_fixed_cluster_gives_the_local_result(lab, slurm, inputs, output, expected):
    job = start_run(lab, slurm, inputs, output, "cores = 2\njobs = 1")
    assert_same_json(job.json, summary(expected))
    assert_same_result(output, expected)
    assert "Traceback" not in job.stderr
    slurm.wait_until_empty()
    logs = lab.folder / "paddyflux-logs"
    assert any(
        "Registered to" in (text := log.read_text()) and "tls://" in text
        for log in logs.glob("*.err")
    )
    assert not list(logs.glob(".tls-*"))


def test_an_adaptive_cluster_grows_and_ctrl_c_cancels_its_jobs(lab, slurm, inputs, output):
    lab.hold(r"\.npz$")
    adaptive = "cores = 2\n[adaptive]\nmaximum_jobs = 3"
    job = start_run(lab, slurm, inputs, output, adaptive, "--chunk-cells=2", "--draws=100")
    job.until(lab.held, "the first chunk")
    job.until(lambda: slurm.jobs() == ["PENDING", "PENDING", "RUNNING"], "two more jobs")
    job.signal_all(signal.SIGINT)
    assert job.wait() == 130 and "Traceback" not in job.stderr
    slurm.wait_until_empty()
    assert not job.family() and not list(lab.folder.glob("paddyflux-logs/.tls-*"))


def test_an_adaptive_job_that_ends_is_replaced(lab, slurm, inputs, output, expected):
    lab.hold(r"\.npz$")
    lab.environment["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "1 s"
    job = start_run(lab, slurm, inputs, output, "cores = 2\n[adaptive]\nmaximum_jobs = 1")
    job.until(lab.held, "the first chunk")
    # Slurm ends a job at its walltime with the same signals.
    (first,) = slurm.ask("squeue", "--noheader", "--format=%i")
    slurm.ask("scancel", first)
    job.until(lambda: set(slurm.ask("squeue", "--noheader", "--format=%i")) - {first}, "another")
    lab.release()
    assert_same_json(job.json, summary(expected))
    slurm.wait_until_empty()


def test_a_later_refusal_is_shown(lab, slurm, inputs, output, expected):
    refuse = "echo QOSMaxSubmitJobPerUserLimit >&2; exit 1"
    wrap(lab, "sbatch", f"mkdir submitted 2>/dev/null || {{ {refuse}; }}")
    lab.hold(r"\.npz$")
    adaptive = "cores = 1\n[adaptive]\nmaximum_jobs = 3"
    job = start_run(lab, slurm, inputs, output, adaptive, "--chunk-cells=2")
    job.until(lambda: "refused a further job: QOSMaxSubmit" in job.stderr, "the warning")
    lab.release()
    assert job.json["emission_tg"] == pytest.approx(summary(expected)["emission_tg"])
    slurm.wait_until_empty()


def wrap(lab, program, first):
    """Put a script before a program on the PATH, which does something `first`."""
    script = lab.folder / "wrappers" / program
    script.parent.mkdir()
    real = shutil.which(program, path=lab.environment["PATH"])
    script.write_text(f'#!/bin/bash\n{first}\nexec {real} "$@"\n')
    script.chmod(0o755)
    lab.environment["PATH"] = f"{script.parent}:{lab.environment['PATH']}"


def test_a_refused_job(lab, slurm, inputs, output):
    job = start_run(lab, slurm, inputs, output, 'cores = 1\njobs = 2\nqueue = "absent"')
    assert job.wait() == 2 and "Traceback" not in job.stderr
    assert "sbatch refused the job" in job.stderr and "invalid partition" in job.stderr


def test_the_batch_script_ends_even_if_a_worker_starts_after_the_run(
    lab, slurm, inputs, output, expected
):
    is_late = '[ "$1" = worker ] && [ "$SLURM_PROCID" = 1 ]'
    wrap(lab, "dask", f"{is_late} && until grep -qs 'Total in' log; do sleep 0.1; done")
    script = DEPLOY / "hpc" / "allocation.sbatch"
    arguments = ("--ntasks=2", "--output=log", script, inputs, "-o", output, *OPTIONS)
    assert lab.start(*slurm.prefix, "sbatch", *arguments, INTERFACE="lo").wait() == 0
    until(lambda: not slurm.jobs(), "the job to end")
    log = (lab.folder / "log").read_text()
    assert "Total in 2020" in log and "Traceback" not in log, log
    assert_same_result(output, expected)
    assert not list(lab.folder.glob(".paddyflux-*"))
