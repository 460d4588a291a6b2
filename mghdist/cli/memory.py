"""Running under `ulimit -v`, which counts the memory that is reserved as well as what is used."""

import errno
import os
import sys
from contextlib import suppress
from typing import Any

from mghdist.execution.machine import NO_THREAD, address_limit, has_room, is_thread_refused

# What loading each takes, with a margin. With less, the OpenBLAS inside NumPy and SciPy ends the
# process, or tries again for ever where no signal can reach it. Arrow crashes.
_ROOM_TO_LOAD = {"numpy": 96 << 20, "scipy": 128 << 20, "pyarrow": 256 << 20}
_M_ARENA_MAX = -8  # as in glibc's malloc.h
_BYTES_PER_ARENA = 1 << 30


class _RoomCheck:
    """A finder of modules that finds none, but is asked first."""

    def find_spec(self, name: str, *_: Any) -> None:
        if name in _ROOM_TO_LOAD and not has_room(_ROOM_TO_LOAD[name]):
            raise MemoryError


def economise() -> None:
    """Under a limit, reserve little, and load no library that would not fit."""
    limit = address_limit()
    if not limit:
        return
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # whatever the batch system set: each takes 40 MB
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own reserves 1 GB
    sys.meta_path.insert(0, _RoomCheck())
    with suppress(ImportError, AttributeError):  # only glibc reserves 64 MB for each thread
        import ctypes

        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, min(1 + limit // _BYTES_PER_ARENA, 1 << 10))


def shortage(error: BaseException | None) -> str | None:
    """What to tell the user, if this error comes of a lack of memory. Few of them say so."""
    limit = address_limit()
    while error and not _is_shortage(error, bool(limit)):
        error = error.__cause__ or error.__context__
    if not error:
        return None
    if limit:
        return f"out of memory: `ulimit -v` or `-d` allows only {limit >> 20:,} MiB; raise it"
    return NO_THREAD if is_thread_refused(error) else "out of memory"


def _is_shortage(error: BaseException, is_limited: bool) -> bool:
    if isinstance(error, OSError):
        return error.errno == errno.ENOMEM
    if isinstance(error, ImportError):
        return is_limited and "failed to map segment" in str(error)
    if isinstance(error, SystemError):  # C code that failed to allocate, and did not say
        return is_limited
    return isinstance(error, MemoryError) or is_thread_refused(error)
