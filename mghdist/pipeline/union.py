"""Joining stored sketches: into one set, or into the sketch of their union."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, tee

from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch, merge
from mghdist.core.sketch_set import SketchSet, as_sets, blocks_of, concatenate
from mghdist.errors import MghdistError, caveat, some, warn
from mghdist.execution.merging import MergeTree
from mghdist.formats.sketches.limits import require_same_params
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs, Sketches
from mghdist.pipeline.options import Path
from mghdist.pipeline.outputs import SketchOutput
from mghdist.pipeline.samples import note_pooling
from mghdist.sequences.names import as_name, stem
from mghdist.storage.source import file_key, label_of

_Kinds = dict[tuple[Sampler, bool], str]  # the first part of each sampler, with and without counts


def one_set(sets: Sequence[SketchSet]) -> SketchSet:
    if not sets:
        raise MghdistError("there are no sketches")
    for each in sets:
        if each.params != sets[0].params:
            require_same_params(sets[0][0], each[0], "be one set")
    return sets[0] if len(sets) == 1 else concatenate(blocks_of(sets))


def union_name(name: str | None, output: Path | None) -> str:
    """The name that was given, or else that of the output."""
    return stem(label_of(os.fspath(output or "union"))) if name is None else as_name(name)


def merge_inputs(
    run: Run, inputs: Sketches, name: str | None, output: Path | None, append: bool
) -> list[Sketch]:
    """Their `unions`, which go to `output` too if there is one."""
    file = SketchOutput(run, output, append) if output else None
    given = Inputs(run, inputs, like=file.like if file else None, may_replace_sketches=True)
    note_pooling(given.queries.samples)
    location = os.fspath(output) if output else ""
    if file and name is not None and file_key(location) in map(file_key, given.stored_files):
        caveat(f"all sketches of {location} go into one, {name!r}, with the other inputs")
    # Lazily, so that an output that cannot be written is refused before the work.
    results, to_write = tee(unions(given.queries.sketches(), name))
    if file:
        file.write(as_sets(to_write))
    return list(results)


def unions(sets: Iterable[SketchSet], name: str | None) -> Iterator[Sketch]:
    """One union called `name`, or without a name, a union for each name among the sketches."""
    # A part keeps the name of its first sketch, so that an error can name an input.
    merging = defaultdict[str, MergeTree[Sketch]](
        lambda: MergeTree(lambda parts: merge(parts, parts[0].name))
    )
    kinds = defaultdict[str, _Kinds](dict)
    for each in chain.from_iterable(sets):
        key = each.name if name is None else name
        kinds[key].setdefault((each.sampler, each.counts is not None), each.name)
        merging[key].add(each)
    for key, tree in merging.items():
        union = merge(tree.parts, key)
        _warn_of_losses(union, kinds[key])
        yield union


def _warn_of_losses(union: Sketch, kinds: _Kinds) -> None:
    finer = [f"{name!r} had {x}" for (x, _), name in kinds.items() if x != union.sampler]
    if finer:
        warn(f"{union.name!r} has its parts' coarsest sampler, {union.sampler}; {some(finer)}")
    bare = [repr(name) for (_, has_counts), name in kinds.items() if not has_counts]
    if 0 < len(bare) < len(kinds):
        warn(f"{union.name!r} has no counts, since some of its parts have none: {some(bare)}")
