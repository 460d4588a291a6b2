"""The work directory, where finished tasks are kept.

A result is named by a digest of all that it depends on. So a stale one is never found, and two
processes that run the same task write the same result.
"""

import json
import os
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from mghdist.errors import MghdistError, warn
from mghdist.execution.runner import Results, Runner
from mghdist.execution.threads import ThreadPool
from mghdist.formats.damage import explained
from mghdist.storage import addresses, urls
from mghdist.storage.output import replacing
from mghdist.storage.source import Source, describe, label_of, read, require

T = TypeVar("T")
Item = TypeVar("Item")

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


def warn_of_resuming(work: WorkDir, done: int, tasks: int) -> None:
    if done:
        warn(f"{work.label}: {done} of {tasks} tasks have results from an earlier run")


class Codec(NamedTuple, Generic[T]):
    """How the results of one kind of task are stored."""

    suffix: str
    to_bytes: Callable[[T], bytes]
    from_bytes: Callable[[bytes], T]


class Cache:
    """Lets tasks find the results of an earlier run. With no work directory, they only run."""

    def __init__(self, work: WorkDir | None, runner: Runner) -> None:
        self.work = work
        self._tasks = self._found = 0
        if work:
            from mghdist.execution.build import BUILD

            work.create()
            runner.require_access([work.write("searches.txt", f"mghdist {BUILD}\n".encode())])
            runner.require_writable(work.path("results"))
            self._build, self._finished = BUILD, work.finished()

    def run(
        self,
        run: Callable[..., Results[T]],
        function: Callable[[Any, Item, ThreadPool], T],
        shared: Any,
        items: Iterable[Item],
        key: Callable[[Item], object],
        codec: Codec[T],
    ) -> Results[T]:
        """The result for each item, by one of a runner's `run` methods.

        `key` gives, as JSON, all that an item's result depends on.
        """
        named = ((x, self.name(key(x), codec.suffix) if self.work else "") for x in items)
        return run(partial(_remembered, function, codec, self.work), shared, named)

    def name(self, key: object, suffix: str) -> str:
        """Of a result. Another build may estimate better, so it does not use this one's."""
        name = digest([self._build, key]) + suffix
        self._tasks += 1
        self._found += name in self._finished
        return name

    def report(self) -> None:
        """Say how many of the tasks since the last report were done already."""
        if self.work:
            warn_of_resuming(self.work, self._found, self._tasks)
        self._tasks = self._found = 0


def _remembered(
    function: Callable[[Any, Item, ThreadPool], T],
    codec: Codec[T],
    work: WorkDir | None,
    shared: Any,
    named: tuple[Item, str],
    pool: ThreadPool,
) -> list[T]:
    """A result that is missing or damaged is made, and kept."""
    item, name = named
    if not work:
        return [function(shared, item, pool)]
    with suppress(MghdistError), explained(name):
        return [codec.from_bytes(zlib.decompress(work.read(f"results/{name}")))]
    result = function(shared, item, pool)
    with replacing(work.result_path(name), guarded=False) as file:
        file.write(zlib.compress(codec.to_bytes(result), 0))  # the frame is for its checksum
    return [result]
