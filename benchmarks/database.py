"""Searching, indexing and clustering large files of made-up bacterial sketches."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import data
import numpy as np
import psutil
from harness import EARLIER, MGHDIST, main, row, run, timed
from sketches import families, shuffled

import mghdist


def indexed(path: Path, work: str = "") -> Path:
    """Another name for the file, so that the other benchmarks find no index."""
    link = data.cached(f"indexed-{path.name}", lambda target: os.link(path, target))
    if work or not Path(f"{link}.idx").exists():
        row(work or "Indexing", run([MGHDIST, "index", link]))
    return link


def _query(database: Path, queries: int = 1) -> list[object]:
    return ["compare", "-j", 1, families(queries, 20), "--against", database, "--top", 10]


def search() -> None:
    path = indexed(shuffled(100_000), "`index`, 100,000")
    one = timed([MGHDIST, *_query(path)])
    row(
        "One query",
        one,
        *(("the earlier mghdist", timed([EARLIER, *_query(path)])) if EARLIER else ()),
    )
    spread = data.cached("every-100th.mgh", lambda x: mghdist.save(mghdist.open(path)[::100], x))
    many = [MGHDIST, "compare", "-j", 1, spread, "--against", path, "--top", 10]
    row("1,000 queries, of 1,000 families", timed(many), "one query", one)
    ten = mghdist.open(path)[:2000:200]
    sample = data.cached("ten-merged.mgh", lambda x: mghdist.merge(ten, x))
    row(
        "`gather` of a stored sample",
        timed([MGHDIST, "gather", sample, "--against", path]),
        "one query",
        one,
    )
    few = data.random_fastq(1)
    row("`screen` of 1 Mbp", timed([MGHDIST, "screen", few, "--against", path]), "one query", one)


def million() -> None:
    path = indexed(shuffled(100_000, times=10), "`index`, 1,000,000")
    small = timed([MGHDIST, *_query(indexed(shuffled(100_000)))])
    row("One query against 1,000,000", timed([MGHDIST, *_query(path)]), "against 100,000", small)


def peers() -> None:
    ours = timed([MGHDIST, *_query(indexed(families(5000, 20)))])
    db, query = (families(count, 20, ".msh") for count in (5000, 1))
    row(
        "One query against 5,000",
        ours,
        "`mash dist`",
        timed(["mash", "dist", "-d", 0.1, db, query]),
    )
    db, query = (
        data.cached(f"{x.stem}.sig.zip", lambda y, x=x: mghdist.convert(x, y)) for x in (db, query)
    )
    row(
        "The same",
        ours,
        "`sourmash search`",
        run([sys.executable, "-m", "sourmash", "search", query, db]),
    )


def cluster() -> None:
    for count, family in (100_000, 20), (20_000, 20_000):
        row(
            f"`cluster`, {count:,} in families of {family:,}",
            run([MGHDIST, "cluster", families(count, family)]),
        )


def million_pairs() -> None:
    """It gives 9.5 million rows. Beside 100,000, it shows which part grows as the square."""
    path = shuffled(100_000, times=10)
    row("All pairs of 1,000,000, `--min 0.01`", run([MGHDIST, "compare", path, "--min", 0.01]))


@contextmanager
def _two_workers() -> Iterator[tuple[str, list[psutil.Popen]]]:
    """A scheduler file, and the processes of its scheduler and of two one-thread workers."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder:
        file = f"{folder}/scheduler.json"
        common = f"--scheduler-file={file}", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"
        worker = "worker", "--nthreads=1", "--no-nanny", "--memory-limit=0"
        processes = [
            psutil.Popen([sys.executable, "-m", "dask", *role, *common], stderr=subprocess.DEVNULL)
            for role in (("scheduler", "--port=0"), worker, worker)
        ]
        try:
            with Client(scheduler_file=file) as client:
                client.wait_for_workers(2, timeout=60)
            yield file, processes
        finally:
            for each in processes:
                each.kill()
                each.wait()


def _processor_seconds(processes: list[psutil.Popen]) -> float:
    times = [each.cpu_times() for each in processes]
    return float(sum(each.user + each.system for each in times))


def _peak_megabytes(process: psutil.Popen) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", status)
    return int(kilobytes) * 1024 / 1e6


def _on_two_workers(work: str, *words: object) -> None:
    """The row's peak is the client's. The workers are new, so that their peaks are this run's."""
    with _two_workers() as (file, processes):
        before = _processor_seconds(processes)
        client = run([MGHDIST, *words, "--scheduler", file])
        total = client.processor_seconds + _processor_seconds(processes) - before
        peaks = " and ".join(f"{_peak_megabytes(each):.0f}" for each in processes[1:])
    share = f"{client.processor_seconds / total:.0%} of {total:.1f} processor seconds"
    row(f"{work}: the client has {share}, and the workers peak at {peaks} MB", client)


def workers() -> None:
    """How much of a search stays on the client."""
    path = shuffled(100_000)
    genomes = mghdist.open(path)
    members = (genomes[start : start + 2000 : 100] for start in range(0, len(genomes), 2000))
    samples = (mghdist.merge(each, name=f"s{i}")[0] for i, each in enumerate(members))
    stored = data.cached("50-of-20-merged.mgh", lambda x: mghdist.save(samples, x))
    _on_two_workers("All pairs of 100,000, `--min 0.01`", "compare", path, "--min", 0.01)
    _on_two_workers("`cluster` of them", "cluster", path)
    _on_two_workers("`gather` of 50 stored samples", "gather", stored, "--against", path)


def plasmid_sketches() -> Path:
    """5,000 of 2 to 100 kb. Their windows are wide, so many more k-mers are looked up."""
    rng = np.random.default_rng(0)
    records = (
        data.random_bases(int(size), i) for i, size in enumerate(2000 * 50 ** rng.random(5000))
    )
    fasta = data.written("plasmids.fa", data.fasta(records))
    return indexed(
        data.cached("plasmids.mgh", lambda x: mghdist.sketch_to(fasta, x, per_record=True))
    )


if __name__ == "__main__":
    main(__doc__, [search, million, million_pairs, peers, cluster, workers])
