from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import sketch_output
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.errors import MghdistError

if TYPE_CHECKING:
    from mghdist.core.sketch import Sketch


@click.command("convert")
@click.argument("inputs", nargs=-1, required=True, metavar="SKETCH...")
@sketch_output
@click.option("--name", "names", multiple=True, help="Keep the sketches of this name. Repeatable.")
@click.option(
    "--pattern",
    "patterns",
    multiple=True,
    metavar="GLOB",
    help="Keep those whose name matches, as in 'E*coli*'. Repeatable.",
)
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...],
    output: str,
    names: tuple[str, ...],
    patterns: tuple[str, ...],
    parameters: Parameters,
    compute: Compute,
) -> None:
    """Change the format of sketches; join, select or coarsen them.

    The formats are .mgh, .sig, .sig.gz, .sig.zip, .msh and .sketch. A sampler's option makes the
    sketches coarser, and -k and --alphabet select.
    """
    from mghdist.cli.inputs import Inputs
    from mghdist.formats.files import saving

    with saving(output) as write, compute.runner() as runner:
        given = Inputs(
            [inputs], parameters, runner, output, may_replace_sketches=True, every_kind=True
        )
        sketches = given.sketches()
        write(_selected(sketches, names, patterns) if names or patterns else sketches)


def _selected(
    sketches: Iterable["Sketch"], names: tuple[str, ...], patterns: tuple[str, ...]
) -> Iterator["Sketch"]:
    wanted, unused = set(names), dict.fromkeys(names + patterns)
    for sketch in sketches:
        matches = [each for each in patterns if fnmatchcase(sketch.name, each)]
        matches += [sketch.name] if sketch.name in wanted else []
        for each in matches:
            unused.pop(each, None)
        if matches:
            yield sketch
    if unused:
        raise MghdistError(f"no sketch's name matches {next(iter(unused))!r}; `info` lists them")
