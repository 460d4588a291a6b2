import click

from mghdist.cli.compute import Compute, compute_options
from mghdist.cli.options import parse_size
from mghdist.cli.parameters import Parameters, parameter_options
from mghdist.cli.terminal import results
from mghdist.errors import MghdistError

_VERDICTS = {None: "reference", True: "same", False: "DIFFERENT"}


@click.command("verify")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--partition-size",
    "sizes",
    type=parse_size,
    multiple=True,
    metavar="SIZE",
    help="Try this size. Repeatable (default: sizes that give 3, 17 and 101 partitions).",
)
@parameter_options
@compute_options
def command(
    inputs: tuple[str, ...], sizes: tuple[int, ...], parameters: Parameters, compute: Compute
) -> None:
    """Prove on your own files that the cuts change nothing.

    Each file is sketched in one pass, then in partitions that are merged in several orders. Its
    start is also sketched by a slow, independent path.
    """
    from mghdist.pipeline.verify import verify
    from mghdist.reading.samples import one_per_file

    different = []
    with results(None) as out, compute.runner() as runner:
        for check in verify(one_per_file(inputs), parameters.params(), runner, sizes):
            if check.same is None:
                out.write(f"{check.sample!r:40}  partitions   hashes  result\n".encode())
            row = f"  {check.method:38}{check.partitions:12}{check.hashes:9}"
            out.write(f"{row}  {_VERDICTS[check.same]}\n".encode())
            out.flush()
            if check.same is False:
                different.append(check)
    if different:
        raise MghdistError(
            f"{different[0].sample}: the sketch differs ({different[0].method}); "
            "this is a bug in mghdist, so please report it"
        )
