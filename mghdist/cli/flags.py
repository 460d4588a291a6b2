"""How flags are declared: several at once, and under a heading of --help."""

import functools
from collections.abc import Callable
from typing import Any

import click

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]
Given = dict[str, Any]


class Section:
    """A heading of --help, for flags that several commands share."""

    def __init__(self, title: str, introduction: str = "") -> None:
        self.title, self.introduction = title, introduction

    def option(self, *names: str, **settings: Any) -> Decorator:
        return click.option(*names, cls=SharedOption, section=self, **settings)


class SharedOption(click.Option):
    def __init__(self, *arguments: Any, section: Section, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


SAMPLES = Section("Which files make a sample")
READING = Section("Reading the files")
SIZE = Section(
    "Sketch size",
    "Choose at most one of -b, --alpha, --scaled and --bottom. Stored sketches are then cut down "
    "to that size, or refused if they lack the hashes that it needs.",
)
KMERS = Section("K-mers and hashing")
RUNNING = Section("Where it runs")
SLURM = Section("Slurm")
KUBERNETES = Section("Kubernetes")
TELLING = Section("Messages and records")
SECTIONS = (SAMPLES, READING, SIZE, KMERS, TELLING, RUNNING, SLURM, KUBERNETES)


def group(*options: Decorator, then: Callable[[Given], None] | None = None) -> Decorator:
    """Several flags. `then` may put the values that were given into another form."""

    def decorate(command: Function) -> Function:
        @functools.wraps(command)
        def grouped(**given: Any) -> Any:
            if then:
                then(given)
            return command(**given)

        decorated: Function = grouped
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def at_most_one(flags: Given) -> None:
    given = [flag for flag, value in flags.items() if value is not None and value is not False]
    if len(given) > 1:
        raise click.UsageError(f"{given[0]} and {given[1]} cannot be used together")
