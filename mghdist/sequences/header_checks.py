"""Warnings of samples whose files do not go together, by the reads' own headers."""

from collections.abc import Iterable, Sequence

from mghdist.errors import counted, some, warn
from mghdist.sequences.read_files import Group, ReadFile, split

ADVICE = "`mghdist samples` prints this grouping as a sheet, to mend and give to --samples"

_NAMED = 5  # doubts of one kind that get a line of their own

Named = Sequence[tuple[str, Group]]


def warn_of(doubts: Iterable[str], advice: str) -> None:
    found = list(doubts)
    for doubt in found[:_NAMED]:
        warn(f"{doubt}; {advice}")
    if found[_NAMED:]:
        warn(f"the last warning holds for {counted(len(found) - _NAMED, 'more case')}")


def unlike_mates(mates: Iterable[tuple[ReadFile, ReadFile]]) -> Iterable[str]:
    for one, other in mates:
        if one.first.starts_unlike(other.first):
            yield (
                f"{one.label} and {other.label} are taken for mates, though their first reads "
                "have different names"
            )


def repeated_reads(samples: Named) -> Iterable[str]:
    """A copy beside its original, or a joined file beside its parts."""
    for name, group in samples:
        # Mates share a name, so short reads are known to repeat only if they say which they are.
        told = [x for x in group if x.first.maker in ("nanopore", "PacBio") or _says_mate(x)]
        for same in split(told, lambda each: (each.first.name, each.first.mate)):
            if len(same) > 1:
                labels = some([each.label for each in same])
                yield f"{name!r} may count reads twice, since these start with the same: {labels}"


def _says_mate(file: ReadFile) -> bool:
    return bool(file.first.mate) and file.first.maker not in ("", "SRA")


def mixed_libraries(samples: Named) -> Iterable[str]:
    for name, group in samples:
        told = [each for each in group if each.first.library]
        other = next((each for each in told if each.first.is_other_library(told[0].first)), None)
        if other:
            one, two = (f"{x.first.barcode or x.first.run} in {x.label}" for x in (told[0], other))
            yield f"{name!r} may pool several samples, since the headers have {one} but {two}"
        elif told and all(each.first.barcode == "unclassified" for each in told):
            yield f"{name!r} is kept, though its first reads' headers say that they have no barcode"


def split_libraries(samples: Named) -> Iterable[str]:
    """Samples that share a library or a read. Those of one name have had their warning."""
    name_of = {each: name for name, group in samples for each in group}
    told = [each for each in name_of if each.first.maker]
    alike = split(told, lambda each: each.first.library or each.first.name)
    # Simulators give all samples the same read names, so those count only for a lone /1 and /2.
    alone = [group[0] for _, group in samples if len(group) == 1 and not group[0].first.maker]
    for same in split(alone, lambda each: each.first.name):
        if [each.first.mate for each in same] in ([1, 2], [2, 1]):
            alike.append(same)
    sharing = (tuple({x.sample: name_of[x] for x in group}.values()) for group in alike)
    for names in dict.fromkeys(sharing):
        if len(names) > 1:
            yield f"{some(names)} are kept apart, though the reads' headers are of one library"
