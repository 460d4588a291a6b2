"""The kinds of value that flags take."""

import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from mghdist.errors import some, warn

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem


class _Path(click.types.StringParamType):
    """Text that a shell completes as a file's name. click.Path would look for each on disk."""

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        return click.Path().shell_complete(ctx, param, incomplete)


PATH = _Path()
POSITIVE = click.IntRange(min=1)
K = click.IntRange(1, 255)


def lengths(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[int] | None:
    return [K(each, option, context) for text in texts for each in text.split(",")] or None


def number(text: str) -> float:
    """Unlike float, it refuses nan, with which every comparison would fail."""
    with suppress(ValueError):
        value = float(text)
        if math.isfinite(value):
            return value
    raise click.BadParameter(f"{text!r} is not a number")


def share(text: str) -> float:
    value = number(text)
    if not 1e-9 <= value < 1:
        raise click.BadParameter(f"{text} is not a fraction between 0 and 1")
    return value


def count(text: str) -> int:
    digits, unit = re.split("(?i)([kmgt]?)$", text, maxsplit=1)[:2]
    value = number(digits) * 1000 ** " kmgt".index(unit.lower() or " ")
    if not 1 <= value <= 1e15:
        raise click.BadParameter(f"{text} is not a count from 1 to 1e15, such as 5M")
    return int(value + 0.5)


def size(text: str) -> int:
    """Bytes, from a number with an optional binary unit: 4096, 64M, 1.5GiB."""
    match = re.fullmatch(r"(?i)(\d+(?:\.\d+)?) ?([KMGT]?)(?:i?B)?", text)
    value = match and int(float(match[1]) * 1024 ** " KMGT".index(match[2].upper() or " "))
    if not value:
        raise click.BadParameter(f"{text!r} is not a size, such as 4096 or 64M")
    return value


def word(text: str) -> str:
    """These values go into a job script."""
    if not re.fullmatch(r"[\w.,:@/+-]+", text):
        raise click.BadParameter(f"{text!r} is not a plain word")
    return text


def directive(text: str) -> str:
    if not (text.startswith("-") and text.isprintable()):
        raise click.BadParameter(f"{text!r} is not one line of sbatch options")
    return text


def bounds(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str | None, float]:
    """From X or METRIC=X, any number of times."""
    given: dict[str | None, list[str]] = {}
    for text in texts:
        given.setdefault(text.rpartition("=")[0].strip() or None, []).append(text)
    for repeats in given.values():
        if len(set(repeats)) > 1 and not context.resilient_parsing:
            warn_of_repeat(option.opts[0], repeats)
    return {metric: number(repeats[-1].rpartition("=")[2]) for metric, repeats in given.items()}


def tasks(text: str) -> list[range]:
    found = [re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{1,18}))?", each) for each in text.split(",")]
    ranges = [range(int(x[1]), int(x[2] or x[1]) + 1) if x else range(0) for x in found]
    if not all(ranges):
        raise click.BadParameter(f"{text!r} is not a list of tasks, such as 7 or 0-3,7")
    return ranges


def warn_of_repeat(flag: str, values: list[str]) -> None:
    from mghdist.storage.addresses import redact

    warn(redact(f"{flag} takes one value, so of {some(values)} only {values[-1]} is used"))
