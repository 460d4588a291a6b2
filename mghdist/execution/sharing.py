"""Getting the value that a round of tasks shares to the workers."""

import os
import pickle
import warnings
from typing import Any

from distributed import Client, Future

from mghdist.execution import worker

_SMALL_VALUE = 4096  # bytes


def new_name(prefix: str) -> str:
    """A name for keys that no other run on the same cluster has."""
    return f"{prefix}-{os.urandom(16).hex()}"


class Shared:
    """`stand_in` takes the value's place in any number of tasks. Each worker unpickles it once."""

    def __init__(self, client: Client, value: Any, workers: list[str] | None) -> None:
        self._client, self._value = client, value  # the value is held, so its id stays its own
        self.name = ""  # under which the workers keep a small value
        self.future: Future[Any] | None = None  # of a large one
        self.stand_in: Any = None
        self.send(workers)

    def send(self, workers: list[str] | None) -> None:
        """A large value starts on one of `workers`, under a new key that no other holds."""
        data = pickle.dumps(self._value)
        if len(data) <= _SMALL_VALUE:  # a task that depends on nothing can go to any worker
            self.name = new_name("shared")
            self.stand_in = worker.recall, self.name, data
            return
        # Not scatter: the scheduler must be able to make it again when a worker is lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.stand_in = self.future = self._client.submit(
                pickle.loads, data, key=new_name("shared"), workers=workers
            )
