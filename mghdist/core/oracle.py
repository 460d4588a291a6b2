"""The slow, obvious sketcher. It shares no logic with the fast one, so each checks the other."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import mmh3
import numpy as np

from mghdist.core.params import Params
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch

_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def kmers_of(sequence: str, params: Params) -> Iterator[str]:
    dna = params.alphabet == "dna"
    sequence = sequence.upper().replace("U", "T") if dna else sequence.upper()
    for start in range(len(sequence) - params.k + 1):
        kmer = sequence[start : start + params.k]
        if dna and kmer.strip("ACGT"):
            continue
        yield min(kmer, kmer.translate(_COMPLEMENT)[::-1]) if params.canonical else kmer


def keep(hashes: Iterable[int], sampler: Sampler) -> list[int]:
    capacities, ceiling, size = sampler.limits()
    buckets = defaultdict(list)
    for value in hashes:
        if value <= ceiling:
            buckets[min(64 - value.bit_length(), 63)].append(value)
    largest = (sorted(values)[-capacities[i] :] for i, values in buckets.items())
    return sorted(value for values in largest for value in values)[:size]


def sketch(sequences: Iterable[str], params: Params, name: str = "") -> Sketch:
    counts: Counter[int] = Counter()
    records = bases = 0
    for sequence in sequences:
        records += 1
        bases += len(sequence)
        counts.update(
            mmh3.hash64(kmer, params.seed, signed=False)[0] for kmer in kmers_of(sequence, params)
        )
    kept = keep(counts, params.sampler)
    kept_counts = np.array([counts[value] for value in kept], np.uint64)
    hashes = np.array(kept, np.uint64)
    return Sketch(name, params, hashes, kept_counts, records, bases, counts.total())
