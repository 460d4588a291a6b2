"""From arguments and options to samples of sequence files, and from those to sketches."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mghdist.api.run import Paths, Run
from mghdist.core.params import ITEMS
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet
from mghdist.errors import MghdistError, UsageError, counted, note, some, warn
from mghdist.sequences.finding import expand
from mghdist.sequences.samples import Sample, common_name, grouped, one_per_file

Sequences = Paths | Mapping[str, Paths]

_NAMED = 10  # samples that get a line of their own on stderr


def locations(paths: Any, wanted: str = "paths of sequence files") -> list[str]:
    single = isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable)
    found = []
    for each in [paths] if single else paths:
        if not isinstance(each, str | os.PathLike):
            raise TypeError(f"expected {wanted}, not {type(each).__name__}")
        found.append(os.fspath(each))
    return found


def listed(run: Run) -> list[str]:
    """It gives them once."""
    if not (location := run.options.pop("from_file", None)):
        return []
    from mghdist.sequences.sheets import read_list

    run.protect([location])
    return read_list(os.fspath(location))


def is_grouped(run: Run, inputs: object) -> bool:
    """Whether something other than the files says what the samples are."""
    named = isinstance(inputs, Mapping) or run.options.get("merge") is not None
    return named or bool(run.options.get("samples"))


def find_samples(
    run: Run, inputs: Sequences, alphabet: str, together: bool = False
) -> list[Sample]:
    """`together` makes one sample of plain inputs, even if it has been given no name."""
    if alphabet == ITEMS:
        raise MghdistError("sketches of items cannot be compared with sequences")
    molecule = run.molecule(alphabet)
    if isinstance(inputs, Mapping):
        if run.per_record or any(map(run.options.get, ("from_file", "samples", "merge"))):
            raise MghdistError("per_record and the like take a list of files, not a mapping")
        groups = {name: locations(paths) for name, paths in inputs.items()}
    elif sheet := run.options.get("samples"):
        from mghdist.sequences.sheets import read_sheet

        if locations(inputs) or run.options.get("from_file"):
            raise UsageError("--samples lists the inputs, so give no others")
        run.protect([sheet])
        groups = read_sheet(os.fspath(sheet), molecule)
    else:
        files = expand([*locations(inputs), *listed(run)], run.include, molecule)
        if (name := run.options.get("merge")) is None and not together:
            return _protected(run, one_per_file(files))
        return _protected(run, grouped([(common_name(files) if name is None else name, files)]))
    named = [(name, expand(files, run.include, molecule)) for name, files in groups.items()]
    return _protected(run, grouped(named))


def _protected(run: Run, samples: list[Sample]) -> list[Sample]:
    run.protect(source.location for sample in samples for source in sample.sources)
    return samples


def note_pooling(samples: Sequence[Sample], references: int | None = None) -> None:
    pooled = [sample for sample in samples if len(sample.sources) > 1]
    against = "" if references is None else f", against {counted(references, 'reference')}"
    for sample in pooled[:_NAMED]:
        files = [source.label for source in sample.sources]
        note(f"pooled {len(files):,} files as {sample.name!r}{against}: {some(files, _NAMED)}")
    if pooled[_NAMED:]:
        note(f"pooled the files of {counted(len(pooled) - _NAMED, 'more sample')}")


def warn_of_empty(sets: Iterable[SketchSet]) -> Iterator[SketchSet]:
    count = 0
    for each in sets:
        (empty,) = (each.rows.sizes == 0).nonzero()
        for row in empty[: max(0, _NAMED - count)]:
            warn(_why_empty(each[int(row)]))
        count += len(empty)
        yield each
    if count > _NAMED:
        warn(f"{count - _NAMED} more sketches are empty")


def _why_empty(sketch: Sketch) -> str:
    cause = f"no valid {sketch.k}-mer"
    if sketch.kmers:
        cause = f"no {sketch.k}-mer that {sketch.sampler} keeps"
    return f"{sketch.name!r} has {cause}, so its sketch is empty"
