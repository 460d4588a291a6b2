"""Import every module, and do a job with each library. `make floors` has their oldest versions."""

import gzip
import os
import pkgutil
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import pysam
from backports import zstd
from distributed import Client, LocalCluster

import mghdist
from mghdist.cli import run

EXAMPLES = Path(__file__).absolute().parent.parent / "examples"
JOBS = """
sketch data --bottom 500 -o x.msh
sketch --samples bees/samples.csv --for metagenomes -o hives.mgh
compare x.msh --plot heat.png --format parquet -o pairs.parquet
compare data --refine -o aligned.tsv
tree data --plot tree.svg -o tree.nwk
profile --samples bees/samples.csv --against data --taxonomy bees/taxonomy.tsv --plot bars.pdf -o p
strains --samples bees/samples.csv --against data -o strains.tsv
"""


def main():
    for module in pkgutil.walk_packages(mghdist.__path__, "mghdist."):
        if module.name != "mghdist.__main__":
            import_module(module.name)
    for name in "dask_jobqueue", "dask_kubernetes.operator", "kr8s", "rich.progress", "s3fs":
        import_module(name)
    for name in "data", "bees":
        Path(name).symlink_to(EXAMPLES / name)
    for job in JOBS.strip().splitlines():
        assert run(job.split()) == 0, job

    reads = Path("bees/hive1.fastq.gz")
    Path("x.fq.zst").write_bytes(zstd.compress(gzip.decompress(reads.read_bytes())))
    pysam.samtools.fqimport("-o", "x.cram", str(reads), catch_stdout=False)
    wanted = mghdist.sketch({"x": reads})
    assert mghdist.sketch({"x": "x.fq.zst"}) == mghdist.sketch({"x": "x.cram"}) == wanted
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **options) as workers, Client(workers) as client:
        assert mghdist.sketch({"x": reads}, client=client, partition_size=20_000) == wanted
    assert len(mghdist.sketch_items(["a", "b"]).hashes) == 2
    print("The oldest libraries work.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mghdist.MghdistWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
