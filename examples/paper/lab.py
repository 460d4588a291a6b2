"""What the experiments share: random sets through the real kernel, and the report."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

import mghdist
from mghdist.core.coarsen import coarsen
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params
from mghdist.core.samplers import UNLIMITED, Sampler
from mghdist.execution.machine import usable_cores

T = TypeVar("T")

K = 31
# The paper's settings.
GRID = [*map(mghdist.MaxGeom, (70, 80, 90, 100)), *map(mghdist.AlphaMaxGeom, (0.4, 0.45, 0.5))]
FOUR = [GRID[2], GRID[5], mghdist.FracMinHash(1000), mghdist.BottomK(1000)]
# It holds all that any of those keep, so one pass serves them all. `coarsen` checks that.
_FINE = mghdist.AlphaMaxGeom(0.5, capacities=(2500,) * 9 + (UNLIMITED,) * 55)


def label(sampler: Sampler) -> str:
    _, (name, value), *_ = sampler.to_json().items()
    return f"{name}={value}".replace("size", "bottom")


def dna(length: int = 0, codes: np.ndarray | None = None) -> np.ndarray:
    codes = np.random.default_rng(0).integers(0, 4, length, np.uint8) if codes is None else codes
    return np.frombuffer(b"ACGT", np.uint8)[codes]


def sketch_of(letters: np.ndarray, sampler: Sampler, seed: int = 0, k: int = K) -> mghdist.Sketch:
    sketcher = Sketcher(Params(k, seed, sampler=sampler))
    sketcher.add(letters.data)
    return sketcher.take()[0]


def pairs(
    letters: np.ndarray, n: int, shared: int, seed: int, samplers: Sequence[Sampler]
) -> list[tuple[mghdist.Sketch, mghdist.Sketch]]:
    """For each sampler, sketches of two runs of n k-mers that overlap in `shared`."""
    cuts = 0, n - shared, n, 2 * n - shared
    left, both, right = (
        sketch_of(letters[start : end + K - 1], _FINE, seed) for start, end in pairwise(cuts)
    )
    a, b = left | both, both | right
    return [tuple(coarsen(mghdist.SketchSet.of([a, b]), sampler)) for sampler in samplers]


def repeat(trial: Callable[[int], object], count: int) -> np.ndarray:
    """The results of `trial(seed)` for each seed, from all cores."""
    with ThreadPoolExecutor(usable_cores()) as pool:
        return np.array(list(pool.map(trial, range(count))))


@dataclass
class Lab:
    folder: Path
    quick: bool
    genomes: Path | None
    failed: list[str] = field(default_factory=list)

    def scale(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def say(self, text: str) -> None:
        print(text, end="\n\n", flush=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def text(cell: object) -> str:
            if isinstance(cell, float):
                return f"{cell:,.1f}" if abs(cell) >= 100 else f"{cell:.4g}"
            return f"{cell:,}" if isinstance(cell, int) else str(cell)

        lines = [header, ["---"] * len(header), *rows]
        self.say("\n".join(f"| {' | '.join(map(text, line))} |" for line in lines))

    def check(self, claim: str, holds: object) -> None:
        self.say(f"{'Holds' if holds else 'FAILS'}: {claim}.")
        if not holds:
            self.failed.append(claim)

    @contextmanager
    def figure(
        self, name: str, rows: int, columns: int, inches: tuple[float, float] = (4.2, 3.3)
    ) -> Iterator[np.ndarray]:
        figure = Figure((inches[0] * columns, inches[1] * rows), layout="constrained")
        yield figure.subplots(rows, columns, squeeze=False).ravel()
        figure.savefig(self.folder / f"{name}.png", dpi=90)
