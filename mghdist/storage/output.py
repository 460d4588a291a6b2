"""Writing a file so that it appears whole or not at all, and undoes no other run's change.

A run notes which version of a file it found. Under the file's lock it then replaces only that one.
"""

import io
import os
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import IO

from mghdist.errors import MghdistError, warn
from mghdist.storage import addresses, temporary, urls
from mghdist.storage.handles import version_of
from mghdist.storage.source import describe, file_key, label_of

STDOUT = "-"
_ACL = "system.posix_acl_access"
_LONGEST_NAME = 240  # bytes of a file's name that fit in its lock's

_Version = tuple[object, ...] | None  # None for a file that is not there
_watched: ContextVar[Mapping[str, _Version]] = ContextVar("watched")


@contextmanager
def watching(location: str) -> Iterator[None]:
    """In this block, `replacing` refuses the file if it has changed since the block began.

    Enter it before reading anything that the new content depends on.
    """
    place, watched = _place(addresses.plain(location)), _watched.get({})
    if place in watched or is_stream(location) or addresses.is_web(location):
        yield
        return
    token = _watched.set({**watched, place: _version(place)})
    try:
        yield
    finally:
        _watched.reset(token)


@contextmanager
def replacing(location: str, guarded: bool = True) -> Iterator[IO[bytes]]:
    """A seekable file that takes the place of `location` if the block ends well.

    It is made at once, so an output that cannot be written is found before the work starts.
    If another run changes the file meanwhile, this one fails. Without `guarded` the last one wins.
    """
    location = addresses.plain(location)
    try:
        is_file = not (is_stream(location) or addresses.is_url(location))
        with _renamed(location, guarded) if is_file else _copied(location) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MghdistError(f"{label_of(location)}: cannot write: {describe(error)}") from None


@contextmanager
def amending(path: str) -> Iterator[IO[bytes]]:
    """As `replacing`, for a block that reads the local file first. Other runs wait their turn."""
    with _locked(path) as failure, replacing(path, guarded=False) as file:
        if failure:
            warn(f"{path}: cannot lock it ({failure}), so append from one run at a time")
        found = _version(path)
        yield file
        _require_version(path, found)  # other programs take no lock


def _place(location: str) -> str:
    return (
        location if addresses.is_url(location) or "\0" in location else os.path.realpath(location)
    )


def _version(place: str) -> _Version:
    with suppress(OSError, ValueError):
        if addresses.is_url(place):
            return urls.stat(place)
        with suppress(OSError):  # NFS answers from its cache, unless the file has just been opened
            os.close(os.open(place, os.O_RDONLY | os.O_NONBLOCK))
        return version_of(os.stat(place))
    return None


def _require_version(location: str, found: _Version, new: str | None = None) -> None:
    """Nothing is lost if the file has gone, or if it has the bytes of the `new` one."""
    from filecmp import cmp

    if _version(location) not in (found, None) and not (new and cmp(new, location, shallow=False)):
        raise MghdistError(
            f"{label_of(location)}: not written, since another run changed it after this one "
            "began, and that change would be lost; run this again"
        )


@contextmanager
def streaming(location: str) -> Iterator[IO[bytes]]:
    """As `replacing`, but stdout gets the bytes as they come."""
    if location != STDOUT:
        with replacing(location) as file:
            yield file
        return
    try:
        out = _stdout()
        yield out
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
def _locked(path: str) -> Iterator[str]:
    """Waits for any other run that is replacing this file. It gives why, if it cannot."""
    import fcntl

    folder, name = os.path.split(os.path.realpath(path))
    lock = os.path.join(folder, f".{os.fsdecode(os.fsencode(name)[:_LONGEST_NAME])}.lock")
    while True:
        with _open_lock(lock) as file:
            failure = ""
            try:
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError as error:
                failure = describe(error)
            # The last holder removes the lock's file, and a lock on a removed file is none.
            status = os.fstat(file.fileno())
            if file_key(lock) == (status.st_dev, status.st_ino):
                try:
                    yield failure
                finally:
                    # In a sticky folder only its owner can. One that stays does no harm.
                    with suppress(PermissionError, FileNotFoundError):
                        os.unlink(lock)
                return


def _open_lock(path: str) -> IO[bytes]:
    """It may be another user's, who is still at work or was killed."""
    while True:
        with suppress(FileExistsError):
            file = open(path, "xb")  # noqa: SIM115
            with suppress(OSError):  # some file systems have no modes
                os.fchmod(file.fileno(), 0o666)  # NFS locks only what is open for writing
            return file
        try:
            return open(path, "r+b" if os.access(path, os.W_OK) else "rb")
        except FileNotFoundError:  # its holder has just finished
            if os.path.islink(path):
                raise


def is_stream(location: str) -> bool:
    """Whether it is a device or a pipe, which renaming a file onto it would destroy."""
    if location == STDOUT or location.startswith("/dev/"):
        return not location.startswith("/dev/shm/")
    return os.path.exists(location) and stat.S_ISFIFO(os.stat(location).st_mode)


def require_replaceable(path: str) -> None:
    """Raise now the OSError that renaming a new file onto this one would end in."""
    if os.path.isdir(path) or path.endswith(os.sep):
        raise OSError("it is a folder")
    if not os.path.exists(path):
        return
    owner, user = os.stat(path).st_uid, os.geteuid()
    if not os.access(path, os.W_OK):
        advice = "" if owner == user else "; its owner can share it with chmod g+w"
        raise OSError(f"it is read-only{advice}")
    folder = os.stat(os.path.dirname(os.path.realpath(path)))
    if folder.st_mode & stat.S_ISVTX and user not in (0, owner, folder.st_uid):
        raise OSError("its folder has the sticky bit, so only its owner can replace it")


def _copy_access(old: str, new: str) -> None:
    """So that whoever shared the old file can use the new one, as far as we may arrange that."""
    if not os.path.exists(old):
        return
    status = os.stat(old)
    with suppress(OSError):  # only for a member of the group
        os.chown(new, -1, status.st_gid)
    with suppress(OSError):
        os.chmod(new, stat.S_IMODE(status.st_mode))
    if sys.platform == "linux":
        with suppress(OSError):  # most files have none
            os.setxattr(new, _ACL, os.getxattr(old, _ACL))
    with suppress(OSError):  # only for root
        os.chown(new, status.st_uid, -1)


@contextmanager
def _renamed(location: str, guarded: bool) -> Iterator[IO[bytes]]:
    require_replaceable(location)
    path = os.path.realpath(location)  # write through a symlink
    found = _watched.get({}).get(path, _version(path)) if guarded else None
    with temporary.reserved(os.path.dirname(path)) as new:
        with open(new, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with _locked(path) if guarded else nullcontext():
            if guarded:
                _require_version(location, found, new)
            _copy_access(path, new)
            os.replace(new, path)


@contextmanager
def _copied(location: str) -> Iterator[IO[bytes]]:
    from shutil import copyfileobj

    watched = _watched.get({})
    if addresses.is_url(location):
        urls.require_writable(location)
    with temporary.named_spool() if addresses.is_url(location) else temporary.spool() as file:
        yield file
        file.seek(0)
        if addresses.is_url(location):
            if location in watched:  # there is no lock, so a change during the upload goes unseen
                _require_version(location, watched[location])
            urls.upload(file, location)
        elif location == STDOUT:
            out = _stdout()
            copyfileobj(file, out)
            out.flush()
        else:
            with open(location, "ab") as target:
                copyfileobj(file, target)
