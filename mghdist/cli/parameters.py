"""The options that say what a sketch holds."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from mghdist.cli.options import POSITIVE, as_usage, at_most_one, option_group

if TYPE_CHECKING:
    from mghdist.core.params import Params
    from mghdist.core.samplers import Sampler


@dataclass(frozen=True)
class Parameters:
    """None means that the user left it open."""

    k: int | None = None
    seed: int | None = None
    canonical: bool | None = None
    alphabet: str | None = None
    b: int | None = None
    alpha: float | None = None
    gamma: float | None = None
    scaled: int | None = None
    bottom: int | None = None

    def __post_init__(self) -> None:
        at_most_one(
            {"-b": self.b, "--alpha": self.alpha, "--scaled": self.scaled, "--bottom": self.bottom}
        )
        if self.gamma is not None and self.alpha is None:
            raise click.UsageError("--gamma goes with --alpha")
        if self.canonical and self.alphabet == "protein":
            raise click.UsageError("protein has no canonical form")

    @property
    def sampler(self) -> "Sampler | None":
        from mghdist.core import samplers

        with as_usage():
            if self.alpha is not None:
                return samplers.AlphaMaxGeom(self.alpha, 1 if self.gamma is None else self.gamma)
            if self.scaled:
                return samplers.FracMinHash(self.scaled)
            if self.bottom:
                return samplers.BottomK(self.bottom)
            return samplers.MaxGeom(self.b) if self.b else None

    @property
    def hashing(self) -> dict[str, Any]:
        """The given fields of Params, other than the sampler."""
        fields = {name: getattr(self, name) for name in ("k", "seed", "canonical", "alphabet")}
        return {name: value for name, value in fields.items() if value is not None}

    def params(self, like: "Params | None" = None) -> "Params":
        """What was given, and otherwise as in `like` or by default."""
        from mghdist.core.params import Params

        like = like or Params()
        return replace(like, **self.hashing, sampler=self.sampler or like.sampler)


parameter_options = option_group(
    "parameters",
    Parameters,
    click.option("-k", type=click.IntRange(1, 255), metavar="N", help="K-mer length (default 31)."),
    click.option(
        "--seed", type=click.IntRange(0, 2**32 - 1), metavar="N", help="Hash seed (default 42)."
    ),
    click.option(
        "--canonical/--no-canonical",
        default=None,
        help="Whether a k-mer and its reverse complement are the same (default: they are).",
    ),
    click.option("--alphabet", type=click.Choice(["dna", "protein"]), help="Default: dna."),
    click.option(
        "-b",
        type=POSITIVE,
        metavar="N",
        help="MaxGeomHash: hashes a bucket (the default, with 90).",
    ),
    click.option("--alpha", type=float, metavar="A", help="α-MaxGeomHash: size grows as n^A."),
    click.option("--gamma", type=float, metavar="G", help="Scales the capacities of --alpha."),
    click.option("--scaled", type=POSITIVE, metavar="N", help="FracMinHash: one hash in N."),
    click.option("--bottom", type=POSITIVE, metavar="N", help="Bottom-k: the N smallest hashes."),
)
