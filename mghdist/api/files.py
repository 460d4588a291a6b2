"""Opening and saving stored sketches from Python."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from mghdist.api.call import Run
from mghdist.api.convert import convert
from mghdist.api.inputs import Inputs, Sketches
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers
from mghdist.api.outputs import SketchOutput
from mghdist.core.samplers import Sampler
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet, as_sets, blocks_of, concatenate
from mghdist.errors import MghdistError
from mghdist.formats.sketches import files
from mghdist.formats.sketches.limits import require_same_params
from mghdist.formats.sketches.selection import Selection
from mghdist.storage.output import watching
from mghdist.storage.source import require


@with_shared_keywords
def open(
    inputs: Sketches = (),
    *,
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
) -> SketchSet:
    """Open sketches as one set, and sketch any sequence files among the inputs.

    The sketches of a .mgh file are read only when they are needed, so a database of any size
    opens at once. ``from mghdist import *`` leaves this name out, since Python has its own.

    Returns
    -------
    SketchSet
        The sketches, in order. They must have the same parameters; `load` takes those that differ.

    Examples
    --------
    >>> mghdist.sketch_to("examples/data", "viruses.mgh")
    >>> viruses = mghdist.open("viruses.mgh")
    >>> len(viruses), viruses["vdv1"].bases
    (4, 10112)
    """
    with Run(locals()) as run:
        sets = list(Inputs(run, inputs).queries.sketches())
        if not sets:
            raise MghdistError("there are no sketches")
        for each in sets:
            if each.params != sets[0].params:
                require_same_params(sets[0][0], each[0], "be one set")
        return sets[0] if len(sets) == 1 else concatenate(blocks_of(sets))


def load(
    path: Path, *, k: int | None = None, alphabet: str | None = None, canonical: bool | None = None
) -> list[Sketch]:
    """Read all the sketches of one file into memory.

    Parameters
    ----------
    path : path
        A sketch file of mghdist, Mash, sourmash or kmer-sketch, or its URL.
    k : int, optional
        Take only the sketches of this k-mer length.
    alphabet : str, optional
        Take only the sketches of this alphabet: "dna", "protein", "dayhoff" or "hp".
    canonical : bool, optional
        Whether a k-mer and its reverse complement were counted as one. The files of kmer-sketch
        need this, since they do not record it.

    Returns
    -------
    list of Sketch
        The sketches, which may differ in their parameters.

    Examples
    --------
    >>> mghdist.sketch_to("examples/data/dwv.fasta", "dwv.mgh", k=[21, 31])
    >>> [sketch.k for sketch in mghdist.load("dwv.mgh")]
    [21, 31]
    """
    selection = Selection(k, alphabet, canonical=canonical, every_kind=True)
    return list(chain.from_iterable(files.load(require(os.fspath(path)), selection)))


@with_shared_keywords
def save(sketches: Sketches, path: Path, *, append: bool = False) -> None:
    """Write sketches to a file, which appears whole or not at all.

    Parameters
    ----------
    sketches : Sketch, SketchSet or iterable of them
        What to write. Those from an iterator are written as they come, so need not fit in memory.
    path : path
        The file. Its suffix picks the format: .mgh, .sig, .sig.gz, .sig.zip, .msh or .sketch.

    Returns
    -------
    None
        `load` and `open` read the file back.

    Examples
    --------
    >>> sketches = mghdist.sketch("examples/data", sampler=mghdist.FracMinHash(10))
    >>> mghdist.save(sketches, "for-sourmash.sig.zip")
    >>> len(mghdist.load("for-sourmash.sig.zip"))
    4
    """
    with Run({}, path) as run:
        # A stream of sketches is written as it comes, since it need not fit in memory.
        if isinstance(sketches, Iterator):
            run.enter_context(watching(os.fspath(path)))  # the stream may be reading it
            first = list(islice(sketches, 1))
            sketches = chain(first, sketches)
            if first and isinstance(first[0], Sketch | SketchSet):
                SketchOutput(run, path, append).write(as_sets(sketches))  # type: ignore[arg-type]
                return
        convert(sketches, path, append=append)
