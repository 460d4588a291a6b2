"""How deep the samples of a comparison are, and so how to adjust them, and what to warn of."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mghdist.analysis.adjustment import Adjustment, Depth, Host, kmers_per_base, slices_of
from mghdist.analysis.rare import require_counts
from mghdist.analysis.reads.read_errors import likely_error_rate
from mghdist.core.estimate import F64
from mghdist.core.sketch_set import I64, Counts, Mask, SketchSet
from mghdist.errors import MghdistError, caveat, note, some, warn, warn_of_idle
from mghdist.search.engine import Engine
from mghdist.search.survey import survey

_UNLIKE = 1.5  # times as deep, which alone makes a Bray–Curtis distance of 0.2
_OUTLIER = 20  # times less than the median, as a blank or a failed library has
_FEW_HASHES = 100  # at which a share is known to a tenth
_COVERED = 0.99  # of a window. Less is said, and this leaves room for another tool's rounding
_LEAST_COVERED = 0.01  # of a window. With less, the errors are ten times as large
_VARIANTS = 0.001  # of a host's bases, by which one person differs from the reference
_MUCH_LEFT_OVER = 0.05  # of a sample's counts, which moves a distance by about 0.02


class _Samples(NamedTuple):
    """Each has an element for every sketch."""

    names: NDArray[np.object_]
    are_reads: Mask
    kmers: F64  # as `Adjustment.totals` counts them
    kmers_per_base: F64
    repeated: I64  # hashes that are counted twice or more, and are not the host's
    covered: F64  # the share of its window that is in the host's
    host_share: F64  # of its k-mers
    left_over: F64  # of `kmers`, as many as may yet be from the host

    @classmethod
    def of(cls, engine: Engine, host: Host | None) -> "_Samples":
        hosted = engine.adjusted(Adjustment(host))
        parts = [*survey(hosted, _measured)]
        if not engine.is_all_pairs:
            parts += survey(hosted, _measured, of_references=True)
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, picks: Mask) -> "_Samples":
        return _Samples._make(column[picks] for column in self)

    def named(self, picks: Mask) -> str:
        return some([repr(name) for name in self.names[picks]])

    @property
    def bases(self) -> F64:
        return self.kmers / self.kmers_per_base


def adjusted(
    engine: Engine, host: Host | None, rarefy: bool, bases: int | None, weighted: str
) -> Engine:
    """The engine that leaves out the host and thins the reads. `weighted` is a metric, or ""."""
    if not (host or rarefy or weighted):
        return engine
    if rarefy or weighted:
        sets = [*engine.queries.sets, *engine.references.sets]
        require_counts(sets, "--rarefy" if rarefy else weighted)
    samples = _Samples.of(engine, host)
    reads = samples.take(samples.are_reads)
    if host:
        _check_windows(samples)
        _tell_of_host(reads)
    depth = None
    if rarefy:
        depth = _depth(reads, bases)
        if depth and not samples.are_reads.all():
            warn(f"--rarefy is for --reads, so it leaves whole {samples.named(~samples.are_reads)}")
    elif weighted:
        _warn_of_unlike_depths(reads, weighted, "--rarefy")
    return engine.adjusted(Adjustment(host, depth))


def check_depths(engine: Engine, weighted: str) -> None:
    """For a command that cannot thin the reads itself."""
    samples = _Samples.of(engine, None)
    _warn_of_unlike_depths(samples.take(samples.are_reads), weighted, "`compare --rarefy`")


def _measured(adjustment: Adjustment, block: SketchSet) -> _Samples:
    are_reads, fractions = block.are_reads(), adjustment.fractions(block)
    left, (host_share, left_over) = block, np.zeros((2, len(block)))
    if adjustment.host:
        inside, is_host = adjustment.host.split(block)
        left = inside.keeping(~is_host)
        for i, own in enumerate(slices_of(inside)):
            if are_reads[i]:
                require_counts([block.between(i, i + 1)], "--host")
                counts = inside.counts[own]
                hosts, others = counts[is_host[own]], counts[~is_host[own]]
                host_share[i] = hosts.sum() / max(1, counts.sum())
                missed = _missed(hosts, block.params.k, likely_error_rate(block[i]).value)
                left_over[i] = missed / max(1, others[others > 1].sum())
    return _Samples(
        block.rows.names,
        are_reads,
        adjustment.totals(left, fractions),
        kmers_per_base(block),
        np.array([np.count_nonzero(left.counts[own] > 1) for own in slices_of(left)]),
        fractions / Adjustment().fractions(block),
        host_share,
        left_over,
    )


def _missed(counts: Counts, k: int, error_rate: float) -> float:
    """Given the counts of a host's k-mers, the sum for its variants and for errors that recur."""
    repeats = counts[counts > 1]
    if not len(repeats):
        return 0.0
    recurring = -math.expm1(-float(np.median(repeats)) * error_rate / 3)
    return float(repeats.sum()) * k * (_VARIANTS + error_rate * recurring)


def _check_windows(samples: _Samples) -> None:
    least = samples.covered.min()
    problem = f"the host's sketch covers as little as {100 * least:.2g}% of the sketch of"
    remedy = "give its sequence, and sketch the samples with --for metagenomes"
    if least < _LEAST_COVERED:
        raise MghdistError(f"{problem} {samples.named(samples.covered < _LEAST_COVERED)}; {remedy}")
    if least < _COVERED:
        names = samples.named(samples.covered < _COVERED)
        warn(f"{problem} {names}, and only that part is compared; to use it all, {remedy}")


def _tell_of_host(reads: _Samples) -> None:
    if not len(reads.names):
        return
    caveat(
        f"up to {reads.host_share.max():.0%} of a sample's k-mers are the host's; to leave out "
        "its read errors too, only k-mers seen twice are compared"
    )
    few = reads.repeated < _FEW_HASHES
    if few.any():
        warn(
            f"without the host, under {_FEW_HASHES} hashes are seen twice in {reads.named(few)}, "
            "which is too few for distances"
        )
    tainted = ~few & (reads.left_over > _MUCH_LEFT_OVER)
    if tainted.any():
        warn(
            f"the host is so deep in {reads.named(tainted)} that its own variants and recurring "
            f"errors may be over {_MUCH_LEFT_OVER:.0%} of what is left, and shift the distances"
        )


def _depth(reads: _Samples, bases: int | None) -> Depth | None:
    reads = reads.take(reads.kmers > 0)  # an empty sample has no distances at any depth
    if not len(reads.names):
        warn_of_idle({"--rarefy": True}, "no sample has reads to thin")
        return None
    if bases:
        depth = Depth(bases, in_bases=True)
        short = reads.kmers < depth.kmers_of(reads.kmers_per_base) * (1 - 1e-9)
        if short.any():
            warn(
                f"there are fewer than {bases:,} bases to compare in {reads.named(short)}; such a "
                "sample is kept whole, and seems further from the others than it is"
            )
        return depth
    least = reads.kmers.argmin()
    said = f"samples are thinned to the {reads.bases[least]:,.0f} bases of {reads.names[least]!r}"
    if _OUTLIER * reads.kmers[least] < np.median(reads.kmers):
        warn(f"{said}, far less than most have; leave it out, or give --rarefy-bases")
    else:
        note(said)
    return Depth(float(reads.kmers[least]))


def _warn_of_unlike_depths(reads: _Samples, metric: str, remedy: str) -> None:
    reads = reads.take(reads.kmers > 0)
    if len(reads.names) and reads.kmers.max() > _UNLIKE * reads.kmers.min():
        most, least = reads.kmers.argmax(), reads.kmers.argmin()
        warn(
            f"{metric} follows depth, and {reads.names[most]!r} is "
            f"{reads.kmers[most] / reads.kmers[least]:,.1f} times as deep as "
            f"{reads.names[least]!r}; {remedy} compares samples at one depth"
        )
