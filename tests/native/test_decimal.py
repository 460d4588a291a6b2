import numpy as np

from mghdist.formats.table import Table


def test_numbers_are_written_as_printf_would():
    rng = np.random.default_rng(0)
    edges = [0, 1, 0.5, 1e-4, 0.1, 0.099999999, 0.99999999, 0.00999999996, np.nan, np.inf, 1e-300]
    values = np.concatenate([edges, 10 ** rng.uniform(-6, 5, 20_000), -rng.random(9)])
    whole = np.round(10 ** rng.uniform(0, 15, 2000))
    lines = Table({"x": np.concatenate([values, whole])}).lines("\t").decode().split()
    assert lines == [f"{x:.7g}" for x in values] + [f"{x:.0f}" for x in whole]
