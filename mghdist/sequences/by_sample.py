"""Making samples of mates and lanes, by the names of their files."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mghdist.errors import MghdistError, captured_warnings, counted, note, some, warn
from mghdist.sequences import header_checks
from mghdist.sequences.archives.entries import Assembly, File, path_of
from mghdist.sequences.header_checks import ADVICE, warn_of
from mghdist.sequences.names import FASTQ_SUFFIX, names_for
from mghdist.sequences.neighbours import settled
from mghdist.sequences.read_files import Group, pairs, split
from mghdist.sequences.samples import Sample, grouped, name_files
from mghdist.storage.source import label_of


class Guessed(NamedTuple):
    """A sample whose files are not yet looked up."""

    name: str
    files: list[File]
    mates: tuple[tuple[int, int], ...] = ()


def is_named_as_reads(file: File, all_reads: bool) -> bool:
    """strain_1.fna and strain_2.fna are no mates, unless the user says that they are reads."""
    if isinstance(file, Assembly):
        return False
    return all_reads or bool(FASTQ_SUFFIX.search(label_of(path_of(file))))


def guess(files: Sequence[File], all_reads: bool) -> tuple[list[Guessed], Group]:
    """The samples, in the order of their first files, and the files that are no sample's.

    What is not reads stays a sample a file.
    """
    reads = settled([each for each in files if is_named_as_reads(each, all_reads)])
    others = [each for each in files if not is_named_as_reads(each, all_reads)]
    wanted = [each for each in reads if not each.unwanted]
    _warn_of_lone_mates(wanted)
    groups = _named_groups(wanted)
    mates = (pair for _, group in groups for pair in pairs(group))
    warn_of(header_checks.unlike_mates(mates), ADVICE)
    warn_of(header_checks.repeated_reads(groups), ADVICE)
    warn_of(header_checks.mixed_libraries(groups), ADVICE)
    warn_of(header_checks.split_libraries(groups), ADVICE)

    samples = [Guessed(name, [x.file for x in group], _mates(group)) for name, group in groups]
    samples += [Guessed(name, [x]) for name, x in zip(name_files(others), others, strict=True)]
    place = {file: at for at, file in enumerate(files)}
    samples.sort(key=lambda each: place[each.files[0]])
    return samples, [each for each in reads if each.unwanted]


def samples_by_name(files: Sequence[File], all_reads: bool = False) -> list[Sample]:
    guessed, unwanted = guess(files, all_reads)
    for alike in split(unwanted, lambda each: each.unwanted):
        labels = [each.label for each in alike]
        note(f"left out {counted(len(alike), 'file')} of {alike[0].unwanted}: {some(labels)}")
    if files and not guessed:
        first = unwanted[0]
        raise MghdistError(
            f"--by-sample leaves no file: {first.label} has {first.unwanted}; {ADVICE}"
        )
    samples = grouped([(each.name, each.files) for each in guessed])
    return [replace(x, mates=each.mates) for x, each in zip(samples, guessed, strict=True)]


def warn_of_pooling(files: Sequence[File], all_reads: bool, was_asked: bool) -> None:
    """For files that become one sample. If that `was_asked`, only what is no sample's is named."""
    if len(files) < 2:
        return
    with captured_warnings():  # doubts about a grouping that is not used
        reads = settled([each for each in files if is_named_as_reads(each, all_reads)])
        wanted = [each for each in reads if not each.unwanted]
        names = [name for name, _ in _named_groups(wanted)]
    if len(names) > 1 and not was_asked:
        warn(
            f"files that look like {len(names):,} samples are pooled as one: {some(names)}; "
            "--by-sample keeps them apart, and --merge NAME says that they are one"
        )
    unwanted = [each for each in reads if each.unwanted]
    if wanted and unwanted:
        kinds = " and ".join(sorted({each.unwanted for each in unwanted}))
        labels = some([each.label for each in unwanted])
        warn(f"{kinds} are pooled with the rest: {labels}; --by-sample leaves them out")


def _mates(group: Group) -> tuple[tuple[int, int], ...]:
    return tuple((group.index(first), group.index(second)) for first, second in pairs(group))


def _named_groups(files: Group) -> list[tuple[str, Group]]:
    named: list[tuple[str, Group]] = []
    for alike in split(files, lambda each: each.sample):
        name, groups = alike[0].sample, _distinct(alike)
        names = [name] if len(groups) == 1 else _told_apart(groups)
        if len(groups) > 1:
            warn(
                f"{len(groups):,} sets of files have the sample name {name!r}, and are kept apart "
                f"as {some(names)}; {ADVICE}"
            )
        named += zip(names, groups, strict=True)
    return named


def _distinct(alike: Group) -> list[Group]:
    """Files of one sample name, less what may be another run or library, or a trimmed copy."""
    groups = []
    for version in split(alike, lambda each: each.version):
        by_folder = split(version, lambda each: each.folder)
        lanes = [lane for group in by_folder for lane in {each.lane for each in group}]
        mates = [mate for group in by_folder for mate in {each.mate for each in group}]
        # A download may have a folder for each lane, or for each mate.
        is_one = any(all(parts) and len(set(parts)) == len(parts) for parts in (lanes, mates))
        groups += [version] if is_one else by_folder
    return [library for group in groups for library in _libraries(group)]


def _libraries(group: Group) -> list[Group]:
    """A library may have a row of the run's sheet for each lane, but not two in one lane."""
    lanes = split((each for each in group if each.library), lambda each: each.lane)
    if any(len({each.library for each in lane}) > 1 for lane in lanes):
        return split(group, lambda each: each.library)
    return [group]


def _told_apart(groups: list[Group]) -> list[str]:
    firsts = [group[0] for group in groups]
    are_libraries = len({(x.folder, x.version) for x in firsts}) < len(firsts)
    names = (x.sample + (x.library if are_libraries else "") + x.version for x in firsts)
    return names_for(
        [os.path.join(x.folder, f"{name}.fq") for x, name in zip(firsts, names, strict=True)]
    )


def _warn_of_lone_mates(files: Group) -> None:
    paired = {each for pair in pairs(files) for each in pair}
    lone = [each.label for each in files if each.mate and each not in paired]
    if lone:
        warn(f"named as a mate, but with no partner: {some(lone)}; {ADVICE}")
