"""The members of zip archives, written reproducibly and read within limits."""

import copy
import io
import os
import struct
import weakref
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import IO

import numpy as np

from mghdist.errors import MghdistError
from mghdist.formats.sketches.limits import too_large, unpacked_limit
from mghdist.storage.handles import descriptor_of

_LARGE = 1 << 18  # bytes
LOCAL_HEADER = struct.Struct("<26xHH")  # ends with the sizes of the two fields that follow it


def member(name: str) -> zipfile.ZipInfo:
    """Stored, and dated 1980: nothing of this machine or moment gets into the bytes."""
    info = zipfile.ZipInfo(name)
    info.create_system, info.external_attr = 3, 0o100644 << 16
    return info


class Archive:
    """An open zip, which threads may share. It closes `file` once nothing refers to it."""

    _outer: "Archive"  # which a folder keeps open
    cheap_gap = 0  # bytes between two parts, which cost less to read than a second read does

    def __init__(self, file: IO[bytes], label: str = "") -> None:
        self._file, self.label, self.size = file, label, file.seek(0, io.SEEK_END)
        self.close = weakref.finalize(self, file.close)
        self._zip = zipfile.ZipFile(file)
        self.names, self._folder = self._zip.namelist(), ""
        self._starts: dict[str, int] = {}  # of the members that have been read in parts

    def folder(self, name: str) -> "Archive":
        """The members whose names start so, by the rest of their names."""
        inner = copy.copy(self)
        inner.names = [each.removeprefix(name) for each in self.names if each.startswith(name)]
        inner._folder, inner._outer = name, self
        return inner

    def __contains__(self, name: str) -> bool:
        return self._folder + name in self._zip.NameToInfo

    def _info(self, name: str) -> zipfile.ZipInfo:
        try:
            info = self._zip.getinfo(self._folder + name)
        except KeyError:
            raise MghdistError(f"{self._folder}{name} is missing from the archive") from None
        limit = unpacked_limit(self.size)
        if info.file_size > limit:
            raise too_large(name, limit)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise MghdistError(f"{name} is compressed in a way that sketch files never are")
        return info

    def read(self, name: str) -> bytes:
        info = self._info(name)
        with self._zip.open(info) as file:
            # With a size, zipfile never unpacks more; one byte over makes it check the CRC.
            return file.read(info.file_size + 1)

    def view(self, name: str) -> memoryview:
        """As `read`. For a large member it copies once, and has a CRC several times as fast."""
        info = self._info(name)
        is_plain = info.compress_type == zipfile.ZIP_STORED and _LARGE < info.file_size < 1 << 30
        if not is_plain or not self.is_file:
            return memoryview(self.read(name))
        from isal.isal_zlib import crc32

        data = np.empty(info.file_size, np.uint8).data
        with descriptor_of(self._file) as descriptor:
            size = os.preadv(descriptor, [data], self.start_of(name))
        if size != len(data) or crc32(data) != info.CRC:
            raise zipfile.BadZipFile(f"Bad CRC-32 for file {name!r}")
        return data

    def size_of(self, name: str) -> int:
        return self._info(name).file_size

    def part(self, name: str, start: int, size: int) -> bytes:
        """Some of a member. Its CRC is of the whole, so the caller must have checks of its own."""
        key = self._folder + name
        if key not in self._starts:
            if self._info(name).compress_type != zipfile.ZIP_STORED or not self.is_file:
                return self.read(name)[start : start + size]
            self._starts[key] = self.start_of(name)
        return self.bytes_at(self._starts[key] + start, size)

    def require_unchanged(self) -> None:
        """Only a file at a URL can be replaced while it is open."""

    def lines(self, name: str) -> Iterator[list[bytes]]:
        """About a megabyte at a time."""
        with self._zip.open(self._info(name)) as file, io.BufferedReader(file) as text:  # type: ignore[type-var]
            yield from iter(lambda: text.readlines(1 << 20), [])

    def bytes_at(self, start: int, size: int) -> bytes:
        with descriptor_of(self._file) as descriptor:
            return os.pread(descriptor, size, start)

    def start_of(self, name: str) -> int:
        """Where a member's data is."""
        start = self._info(name).header_offset
        sizes: tuple[int, ...] = LOCAL_HEADER.unpack(self.bytes_at(start, LOCAL_HEADER.size))
        return start + LOCAL_HEADER.size + sum(sizes)

    @property
    def is_file(self) -> bool:
        return not isinstance(self._file, io.BytesIO)

    @property
    def is_plain(self) -> bool:
        return all(each.compress_type == zipfile.ZIP_STORED for each in self._zip.infolist())

    @cached_property
    def content(self) -> str:
        """Names what it holds, and where."""
        from hashlib import sha256

        members = [
            (x.filename, x.header_offset, x.compress_size, x.CRC) for x in self._zip.infolist()
        ]
        return sha256(repr(members).encode()).hexdigest()
