"""The share of a sample's reads that is its host's. See docs/algorithms.md."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mghdist.analysis.reads.candidates import Candidate
from mghdist.analysis.reads.read_errors import sound_share
from mghdist.analysis.reads.screen import HitCounts
from mghdist.analysis.reads.unknown import DIVERSITY, Known
from mghdist.core.estimate import SAME_SPECIES, Z

# Of a host's bases, until its depth says otherwise: between none, and a human's one in 1,000.
_VARIANTS = 0.0005


class Host(NamedTuple):
    """The k-mers in the reads of a sample's host, which may have several references."""

    matching: float  # them
    known: tuple[Known, ...]  # with the host's own variants too

    @classmethod
    def of(cls, hits: HitCounts) -> "Host":
        parts = [_of_host(hits, each) for each in map(partial(Candidate, hits), hits.hosts)]
        return cls(sum(x for x, _ in parts), tuple(x for _, x in parts if x))

    def share(self, hits: HitCounts, others: float = 0) -> float:
        """Of the reads, in which the organisms that were found have `others` k-mers."""
        if not self.known:
            return 0.0 if hits.kmers and hits.references.sizes[hits.hosts].any() else math.nan
        true = hits.kmers * (sound_share(hits.own) if hits.are_reads else 1)
        kmers = sum(each.kmers for each in self.known)
        return kmers / max(true, kmers + others)


def _of_host(hits: HitCounts, host: Candidate) -> tuple[float, Known | None]:
    """It goes by single-copy k-mers, since a sketch has too few of a large genome's repeats."""
    counts, references, k = host.hits.counts[host.single].astype(float), hits.references, hits.own.k
    if not counts.any():
        return 0, None
    matching = float(counts.mean() * references.lengths[host.index])
    _, (low,), (high,), _ = hits.fit_each([(host.hits, host.single)])
    usual, least = (1 - _VARIANTS) ** k, max(low, (1 - DIVERSITY) ** k)
    contained = max(float(np.clip(usual, low, high)), SAME_SPECIES**k)
    of_counts = counts.std() / counts.mean() / math.sqrt(len(counts))
    error = Z * math.hypot(of_counts, references.length_errors[host.index])
    too_many = matching * math.hypot(error, 1 / contained - 1)
    too_few = matching * math.hypot(error, max(0, contained / least - 1))
    words = np.zeros(len(counts), np.uint64) if host.words is None else host.words[host.single]
    seen = counts[counts > 0], words[counts > 0]
    return matching, Known(matching / contained, too_many, too_few, counts.mean(), *seen)
