import sys
from pathlib import Path

from helpers import ROOT, genomes, needs, tool, write


@needs("snakemake", "mghdist")
def test_the_workflow_gives_the_bytes_of_a_local_run(cli):
    for path in genomes(2):
        write(f"my $inputs/{path}", path.read_bytes())
    cli("sketch -k 21 -o local.mgh", ["my $inputs"])
    config = "inputs=my $inputs", "output=it's out.mgh", "flags=-k 21 --partition-size 15K"
    words = "--snakefile", ROOT / "deploy/snakemake/Snakefile", "--cores=2", "--config", *config
    tool(sys.executable, "-m", "snakemake", *words)
    assert Path("it's out.mgh").read_bytes() == Path("local.mgh").read_bytes()
    assert len(list(Path("work/done").iterdir())) == 4
