"""From the user's arguments to samples: named groups of inputs that each give one sketch."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from mghdist.errors import MghdistError
from mghdist.reading import urls
from mghdist.reading.names import SEQUENCE_SUFFIX, as_name, names_for, stem
from mghdist.reading.source import STDIN, Source, describe, label_of, locate

_LOOKUP_THREADS = 16


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    sources: tuple[Source, ...]
    problem: str = ""  # a whole message, if an input could not even be looked up


def expand(locations: Iterable[str], suffix: re.Pattern[str] = SEQUENCE_SUFFIX) -> list[str]:
    """The locations, with each folder replaced by the matching files below it, sorted."""
    found = []
    for location in map(urls.plain, locations):
        try:
            inside = _files_below(location)
        except OSError as error:
            label = error.filename or label_of(location)
            raise MghdistError(f"{label}: {describe(error)}") from None
        if inside is None:
            found.append(location)
        elif matching := sorted(path for path in inside if suffix.search(path)):
            found.extend(matching)
        else:
            raise MghdistError(f"{label_of(location)}: no file in this folder has a known suffix")
    return found


def _files_below(location: str) -> list[str] | None:
    if urls.is_url(location):
        is_folder = location.endswith("/") and not urls.is_web(location)
        return urls.list_files(location) if is_folder else None
    return list(_walk(location, set())) if location != STDIN and os.path.isdir(location) else None


def _walk(folder: str, above: set[str]) -> Iterator[str]:
    real = os.path.realpath(folder)
    if real in above:  # a symlink that points back up
        return
    for entry in list(os.scandir(folder)):
        if not entry.name.startswith("."):
            yield from _walk(entry.path, above | {real}) if entry.is_dir() else [entry.path]


def one_per_file(locations: Iterable[str]) -> list[Sample]:
    files = expand(locations)
    names = names_for(["stdin" if each == STDIN else label_of(each) for each in files])
    return _look_up([(name, [file]) for name, file in zip(names, files, strict=True)])


def one_of_all(locations: Iterable[str]) -> list[Sample]:
    """One sample, named by what its files' names start with: gut_R1 and gut_R2 give gut."""
    files = expand(locations)
    stems = ["stdin" if each == STDIN else stem(label_of(each)) for each in files]
    words = zip(*(re.split("(?=[._-])", each) for each in stems), strict=False)
    name = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words))
    name = name or "+".join(stems[:2]) + "+..." * (len(stems) > 2)
    return grouped({name: files})


def grouped(groups: Mapping[str, Sequence[str]]) -> list[Sample]:
    return _look_up([(as_name(name), expand(files)) for name, files in groups.items()])


def _try_locate(location: str) -> Source | str:
    try:
        return locate(location)
    except OSError as error:
        return f"{label_of(location)}: {describe(error)}"


def _look_up(groups: list[tuple[str, list[str]]]) -> list[Sample]:
    locations = [file for _, files in groups for file in files]
    if any(map(urls.is_url, locations)):
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(_LOOKUP_THREADS) as pool:  # each is a round trip
            results = iter(list(pool.map(_try_locate, locations)))
    else:
        results = map(_try_locate, locations)

    samples = []
    for name, files in groups:
        found = [next(results) for _ in files]
        sources = tuple(each for each in found if isinstance(each, Source))
        problem = next((each for each in found if isinstance(each, str)), "")
        if not files:
            problem = f"sample {name!r} has no files"
        elif len(sources) > 1 and (twice := _repeated(sources)):
            problem = f"{twice.label}: this file is in sample {name!r} twice"
        samples.append(Sample(name, () if problem else sources, problem))
    if twice := _repeated([each for s in samples for each in s.sources if each.is_pipe]):
        raise MghdistError(f"{twice.label}: a pipe can be read only once")
    return samples


def identity(location: str) -> object:
    """Equal for two names of one file."""
    if location == STDIN or urls.is_url(location):
        return location
    try:
        status = os.stat(location)
    except (OSError, ValueError):
        return location
    return status.st_dev, status.st_ino


def _repeated(sources: Sequence[Source]) -> Source | None:
    seen = set()
    for source in sources:
        if (key := identity(source.location)) in seen:
            return source
        seen.add(key)
    return None
