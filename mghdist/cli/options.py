"""Options that several commands share. Each group reaches its command as one value."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from mghdist.errors import MghdistError

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

POSITIVE = click.IntRange(min=1)


def number(text: str) -> float:
    """Unlike float, it refuses nan, with which every comparison would fail."""
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise click.BadParameter(f"{text!r} is not a number")


@contextmanager
def as_usage() -> Iterator[None]:
    """For values that the library checks: a bad one is bad usage, not bad data."""
    try:
        yield
    except MghdistError as error:
        raise click.UsageError(str(error)) from None


def option_group(name: str, kind: type[Any], *options: Decorator) -> Decorator:
    """Add `options`, and pass them on as the fields of a dataclass `kind`, called `name`."""
    fields = {field.name for field in dataclasses.fields(kind)}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def grouped(**given: Any) -> Any:
            own = {key: given.pop(key) for key in fields & given.keys()}
            return command(**given, **{name: kind(**own)})

        decorated: Command = grouped
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def at_most_one(flags: dict[str, object]) -> None:
    given = [flag for flag, value in flags.items() if value is not None and value is not False]
    if len(given) > 1:
        raise click.UsageError(f"{given[0]} and {given[1]} cannot be used together")


def parse_size(text: str) -> int:
    """Bytes, from a number with an optional binary unit: 4096, 64M, 1.5GiB."""
    match = re.fullmatch(r"(?i)(\d+(?:\.\d+)?) ?([KMGT]?)(?:i?B)?", text)
    size = match and int(float(match[1]) * 1024 ** " KMGT".index(match[2].upper() or " "))
    if not size:
        raise click.BadParameter(f"{text!r} is not a size, such as 4096 or 64M")
    return size


def output_option(*, required: bool, text: str = "Write here instead of to stdout.") -> Decorator:
    return click.option("-o", "--output", metavar="FILE", required=required, help=text)


sketch_output = output_option(required=True, text="The suffix picks the format.")
