"""The share of one genome's k-mers that the other has, whether they are assemblies or reads."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist import _native
from mghdist.analysis.collection import Collection
from mghdist.analysis.depth import Fit, Seen, fit
from mghdist.analysis.marked_depth import fit_marks
from mghdist.core.estimate import F64, wilson


class Containment(NamedTuple):
    containment: F64
    low: F64
    high: F64
    depth: F64  # of the reads, or of the shallower; nan for two assemblies
    kmers: F64  # distinct ones, in the genome that is contained


def containment(
    queries: Collection,
    references: Collection,
    query: NDArray[Any],
    reference: NDArray[Any],
    shared: F64,
    smaller: F64,
    fraction: F64,
) -> Containment:
    """The arrays have an element for each pair. `smaller` is the hashes of its smaller side."""
    contained = wilson(shared, smaller, fraction)
    result = np.array([*contained, np.full_like(smaller, np.nan), smaller / fraction])
    queries, references = queries.unfiltered, references.unfiltered
    if queries.are_reads.any() or references.are_reads.any():
        own, other = queries.depths[query], references.depths[reference]
        # The deeper side stands for the genome, and an assembly is deepest of all.
        for picks, genomes, genome, samples, sample in [
            (own < other, references, reference, queries, query),
            ((other <= own) & (other < np.inf), queries, query, references, reference),
        ]:
            if picks.any():
                fitted, trials = _in_reads(
                    genomes, genome[picks], samples, sample[picks], fraction[picks]
                )
                result[:4, picks], result[4, picks] = fitted, trials / fraction[picks]
    return Containment(*result)


def _in_reads(
    genomes: Collection,
    genome: NDArray[Any],
    samples: Collection,
    sample: NDArray[Any],
    fraction: F64,
) -> tuple[F64, F64]:
    sides = genomes.picked(genome, counts=True), samples.picked(sample, counts=True)
    seen = np.frombuffer(_native.seen(*sides, genomes.single_copy[genome].data)).reshape(-1, 4).T
    fitted = np.where(samples.counted[sample], fit(Seen(*seen)), np.nan)
    for i in np.flatnonzero(np.isin(sample, list(samples.marks)) & (seen[1] > 0)).tolist():
        by_marks = _by_marks(genomes, int(genome[i]), samples, int(sample[i]), fraction[i])
        fitted[:, i] = np.ravel(by_marks)
    return fitted, seen[0]


def _by_marks(
    genomes: Collection, genome: int, samples: Collection, sample: int, fraction: float
) -> Fit:
    """Over the hashes that `_native.seen` counts, of which the reads must have some."""
    hashes, copies = genomes.hashes_of(genome), genomes.counts_of(genome)
    least, most = genomes.single_copy[genome]
    hashes = hashes[(copies >= least) & (copies <= most) & samples.window_of(sample).holds(hashes)]
    own = samples.hashes_of(sample)
    places = np.minimum(own.searchsorted(hashes), len(own) - 1)
    found = own[places] == hashes
    words, library = samples.marks[sample]
    counts = samples.counts_of(sample)[places]
    return fit_marks(words[places] * found, counts * found, library, fraction)
