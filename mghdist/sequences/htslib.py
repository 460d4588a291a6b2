"""A program: SAM or CRAM on stdin, and its primary records as FASTA on stdout.

Its last line on stderr is a `Report` as JSON. It imports nothing of mghdist, so as to start fast.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TypedDict

import pysam

_REVERSE, _FIRST, _LAST, _NOT_PRIMARY = 0x10, 0x40, 0x80, 0x900
_COMPLEMENT = bytes.maketrans(b"ACGTMKRYVBHD", b"TGCAKMYRBVDH")
_BATCH = 1 << 19  # bases


class Report(TypedDict):
    """The fields of `bam.Tally`."""

    records: int
    secondary: int
    empty: int
    fault: str


def _batches(file: pysam.AlignmentFile, named: bool, report: Report) -> Iterator[bytes]:
    """Reads are given as they were sequenced. Nameless ones are turned round a batch at a time."""
    forward: list[str] = []
    reverse: list[str] = []
    count = size = 0
    try:
        for count, record in enumerate(file.fetch(until_eof=True), 1):
            if (flag := record.flag) & _NOT_PRIMARY:
                report["secondary"] += 1
            elif not (letters := record.query_sequence):
                report["empty"] += 1
            elif "=" in letters:
                count -= 1
                raise ValueError("its bases are given as '='; restore them with `samtools calmd`")
            else:
                if named:
                    mate = {_FIRST: "/1", _LAST: "/2"}.get(flag & (_FIRST | _LAST), "")
                    forward.append(f"{record.query_name}{mate}\n{record.get_forward_sequence()}")
                else:
                    (reverse if flag & _REVERSE else forward).append(letters)
                if (size := size + len(letters)) >= _BATCH:
                    yield _fasta(forward, reverse, named)
                    forward, reverse, size = [], [], 0
    finally:
        report["records"] = count
    yield _fasta(forward, reverse, named)


def _fasta(forward: list[str], reverse: list[str], named: bool) -> bytes:
    text = ("\n>" if named else "\n>\n").join(["", *forward]).encode(errors="surrogateescape")
    return text + "\n>\n".join([*reverse, ""]).encode().translate(_COMPLEMENT)[::-1]


def _indexable(reference: str, stack: ExitStack) -> str:
    """htslib writes a missing index beside the file, so then it gets a link in another folder."""
    if os.path.exists(reference + ".fai"):
        return reference
    from tempfile import TemporaryDirectory

    link = os.path.join(stack.enter_context(TemporaryDirectory(prefix="mghdist-")), "reference")
    os.symlink(reference, link)
    return link


def main(named: str, reference: str) -> None:
    report = Report(records=0, secondary=0, empty=0, fault="")
    try:
        with ExitStack() as stack:
            path = _indexable(reference, stack) if reference else None
            file = pysam.AlignmentFile("-", check_sq=False, reference_filename=path)
            sys.stdout.buffer.writelines(_batches(file, bool(named), report))
            sys.stdout.buffer.flush()
    except (OSError, ValueError, NotImplementedError, MemoryError) as error:
        report["fault"] = str(error) or "it is damaged"
    print(f"\n{json.dumps(report)}", file=sys.stderr, flush=True)
    os._exit(bool(report["fault"]))  # closing a damaged file would say more


if __name__ == "__main__":
    main(*sys.argv[1:])
