"""Reading a command line as its writer meant it, where click alone would not."""

import os
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from mghdist.cli import hints
from mghdist.cli.flags import TELLING, SharedOption
from mghdist.cli.terminal import quietly
from mghdist.cli.values import PATH, warn_of_repeat
from mghdist.errors import note, some

_LISTS_INPUTS = ("--from-file", "--samples")
_TAKES_SEVERAL = {"--against": "references", "--host": "the host"}


class _Word(NamedTuple):
    """An argument, or an option with its value."""

    text: list[str]
    option: click.Option | None = None
    value: str = ""


class Command(click.Command):
    """Its `epilog` is an example, which the tests run."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.params += _options_of_all()
        self.context_settings["help_option_names"] = ["-h", "--help"]

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from mghdist.cli.help import write_help

        write_help(ctx, formatter, everything="help_all" in ctx.meta)

    def invoke(self, ctx: click.Context) -> Any:
        path = ctx.params.pop("summary")
        if not path:
            return super().invoke(ctx)
        from mghdist.api.record import as_plain
        from mghdist.api.summary import summary

        if path == ctx.params.get("output"):
            raise click.UsageError("--summary and --output name the same file")
        with summary(path) as facts:
            facts["command"] = as_plain(["mghdist", self.name, *ctx.meta["words"]])
            return super().invoke(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # a shell is completing the line: say nothing, and open no file
            return super().parse_args(ctx, args)
        words, ctx.meta["words"] = list(self._words(args)), list(args)
        if any(word.option and word.option.name == "quiet" for word in words):
            ctx.with_resource(quietly())
        _warn_of_repeats(words)
        try:
            left = super().parse_args(ctx, list(_with_all_references(words)))
        except click.NoSuchOption as error:
            hint = hints.for_option(error.option_name, self.name)
            if hint:
                raise click.UsageError(
                    f"No such option: {error.option_name}. {hint}", ctx
                ) from None
            raise
        first = next((word.text[0] for word in words if not word.option), "")
        if self.name == "sketch" and first in hints.SKETCH_KINDS and not os.path.exists(first):
            raise click.UsageError(f"No such file: {first}. {hints.SKETCH_KINDS[first]}", ctx)
        _warn_of_default_format(ctx)
        return left

    def _words(self, args: list[str]) -> Iterator[_Word]:
        options = [each for each in self.params if isinstance(each, click.Option)]
        named = {flag: each for each in options for flag in each.opts + each.secondary_opts}
        remaining = iter(args)
        for arg in remaining:
            flag, equals, value = (
                arg.partition("=") if arg[:2] == "--" else (arg[:2], arg[2:], arg[2:])
            )
            option = named.get(flag)
            if arg == "--":
                yield _Word([arg, *remaining])
            elif not option:
                yield _Word([arg])
            elif option.is_flag or equals:
                yield _Word([arg], option, flag if option.is_flag else value)
            else:
                following = list(islice(remaining, 1))
                yield _Word([arg, *following], option, "".join(following))


def _options_of_all() -> list[click.Option]:
    def show_all(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted and not context.resilient_parsing:
            context.meta["help_all"] = True
            click.echo(context.get_help())
            context.exit()

    flag: dict[str, Any] = {"is_flag": True, "expose_value": False}
    return [
        SharedOption(
            ["-q", "--quiet"], section=TELLING, help="Say only what needs attention.", **flag
        ),
        SharedOption(
            ["--summary"],
            section=TELLING,
            type=PATH,
            metavar="FILE.json",
            help="Record the command, its inputs, warnings, time and memory, even if it fails.",
        ),
        click.Option(
            ["--help-all"], callback=show_all, is_eager=True, help="Show every option.", **flag
        ),
    ]


def _is_argument(word: _Word) -> bool:
    return not word.option and (word.text[0] == "-" or not word.text[0].startswith("-"))


def _warn_of_repeats(words: list[_Word]) -> None:
    values: dict[click.Option, list[str]] = {}
    for _, option, value in words:
        if option and not option.multiple:
            values.setdefault(option, []).append(value)
    for option, given in values.items():
        if len(set(given)) > 1:
            warn_of_repeat(option.opts[0], given)


def _warn_of_default_format(ctx: click.Context) -> None:
    """Scripts rely on tabs in `-o x.csv`, but whoever did not choose them may expect commas."""
    is_default = ctx.get_parameter_source("format") is ParameterSource.DEFAULT
    output = ctx.params.get("output")
    if is_default and output and not ctx.params.get("as_json"):
        from mghdist.formats.table import warn_of_suffix

        warn_of_suffix(output, ctx.params["format"])


def _with_all_references(words: list[_Word]) -> Iterator[str]:
    """In `reads.fq --against refs/*.fa` the shell gives many words, and all are references."""
    has_inputs, at = False, 0
    while at < len(words):
        word, at = words[at], at + 1
        yield from word.text
        flag = word.option.opts[0] if word.option else ""
        if flag in _TAKES_SEVERAL and has_inputs:
            more = _more_references(flag, word.value, takewhile(_is_argument, words[at:]))
            yield from (f"{flag}={each}" for each in more)
            at += len(more)
        has_inputs = has_inputs or _is_argument(word) or flag in _LISTS_INPUTS


def _more_references(flag: str, first: str, following: Iterable[_Word]) -> list[str]:
    from mghdist.api.inputs import same_kind
    from mghdist.storage.source import label_of

    others = [word.text[0] for word in following]
    more = others[: same_kind(first, others)] if others else []
    if more:
        labels = [label_of(each) for each in (first, *more)]
        note(f"all {len(labels):,} words after {flag} are {_TAKES_SEVERAL[flag]}: {some(labels)}")
    return more
