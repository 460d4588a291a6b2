"""An input's raw bytes, wherever they are: a file, a pipe or a URL."""

import errno
import os
import select
import stat
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from mghdist.errors import MghdistError
from mghdist.storage import addresses, temporary, urls
from mghdist.storage.chunks import CHUNK_SIZE, Chunks, joined
from mghdist.storage.faults import Fault
from mghdist.storage.retries import restarted, resumed, retried

STDIN = "-"
_FIRST_PEEK = 1 << 12
_PIPE_WAIT_MS = 200
_DESCRIPTORS = ("/dev/fd/", "/proc/self/fd/")  # what shells make of <(...)

_previewed: dict[str, tuple[list[bytes], Chunks]] = {}


class Member(NamedTuple):
    """Where an archive holds a file."""

    packing: str  # "tar", "compressed tar", or a zip's method
    start: int  # in a zip, of its header; in a compressed tar, once that is decompressed
    end: int
    packed_size: int
    size: int
    crc: int = 0


@dataclass(frozen=True, slots=True)
class Source:
    """With a `member`, the other fields are of its archive, and only the label is its own."""

    location: str = field(repr=False)  # absolute, for workers; a URL may hold credentials
    label: str  # as the user wrote it, without credentials
    size: int | None  # None if it can only be read from start to end
    stamp: str  # changes when the content does; empty if nothing tells
    member: Member | None = None

    @property
    def load(self) -> int:
        """How many bytes there are to read, if that is known."""
        return self.member.packed_size if self.member else self.size or 0

    @property
    def is_pipe(self) -> bool:
        """Whether it can be read only once, and only by this process."""
        return self.size is None and not addresses.is_url(self.location)


def label_of(location: str) -> str:
    return addresses.redact(location) if addresses.is_url(location) else location


def describe(error: OSError) -> str:
    if error.errno == errno.EMFILE:
        return "too many files are open; raise `ulimit -n`"
    text = error.strerror or str(error)
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def locate(location: str) -> Source:
    """Look an input up. Raises OSError if it is missing, unreadable or a folder."""
    if location == STDIN:
        return Source(STDIN, "stdin", None, "")
    location = addresses.plain(location)
    if addresses.is_url(location):
        return Source(location, addresses.redact(location), *urls.stat(location))
    if "\0" in location:
        raise OSError(errno.ENOENT, "not a file name")
    status = os.stat(location)
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "is a folder")
    if not os.access(location, os.R_OK):
        raise PermissionError(errno.EACCES, "permission denied")
    regular = stat.S_ISREG(status.st_mode)
    state = (status.st_size, str(status.st_mtime_ns)) if regular else (None, "")
    # Not abspath, which would resolve "link/.." wrongly.
    return Source(os.path.join(os.getcwd(), location), location, *state)


def require(location: str) -> Source:
    """`locate`, with a message for the user."""
    try:
        return locate(location)
    except OSError as error:
        raise MghdistError(f"{label_of(location)}: {describe(error)}") from None


def is_unchanged(source: Source) -> bool:
    def matches() -> bool:
        now = locate(source.location)
        return now.size == source.size and source.stamp in ("", now.stamp)

    if addresses.is_url(source.location):
        return matches()
    with suppress(FileNotFoundError):
        if retried(matches):
            return True
    # NFS may have answered from its cache, which opening the folder and the file renews.
    for path in os.path.dirname(source.location), source.location:
        with suppress(OSError):
            os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    return matches()


def require_unchanged(source: Source) -> None:
    """One with no size is read in one transfer, which cannot mix two versions."""
    if source.size is not None and not is_unchanged(source):
        raise Fault("it has changed since the work was planned")


def unreadable(source: Source, error: OSError) -> MghdistError:
    return MghdistError(f"{source.label}: cannot read: {describe(error)}")


def read(source: Source, start: int = 0, end: int | None = None) -> Chunks:
    """The bytes from `start` up to `end`, or to the end of the source."""
    if source.is_pipe:
        return chain(*_previewed.pop(source.location, ([], _open_pipe(source.location))))
    size = source.size
    if size is None:
        return restarted(lambda: urls.read(source.location, 0, None, None))
    stop = size if end is None else min(end, size)
    return resumed(lambda done: _read_range(source, start + done, stop))


def _read_range(source: Source, start: int, end: int) -> Chunks:
    if start >= end:
        return
    chunks = _read_file(source.location, start, end)
    if addresses.is_url(source.location):  # only the transfer can confirm a size
        chunks = urls.read(source.location, start, None if end == source.size else end, source.size)
    for chunk in chunks:
        start += len(chunk)
        if start > end:
            raise Fault(f"it has more than the {source.size} bytes that the server stated")
        yield chunk
    if start < end and is_unchanged(source):
        raise OSError(errno.EIO, f"the transfer stopped at byte {start} of {source.size}")
    if start < end:
        raise Fault(f"it ends at byte {start}, not {source.size}: it changed while being read")


def peek(source: Source, start: int) -> Chunks:
    """As `read`, for a caller that will stop soon: requests start small, and none stays open."""
    assert source.size is not None
    step = _FIRST_PEEK
    while start < source.size:
        yield b"".join(read(source, start, start + step))
        start += step
        step = min(step * 4, CHUNK_SIZE)


def _read_file(path: str, start: int, end: int) -> Chunks:
    with open(path, "rb", buffering=0) as file:
        file.seek(start)
        while start < end and (chunk := file.read(min(CHUNK_SIZE, end - start))):
            start += len(chunk)
            yield chunk


def preview(source: Source) -> Chunks:
    """As `read`, but a pipe keeps for `read` what is taken here.

    A named pipe gives nothing: its writer may be waiting for us to finish another one.
    """
    if not source.is_pipe:
        yield from read(source) if source.size is None else peek(source, 0)
    elif source.location in (STDIN, "/dev/stdin") or source.location.startswith(_DESCRIPTORS):
        seen, rest = _previewed.setdefault(source.location, ([], _open_pipe(source.location)))
        yield from list(seen)
        for chunk in rest:
            seen.append(chunk)
            yield chunk


def rereadable(source: Source, stack: ExitStack) -> Source:
    """A local file with the source's bytes and label. A copy lasts as long as `stack`."""
    if source.size is not None and not addresses.is_url(source.location):
        return source
    copy = stack.enter_context(temporary.named_spool(read(source)))
    return replace(locate(copy.name), label=source.label)


def _open_pipe(location: str) -> Chunks:
    stdin = location == STDIN
    with open(sys.stdin.fileno() if stdin else location, "rb", 0, closefd=not stdin) as file:
        yield from joined(_read_pipe(file.fileno()))


def _read_pipe(descriptor: int) -> Chunks:
    """Never waits long in one call: Python handles a signal only between calls."""
    pipe = select.poll()
    pipe.register(descriptor, select.POLLIN)
    while True:
        if pipe.poll(_PIPE_WAIT_MS):
            piece = os.read(descriptor, CHUNK_SIZE // 4)
            if not piece:
                return
            yield piece


def file_key(location: str) -> object:
    """Equal for two names of one file."""
    if location == STDIN or addresses.is_url(location):
        return location
    try:
        status = os.stat(location)
    except (OSError, ValueError):
        return location
    return status.st_dev, status.st_ino
