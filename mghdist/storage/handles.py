"""Keeping any number of files at hand, whatever the limit on open ones."""

import io
import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from mghdist.storage.faults import Fault

_BUFFER = 8192  # bytes. Such a file is read here and there, and Python 3.14 would read 128 KiB


def open_lasting(path: str) -> IO[bytes]:
    """A file to read for as long as a run lasts. Use `descriptor_of` in place of `fileno`.

    While there is room it stays open, so that the run can finish even if the file is replaced.
    """
    file = open(path, "rb", _BUFFER)  # noqa: SIM115
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    # A new descriptor is the lowest that is free, so it tells how many are taken.
    if limit == resource.RLIM_INFINITY or file.fileno() < limit // 2:
        return file
    with file:
        return io.BufferedReader(_Reopened(path, os.fstat(file.fileno())), _BUFFER)


@contextmanager
def descriptor_of(file: IO[bytes]) -> Iterator[int]:
    """It is good until the block ends."""
    raw = getattr(file, "raw", None)
    if isinstance(raw, _Reopened):
        with raw.opened() as descriptor:
            yield descriptor
    else:
        yield file.fileno()


def version_of(status: os.stat_result) -> tuple[int, int, int]:
    """It differs once a file has been written to or replaced."""
    return status.st_ino, status.st_size, status.st_mtime_ns


class _Reopened(io.RawIOBase):
    """A file that is open only during a read."""

    def __init__(self, path: str, status: os.stat_result) -> None:
        self.name, self._status, self._position = path, status, 0

    @contextmanager
    def opened(self) -> Iterator[int]:
        with open(self.name, "rb", buffering=0) as file:
            if version_of(os.fstat(file.fileno())) != version_of(self._status):
                raise Fault("it changed while being read")
            yield file.fileno()

    def readinto(self, buffer: Any) -> int:
        with self.opened() as descriptor:
            size = os.preadv(descriptor, [buffer], self._position)
        self._position += size
        return size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._status.st_size}
        if origins[whence] + offset < 0:
            raise OSError("a place before the start of the file")
        self._position = origins[whence] + offset
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
