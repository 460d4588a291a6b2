"""Downloads from NCBI, in which a file is not always a genome.

An assembly has a folder, named by its accession. That holds the genome as one file or as a file a
chromosome, and may hold its genes, RNA and proteins. A virus package has all its genomes in one
file. A dehydrated download lists in `fetch.txt` the files that are to be fetched.
On the FTP site, an assembly's files all start with its accession and its name.
"""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mghdist.core.sketch import decode
from mghdist.errors import MghdistError, caveat, counted, some, warn
from mghdist.sequences.archives import members
from mghdist.sequences.archives.entries import Assembly, Entry, File, parts_of, path_of
from mghdist.sequences.compression.streams import decompressed
from mghdist.sequences.names import COMPRESSED_SUFFIX, SEQUENCE_SUFFIX
from mghdist.storage import addresses
from mghdist.storage.chunks import Chunks
from mghdist.storage.faults import Fault
from mghdist.storage.source import Source, label_of, require, unreadable

FETCH_LIST = "ncbi_dataset/fetch.txt"
REHYDRATE = "run `datasets rehydrate` on the unzipped download"

_IN_ASSEMBLY = re.compile(r"(?:^|/)GC[AF]_\d{9}\.\d+/([^/]+)$")
_WHOLE = {
    "dna": re.compile(r"GC[AF]_.*(?<!_from)_genomic\.fna(\.gz)?$"),
    "protein": re.compile(r"protein\.faa(\.gz)?$"),
}
_PIECE = re.compile(r"(chr.+|.+\.scaf)\.fna(\.gz)?$")
_FROM_FTP = re.compile(
    r"/GC[AF]_\d{9}\.\d+_[^/]*?(?:"
    r"(?P<part>_(?:cds_from_genomic|rna_from_genomic|rna|pseudo_without_product)\.fna"
    r"|_translated_cds\.faa|_assembly_structure/.+)"
    r"|(?P<dna>_genomic\.fna)|(?P<protein>_protein\.faa))(?:\.gz)?$"
)
_VIRUS_GENOMES = re.compile(r"/ncbi_dataset/data/genomic\.fna(\.gz)?$")
_VIRUS_GENOME = re.compile(r"/ncbi_dataset/data/genomic\.fna(\.gz)?/")
_VIRUS_GENES = re.compile(r"/ncbi_dataset/data/cds\.fna(\.gz)?$")
_VIRUS_PROTEINS = re.compile(r"/ncbi_dataset/data/protein\.faa(\.gz)?$")
_HEADER = re.compile(rb"\n>[ \t]*(\S*)")


def _place(file: File) -> str:
    """Its whole path, since the user may be anywhere inside a download."""
    return os.path.abspath(path_of(file))


def _source(file: str | Entry) -> Source:
    found = require(file) if isinstance(file, str) else file.found
    if isinstance(found, str):
        raise MghdistError(found)
    return found


def not_fetched(location: str, files: Mapping[str, str | Entry]) -> dict[str, Entry]:
    """What a `fetch.txt` promises of this folder or archive, and `files` lack. Both are by name."""
    lists = {name: file for name, file in files.items() if name.endswith("fetch.txt")}
    lists = {name: file for name, file in lists.items() if _place(file).endswith(FETCH_LIST)}
    root = os.path.abspath(location)
    above = re.match(r".*/ncbi_dataset(?=/data(/|$))", root)
    if above and os.path.isdir(location) and os.path.isfile(f"{above[0]}/fetch.txt"):
        lists[os.path.relpath(f"{above[0]}/fetch.txt", root)] = f"{above[0]}/fetch.txt"
    if not lists:
        return {}
    present = {COMPRESSED_SUFFIX.sub("", name) for name in files}  # `rehydrate --gzip` adds one
    missing = {}
    for list_name, file in lists.items():
        for path in _promised(_source(file)):
            name = os.path.relpath(posixpath.join(root, posixpath.dirname(list_name), path), root)
            if not name.startswith("../") and COMPRESSED_SUFFIX.sub("", name) not in present:
                label = posixpath.join(label_of(location), name)
                problem = f"{label}: fetch.txt lists it, but it is not there; {REHYDRATE}"
                missing[name] = Entry(label, problem)
    return missing


def _promised(fetch_list: Source) -> list[str]:
    """Each line has a URL, a size and a path."""
    try:
        text = decode(b"".join(members.read(fetch_list)))
    except Fault as fault:
        raise MghdistError(f"{fetch_list.label}: {fault}") from None
    except OSError as error:
        raise unreadable(fetch_list, error) from None
    rows = (line.strip().split("\t") for line in text.splitlines())
    return [row[2] for row in rows if len(row) > 2]


def as_genomes(files: Sequence[File]) -> list[File]:
    """An assembly's chromosomes are joined, and a virus package's genomes are parted."""
    assemblies = _in_pieces(files)
    genomes: list[File] = []
    for file in files:
        if file in assemblies:
            if file == assemblies[file].parts[0]:
                genomes.append(assemblies[file])
        elif not isinstance(file, Assembly) and _VIRUS_GENOMES.search(_place(file)):
            genomes += _records(file)
        else:
            genomes.append(file)
    return genomes


def _in_pieces(files: Sequence[File]) -> dict[File, Assembly]:
    """The assembly that each file is a piece of, unless its folder has it whole too."""
    pieces: dict[str, list[str | Entry]] = defaultdict(list)
    have_whole = set()
    for file in files:
        folder, name = posixpath.split(path_of(file))
        if _WHOLE["dna"].match(name):
            have_whole.add(folder)
        elif _PIECE.match(name) and _IN_ASSEMBLY.search(_place(file)):
            pieces[folder].extend(parts_of(file))
    found: dict[File, Assembly] = {}
    for folder in pieces.keys() - have_whole:
        is_named = addresses.is_url(folder) or posixpath.basename(folder).startswith("GC")
        label = label_of(folder) if is_named else os.path.abspath(folder)
        found.update(dict.fromkeys(pieces[folder], Assembly(label, tuple(pieces[folder]))))
    return found


def _records(file: str | Entry) -> list[str | Entry]:
    """An entry for each record. A file that is not sound FASTA is left for its reader to report."""
    try:
        source = _source(file)
        *headers, (size, _) = _headers(decompressed(members.read(source)))
    except (MghdistError, Fault):
        return [file]
    except OSError as error:
        raise unreadable(source, error) from None
    if not headers:
        return [file]
    cuts = [0, *(start for start, _ in headers[1:]), size]
    records: list[str | Entry] = []
    for (_, name), start, end in zip(headers, cuts, cuts[1:], strict=False):
        label = f"{source.label}/{name or len(records) + 1}"
        records.append(Entry(label, replace(members.part_of(source, start, end), label=label)))
    return records


def _headers(text: Chunks) -> Iterator[tuple[int, str]]:
    """Where each record starts, and its name. Last comes the end of the text, with no name."""
    rest, offset = b"\n", 0  # a line that may go on, with the newline before it
    for chunk in text:
        block = rest + chunk
        end = block.rfind(b"\n")
        for header in _HEADER.finditer(block, 0, end):
            yield offset + header.start(), decode(header[1])
        rest, offset = block[end:], offset + end
    last = _HEADER.match(rest)
    if last:
        yield offset, decode(last[1])
    yield offset + len(rest) - 1, ""


def beside_genomes(files: Sequence[File], molecule: str) -> set[File]:
    """The files that repeat a part of a genome, or give it in the other molecule."""
    whole, extras = _WHOLE[molecule], set[File]()
    any_is_whole = False
    for file in files:
        inside = _IN_ASSEMBLY.search(_place(parts_of(file)[0]))
        if not inside:
            continue
        if whole.match(inside[1]) or (isinstance(file, Assembly) and molecule == "dna"):
            any_is_whole = True
        elif SEQUENCE_SUFFIX.search(inside[1]):
            extras.add(file)
    beside_others = _beside_viruses(files, molecule) | _beside_ftp_genomes(files, molecule)
    return (extras if any_is_whole else set()) | beside_others


def _ftp_kinds(files: Sequence[File]) -> dict[File, str | None]:
    """Whether each file from the FTP site is a "part" of its assembly, or all its molecule."""
    named = (each for each in files if "GC" in path_of(each))
    return {x: match.lastgroup for x in named if (match := _FROM_FTP.search(_place(x)))}


def _beside_ftp_genomes(files: Sequence[File], molecule: str) -> set[File]:
    kinds = _ftp_kinds(files)
    if molecule not in kinds.values():  # then the genes are what was downloaded
        return set()
    return {file for file, kind in kinds.items() if kind != molecule}


def warn_of_genes(files: Sequence[File]) -> None:
    """For files that are all taken. The glob *_genomic.fna.gz also matches those of genes."""
    kinds = _ftp_kinds(files)
    parts = [label_of(path_of(file)) for file, kind in kinds.items() if kind == "part"]
    if 0 < len(parts) < len(kinds):
        warn(
            f"these are only parts of NCBI's genomes, but are read like them: {some(parts)}; "
            "giving their folder, with no --include, leaves them out"
        )


def _beside_viruses(files: Sequence[File], molecule: str) -> set[File]:
    def matching(pattern: re.Pattern[str]) -> list[File]:
        return [file for file in files if pattern.search(_place(file))]

    genomes = matching(_VIRUS_GENOME)
    if not genomes:
        return set()
    if molecule == "dna":
        package = posixpath.dirname(path_of(genomes[0]))
        caveat(f"{package}: took {counted(len(genomes), 'record')} as a virus genome each")
        return set(matching(_VIRUS_GENES))
    for proteins in matching(_VIRUS_PROTEINS):
        advice = "--translate gives a sketch a genome"
        warn(f"{path_of(proteins)}: it has the proteins of all the package's viruses; {advice}")
    return set(genomes)
