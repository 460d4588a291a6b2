"""Which ordinary gzip files to cut, and where.

A run is taken to last for its total work over all threads, or for its largest uncut file, whichever
is more. That file takes at least its inflating, and its work over the threads of one process.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from mghdist.execution.runner import Runner
from mghdist.sequences.compression.history import Part, Traced, histories_at, trace
from mghdist.sequences.names import COMPRESSED_SUFFIX
from mghdist.sequences.partition import GzipRange, Layout
from mghdist.storage.source import Source, unreadable

# Times for a byte of a gzip file, where inflating it takes 1. By whether it is FASTQ.
# benchmarks/gzip_cuts.py measures them.
_REST = {True: 1.2, False: 2.3}  # scanning and hashing
_ROUND_ONE = {True: 2.0, False: 0.4}
_PLAIN_BYTE = 0.4
_LEAST_GAIN = 1.1


class Range(NamedTuple):
    start: int
    end: int
    cuts: GzipRange | None


def worth_cutting(
    sources: Sequence[Source], layout: Callable[[Source], Layout | None], runner: Runner
) -> list[Source]:
    """The largest files, as many as give the shortest run. `layout` is None for any to leave."""

    def cost(source: Source) -> float:
        packed = COMPRESSED_SUFFIX.search(source.label)
        return source.load * (1 + _REST[True] if packed else _PLAIN_BYTE)

    work = sum(map(cost, sources))
    times, cut = [], list[Source]()  # the run's time, with none of `cut` cut, with one, ...
    for source in sorted(dict.fromkeys(sources), key=lambda each: -each.load):
        size = source.load
        if size * (1 + _REST[False]) <= work / runner.threads:  # it cannot hold the run up
            break
        found = layout(source)
        if found and found.gzip:
            own = size * (1 + _REST[found.fastq])
            work += own - cost(source)
            times.append(max(work / runner.threads, size, own / runner.threads_per_process))
            work += size * _ROUND_ONE[found.fastq]
            cut.append(source)
    times.append(work / runner.threads)
    best = times.index(min(times))
    return cut[:best] if times[0] > _LEAST_GAIN * times[best] else []


def traced(part: Part) -> Traced:
    try:
        return trace(part)
    except OSError as error:
        raise unreadable(part.source, error) from None


def round_one(
    sources: Sequence[Source], size: int, run: Callable[[list[Part]], Iterable[Traced]]
) -> dict[Source, list[Range]]:
    """Each file's ranges, of about `size` bytes."""
    counts = {source: -(-(source.size or 0) // size) for source in sources}
    parts = {x: [Part(x, count, i) for i in range(count)] for x, count in counts.items()}
    results = iter(run([part for each in parts.values() for part in each]))
    return {x: _ranges(each, list(islice(results, len(each)))) for x, each in parts.items()}


def _ranges(parts: list[Part], traces: list[Traced]) -> list[Range]:
    size = parts[0].offset(len(parts))
    if any(each.map is None for each in traces):
        return [Range(0, size, None)]  # it will not meet its end, and so is read in one pass
    starts = [
        (x.offset(x.number), found.cut) for x, found in zip(parts, traces, strict=True) if found.cut
    ]
    pairs = zip(pairwise([*starts, (size, None)]), histories_at(traces), strict=True)
    return [
        Range(start, end, GzipRange(first, last, history))
        for ((start, first), (end, last)), history in pairs
        if first
    ]
