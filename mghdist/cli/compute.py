"""The options that say where the work runs."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from mghdist.cli.options import option_group

if TYPE_CHECKING:
    from mghdist.execution.runner import Runner


@dataclass(frozen=True)
class Compute:
    threads: int | None = None
    scheduler: str | None = None

    @contextmanager
    def runner(self) -> Iterator["Runner"]:
        from mghdist.cli.bar import Bar
        from mghdist.execution.choose import open_runner

        with ExitStack() as stack:
            bar = client = None
            if sys.stderr.isatty():
                bar = Bar()
                stack.callback(bar.stop)
            if self.scheduler:
                from distributed import Client

                client = stack.enter_context(Client(self.scheduler))
            yield stack.enter_context(open_runner(self.threads, client, bar))


threads_option = click.option(
    "-j",
    "--threads",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Local threads (default: all that this process may use).",
)
_scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS|FILE", help="Run on this Dask cluster."
)
compute_options = option_group("compute", Compute, threads_option, _scheduler_option)
