"""The keywords that public functions share, in three groups. `api.keywords` describes them.

A new keyword is a field here, and an argument of the same name and default in each function.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

from mghdist.core.alphabets import AMINO
from mghdist.core.params import MAX_K, Params
from mghdist.core.samplers import Sampler, whole_number
from mghdist.core.sketch import Sketch
from mghdist.core.sketch_set import SketchSet, blocks_of
from mghdist.errors import UsageError, note
from mghdist.sequences.frames import Frame, is_dataframe
from mghdist.sequences.readers.format import ReadAs

if TYPE_CHECKING:
    from distributed import Client
    from pandas import DataFrame

    from mghdist.analysis.pairs.request import Limit
    from mghdist.execution.choose import Kubernetes, Slurm


Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]
PathOrFrame: TypeAlias = Union[Path, "DataFrame"]
PathsOrFrames: TypeAlias = PathOrFrame | Iterable[PathOrFrame]
Workers: TypeAlias = "Client | Slurm | Kubernetes | str | None"  # None is this machine's threads
Confirm = Callable[[str], bool]  # is asked before stored sketches are replaced
Value = TypeVar("Value")
Bound = float | Mapping[str | None, float] | None  # of the first metric, or by metric


def required(name: str, value: Value | None) -> Value:
    if value is None:
        raise TypeError(f"{name} is missing: give it after the inputs, or as {name}=...")
    return value


def unless_listed(name: str, value: Value | None, *lists: object) -> Value | tuple[()]:
    """The inputs, which may be left out if one of `lists` names them."""
    if value is None and all(each is None for each in lists):
        raise TypeError(f"{name} is missing: give it, or samples=..., or from_file=...")
    return () if value is None else value


def table_given(table: PathOrFrame | Frame | None, keyword: str) -> str | Frame | None:
    """A table as its reader takes it. Unlike a DataFrame, this can be tested for truth."""
    if is_dataframe(table):
        return Frame(table, keyword)
    if table is None or isinstance(table, Frame):
        return table
    if not isinstance(table, str | os.PathLike):
        kind = type(table).__name__
        raise TypeError(f"expected a path or a pandas DataFrame as {keyword}, not {kind}")
    return os.fspath(table)


def taxonomies_given(taxonomy: PathsOrFrames | None) -> list[str | Frame]:
    is_single = isinstance(taxonomy, str | bytes) or is_dataframe(taxonomy)
    several = taxonomy if isinstance(taxonomy, Iterable) and not is_single else [taxonomy]
    tables = (table_given(each, "taxonomy") for each in several)
    return [each for each in tables if each is not None]


def limits_of(least: Bound, most: Bound, first: str, say: bool) -> "tuple[Limit, ...]":
    """`say` is whether the user may not expect that a bare number applies to `first`."""
    from mghdist.analysis.pairs.request import Limit

    limits = []
    for flag, field, bound in ("--min", "least", least), ("--max", "most", most):
        bounds = bound if isinstance(bound, Mapping) else {} if bound is None else {None: bound}
        for metric, value in bounds.items():
            if math.isnan(value):
                raise UsageError(f"{flag} must be a number")
            if metric is None and say:
                note(f"{flag} {value:g} applies to {first}; {flag} METRIC={value:g} picks another")
            limits.append(Limit(metric or first, **{field: value}))
    return tuple(limits)


@dataclass(frozen=True)
class SketchOptions:
    """How to sketch. What is None follows the sketches at hand, or else the defaults."""

    k: int | Sequence[int] | None = None
    seed: int | None = None
    canonical: bool | None = None
    alphabet: str | None = None
    hash: str | None = None
    sampler: Sampler | None = None
    translate: bool = False

    @property
    def hashing(self) -> dict[str, Any]:
        """The fields of Params that were given, other than the sampler."""
        if isinstance(self.k, Iterable):
            raise UsageError("only `sketch` and `plan` take several k")
        names = "k", "seed", "canonical", "alphabet", "hash"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def params(self, like: Params | None = None) -> Params:
        """What was given, and otherwise as in `like` or by default."""
        like = like or Params(alphabet="protein" if self.translate else "dna")
        sampler = like.sampler if self.sampler is None else self.sampler
        params = replace(like, **self.hashing, sampler=sampler)
        if self.translate and params.alphabet not in AMINO:
            raise UsageError(f"--translate makes sketches of protein, not of {params.alphabet}")
        return params

    def lengths(self, like: Sequence[Params] = ()) -> list[int]:
        """Each k that was given, or else those of `like`, with the least first."""
        given = self.k
        if given is None:
            given = [each.k for each in like] or Params.k
        several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        lengths = sorted({whole_number("k", k, 1, MAX_K) for k in several})
        if not lengths:
            raise UsageError("k is an empty list")
        return lengths

    def molecule(self, alphabet: str) -> str:
        """What the files hold that give sketches in this alphabet."""
        return ReadAs(alphabet, self.translate).molecule


@dataclass(frozen=True)
class SampleOptions:
    """What makes a sample."""

    from_file: Path | None = None
    samples: str | Frame | None = None
    merge: str | None = None
    by_sample: bool = False
    per_record: bool = False
    include: str | Sequence[str] = ()
    skip_bad: bool = False
    as_reads: bool | None = None
    cram_reference: Path | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", table_given(self.samples, "samples"))
        rivals = {
            "--per-record": self.per_record or None,
            "--merge": self.merge,
            "--samples": self.samples,
            "--by-sample": self.by_sample or None,
        }
        given = [flag for flag, value in rivals.items() if value is not None]
        if len(given) > 1:
            raise UsageError(f"{given[0]} and {given[1]} cannot be used together")

    @property
    def globs(self) -> Sequence[str]:
        """The patterns of `include`, of which there may be one or none."""
        if not self.include:
            return ()
        return [self.include] if isinstance(self.include, str) else self.include

    def apply_as_reads(self, sketch: Sketch) -> Sketch:
        """The sketch, as reads or not if the user has said which."""
        if self.as_reads is None:
            return sketch
        return replace(sketch, reads=self.as_reads, marks=sketch.marks if self.as_reads else None)

    def apply_as_reads_to_all(self, sets: Iterable[SketchSet]) -> Iterable[SketchSet]:
        told = self.as_reads
        return sets if told is None else (block.told(told) for block in blocks_of(sets))


@dataclass(frozen=True)
class RunOptions:
    """Where the work runs, and how it is cut. None of these changes a result."""

    threads: int | None = None
    client: Workers = None
    work_dir: Path | None = None
    partition_size: int | None = None
    cut_gzip: str = "auto"
    progress: bool = False

    def __post_init__(self) -> None:
        if self.cut_gzip not in ("auto", "always", "never"):
            raise UsageError(f"cut_gzip must be auto, always or never, not {self.cut_gzip!r}")
        if self.partition_size is not None:
            whole_number("partition_size", self.partition_size, 1, 2**63)
