"""One sketch from blocks of letters, hashed on this thread and on any idle ones."""

from collections import deque
from functools import partial
from typing import TYPE_CHECKING

from mghdist.core.hashing import Letters, Sketcher
from mghdist.core.sketch import Sketch, merge
from mghdist.execution.crew import Crew
from mghdist.pipeline.plan import Job

if TYPE_CHECKING:
    from concurrent.futures import Future

_WORTH_HANDING_OVER = 1 << 15  # letters


class Hashers:
    def __init__(self, job: Job, crew: Crew | None) -> None:
        self._create = partial(Sketcher, job.params, job.watch)
        self._crew = crew
        self._own = self._create()
        self._idle: deque[Sketcher] = deque()
        self._handed_over: deque[Future[None]] = deque()

    def add(self, letters: Letters) -> None:
        if self._crew and len(letters) >= _WORTH_HANDING_OVER:
            while self._handed_over and self._handed_over[0].done():
                self._handed_over.popleft().result()
            if future := self._crew.offer(partial(self._help, letters)):
                self._handed_over.append(future)
                return
        self._own.add(letters)

    def _help(self, letters: Letters) -> None:
        try:
            sketcher = self._idle.pop()
        except IndexError:
            sketcher = self._create()
        sketcher.add(letters)
        self._idle.append(sketcher)

    def take(self, name: str, records: int, bases: int) -> tuple[Sketch, ...]:
        """As `Sketcher.take`, over all threads."""
        while self._handed_over:
            self._handed_over.popleft().result()
        sketches = self._own.take(name, records, bases)
        if self._idle:
            columns = zip(sketches, *(each.take() for each in self._idle), strict=True)
            sketches = tuple(merge(column, name) for column in columns)
            self._idle.clear()
        return sketches
