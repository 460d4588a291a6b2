"""What goes to stderr, and what is asked there."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mghdist.errors import Caveat, SkippedSample, note_listeners


def say(message: str, end: str = "\n") -> None:
    """One line, even if a file's name holds a newline or a terminal's escape codes."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    print(f"mghdist: {text}", file=sys.stderr, end=end, flush=True)


class Warnings:
    """Shows each warning once, and remembers whether any sample was left out."""

    def __init__(self) -> None:
        self.skipped, self._said = False, set[str]()

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self.skipped |= isinstance(message, SkippedSample)
        is_plain = isinstance(message, SkippedSample | Caveat)
        if str(message) not in self._said:
            self._said.add(str(message))
            say(str(message) if is_plain else f"warning: {message}")


@contextmanager
def quietly() -> Iterator[None]:
    """With no notes and no progress bar."""
    place = note_listeners.index(say)
    note_listeners[place] = lambda message: None  # and not none, or they would go to `logging`
    try:
        yield
    finally:
        note_listeners[place] = say


def _ask(question: str) -> bool:
    say(f"{question}. Replace it? [y/N] ", end="")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def manners() -> dict[str, Any]:
    """The options for a person at a terminal. A script is shown no bar, and asked nothing."""
    watched = sys.stderr.isatty()
    return {
        "progress": watched and say in note_listeners,
        "confirm": _ask if watched and sys.stdin and sys.stdin.isatty() else None,
    }
