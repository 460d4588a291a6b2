"""The command line's connection to a running Dask scheduler."""

import json
import logging
import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client
from distributed.versions import VersionMismatchWarning

from mghdist.errors import MghdistError
from mghdist.storage.source import describe

_ADDRESS = re.compile(r"\w+://.+|[^/]+:\d+")


@contextmanager
def quiet() -> Iterator[None]:
    """Dask logs tracebacks for faults that we report in one line."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            yield
    finally:
        logging.disable(before)


@contextmanager
def client_of(target: Any, label: str) -> Iterator[Client]:
    try:
        client = Client(target, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = " ".join(str(error.__cause__ or error).split())
        raise MghdistError(f"{label}: cannot connect to the scheduler: {cause}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=5)


@contextmanager
def connected(scheduler: str) -> Iterator[Client]:
    """A client for an address or a scheduler file. TLS comes from Dask's own settings."""
    address = scheduler if _ADDRESS.fullmatch(scheduler) else _address_in(scheduler)
    with quiet(), client_of(address, scheduler) as client:
        yield client


def _address_in(path: str) -> str:
    """A scheduler that was started a moment ago may not have written its file yet."""
    patience = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    deadline = time.monotonic() + patience
    while True:
        try:
            return str(json.loads(Path(path).read_bytes())["address"])
        except OSError as error:
            cause = f"{describe(error)}; --scheduler takes HOST:PORT or a scheduler file"
        except (ValueError, LookupError, TypeError):
            cause = "not a Dask scheduler file"
        if time.monotonic() > deadline:
            raise MghdistError(f"{path}: {cause}")
        time.sleep(0.1)
