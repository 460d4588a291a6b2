"""The rival sketches of sets. Each takes a stream of 64-bit hashes, and gives an array.

`merge` is the natural attempt at the sketch of two streams together. Not all of them succeed.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

Array = np.ndarray
EMPTY = np.uint64(2**64 - 1)


def rehash(hashes: Array, seed: Array | int) -> Array:
    """Another hash function for each seed, by multiplying and folding."""
    x = hashes + np.atleast_1d(np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    for factor in 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53:
        x ^= x >> np.uint64(32)
        x *= np.uint64(factor)
    return x ^ (x >> np.uint64(32))


@dataclass(frozen=True)
class Baseline:
    """By default a sketch has a slot for each of `parameter` minima."""

    parameter: int | float

    def sketch(self, hashes: Array) -> Array:
        raise NotImplementedError

    def jaccard(self, a: Array, b: Array) -> float:
        return float(np.mean(a == b))

    def merge(self, a: Array, b: Array) -> Array:
        return np.minimum(a, b)

    def bytes(self, sketch: Array) -> float:
        return 8 * len(sketch)


class KPermutation(Baseline):
    """MinHash: the minimum under each of k hash functions."""

    def sketch(self, hashes: Array) -> Array:
        return np.array([rehash(hashes, seed).min() for seed in range(self.parameter)])


class ModHash(Baseline):
    """The hashes that the parameter divides."""

    def sketch(self, hashes: Array) -> Array:
        return np.unique(hashes[hashes % np.uint64(self.parameter) == 0])

    def jaccard(self, a: Array, b: Array) -> float:
        return len(np.intersect1d(a, b)) / len(np.union1d(a, b))

    def merge(self, a: Array, b: Array) -> Array:
        return self.sketch(np.concatenate([a, b]))


class Affirmative(ModHash):
    """A hash among the b largest so far grows the sample. A lesser one may replace the least."""

    def rank(self, size: int) -> int:
        return self.parameter

    def sketch(self, hashes: Array) -> Array:
        sample: list[int] = []
        for chunk in np.array_split(hashes, len(hashes) // 1000 + 1):
            settled = len(sample) >= max(1, self.rank(len(sample)))
            for value in (chunk[chunk > sample[0]] if settled else chunk).tolist():
                at = bisect_left(sample, value)
                if sample[at : at + 1] != [value]:
                    grows = len(sample) - at < max(1, self.rank(len(sample)))
                    sample.insert(at, value)
                    del sample[: not grows]
        return np.array(sample, np.uint64)

    def jaccard(self, a: Array, b: Array) -> float:
        least = max(a[0], b[0])  # from here up, both samples hold everything
        return super().jaccard(a[a >= least], b[b >= least])


class AlphaAffirmative(Affirmative):
    """The sample grows by a hash that is among its largest share α."""

    def rank(self, size: int) -> int:
        return math.ceil(self.parameter * size)


class OnePermutation(Baseline):
    """The minimum of each bin. An empty bin borrows from one that a hash of its number picks."""

    def sketch(self, hashes: Array) -> Array:
        bins = np.full(self.parameter, EMPTY)
        np.minimum.at(bins, rehash(hashes, 0) % np.uint64(self.parameter), hashes)
        return bins

    def densified(self, bins: Array) -> Array:
        dense, attempt = bins.copy(), 0
        while len(empty := np.flatnonzero(dense == EMPTY).astype(np.uint64)):
            attempt += 1
            dense[empty] = bins[rehash(empty, attempt) % np.uint64(len(bins))]
        return dense

    def jaccard(self, a: Array, b: Array) -> float:
        return super().jaccard(self.densified(a), self.densified(b))


class BBit(OnePermutation):
    """Only the lowest bits of each minimum, which then also agree by chance."""

    BITS = 4

    def sketch(self, hashes: Array) -> Array:
        return self.densified(super().sketch(hashes)) % np.uint64(2**self.BITS)

    def jaccard(self, a: Array, b: Array) -> float:
        return (np.mean(a == b) - 2**-self.BITS) / (1 - 2**-self.BITS)

    def bytes(self, sketch: Array) -> float:
        return len(sketch) * self.BITS / 8


class HyperLogLog(OnePermutation):
    """Only the leading zeros of each minimum. Jaccard comes from three cardinalities."""

    def sketch(self, hashes: Array) -> Array:
        bins = super().sketch(hashes)
        return np.where(bins == EMPTY, 0, 65 - np.frexp(bins.astype(float))[1])

    def distinct(self, registers: Array) -> float:
        m, empty = len(registers), np.sum(registers == 0)
        raw = 0.7213 / (1 + 1.079 / m) * m * m / np.sum(0.5**registers)
        return m * math.log(m / empty) if raw <= 2.5 * m and empty else raw

    def jaccard(self, a: Array, b: Array) -> float:
        return (self.distinct(a) + self.distinct(b)) / self.distinct(self.merge(a, b)) - 1

    def merge(self, a: Array, b: Array) -> Array:
        return np.maximum(a, b)

    def bytes(self, sketch: Array) -> float:
        return len(sketch) * 6 / 8


class HyperMinHash(OnePermutation):
    """Each minimum as a small float: its leading zeros, and the ten bits after the first one."""

    def sketch(self, hashes: Array) -> Array:
        bins = super().sketch(hashes)
        fraction, exponent = np.frexp(bins.astype(float))
        return np.where(bins == EMPTY, np.inf, np.ldexp(np.floor(fraction * 2**11), exponent))

    def jaccard(self, a: Array, b: Array) -> float:
        return float(np.mean((a == b)[np.minimum(a, b) < np.inf]))

    def bytes(self, sketch: Array) -> float:
        return 2 * len(sketch)


class DotHash(Baseline):
    """The sum of a random vector of signs for each element. A repeated element counts again."""

    def sketch(self, hashes: Array) -> Array:
        words = (rehash(hashes, seed)[:, None] for seed in range(self.parameter // 64))
        ones = [np.unpackbits(w.view(np.uint8), axis=1).sum(axis=0, dtype=np.int32) for w in words]
        return 2 * np.concatenate(ones).astype(np.int64) - len(hashes)

    def jaccard(self, a: Array, b: Array) -> float:
        return float(a @ b / (a @ a + b @ b - a @ b))

    def merge(self, a: Array, b: Array) -> Array:
        return a + b

    def bytes(self, sketch: Array) -> float:
        return len(sketch) * int(np.ptp(sketch) // 2).bit_length() / 8


class HyperGen(DotHash):
    """DotHash of a FracMinHash sample, which removes repeats and shortens the sums."""

    SCALED = 10

    def sketch(self, hashes: Array) -> Array:
        return super().sketch(np.unique(hashes[hashes <= EMPTY // np.uint64(self.SCALED)]))
