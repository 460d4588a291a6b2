"""What the reader of a sequence format provides."""

import re
from collections.abc import Callable
from typing import NamedTuple, Protocol


class Scanner(Protocol):
    """Checks a file's text and strips it down to its sequence: see `_native/ext.pyi`."""

    def feed(self, text: bytes, /) -> bytearray: ...
    def end(self) -> None: ...
    @property
    def totals(self) -> tuple[int, int, int]: ...
    @property
    def fault(self) -> str: ...


class Format(NamedTuple):
    name: str
    start: re.Pattern[bytes]  # matches at the first record
    scanner: Callable[[bool], Scanner]  # from whether the headers are wanted
    can_cut: Callable[[bytes], bool] = lambda _: False  # judged from the first records
    reads: bool = False  # whether it holds reads, unless the user says otherwise
    shows_its_end: bool = False  # whether the scanner notices a cut inside a record
