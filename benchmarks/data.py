"""Seeded inputs for the benchmarks. Each is made once and kept."""

import gzip
import subprocess
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
from harness import FOLDER
from numpy.typing import NDArray

Bases = NDArray[np.uint8]
Maker = Callable[[int, int], Bases]  # from a length and a seed

_ACGT = np.frombuffer(b"ACGT", np.uint8)
_PIECE = 4_800_000  # a multiple of the line width and of the read length
_WIDTH, _READ = 80, 150


def cached(name: str, make: Callable[[Path], object]) -> Path:
    path = FOLDER / name
    if not path.exists():
        unfinished = path.with_name(f"unfinished-{path.name}")
        make(unfinished)
        unfinished.rename(path)
    return path


def written(name: str, pieces: Iterable[bytes]) -> Path:
    def make(path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(pieces)

    return cached(name, make)


def compressed(path: Path, suffix: str, *command: str) -> Path:
    def make(target: Path) -> None:
        with target.open("wb") as file:
            subprocess.run([*command, "-c", path], stdout=file, check=True)

    return cached(path.name + suffix, make)


def random_bases(count: int, seed: int) -> Bases:
    return _ACGT[np.random.default_rng(seed).integers(0, 4, count, np.uint8)]


def mutated(bases: Bases, rate: float, rng: np.random.Generator) -> Bases:
    """Each base is replaced by another with chance `rate`."""
    result = bases.copy()
    places = rng.choice(bases.size, rng.binomial(bases.size, rate), replace=False)
    codes = _ACGT.searchsorted(result.flat[places]) + rng.integers(1, 4, len(places))
    result.flat[places] = _ACGT[codes % 4]
    return result


def pieces(total: int, make: Maker = random_bases) -> Iterator[Bases]:
    for seed, start in enumerate(range(0, total, _PIECE)):
        yield make(min(_PIECE, total - start), seed)


def columns(*parts: Bases | bytes) -> bytes:
    rows = next(len(part) for part in parts if not isinstance(part, bytes))
    return np.hstack(
        [
            np.tile(np.frombuffer(p, np.uint8), (rows, 1)) if isinstance(p, bytes) else p
            for p in parts
        ]
    ).tobytes()


def fasta(records: Iterable[Bases]) -> Iterator[bytes]:
    for number, bases in enumerate(records):
        whole = len(bases) // _WIDTH * _WIDTH
        yield b">s%d\n" % number + columns(bases[:whole].reshape(-1, _WIDTH), b"\n")
        if whole < len(bases):
            yield bases[whole:].tobytes() + b"\n"


def fastq(batches: Iterable[Bases]) -> Iterator[bytes]:
    """150-base reads, with the few quality values of a NovaSeq."""
    rng = np.random.default_rng(0)
    values = np.frombuffer(b"F" * 29 + b"::,", np.uint8)
    for bases in batches:
        reads = bases.ravel()[: bases.size // _READ * _READ].reshape(-1, _READ)
        numbers = rng.integers(48, 58, (len(reads), 9), np.uint8)
        quality = values[rng.integers(0, len(values), reads.shape, np.uint8)]
        yield columns(b"@A00001:1:1:", numbers, b"\n", reads, b"\n+\n", quality, b"\n")


def reads_of(genome: Bases, count: int, error: float, rng: np.random.Generator) -> Bases:
    starts = rng.integers(0, len(genome) - _READ + 1, count)
    return mutated(np.lib.stride_tricks.sliding_window_view(genome, _READ)[starts], error, rng)


def random_fasta(megabases: int) -> Path:
    return written(f"{megabases}M.fa", fasta(pieces(megabases * 10**6)))


def random_fastq(megabases: int) -> Path:
    return written(f"{megabases}M.fq", fastq(pieces(megabases * 10**6)))


def genomes() -> list[Path]:
    """200 gzipped ones of 5 Mbp."""

    def make(folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        for i in range(200):
            text = b"".join(fasta([random_bases(5_000_000, i)]))
            (folder / f"{i:03d}.fa.gz").write_bytes(gzip.compress(text, 4))

    return sorted(cached("genomes", make).iterdir())
