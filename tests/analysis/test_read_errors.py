import math

import pytest
from helpers import dna, fasta, fastq, write

import mghdist
from mghdist.analysis.reads.read_errors import error_rate, likely_error_rate

READS = [dna(100, seed) for seed in range(2000)]


def sketch_with(*scores, offset=33):
    """The same reads with each score, so that as many of each are picked."""
    text = b"".join(fastq(READS, chr(score + offset)) for score in scores)
    return mghdist.sketch(write("x.fq", text))[0]


@pytest.mark.parametrize("offset", [33, 64])
def test_the_rate_is_the_mean_chance_of_the_bases_that_were_called(offset):
    sketch = sketch_with(40, 30, 20, 2, offset=offset)
    assert error_rate(sketch) == pytest.approx(0.0111 / 3)


def test_the_high_scores_of_hifi_are_not_taken_for_the_old_offset():
    assert error_rate(sketch_with(30, 93)) == pytest.approx(0.0005)


@pytest.mark.parametrize("scores", [(40,), (0,), (30, 3), (30, 2)])
def test_placeholders_claim_nothing(scores):
    sketch = sketch_with(*scores)
    assert math.isnan(error_rate(sketch))
    assert likely_error_rate(sketch).high == 0.02


def test_long_reads_with_no_qualities_may_have_many_errors():
    path = write("x.fa", fasta([dna(3000, seed) for seed in range(5)]))
    assert likely_error_rate(mghdist.sketch(path)[0]).high == 0.1
