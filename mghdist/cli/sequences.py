"""The options that say which sequence files make up which samples."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import click

from mghdist.cli.options import at_most_one, option_group, parse_size
from mghdist.cli.terminal import say
from mghdist.errors import MghdistError

if TYPE_CHECKING:
    from mghdist.reading.samples import Sample

EXIT_SKIPPED = 3


@dataclass(frozen=True)
class Sequences:
    inputs: tuple[str, ...] = ()
    from_file: str | None = None
    sheet: str | None = None
    merge: str | None = None
    per_record: bool = False

    def __post_init__(self) -> None:
        at_most_one(
            {"--per-record": self.per_record, "--merge": self.merge, "--samples": self.sheet}
        )
        if self.sheet and (self.inputs or self.from_file):
            raise click.UsageError("--samples lists the inputs, so give no others")
        if not (self.inputs or self.from_file or self.sheet):
            raise click.UsageError("there are no inputs: give files, --from-file or --samples")

    def samples(self, output: str | None, *, together: bool = False) -> list["Sample"]:
        """`together` makes one sample of plain inputs, even if it has been given no name."""
        from mghdist.reading.samples import grouped, one_of_all, one_per_file
        from mghdist.reading.sheets import read_list, read_sheet

        locations = [*self.inputs, *(read_list(self.from_file) if self.from_file else [])]
        if self.sheet:
            samples = grouped(read_sheet(self.sheet))
        elif self.merge is not None:
            samples = grouped({self.merge: locations})
        else:
            samples = (one_of_all if together else one_per_file)(locations)
        found = [source.location for sample in samples for source in sample.sources]
        refuse_overwriting(output, [*found, *filter(None, [self.from_file, self.sheet])])
        return samples


def refuse_overwriting(output: str | None, inputs: list[str]) -> None:
    from mghdist.reading import urls
    from mghdist.reading.samples import identity
    from mghdist.reading.source import label_of

    if output in (None, "-"):
        return
    target = identity(urls.plain(output))
    if any(identity(each) == target for each in inputs):
        raise MghdistError(f"{label_of(output)}: the output is also an input")


@dataclass
class Skipped:
    """Takes the samples that --skip-bad leaves out."""

    names: list[str] = field(default_factory=list)

    def __call__(self, sample: "Sample", message: str) -> None:
        self.names.append(sample.name)
        say(f"skipped {sample.name!r}: {message}")

    @property
    def status(self) -> int:
        return EXIT_SKIPPED if self.names else 0


_inputs = click.argument("inputs", nargs=-1, metavar="INPUT...")
_from_file = click.option("--from-file", metavar="LIST", help="Read inputs from here, one a line.")
_sheet = click.option(
    "--samples", "sheet", metavar="SHEET", help="A CSV or TSV of sample names and their files."
)
sequence_options = option_group(
    "sequences",
    Sequences,
    _inputs,
    _from_file,
    _sheet,
    click.option("--merge", metavar="NAME", help="One sketch of all inputs together."),
    click.option("--per-record", is_flag=True, help="One sketch for each record."),
)
reads_options = option_group(
    "sequences",
    Sequences,
    _inputs,
    _from_file,
    _sheet,
    click.option("--merge", metavar="NAME", help="The sample's name (default: from its files)."),
)
partition_option = click.option(
    "--partition-size",
    type=parse_size,
    metavar="SIZE",
    help="Bytes of input a task (default: 64M, or less to keep every thread busy).",
)
skip_option = click.option(
    "--skip-bad", is_flag=True, help="Leave bad samples out, list them, and exit 3."
)
