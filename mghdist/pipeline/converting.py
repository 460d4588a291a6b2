"""Reading stored sketches, and writing those that were chosen to another file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.formats.sketches import files
from mghdist.formats.sketches.selection import Selection
from mghdist.formats.tables.lists import Listing, read_names, read_renames
from mghdist.pipeline.call import Run
from mghdist.pipeline.inputs import Inputs, Sketches
from mghdist.pipeline.naming import Names, renamed, selected
from mghdist.pipeline.options import Path
from mghdist.pipeline.outputs import SketchOutput
from mghdist.pipeline.samples import note_pooling
from mghdist.storage.output import watching
from mghdist.storage.source import require


class Choice(NamedTuple):
    """Which sketches to keep, and what to call them, as `mghdist.convert` describes."""

    names: Sequence[str] = ()
    patterns: Sequence[str] = ()
    names_from: Path | None = None
    exclude: Sequence[str] = ()
    exclude_patterns: Sequence[str] = ()
    rename: Path | Mapping[str, str] | None = None


def load_all(
    path: Path, k: int | None, alphabet: str | None, canonical: bool | None
) -> list[Sketch]:
    selection = Selection(k, alphabet, canonical=canonical, every_kind=True)
    return list(chain.from_iterable(files.load(require(os.fspath(path)), selection)))


def save_sketches(run: Run, sketches: Sketches, path: Path, append: bool) -> None:
    """A stream of sketches is written as it comes, since it need not fit in memory."""
    if isinstance(sketches, Iterator):
        run.enter_context(watching(os.fspath(path)))  # the stream may be reading it
        first = list(islice(sketches, 1))
        sketches = chain(first, sketches)
        if first and isinstance(first[0], Sketch | SketchSet):
            SketchOutput(run, path, append).write(as_sets(sketches))  # type: ignore[arg-type]
            return
    convert_inputs(run, sketches, Choice(), path, append)


def convert_inputs(run: Run, inputs: Sketches, choice: Choice, output: Path, append: bool) -> None:
    names, patterns, names_from, exclude, exclude_patterns, rename = choice
    run.protect(each for each in (names_from, rename) if isinstance(each, str | os.PathLike))
    listing = read_names(os.fspath(names_from)) if names_from else None
    renames = None if rename is None else _renames(rename)
    file = SketchOutput(run, output, append)
    given = Inputs(run, inputs, like=file.like, every_kind=True, may_replace_sketches=True)
    note_pooling(given.queries.samples)
    kept, excluded = Names(names, patterns, listing), Names(exclude, exclude_patterns)
    sets = selected(given.queries.sketches(), kept, excluded)
    file.write(renamed(sets, renames) if renames else sets)


def _renames(rename: Path | Mapping[str, str]) -> Listing:
    if isinstance(rename, Mapping):
        return Listing(names=list(rename), new_names=dict(rename))
    return read_renames(os.fspath(rename))
