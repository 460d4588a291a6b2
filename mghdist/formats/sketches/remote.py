"""A .mgh file behind a URL, read by ranges."""

import io
import zipfile

from mghdist.formats.sketches.archive import LOCAL_HEADER, Archive
from mghdist.storage.ranged import RangedFile
from mghdist.storage.source import Source, require_unchanged

_MANIFEST_STEP = 1 << 20  # bytes in a request
_HEADER_ROOM = 128  # bytes, which hold the header of any member that mghdist writes


class RemoteArchive(Archive):
    """Threads fetch their blocks side by side, each member with one request."""

    cheap_gap = 1 << 20  # which 50 MB/s brings in the 20 ms that a request takes

    def __init__(self, source: Source) -> None:
        self._ranged = RangedFile(source)
        super().__init__(io.BufferedReader(self._ranged, _MANIFEST_STEP), source.label)

    def bytes_at(self, start: int, size: int) -> bytes:
        return self._ranged.part(start, size)

    def require_unchanged(self) -> None:
        require_unchanged(self._ranged.source)

    def view(self, name: str) -> memoryview:
        from isal.isal_zlib import crc32

        info = self._info(name)
        if info.compress_type != zipfile.ZIP_STORED:
            return memoryview(self.read(name))
        fetched = self.bytes_at(info.header_offset, _HEADER_ROOM + info.file_size)
        start = LOCAL_HEADER.size + sum(LOCAL_HEADER.unpack_from(fetched))
        data = memoryview(fetched)[start : start + info.file_size]
        if start > _HEADER_ROOM:
            data = memoryview(self.bytes_at(info.header_offset + start, info.file_size))
        if len(data) != info.file_size or crc32(data) != info.CRC:
            self.require_unchanged()  # which is the likelier cause
            raise zipfile.BadZipFile(f"Bad CRC-32 for file {name!r}")
        return memoryview(bytearray(data))  # aligned and writable, as a local block is
