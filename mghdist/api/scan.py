"""What the commands that search samples share: the samples, and their counts of known hashes."""

import math
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import IO, Any, cast

import numpy as np

from mghdist.analysis.collection import Collection
from mghdist.analysis.rare import RareFilter, require_counts
from mghdist.analysis.reads.screen import Counts
from mghdist.api.call import Run
from mghdist.api.grouping import group_files, listed, note_pooling
from mghdist.api.inputs import Inputs, Sketches, holds_sketches, split_given
from mghdist.core.samplers import FracMinHash, MaxGeom, Sampler, whole_number
from mghdist.core.sketch import Sketch, merge, require_comparable, window_of
from mghdist.core.sketch_set import Mask, SketchSet
from mghdist.core.window import Window
from mghdist.errors import (
    UsageError,
    captured_warnings,
    caveat,
    counted,
    note,
    some,
    warn,
    warn_of_idle,
)
from mghdist.pipeline.jobs import CountHits, Job, R, SketchSamples
from mghdist.pipeline.plan import total_size
from mghdist.pipeline.records import SketchRecords
from mghdist.pipeline.reduce import Finished
from mghdist.search.database import Database
from mghdist.search.doubts import SampleDoubts, Untested, warn_of_rare
from mghdist.search.screening import Check, Gather, Method, Screen, Solved, solve
from mghdist.search.staging import advise_index, staged
from mghdist.search.watchlist import DatabaseWatchlist
from mghdist.sequences.samples import common_name, usable
from mghdist.storage import temporary

# A sample's own sketch only tells its errors from its depth, which takes some thousand hashes.
_OWN_SAMPLER = MaxGeom(1000)
_HOST_SAMPLER = MaxGeom(20_000)  # a mammal at 0.1× then has its share to about 1%
_FEW_HASHES = 1 << 20  # of references, which are quicker to look up than stored samples are to read


class Scan:
    """Its inputs are looked up at once, and read by `solved`."""

    def __init__(
        self,
        run: Run,
        reads: Sketches,
        references: Sketches | None,
        min_count: int,
        each: bool,
        own_sampler: Sampler = _OWN_SAMPLER,
        host: Sketches | None = None,
    ) -> None:
        self._own_sampler = own_sampler
        self._run, self._min_count = run, whole_number("min_count", min_count, 1, 2**63)
        if each and run.grouping.by_sample:
            raise UsageError("--each and --by-sample cannot be used together")
        if run.grouping.samples or isinstance(reads, Mapping):
            warn_of_idle({"--each": each}, "the samples are given by name")
        each = each or run.grouping.by_sample  # neither pools stored sketches
        self._each, self._given = each, Inputs(run, None, references)
        if each and run.grouping.merge is not None:
            raise UsageError("--each and --merge cannot be used together")
        # Records of the references are the likelier meaning, where there are any to split.
        self._by_record = run.grouping.per_record and not self._given.references.samples
        if run.grouping.per_record:
            note(f"--per-record splits the {'inputs' if self._by_record else 'references'}")
        stored: list[Any] = []
        sequences: Any = reads
        if not isinstance(reads, Mapping):
            given = [*split_given(reads), *listed(run)]
            kinds = [not isinstance(x, str) or holds_sketches(x) for x in given]
            stored = [x for x, is_stored in zip(given, kinds, strict=True) if is_stored]
            sequences = [x for x, is_stored in zip(given, kinds, strict=True) if not is_stored]
        if stored and sequences and not each:
            raise UsageError("sketches and sequences cannot be one sample; give --each")
        self._samples, params = [], self._given.params
        if sequences or not stored or run.grouping.samples:
            found = group_files(run, sequences, params.alphabet, not (each or self._by_record))
            self._samples = usable(found, run.grouping.skip_bad)
        self._stored = Inputs(run, None, stored, like=params) if stored else None
        self._host = None
        if host:
            self._host = Inputs(run, None, host, like=params.with_sampler(_HOST_SAMPLER))
        self._uneven_mates: set[int] = set()
        self._kept: IO[bytes] | None = None
        self.windows: list[Window | None] = []  # of each sample so far, if it is a stored one

    @property
    def known_names(self) -> list[str]:
        """Those of the samples of sequence files, which are known before any is read."""
        return [] if self._by_record else [sample.name for sample in self._samples]

    def has_uneven_mates(self, place: int) -> bool:
        """Of the sample at that place among the results so far."""
        return place in self._uneven_mates

    @cached_property
    def references(self) -> Database:
        return staged(self._given.references.sketches(), self._run.runner, self._run.work)

    @cached_property
    def _searched(self) -> Database:
        """The references, and then any hosts."""
        if not self._host:
            return self.references
        hosts = staged(self._host.references.sketches(), self._run.runner, self._run.work)
        return Database.of([*self.references.sets, *hosts.sets])

    @property
    def hosts(self) -> int:
        return len(self._searched) - len(self.references)

    @cached_property
    def untested(self) -> Untested:
        return Untested(self._searched)

    def sketches(self) -> Iterator[Sketch]:
        """Each sample's own sketch, for a scan that has no references."""
        run, samples = self._run, self._samples
        note_pooling(samples)
        job = SketchSamples(self._given.params.with_sampler(self._own_sampler))
        made = self._read(job) if samples else ()
        own = (run.grouping.apply_as_reads(sketch) for _, sketch in made)
        return chain(own, self._stored_samples())

    def solved(self, method: Method, keep: bool = False) -> Iterator[Solved]:
        """With `keep`, the samples can be had `again`."""
        run, references = self._run, self.references
        advise_index(references)
        note_pooling(self._samples, len(references))
        doubts = SampleDoubts(references.params)
        self._kept = run.enter_context(temporary.spool()) if keep and self._samples else None
        empty: dict[int, Solved] = {}  # by their places, the samples that need no task

        def samples() -> Iterator[tuple[Counts, int]]:
            for sample in chain(self._of_sequences(), self._of_sketches(method)):
                if isinstance(sample, Solved):
                    empty[len(self.windows) - 1] = sample
                else:
                    doubts.check_sample(sample[0].own, sample[0].watched)
                    yield sample

        place = 0
        for sample in solve(samples(), self._searched, method, run.runner, run.work):
            while place in empty:
                yield empty.pop(place)
                place += 1
            if isinstance(method, Screen | Gather):
                doubts.check_depths(sample.name, (row.depth for row in sample.rows))
            yield sample
            place += 1
        yield from empty.values()
        doubts.report()
        if self._stored and not isinstance(method, Check):
            self.untested.report()

    def again(self) -> Iterator[Counts]:
        """The samples that were `solved`. No sequence is read, and nothing is said twice."""
        if self._kept:
            self._kept.seek(0)
            with suppress(EOFError):
                while True:
                    yield pickle.load(self._kept)  # a file of ours, which has no name
        with captured_warnings():
            stored = self._stored_samples()
        yield from (Counts(each, None) for each in stored)

    def _read(self, job: Job[R]) -> Iterator[tuple[int, R]]:
        run, samples = self._run, self._samples
        made = cast(Finished[R], run.do(run.reading(job, samples), samples))
        for place, (number, result) in enumerate(made):  # a sample that is skipped has no place
            if number in made.findings.uneven_mates:
                self._uneven_mates.add(place)
            yield number, result

    def _of_sequences(self) -> Iterator[tuple[Counts, int]]:
        for own, watched, size in self._counted() if self._samples else ():
            if own.records and not own.kmers:  # one with no reads has been named
                warn(f"{own.name!r} has no valid {own.k}-mer")
            counts = _counts(self._run.grouping.apply_as_reads(own), watched, self._min_count)
            if self._kept:
                pickle.dump(counts, self._kept)
            self.windows.append(None)
            yield counts, size

    def _of_sketches(self, method: Method) -> Iterator[tuple[Counts, int] | Solved]:
        """A sample that is known to have nothing is not read, and is solved already."""
        references = self.references
        for samples in self._stored_sets(len(references)):
            if samples.params.hashing_difference(references.params):
                require_comparable(samples[0], references.sets[0][0])
            is_read = self._worth_reading(samples, method)
            sketches = chain.from_iterable(samples.parts_of(is_read))
            for number, wanted in enumerate(is_read.tolist()):
                if wanted:
                    sketch = self._run.grouping.apply_as_reads(next(sketches))
                    self._note_window(sketch.name, window_of(sketch))
                    yield _counts(sketch, None, self._min_count), sketch.nbytes
                else:
                    self._note_window(samples.names[number], _fixed_window(samples))
                    yield Solved(samples.names[number], None, 0, False, "", math.nan, [])

    def _note_window(self, name: str, window: Window) -> None:
        self.windows.append(window)
        self._run.record.samples.append(name)
        self.untested.add(name, window)

    def _worth_reading(self, samples: SketchSet, method: Method) -> Mask:
        """To `screen` many samples for a few genomes, those are looked up in them first."""
        references = self.references
        has_one_window = isinstance(samples.params.sampler, FracMinHash)
        is_quick = samples.is_searchable and references.hash_count <= _FEW_HASHES
        if not (isinstance(method, Screen) and has_one_window and is_quick and len(samples) > 1):
            return np.ones(len(samples), np.bool_)
        inside = Collection(references.read(references.everything), within=_fixed_window(samples))
        needed = method.needed(inside.sizes, inside.params.k)
        return np.asarray(samples.shared_with(np.unique(inside.hashes)) >= needed)

    def _counted(self) -> Iterator[tuple[Sketch, Sketch, int]]:
        """Each sample's own sketch, its counts of the references' hashes, and its bytes."""
        run, samples = self._run, self._samples
        watchlist = DatabaseWatchlist(self._searched)
        if run.work:
            watchlist.learn_digest(run.runner)
        kind = SketchRecords if self._by_record else CountHits
        job: Job[Any] = kind(self.references.params.with_sampler(self._own_sampler), watchlist)
        for number, result in self._read(job):
            if self._by_record:
                yield from ((_stand_in(seen), seen, seen.bases) for seen in result)
            else:
                yield result.sketch, result.seen, total_size([samples[number]])

    def _stored_samples(self) -> Iterator[Sketch]:
        return map(self._run.grouping.apply_as_reads, chain.from_iterable(self._stored_sets(0)))

    def _stored_sets(self, references: int) -> list[SketchSet]:
        """Files of one sketch each are pooled, as files of reads are. A collection is not."""
        collections = self._stored.references.collections() if self._stored else []
        sets, name = list(chain.from_iterable(collections)), self._run.grouping.merge
        are_parts = 1 < len(collections) == sum(map(len, sets))
        if not sets or self._each or (name is None and not are_parts):
            return sets
        names = [name for each in sets for name in each.names]
        tell = caveat if name is None else note
        name = common_name(names) if name is None else name
        against = f", against {counted(references, 'reference')}" if references else ""
        tell(f"pooled {len(names):,} sketches as {name!r}{against}: {some(names)}")
        return [SketchSet.of([merge(list(chain.from_iterable(sets)), name)])]


def _fixed_window(samples: SketchSet) -> Window:
    return samples.params.sampler.window(np.empty(0, np.uint64))


def _stand_in(seen: Sketch) -> Sketch:
    """For a record, which has no sketch of its own: its totals, and no hashes."""
    return replace(seen, hashes=seen.hashes[:0], counts=seen.hashes[:0])


def _counts(own: Sketch, watched: Sketch | None, min_count: int) -> Counts:
    """`min_count` is not applied to an assembly, of which it would leave little."""
    if min_count == 1:
        return Counts(own, watched)
    sets, rare = [SketchSet.of([own])], RareFilter(min_count)
    require_counts(sets, "--min-count")
    applies = rare.applies_to(sets[0])[0]
    warn_of_rare(rare)
    return Counts(own, watched, min_count if applies else 1)
