"""What users are told. Each message is one line, complete without a traceback."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class MghdistError(ValueError):
    """Bad data, bad parameters, or a file that cannot be read or written.

    It is a `ValueError`, and its message is one line. An argument of a wrong type, or a missing
    one, raises `TypeError` instead.

    Examples
    --------
    >>> try:
    ...     mghdist.sketch("examples/data", k=0)
    ... except mghdist.MghdistError as error:
    ...     print(error)
    k must be from 1 to 255, not 0
    """


class UsageError(MghdistError):
    """Options that make no sense, whatever the data."""


class MghdistWarning(UserWarning):
    """Input that was left out, or something else to know about a result that is nonetheless right.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     sketches = mghdist.sketch(["examples/data/dwv.fasta", "lost.fasta"], skip_bad=True)
    >>> len(sketches), issubclass(caught[0].category, mghdist.MghdistWarning)
    (1, True)
    """


class SkippedSample(MghdistWarning):
    """A bad sample was left out, as was asked."""


class Caveat(MghdistWarning):
    """A limit on accuracy, or how input was read. The command line says it with no "warning"."""


_OURS = ("mghdist.", "contextlib", "functools")
note_listeners: list[Callable[[str], None]] = []
warning_listeners: list[Callable[[str], None]] = []
_captured: ContextVar[list[str] | None] = ContextVar("captured", default=None)


def warn(message: str, kind: type[MghdistWarning] = MghdistWarning) -> None:
    captured = _captured.get()
    if captured is None:
        for listener in list(warning_listeners):
            listener(message)
        warnings.warn(message, kind, stacklevel=_callers_level())
    else:
        captured.append(message)


def _callers_level() -> int:
    """Python prints a line of code with a warning. It should be the user's, not one of ours."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OURS):
        level, frame = level + 1, frame.f_back
    return level


@contextmanager
def captured_warnings() -> Iterator[list[str]]:
    """This thread's warnings go into a list instead, as they must on a worker."""
    captured: list[str] = []
    token = _captured.set(captured)
    try:
        yield captured
    finally:
        _captured.reset(token)


def note(message: str) -> None:
    """Say what is being done, or repeat a result. Python hears it only through `logging`.

    What bears on accuracy, or on input that was left out or reinterpreted, is a `caveat`.
    """
    for listener in note_listeners:
        listener(message)
    logging = sys.modules.get("logging")  # slow to import, and whoever listens has imported it
    if logging and not note_listeners:
        logging.getLogger("mghdist").info(message)


def caveat(message: str) -> None:
    warn(message, Caveat)


def warn_of_idle(options: Mapping[str, object], reason: str) -> None:
    """Name the options that were given, since they do nothing."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given:
        warn(f"{' and '.join(given)} {'have' if given[1:] else 'has'} no effect: {reason}")


FEW_SAMPLES = 3  # that get a line each on stderr. More share one


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(names: Sequence[str], most: int = 5) -> str:
    """The first few of a list that can be long."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
