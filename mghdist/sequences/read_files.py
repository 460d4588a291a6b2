"""What the name of a file of reads says: its sample, its lane and which mate it holds."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace

from mghdist.sequences.archives.entries import File, path_of
from mghdist.sequences.headers import FirstReads
from mghdist.sequences.names import as_name, stem
from mghdist.storage import addresses
from mghdist.storage.source import STDIN, label_of

INDEX_READS = "index reads"
NO_BARCODE = "reads with no known barcode"
_FAILED = "reads that failed"

_WITH_LETTER = re.compile(r"(?P<name>.+)[._-](?P<read>[RI][1-4])(?P<kind>[PU]?)(?P<rest>[._-].*)?")
_WITH_DIGIT = re.compile(
    r"(?P<name>.+?)[._](?P<read>[12])(?P<kind>[PU]?)"
    r"(?P<rest>(\.[A-Za-z]|_(val_|trim|clean|filt|paired|unpaired)).*)?"
)
_BARE = re.compile(r"(?i)(?P<read>[RI][12]|read[12]|forward|reverse)(?P<rest>_001|\.[a-z]+)?")
_BARE_READS = {"READ1": "R1", "READ2": "R2", "FORWARD": "R1", "REVERSE": "R2"}
# Only three digits surely make a lane, since L1 and L2 can be two larvae.
_LANE = re.compile(r"_(L\d{3})$")
_LANE_AFTER_MATE = re.compile(r"_L\d{3}(?=_\d{3}$|$)")
_SHEET_ROW = re.compile(r"_S\d+$")
_CHUNK = re.compile(r"^_\d{3}(?!\d)")
_PAIRING_WORD = re.compile(r"[._](val|unpaired|paired)(_[12])?")

_BARCODE = re.compile(r"barcode\d+")
_BARCODE_IN_NAME = re.compile(r"(?<![^._-])(barcode\d+|unclassified)(?![^._-])")
_BATCH = re.compile(  # of MinKNOW, or of Guppy
    r"(?P<cell>[A-Z]{3}\d{3,6})_(?P<verdict>pass|fail)_((?P<alias>.+?)_)??"
    r"(?P<run>[0-9a-f]{4,40})(_[0-9a-f]{4,8})?_\d+|(?P<guppy>fastq_runid_[0-9a-f]+)(_\d+)+"
)
# Kraken also calls reads unclassified, so the word alone is not enough.
_UNWANTED = {
    NO_BARCODE: re.compile(
        r"(lane\d_)?Undetermined(_S0)?|Unassigned(_L\d+)?"  # Illumina, Element
        r"|([0-9a-f-]{36,40}_)?unclassified|.*_L\d+_undecoded"  # nanopore, MGI
        r"|.*\.hifi_reads\.unassigned|.*\.unbarcoded"  # PacBio
    ),
    _FAILED: re.compile(r"m\d+\w+\.fail_reads(\..*)?"),
}


@dataclass(frozen=True)
class ReadFile:
    file: File
    folder: str
    sample: str
    first: FirstReads
    lane: str = ""
    library: str = ""  # what tells two of one name apart, such as "_S3"
    read: str = ""  # as the name has it, such as "R1" or "I2"
    mate: int | None = None
    pair: str = ""  # what its partner's name has too
    version: str = ""  # what follows the mate, such as ".trimmed"
    is_doubtful: bool = False  # mouse_1 may be a mate, or a mouse
    is_batch: bool = False  # of a nanopore run, and in no folder that names its sample
    unwanted: str = ""  # what it holds, if that is no sample's reads

    @property
    def label(self) -> str:
        return label_of(path_of(self.file))

    @property
    def stem(self) -> str:
        return stem(self.label)

    def on_its_own(self) -> "ReadFile":
        """As a sample that has the file's whole name."""
        return ReadFile(self.file, self.folder, self.stem, self.first)

    def by_last_digit(self) -> "ReadFile | None":
        """With soil_R1_2 read as the second mate of soil_R1."""
        match = _WITH_DIGIT.fullmatch(self.stem)
        return _as_mate(self.on_its_own(), match) if match else None


Group = list[ReadFile]


def split(files: Iterable[ReadFile], key: Callable[[ReadFile], Hashable]) -> list[Group]:
    groups = defaultdict(list)
    for each in files:
        groups[key(each)].append(each)
    return list(groups.values())


def pairs(files: Iterable[ReadFile]) -> list[tuple[ReadFile, ReadFile]]:
    """Each first mate with its second, which is in the same folder if there is a choice."""
    found = []
    for alike in split((each for each in files if each.mate), lambda each: each.pair):
        for candidates in [alike] if len(alike) == 2 else split(alike, lambda each: each.folder):
            by_mate = {each.mate: each for each in candidates}
            if len(by_mate) == 2:
                found.append((by_mate[1], by_mate[2]))
    return found


def described(file: File, first: FirstReads) -> ReadFile:
    if file == STDIN:
        return ReadFile(file, "", "stdin", first)
    label = label_of(path_of(file))
    folder = os.path.dirname(label if addresses.is_url(label) else os.path.abspath(label))
    whole = ReadFile(file, folder, stem(label), first)
    found = _from_nanopore(whole) or _from_bare_name(whole) or _from_name(whole)
    kinds = (kind for kind, pattern in _UNWANTED.items() if pattern.fullmatch(found.sample))
    return replace(found, unwanted=next(kinds, found.unwanted))


def is_batch_name(name: str) -> bool:
    return bool(_BATCH.fullmatch(name))


def _from_nanopore(whole: ReadFile) -> ReadFile | None:
    """There a folder is a sample as a rule, and its files are batches of reads."""
    above, name = os.path.split(as_name(whole.folder))
    parent = os.path.basename(above)
    batch, barcode = _BATCH.fullmatch(whole.sample), _BARCODE_IN_NAME.search(whole.sample)
    is_sample = name == "unclassified" or parent == "fastq_pass" or _BARCODE.fullmatch(name)
    if "fastq_fail" in (name, parent) or (batch and batch["verdict"] == "fail"):
        return replace(whole, unwanted=_FAILED)
    if "fail" in (name, parent) and (is_sample or batch or barcode):
        return replace(whole, unwanted=_FAILED)
    if is_sample and name != "fastq_pass":
        return replace(whole, folder=above, sample=name)
    if batch and batch["alias"]:
        library = f"_{batch['cell']}_{batch['run']}"
        return replace(whole, sample=batch["alias"], library=library, is_batch=True)
    if name == "fastq_pass" and barcode:
        before = whole.sample[: barcode.start()].rstrip("._-")
        return replace(whole, sample=barcode[0], library=f"_{before or barcode[0]}")
    if name == "fastq_pass":  # a run with no barcodes
        return replace(whole, folder=os.path.dirname(above), sample=parent or name)
    if batch and name == "pass" and parent:
        return replace(whole, sample=parent, is_batch=True)
    if batch:
        run = batch["guppy"] or f"{batch['cell']}_{batch['run']}"
        return replace(whole, sample=run, is_batch=True)
    return None


def _from_bare_name(whole: ReadFile) -> ReadFile | None:
    """gut/R1.fq has its sample's name from its folder."""
    match, name = _BARE.fullmatch(whole.sample), as_name(os.path.basename(whole.folder))
    if not (match and name):
        return None
    read = _BARE_READS.get(match["read"].upper(), match["read"].upper())
    found = _from_name(replace(whole, sample=f"{name}_{read}{match['rest'] or ''}"))
    return replace(found, is_doubtful=bool(found.mate))


def _from_name(whole: ReadFile) -> ReadFile:
    match = _WITH_LETTER.fullmatch(whole.sample) or _WITH_DIGIT.fullmatch(whole.sample)
    return _as_mate(whole, match) if match else _without_lane(whole)


def _as_mate(whole: ReadFile, match: re.Match[str]) -> ReadFile:
    name, read, kind, rest = (match[part] or "" for part in ("name", "read", "kind", "rest"))
    if lane := _LANE_AFTER_MATE.match(rest):
        name, rest = name + lane[0], rest[lane.end() :]
    is_paired = read in ("1", "2", "R1", "R2") and kind != "U" and "unpaired" not in rest
    found = replace(
        whole,
        sample=name,
        read=read,
        mate=int(read[-1]) if is_paired else None,
        pair=name + kind + _PAIRING_WORD.sub("", rest),
        version=_PAIRING_WORD.sub("", _CHUNK.sub("", rest)),
        is_doubtful=is_paired and read.isdigit() and not kind,
        unwanted=INDEX_READS if read.startswith("I") else "",
    )
    return _without_lane(found, has_chunk=bool(_CHUNK.match(rest)))


def _without_lane(found: ReadFile, has_chunk: bool = False) -> ReadFile:
    """The `_S3` goes only from a name that is plainly Illumina's: elsewhere it may be a site."""
    lane = _LANE.search(found.sample)
    name = _LANE.sub("", found.sample)
    row = _SHEET_ROW.search(name) if lane or has_chunk else None
    return replace(
        found,
        sample=(name[: row.start()] if row else name) or found.sample,
        lane=lane[1] if lane else "",
        library=row[0] if row else "",
    )
