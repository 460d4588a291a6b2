"""Reruns the papers' experiments. It prints Markdown tables, and exits 1 if a claim fails."""

import argparse
import sys
from pathlib import Path

from fracminhash import cosine_scale, small_sets
from lab import Lab
from maxgeomhash import errors, estimates, metrics, sizes, stability
from phylogeny import trees
from rivals import rivals
from subsequences import subsequences

EXPERIMENTS = sizes, stability, estimates, metrics, errors, trees, rivals, subsequences
NAMED = {each.__name__: each for each in (*EXPERIMENTS, small_sets, cosine_scale)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMED)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="fewer trials and smaller sets")
    parser.add_argument("--out", type=Path, default=Path("build/paper"), help="for the plots")
    parser.add_argument("--genomes", type=Path, help="a folder of genomes for another tree")
    given = parser.parse_args()
    if unknown := set(given.names) - set(NAMED):
        parser.error(f"no experiment named {unknown.pop()}")
    given.out.mkdir(parents=True, exist_ok=True)
    lab = Lab(given.out, given.quick, given.genomes)
    for name in given.names or NAMED:
        lab.say(f"## {NAMED[name].__doc__}")
        NAMED[name](lab)
    sys.exit(f"These claims fail: {'; '.join(lab.failed)}" if lab.failed else 0)
