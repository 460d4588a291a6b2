"""One organism or two? A strain that no reference has matches parts of several relatives.

In a mixture, the hashes that two references share are seen at the sum of the depths of their
private ones. In one organism, all that is seen has the same depth.
"""

import numpy as np

from mghdist.analysis.depth import log_likelihood, typical, without_errors
from mghdist.analysis.library import by_strand, fragments, mate_overlap
from mghdist.analysis.reads.candidates import Candidate, Mask
from mghdist.core.estimate import F64

KIN = 0.9  # the identity from which two genomes can stand for one organism: each can be 95% like it
_LEAST_BORROWED = 0.25  # of the hashes that are seen of a reference, as at 96% of identity
_LIKE_SIZE = 0.5  # of the larger genome, so that a plasmid is not taken for its host
_EVIDENCE = 7  # a log likelihood ratio, of about 1,000 to 1
_NEARLY_ALL = 0.9  # of a reference's own hashes. An even depth of 2.3 shows so many
# A median count. Above it, bits collide so often that counts are the more exact.
_DEEPEST_MARKS = 30
_DEPTHS = np.geomspace(1e-3, 1, 60)  # as shares of the shared hashes' mean count


def are_one(a: Candidate, b: Candidate, k: int, are_reads: bool) -> bool:
    own, other = b.window.holds(a.hashes), a.window.holds(b.hashes)
    shared, shared_in_b = a.shared_with(b), b.shared_with(a)
    are_kin = shared.sum() >= KIN**k * max(own.sum(), other.sum(), 1)
    if not (are_kin or (are_reads and _leans_on(b, a))):
        return False
    only_a, only_b = own & ~shared, other & ~shared_in_b
    common = a.counts[shared]
    if not common.any() and len(common) * a.seen.mean() > _EVIDENCE:  # their kinship was not read
        return False
    if _is_whole(a, only_a, common) and _is_whole(b, only_b, common):
        return False
    groups = (a, shared & a.single), (a, only_a & a.single), (b, only_b & b.single)
    return not (are_reads and _show_two(*groups))


def _is_whole(one: Candidate, private: Mask, common: F64) -> bool:
    """No single genome has nearly all that each of two relatives has of its own."""
    counts = _cleaned(one.counts[private], common)
    return bool(np.count_nonzero(counts) > _NEARLY_ALL * len(counts))


def _cleaned(private: F64, common: F64) -> F64:
    """Without the counts that errors in the reads of the common part explain."""
    return without_errors(np.concatenate([private, common]))[: len(private)]


def _leans_on(b: Candidate, a: Candidate) -> bool:
    """Whether much of what is seen of `b` is in `a`, a genome of about its size.

    A strain can be within KIN of two references that are not within KIN of each other.
    """
    smaller, larger = sorted(len(each.hashes) / each.fraction for each in (a, b))
    seen = b.seen & a.window.holds(b.hashes)
    borrowed = seen & b.shared_with(a)
    return bool(smaller > _LIKE_SIZE * larger and borrowed.sum() > _LEAST_BORROWED * seen.sum())


def _show_two(shared: tuple[Candidate, Mask], *private: tuple[Candidate, Mask]) -> bool:
    """Each argument is some hashes of a reference."""
    first, in_both = shared
    common = first.counts[in_both]
    cleaned = [_cleaned(each.counts[mask], common) for each, mask in private]
    if first.words is None or not common.any() or np.median(common[common > 0]) > _DEEPEST_MARKS:
        return _is_mixture([typical(each) for each in (common, *cleaned)], dependence=1)
    # Duplicates and overlapping mates repeat a k-mer at any depth, so count a strand's fragments.
    observed = []
    for (each, mask), counts in zip((shared, *private), (common, *cleaned), strict=True):
        assert each.words is not None
        strands = by_strand(each.words[mask][counts > 0])
        observed.append(typical(fragments(strands.ravel())))
    return _is_mixture(observed, dependence=1 + mate_overlap(first.words[in_both]))


def _is_mixture(groups: list[F64], dependence: float) -> bool:
    """`dependence` is how many of the counts it takes to tell as much as an independent one."""
    shared, first, second = groups
    if not all(map(len, groups)):
        return False

    def likelihood(counts: F64, depth: F64) -> F64:
        return np.asarray(log_likelihood(len(counts), counts.sum(), depth))

    depths = np.unique(np.concatenate([_DEPTHS, np.linspace(0.05, 1.5, 146)])) * shared.mean()
    as_one = likelihood(np.concatenate(groups), depths).max()
    x, y = np.meshgrid(depths, depths)
    as_two = (likelihood(shared, x + y) + likelihood(first, x) + likelihood(second, y)).max()
    # Real reads are less even than Poisson's, which makes any difference look surer than it is.
    spread = sum(len(each) * each.var() / each.mean() for each in groups) / sum(map(len, groups))
    needed = _EVIDENCE * max(1, spread) * dependence
    return bool(as_two - as_one > needed)
