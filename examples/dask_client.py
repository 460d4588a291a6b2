"""Sketch and compare on a Dask cluster. Usage: python dask_client.py [FILE...]"""

import sys
from pathlib import Path

from distributed import Client

import mghdist

if __name__ == "__main__":
    inputs = sys.argv[1:] or [str(Path(__file__).parent / "data")]
    # For a cluster that is running: Client("tcp://scheduler:8786")
    with Client(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        sketches = mghdist.sketch(inputs, client=client)
        ani = mghdist.matrix(sketches, metric="ani", client=client)
    for sketch, row in zip(sketches, ani, strict=True):
        print(sketch.name, *(f"{value:.4f}" for value in row), sep="\t")
