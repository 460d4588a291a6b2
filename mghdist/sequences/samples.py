"""Samples: named groups of inputs that each give one sketch."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TypeVar

from mghdist.errors import MghdistError, SkippedSample, warn
from mghdist.sequences.archives.entries import Entry, File, parts_of, path_of
from mghdist.sequences.names import as_name, names_for, stem
from mghdist.storage import addresses
from mghdist.storage.retries import is_passing
from mghdist.storage.source import STDIN, Source, describe, file_key, label_of, locate

_LOOKUP_THREADS = 16

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    sources: tuple[Source, ...]
    problem: str = ""  # a whole message, if an input could not even be looked up
    mates: tuple[tuple[int, int], ...] = ()  # places in `sources` of the two files of each pair


def name_files(given: Sequence[File]) -> list[str]:
    files = list(map(path_of, given))
    names = names_for(["stdin" if each == STDIN else label_of(each) for each in files])
    queries = defaultdict(set)
    for name, file in zip(names, files, strict=True):
        if "?" in file and addresses.is_url(file):
            queries[name].add(addresses.unsigned(file))
    return [
        name + _query(file, queries[name]) if len(queries.get(name, ())) > 1 else name
        for name, file in zip(names, files, strict=True)
    ]


def _query(url: str, alike: set[str]) -> str:
    """What tells a URL from those that differ only in their query, and gives no secret away."""
    from hashlib import sha256

    if len(set(map(addresses.public, alike))) == len(alike):
        return "".join(addresses.public(url).partition("?")[1:])
    return "?" + sha256(addresses.unsigned(url).encode()).hexdigest()[:8]


def one_per_file(files: Sequence[File]) -> list[Sample]:
    names = name_files(files)
    return grouped([(name, [file]) for name, file in zip(names, files, strict=True)])


def common_name(files: Sequence[File]) -> str:
    """What the files' names start with: gut_R1 and gut_R2 give gut."""
    stems = ["stdin" if each == STDIN else stem(label_of(path_of(each))) for each in files]
    words = zip(*(re.split("(?=[._-])", each) for each in stems), strict=False)
    name = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words))
    return name or "+".join(stems[:2]) + "+..." * (len(stems) > 2)


def _try_locate(location: str | Entry) -> Source | str:
    if isinstance(location, Entry):
        return location.found
    try:
        return locate(location)
    except OSError as error:
        problem = f"{label_of(location)}: {describe(error)}"
        if is_passing(error):  # which must not make a good sample a bad one
            raise MghdistError(problem) from None
        return problem


def each_of(
    look: Callable[[Item], Result], items: Sequence[Item], locations: Iterable[str]
) -> Iterator[Result]:
    """On threads if any of their `locations` is a URL, since each look is then a round trip."""
    if not any(map(addresses.is_url, locations)):
        return map(look, items)
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_LOOKUP_THREADS) as pool:
        return iter(list(pool.map(look, items)))


def grouped(groups: Sequence[tuple[str, Sequence[File]]]) -> list[Sample]:
    """A sample for each name and its files, which are looked up."""
    locations = [part for _, files in groups for file in files for part in parts_of(file)]
    results = each_of(_try_locate, locations, (x for x in locations if isinstance(x, str)))

    samples = []
    for name, files in groups:
        found = [next(results) for file in files for _ in parts_of(file)]
        sources = tuple(each for each in found if isinstance(each, Source))
        problem = next((each for each in found if isinstance(each, str)), "")
        twice = _repeated(sources) if len(sources) > 1 else None
        if not files:
            problem = f"sample {name!r} has no files"
        elif twice:
            problem = f"{twice.label}: this file is in sample {name!r} twice"
        samples.append(Sample(as_name(name), () if problem else sources, problem))
    twice = _repeated([each for s in samples for each in s.sources if each.is_pipe])
    if twice:
        raise MghdistError(f"{twice.label}: a pipe can be read only once")
    return samples


def leave_out(sample: Sample, problem: str, skip_bad: bool) -> None:
    if not skip_bad:
        raise MghdistError(problem)
    warn(f"skipped {sample.name!r}: {problem}", SkippedSample)


def usable(samples: Sequence[Sample], skip_bad: bool = False) -> list[Sample]:
    for sample in samples:
        if sample.problem:
            leave_out(sample, sample.problem, skip_bad)
    return [sample for sample in samples if not sample.problem]


def _repeated(sources: Sequence[Source]) -> Source | None:
    seen = set()
    for source in sources:
        key = (file_key(source.location), source.member)
        if key in seen:
            return source
        seen.add(key)
    return None
