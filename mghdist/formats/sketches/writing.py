"""Saving sketches, in the format that a file's suffix names."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import IO

from mghdist.core.params import Params
from mghdist.core.sketch import Sketch, empty
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.errors import MghdistError
from mghdist.formats.sketches import mgh
from mghdist.formats.sketches.limits import Unwritable
from mghdist.storage.output import STDOUT, replacing
from mghdist.storage.source import label_of

Writer = Callable[[Iterable[SketchSet], IO[bytes]], None]


def _one_by_one(write: Callable[[Iterable[Sketch], IO[bytes]], None]) -> Writer:
    return lambda sets, file: write(chain.from_iterable(map(_of_murmur, sets)), file)


def _of_murmur(sketches: SketchSet) -> SketchSet:
    if sketches.params.hash != "murmur3":
        raise Unwritable("other tools know only MurmurHash3, so --hash fast needs a .mgh file")
    return sketches


def _other_writers() -> dict[str, Writer]:
    from mghdist.formats.sketches import kmer_sketch, mash, sourmash

    return {
        ".sig": _one_by_one(sourmash.write),
        ".sig.gz": _one_by_one(sourmash.write_gzip),
        ".zip": _one_by_one(sourmash.write_zip),
        ".msh": _one_by_one(mash.write),
        ".sketch": _one_by_one(kmer_sketch.write),
    }


def writer_for(location: str) -> Writer:
    label = label_of(location)
    if label in (STDOUT, "/dev/stdout", "/dev/null") or label.lower().endswith(".mgh"):
        return mgh.write
    writers = _other_writers()
    for suffix, writer in writers.items():
        if label.lower().endswith(suffix):
            return writer
    known = " ".join([".mgh", *writers])
    raise MghdistError(f"{label}: the suffix picks the format, so use one of {known}")


def is_mgh(location: str) -> bool:
    return writer_for(location) is mgh.write


def write_to(location: str, sets: Iterable[SketchSet], file: IO[bytes], pack: bool = False) -> None:
    """In the format of `location`, for which `file` stands. Only a .mgh file is ever packed."""
    writer = partial(mgh.write, pack=pack) if is_mgh(location) else writer_for(location)
    label, remaining = label_of(location), iter(sets)
    first = next(remaining, None)
    if first is None:
        raise MghdistError(f"{label}: not written, since there are no sketches")
    try:
        writer(chain([first], remaining), file)
    except Unwritable as error:
        raise MghdistError(f"{label}: {error}") from None


@contextmanager
def saving(
    location: str, kinds: Sequence[Params] = (), pack: bool = False
) -> Iterator[Callable[[Iterable[SketchSet]], None]]:
    """A function to call once with the sketches. What can be refused before the work, is."""
    if not is_mgh(location) and kinds:
        write_to(location, as_sets(map(empty, kinds)), io.BytesIO())
    with replacing(location) as file:
        yield lambda sets: write_to(location, sets, file, pack)
