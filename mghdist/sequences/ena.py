"""ENA's file report: a row for each run, with its FASTQ files and their sizes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mghdist.errors import MghdistError, counted
from mghdist.storage import addresses
from mghdist.storage.source import label_of

RUN, FILES, SIZES = "run_accession", "fastq_ftp", "fastq_bytes"

_HOST_AND_PATH = re.compile(r"[\w-]+((\.[\w-]+)+(:\d+)?|:\d+)/\S+")
_SIZE = re.compile(r"([0-9]{1,19})(\.0+)?")  # pandas writes 12.0 in a column that has gaps
_QUOTED = re.compile(r'"([^"]|"")*" *')


class RunFile(NamedTuple):
    url: str
    size: int | None  # as the report states it


def is_report(columns: Sequence[str]) -> bool:
    return RUN in columns and FILES in columns


def with_quotes_closed(text: str) -> str:
    """ENA quotes no cell, so a title that starts with a quote would swallow the cells after it."""
    header = text.partition("\n")[0].rstrip("\r").split("\t")
    if '\t"' not in text or not is_report(header):
        return text

    def closed(cell: str) -> str:
        is_open = cell.startswith('"') and not _QUOTED.fullmatch(cell)
        return '"' + cell.replace('"', '""') + '"' if is_open else cell

    def mended(line: re.Match[str]) -> str:
        cells = line[0].split("\t")
        return "\t".join(map(closed, cells)) if len(cells) == len(header) else line[0]

    return re.sub(r"[^\r\n]+", mended, text)


def files_of(addresses_cell: str, sizes_cell: str) -> list[RunFile]:
    """From a row's cells of `FILES` and `SIZES`, either of which may be empty."""
    urls, sizes = list(map(_url, _items(addresses_cell))), list(map(_size, _items(sizes_cell)))
    if not sizes:
        return [RunFile(url, None) for url in urls]
    if len(sizes) != len(urls):
        raise MghdistError(
            f"{FILES} has {counted(len(urls), 'file')}, but {SIZES} has "
            f"{counted(len(sizes), 'size')}"
        )
    return list(map(RunFile, urls, sizes))


def mates_among(urls: Sequence[str]) -> list[tuple[str, str]]:
    """RUN_1 and RUN_2. A third file, with no number, has the reads that lack a mate."""
    seconds = ((url, re.sub(r"_1(?=\.fastq\.gz$)", "_2", url)) for url in urls)
    return [(first, second) for first, second in seconds if second != first and second in urls]


def _items(cell: str) -> list[str]:
    return [each.strip() for each in cell.split(";") if each.strip()]


def _url(address: str) -> str:
    if addresses.is_url(address):
        return address
    if not _HOST_AND_PATH.fullmatch(address):
        shown = label_of("ftp://" + address).removeprefix("ftp://")
        raise MghdistError(f"{FILES} has {shown!r}, which is not a host and a path")
    return "ftp://" + address


def _size(text: str) -> int:
    found = _SIZE.fullmatch(text)
    if not found:
        raise MghdistError(
            f"{SIZES} has {text!r}, which is not a whole number; "
            "download the report again, or remove that column"
        )
    return int(found[1])
