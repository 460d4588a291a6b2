"""The one policy for trying again."""

import errno
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from mghdist.storage.chunks import Chunks

T = TypeVar("T")

PAUSES = (0.5, 2.0, 8.0)  # seconds
_LASTING = (errno.ENOENT, errno.EACCES, errno.EPERM, errno.EISDIR, errno.ENOTDIR, errno.ENOTSUP)


def _wait(error: OSError, pauses: Iterator[float]) -> None:
    if error.errno in _LASTING or (pause := next(pauses, None)) is None:
        raise error
    time.sleep(pause)


def retried(action: Callable[[], T]) -> T:
    pauses = iter(PAUSES)
    while True:
        try:
            return action()
        except OSError as error:
            _wait(error, pauses)


def resumed(read: Callable[[int], Chunks]) -> Chunks:
    """A stream that goes on after a fault. `read` is told how many bytes to leave out."""
    pauses, done = iter(PAUSES), 0
    while True:
        try:
            for chunk in read(done):
                done += len(chunk)
                yield chunk
            return
        except OSError as error:
            _wait(error, pauses)
