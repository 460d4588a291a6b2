"""The members of zip archives, written reproducibly and read within limits."""

import zipfile

from mghdist.errors import MghdistError
from mghdist.formats.limits import too_large, unpacked_limit


def member(name: str) -> zipfile.ZipInfo:
    """Stored, and dated 1980: nothing of this machine or moment gets into the bytes."""
    info = zipfile.ZipInfo(name)
    info.create_system, info.external_attr = 3, 0o100644 << 16
    return info


def read_member(archive: zipfile.ZipFile, name: str, archive_size: int) -> bytes:
    try:
        info = archive.getinfo(name)
    except KeyError:
        raise MghdistError(f"{name} is missing from the archive") from None
    if info.file_size > (limit := unpacked_limit(archive_size)):
        raise too_large(name, limit)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise MghdistError(f"{name} is compressed in a way that sketch files never are")
    with archive.open(info) as file:
        # With a size, zipfile never unpacks more; one byte over makes it check the CRC.
        return file.read(info.file_size + 1)
