"""Files that one round of tasks leaves for the next. Each ends with a checksum."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from isal.isal_zlib import crc32

from mghdist.errors import MghdistError, warn
from mghdist.execution.workdir import WorkDir
from mghdist.formats.damage import explained
from mghdist.storage import temporary
from mghdist.storage.addresses import is_url
from mghdist.storage.source import Source, describe

_CRC_SIZE = 4


@contextmanager
def folder(work: WorkDir | None, beside: Source) -> Iterator[WorkDir]:
    """The work directory if it is local, or else a hidden folder that lasts for the block."""
    if work and not is_url(work.location):
        yield work
        return
    if work:
        warn(f"{work.label}: not used, since the scratch files of an index need a local folder")
    with temporary.private_folder(os.path.dirname(beside.location)) as path:
        yield WorkDir(path)


def write(path: str, parts: Sequence[bytes | bytearray]) -> None:
    """In place, and without emptying the file first: a task that runs twice writes the same."""
    crc = 0
    try:
        with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            for part in parts:
                file.write(part)
                crc = crc32(part, crc)
            file.write(crc.to_bytes(_CRC_SIZE))
            file.truncate()
    except OSError as error:
        raise MghdistError(f"{path}: cannot write: {describe(error)}") from None


def is_whole(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            data = memoryview(file.read())
    except OSError:
        return False
    content, crc = data[:-_CRC_SIZE], int.from_bytes(data[-_CRC_SIZE:])
    return len(content) > 0 and crc32(content) == crc


def read(path: str, start: int, size: int) -> bytes:
    with explained(path), open(path, "rb", buffering=0) as file:
        data = os.pread(file.fileno(), size, start)
        if len(data) < size:
            raise MghdistError("it was cut short while in use")
        return data


def read_last(path: str, size: int) -> bytes:
    """The bytes before the checksum."""
    with explained(path):
        return read(path, os.path.getsize(path) - _CRC_SIZE - size, size)
