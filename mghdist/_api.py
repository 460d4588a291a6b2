"""The functions of the public API."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from mghdist.analysis.collection import Collection
from mghdist.analysis.comparison import Comparison as Comparison
from mghdist.analysis.gather import Component as Component
from mghdist.analysis.gather import gather as gather_sighting
from mghdist.analysis.matrix import matrix as full_matrix
from mghdist.analysis.pairs import Options, Pairs
from mghdist.analysis.screen import Match as Match
from mghdist.analysis.screen import Sighting
from mghdist.analysis.screen import screen as screen_sighting
from mghdist.core import hashing
from mghdist.core.estimate import F64
from mghdist.core.estimate import Estimate as Estimate
from mghdist.core.params import ITEMS, Params
from mghdist.core.samplers import AlphaMaxGeom as AlphaMaxGeom
from mghdist.core.samplers import BottomK as BottomK
from mghdist.core.samplers import FracMinHash as FracMinHash
from mghdist.core.samplers import MaxGeom as MaxGeom
from mghdist.core.samplers import Sampler, whole_number
from mghdist.core.sketch import Sketch as Sketch
from mghdist.core.sketch import merge
from mghdist.errors import MghdistError as MghdistError
from mghdist.errors import MghdistWarning as MghdistWarning
from mghdist.execution.choose import open_runner
from mghdist.formats import files
from mghdist.formats.selection import Selection
from mghdist.pipeline.graph import FAN_IN
from mghdist.pipeline.plan import Job
from mghdist.pipeline.run import sketch_samples
from mghdist.pipeline.scan import scan_samples
from mghdist.pipeline.workdir import WorkDir
from mghdist.reading.samples import Sample, grouped, one_of_all, one_per_file
from mghdist.reading.source import require

if TYPE_CHECKING:
    from distributed import Client

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

_DEFAULT_SAMPLER = MaxGeom()


def _locations(paths: Paths) -> list[str]:
    return [
        os.fspath(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    ]


def _samples(inputs: Paths | Mapping[str, Paths]) -> list[Sample]:
    if isinstance(inputs, Mapping):
        return grouped({name: _locations(paths) for name, paths in inputs.items()})
    return one_per_file(_locations(inputs))


def sketch(
    inputs: Paths | Mapping[str, Paths],
    *,
    k: int = 31,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 42,
    canonical: bool = True,
    alphabet: str = "dna",
    per_record: bool = False,
    threads: int | None = None,
    partition_size: int | None = None,
    client: "Client | None" = None,
    work_dir: Path | None = None,
) -> list[Sketch]:
    """A sketch of each FASTA or FASTQ file, or of each sample in a mapping from name to files.

    The work runs on `threads` local threads (by default all that the process may use), or on the
    cluster of a Dask `client`. Neither they nor `partition_size`, in bytes, change the result.
    Finished tasks are kept in `work_dir`, and the same call resumes from them.
    """
    if alphabet == ITEMS:
        raise MghdistError("the alphabet must be dna or protein; for items use sketch_items")
    if per_record and isinstance(inputs, Mapping):
        raise MghdistError("per_record takes a list of files, not a mapping of samples")
    if partition_size is not None:
        whole_number("partition_size", partition_size, 1, 2**63)
    job = Job(Params(k, seed, alphabet, canonical, sampler), per_record)
    samples, work = _samples(inputs), WorkDir.at(os.fspath(work_dir)) if work_dir else None
    with open_runner(threads, client) as runner:
        return list(sketch_samples(samples, job, runner, partition_size=partition_size, work=work))


def sketch_items(
    items: Iterable[str | bytes],
    *,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 42,
    name: str = "",
) -> Sketch:
    """A sketch of any iterable or Dask bag of strings. A str is hashed as its UTF-8 bytes."""
    if isinstance(items, str | bytes):
        raise TypeError("sketch_items takes an iterable of strings, not one string")
    params = Params(0, seed, ITEMS, False, sampler)
    sketch_part = partial(hashing.sketch_items, params=params, name=name)
    if not hasattr(items, "__dask_graph__"):
        return sketch_part(items)
    bag: Any = items
    result: Sketch = bag.reduction(
        sketch_part, lambda parts: merge(list(parts) or [sketch_part(())], name), FAN_IN
    ).compute()
    return result


def compare(
    query: Sketch, reference: Sketch, *, estimator: str = "window", min_count: int = 1
) -> Comparison:
    """Every metric between two sketches, of any samplers.

    `min_count` drops the query's rarer hashes. `estimator` is "window" or "paper".
    """
    return Comparison(query, reference, estimator, min_count)


def matrix(
    queries: Iterable[Sketch],
    references: Iterable[Sketch] | None = None,
    *,
    metric: str = "jaccard",
    estimator: str = "window",
    min_count: int = 1,
    threads: int | None = None,
    client: "Client | None" = None,
) -> F64:
    """One metric as an array, with a row for each query and a column for each reference.

    Without `references`, the queries are compared with each other.
    """
    pairs = Pairs(queries, references, Options((metric,), estimator, min_count))
    with open_runner(threads, client) as runner:
        return full_matrix(pairs, runner)


def screen(
    reads: Paths | Mapping[str, Paths],
    references: Iterable[Sketch],
    *,
    min_count: int = 1,
    threads: int | None = None,
    client: "Client | None" = None,
) -> list[Match]:
    """How much of each reference the reads contain, best first.

    `reads` is the files of one sample, or a mapping from the names of samples to their files.
    """
    sightings = _sightings(reads, references, min_count, threads, client)
    return [match for sighting in sightings for match in screen_sighting(sighting)]


def gather(
    reads: Paths | Mapping[str, Paths],
    references: Iterable[Sketch],
    *,
    min_count: int = 1,
    min_hashes: int = 3,
    threads: int | None = None,
    client: "Client | None" = None,
) -> list[Component]:
    """The fewest references that explain the reads, which are given as to `screen`."""
    whole_number("min_hashes", min_hashes, 1, 2**63)
    sightings = _sightings(reads, references, min_count, threads, client)
    return [part for sighting in sightings for part in gather_sighting(sighting, min_hashes)]


def _sightings(
    reads: Paths | Mapping[str, Paths],
    sketches: Iterable[Sketch],
    min_count: int,
    threads: int | None,
    client: "Client | None",
) -> Iterator[Sighting]:
    whole_number("min_count", min_count, 1, 2**63)
    samples = _samples(reads) if isinstance(reads, Mapping) else one_of_all(_locations(reads))
    references = Collection(sketches)
    with open_runner(threads, client) as runner:
        for own, seen in scan_samples(samples, references.first.params, references.hashes, runner):
            yield Sighting(references, own, seen, min_count)


def save(sketches: Sketch | Iterable[Sketch], path: Path) -> None:
    """Write sketches in the format of the suffix. The file appears whole or not at all."""
    with files.saving(os.fspath(path)) as write:
        write([sketches] if isinstance(sketches, Sketch) else sketches)


def load(
    path: Path, *, k: int | None = None, alphabet: str | None = None, canonical: bool | None = None
) -> list[Sketch]:
    """The sketches in a file of any format that mghdist reads.

    `k` and `alphabet` select. kmer-sketch files need `canonical`, which they do not record.
    """
    selection = Selection(k, alphabet, canonical=canonical, every_kind=True)
    return list(files.load(require(os.fspath(path)), selection))
