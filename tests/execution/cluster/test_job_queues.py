"""Job scripts, and queues that misbehave. Shell scripts stand in for SLURM's commands."""

import math
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from akstudio.execution.cluster import jobs
from akstudio.execution.cluster.batch_systems import SYSTEMS, Listed, State
from akstudio.execution.cluster.job_scripts import job_queue_cluster, job_script
from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.records.result import Status
from akstudio.solver.outcome import SolverUnavailable
from akstudio.study.solver import JobQueue

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture
def stand_ins(tmp_path, monkeypatch, jobs_on_loopback):
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(jobs, "FIRST_PAUSE", 0.01)

    def install(**bodies):
        for name, body in ({"scancel": "true", "squeue": "true"} | bodies).items():
            (folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (folder / name).chmod(0o755)

    return install


def script_of(queue):
    with job_queue_cluster(queue) as cluster:
        return job_script(cluster, "worker", SYSTEMS[queue.kind].directives_for("job.log"))


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH --cpus-per-task=8", "#SBATCH -p long", "#SBATCH -t 02:00:00"]),
        ("pbs", ["#PBS -l select=1:ncpus=8:mem=4GB", "#PBS -q long", "#PBS -l walltime=02:00:00"]),
    ],
)
def test_a_job_reserves_the_solvers_cores_for_one_call(jobs_on_loopback, kind, lines):
    queue = JobQueue(kind, cores=8, walltime="02:00:00", queue="long", prologue=("module load x",))
    script = script_of(queue)
    assert {*lines, "module load x"} <= set(script.splitlines())
    assert "--nthreads 1" in script and "--no-nanny" in script


def test_a_frozen_build_starts_its_worker_as_python(jobs_on_loopback, monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "/opt/AK Studio/akstudio")
    assert "exec '/opt/AK Studio/akstudio' python -m distributed" in script_of(JobQueue("slurm"))


_FIRST_USE = """
import signal
from concurrent.futures import ThreadPoolExecutor
from akstudio.execution.cluster.job_scripts import JobQueue, setting
in_a_thread = lambda *call: ThreadPoolExecutor().submit(*call).result()
in_the_main_thread = lambda function, *arguments: function(*arguments)
signal.signal(signal.SIGINT, print)
{}(setting, JobQueue("slurm"), "python")
assert signal.getsignal(signal.SIGINT) is print
"""


@pytest.mark.parametrize("where", ["in_a_thread", "in_the_main_thread"])
def test_the_first_use_works_from_the_window_and_leaves_ctrl_c_alone(jobs_on_loopback, where):
    done = subprocess.run([sys.executable, "-c", _FIRST_USE.format(where)], capture_output=True)
    assert done.returncode == 0, done.stderr


def test_a_refused_job_stops_the_run_with_the_queues_words(make_study, stand_ins):
    stand_ins(sbatch="echo 'invalid partition' >&2; exit 1")
    result = drive(new_run(make_study(cluster={"kind": "slurm"}))).result
    assert result.status is Status.FAILED and "invalid partition" in result.reason


def test_a_job_that_dies_unconnected_is_replaced_and_then_reported(make_study, stand_ins, tmp_path):
    submitted = tmp_path / "submitted.txt"
    log = """$(sed -n 's/^#SBATCH -o //p' "$1")"""
    stand_ins(
        sbatch=f'sh "$1" > "{log}" 2>&1; echo 7 | tee -a {submitted}',
        squeue="echo 7 FAILED None",
    )
    queue = {"kind": "slurm", "prologue": ["echo no module named ccx", "exit 1"]}
    run = drive(new_run(make_study(on_failure="count_as_failure", cluster=queue)))
    assert run.result.status is Status.FAILED and not len(run.calls)
    assert "job 7 ended as FAILED" in run.result.reason and "no module named" in run.result.reason
    assert len(submitted.read_text().split()) == 3


def test_a_call_that_fills_a_whole_job_is_not_tried_for_ever(jobs_on_loopback):
    queue = jobs.Jobs(None, JobQueue("slurm", walltime="02:00:00"), 1)
    queue.require_time(3600, "worker")
    with pytest.raises(SolverUnavailable, match="walltime of 02:00:00 is too short"):
        queue.require_time(7100, "worker")


@pytest.mark.parametrize(
    ("kind", "walltime", "seconds"),
    [
        ("slurm", "90", 5400),
        ("slurm", "10:30", 660),  # SLURM rounds up to a minute
        ("slurm", "02:00:00", 7200),
        ("slurm", "1-12", 129_600),
        ("slurm", "1-00:30", 88_200),
        ("slurm", "0", math.inf),
        ("slurm", "UNLIMITED", math.inf),
        ("pbs", "90", 90),
        ("pbs", "10:30", 630),
        ("pbs", "36:00:00", 129_600),
    ],
)
def test_each_queue_reads_a_walltime_in_its_own_way(kind, walltime, seconds):
    assert SYSTEMS[kind].seconds_in(walltime) == seconds


def test_the_jobs_of_pbs_are_listed(stand_ins):
    stand_ins(
        qstat="""cat <<END
Job ID    Username Queue Jobname SessID NDS TSK Memory Time  S Time
--------- -------- ----- ------- ------ --- --- ------ ----- - -----
41.head   me       workq dask     18211   1   8    4gb 02:00 R 00:12
42.head   me       workq dask        --   1   8    4gb 02:00 H    --
END"""
    )
    listed = {"41": Listed(State.RUNNING), "42": Listed(State.QUEUED, "held")}
    assert SYSTEMS["pbs"].listed() == listed


def test_jobs_are_cancelled_by_a_process_that_would_outlive_us(stand_ins, tmp_path):
    stand_ins(scancel=f'echo "$1" >> {tmp_path}/cancelled')
    with SYSTEMS["slurm"].canceller() as enrol:
        enrol(["1", "2"])
        enrol(["2", "3"])
    assert (tmp_path / "cancelled").read_text().split() == ["2", "3"]


def test_the_scheduler_outlasts_the_workers_of_cancelled_jobs(stand_ins):
    stand_ins()
    scheduler = SimpleNamespace(aliases={"worker": "tcp://127.0.0.1:1"})
    with jobs.Jobs(SimpleNamespace(scheduler=scheduler), JobQueue("slurm"), 0).kept_up():
        threading.Timer(0.3, scheduler.aliases.clear).start()
    assert not scheduler.aliases
