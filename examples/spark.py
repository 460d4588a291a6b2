"""The same map and merge under Spark. Usage: python spark.py NAME OUTPUT FILE...

It writes what `mghdist sketch --merge NAME -o OUTPUT FILE...` does.
"""

import operator
import os
import sys

from pyspark import SparkConf, SparkContext

import mghdist

name, output, *files = sys.argv[1:]
os.environ.setdefault("PYSPARK_PYTHON", sys.executable)  # the executors need mghdist too


def sketch_file(path: str) -> mghdist.Sketch:
    (sketch,) = mghdist.sketch({name: [path]}, threads=1)
    return sketch


with SparkContext(conf=SparkConf().set("spark.ui.enabled", "false")) as spark:
    parts = spark.parallelize(files, len(files)).map(sketch_file)
    mghdist.save(parts.treeReduce(operator.or_), output)
