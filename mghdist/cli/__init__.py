"""The command line. Commands import what they need when they run, so that --help is instant."""

import gc
import os
import signal
import sys
import warnings
from types import FrameType
from typing import NoReturn

import click

import mghdist
from mghdist.cli import memory
from mghdist.cli.command_group import Group
from mghdist.cli.terminal import Warnings, say
from mghdist.errors import MghdistError, MghdistWarning, UsageError, note_listeners
from mghdist.storage import temporary

EXIT_SKIPPED = 3
_COMPLETION_VARIABLE = "_MGHDIST_COMPLETE"  # set by the scripts that --completion prints


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from mghdist._native import backend

        click.echo(f"mghdist {mghdist.__version__} ({backend()})")
        context.exit()


def _show_completion(context: click.Context, _: click.Parameter, shell: str | None) -> None:
    if shell and not context.resilient_parsing:
        from mghdist.cli.completion import answer

        answer(context.command, _COMPLETION_VARIABLE, f"{shell}_source")
        context.exit()


@click.group(
    "mghdist",
    cls=Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""
    # Sketch a folder of genomes, then find the closest to an isolate
    mghdist sketch genomes/ -o db.mgh
    mghdist compare isolate.fasta --against db.mgh --top 1
    """,
)
@click.option(
    "--completion",
    type=click.Choice(["bash", "zsh", "fish"]),
    expose_value=False,
    callback=_show_completion,
    help="Print the script that makes the Tab key complete commands, options and file names.",
)
@click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_show_version,
    help="Show the version, and which of the processor's instructions are used for hashing.",
)
@click.help_option("--help-all", hidden=True)  # each command has it, so people will try it here
def group() -> None:
    """Sketch sequence files of any size, and compare the sketches.

    A sketch is a small sample of the k-mers of a genome or of a set of reads. Commands that take
    sketches also take sequence files, and sketch them as they go. For a command's options, run
    `mghdist COMMAND --help`.
    """


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", MghdistWarning)
        warnings.showwarning = shown = Warnings()
        note_listeners.append(say)
        try:
            request = os.environ.get(_COMPLETION_VARIABLE)
            if request:
                from mghdist.cli.completion import answer

                answer(group, _COMPLETION_VARIABLE, request)
                return 0
            # Not group.main, which has its own ideas about Ctrl-C and closed pipes.
            with group.make_context("mghdist", arguments) as context:
                group.invoke(context)
            # A job script goes on from `plan`, so that leaves the status to `reduce`.
            return EXIT_SKIPPED if shown.skipped and context.invoked_subcommand != "plan" else 0
        except click.exceptions.Exit as done:
            return done.exit_code
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except UsageError as error:
            click.UsageError(str(error)).show()
            return click.UsageError.exit_code
        except MghdistError as error:
            say(f"error: {error}")
        except Exception as error:
            cause = memory.shortage(error)
            if not cause:
                raise
            say(f"error: {cause}")
        finally:
            note_listeners.pop()
        return 1


_signals: list[int] = []  # that have come


def _stop(number: int, frame: FrameType | None) -> None:
    """SIGTERM from a batch system, or SIGHUP from a closed terminal: clean up as for Ctrl-C."""
    _signals.append(number)
    # The terminal and the shell each send SIGHUP, and the second must not cut the cleaning short.
    if number != signal.SIGHUP or len(_signals) == 1:
        raise KeyboardInterrupt


def _die_of(number: int) -> NoReturn:
    """So that a shell's loop stops too. It waits for no thread."""
    temporary.remove_all()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process is immune


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused, and slow to start on many cores
    memory.economise()
    gc.set_threshold(100_000)  # imports make many objects, and no garbage
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup sets it
        signal.signal(signal.SIGHUP, _stop)
    try:
        status = run(sys.argv[1:])
    except BrokenPipeError:
        temporary.remove_all()
        os._exit(128 + signal.SIGPIPE)
    except KeyboardInterrupt:
        _signals.append(signal.SIGINT)
    finally:
        if _signals:  # whatever has failed since, such as writing to a terminal that is gone
            _die_of(_signals[0])
    if status == 1:
        temporary.remove_all()
        os._exit(status)  # a thread may be blocked on a pipe, or output may be stuck in a buffer
    gc.freeze()  # so that the interpreter does not search them all again as it ends
    sys.exit(status)
