"""Many small files through a Dask scheduler and two worker processes, on loopback. Linux only."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import data
import psutil
from distributed import Client
from harness import MGHDIST, main, row, run


def _files(count: int) -> Path:
    def make(folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        for i in range(count):
            (folder / f"{i:06d}.fa").write_bytes(b"".join(data.fasta([data.random_bases(2000, i)])))

    return data.cached(f"{count}-files", make)


@contextmanager
def _cluster() -> Iterator[tuple[str, psutil.Process]]:
    with tempfile.TemporaryDirectory() as folder:
        file = f"{folder}/scheduler.json"
        common = [f"--scheduler-file={file}", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        roles = [["scheduler", "--port=0"], *[["worker", "--nthreads=1", "--no-nanny"]] * 2]
        started = [
            subprocess.Popen(
                [sys.executable, "-m", "dask", *role, "--no-dashboard", *common],
                stderr=subprocess.DEVNULL,
            )
            for role in roles
        ]
        try:
            with Client(scheduler_file=file) as client:
                client.wait_for_workers(2)
            yield file, psutil.Process(started[0].pid)
        finally:
            for process in started:
                process.kill()
                process.wait()


def files() -> None:
    for count in 10_000, 100_000:
        words = [MGHDIST, "sketch", _files(count), "-o", "out.mgh"]
        with _cluster() as (file, scheduler):
            cost = run([*words, "--scheduler", file])
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{scheduler.pid}/status").read_text())
        work = f"{count:,} files of 2 kb (scheduler: {int(peak[0]) * 1024 / 1e6:.0f} MB)"
        row(work, cost, "local `-j 2`", run([*words, "-j", 2]))


def tasks() -> None:
    """What one partition costs the processes that there is only one of."""
    path, count = data.random_fasta(100), 10_000
    size = path.stat().st_size // count + 1
    with _cluster() as (file, scheduler):
        before = sum(scheduler.cpu_times()[:2])
        words = "--partition-size", size, "--scheduler", file
        cost = run([MGHDIST, "sketch", path, "-o", "out.mgh", *words])
        theirs = (sum(scheduler.cpu_times()[:2]) - before) / count * 1000
    ours = cost.processor_seconds / count * 1000
    row(f"{count:,} partitions (ms each: scheduler {theirs:.2f}, client {ours:.2f})", cost)


if __name__ == "__main__":
    main(__doc__, [files, tasks])
