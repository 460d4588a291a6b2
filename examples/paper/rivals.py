"""Every sketch of sets on one scale: error against bytes, order, and merging."""

import math
from dataclasses import dataclass
from functools import reduce
from operator import or_

import baselines
import numpy as np
from baselines import Array
from lab import Lab, repeat

import mghdist
from mghdist.core.hashing import sketch_hashes
from mghdist.core.params import Params
from mghdist.core.samplers import Sampler


@dataclass(frozen=True)
class Ours(baselines.Baseline):
    """A sampler of mghdist, as bare hashes like the others. It takes its stream in pieces."""

    parameter: Sampler

    def _whole(self, hashes: Array) -> mghdist.Sketch:
        return sketch_hashes(hashes, Params(sampler=self.parameter))

    def sketch(self, hashes: Array) -> Array:
        return reduce(or_, map(self._whole, np.array_split(hashes, 3))).hashes

    def jaccard(self, a: Array, b: Array) -> float:
        return mghdist.compare(self._whole(a), self._whole(b)).jaccard.value

    def merge(self, a: Array, b: Array) -> Array:
        return (self._whole(a) | self._whole(b)).hashes


N = 20_000
# Each at about 0.5, 1, 2 and 4 kB.
METHODS = {
    "MGH": [Ours(mghdist.MaxGeom(b)) for b in (5, 10, 23, 53)],
    "α-MGH": [Ours(mghdist.AlphaMaxGeom(alpha)) for alpha in (0.28, 0.36, 0.44, 0.52)],
    "FracMinHash": [Ours(mghdist.FracMinHash(N // size)) for size in (64, 128, 256, 512)],
    "Bottom-k": [Ours(mghdist.BottomK(size)) for size in (64, 128, 256, 512)],
    "k-permutation MinHash": [baselines.KPermutation(k) for k in (64, 128, 256, 512)],
    "ModHash": [baselines.ModHash(N // size) for size in (64, 128, 256, 512)],
    "Affirmative Sampling": [baselines.Affirmative(b) for b in (7, 16, 35, 78)],
    "α-Affirmative Sampling": [baselines.AlphaAffirmative(a) for a in (0.4, 0.47, 0.54, 0.6)],
    "One-permutation hashing": [baselines.OnePermutation(k) for k in (64, 128, 256, 512)],
    "b-bit MinHash": [baselines.BBit(k) for k in (1024, 2048, 4096, 8192)],
    "HyperLogLog": [baselines.HyperLogLog(m) for m in (680, 1360, 2720, 5440)],
    "HyperMinHash": [baselines.HyperMinHash(m) for m in (256, 512, 1024, 2048)],
    "DotHash": [baselines.DotHash(d) for d in (448, 896, 1792, 3584)],
    "HyperGen": [baselines.HyperGen(d) for d in (512, 1024, 2048, 4096)],
}


def properties(method: baselines.Baseline, trials: int = 10) -> tuple[bool, bool]:
    """Whether any order gives one sketch, and whether overlapping parts merge to that of all."""
    ordered = merged = True
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        hashes = rng.integers(0, 2**64, N, np.uint64)
        whole, parts = method.sketch(hashes), (hashes[: N * 2 // 3], hashes[N // 3 :])
        ordered &= np.array_equal(whole, method.sketch(rng.permutation(hashes)))
        merged &= np.array_equal(whole, method.merge(*map(method.sketch, parts)))
    return ordered, merged


def _cost(method: baselines.Baseline, trials: int) -> tuple[float, float]:
    def trial(seed: int) -> tuple[float, float]:
        rng = np.random.default_rng(seed)
        hashes = rng.integers(0, 2**64, N * 4 // 3, np.uint64)
        a, b = (method.sketch(rng.permutation(each)) for each in (hashes[:N], hashes[-N:]))
        return method.bytes(a), (method.jaccard(a, b) - 0.5) ** 2

    size, squared = repeat(trial, trials).mean(axis=0)
    return size, math.sqrt(squared)


def rivals(lab: Lab) -> None:
    """Error against bytes: two sets of 20,000 with Jaccard 0.5"""
    rows = []
    with lab.figure("rivals", 1, 1, (8.4, 4.6)) as (axes,):
        for i, (name, sizes) in enumerate(METHODS.items()):
            costs = [_cost(each, lab.scale(400, 8)) for each in lab.scale(sizes, sizes[:3:2])]
            style = "o-" if isinstance(sizes[0], Ours) else "s--" if i < 10 else "^:"
            axes.loglog(*zip(*costs, strict=True), style, markersize=4, label=name)
            size, error = costs[lab.scale(2, 1)]
            answers = ("yes" if each else "no" for each in properties(sizes[0]))
            rows.append((name, round(size), f"{error:.3f}", *answers))
        axes.set(xlabel="bytes", ylabel="root mean squared error of Jaccard")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    lab.table(["Method", "Bytes", "Error", "Order-independent", "Mergeable"], rows)
    lab.check("our four are both", all(row[3:] == ("yes", "yes") for row in rows[:4]))
