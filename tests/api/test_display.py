"""What results show of themselves, as text and as HTML."""

import copy
import math
import pickle
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from helpers import dna, fasta, from_hashes, genomes, random_hashes, tool, write
from hypothesis import given
from hypothesis import strategies as st

import mghdist
from mghdist import Table
from mghdist.core import sketch_set
from mghdist.formats.sketches import mgh
from mghdist.formats.table import Names, Picked

HOSTILE = "<img src=x onerror='f()'>&amp;\"$a$\n\x1b[2J"
SPELLED = "<img src=x onerror='f()'>&amp;\"$a$\\n\\x1b[2J"


class Page(HTMLParser):
    def __init__(self, value):
        super().__init__()
        self.tags, self.rows, self.tips, self.text, self._in_cell = set(), [], [], "", False
        self.feed(value._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.tips += [value for name, value in attributes if name == "title"]
        self._in_cell = tag in ("td", "th")
        if tag == "tr":
            self.rows.append([])
        elif self._in_cell:
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def column(self, heading):
        return [row[self.rows[0].index(heading)] for row in self.rows[1:]]


@pytest.fixture(autouse=True)
def _terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def ends(values):
    return [*values[:5], "…", *values[-5:]]


def test_a_table_as_text_and_as_html():
    table = Table(
        {
            "name": np.array(["a", "大腸菌"], object),
            "ani": np.array([0.999996, math.nan]),
            "bases": np.array([4_641_652, 7]),
            "p": np.array([1e-30, 0.25]),
        }
    )
    assert repr(table).splitlines() == [
        "Table of 2 rows and 4 columns",
        "name          ani      bases       p",
        "a       0.9999960  4,641,652   1e-30",
        "大腸菌        nan          7  0.2500",
    ]
    assert Page(table).rows == [line.split() for line in repr(table).splitlines()[1:]]


@given(st.lists(st.floats(), min_size=1, max_size=5))
def test_numbers_are_rounded_but_never_to_0_or_up_to_1(values):
    cells = Page(Table({"x": np.array(values)})).column("x")
    for value, cell in zip(values, cells, strict=True):
        shown = float(cell.replace(",", ""))
        if abs(value) < 1e308:
            assert shown == pytest.approx(value, rel=0.051, abs=0)
            assert (shown < 1) == (value < 1)


@pytest.mark.parametrize("value", [0.96, 0.996, 0.9996, 1 - 1e-12])
def test_nearly_1_beside_a_large_number(value):
    assert float(Page(Table({"x": np.array([value, 5000.5])})).column("x")[0]) < 1


def test_only_the_ends_of_a_long_table_are_looked_at():
    rows = 10**12  # which no memory could hold
    names = Picked(Names(["a"]), np.broadcast_to(0, rows))
    table = Table({"name": names, "x": np.broadcast_to(0.5, rows)})
    assert Page(table).column("name") == ends(["a"] * 10)
    assert len(repr(table).splitlines()) == 13
    assert Page(Table({"i": np.arange(21)})).column("i") == ends([*map(str, range(21))])


def test_a_wide_table_fits_the_terminal():
    table = Table({f"sample{i}": np.arange(30) for i in range(5000)})
    headings = Page(table).rows[0]
    assert headings[9:12] == ["sample9", "…", "sample4990"]
    assert max(map(len, repr(table).splitlines())) <= 80
    assert all(heading in repr(table) for heading in headings)


def test_long_text_is_whole_in_a_tooltip():
    text = '"' + "long " * 40 + HOSTILE
    page = Page(Table({"name": np.array([text], object)}))
    assert len(page.column("name")[0]) < 90
    assert page.tips == [text.replace(HOSTILE, SPELLED)]


RESULTS = {
    "Sketch": lambda sketches: sketches[0],
    "SketchSet": mghdist.open,
    "Table": mghdist.pairs,
    "heading": lambda sketches: Table({sketches[0].name: np.arange(2)}),
    "Tree": mghdist.tree,
    "Comparison": lambda sketches: mghdist.compare(*sketches[:2]),
    "screen": lambda sketches: mghdist.screen(sketches[0], sketches),
    "gather": lambda sketches: mghdist.gather(sketches[0], sketches),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_names_stay_text(kind):
    first, *others = mghdist.sketch(genomes(3))
    result = RESULTS[kind]([replace(first, name=HOSTILE), *others])
    page = Page(result)
    assert page.tags <= {"div", "pre", "table", "thead", "tbody", "tr", "th", "td"}
    assert SPELLED in page.text
    assert "\\n\\x1b[2J" in str(result)
    assert "\x1b" not in str(result)


def test_showing_needs_no_pandas_and_no_matplotlib():
    genomes(3)
    program = """if True:
        import sys, mghdist as m
        s = m.open(["g0.fa", "g1.fa", "g2.fa"])
        for x in s, s[0], m.pairs(s), m.tree(s), m.compare(s[0], s[1]), m.gather(s[0], s):
            assert "g0" in str(x) and "g0" in x._repr_html_()
        print([name for name in ("pandas", "matplotlib", "IPython") if name in sys.modules])
    """
    assert tool(sys.executable, "-c", program) == "[]\n"


@pytest.mark.parametrize("is_indexed", [False, True])
def test_a_stored_set_is_shown_without_reading_its_blocks(is_indexed, monkeypatch):
    monkeypatch.setattr(sketch_set, "BLOCK_SKETCHES", 8)
    sketches = [from_hashes(random_hashes(i + 1, i), name=f"s{i}") for i in range(60)]
    mghdist.save(sketches, "x.mgh")
    if is_indexed:
        mghdist.index("x.mgh")
    stored = mghdist.open("x.mgh")
    assert not stored.is_in_memory
    assert stored.is_indexed == is_indexed
    monkeypatch.setattr(type(stored), "block", None)
    monkeypatch.setattr(mgh, "read", None)  # which parses the list of all the sketches
    page = Page(stored)
    assert page.column("name") == ends([each.name for each in sketches])
    assert page.column("hashes") == ends([str(i + 1) for i in range(60)])
    assert repr(stored) == repr(sketch_set.SketchSet.of(sketches))


def test_an_empty_set_unknown_totals_and_unusual_parameters():
    (sketch,) = mghdist.sketch(genomes(1), k=21, seed=7, hash="fast")
    assert repr(sketch).endswith(" hashes, k=21, MaxGeom(b=90), seed=7, hash=fast>")
    assert Page(replace(sketch, bases=None)).column("bases") == ["unknown"]
    assert Page(mghdist.open(sketch)[:0]).rows == [["name", "hashes", "records", "bases", "kmers"]]


def test_a_comparison_shows_its_estimates():
    pair = mghdist.compare(*genomes(2))
    for metric, *cells in Page(pair).rows[1:]:
        assert list(map(float, cells)) == pytest.approx(pair[metric], abs=1e-4)
    items = mghdist.sketch_items(["a", "b"]), mghdist.sketch_items([])
    assert set(Page(mghdist.compare(*items)).column("value")) == {"nan"}


def test_a_tree_is_drawn_to_scale():
    from mghdist.analysis.pairs.trees import upgma

    distances = np.array([[0, 0.02, 0.08], [0.02, 0, 0.08], [0.08, 0.08, 0]])
    assert repr(mghdist.Tree(upgma(distances), ["a", "b", "c"])).splitlines() == [
        "Tree of 3 leaves",
        f"┬{'─' * 39} c",
        f"└{'─' * 29}┬{'─' * 9} a",
        f"{' ' * 30}└{'─' * 9} b",
        "|────────| Mash distance 0.01",
    ]
    assert repr(mghdist.Tree(upgma(np.zeros((2, 2))), ["a", "b"])).endswith("\n┬ a\n└ b")


def test_a_large_tree_shows_its_first_and_last_leaves():
    tree = mghdist.tree(genomes(60, 2000, 0.001))
    leaves = [part.strip("(") for part in tree.newick().split(",")]
    assert Page(tree).column("leaf") == ends([leaf.partition(":")[0] for leaf in leaves])


@pytest.mark.parametrize("with_lineage", [False, True])
@pytest.mark.parametrize("function", [mghdist.screen, mghdist.gather])
def test_the_lists_stay_lists_and_have_the_columns_of_their_files(function, with_lineage):
    pandas = pytest.importorskip("pandas")
    paths = genomes(3)
    taxonomy = write("taxa.tsv", "".join(f"g{i}\td__Bacteria\n" for i in range(3)))
    options = {"taxonomy": taxonomy if with_lineage else None}
    found = function(paths[0], paths, output="x.tsv", **options)
    nothing = function(write("far.fa", fasta([dna(500, 9)])), paths, **options)
    written = pandas.read_csv("x.tsv", sep="\t")

    assert isinstance(found, list)
    assert (found, repr(found), nothing) == (list(found), repr(list(found)), [])
    assert found.to_pandas()["shared"].tolist() == written["shared"].tolist()
    copies = pickle.loads(pickle.dumps(found)), copy.deepcopy(found), found.copy(), found[:]
    assert all(each == found for each in copies)
    for rows in *copies, found[:1], found[:0], nothing, pickle.loads(pickle.dumps(nothing)):
        assert list(rows.to_pandas().columns) == Page(rows).rows[0] == list(written.columns)
        assert Page(rows).column("reference") == [row.reference for row in rows]
        assert all(column in str(rows) for column in written.columns)


def test_a_list_that_the_user_has_changed():
    paths = genomes(2)
    found, parts = mghdist.screen(paths[0], paths), mghdist.gather(paths[0], paths)
    columns = Page(found).rows[0]
    found += parts * 30
    assert Page(found).column("reference") == ends([row.reference for row in found])
    assert mghdist.as_table(found).columns == columns
    found.append(None)
    assert (str(found), found._repr_html_()) == (repr(found), None)


def test_a_warning_points_at_the_users_line():
    with pytest.warns(mghdist.MghdistWarning, match="sketch is empty") as caught:
        mghdist.sketch(write("short.fa", fasta(["ACGT"])))
    assert [each.filename for each in caught] == [__file__]
