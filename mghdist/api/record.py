"""How a result was made: what a call was given, what it read and what it said. It has no secret."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field, is_dataclass
from typing import Any

from mghdist.core.samplers import Sampler
from mghdist.storage.addresses import is_url, redact

# A setting that may be a secret, as in --slurm-option=--export=API_TOKEN=...
_SECRET = re.compile(r"(?i)([\w-]*(?:key|secret|token|passw|credential)[\w-]*=)[^\s,]+")
_NOT_PARAMETERS = ("progress", "confirm")


@dataclass
class Record:
    function: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    sizes: dict[str, int | None] = field(default_factory=dict)  # of the inputs, by location
    samples: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, function: str, arguments: Mapping[str, Any]) -> "Record":
        given = {x: value for x, value in arguments.items() if x not in _NOT_PARAMETERS}
        return cls(function, {name: as_plain(value) for name, value in given.items()})

    def add_inputs(self, locations: Iterable[str]) -> None:
        for location in locations:
            self.sizes.setdefault(location)

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """Each file, with its bytes if those are known."""
        found: dict[str, int | None] = {}
        for location, size in self.sizes.items():
            with suppress(OSError, ValueError):
                size = os.path.getsize(location) if size is None else size
            is_path = location != "-" and not is_url(location)
            found[os.path.abspath(location) if is_path else without_secrets(location)] = size
        return [{"path": path, "bytes": size} for path, size in sorted(found.items())]


RECORDS: ContextVar[list[Record]] = ContextVar("records")  # of the calls that a summary covers


def without_secrets(text: str) -> str:
    return _SECRET.sub(r"\1…", redact(text))


def as_plain(value: Any) -> Any:
    """As JSON can hold it. Of an object, such as a DataFrame or a sketch, only the kind is kept."""
    match value:
        case str() | os.PathLike():
            return without_secrets(os.fspath(value))
        case None | bool() | int():
            return value
        case float():
            return float(value) if abs(value) < float("inf") else str(value)
        case Sampler():
            return str(value)
        case Mapping():
            return {str(key or ""): as_plain(each) for key, each in value.items()}
        case list() | tuple():
            return list(map(as_plain, value))
    if type(value).__name__ in ("Slurm", "Kubernetes") and is_dataclass(value):
        return {type(value).__name__: as_plain(asdict(value))}  # type: ignore[arg-type]
    return f"<{type(value).__name__}>"
