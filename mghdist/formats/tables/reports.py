"""Taxonomic profiles in the formats of CAMI, Kraken and Krona."""

import hashlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

from mghdist.formats.tables.profiles import UNCLASSIFIED, Profile
from mghdist.formats.tables.taxonomy import RANKS, Lineage, Taxon

_KRAKEN_CODES = {
    "superkingdom": "D",
    "kingdom": "K",
    "phylum": "P",
    "class": "C",
    "order": "O",
    "family": "F",
    "genus": "G",
    "species": "S",
}
_KRAKEN_NUMBER = re.compile(r"(?!0*1?$)[0-9]{1,18}")  # 0 is the unclassified, and 1 the root
_CAMI_NUMBER = re.compile(r"[A-Za-z0-9.]+")


def derived_number(lineage: Lineage, ranks: Sequence[str]) -> int:
    """A number for the lineage's last taxon that is the same in every sample and every run.

    Fifteen digits keep it clear of NCBI's numbers and of chance, and exact in a spreadsheet.
    """
    named = [f"{rank}:{x.name}" for rank, x in zip(ranks, lineage, strict=False) if x.name]
    digest = hashlib.sha256(";".join(named).encode()).hexdigest()
    return 10**14 + int(digest, 16) % (9 * 10**14)


def _number(lineage: Lineage, ranks: Sequence[str], allowed: re.Pattern[str]) -> str:
    """The taxonomy's own, if the format can hold it. A strain may only repeat its species'."""
    *above, taxon = lineage
    if allowed.fullmatch(taxon.id) and all(taxon.id != each.id for each in above):
        return taxon.id
    return str(derived_number(lineage, ranks))


def _in_ascii(name: str) -> str:
    """Accents go. Other letters become their code points, so that names stay distinct."""
    letters = (x for x in unicodedata.normalize("NFKD", name) if not unicodedata.combining(x))
    return "".join(x if x.isascii() else f"u{ord(x):04X}" for x in letters)


def cami_sample_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._]", "_", _in_ascii(name)) or "_"


def cami_ranks(ranks: Sequence[str]) -> list[str]:
    """Only the usual ones, since OPAL fails on a kingdom or a realm. LINs have none of those."""
    return [rank for rank in ranks if rank in RANKS] or list(ranks)


def cami(profiles: Sequence[Profile]) -> Iterator[str]:
    """The Bioboxes profiling format, which holds several samples from version 0.10.0 on."""
    version = "0.10.0" if len(profiles) > 1 else "0.9.1"
    for position, profile in enumerate(profiles):
        if position:
            yield "\n"
        yield f"@SampleID:{cami_sample_id(profile.name)}\n"
        yield f"@Version:{version}\n"
        shown = cami_ranks(profile.ranks)
        yield f"@Ranks:{'|'.join(shown)}\n"
        named = [x for x in profile.clades if x.lineage and x.lineage[-1].name]
        taxa = [x for x in named if profile.ranks[len(x.lineage) - 1] in shown]
        if not taxa:
            # Evaluators would count a row as a false taxon.
            yield f"# 100% {UNCLASSIFIED}\n"
        else:
            yield f"# Percentages are of the organisms found: {profile.unknown_in_words}\n"
        yield "@@TAXID\tRANK\tTAXPATH\tTAXPATHSN\tPERCENTAGE\n"
        for clade in sorted(taxa, key=lambda clade: len(clade.lineage)):
            yield _cami_row(clade.lineage, profile.ranks, clade.cell_share)


def _cami_row(lineage: Lineage, ranks: Sequence[str], share: float) -> str:
    shown, numbers, names = cami_ranks(ranks), [], []
    for at, taxon in enumerate(lineage):
        if ranks[at] in shown:
            numbers.append(_number(lineage[: at + 1], ranks, _CAMI_NUMBER) if taxon.name else "")
            names.append(re.sub(r"[^A-Za-z0-9.;,()_ -]", "_", _in_ascii(taxon.name)))
    if not numbers[0]:  # OPAL fails on a path that starts with a gap
        numbers[0], names[0] = "1", "root"
    # Rounded down, so that no rank passes 100 and no parent falls below its children.
    percent = math.floor(round(share * 1e8, 4)) / 1e6
    cells = numbers[-1], ranks[len(lineage) - 1], "|".join(numbers), "|".join(names)
    return "\t".join([*cells, f"{percent:.6f}"]) + "\n"


def kreport(profiles: Sequence[Profile]) -> Iterator[str]:
    """The numbers of reads follow from the shares. With no total known they are of a million.

    The host's reads are left out, as if they had been removed beforehand.
    """
    (profile,) = profiles
    total = 10**6 if profile.reads is None else profile.reads
    known, total = total * profile.known, math.ceil(total * profile.own)
    own, below = Counter[Lineage](), Counter[Lineage]()
    for lineage, _, share in profile.own_shares():
        reads = math.floor(known * share + 1e-6)
        own[_to_last_name(lineage)] += reads
        for depth in range(len(lineage) + 1):
            below[lineage[:depth]] += reads

    left = total - below[()]
    yield f"{100 * left / total if total else 100:6.2f}\t{left}\t{left}\tU\t0\t{UNCLASSIFIED}\n"
    for lineage in own:
        percent = 100 * below[lineage] / max(total, 1)
        number = _number(lineage, profile.ranks, _KRAKEN_NUMBER) if lineage else "1"
        name = _one_line(lineage[-1]) if lineage else "root"
        indent = "  " * sum(1 for taxon in lineage if taxon.name)
        code = _kraken_code(lineage, profile.ranks)
        counts = f"{percent:6.2f}\t{below[lineage]}\t{own[lineage]}"
        yield f"{counts}\t{code}\t{number}\t{indent}{name}\n"


def _to_last_name(lineage: Lineage) -> Lineage:
    """Kraken has no row for a rank that a lineage skips."""
    while lineage and not lineage[-1].name:
        lineage = lineage[:-1]
    return lineage


def _kraken_code(lineage: Lineage, ranks: Sequence[str]) -> str:
    """A rank with no letter takes the nearest one above, and its distance: a strain is S1."""
    letter, distance = "R", 0
    for rank, taxon in zip(ranks, lineage, strict=False):
        if taxon.name and rank in _KRAKEN_CODES:
            letter, distance = _KRAKEN_CODES[rank], 0
        elif taxon.name:
            distance += 1
    return f"{letter}{distance or ''}"


def krona(profiles: Sequence[Profile]) -> Iterator[str]:
    """For ktImportText, which splits at tabs and knows no quoting."""
    (profile,) = profiles
    for lineage, share, _ in profile.own_shares():
        if share:
            names = [_one_line(taxon) for taxon in lineage] or [UNCLASSIFIED]
            yield "\t".join([f"{share:.7f}", *names]) + "\n"


def _one_line(taxon: Taxon) -> str:
    return " ".join(taxon.name.split()) or UNCLASSIFIED


WRITERS = {"cami": cami, "kreport": kreport, "krona": krona}
FOR_ONE_SAMPLE = ("kreport", "krona")
