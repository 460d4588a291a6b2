"""Making samples as a sheet says, with a check for the slips that sheets have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from mghdist.errors import some, warn
from mghdist.sequences import ena, header_checks
from mghdist.sequences.archives.entries import File, path_of
from mghdist.sequences.by_sample import is_named_as_reads
from mghdist.sequences.finding import expand, held_in_files
from mghdist.sequences.headers import first_reads
from mghdist.sequences.read_files import Group, ReadFile, described, pairs
from mghdist.sequences.samples import Sample, grouped
from mghdist.sequences.sheets import Sheet
from mghdist.storage.source import file_key


def samples_of(
    sheet: Sheet, include: Sequence[str], molecule: str, all_reads: bool
) -> list[Sample]:
    held = held_in_files(chain.from_iterable(sheet.values()))
    named = [(name, _files(paths, held, include, molecule)) for name, paths in sheet.items()]
    samples = _with_sizes_checked(grouped(named), sheet)

    several = [[x for x in files if is_named_as_reads(x, all_reads)] for _, files in named]
    several = [files if len(files) > 1 else [] for files in several]
    firsts = iter(first_reads([*chain.from_iterable(several)]))
    groups = [list(map(described, files, islice(firsts, len(files)))) for files in several]
    mates = [_mates(group, sheet.mates[name]) for name, group in zip(sheet, groups, strict=True)]

    advice = f"check {sheet.label}"
    header_checks.warn_of(header_checks.unlike_mates(chain.from_iterable(mates)), advice)
    header_checks.warn_of(header_checks.repeated_reads([*zip(sheet, groups, strict=True)]), advice)
    header_checks.warn_of(_shared_files(samples), advice)
    return [
        replace(sample, mates=tuple((files.index(a.file), files.index(b.file)) for a, b in found))
        for sample, (_, files), found in zip(samples, named, mates, strict=True)
    ]


def _with_sizes_checked(samples: list[Sample], sheet: Sheet) -> list[Sample]:
    """A sample is bad if a file of it is not of the size that the sheet states."""
    checked, unknown = [], []
    for sample in samples:
        problems = []
        for source in sample.sources:
            stated = sheet.sizes.get(source.location)
            if stated and source.size is None:
                unknown.append(source.label)
            elif stated and source.size != stated.size:
                problems.append(
                    f"{sheet.label}: {stated.place}: {ena.SIZES} says {stated.size:,}, but "
                    f"{source.label} has {source.size:,} bytes; download the report again"
                )
        checked.append(replace(sample, sources=(), problem=problems[0]) if problems else sample)
    if unknown:
        warn(
            f"{sheet.label}: {ena.SIZES} is not checked where the server gives no size or no "
            f"ranges: {some(unknown)}"
        )
    return checked


def _files(
    paths: list[str], held: dict[str, File], include: Sequence[str], molecule: str
) -> list[File]:
    each = ([held[path]] if path in held else expand([path], include, molecule) for path in paths)
    return [*chain.from_iterable(each)]


def _mates(group: Group, columns: list[tuple[str, str]]) -> list[tuple[ReadFile, ReadFile]]:
    """The pairs that the columns make, and among the other files those that the names do."""
    by_path = {path_of(each.file): each for each in group}
    told = [(by_path[a], by_path[b]) for a, b in columns if a in by_path and b in by_path]
    paired = set(chain.from_iterable(told))
    guessed = pairs(each for each in group if each not in paired)
    return told + [
        (a, b) for a, b in guessed if not (a.is_doubtful and a.first.starts_unlike(b.first))
    ]


def _shared_files(samples: Sequence[Sample]) -> Iterator[str]:
    holders = defaultdict(list)
    for sample in samples:
        for source in sample.sources:
            holders[file_key(source.location), source.member].append((source.label, sample.name))
    for alike in holders.values():
        if len(alike) > 1:
            names = some([repr(name) for _, name in alike])
            yield f"{alike[0][0]} is in {len(alike):,} samples: {names}"
