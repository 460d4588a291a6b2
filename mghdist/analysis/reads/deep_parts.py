"""Parts of a reference that are far deeper than the rest, as a prophage or a plasmid can be."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mghdist.analysis.depth import median
from mghdist.analysis.reads.candidates import Candidate, Mask, Relatives, Taken
from mghdist.analysis.reads.screen import HitCounts

_FAR = 5  # times the median count. Growth makes an origin of replication up to four times as deep
# In a reference with no counts, since rRNA genes have up to about so many copies.
_FAR_WITHOUT_COPIES = 12
_CHANCE = 10  # counts more, which the duplicates of thin reads do not reach
_QUARTILES = 6  # between the median and the limit. For log-normal depths, 4 standard deviations
_LEAST_DEEP = 0.2  # of a reference's hashes, for it to be the part. As at 95% of identity


class DeepReference(NamedTuple):
    """A reference that is such a part."""

    reference: int
    host: int
    kmers: float  # in the reads, beyond those of the host's own copies


class Excess(NamedTuple):
    """The k-mers in the reads of a host's deep parts that no reference stands for."""

    kmers: float = 0
    variance: float = 0  # a part has few of its host's hashes


class DeepParts(NamedTuple):
    named: list[DeepReference]
    unnamed: dict[int, Excess]  # for each host


def take_out_deep_parts(
    hits: HitCounts, chosen: Sequence[Candidate], relatives: Relatives, taken: Taken
) -> DeepParts:
    """Lowers the counts of such parts in the `chosen`, and says where the rest belongs."""
    parts, deeper = DeepParts([], {}), Taken(hits, relatives)
    hosts = sorted(chosen, key=_median, reverse=True) if hits.are_reads else []
    used, thinner = {each.index for each in chosen}, {each.index: each for each in hosts}
    depth_of = cache(partial(_upper_count, hits))
    for host in hosts:
        # What it shares with a deeper organism is that one's.
        private = deeper.left_of(host).open
        deeper.add(host)
        limit = _limit(host, bool(hits.references.counted[host.index]))
        deep = private & host.single & (host.counts > limit)
        if deep.any():
            related = relatives.sharing(host.hashes[deep]).tolist()
            usual = float(host.counts[host.single & ~deep].mean())
            others = (i for i in related if i not in used and depth_of(i) > limit)
            with taken.without(host):
                unexplained = [taken.left_of(Candidate(hits, i)) for i in others]
            left = deep.copy()
            for part in _references_of(host, deep, unexplained, limit):
                kmers = np.maximum(0, part.counts - usual).sum() / part.fraction
                parts.named.append(DeepReference(part.index, host.index, float(kmers)))
                used.add(part.index)
                left &= ~host.shared_with(part)
            extra = (host.counts[left] - usual) / host.fraction
            variance = np.square(extra).sum() * (1 - host.fraction)
            parts.unnamed[host.index] = Excess(float(extra.sum()), float(variance))
            for each in filter(None, map(thinner.get, related)):
                each.set_aside(host.hashes[deep], usual)
        del thinner[host.index]
    return parts


def _upper_count(hits: HitCounts, i: int) -> float:
    """The count that `_LEAST_DEEP` of a reference's hashes reach."""
    return float(np.quantile(Candidate(hits, i).counts, 1 - _LEAST_DEEP, method="higher"))


def _median(each: Candidate) -> float:
    return median(each.counts[each.seen])


def _limit(host: Candidate, has_copies: bool) -> float:
    """The count above which a hash is too deep. It is higher where coverage is uneven."""
    middle, upper = np.quantile(host.counts[host.seen], [0.5, 0.75])
    spread = ((upper + 1) / (middle + 1)) ** _QUARTILES
    return float(middle * max(spread, _FAR if has_copies else _FAR_WITHOUT_COPIES) + _CHANCE)


def _references_of(
    host: Candidate, deep: Mask, others: list[Candidate], limit: float
) -> list[Candidate]:
    """Of the references that are deep throughout, the best for each part."""

    def deep_share(each: Candidate) -> float:
        """Of its hashes that no other organism explains."""
        return float((each.counts > limit)[each.open].sum() / max(1, each.known.sum()))

    def merit(each: Candidate) -> float:
        return deep_share(each) ** 2 * len(each.hashes) / each.fraction

    chosen: list[Candidate] = []
    for each in sorted(others, key=merit, reverse=True):
        is_part = deep_share(each) >= _LEAST_DEEP and (deep & host.shared_with(each)).any()
        if is_part and not any(each.shared_with(x).mean() >= _LEAST_DEEP for x in chosen):
            chosen.append(each)
    return chosen
