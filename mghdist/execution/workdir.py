"""The work directory, where finished tasks are kept.

A result is named by a digest of all that it depends on. So a stale one is never found, and two
processes that run the same task write the same result.
"""

import json
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from mghdist.errors import MghdistError, warn
from mghdist.execution.runner import Runner
from mghdist.formats.damage import explained
from mghdist.storage import addresses, urls
from mghdist.storage.output import replacing
from mghdist.storage.source import Source, describe, label_of, read, require

T = TypeVar("T")

PLAN = "plan.jsonl"


def digest(value: object) -> str:
    from hashlib import sha256

    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True, repr=False)
class WorkDir:
    location: str  # absolute, or a URL

    @classmethod
    def at(cls, location: str) -> "WorkDir":
        location = addresses.plain(location).rstrip("/") or location
        return cls(location if addresses.is_url(location) else os.path.join(os.getcwd(), location))

    @property
    def label(self) -> str:
        return label_of(self.location)

    def path(self, name: str) -> str:
        return f"{self.location}/{name}"

    def result_path(self, name: str) -> str:
        return self.path(f"results/{name}")

    def create(self) -> None:
        try:
            if not addresses.is_url(self.location):
                os.makedirs(self.path("results"), exist_ok=True)
        except OSError as error:
            raise MghdistError(f"{self.label}: cannot write: {describe(error)}") from None

    def read(self, name: str) -> bytes:
        source = require(self.path(name))
        with explained(source.label):
            return b"".join(read(source))

    def write(self, name: str, data: bytes) -> Source:
        """It gives the file as a worker should look for it."""
        with replacing(self.path(name), guarded=False) as file:
            file.write(data)
        # With no stamp: on NFS a worker may still see the file that this one has replaced.
        return replace(require(self.path(name)), stamp="")

    def finished(self) -> set[str]:
        """The names of the results that are here."""
        folder = self.path("results")
        try:
            is_url = addresses.is_url(folder)
            found = urls.list_files(folder + "/") if is_url else os.listdir(folder)
        except OSError as error:
            raise MghdistError(f"{label_of(folder)}: {describe(error)}") from None
        return {each.rpartition("/")[2] for each in found}

    def remembered(
        self,
        name: str,
        make: Callable[[], T],
        to_bytes: Callable[[T], bytes],
        from_bytes: Callable[[bytes], T],
    ) -> T:
        """The result of that name. One that is missing or damaged is made, and kept."""
        with suppress(MghdistError), explained(name):
            return from_bytes(zlib.decompress(self.read(f"results/{name}")))
        result = make()
        with replacing(self.result_path(name), guarded=False) as file:
            file.write(zlib.compress(to_bytes(result), 0))  # the frame is for its checksum
        return result


class Tally:
    """Names the results of a search's tasks, and tells how many an earlier run has left."""

    def __init__(self, work: WorkDir, runner: Runner) -> None:
        from mghdist.execution.build import BUILD

        self._work, self._build = work, BUILD
        work.create()
        runner.require_access([work.write("searches.txt", f"mghdist {BUILD}\n".encode())])
        runner.require_writable(work.path("results"))
        self._finished = work.finished()
        self._tasks = self._found = 0

    def name(self, key: object, suffix: str) -> str:
        """Another build may estimate better, so it does not use this one's results."""
        name = digest([self._build, key]) + suffix
        self._tasks += 1
        self._found += name in self._finished
        return name

    def report(self) -> None:
        if self._found:
            done = f"{self._found} of {self._tasks} tasks"
            warn(f"{self._work.label}: {done} have results from an earlier run")
        self._tasks = self._found = 0
