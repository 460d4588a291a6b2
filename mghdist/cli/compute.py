"""The options that say where the work runs."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from mghdist.cli.options import POSITIVE, at_most_one, option_group, parse_size
from mghdist.errors import MghdistError

if TYPE_CHECKING:
    from mghdist.execution.runner import Runner


@dataclass(frozen=True)
class Compute:
    threads: int | None = None
    scheduler: str | None = None
    slurm: bool = False
    slurm_jobs: int | None = None
    slurm_cores: int | None = None
    slurm_memory: int | None = None
    slurm_time: str | None = None
    slurm_queue: str | None = None
    slurm_account: str | None = None
    slurm_interface: str | None = None
    slurm_host: str | None = None
    slurm_directives: tuple[str, ...] = ()
    slurm_no_tls: bool = False

    def __post_init__(self) -> None:
        at_most_one({"--scheduler": self.scheduler, "--slurm": self.slurm})
        if not self.slurm and any(self._slurm_settings().values()):
            raise click.UsageError("the --slurm-... options go with --slurm")

    @contextmanager
    def runner(self) -> Iterator["Runner"]:
        from mghdist.cli.bar import Bar
        from mghdist.execution.choose import open_runner

        with ExitStack() as stack:
            bar = client = tend = None
            if sys.stderr.isatty():
                bar = Bar()
                stack.callback(bar.stop)
            if self.scheduler:
                from mghdist.execution.connect import connected

                client = stack.enter_context(connected(self.scheduler))
            elif self.slurm:
                client, tend = stack.enter_context(self._slurm_workers())
            yield stack.enter_context(open_runner(self.threads, client, bar, tend))

    def _slurm_settings(self) -> dict[str, Any]:
        names = (field.name for field in fields(self) if field.name.startswith("slurm_"))
        return {name.removeprefix("slurm_"): getattr(self, name) for name in names}

    def _slurm_workers(self) -> AbstractContextManager[tuple[Any, Callable[[], None]]]:
        try:
            import cryptography  # noqa: F401

            from mghdist.execution import slurm
        except ImportError as error:
            raise MghdistError(f"--slurm needs {error.name}: install mghdist[slurm]") from None
        settings: dict[str, Any] = self._slurm_settings() | {"jobs": self.slurm_jobs or 4}
        return slurm.workers(slurm.Request(tls=not settings.pop("no_tls"), **settings))


def _word(text: str) -> str:
    """These values go into a job script."""
    if not re.fullmatch(r"[\w.,:@/+-]+", text):
        raise click.BadParameter(f"{text!r} is not a plain word")
    return text


def _directive(text: str) -> str:
    if not (text.startswith("-") and text.isprintable()):
        raise click.BadParameter(f"{text!r} is not one line of sbatch options")
    return text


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
_slurm_options = (
    click.option("--slurm", is_flag=True, help="Start workers as Slurm jobs, and stop them after."),
    click.option("--slurm-jobs", type=POSITIVE, metavar="N", help="How many jobs (default 4)."),
    click.option("--slurm-cores", type=POSITIVE, metavar="N", help="Cores a job (default 8)."),
    click.option(
        "--slurm-memory",
        type=parse_size,
        metavar="SIZE",
        help="Memory a job (default: 1G, and 1G for every 4 cores).",
    ),
    click.option("--slurm-time", type=_word, metavar="TIME", help="Time a job (default 00:30:00)."),
    click.option("--slurm-queue", type=_word, metavar="NAME", help="The Slurm partition."),
    click.option("--slurm-account", type=_word, metavar="NAME", help="The account to charge."),
    click.option(
        "--slurm-interface", type=_word, metavar="NAME", help="The network to use, such as ib0."
    ),
    click.option(
        "--slurm-host", type=_word, metavar="HOST", help="Where the nodes can reach this machine."
    ),
    click.option(
        "--slurm-option",
        "slurm_directives",
        type=_directive,
        multiple=True,
        metavar="TEXT",
        help="Another sbatch option, such as --slurm-option=--qos=long. Repeatable.",
    ),
    click.option("--slurm-no-tls", is_flag=True, help="Let anyone on the network use the workers."),
)
local_options = option_group("compute", Compute, threads_option)
compute_options = option_group("compute", Compute, threads_option, _scheduler_option)
scan_options = option_group("compute", Compute, threads_option, _scheduler_option, *_slurm_options)
