"""Is an isolate one organism, and read well enough? A row of `qc`. See docs/qc.md."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mghdist.analysis.library import Library, duplicate_share, fragments
from mghdist.analysis.reads.candidates import Candidate
from mghdist.analysis.reads.gather import Component, gather
from mghdist.analysis.reads.read_errors import LEAST_SOUND, error_rate, sound_share, suitable_k
from mghdist.analysis.reads.screen import HitCounts
from mghdist.analysis.reads.shares import NOT_KNOWN
from mghdist.analysis.reads.spectrum import LEAST_GENOME, Spectrum, is_deep, spectrum_of
from mghdist.core.estimate import SAME_SPECIES, Estimate
from mghdist.core.sketch import Sketch

SPECIES = "another species"
STRAIN = "a second strain"
EITHER = "another species or strain"
TOO_FEW_HASHES = "too few hashes to tell"
_UNEVEN_MATES = "a mate may be cut short"
_TOO_THIN = "too thin to tell"
_TOO_NOISY = "too many errors to tell"
_NO_REFERENCE = "no close reference"
_DIPLOID = "a diploid or a mixture"
_METAGENOME = "may be a metagenome"

# A share of the reads. benchmarks/qc.py puts clean isolates below it, and 5% of another species
# above.
_MOST_OTHER = 0.02
_MOST_STRAIN = 0.05  # of the cells: a depth of 1 at the usual 20×, below which a strain has no peak
# What a strain has of its own, as shares of the genome: from 99.9% of identity to 99%.
_STRAIN_SIZES = 0.02, 0.25
_FARTHEST_STRAIN = 0.94  # identity. Strains of H. pylori are this far apart
_LEAST_DEPTH = 8  # at which 5% of another species still has k-mers on both strands
_LEAST_HASHES = 2000  # of which 5% of another species has 100
_DEEP = 80  # from this depth, at which 70% of the bits are set, marks count fragments too roughly
# The first is worth a second fit, and the second a concern.
_FEW_DUPLICATES, _MOST_DUPLICATES = 0.05, 0.3
_MOST_SPREAD = 0.5  # at which the main peak's flank reaches a strain of 20%
_MOST_NOISE = 1  # errors for each k-mer of a thin species that they could be taken for
# Times that of the reference, or the reverse. Strains of E. coli differ by about so much.
_MOST_SIZE = 1.3
_HALF = 0.42  # of the genome's depth. From here a second peak is nearer to a half than to a third
# In a contaminated isolate, its own included. This and the next are a matter of wording.
_MOST_SPECIES = 3
_MOST_FOREIGN = 0.25  # of the reads, in a contaminated isolate
_ALL_KNOWN = 0.05  # an unknown share that benchmarks/community.py gives for a true 0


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
    interval: Estimate = NOT_KNOWN  # of `identity`. It is no column
    species: str = ""  # or with no taxonomy `nearest`, if `identity` supports it. No column either


class _Measures(NamedTuple):
    """What a sample's own sketch says."""

    row: Isolate
    concerns: list[str]
    other: str = ""  # the kind of a second organism, if there is enough of one to matter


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
    numbers = {name: number for number, name in enumerate(hits.references.names)}
    lengths = {each.reference: hits.references.lengths[numbers[each.reference]] for each in found}
    main = _main(found, lengths)
    genome, identity = numbers[main.reference], main.identity
    row = replace(own.row, nearest=main.reference, identity=identity.value, interval=identity)
    others: dict[str, list[float]] = {SPECIES: [], STRAIN: [], "": []}
    for each in found:
        if each is not main and not math.isnan(each.read_share):
            others[_relation(hits, genome, numbers[each.reference])].append(each.read_share)
    of_genomes = 1 - sum(others.pop(""))
    shares = {kind: sum(each) / of_genomes for kind, each in others.items()}
    kinds = [kind for kind, share in shares.items() if share >= _MOST_OTHER]
    named = sum(shares.values())
    # The references measure the spectrum's second organism better, if it is one of theirs.
    if kinds and not named < row.other_share / 2:
        row = replace(row, other_share=named)
    elif own.other:
        kinds.append(own.other)
    elif TOO_FEW_HASHES in own.concerns and main.unknown_share < _ALL_KNOWN:
        row = replace(row, other_share=named)
    if sum(each >= _MOST_OTHER * of_genomes for each in others[SPECIES]) >= _MOST_SPECIES:
        kinds = [_METAGENOME]
    if _METAGENOME in kinds:
        return _with_concerns(row, _METAGENOME, *own.concerns)
    mismatch, size = "", row.genome_size / lengths[main.reference]
    if row.identity < SAME_SPECIES:
        mismatch = _NO_REFERENCE
    elif size < 1 / _MOST_SIZE:
        mismatch = "smaller than its reference"
    elif size > _MOST_SIZE and not kinds:
        # The spectrum takes a second organism of the same depth for more genome.
        row, mismatch = replace(row, other_share=math.nan), "larger than its reference"
    return _with_concerns(row, *kinds, *own.concerns, mismatch)


def _main(found: list[Component], lengths: dict[str, float]) -> Component:
    """The genome with most reads. What matches only from afar has no share, and comes last."""
    notable = (lengths[each.reference] for each in found if each.read_share >= _MOST_OTHER)
    least = LEAST_GENOME * max(notable, default=0)
    genomes = (each for each in found if lengths[each.reference] >= least)
    return min(genomes, key=lambda each: (-np.nan_to_num(each.read_share), each.rank))


def with_concern(row: Isolate, concern: str) -> Isolate:
    return _with_concerns(row, row.concern, concern)


def with_uneven_mates(row: Isolate) -> Isolate:
    return with_concern(row, _UNEVEN_MATES)


def _with_concerns(row: Isolate, *concerns: str) -> Isolate:
    if _METAGENOME in concerns:
        row = replace(row, genome_size=math.nan, coverage=math.nan)
    return replace(row, concern="; ".join(filter(None, dict.fromkeys(concerns))))


def _relation(hits: HitCounts, genome: int, other: int) -> str:
    """What one reference is to another: SPECIES, STRAIN, or nothing if it is a mere plasmid."""
    lengths = hits.references.lengths
    if lengths[other] < LEAST_GENOME * lengths[genome]:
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
    sound = spectrum.error_free if spectrum else sound_share(sketch)
    if sound < LEAST_SOUND and suitable_k(sketch) < sketch.k:
        return _Measures(row, [f"too many errors at this k: try -k {suitable_k(sketch)}"])
    if spectrum is None:
        return _Measures(row, [_why_no_peak(sketch), duplicates])
    distinct = spectrum
    if row.duplicate_share > _FEW_DUPLICATES and spectrum.depth < _DEEP:
        # Duplicates make a thin organism look like a smaller and deeper one.
        distinct = spectrum_of(_without_duplicates(sketch, library)) or spectrum
    doubt = _doubt(spectrum._replace(noise=distinct.noise), row.duplicate_share)
    other, other_share = _second_organism(distinct, sketch.k)
    size = spectrum.genome_size
    if other == _DIPLOID:  # each of its variants has two forms
        size += spectrum.minor_size / 2
    bases_a_kmer = bases / (sketch.kmers or math.nan)
    row = replace(
        row,
        genome_size=round(size),
        coverage=spectrum.depth / spectrum.error_free * bases_a_kmer,
        error_rate=1 - spectrum.error_free ** (1 / sketch.k),
        other_share=math.nan if doubt and not other else other_share,
    )
    return _Measures(row, [doubt, duplicates], other)


def _why_no_peak(sketch: Sketch) -> str:
    if len(sketch.hashes) < min(2 * _LEAST_HASHES, sketch.distinct().value):
        return TOO_FEW_HASHES
    if sound_share(sketch) < 1 / 2:
        return _TOO_NOISY
    return _METAGENOME if is_deep(sketch) else _TOO_THIN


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
        return _TOO_NOISY if spectrum.error_free < 1 / 2 else _TOO_THIN
    if spectrum.spread > _MOST_SPREAD:
        return "uneven coverage"
    if spectrum.hashes < _LEAST_HASHES:
        return TOO_FEW_HASHES
    return _TOO_NOISY if spectrum.noise > _MOST_NOISE else ""


def _second_organism(spectrum: Spectrum, k: int) -> tuple[str, float]:
    """Its kind, if it matters, and its share.

    A strain shares most k-mers with the genome, so it is measured by its depth. Anything that
    may be a species is measured by the k-mers that the genome lacks.
    """
    size = spectrum.minor_size / spectrum.genome_size
    cells = spectrum.minor_depth / spectrum.depth
    foreign = size * cells / (1 + size * cells)
    is_peak = cells >= _MOST_STRAIN
    if cells >= _HALF and size >= _STRAIN_SIZES[0]:
        return _DIPLOID, math.nan
    # Many organisms are far larger together than the commonest, and leave no clean peak.
    is_crowd = foreign > _MOST_FOREIGN or spectrum.spread > _MOST_SPREAD
    if size > _MOST_SIZE and is_crowd and spectrum.noise <= _MOST_NOISE:
        return _METAGENOME, foreign
    if is_peak and _STRAIN_SIZES[0] <= size <= _STRAIN_SIZES[1]:
        return STRAIN, cells
    if foreign < _MOST_OTHER and not (is_peak and size > _STRAIN_SIZES[1]):
        return "", foreign
    return SPECIES if size > 1 - _FARTHEST_STRAIN**k else EITHER, foreign
