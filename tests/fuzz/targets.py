"""What the fuzzer runs. Each target takes any bytes, and fails only if the product is wrong."""

import gzip
import io
import json
import re
import struct
import tarfile
import tempfile
import warnings
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from helpers import (
    EXACT,
    SAMPLERS,
    bgzf,
    dna,
    expected,
    fasta,
    fastq,
    flat_file,
    gfa,
    gff,
    tarred,
    zipped,
)

import mghdist
from mghdist._native import Scanner
from mghdist.core.hashing import Sketcher
from mghdist.core.params import Params
from mghdist.core.sketch_set import as_sets
from mghdist.formats.sketches import mgh, sourmash
from mghdist.formats.sketches.packed import zstd
from mghdist.sequences.archives import listing, members
from mghdist.sequences.compression.gzip import Ending
from mghdist.sequences.compression.streams import decompressed
from mghdist.sequences.finding import expand
from mghdist.sequences.readers import fasta as fasta_format
from mghdist.sequences.readers.bam import BAM
from mghdist.sequences.readers.flatfile import EMBL, GENBANK
from mghdist.sequences.readers.format import Context
from mghdist.sequences.readers.gfa import GFA
from mghdist.sequences.readers.gff import GFF
from mghdist.storage.faults import Fault
from mghdist.storage.source import locate

_folder = tempfile.TemporaryDirectory()
_file = Path(_folder.name) / "x"


def _scan(text, step, *, is_fastq, headers):
    scanner = Scanner(is_fastq, headers)
    letters = b"".join(scanner.feed(text[at : at + step]) for at in range(0, len(text), step))
    scanner.end()
    return (scanner.fault, scanner.totals[0]) if scanner.fault else (letters, scanner.totals)


def _slow_fasta(text):
    """The letters and totals, or the number of whole lines before the fault."""
    lines, letters = re.split(rb"\r\n|\r|\n", text), b""
    for number, line in enumerate(lines):
        line = line.translate(None, b" \t")
        if line.startswith((b">", b";", b"#")) and b"\0" not in line:
            letters += b"\0" * line.startswith(b">")
        elif re.fullmatch(rb"[A-Za-z.*?~=-]*", line):
            letters += line
        else:
            return number
    return letters, (len(lines) - 1, letters.count(0), len(letters) - letters.count(0))


def scanner(data):
    """The scanner agrees with itself in any pieces, and on FASTA with a slow parser."""
    flags, step, k, text = *data[:3].ljust(3), data[3:]
    options = {"is_fastq": flags & 1, "headers": flags & 2}
    found = _scan(text, len(text) + 1, **options)
    assert _scan(text, step + 1, **options) == found
    assert _scan(text, 1, **options) == found  # which no fast path can take
    failed = isinstance(found[0], str)
    if not flags & 3:
        assert (found[1] if failed else found) == _slow_fasta(text)
    params = Params(max(k, 1), alphabet="protein" if flags & 4 else "dna")
    sketcher = Sketcher(params, translate=flags & 12 == 12)
    sketcher.add(text if failed else found[0])
    assert sketcher.take()[0].kmers <= 2 * len(text)


def _outcome(**options):
    try:
        with warnings.catch_warnings(action="ignore"):
            return mghdist.sketch(_file, k=5, sampler=EXACT, threads=1, **options)
    except mghdist.MghdistError as error:
        return str(error)


def blocks(data):
    """Gzip, BGZF or plain text gives the same sketch or message in partitions as in one pass."""
    mode, parts, block, body = *data[:3].ljust(3), data[3:]
    packed = bgzf(body, block + 16, level=0)  # stored blocks let the body pose as headers
    content = [body, packed, bgzf(b">a\nACGTAC")[:-28] + body + bgzf(b"")][mode % 3]
    _file.write_bytes(content)
    fasta_format.LONG_LINE, before = 8, fasta_format.LONG_LINE
    try:
        size, by_record = len(content) // (parts % 8 + 2) + 1, bool(parts & 8)
        whole = _outcome(per_record=by_record)
        cut = _outcome(per_record=by_record, partition_size=size, cut_gzip="always")
    finally:
        fasta_format.LONG_LINE = before
    # With two faults, one pass can meet the compressed data's before it has scanned the text's.
    assert whole == cut or (isinstance(whole, str) and isinstance(cut, str) and mode % 3 != 1)


def bam(data):
    """BAM gives the same sketch or message in partitions as in one pass."""
    _, parts, block, body = *data[:3].ljust(3), data[3:]
    content = bgzf(body, block + 16, level=0)
    _file.write_bytes(content)
    options = {"per_record": bool(parts & 8)}
    cut = _outcome(partition_size=len(content) // (parts % 8 + 2) + 1, **options)
    assert cut == _outcome(**options) or not body.startswith(b"BAM\1")


def _converted(format, text, step):
    pieces = (text[at : at + step] for at in range(0, len(text), step))
    try:
        as_fasta = b"".join(format.as_fasta(pieces, Context(Ending(), True)))
    except Fault as fault:
        return str(fault)
    return _scan(as_fasta, len(as_fasta) + 1, is_fastq=False, headers=True)


def conversions(data):
    """GenBank, EMBL, GFF3, GFA and BAM give the same records or fault in pieces of any size."""
    which, step, text = *data[:2].ljust(2), data[2:]
    format = (GENBANK, EMBL, GFF, GFA, BAM)[which % 5]
    assert _converted(format, text, step + 1) == _converted(format, text, len(text) + 1)


def archive(data):
    """An archive is refused in one line, or gives what zipfile and tarfile say that it holds."""
    _file.write_bytes(data)
    if isinstance(found := _outcome(), str):
        assert found.startswith(str(_file))
    elif kind := listing.kind_of(source := locate(str(_file))):
        if kind == "zip":
            theirs = zipfile.ZipFile(_file)
            held = {(x.file_size, x.CRC) for x in theirs.infolist()}
        else:
            with tarfile.open(fileobj=io.BytesIO(b"".join(decompressed(iter([data]))))) as theirs:
                files = (
                    theirs.extractfile(x).read() for x in theirs if x.isreg() and not x.issparse()
                )
                held = {(len(x), zlib.crc32(x)) for x in files}
        for entry in expand([source.location], (), "dna"):
            content = b"".join(members.read(entry.found))
            assert (len(content), zlib.crc32(content)) in held


def sketch_file(data):
    """A sketch file is refused, or holds sketches that can be used and saved again."""
    if not data.startswith(
        (b"PK", b"{", b"[", b"#")
    ):  # members only, so that changes get past the checksums
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in zip(_MEMBERS, data.split(b"|||"), strict=False):
                archive.writestr(name, content)
        data = buffer.getvalue()
    _file.write_bytes(data)
    try:
        sketches = mghdist.load(_file)
    except mghdist.MghdistError as error:
        message = str(error)
    else:
        assert mghdist.compare(sketches[0], sketches[0]).shared == len(sketches[0].hashes)
        assert sketches[0].distinct().high >= len(sketches[0].hashes)
        alike = [each for each in sketches if each.params == sketches[0].params]
        _file.write_bytes(_saved(alike))
        assert mghdist.load(_file) == alike
        return
    assert message.startswith(str(_file))


_MEMBERS = ["blocks/000000.hashes.npy", "blocks/000000.counts.npy", "manifest.json"]


def _saved(sketches, pack=False):
    buffer = io.BytesIO()
    mgh.write(as_sets(sketches), buffer, pack=pack)
    return buffer.getvalue()


def packed_file(data):
    """As `sketch_file`, and a look-up in a packed file agrees with its sketches."""
    if not data.startswith(b"PK"):
        data = _with_good_checksums(*data.split(b"|||"))
    sketch_file(data)
    _file.write_bytes(data)
    try:
        stored = mghdist.open(_file)
        sketches = list(stored)
    except mghdist.MghdistError:
        return
    wanted = sketches[0].hashes[::2].copy()
    shared = [np.isin(each.hashes, wanted).sum() for each in sketches]
    assert stored.shared_with(wanted).tolist() == shared


def _with_good_checksums(manifest, *parts):
    """Each part is a frame's last hash, whether the rest is packed already, and the rest."""
    frames = [each[9:] if each[8:9] == b"z" else zstd.compress(each[9:]) for each in parts]
    rows = [
        (int.from_bytes(part[:8], "little"), len(frame), zlib.crc32(frame))
        for part, frame in zip(parts, frames, strict=True)
    ]
    np.save(directory := io.BytesIO(), np.array(rows, np.uint64).ravel())
    content = {"blocks/000000.zst": b"".join(frames), "frames.npy": directory.getvalue()}
    return zipped(content | {"manifest.json": manifest}, zipfile.ZIP_STORED)


def _packed_seeds():
    _file.write_bytes(fastq([dna(40), dna(36)]))
    [reads] = mghdist.sketch(_file, sampler=EXACT, threads=1)
    file = _saved([reads, replace(reads, counts=None, marks=None)], pack=True)
    stored = zipfile.ZipFile(io.BytesIO(file))
    rows = np.load(stored.open("frames.npy")).reshape(-1, 3).tolist()
    block = io.BytesIO(stored.read("blocks/000000.zst"))
    frames = [(last.to_bytes(8, "little"), block.read(size)) for last, size, _ in rows]
    as_packed = [last + b"z" + frame for last, frame in frames]
    inflated = [last + b"-" + zstd.decompress(frame) for last, frame in frames]
    return [file, *(b"|||".join([stored.read("manifest.json"), *x]) for x in (as_packed, inflated))]


def _in_blocks(text):
    packer = zlib.compressobj(wbits=31, memLevel=1)
    return packer.compress(text) + packer.flush()


def _bam():
    """A header, and reads of 5 bases on each strand."""
    fields = (struct.pack("<8xB3xHHI12x", 2, 0, flag, 5) for flag in (0, 0x50, 0x100))
    records = (each + b"r\0\x12\x48\xf0" + bytes(5) for each in fields)
    header = b"BAM\1" + struct.pack("<III2sI", 0, 1, 2, b"c", 9)
    return header + b"".join(struct.pack("<I", len(each)) + each for each in records)


def _sourmash_seeds():
    sourmash.write([expected([dna(35)], sampler=EXACT)], buffer := io.BytesIO())
    leaf = {"name": "a", "filename": "a"}
    tree = {
        "version": 6,
        "storage": {"args": {"path": "t"}},
        "nodes": {},
        "signatures": {"0": leaf},
    }
    lca = {"version": "2.1", "type": "sourmash_lca", "ksize": 31, "scaled": 10}
    lca |= {"hashval_to_idx": {"5": [0, 1], "9": [1]}, "ident_to_idx": {"a": 0, "b": 1}}
    lca |= {"ident_to_name": {"a": "A", "b": ""}}
    in_zip = zipped({"x.sbt.json": json.dumps(tree), "t/a": buffer.getvalue()}, zipfile.ZIP_STORED)
    manifest = b"# SOURMASH-MANIFEST-VERSION: 1.0\ninternal_location,md5,ksize,moltype,name\n"
    return [buffer.getvalue(), json.dumps(lca).encode(), in_zip, manifest + b"x,0,31,DNA,a\n"]


def seeds(target):
    if target is sketch_file:
        files = [_saved([expected([dna(40)], sampler=sampler)] * 2) for sampler in SAMPLERS]
        return (
            files
            + _sourmash_seeds()
            + [b"|||".join(map(zipfile.ZipFile(io.BytesIO(f)).read, _MEMBERS)) for f in files]
        )
    if target is packed_file:
        return _packed_seeds()
    if target is bam:
        return [bytes([0, parts, 9]) + _bam() for parts in (3, 15)]
    contigs = [dna(70), dna(25, 1)]
    if target is conversions:
        texts = (
            flat_file(contigs, "genbank"),
            flat_file(contigs, "embl"),
            gff(contigs),
            gfa(contigs),
        )
        return [bytes([i, 6]) + text for i, text in enumerate([*texts, _bam()])]
    if target is archive:
        files = {"a.fa": fasta(contigs), "b/c.fq.gz": gzip.compress(fastq(contigs), mtime=0)}
        plain = tarred(files | {"d.fa": "a.fa"}).rstrip(b"\0") + bytes(1024)
        return [
            zipped(files),
            zipped(files, zipfile.ZIP_STORED),
            plain,
            gzip.compress(plain, mtime=0),
        ]
    reads = [dna(40), "", dna(25, 1)]
    texts = [fasta(reads, 17), fastq(reads, "@+"), fastq(reads, width=17)]
    texts += [fastq(reads).replace(b"\n+\n", b"\n+s x\n")]
    texts += [text.replace(b"\n", b"\r\n") for text in texts]
    texts += [
        bgzf(texts[0], 30),
        gzip.compress(texts[0]),
        _in_blocks(fasta([dna(900)] * 3)) + gzip.compress(texts[0]),
        b">" + bgzf(b"ACGT") + zlib.compress(b""),
    ]
    return [bytes([flags, 7, 5]) + text for flags in range(4) for text in texts]


TARGETS = {
    target.__name__: target
    for target in (scanner, blocks, bam, conversions, archive, sketch_file, packed_file)
}
