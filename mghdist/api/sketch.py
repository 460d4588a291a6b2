"""`sketch`: sequence files in, sketches out. `pipeline` does the cutting and merging."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from mghdist.api.call import Run
from mghdist.api.grouping import Sequences, usable_samples, warn_of_empty
from mghdist.api.keywords import with_shared_keywords
from mghdist.api.options import Confirm, Path, PathOrFrame, Workers, required, unless_listed
from mghdist.api.outputs import SketchOutput
from mghdist.core import hashing
from mghdist.core.params import ITEMS, Params
from mghdist.core.purposes import packs, sampler_for
from mghdist.core.samplers import MaxGeom, Sampler
from mghdist.core.sketch import Sketch, merge
from mghdist.core.sketch_set import SketchSet, as_sets
from mghdist.errors import MghdistError, some, warn
from mghdist.execution.merging import FAN_IN
from mghdist.pipeline.jobs import Job
from mghdist.sequences.samples import Sample

_DEFAULT_SAMPLER = MaxGeom()


@with_shared_keywords
def sketch(
    inputs: Sequences = (),
    *,
    k: int | Sequence[int] = 31,
    seed: int = 42,
    canonical: bool = True,
    alphabet: str = "dna",
    hash: str = "murmur3",
    sampler: Sampler = _DEFAULT_SAMPLER,
    purpose: str | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> list[Sketch]:
    """Sketch sequence files, and return the sketches. `sketch_to` writes them to a file instead.

    Parameters
    ----------
    inputs : paths or dict
        The path or URL of a sequence file, folder or archive, or a list of them. Each file is a
        sample. A dict from names to files makes a sample of each name. Leave it out if `samples`
        or `from_file` lists the inputs.
    k : int or list of int
        The k-mer length, from 1 to 255. Several are sketched in one reading of the files.
    seed : int
        The seed of the hash function. Sketches compare only if they have the same.
    canonical : bool
        Whether a k-mer of DNA and its reverse complement count as one.
    alphabet : {"dna", "protein", "dayhoff", "hp"}
        The letters of the k-mers. "dayhoff" and "hp" are protein in 6 and 2 letters.
    hash : {"murmur3", "fast"}
        "murmur3" is the hash function of Mash and sourmash. "fast" is for DNA, and its sketches
        compare only with each other.
    sampler : MaxGeom, AlphaMaxGeom, FracMinHash or BottomK, default MaxGeom(90)
        Which hashes a sketch keeps, and so how large and how accurate it is.
    purpose : {"genomes", "metagenomes", "isolates", "outbreak"}, optional
        What the sketches are for, which picks the sampler, as `--for` does. Give it instead of
        `sampler`.

    Returns
    -------
    list of Sketch
        A sketch for each sample, in order. With several `k`, those of the shortest come first.

    Examples
    --------
    >>> [sketch.name for sketch in mghdist.sketch("examples/data", k=21)]
    ['dwv', 'vdv1', 'vdv1dwv5', 'vdv1dwv9']
    >>> hives = ["examples/bees/hive1.fastq.gz", "examples/bees/hive2.fastq.gz"]
    >>> [pooled] = mghdist.sketch({"apiary": hives})
    >>> pooled.name, pooled.records
    ('apiary', 4050)
    """
    if alphabet == ITEMS:
        raise MghdistError("files hold DNA or protein; for items use sketch_items")
    if translate and alphabet == "dna":
        alphabet = "protein"
    sampler = sampler_for(purpose, None if sampler is _DEFAULT_SAMPLER else sampler) or sampler
    with Run(locals()) as run:
        job = run.sketch_job()
        sets = _sketched(run, job, usable_samples(run, inputs, job.params.alphabet))
        return sorted(chain.from_iterable(sets), key=lambda each: each.k)


@with_shared_keywords
def sketch_to(
    inputs: Sequences | None = None,
    output: Path | None = None,
    *,
    append: bool = False,
    k: int | Sequence[int] | None = None,
    seed: int | None = None,
    canonical: bool | None = None,
    alphabet: str | None = None,
    hash: str | None = None,
    sampler: Sampler | None = None,
    purpose: str | None = None,
    translate: bool = False,
    from_file: Path | None = None,
    samples: PathOrFrame | None = None,
    merge: str | None = None,
    by_sample: bool = False,
    per_record: bool = False,
    include: str | Sequence[str] = (),
    skip_bad: bool = False,
    as_reads: bool | None = None,
    cram_reference: Path | None = None,
    threads: int | None = None,
    client: Workers = None,
    work_dir: Path | None = None,
    partition_size: int | None = None,
    cut_gzip: str = "auto",
    progress: bool = False,
    confirm: Confirm | None = None,
) -> None:
    """Sketch sequence files into a file. Each sketch is written as it is made, so any number fits.

    Parameters
    ----------
    inputs : paths or dict
        Sequence files, folders or archives, or a dict from names to files, as for `sketch`.
    output : path
        The file to write, which must be given. Its suffix picks the format: .mgh, .sig, .sig.gz,
        .sig.zip, .msh or .sketch.
    k : int or list of int, optional
        The k-mer length, or several. By default it is 31, or with `append` that of the file.
    purpose : {"genomes", "metagenomes", "isolates", "outbreak"}, optional
        What the sketches are for, which picks the sampler, as `--for` does. Give it instead of
        `sampler`. With "metagenomes", a .mgh file is also packed.

    Returns
    -------
    None
        The sketches are in `output`, which `open` reads.

    Examples
    --------
    >>> mghdist.sketch_to("examples/data", "all.mgh", k=21)
    >>> mghdist.sketch_to(samples="examples/bees/samples.csv", output="all.mgh", append=True)
    >>> [sketch.name for sketch in mghdist.load("all.mgh")]
    ['dwv', 'vdv1', 'vdv1dwv5', 'vdv1dwv9', 'hive1', 'hive2']
    """
    inputs = unless_listed("inputs", inputs, samples, from_file)
    output = required("output", output)
    sampler = sampler_for(purpose, sampler)
    with Run(locals(), output) as run:
        file = SketchOutput(run, output, append, pack=packs(purpose) or None)
        job = run.sketch_job(file.kinds)
        found = usable_samples(run, inputs, job.params.alphabet)
        names = [] if per_record else [sample.name for sample in found]
        sets = _sketched(run, job, found)
        file.write(sets if purpose else _warn_of_metagenomes(sets), job.kinds, names)


def sketch_items(
    items: Iterable[str | bytes],
    *,
    sampler: Sampler = _DEFAULT_SAMPLER,
    seed: int = 42,
    name: str = "",
) -> Sketch:
    """Sketch a set of any strings, such as the names of genes, instead of k-mers.

    Parameters
    ----------
    items : iterable or Dask bag of str or bytes
        The items, which may repeat. A str is hashed as its UTF-8 bytes.
    sampler : MaxGeom, AlphaMaxGeom, FracMinHash or BottomK, default MaxGeom(90)
        Which hashes the sketch keeps, and so how large and how accurate it is.
    seed : int
        The seed of the hash function. Sketches compare only if they have the same.
    name : str
        The sketch's name.

    Returns
    -------
    Sketch
        It compares with other sketches of items, and not with those of sequences.

    Examples
    --------
    >>> first = mghdist.sketch_items(["gyrA", "parC", "mecA"])
    >>> second = mghdist.sketch_items(["gyrA", "parC", "vanA"])
    >>> mghdist.compare(first, second).jaccard.value
    0.5
    """
    params = Params(0, seed, ITEMS, False, sampler)
    if isinstance(items, str | bytes):
        raise TypeError("sketch_items takes an iterable of strings, not one string")
    sketch_part = partial(hashing.sketch_items, params=params, name=name)
    if not hasattr(items, "__dask_graph__"):
        return sketch_part(items)
    bag: Any = items
    result: Sketch = bag.reduction(
        sketch_part, lambda parts: merge(list(parts) or [sketch_part(())], name), FAN_IN
    ).compute()
    return result


def _sketched(run: Run, job: Job[Any], samples: Sequence[Sample]) -> Iterator[SketchSet]:
    sets = as_sets(result for _, result in run.do(job, samples))
    yield from run.grouping.apply_as_reads_to_all(warn_of_empty(sets))


def _warn_of_metagenomes(sets: Iterator[SketchSet]) -> Iterator[SketchSet]:
    """The same sets. By the time that a sketch proves too small, the reads may be gone."""
    names: dict[str, None] = {}
    for each in sets:
        if (each.rows.reads > 0).any():
            from mghdist.analysis.reads.untested import are_thin_metagenomes

            names |= dict.fromkeys(map(repr, each.rows.names[are_thin_metagenomes(each)]))
        yield each
    if names:
        warn(
            f"the reads of {some(list(names))} look like a metagenome, and a sketch this small "
            "will miss most of its organisms; give --for metagenomes"
        )
