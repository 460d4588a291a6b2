"""`screen` and `gather`: one scan of the reads, and two reports."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any, Unpack

from mghdist.analysis import gather as gathering
from mghdist.analysis import screen as screening
from mghdist.analysis.collection import Collection
from mghdist.analysis.gather import Component
from mghdist.analysis.screen import HitCounts, Match
from mghdist.api.compare import Bound, limits_of
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.outputs import plot_output, table_output
from mghdist.api.run import Making, Path, Run
from mghdist.api.samples import Sequences, find_samples, note_pooling
from mghdist.core.estimate import Estimate
from mghdist.core.hashing import Watchlist
from mghdist.core.samplers import MaxGeom, whole_number
from mghdist.core.sketch import Sketch
from mghdist.errors import UsageError, note, warn
from mghdist.formats.table import Table
from mghdist.pipeline.jobs import CountHits
from mghdist.pipeline.records import SketchRecords
from mghdist.sequences.samples import usable

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure

    from mghdist.execution.choose import Slurm

_SHARES = ("containment", "containment_ani")


class _Scan:
    """Its inputs are looked up at once, and read when it is iterated."""

    def __init__(self, run: Run, reads: Sequences, references: Sketches, min_count: int) -> None:
        self._run, self._min_count = run, whole_number("min_count", min_count, 1, 2**63)
        self._given = Inputs(run, None, references)
        # Records of the references are the likelier meaning, where there are any to split.
        self._by_record = run.per_record and not self._given.samples(1)
        if run.per_record:
            note(f"--per-record splits the {'inputs' if self._by_record else 'references'}")
        found = find_samples(run, reads, self._given.params.alphabet, not self._by_record)
        self._samples = usable(found, run.skip_bad)

    def __iter__(self) -> Iterator[HitCounts]:
        references = Collection(self._given.sketches(1))
        note_pooling(self._samples, len(references))
        for own, seen in self._count(references):
            if not own.kmers:
                warn(f"{own.name!r} has no valid {own.k}-mer")
            yield HitCounts(references, own, seen, self._min_count)

    def _count(self, references: Collection) -> Iterator[tuple[Sketch, Sketch]]:
        settings = references.first.params.with_sampler(MaxGeom()), Watchlist(references.hashes)
        if not self._by_record:
            return (hits for _, hits in self._run.do(CountHits(*settings), self._samples))
        sets = self._run.do(SketchRecords(*settings), self._samples)
        return ((seen, seen) for _, records in sets for seen in records)


def screen(
    reads: Sequences,
    references: Sketches,
    *,
    min_count: int = 1,
    threads: int | None = None,
    client: "Client | Slurm | str | None" = None,
    min: Bound = None,
    top: int | None = None,
    output: Path | None = None,
    format: str | None = None,
    **options: Unpack[Making],
) -> list[Match]:
    """How much of each reference the reads contain, best first.

    `reads` is the files of one sample, or a mapping from the names of samples to their files.
    `min` is the least containment, or maps metrics to their least. `top` is for each sample.
    """
    limits = limits_of(min, None, "containment", say=True)
    for metric, least, _ in limits:
        if metric not in _SHARES:
            raise UsageError(f"screen's --min takes {' or '.join(_SHARES)}, not {metric!r}")
        if not 0 <= least <= 1:
            raise UsageError(f"{metric} runs from 0 to 1, and so must --min")
    whole_number("top", 1 if top is None else top, 1, 2**63)
    with Run({**options, "threads": threads, "client": client}, output) as run:
        scan = _Scan(run, reads, references, min_count)
        file, rows = table_output(run, output, format) if output else None, []
        for hits in scan:
            found = [
                match
                for match in screening.screen(hits)
                if all(getattr(match, metric).value >= least for metric, least, _ in limits)
            ][:top]
            rows += found
            if file:
                file.write(_table(Match, found))
        if file:
            file.write(_table(Match, []))  # so that there is a header
        return rows


def gather(
    reads: Sequences,
    references: Sketches,
    *,
    min_count: int = 1,
    min_hashes: int = 3,
    threads: int | None = None,
    client: "Client | Slurm | str | None" = None,
    output: Path | None = None,
    format: str | None = None,
    plot: Path | None = None,
    **options: Unpack[Making],
) -> list[Component]:
    """The fewest references that explain the reads, which are given as to `screen`."""
    whole_number("min_hashes", min_hashes, 1, 2**63)
    with Run({**options, "threads": threads, "client": client}, output, plot) as run:
        scan = _Scan(run, reads, references, min_count)
        file, samples = table_output(run, output, format) if output else None, []
        save_plot = plot_output(run, plot)
        for hits in filter(lambda hits: hits.kmers, scan):
            samples.append((hits.name, found := gathering.gather(hits, min_hashes)))
            if file:
                file.write(_table(Component, found))
            left = found[-1].unexplained if found else 1
            note(f"{hits.name!r}: {left:.1%} of its k-mers are unexplained")
        if file:
            file.write(_table(Component, []))
        if save_plot:
            from mghdist.plots.composition import draw

            save_plot(partial(draw, samples=samples))
        return [each for _, found in samples for each in found]


def as_table(rows: Sequence[Match]) -> Table:
    """The rows of `screen` or `gather` as a table. That of `gather` has a plot."""
    parts = [each for each in rows if isinstance(each, Component)]

    def plot() -> "Figure":
        from mghdist.plots.canvas import figure_of
        from mghdist.plots.composition import draw

        samples = [(name, list(found)) for name, found in groupby(parts, lambda each: each.query)]
        return figure_of(partial(draw, samples=samples))

    return Table.joined([_table(Component if parts else Match, rows)], plot if parts else None)


def _table(kind: type[Match], rows: Sequence[Match]) -> Table:
    kinds: dict[str, type] = {}
    for each in fields(kind):
        if each.type is Estimate:
            kinds |= {each.name + end: float for end in ("", "_low", "_high")}
        else:
            kinds[each.name] = int if each.type is int else float if each.type is float else object
    return Table.of_rows(kinds, ([*_cells(row)] for row in rows))


def _cells(row: Match) -> Iterator[Any]:
    for value in (getattr(row, each.name) for each in fields(row)):
        if isinstance(value, Estimate):
            yield from value
        else:
            yield ";".join(value) if isinstance(value, tuple) else value
