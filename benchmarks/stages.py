"""Where the time of `mghdist sketch` goes: each stage alone, on one thread, on 200 Mbp."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

import data
from harness import BACKENDS, FOLDER

from mghdist._native import Scanner
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params
from mghdist.core.samplers import UNLIMITED, FracMinHash
from mghdist.reading.compression import decompressed
from mghdist.reading.source import Chunks, locate, read

MEGABASES = 200


def seconds(make: Callable[[], Iterable[object]]) -> float:
    """For 1 Gbp: the least of five runs."""

    def once() -> float:
        start = time.perf_counter()
        deque(make(), 0)
        return time.perf_counter() - start

    return min(once() for _ in range(5)) * 1000 / MEGABASES


def stages(path: Path, fastq: bool) -> dict[str, float]:
    """Each stage runs behind the earlier ones, so that it finds its input in the cache."""
    zipped = data.compressed(path, ".gz", "gzip", "-4")

    def chunks(file: Path = path) -> Chunks:
        return read(locate(str(file)))

    def letters() -> Iterable[bytearray]:
        return map(Scanner(fastq).feed, chunks())

    def sketched(params: Params) -> float:
        return seconds(lambda: map(Sketcher(params).add, letters()))

    reading, parsed = seconds(chunks), seconds(letters)
    found = {
        "Reading": reading,
        "Inflating, if gzipped": seconds(lambda: decompressed(chunks(zipped))),
        "Parsing": parsed - reading,
    }
    for backend in BACKENDS:
        os.environ["MGHDIST_BACKEND"] = backend
        hashed = sketched(Params(sampler=FracMinHash(UNLIMITED)))  # which keeps nothing
        found[f"Hashing, {backend}"] = hashed - parsed
        found[f"Keeping, {backend}"] = sketched(Params()) - hashed
    return found


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    fasta = stages(data.random_fasta(MEGABASES), False)
    fastq = stages(data.random_fastq(MEGABASES), True)
    print("| Seconds a Gbp | FASTA | FASTQ |\n|---|---|---|")
    for name in fasta:
        print(f"| {name} | {fasta[name]:.2f} | {fastq[name]:.2f} |")
