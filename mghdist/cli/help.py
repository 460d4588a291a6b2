"""What --help says, and how it is laid out. The manual's reference is made of the same parts."""

import inspect
import textwrap
from typing import NamedTuple

import click

from mghdist.cli.flags import SECTIONS, SharedOption

_JOBS = {
    "Make and manage sketches": ("sketch", "info", "convert", "merge", "index"),
    "Compare genomes": ("compare", "tree", "cluster"),
    "Find out what is in reads": ("samples", "qc", "screen", "gather", "profile", "strains"),
    "Choose and check settings": ("advise", "verify"),
    "Sketch in separate steps, for a job array or a workflow": ("plan", "map", "reduce"),
}
# What --help shows of the shared options, and what it leaves out of a command's own.
_USUAL = ("--by-sample", "--samples", "--threads", "--quiet")
_RARE = (
    *("--estimator", "--min-count", "--min-hashes", "--rarefy-bases", "--genomes", "--min-aligned"),
    *("--each", "--help", "--help-all"),
)
_WORKERS = ("--scheduler", "--slurm", "--kubernetes")  # our manifests look for these in --help
_WIDEST_NAME = 20  # a longer one gets a line to itself


class Part(NamedTuple):
    """A heading, with the commands or options under it and what each is for."""

    title: str
    rows: dict[str, str]
    introduction: str = ""


def commands_by_job(context: click.Context) -> list[Part]:
    group = context.command
    if not isinstance(group, click.Group):
        return []
    others = [name for name in group.list_commands(context) if name not in sum(_JOBS.values(), ())]
    return [
        Part(job, {name: paragraphs(group.commands[name])[0] for name in names})
        for job, names in {**_JOBS, "Other commands": others}.items()
        if names
    ]


def options_by_purpose(context: click.Context, everything: bool = True) -> list[Part]:
    """The command's own options come first. Without `everything`, the usual ones make one part."""
    own = Part("Options", {})
    shared = {each: Part(each.title, {}, each.introduction) for each in SECTIONS}
    for option in context.command.get_params(context):
        record = option.get_help_record(context)
        if not (record and isinstance(option, click.Option)):
            continue
        if everything:
            part = shared[option.section] if isinstance(option, SharedOption) else own
            part.rows[record[0]] = _meaning(option)
        elif (
            option.opts[-1] in _USUAL
            if isinstance(option, SharedOption)
            else option.opts[-1] not in _RARE
        ):
            own.rows[record[0]] = _meaning(option)
    return [part for part in (own, *shared.values()) if part.rows]


def _meaning(option: click.Option) -> str:
    sentences = [option.help, option.required and "Required.", option.multiple and "Repeatable."]
    return " ".join(each for each in sentences if each)


def paragraphs(command: click.Command) -> list[str]:
    return [" ".join(each.split()) for each in (command.help or "").split("\n\n")]


def example(command: click.Command) -> str:
    return inspect.cleandoc(command.epilog or "").strip()


def write_help(
    context: click.Context, formatter: click.HelpFormatter, everything: bool = True
) -> None:
    command, width = context.command, formatter.width
    command.format_usage(context, formatter)
    blocks = [_wrap(each, width) for each in paragraphs(command)]
    for parts in (commands_by_job(context), options_by_purpose(context, everything)):
        names = [name for part in parts for name in part.rows]
        column = min(max(map(len, names), default=0), _WIDEST_NAME)
        blocks += [_lay_out(part, column, width) for part in parts]
    if command.epilog:
        blocks.append("Example:\n" + textwrap.indent(example(command), "  "))
    if not everything:
        flags = [flag for flag in _WORKERS if any(flag in each.opts for each in command.params)]
        cluster = f", such as {', '.join(flags)}" * bool(flags)
        blocks.append(_wrap(f"--help-all has the other options{cluster}.", width, indent=0))
    formatter.write("".join(f"\n{block}\n" for block in blocks))


def _lay_out(part: Part, column: int, width: int) -> str:
    lines = [f"{part.title}:"]
    if part.introduction:
        lines += [_wrap(part.introduction, width), ""]
    for name, meaning in part.rows.items():
        text = _wrap(meaning, width, indent=column + 4)
        if len(name) > column:
            lines += [f"  {name}", text]
        else:
            lines.append(f"  {name:{column}}  {text.lstrip()}")
    return "\n".join(lines)


def _wrap(text: str, width: int, indent: int = 2) -> str:
    """Unlike click, it never breaks a flag at a hyphen."""
    return textwrap.fill(
        text,
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
