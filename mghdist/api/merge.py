"""`merge`: the sketch of the union of several sketches."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, tee

from mghdist.api.call import Run
from mghdist.api.grouping import note_pooling
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import SketchOutput
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch
from mghdist.core.sketch import merge as union_of
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.errors import UsageError, caveat, some, warn
from mghdist.execution.merging import MergeTree
from mghdist.sequences.names import as_name, stem
from mghdist.storage.source import label_of

_Kinds = dict[tuple[Sampler, bool], str]  # the first part of each sampler, with and without counts


@with_shared_keywords
def merge(
    inputs: Sketches = (),
    output: Path | None = None,
    *,
    name: str | None = None,
    by_name: bool = False,
    append: bool = False,
    k: int | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> list[Sketch]:
    """Merge sketches into the one that all their sequences would have given together.

    Parameters
    ----------
    output : path, optional
        Write the result to this sketch file too. Its suffix picks the format.
    name : str, optional
        The result's name. By default it is named after `output`, or else "union".
    by_name : bool
        Merge only the sketches that have the same name, such as the runs of one sample.

    Returns
    -------
    list of Sketch
        One sketch, or with `by_name` one for each name. It has the coarsest sampler of its parts,
        and counts only if all of them do.

    Examples
    --------
    >>> [union] = mghdist.merge(mghdist.sketch("examples/data"), name="viruses")
    >>> union.name, union.records
    ('viruses', 4)
    """
    if by_name and name is not None:
        raise UsageError("--name and --by-name cannot be used together")
    with Run(locals(), output) as run:
        location = os.fspath(output) if output else ""
        if not by_name:
            name = stem(label_of(location or "union")) if name is None else as_name(name)
        file = SketchOutput(run, output, append) if output else None
        given = Inputs(run, inputs, like=file.like if file else None, may_replace_sketches=True)
        note_pooling(given.queries.samples)
        if file and file.is_among(given.stored_files):
            file.keep_packing()
            if not by_name:
                caveat(f"all sketches of {location} go into one, {name!r}, with the other inputs")
        # Lazily, so that an output that cannot be written is refused before the work.
        results, to_write = tee(_unions(given.queries.sketches(), name))
        if file:
            file.write(as_sets(to_write))
        return list(results)


def _unions(sets: Iterable[SketchSet], name: str | None) -> Iterator[Sketch]:
    """One union called `name`, or without a name, a union for each name among the sketches."""
    # A part keeps the name of its first sketch, so that an error can name an input.
    merging = defaultdict[str, MergeTree[Sketch]](
        lambda: MergeTree(lambda parts: union_of(parts, parts[0].name))
    )
    kinds = defaultdict[str, _Kinds](dict)
    for each in chain.from_iterable(sets):
        key = each.name if name is None else name
        kinds[key].setdefault((each.sampler, each.counts is not None), each.name)
        merging[key].add(each)
    for key, tree in merging.items():
        union = union_of(tree.parts, key)
        _warn_of_losses(union, kinds[key])
        yield union


def _warn_of_losses(union: Sketch, kinds: _Kinds) -> None:
    finer = [f"{name!r} had {x}" for (x, _), name in kinds.items() if x != union.sampler]
    if finer:
        warn(f"{union.name!r} has its parts' coarsest sampler, {union.sampler}; {some(finer)}")
    bare = [repr(name) for (_, has_counts), name in kinds.items() if not has_counts]
    if 0 < len(bare) < len(kinds):
        warn(f"{union.name!r} has no counts, since some of its parts have none: {some(bare)}")
