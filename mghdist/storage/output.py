"""Writing a file so that it appears whole or not at all."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from mghdist.errors import MghdistError, warn
from mghdist.storage import addresses, urls
from mghdist.storage.source import describe, identity, label_of

STDOUT = "-"


@contextmanager
def replacing(location: str) -> Iterator[IO[bytes]]:
    """A seekable file that takes the place of `location` if the block ends well.

    It is made at once, so an output that cannot be written is found before the work starts.
    """
    location = addresses.plain(location)
    try:
        with (_copied if is_stream(location) or addresses.is_url(location) else _renamed)(
            location
        ) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MghdistError(f"{label_of(location)}: cannot write: {describe(error)}") from None


@contextmanager
def streaming(location: str) -> Iterator[IO[bytes]]:
    """As `replacing`, but stdout gets the bytes as they come."""
    if location != STDOUT:
        with replacing(location) as file:
            yield file
        return
    try:
        yield (out := _stdout())
        out.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MghdistError(f"stdout: cannot write: {describe(error)}") from None


def _stdout() -> IO[bytes]:
    """With a buffer even under `python -u`, where a write may otherwise stop halfway."""
    sys.stdout.flush()
    out: IO[bytes] = sys.stdout.buffer
    return open(out.fileno(), "wb", closefd=False) if isinstance(out, io.RawIOBase) else out


@contextmanager
def locked(path: str) -> Iterator[None]:
    """Waits for other processes that read and then replace this file."""
    import fcntl

    folder, name = os.path.split(os.path.realpath(path))
    lock = os.path.join(folder, f".{name}.lock")
    while True:
        with open(lock, "ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError as error:
                warn(
                    f"{path}: cannot lock it ({describe(error)}), so append from one run at a time"
                )
            # The last holder removes the lock's file, and a lock on a removed file is none.
            status = os.fstat(file.fileno())
            if identity(lock) == (status.st_dev, status.st_ino):
                try:
                    yield
                finally:
                    os.unlink(lock)
                return


def is_stream(location: str) -> bool:
    """Whether it is a device or a pipe, which renaming a file onto it would destroy."""
    if location == STDOUT or location.startswith("/dev/"):
        return not location.startswith("/dev/shm/")
    return os.path.exists(location) and stat.S_ISFIFO(os.stat(location).st_mode)


@contextmanager
def _renamed(path: str) -> Iterator[IO[bytes]]:
    if os.path.isdir(path) or path.endswith(os.sep):
        raise OSError("it is a folder")
    path = os.path.realpath(path)  # write through a symlink
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise OSError("it is read-only")
    temporary = os.path.join(os.path.dirname(path), f".mghdist-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            os.chmod(temporary, stat.S_IMODE(os.stat(path).st_mode))
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.unlink(temporary)


@contextmanager
def _copied(location: str) -> Iterator[IO[bytes]]:
    from shutil import copyfileobj
    from tempfile import NamedTemporaryFile

    if addresses.is_url(location):
        urls.require_writable(location)
    with NamedTemporaryFile(prefix="mghdist-") as file:
        yield file
        file.seek(0)
        if addresses.is_url(location):
            urls.upload(file, location)
        elif location == STDOUT:
            copyfileobj(file, out := _stdout())
            out.flush()
        else:
            with open(location, "ab") as target:
                copyfileobj(file, target)
