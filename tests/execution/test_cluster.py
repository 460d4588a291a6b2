"""Real `dask scheduler` and `dask worker` processes, and their faults."""

import os
import shutil
import subprocess
import sys
import time
import zlib
from contextlib import ExitStack
from pathlib import Path

import dask.config
import pytest
from distributed import Client
from helpers import MGHDIST, ROOT, dna, fasta, genomes, needs, tool, write
from servers import Web, certificate, free_port, process, scheduler, until, worker

import mghdist
from mghdist._native import ext
from mghdist.execution import preflight

SKETCH = "sketch --partition-size 5000 --scheduler scheduler.json -o out.mgh"
PIPES = {"stderr": subprocess.PIPE, "text": True}


@pytest.fixture
def web(cli):
    cli("sketch -o local.mgh", write("x.fa", fasta([dna(400_000)])))
    with Web(Path("x.fa").read_bytes()) as server:
        yield server


@pytest.fixture
def processes():
    with ExitStack() as stack:
        started = [stack.enter_context(each) for each in (scheduler(), worker(), worker())]
        with Client(scheduler_file="scheduler.json", set_as_default=False) as client:
            client.wait_for_workers(2, 90)
        yield started


def assert_as_local():
    assert Path("out.mgh").read_bytes() == Path("local.mgh").read_bytes()


def test_a_killed_worker_changes_nothing(web, processes, cli):
    cli(SKETCH, "x.fa")
    assert_as_local()
    os.unlink("out.mgh")
    web.allowed = 60
    with process(*MGHDIST, *SKETCH.split(), web.url, **PIPES) as client:
        until(lambda: web.stalled >= 2)  # so each worker is inside a task
        processes[1].kill()
        web.release()
        assert (client.communicate(timeout=90)[1], client.returncode) == ("", 0)
    assert_as_local()


def test_finished_results_are_not_lost_with_their_workers(web, processes):
    web.allowed = 200
    with process(*MGHDIST, *SKETCH.split(), web.url, **PIPES) as client:
        until(lambda: web.stalled >= 2)
        done = sum(4500 < size < 5500 for size in web.served)
        time.sleep(3)
        for each in processes[1:]:
            each.kill()
        web.release()
        with worker():
            assert client.wait(90) == 0
    assert_as_local()
    assert sum(4500 < size < 5500 for size in web.served) < 82 + done / 2


def test_a_killed_client_resumes(web, processes, cli):
    web.allowed, words = 200, [*SKETCH.split(), web.url, "--work-dir=work"]
    with process(*MGHDIST, *words):
        until(lambda: web.stalled >= 2)
    done = {path: path.stat().st_ino for path in Path("work/results").glob("*.part")}
    assert 20 < len(done) < 70
    assert not Path("out.mgh").exists()
    web.served.clear()
    web.release()
    assert "of 82 tasks have results" in cli(words).err
    assert_as_local()
    assert all(path.stat().st_ino == inode for path, inode in done.items())
    bodies = sum(4500 < size < 5500 for size in web.served)
    assert 0 < bodies <= 82 - len(done)


def test_a_lost_scheduler_is_one_line(web, processes):
    web.allowed = 20
    with process(*MGHDIST, *SKETCH.split(), web.url, **PIPES) as client:
        until(lambda: web.stalled)
        processes[0].kill()
        message = client.communicate(timeout=90)[1]
    assert client.returncode == 1
    assert message.startswith("mghdist: error: lost the cluster's scheduler")
    assert message.count("\n") == 1
    assert not Path("out.mgh").exists()


def test_a_worker_of_another_version_is_refused(web, cli):
    shutil.copytree(Path(mghdist.__file__).parent, "other/mghdist")
    write("other/mghdist/newer.py", "# a change\n")
    with scheduler(), worker(env={"PYTHONPATH": "."}, cwd="other"):
        assert "install the client's version" in cli(SKETCH, "x.fa", status=1).err
    with pytest.raises(mghdist.MghdistError, match="a worker has mghdist"):
        preflight.guarded("0.0.0", print)


@needs(Path("/proc/self/cwd"))
def test_inputs_that_workers_cannot_read(web, cluster, cli):
    words = "sketch -o out.mgh --scheduler", cluster.scheduler.address
    assert "cannot see it (no such file" in cli(*words, "/proc/self/cwd/x.fa", status=1).err
    assert "cannot read a pipe" in cli(*words, "-", status=1).err
    bad = write("bad.fq", "@r\nACGT\n+\nII\n")
    local = cli("sketch -o out.mgh", bad, status=1).err
    assert cli(*words, bad, status=1).err == local
    cli(*words, bad, "x.fa --skip-bad", status=3)
    assert_as_local()


def test_many_waves_keep_their_order(cluster, cli):
    paths = genomes(300, length=200)
    cli("sketch -o local.mgh", paths)
    cli("sketch -o out.mgh --partition-size 150 --scheduler", cluster.scheduler.address, paths)
    assert_as_local()


@needs("openssl")
def test_tls_from_dasks_settings(web):
    cert, key = certificate()
    env = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": cert}
    for role in "SCHEDULER", "WORKER", "CLIENT":
        env[f"DASK_DISTRIBUTED__COMM__TLS__{role}__CERT"] = cert
        env[f"DASK_DISTRIBUTED__COMM__TLS__{role}__KEY"] = key
    with scheduler("--protocol=tls", env=env), worker("--protocol=tls", env=env):
        with process(*MGHDIST, *SKETCH.split(), "x.fa", env=env) as client:
            assert client.wait(90) == 0
        assert_as_local()
        with process(*MGHDIST, *SKETCH.split(), "x.fa", **PIPES) as stranger:
            assert "cannot connect" in stranger.communicate(timeout=90)[1]


def test_no_scheduler(web, cli):
    with dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        assert "scheduler.json: no such file" in cli(SKETCH, "x.fa", status=1).err
        write("scheduler.json", "[]")
        assert "not a Dask scheduler file" in cli(SKETCH, "x.fa", status=1).err
        words = f"sketch x.fa -o out.mgh --scheduler 127.0.0.1:{free_port()}"
        assert "cannot connect" in cli(words, status=1).err


def test_the_build_follows_the_c_code():
    sources = sorted((ROOT / "mghdist/_native").rglob("*.[ch]"))
    assert zlib.crc32(b"".join(map(Path.read_bytes, sources))) == ext.SOURCES
    script = (
        "from mghdist._native import ext; ext.SOURCES ^= 1; import mghdist.execution.build as b"
    )
    assert tool(sys.executable, "-c", f"{script}; print(b.BUILD)").strip() != preflight.BUILD
