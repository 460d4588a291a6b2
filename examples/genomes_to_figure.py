"""From genomes to a DataFrame, a tree and a figure. An editor runs each `# %%` cell by itself."""

# %% Sketch a folder of genomes. A .mgh, Mash or sourmash file opens in the same way.
from pathlib import Path

import mghdist

genomes = mghdist.open(Path(__file__).parent / "data", k=21)
print(genomes, genomes["dwv"], sep="\n")

# %% Every pair, as a DataFrame.
pairs = mghdist.pairs(genomes, metrics=["ani", "containment"])
frame = pairs.to_pandas()
print(frame.sort_values("ani", ascending=False)[["query", "reference", "ani"]])

# %% Which of the others is closest to one of them?
print(mghdist.pairs(genomes[0], genomes[1:], metrics="ani", top=1).rows())

# %% A tree, as Newick text and as a Matplotlib figure.
tree = mghdist.tree(genomes)
print(tree.newick())
figure = tree.plot()
figure.axes[0].set_xlabel("Mash distance at k = 21")
figure.savefig("tree.png", dpi=150)

# %% A clustered heat map of the first metric.
pairs.plot().savefig("ani.png", dpi=150)
