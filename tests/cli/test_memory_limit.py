"""Under `ulimit -v` a command works, or says in one line that it cannot."""

import resource
import subprocess
import sys
import threading

import pytest
from helpers import MGHDIST, dna, fasta, fastq, write

import mghdist
from mghdist.execution import machine

limited = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")


@limited
@pytest.mark.parametrize("megabytes", [60, 170, 200, 700])
def test_a_command_works_or_names_the_limit(cli, megabytes):
    genome = dna(5000)
    mghdist.sketch_to(write("g.fa", fasta([genome])), "db.mgh")
    write("reads.fq", fastq([genome[at : at + 150] for at in range(0, 4850, 10)]))
    command = "gather reads.fq --against db.mgh --threads 32 --partition-size 4K"
    done = subprocess.run(
        [*MGHDIST, *command.split()],
        capture_output=True,
        text=True,
        timeout=60,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
    )
    assert all(line.startswith("mghdist: ") for line in done.stderr.splitlines()), done.stderr
    if done.returncode:
        assert (done.returncode, megabytes < 700) == (1, True)
        assert f"allows only {megabytes} MiB" in done.stderr.splitlines()[-1]
    else:
        assert done.stdout == cli(command).out


@pytest.mark.parametrize(("room", "threads"), [(0, 1), (420 << 20, 3), (1 << 40, 8)])
def test_no_more_threads_start_than_fit(monkeypatch, room, threads):
    monkeypatch.setattr(machine, "address_limit", lambda: 1 << 40)
    monkeypatch.setattr(machine, "has_room", lambda size: size <= room)
    assert machine.threads_that_fit(8) == threads


def test_a_thread_that_is_refused_is_no_traceback(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    write("g.fa", fasta([dna(20_000)]))
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(mghdist.MghdistError, match="cannot start a thread; give fewer --threads"):
        mghdist.sketch("g.fa", threads=4, partition_size=2000)
