"""Names that can be read in two ways, settled by the files beside them and by their headers."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from mghdist.errors import some, warn
from mghdist.sequences.archives.entries import File
from mghdist.sequences.header_checks import ADVICE
from mghdist.sequences.headers import FirstReads, first_reads
from mghdist.sequences.read_files import (
    INDEX_READS,
    NO_BARCODE,
    Group,
    ReadFile,
    described,
    is_batch_name,
    pairs,
    split,
)

_LONGEST_INDEX = 30  # bases, with room for a UMI
_FLOW_CELL = r"[A-Z0-9]{5}[A-D][A-Z]X[A-Z0-9]|[A-Z0-9]{6}LT\d"  # Illumina's
_SHORT_LANE = re.compile(
    rf"(?P<cell>_(?:{_FLOW_CELL}))?[._-](?P<word>L|[Ll]ane_?)0*(?P<lane>[1-8])(?![^._-])"
)
_LATER_READ = re.compile(r"([SED]RR\d+)_[3-9]")
_BARCODED = re.compile(r"(.+?)_(?:[A-Z0-9-]+_)?barcode\d+")


def settled(files: Sequence[File]) -> Group:
    """The files, in their order, each with the likeliest reading of its name."""
    firsts = first_reads(files) if len(files) > 1 else [FirstReads()] * len(files)
    reads = list(map(described, files, firsts))
    steps = (
        _replicates,
        _false_indexes,
        _unclassified,
        _single_batches,
        _samples_in_a_run_folder,
        _false_mates,
        _later_reads,
        _lanes,
    )
    for step in steps:
        changed = {each.file: each for each in step(reads)}
        reads = [changed.get(each.file, each) for each in reads]
    return reads


def _wanted(files: Group) -> Iterator[ReadFile]:
    return (each for each in files if not each.unwanted)


def _can_be_mates(one: ReadFile, other: ReadFile) -> bool:
    same_mate = one.first.mate and one.first.mate == other.first.mate
    return not (same_mate or one.first.starts_unlike(other.first))


def _replicates(files: Group) -> Iterator[ReadFile]:
    """The R1 of soil_R1_2.fq is a replicate, and so is that of soil_R1.fq beside soil_R3.fq."""
    lettered = (x for x in files if x.read[:1].isalpha() and x.unwanted in ("", INDEX_READS))
    for alike in split(lettered, lambda each: (each.folder, each.sample)):
        are_mates = any(_can_be_mates(*pair) for pair in pairs(alike))
        has_third = any(each.read in ("R3", "R4") for each in alike)
        by_digit = [found for each in alike if (found := each.by_last_digit())]
        if any(_can_be_mates(*pair) for pair in pairs(by_digit)) and (has_third or not are_mates):
            yield from by_digit
        elif not are_mates and _are_single_ended(alike, has_third):
            yield from (each.on_its_own() for each in alike)


def _are_single_ended(alike: Group, has_third: bool) -> bool:
    """Mates that were filtered apart also start differently, so it takes more than that."""
    if len(alike) < 2 or any(each.library for each in alike):
        return False
    if len({each.first.name for each in alike} - {""}) < len(alike):
        return False
    are_all_first = all(each.first.mate == 1 for each in alike)
    return has_third or (are_all_first and bool(pairs(alike)))


def _false_indexes(files: Group) -> Iterator[ReadFile]:
    """Index reads are short, or go with other reads. plot_I1.fq may be neither."""
    starts = {(each.sample, each.first.name) for each in _wanted(files)}
    for each in files:
        if each.unwanted == INDEX_READS and each.first.length > _LONGEST_INDEX:
            has_reads = starts & {(each.sample, each.first.name), (each.sample, "")}
            if not (has_reads or each.library):
                yield each.on_its_own()


def _unclassified(files: Group) -> Iterator[ReadFile]:
    """run_unclassified.fq is a demultiplexer's if run_barcode01.fq is there too."""
    runs = {match[1] for each in files if (match := _BARCODED.fullmatch(each.stem))}
    leftovers = {f"{run}_unclassified" for run in runs}
    return (replace(each, unwanted=NO_BARCODE) for each in files if each.stem in leftovers)


def _single_batches(files: Group) -> Iterator[ReadFile]:
    """With nothing to join, the files keep their names."""
    batches = [each for each in _wanted(files) if each.is_batch]
    if len(split(batches, lambda each: (each.folder, each.sample, each.library))) == len(batches):
        yield from (x.on_its_own() for x in batches if not x.folder.endswith("/fastq_pass"))


def _samples_in_a_run_folder(files: Group) -> Iterator[ReadFile]:
    """fastq_pass holds numbered batches, unless someone has joined them into a file a sample."""
    loose = (
        each
        for each in _wanted(files)
        if _folder_name(each) == "fastq_pass" and not (each.library or is_batch_name(each.stem))
    )
    for alike in split(loose, lambda each: (each.folder, each.sample)):
        labels = some([each.label for each in alike])
        if len({re.sub(r"\d+", "", each.stem) for each in alike}) > 1:
            warn(f"these are not named as batches, so each is a sample: {labels}; {ADVICE}")
            yield from (each.on_its_own() for each in alike)
        elif len({re.sub(r"_\d+$", "", each.stem) for each in alike}) > 1:
            warn(f"these are taken for batches of {alike[0].sample!r}: {labels}; {ADVICE}")


def _folder_name(file: ReadFile) -> str:
    return os.path.basename(os.path.dirname(os.path.abspath(file.label)))


def _false_mates(files: Group) -> Iterator[ReadFile]:
    """mouse_1 and mouse_2 stay mates only if both are there, and start with the same read."""
    doubtful = [each for each in _wanted(files) if each.is_doubtful]
    found = pairs(doubtful)
    mates = {x for pair in found if not pair[0].first.starts_unlike(pair[1].first) for x in pair}
    paired = {each for pair in found for each in pair}
    for each in doubtful:
        if each in paired and each not in mates:
            yield each.on_its_own()
        elif each not in paired:  # it stays a mate, so that its partner is missed
            yield replace(each.on_its_own(), mate=each.mate, pair=each.label)


def _later_reads(files: Group) -> Iterator[ReadFile]:
    """SRR7_3 is of the run SRR7."""
    samples = {(each.folder, each.sample) for each in _wanted(files)}
    for each in files:
        match = _LATER_READ.fullmatch(each.sample)
        if match and (each.folder, match[1]) in samples:
            yield replace(each, sample=match[1])


def _lanes(files: Group) -> Iterator[ReadFile]:
    """L1 and L2 are lanes if the name or the headers bear that out. They can be two larvae."""
    unsettled = (each for each in _wanted(files) if not (each.lane or each.library))
    named = {each: match for each in unsettled if (match := _SHORT_LANE.search(each.sample))}
    for alike in split(named, lambda each: _without(named[each])):
        parts = [group[0] for group in split(alike, lambda each: each.sample)]
        if len(parts) < 2 or any(
            one.first.is_other_library(other.first) for one, other in combinations(parts, 2)
        ):
            continue
        are_named = all(named[each]["cell"] or named[each]["word"] != "L" for each in parts)
        lanes_agree = [x.first.lane == named[x]["lane"] for x in parts if x.first.lane]
        if are_named or (all(each.first.barcode for each in parts) and all(lanes_agree or [False])):
            yield from (replace(x, sample=_without(named[x]), lane=named[x][0]) for x in alike)
        elif all(lanes_agree):
            names = some([each.sample for each in parts])
            warn(f"{names} are kept apart, though they may be lanes of one sample; {ADVICE}")


def _without(part: re.Match[str]) -> str:
    return part.string[: part.start()] + part.string[part.end() :] or part.string
