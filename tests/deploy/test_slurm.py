"""Both ways of using Slurm, on a real one-node cluster of the test's own."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
from helpers import MGHDIST, ROOT, dna, fasta, needs, tool, write
from servers import Web, free_port, process, until

from mghdist.execution.slurm import seconds_in

pytestmark = [
    needs("munged", "slurmctld", "slurmd", "sbatch"),
    pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to run slurmd"),
]

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
# A Dask worker can hang on SIGTERM. By its process group, Slurm still finds it for SIGKILL.
ProctrackType=proctrack/pgid
KillWait=2
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""
SKETCH = "sketch -o out.mgh --partition-size 5000 --slurm --slurm-host 127.0.0.1 --slurm-cores 1"


@pytest.fixture(scope="module", autouse=True)
def _slurm():
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        host, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
        write(f"{folder}/slurm.conf", CONFIGURATION.format(host=host, ports=ports, folder=folder))
        write(f"{folder}/munge.key", os.urandom(128)).chmod(0o600)
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        with process("munged", "-F", "--force", f"--socket={folder}/munge.socket", *files):
            until(Path(folder, "munge.socket").exists)
            with process("slurmctld", "-D"), process("slurmd", "-D"):
                until(lambda: "idle" in subprocess.getoutput("sinfo --noheader"))
                yield
                tool("scancel", "--partition=main")


@pytest.fixture
def local(cli, monkeypatch):
    os.mkdir("a $folder")
    monkeypatch.chdir("a $folder")
    cli("sketch -o local.mgh", write("x.fa", fasta([dna(200_000)])))
    yield Path("local.mgh").read_bytes()
    until(lambda: not queued())
    assert not list(Path().glob(".mghdist-*"))


def queued():
    return tool("squeue", "--noheader", "--format=%i").split()


def test_workers_use_tls_and_a_lost_job_is_replaced(local):
    with Web(Path("x.fa").read_bytes()) as web:
        web.allowed = 30
        with process(*MGHDIST, *SKETCH.split(), "--slurm-jobs=1", web.url) as client:
            until(lambda: web.stalled)
            (job,) = queued()
            script = tool("scontrol", "write", "batch_script", job, "-")
            assert " tls://127.0.0.1:" in script
            assert script.rpartition("--memory-limit")[2].startswith("=0 ")  # the last one counts
            processes = psutil.process_iter(["cmdline"], ad_value=[])  # a zombie has none
            workers = (each for each in processes if {"--nthreads", job} <= {*each.info["cmdline"]})
            sockets = [x for each in workers for x in each.net_connections()]
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
            tool("scancel", "--signal=KILL", "--full", job)
            web.release()
            assert client.wait(90) == 0
    assert Path("out.mgh").read_bytes() == local


def test_a_failed_sbatch_and_the_users_settings_do_no_harm(local):
    script = f"""#!/bin/sh
echo >>calls
[ "$(wc -l <calls)" != 1 ] || {{ echo "Socket timed out" >&2; exit 1; }}
exec {shutil.which("sbatch")} --begin=now+4 "$@"
"""
    write("bin/sbatch", script).chmod(0o755)
    env = os.environ | {
        "PATH": f"bin:{os.environ['PATH']}",
        "SQUEUE_STATES": "RUNNING",  # would hide the pending job, and so have it replaced
        "DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS": "--resources a=1",
    }
    tool(*MGHDIST, *SKETCH.split(), "--slurm-jobs=1", "x.fa", env=env, timeout=90)
    assert (Path("out.mgh").read_bytes(), Path("calls").read_text()) == (local, "\n\n")


@pytest.fixture
def far_away(local):
    """Makes our Slurm the cluster `far`, beside a default one that has no jobs.

    A real --clusters needs Slurm's accounting database, so these wrappers stand in for it.
    """
    for name in "squeue", "scancel":
        script = f"""#!/bin/sh
[ "$1" = --clusters=far ] || exit 0
shift
echo {name} >>asked
echo "CLUSTER: far"
exec {shutil.which(name)} "$@"
"""
        write(f"bin/{name}", script).chmod(0o755)
    script = f"""#!/bin/sh
grep -q -- --clusters=far "$2" && sed /--clusters=far/d "$2" >job.sh || exit 1
echo sbatch >>asked
echo "$({shutil.which("sbatch")} --parsable --hold job.sh);far"
"""
    write("bin/sbatch", script).chmod(0o755)
    write("asked", "")
    return {"PATH": f"bin:{os.environ['PATH']}"}


def test_jobs_on_another_cluster_are_watched_and_cancelled_there(far_away):
    words = *SKETCH.split(), "--slurm-jobs=1", "--slurm-option=--clusters=far", "x.fa"
    with process(*MGHDIST, *words, env=far_away) as client:
        until(lambda: "squeue" in Path("asked").read_text(), 30)
        client.terminate()
        assert client.wait(30) == -15
    asked = Path("asked").read_text().split()
    assert (asked.count("sbatch"), asked[-1]) == (1, "scancel")


@pytest.mark.soak
def test_a_frozen_job_is_gone_round_and_cancelled(local):
    with Web(Path("x.fa").read_bytes()) as web:
        web.allowed = 30
        words = *MGHDIST, *SKETCH.split(), "--slurm-jobs=3", web.url
        with process(*words, stderr=subprocess.PIPE, text=True) as client:
            until(lambda: web.stalled >= 3)  # so each worker is inside a task
            tool("scancel", "--signal=STOP", "--full", queued()[0])
            web.release()
            assert "has been silent" in client.communicate(timeout=120)[1]
    assert (client.returncode, Path("out.mgh").read_bytes()) == (0, local)


def test_a_search_runs_in_a_job(local, cli):
    client_that_cannot_solve = """
import sys
from mghdist.analysis.reads.screen import HitCounts
from mghdist.cli import run
del HitCounts.__init__
sys.exit(run(sys.argv[1:]))
"""
    words = "gather local.mgh --against local.mgh"
    wanted = cli(words).out
    words += " --slurm --slurm-host 127.0.0.1 --slurm-cores 1 --slurm-jobs 1"
    assert tool(sys.executable, "-c", client_that_cannot_solve, *words.split()) == wanted
    assert len(wanted.splitlines()) == 2


@pytest.mark.soak
def test_a_run_outlasts_its_jobs_several_times_with_no_work_directory(local):
    start = time.monotonic()
    with Web(Path("x.fa").read_bytes()) as web:
        web.delay = 170 / 200_000 / 2.6  # each partition also peeks at two seams
        tool(*MGHDIST, *SKETCH.split(), "--slurm-jobs=1", "--slurm-time=1", web.url, timeout=600)
    assert time.monotonic() - start > 170
    assert Path("out.mgh").read_bytes() == local


def test_times_are_read_as_slurm_reads_them():
    for limit in "5", "5:30", "2:03:04", "1-2", "1-2:03", "1-0:00:59":
        job = tool("sbatch", "--parsable", "--hold", f"--time={limit}", "--wrap=true").strip()
        minutes = tool("squeue", "--noheader", "--format=%l", f"--jobs={job}").strip()
        tool("scancel", job)
        days, _, clock = minutes.rpartition("-")
        fields = reversed([int(each) for each in clock.split(":")])
        assert seconds_in(limit) == 86400 * int(days or 0) + sum(
            x * 60**i for i, x in enumerate(fields)
        )


def test_an_interrupt_cancels_the_jobs(local):
    with process(*MGHDIST, *SKETCH.split(), "--slurm-option=--hold", "x.fa") as client:
        until(lambda: len(queued()) == 4)
        client.terminate()
        assert client.wait(30) == -15


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--slurm-queue=nowhere", "invalid partition"),
        ("--slurm-option=--export=PYTHONHOME=/nowhere", "ended before they connected"),
    ],
)
def test_jobs_that_cannot_run(local, flag, cause):
    words = [*MGHDIST, *SKETCH.split(), flag, "x.fa"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=90)
    assert done.returncode == 1
    assert cause in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_the_array_job(local):
    work, output = "the %j 'work'", "$(out) 1.mgh"
    words = ROOT / "deploy/slurm/submit.sh", work, output, "x.fa", "--partition-size=20K"
    tool(*words, "--max-tasks=3")
    until(lambda: not queued())
    assert Path(output).read_bytes() == local

    os.unlink(output)
    shutil.rmtree(f"{work}/logs")
    next(Path(work, "results").iterdir()).unlink()
    tool(*words, "--max-tasks=3")
    until(lambda: not queued())
    assert Path(output).read_bytes() == local
    assert len(list(Path(work, "logs").glob("map-*"))) == 1
