"""What `--for` stands for. See docs/choosing-a-sampler.md."""

from typing import NamedTuple

from mghdist.core.samplers import FracMinHash, MaxGeom, Sampler
from mghdist.errors import UsageError


class Purpose(NamedTuple):
    sampler: Sampler
    packs: bool = False  # whether a .mgh file is written packed


PURPOSES = {
    "genomes": Purpose(MaxGeom()),
    # As many k-mers as sylph keeps. A bacterium has thousands of them, however large the sample.
    "metagenomes": Purpose(FracMinHash(200), packs=True),
    # What `qc` sketches reads with, which is enough to show a contaminant.
    "isolates": Purpose(MaxGeom(20_000)),
    # It shows a single substitution 95 times in 100.
    "outbreak": Purpose(FracMinHash(20)),
}


def sampler_for(purpose: str | None, sampler: Sampler | None) -> Sampler | None:
    """The sampler that the user chose, by naming either."""
    if purpose is None:
        return sampler
    if purpose not in PURPOSES:
        raise UsageError(f"purpose must be one of {', '.join(PURPOSES)}, not {purpose!r}")
    if sampler is not None:
        raise UsageError(
            f"--for {purpose} picks the sampler, so it cannot be used with -b, --alpha, --scaled "
            "or --bottom"
        )
    return PURPOSES[purpose].sampler


def packs(purpose: str | None) -> bool:
    return purpose is not None and PURPOSES[purpose].packs
