"""`summary`: a JSON file that tells a workflow how a run went."""

import json
import os
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import UTC, datetime
from typing import Any

import mghdist
from mghdist.api.record import RECORDS, Record, without_secrets
from mghdist.errors import MghdistError
from mghdist.storage.output import is_stream, replacing
from mghdist.storage.source import label_of


def summary(path: str | os.PathLike[str]) -> AbstractContextManager[dict[str, Any]]:
    """Record the calls in a `with` block, as `--summary` does. A failure is recorded too.

    Parameters
    ----------
    path : path
        The JSON file to write when the block ends.

    Returns
    -------
    context manager
        It gives a dict, and whatever you put in that goes into the file too.

    Examples
    --------
    >>> import json, pathlib
    >>> with mghdist.summary("run.json"):
    ...     sketches = mghdist.sketch("examples/data")
    >>> json.loads(pathlib.Path("run.json").read_text())["samples"]
    ['dwv', 'vdv1', 'vdv1dwv5', 'vdv1dwv9']
    """
    location = os.fspath(path)
    if not (location.lower().endswith(".json") or is_stream(location)):
        raise MghdistError(f"{label_of(location)}: a summary's name must end in .json")
    _require_no_other_json(location)
    return _recording(location)


@contextmanager
def _recording(location: str) -> Iterator[dict[str, Any]]:
    started, calls, more, failure = time.time(), list[Record](), dict[str, Any](), None
    with replacing(location) as file:
        token = RECORDS.set(calls)
        try:
            yield more
        except BaseException as error:
            failure = error
        finally:
            RECORDS.reset(token)
        facts = {"version": mghdist.__version__, **more, **_facts(calls, started, failure)}
        file.write(json.dumps(facts, indent=1).encode() + b"\n")
    if failure:
        raise failure


def _require_no_other_json(location: str) -> None:
    """An input may be JSON too, as sourmash's signatures are."""
    if os.path.isfile(location) and os.path.getsize(location):
        with open(location, "rb") as file:
            if not file.read(16).startswith(b'{\n "version"'):
                raise MghdistError(f"{label_of(location)}: left as it was, since it is no summary")


def _facts(calls: list[Record], started: float, failure: BaseException | None) -> dict[str, Any]:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    inputs = Record(sizes={x: size for each in calls for x, size in each.sizes.items()}).inputs
    warnings = dict.fromkeys(without_secrets(x) for each in calls for x in each.warnings)
    return {
        "succeeded": failure is None,
        "error": failure and without_secrets(str(failure) or type(failure).__name__),
        "calls": [
            {"function": x.function, "parameters": x.parameters} for x in calls if x.function
        ],
        "inputs": inputs,
        "samples": [name for each in calls for name in each.samples],
        "warnings": list(warnings),
        "started": datetime.fromtimestamp(started, UTC).isoformat(timespec="seconds"),
        "seconds": round(time.time() - started, 3),
        "processor_seconds": round(usage.ru_utime + usage.ru_stime, 3),
        "peak_memory_bytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
    }
