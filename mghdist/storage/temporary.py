"""Temporary files and folders, and clearing away those of a run that was killed.

Beside each is an empty marker, which its maker keeps locked. The system unlocks it however the run
ends. Some shared disks keep each host's locks apart, so a free lock proves the end of a run only on
the host that made it, which the name therefore tells.
"""

import atexit
import errno
import fcntl
import io
import os
import re
import stat
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import IO, Any

from mghdist.errors import MghdistError, some, warn

_MARKER, _CONTENT, _ENDED = ".lock", ".tmp", ".ended"
_NAME = re.compile(r"(\.mghdist-(?:([0-9a-f]{8})-)?[0-9a-f]{16})\.(?:lock|tmp|ended)")
_QUIET_SECONDS = 600  # without a change, before a file that may be in use is named
_SWEEP_SECONDS = 60  # between two looks at one folder, which may get thousands of results

_held: dict[str, int] = {}  # each stem with the id of its process, since a fork inherits this
_swept: dict[str, float] = {}


class NoTemporarySpace(MghdistError):
    """It is no fault of the input that was being read, nor of the output."""


@contextmanager
def reserved(folder: str) -> Iterator[str]:
    """An unused path in `folder`. The file or folder that is made there goes with the block."""
    _sweep(folder)
    stem, marker = _locked_marker(folder)
    try:
        yield stem + _CONTENT
    finally:
        _remove(stem)
        _held.pop(stem, None)
        marker.close()


@atexit.register
def remove_all() -> None:
    """For a process that ends while other threads are still inside their blocks."""
    for stem, process in _held.copy().items():
        if process == os.getpid():
            _remove(stem)


@cache
def _this_host() -> str:
    """Hosts can share a name, but not a boot."""
    host = os.fsencode(os.uname().nodename)
    with suppress(OSError), open("/proc/sys/kernel/random/boot_id", "rb") as boot:
        host += boot.read()
    return f"{zlib.crc32(host):08x}"


def _locked_marker(folder: str) -> tuple[str, IO[bytes]]:
    host = f"{_this_host()}-"
    while True:
        stem = os.path.join(folder, f".mghdist-{host}{os.urandom(8).hex()}")
        _held[stem] = os.getpid()  # first, since a signal may come at any moment
        marker = open(stem + _MARKER, "xb", buffering=0)  # noqa: SIM115
        try:
            fcntl.flock(marker, fcntl.LOCK_EX)
        except OSError:
            if not host:
                return stem, marker
            host = ""  # with no lock to show that it is in use, no host may take it for its own
        else:
            if os.path.exists(stem + _MARKER):  # or else a sweep came before the lock
                return stem, marker
        marker.close()
        _remove(stem)
        del _held[stem]


def _remove(stem: str) -> bool:
    """Whether all of it is gone."""
    from shutil import rmtree

    with suppress(OSError):
        os.unlink(stem + _CONTENT)
    # After a failure, tasks may still be running. They can add nothing under a new name.
    with suppress(OSError):
        os.rename(stem + _CONTENT, stem + _ENDED)
    rmtree(stem + _ENDED, ignore_errors=True)
    if _contents(stem):
        return False
    with suppress(OSError):
        os.unlink(stem + _MARKER)
    return True


def _contents(stem: str) -> list[str]:
    return [path for path in (stem + _CONTENT, stem + _ENDED) if os.path.lexists(path)]


def _sweep(folder: str) -> None:
    """Remove what dead runs are known to have left, and name what they may have."""
    now = time.monotonic()
    if now < _swept.get(folder, now):
        return
    _swept[folder] = now + _SWEEP_SECONDS
    try:
        hosts = {found[1]: found[2] for found in map(_NAME.fullmatch, os.listdir(folder)) if found}
    except OSError:
        return
    doubtful: list[str] = []
    for name, host in sorted(hosts.items()):
        stem = os.path.join(folder, name)
        with suppress(OSError):  # its run has just ended
            if stem not in _held and not _is_settled(stem, host == _this_host()):
                doubtful += filter(_is_worth_naming, _contents(stem))
    if doubtful:
        warn(
            f"{some(doubtful, 3)}: perhaps left by a run that was killed; "
            "remove that unless mghdist is still writing there from another host"
        )


def _is_settled(stem: str, is_from_here: bool) -> bool:
    """Whether it is known to be in use, or else has now been removed."""
    try:
        marker = os.open(stem + _MARKER, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        with open(marker, "rb", buffering=0):
            fcntl.flock(marker, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return is_from_here and os.fstat(marker).st_uid == os.geteuid() and _remove(stem)
    except OSError as error:
        return error.errno == errno.EWOULDBLOCK


def _is_worth_naming(path: str) -> bool:
    status, folder = os.lstat(path), os.stat(os.path.dirname(path))
    may_remove = status.st_uid == os.geteuid() or not folder.st_mode & stat.S_ISVTX
    return may_remove and status.st_mtime < time.time() - _QUIET_SECONDS


@contextmanager
def _blaming_tmpdir() -> Iterator[str]:
    from tempfile import gettempdir

    folder = "TMPDIR"
    try:
        folder = gettempdir()
        yield folder
    except OSError as error:
        if error.errno == errno.EMFILE:
            raise
        raise NoTemporarySpace(
            f"{folder}: cannot write a temporary file: {os.strerror(error.errno or 0).lower()}; "
            "set TMPDIR to a folder with more room"
        ) from None


class _Spool(io.FileIO):
    def write(self, data: Any) -> int:
        with _blaming_tmpdir():
            return super().write(data)


def _created(path: str) -> IO[bytes]:
    return io.BufferedRandom(_Spool(path, "x+", opener=lambda at, flags: os.open(at, flags, 0o600)))


def spool() -> IO[bytes]:
    """A file in TMPDIR that has no name, so that nothing can be left of it."""
    with _blaming_tmpdir() as folder, reserved(folder) as path:
        return _created(path)


@contextmanager
def named_spool(chunks: Iterable[bytes] = ()) -> Iterator[IO[bytes]]:
    """A file in TMPDIR that starts with these bytes, and that others can open by its `name`."""
    with ExitStack() as stack:
        with _blaming_tmpdir() as folder:
            file = stack.enter_context(_created(stack.enter_context(reserved(folder))))
        file.writelines(chunks)
        file.flush()
        yield file


@contextmanager
def private_folder(inside: str | None = None) -> Iterator[str]:
    """A folder that lasts for the block, by default in TMPDIR."""
    from tempfile import gettempdir

    with reserved(inside or gettempdir()) as path:
        os.mkdir(path, 0o700)
        yield path
