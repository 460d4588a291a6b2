"""Is an isolate one organism, and read well enough? A row of `qc`. See docs/qc.md."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mghdist.analysis.library import Library, duplicate_share, fragments
from mghdist.analysis.reads.candidates import Candidate
from mghdist.analysis.reads.gather import gather
from mghdist.analysis.reads.read_errors import error_rate
from mghdist.analysis.reads.screen import HitCounts
from mghdist.analysis.reads.spectrum import Spectrum, spectrum_of
from mghdist.core.estimate import SAME_SPECIES
from mghdist.core.sketch import Sketch

SPECIES = "another species"
STRAIN = "a second strain"
EITHER = "another species or strain"
TOO_FEW_HASHES = "too few hashes to tell"
_UNEVEN_MATES = "a mate may be cut short"
_TOO_THIN = "too thin to tell"
_NO_REFERENCE = "no close reference"

_LEAST_GENOME = 0.1  # of the main reference's length. What is shorter is a plasmid or a phage
_MOST_OTHER = 0.02  # of the reads
_MOST_STRAIN = 0.05  # of the cells
_LEAST_STRAIN_DEPTH = 1.5  # below it, a few k-mers read often look like many read seldom
_STRAIN_SIZES = 0.02, 0.25  # what a strain has of its own, as shares of the genome
_FARTHEST_STRAIN = 0.94  # identity
_LEAST_DEPTH = 8
_LEAST_HASHES = 2000
_DEEP = 80  # from this depth, marks count fragments too roughly
_FEW_DUPLICATES, _MOST_DUPLICATES = 0.05, 0.3
_MOST_SPREAD = 0.5
_MOST_NOISE = 1  # errors for each k-mer of a thin species that they could be taken for
_MOST_SIZE = 1.3  # times that of the reference


@dataclass(frozen=True)
class Isolate:
    """The columns of `qc`."""

    name: str
    reads: float = math.nan
    bases: float = math.nan
    genome_size: float = math.nan
    coverage: float = math.nan
    error_rate: float = math.nan
    duplicate_share: float = math.nan
    nearest: str = ""
    identity: float = math.nan
    lineage: str = ""
    other_share: float = math.nan
    concern: str = ""


class _Measures(NamedTuple):
    """What a sample's own sketch says."""

    row: Isolate
    concerns: list[str]
    other: str = ""  # SPECIES, STRAIN or EITHER, if there is enough of one to matter


def check_alone(sketch: Sketch) -> Isolate:
    """The row of a sample, with no references."""
    own = _measure(sketch)
    return _with_concerns(own.row, own.other, *own.concerns)


def check(hits: HitCounts, min_hashes: int) -> Isolate:
    """The row of a sample, with what the references add."""
    own = _measure(hits.own)
    found = gather(hits, min_hashes) if hits.kmers else []
    if not found:
        unmatched = _NO_REFERENCE if hits.kmers else ""
        return _with_concerns(own.row, own.other, *own.concerns, unmatched)
    # What matches only from afar has no share, and comes last.
    main, *rest = sorted(found, key=lambda each: (-np.nan_to_num(each.read_share), each.rank))
    row = replace(own.row, nearest=main.reference, identity=main.identity.value)
    numbers = {name: number for number, name in enumerate(hits.references.names)}
    genome = numbers[main.reference]

    shares = {SPECIES: 0.0, STRAIN: 0.0}
    for each in rest:
        kind = _relation(hits, genome, numbers[each.reference])
        if kind and not math.isnan(each.read_share):
            shares[kind] += each.read_share
    kinds = [kind for kind, share in shares.items() if share >= _MOST_OTHER]
    named = sum(shares.values())
    # The references measure the spectrum's second organism better, if it is one of theirs.
    if kinds and not named < row.other_share / 2:
        row = replace(row, other_share=named)
    else:
        kinds += [own.other] if own.other else []

    mismatch = ""
    if row.identity < SAME_SPECIES:
        mismatch = _NO_REFERENCE
    elif row.genome_size > _MOST_SIZE * hits.references.lengths[genome] and not kinds:
        # The spectrum takes a second organism of the same depth for more genome.
        row, mismatch = replace(row, other_share=math.nan), "larger than its reference"
    return _with_concerns(row, *kinds, *own.concerns, mismatch)


def with_uneven_mates(row: Isolate) -> Isolate:
    return _with_concerns(row, row.concern, _UNEVEN_MATES)


def _with_concerns(row: Isolate, *concerns: str) -> Isolate:
    return replace(row, concern="; ".join(filter(None, dict.fromkeys(concerns))))


def _relation(hits: HitCounts, genome: int, other: int) -> str:
    """What one reference is to another: SPECIES, STRAIN, or nothing if it is a mere plasmid."""
    lengths = hits.references.lengths
    if lengths[other] < _LEAST_GENOME * lengths[genome]:
        return ""
    first, second = Candidate(hits, genome), Candidate(hits, other)
    comparable = min(
        first.window.holds(second.hashes).sum(), second.window.holds(first.hashes).sum()
    )
    is_strain = first.shared_with(second).sum() > _FARTHEST_STRAIN**hits.own.k * comparable
    return STRAIN if is_strain else SPECIES


def _measure(sketch: Sketch) -> _Measures:
    reads, bases = (math.nan if x is None else x for x in (sketch.records, sketch.bases))
    row = Isolate(sketch.name, reads, bases)
    if sketch.kmers == 0:
        return _Measures(row, ["no reads" if sketch.records == 0 else "no k-mers"])
    if sketch.counts is None:
        return _Measures(row, ["no counts"])
    if not sketch.is_reads:
        return _Measures(replace(row, reads=math.nan), ["not reads"])
    row, library = replace(row, error_rate=error_rate(sketch)), Library.of(sketch)
    if library.is_amplicon:
        return _Measures(row, ["amplicons"])
    if sketch.marks:
        share = duplicate_share(sketch.marks.words, sketch.counts, library.offsets)
        row = replace(row, duplicate_share=share)
    duplicates = "many duplicates" if row.duplicate_share > _MOST_DUPLICATES else ""
    spectrum = spectrum_of(sketch)
    if spectrum is None:
        is_coarse = len(sketch.hashes) < min(2 * _LEAST_HASHES, sketch.distinct().value)
        return _Measures(row, [TOO_FEW_HASHES if is_coarse else _TOO_THIN, duplicates])

    distinct = spectrum
    if row.duplicate_share > _FEW_DUPLICATES and spectrum.depth < _DEEP:
        # Duplicates make a thin organism look like a smaller and deeper one.
        distinct = spectrum_of(_without_duplicates(sketch, library)) or spectrum
    doubt = _doubt(spectrum._replace(noise=distinct.noise), row.duplicate_share)
    other, other_share = _second_organism(distinct, sketch.k)
    bases_a_kmer = bases / (sketch.kmers or math.nan)
    row = replace(
        row,
        genome_size=round(spectrum.genome_size),
        coverage=spectrum.depth / spectrum.error_free * bases_a_kmer,
        error_rate=1 - spectrum.error_free ** (1 / sketch.k),
        other_share=math.nan if doubt and not other else other_share,
    )
    return _Measures(row, [doubt, duplicates], other)


def _without_duplicates(sketch: Sketch, library: Library) -> Sketch:
    """With each count replaced by the fragments behind it, rounded up or down by its hash."""
    assert sketch.marks
    chance = (sketch.hashes % 1024) / 1024
    counts = np.floor(fragments(sketch.marks.words, library.offsets) + chance)
    return replace(sketch, counts=counts.astype(np.uint64))


def _doubt(spectrum: Spectrum, duplicates: float) -> str:
    """What could hide a second organism."""
    distinct = 1 if math.isnan(duplicates) else 1 - duplicates
    if spectrum.depth * distinct < _LEAST_DEPTH:
        return _TOO_THIN
    if spectrum.spread > _MOST_SPREAD:
        return "uneven coverage"
    if spectrum.hashes < _LEAST_HASHES:
        return TOO_FEW_HASHES
    return "too many errors to tell" if spectrum.noise > _MOST_NOISE else ""


def _second_organism(spectrum: Spectrum, k: int) -> tuple[str, float]:
    """Its kind, if it matters, and its share.

    A strain shares most k-mers with the genome, so it is measured by its depth. Anything that
    may be a species is measured by the k-mers that the genome lacks.
    """
    size = spectrum.minor_size / spectrum.genome_size
    cells = spectrum.minor_depth / spectrum.depth
    foreign = size * cells / (1 + size * cells)
    is_peak = spectrum.minor_depth >= _LEAST_STRAIN_DEPTH and cells >= _MOST_STRAIN
    if is_peak and _STRAIN_SIZES[0] <= size <= _STRAIN_SIZES[1]:
        return STRAIN, cells
    if foreign < _MOST_OTHER and not (is_peak and size > _STRAIN_SIZES[1]):
        return "", foreign
    return SPECIES if size > 1 - _FARTHEST_STRAIN**k else EITHER, foreign
