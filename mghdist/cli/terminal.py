"""What goes to stderr, and what is asked there."""

import sys
from typing import Any

from mghdist.errors import Caveat, SkippedSample


def say(message: str, end: str = "\n") -> None:
    """One line, even if a file's name holds a newline or a terminal's escape codes."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    print(f"mghdist: {text}", file=sys.stderr, end=end, flush=True)


class Warnings:
    """Shows warnings, and remembers whether any sample was left out."""

    skipped = False

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self.skipped |= isinstance(message, SkippedSample)
        is_plain = isinstance(message, SkippedSample | Caveat)
        say(str(message) if is_plain else f"warning: {message}")


def _ask(question: str) -> bool:
    say(f"{question}. Replace it? [y/N] ", end="")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def manners() -> dict[str, Any]:
    """The options for a person at a terminal. A script is shown no bar, and asked nothing."""
    watched = sys.stderr.isatty()
    return {
        "progress": watched,
        "confirm": _ask if watched and sys.stdin and sys.stdin.isatty() else None,
    }
