"""What `screen`, `gather`, `profile` and `qc` share: samples, and their counts of known hashes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, cast

from mghdist.analysis.rare import RareFilter, require_counts
from mghdist.analysis.reads.screen import Counts
from mghdist.api.call import Run
from mghdist.api.grouping import group_files, listed, note_pooling
from mghdist.api.inputs import Inputs, Sketches, holds_sketches, split_given
from mghdist.core.samplers import MaxGeom, Sampler, whole_number
from mghdist.core.sketch import Sketch, merge, require_comparable
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import UsageError, caveat, counted, note, some, warn, warn_of_idle
from mghdist.pipeline.jobs import CountHits, Job, R, SketchSamples
from mghdist.pipeline.plan import total_size
from mghdist.pipeline.records import SketchRecords
from mghdist.pipeline.reduce import Finished
from mghdist.search.database import Database
from mghdist.search.doubts import SampleDoubts, warn_of_rare
from mghdist.search.screening import Check, Method, Solved, solve
from mghdist.search.staging import advise_index, staged
from mghdist.search.watchlist import DatabaseWatchlist
from mghdist.sequences.samples import common_name, usable

# A sample's own sketch only tells its errors from its depth, which takes some thousand hashes.
_OWN_SAMPLER = MaxGeom(1000)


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
        self._uneven_mates: set[int] = set()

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

    def sketches(self) -> Iterator[Sketch]:
        """Each sample's own sketch, for a scan that has no references."""
        run, samples = self._run, self._samples
        note_pooling(samples)
        job = SketchSamples(self._given.params.with_sampler(self._own_sampler))
        made = self._read(job) if samples else ()
        sketches = chain((sketch for _, sketch in made), self._stored_samples(0))
        return map(run.grouping.apply_as_reads, sketches)

    def solved(self, method: Method) -> Iterator[Solved]:
        run, references = self._run, self.references
        advise_index(references)
        note_pooling(self._samples, len(references))
        doubts = SampleDoubts(references.params)

        def samples() -> Iterator[tuple[Counts, int]]:
            for counts, size in chain(self._of_sequences(), self._of_sketches()):
                doubts.check_sample(counts.own, counts.watched)
                yield counts, size

        def checked(sample: Solved) -> Solved:
            if not isinstance(method, Check):
                doubts.check_depths(sample.name, (row.depth for row in sample.rows))
            return sample

        return map(checked, solve(samples(), references, method, run.runner, run.work))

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
            yield _counts(self._run.grouping.apply_as_reads(own), watched, self._min_count), size

    def _of_sketches(self) -> Iterator[tuple[Counts, int]]:
        references = self.references
        for sketch in map(self._run.grouping.apply_as_reads, self._stored_samples(len(references))):
            if sketch.params.hashing_difference(references.params):
                require_comparable(sketch, references.sets[0][0])
            if sketch.counts is None:
                warn(f"{sketch.name!r} has no counts, so its depths and shares are unknown")
            yield _counts(sketch, None, self._min_count), sketch.nbytes

    def _counted(self) -> Iterator[tuple[Sketch, Sketch, int]]:
        """Each sample's own sketch, its counts of the references' hashes, and its bytes."""
        run, samples = self._run, self._samples
        watchlist = DatabaseWatchlist(self.references)
        if run.work:
            watchlist.learn_digest(run.runner)
        kind = SketchRecords if self._by_record else CountHits
        job: Job[Any] = kind(self.references.params.with_sampler(self._own_sampler), watchlist)
        for number, result in self._read(job):
            if self._by_record:
                yield from ((_stand_in(seen), seen, seen.bases) for seen in result)
            else:
                yield result.sketch, result.seen, total_size([samples[number]])

    def _stored_samples(self, references: int) -> Iterator[Sketch]:
        """Files of one sketch each are pooled, as files of reads are. A collection is not."""
        collections = self._stored.references.collections() if self._stored else []
        sets = list(chain.from_iterable(collections))
        name, sketches = self._run.grouping.merge, chain.from_iterable(sets)
        are_parts = 1 < len(collections) == sum(map(len, sets))
        if not sets or self._each or (name is None and not are_parts):
            return sketches
        names = [name for each in sets for name in each.names]
        tell = caveat if name is None else note
        name = common_name(names) if name is None else name
        against = f", against {counted(references, 'reference')}" if references else ""
        tell(f"pooled {len(names):,} sketches as {name!r}{against}: {some(names)}")
        return iter([merge(list(sketches), name)])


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
