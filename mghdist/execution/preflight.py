"""What is checked of a cluster before it gets any work, and of each worker that joins later."""

import os
import pkgutil
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from distributed import Client

from mghdist.errors import MghdistError
from mghdist.execution.build import BUILD
from mghdist.execution.roster import Roster
from mghdist.storage.addresses import is_url
from mghdist.storage.retries import is_passing
from mghdist.storage.source import Source, describe, is_unchanged

_FOLDERS_CHECKED = 64
# A standard function, so that a machine without mghdist can still answer.
_ASK = pkgutil.resolve_name, "mghdist.execution.build:BUILD"


def require_our_scheduler(client: Client) -> None:
    try:
        answer = client.run_on_scheduler(*_ASK)
    except (ImportError, AttributeError) as error:
        answer = error
    _require_build("the scheduler", answer, BUILD)


def guarded(build: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Run a task. A worker can join after the first check."""
    _require_build("a worker", BUILD, build)
    return function(*arguments)


def _require_build(who: str, theirs: object, ours: str) -> None:
    if theirs != ours:
        has = f"has mghdist {theirs}" if isinstance(theirs, str) else "cannot import mghdist"
        raise MghdistError(f"{who} {has}; install the client's version there, which is {ours}")


class Checks:
    """What the run needs of its workers, and which of them are known to have it."""

    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._sources: dict[str, Source] = {}  # one of each folder
        self._folders: set[str] = set()
        self._passed = self._ask_build()

    def require_visible(self, sources: Sequence[Source]) -> None:
        """Every worker looks up a file of each folder. Each task checks its own files too."""
        pipe = next((each for each in sources if each.is_pipe), None)
        if pipe:
            raise MghdistError(
                f"{pipe.label}: a cluster cannot read a pipe; save it, or run locally"
            )
        by_folder = {each.location.rpartition("/")[0]: each for each in sources}
        self._passed &= self._ask_visible(_some(by_folder))
        self._sources |= by_folder

    def require_writable(self, folder: str) -> None:
        if not is_url(folder):
            self._passed &= self._ask_writable(folder)
            self._folders.add(folder)

    def require_of_newcomers(self, address: str | None = None) -> None:
        """Check the workers that missed a check, unless the one at `address` is not among them.

        Otherwise a good file that one of them cannot see would be blamed, or even skipped as bad.
        """
        if address in self._passed:
            return
        if new := self._ask_build(self._passed):
            # What has since gone from here too is no fault of theirs.
            sources = [each for each in _some(self._sources) if not _look_up([each])]
            self._ask_visible(sources, self._passed)
            for folder in filter(os.path.isdir, self._folders):
                self._ask_writable(folder, self._passed)
        self._passed |= new | ({address} if address else set())  # it may have left

    def _ask_build(self, but: Iterable[str] = ()) -> set[str]:
        """Like the next two, it gives the workers that answered."""
        answers = self._roster.ask(*_ASK, but=but)
        for address, answer in answers.items():
            _require_build(f"the worker at {address}", answer, BUILD)
        return set(answers)

    def _ask_visible(self, sources: list[Source], but: Iterable[str] = ()) -> set[str]:
        answers = self._roster.ask(_look_up, sources, but=but)
        for address, problem in answers.items():
            if problem and not isinstance(problem, Exception):
                label, cause = problem
                advice = "use a shared file system or object storage"
                if is_url(label):
                    advice = "the workers need credentials of their own"
                raise MghdistError(
                    f"{label}: the worker at {address} cannot see it ({cause}); {advice}"
                )
        return set(answers)

    def _ask_writable(self, folder: str, but: Iterable[str] = ()) -> set[str]:
        answers = self._roster.ask(_barred_user, folder, but=but)
        for address, user in answers.items():
            if isinstance(user, int):
                raise MghdistError(
                    f"{folder}: the worker at {address} cannot write there as user {user}; "
                    "run as that user, or give a --work-dir that it can write to"
                )
        return set(answers)


def _some(by_folder: dict[str, Source]) -> list[Source]:
    return list(by_folder.values())[:: len(by_folder) // _FOLDERS_CHECKED + 1]


def _barred_user(folder: str) -> int | None:
    return None if os.access(folder, os.W_OK | os.X_OK) else os.getuid()


def _look_up(sources: list[Source]) -> tuple[str, str] | None:
    for source in sources:
        try:
            same = is_unchanged(source)
        except OSError as error:
            if not is_passing(error):  # the tasks will try again
                return source.label, describe(error)
        else:
            if source.stamp and not same:
                return source.label, "it has another file at that path"
    return None
