"""What goes to stderr and stdout."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from mghdist.errors import MghdistError


def say(message: str) -> None:
    """One line, even if a file's name holds a newline or a terminal's escape codes."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    print(f"mghdist: {text}", file=sys.stderr, flush=True)


@contextmanager
def results(output: str | None) -> Iterator[IO[bytes]]:
    """Where a command's results go: a file that appears whole, or stdout as they come."""
    from mghdist.reading.output import STDOUT, replacing
    from mghdist.reading.source import describe

    if output not in (None, STDOUT):
        with replacing(output) as file:
            yield file
        return
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise MghdistError(f"stdout: cannot write: {describe(error)}") from None
