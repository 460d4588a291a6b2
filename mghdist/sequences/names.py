"""What sketches are called."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from mghdist.core.sketch import decode

_COMPRESSED = r"(\.(gz|bgz|bgzf|bz2|xz|zst|zstd))*"
COMPRESSED_SUFFIX = re.compile(rf"(?i){_COMPRESSED[:-1]}$")
SEQUENCE_SUFFIX = re.compile(
    rf"(?i)\.(fa|fasta|fas|fna|ffn|faa|frn|fsa|mfa|mpfa|pep|seq|fq|fastq){_COMPRESSED}$"
)
FASTQ_SUFFIX = re.compile(rf"(?i)\.(fq|fastq){_COMPRESSED}$")
# Folders do not give these, since an annotation's folder has one genome in several of them.
_OTHER_SEQUENCE_SUFFIX = re.compile(
    rf"(?i)\.(bam|ubam|sam|cram|gb|gbk|gbf|gbff|genbank|embl|gff|gff3|gfa){_COMPRESSED}$"
)
ARCHIVE_SUFFIX = re.compile(rf"(?i)\.(zip|tar|tgz|tbz2?|txz|tzst){_COMPRESSED}$")
SKETCH_SUFFIX = re.compile(rf"(?i)\.(mgh|msh|sketch|sig|sig\.zip|zip){_COMPRESSED}$")
MGH_SUFFIX = re.compile(r"(?i)\.mgh$")
# The suffixes that say which alphabet a file is not in.
FOREIGN_SUFFIX = {
    "dna": re.compile(rf"(?i)\.(faa|mpfa|pep){_COMPRESSED}$"),
    "protein": re.compile(rf"(?i)\.(fna|ffn|frn|fq|fastq){_COMPRESSED}$"),
}


def as_name(text: str) -> str:
    """Text from the system, in which undecodable bytes are lone surrogates, fit to be written."""
    return text if text.isascii() else decode(text.encode(errors="surrogateescape"))


def is_named_as_one_file(path: str) -> bool:
    """Whether its suffix is that of sequences or sketches, and not that of an archive."""
    suffixes = SEQUENCE_SUFFIX, _OTHER_SEQUENCE_SUFFIX, SKETCH_SUFFIX
    return any(each.search(path) for each in suffixes) and not ARCHIVE_SUFFIX.search(path)


def stem(path: str) -> str:
    """The file's name without folders, and without format and compression suffixes."""
    name = os.path.basename(path)
    suffix = SEQUENCE_SUFFIX.search(name) or SKETCH_SUFFIX.search(name)
    suffix = (
        suffix or _OTHER_SEQUENCE_SUFFIX.search(name) or re.search(rf"(?i){_COMPRESSED}$", name)
    )
    assert suffix
    return as_name(name[: suffix.start()] or name)


def names_for(paths: Sequence[str]) -> list[str]:
    """Each file's stem. Those that would clash keep folders, or failing that their suffix."""
    paths = [as_name(os.path.normpath(path)) for path in paths]
    groups = defaultdict(set)
    for path in paths:
        groups[stem(path)].add(path)
    names = {}
    for name, group in groups.items():
        names.update(_told_apart(name, group))
    return [names[path] for path in paths]


def _told_apart(name: str, paths: set[str]) -> dict[str, str]:
    if len(paths) == 1:
        return dict.fromkeys(paths, name)
    parts = {path: path.split("/") for path in paths}
    folders_differ = len({os.path.dirname(path) for path in paths}) == len(paths)
    depth = 1
    while True:
        names = {
            path: "/".join([*each[-depth:-1], name if folders_differ else each[-1]])
            for path, each in parts.items()
        }
        if len(set(names.values())) == len(paths):
            return names
        depth += 1
