"""What a sketch file can hold. Bounds on its sizes let a bad one be refused quickly."""

import zipfile
from collections.abc import Iterable

from mghdist.errors import MghdistError

MAX_UNPACKED = 16 << 30  # bytes in one member of a zip, or in one text file
# Sketches are random numbers, which hardly compress. A file that unpacks to far more is not one.
MAX_RATIO = 200
_ALWAYS_ALLOWED = 64 << 20


class Unwritable(MghdistError):
    """The format cannot hold these sketches."""


def unpacked_limit(packed_size: int) -> int:
    return min(MAX_UNPACKED, max(_ALWAYS_ALLOWED, MAX_RATIO * packed_size))


def too_large(what: str, limit: int) -> MghdistError:
    return MghdistError(f"{what} unpacks to more than the limit of {limit >> 20} MiB")


def read_member(archive: zipfile.ZipFile, name: str, archive_size: int) -> bytes:
    try:
        info = archive.getinfo(name)
    except KeyError:
        raise MghdistError(f"{name} is missing from the archive") from None
    if info.file_size > (limit := unpacked_limit(archive_size)):
        raise too_large(name, limit)
    with archive.open(info) as member:
        # With a size, zipfile never unpacks more; one byte over makes it check the CRC.
        return member.read(info.file_size + 1)


def read_all(chunks: Iterable[bytes], packed_size: int) -> bytes:
    parts, length, limit = [], 0, unpacked_limit(packed_size)
    for chunk in chunks:
        parts.append(chunk)
        if (length := length + len(chunk)) > limit:
            raise too_large("it", limit)
    return b"".join(parts)
