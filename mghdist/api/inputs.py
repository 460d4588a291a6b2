"""Arguments that may be sketches, sketch files, sequence files or folders of either."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, groupby
from typing import Any, cast

from mghdist.api.call import Run
from mghdist.api.grouping import (
    Sequences,
    find_samples,
    is_grouped,
    listed,
    locations,
    warn_of_empty,
)
from mghdist.api.options import Path, Paths, SketchOptions
from mghdist.core.coarsen import coarsen
from mghdist.core.params import ITEMS, Params
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.errors import MghdistError, warn
from mghdist.formats.damage import explained
from mghdist.formats.sketches import files
from mghdist.formats.sketches.selection import Ambiguous, Selection
from mghdist.pipeline.records import job_for
from mghdist.sequences.archives.datasets import warn_of_genes
from mghdist.sequences.by_sample import is_named_as_reads, samples_by_name
from mghdist.sequences.finding import File, Found, find, is_zip_of_sequences, of_molecule
from mghdist.sequences.names import SEQUENCE_SUFFIX, SKETCH_SUFFIX
from mghdist.sequences.samples import Sample, grouped, name_files, usable
from mghdist.storage.folders import files_below
from mghdist.storage.source import Source, locate, rereadable

One = Path | Sketch | SketchSet
Sketches = One | Iterable[One] | Mapping[str, Paths]

_Member = Sample | Source | SketchSet  # to be sketched, to be read, or at hand
_ANY_SUFFIX = re.compile(
    "|".join(each.pattern.removeprefix("(?i)") for each in (SEQUENCE_SUFFIX, SKETCH_SUFFIX)), re.I
)


class Inputs:
    """The `queries` and the `references`. Sequences get the parameters of the sketches beside them.

    The options that make samples apply to the queries, and `per_record` and `by_sample` to both.
    `queries` is None if the caller reads them itself.
    """

    def __init__(
        self,
        run: Run,
        queries: Sketches | None,
        references: Sketches | None = None,
        *,
        like: Params | None = None,
        every_kind: bool = False,
        may_replace_sketches: bool = False,
    ) -> None:
        if isinstance(references, Mapping):
            raise TypeError("references are sketches or paths, not a mapping")
        loader = _Loader(run.sketching, every_kind)
        as_groups = queries is not None and is_grouped(run.grouping, queries)
        found_queries = []
        if queries is not None and not as_groups:
            found_queries = _found(run, queries) + _found(run, listed(run))
        found_references = [] if references is None else _found(run, references)
        found = found_queries + found_references

        paths = [path for each in found if isinstance(each, Found) for path in each.files]
        looked_up = dict(zip(paths, grouped([("", [path]) for path in paths]), strict=True))
        stored = _sketch_files(run, looked_up, may_replace_sketches)
        self.stored_files = [path for path in stored if isinstance(path, str)]

        has_sequences = queries is None or as_groups or len(stored) < len(looked_up)
        if run.grouping.per_record and not has_sequences:
            warn("--per-record splits only sequence files, and every input is a sketch already")
        at_hand = (each.params for each in found if isinstance(each, SketchSet))
        self.params = loader.settle(like or next(at_hand, None), stored.values(), has_sequences)

        molecule = run.sketching.molecule(self.params.alphabet)
        query_files = _files(found_queries, molecule)
        reference_files = _files(found_references, molecule)
        # Named together, so that a query and a reference are told apart too.
        members = _members(query_files + reference_files, looked_up, stored)
        query_members, reference_members = members[: len(query_files)], members[len(query_files) :]
        if run.grouping.by_sample:
            query_members = _by_sample(query_files, query_members, bool(run.grouping.as_reads))
            reference_members = _by_sample(reference_files, reference_members, all_reads=False)
        if as_groups:
            query_members = [*find_samples(run, cast(Sequences, queries), self.params.alphabet)]
        self.queries = Side(run, query_members, loader, self.params, is_queries=True)
        self.references = Side(run, reference_members, loader, self.params, is_queries=False)


def _found(run: Run, given: Any) -> list[Found | SketchSet]:
    return [
        find(each, run.globs_for([each]), _ANY_SUFFIX) if isinstance(each, str) else each
        for each in split_given(given)
    ]


def _sketch_files(run: Run, looked_up: dict[File, Sample], may_replace: bool) -> dict[File, Source]:
    """The files that hold sketches. No input may be an output, but for these if `may_replace`."""
    stored = {
        path: sample.sources[0]
        for path, sample in looked_up.items()
        if not sample.problem and files.holds_sketches(sample.sources[0])
    }
    for source in stored.values():
        run.record.sizes[source.location] = None if source.member else source.size
    replaceable = {path for path in stored if may_replace and isinstance(path, str)}
    kept_safe = (sample for path, sample in looked_up.items() if path not in replaceable)
    run.protect(source.location for sample in kept_safe for source in sample.sources)
    for path, source in stored.items():
        if source.is_pipe:
            with explained(source.label):
                stored[path] = rereadable(source, run)
    return stored


def _files(found: list[Found | SketchSet], molecule: str) -> list[File | SketchSet]:
    """Each folder or archive is replaced by its files of this molecule."""
    kept: list[File | SketchSet] = []
    for each in found:
        kept += of_molecule(each, molecule).files if isinstance(each, Found) else [each]
    warn_of_genes([each for each in kept if not isinstance(each, SketchSet)])
    return kept


def _members(
    given: list[File | SketchSet], looked_up: dict[File, Sample], stored: dict[File, Source]
) -> list[_Member]:
    names = iter(name_files([each for each in given if not isinstance(each, SketchSet)]))
    members: list[_Member] = []
    for each in given:
        if isinstance(each, SketchSet):
            members.append(each)
        else:
            sample = replace(looked_up[each], name=next(names))
            members.append(stored.get(each, sample))
    return members


def _by_sample(
    given: list[File | SketchSet], members: list[_Member], all_reads: bool
) -> list[_Member]:
    """The files of reads become samples, which go where the first of them was."""
    reads = {
        at: file
        for at, (file, member) in enumerate(zip(given, members, strict=True))
        if isinstance(member, Sample)
        and not isinstance(file, SketchSet)
        and is_named_as_reads(file, all_reads)
    }
    others = [member for at, member in enumerate(members) if at not in reads]
    first = min(reads, default=0)
    return [*others[:first], *samples_by_name(list(reads.values()), all_reads), *others[first:]]


class _Loader:
    """Reads stored sketches, choosing among a file's kinds as the options say."""

    def __init__(self, options: SketchOptions, every_kind: bool) -> None:
        self._options = options
        self._selection = Selection(**options.hashing, every_kind=every_kind)
        self._begun: dict[Source, Iterator[SketchSet]] = {}  # so that no file is read twice

    def settle(
        self, like: Params | None, stored: Collection[Source], has_sequences: bool
    ) -> Params:
        """A file with several k follows the other sketches, or else the sequences' default."""
        if has_sequences or len(stored) > 1:
            like = like or self._first_params(stored)
        if like or has_sequences:
            params = self._options.params(like)
            self._selection = replace(self._selection, preferred=(params.alphabet, params.k))
            like = like or self._first_params(stored)
        return self._options.params(like)

    def _first_params(self, sources: Iterable[Source]) -> Params | None:
        """Those of the first file in which the selection leaves no choice."""
        for source in sources:
            with suppress(Ambiguous):
                sets = files.load(source, self._selection)
                first = next(sets)
                self._begun[source] = chain([first], sets)
                return first.params
        return None

    def load(self, member: _Member) -> Iterator[SketchSet]:
        sampler = self._options.sampler
        for each in self._sets_of(member):
            if sampler and sampler != each.params.sampler:
                yield from (coarsen(block, sampler) for block in each.blocks())
            else:
                yield each

    def _sets_of(self, member: _Member) -> Iterable[SketchSet]:
        if isinstance(member, SketchSet):
            with explained(f"sketch {member[0].name!r}"):
                self._selection.check(member.params)
            return [member]
        assert isinstance(member, Source)
        return self._begun.pop(member, None) or files.load(member, self._selection)


class Side:
    """The queries or the references. `samples` are those of them that are sequences."""

    def __init__(
        self, run: Run, members: list[_Member], loader: _Loader, params: Params, is_queries: bool
    ) -> None:
        self._run, self._loader = run, loader
        self._params, self._is_queries = params, is_queries
        usable([each for each in members if isinstance(each, Sample)], run.grouping.skip_bad)
        self._members = [x for x in members if not (isinstance(x, Sample) and x.problem)]
        self.samples = [each for each in self._members if isinstance(each, Sample)]

    def sketches(self) -> Iterable[SketchSet]:
        """All of them, in the order in which they were given."""
        sets = self._in_order()
        return self._run.grouping.apply_as_reads_to_all(sets) if self._is_queries else sets

    def only(self) -> Sketch:
        """The one sketch that `compare` needs."""
        found = list(self.sketches())
        count = sum(map(len, found))
        if count != 1:
            raise MghdistError(
                f"compare takes one sketch a side, not {count:,}; `pairs` takes many"
            )
        return found[0][0]

    def collections(self) -> list[list[SketchSet]]:
        """The stored sketches of each file. Sketches that were given side by side count as one."""
        found: list[list[SketchSet]] = []
        for at_hand, members in groupby(self._members, lambda x: isinstance(x, SketchSet)):
            loaded = [list(self._loader.load(each)) for each in members]
            found += [list(chain.from_iterable(loaded))] if at_hand else loaded
        return found

    def _in_order(self) -> Iterator[SketchSet]:
        """One job sketches all the samples, and the stored sketches go between its results."""
        made = _Results(self._sketch_samples())
        samples_so_far = 0
        for are_samples, members in groupby(self._members, lambda x: isinstance(x, Sample)):
            if are_samples:
                samples_so_far += len(list(members))
                yield from warn_of_empty(as_sets(made.before(samples_so_far)))
            else:
                yield from chain.from_iterable(map(self._loader.load, members))

    def _sketch_samples(self) -> Iterator[tuple[int, Any]]:
        if not self.samples:
            return iter(())
        if self._params.alphabet == ITEMS:
            raise MghdistError("sketches of items cannot be compared with sequences")
        job = job_for(self._params, self._run.grouping.per_record)
        job = self._run.reading(job, self.samples, self._is_queries)
        return self._run.do(job, self.samples, keep=self._is_queries)


class _Results:
    """A job's results, each with its sample's number. A sample may give several, or none."""

    def __init__(self, results: Iterator[tuple[int, Any]]) -> None:
        self._results = results
        self._read_ahead: list[tuple[int, Any]] = []

    def before(self, end: int) -> Iterator[Sketch | SketchSet]:
        """Those not yet taken, of the samples whose numbers are below `end`."""
        waiting, self._read_ahead = self._read_ahead, []
        for number, result in chain(waiting, self._results):
            if number >= end:
                self._read_ahead = [(number, result)]
                return
            yield result


def split_given(given: Any) -> list[str | SketchSet]:
    """Paths, and sets of the sketches among them."""
    single = isinstance(given, str | bytes | SketchSet) or not isinstance(given, Iterable)
    found: list[str | SketchSet] = []
    for is_sketch, run in groupby([given] if single else given, _is_sketch):
        if is_sketch:
            found += (each.checked() if each.is_in_memory else each for each in as_sets(run))
        else:
            found += locations(run, "sketches, or paths of sketch or sequence files")
    return found


def _is_sketch(value: object) -> bool:
    return isinstance(value, Sketch | SketchSet)


def same_kind(first: str, others: Sequence[str]) -> int:
    """How many of `others`, from the start, are sketches if `first` is, or else sequences."""
    kind = holds_sketches(first)
    return next((i for i, each in enumerate(others) if holds_sketches(each) != kind), len(others))


def holds_sketches(location: str) -> bool:
    """What is wrong with a file is reported when it is read."""
    if _ANY_SUFFIX.search(location) and not os.path.isdir(location):
        return bool(SKETCH_SUFFIX.search(location)) and not is_zip_of_sequences(location)
    with suppress(OSError, MghdistError):
        inside = files_below(location)
        if inside is None:
            return files.holds_sketches(locate(location))
        return any(map(SKETCH_SUFFIX.search, inside)) and not any(
            map(SEQUENCE_SUFFIX.search, inside)
        )
    return False
