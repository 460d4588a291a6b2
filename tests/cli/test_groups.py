"""`--ordination`, and the groups that `--metadata` gives to plots."""

import os
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from community import write_community
from helpers import genomes, write
from matplotlib.colors import to_rgba_array
from scipy.spatial.distance import pdist, squareform

import mghdist
from mghdist.analysis.pairs.ordination import principal_coordinates
from mghdist.formats.tables.metadata import Groups, Metadata
from mghdist.present import figure_from
from mghdist.present.groups import Palette, grouped_order
from mghdist.present.results import draw_organisms
from mghdist.sequences.frames import Frame

NAMES = [f"s{i}" for i in range(9)]


def test_euclidean_distances_give_principal_components():
    points = np.random.default_rng(0).normal(size=(9, 3)) * [5, 2, 1]
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    found = principal_coordinates(squareform(pdist(points)), NAMES)
    wanted = left * sizes
    wanted *= np.sign(wanted[np.abs(wanted).argmax(axis=0), range(3)])
    np.testing.assert_allclose(found.points, wanted)
    np.testing.assert_allclose(found.shares, sizes**2 / (sizes**2).sum())


def test_other_distances_lose_their_negative_eigenvalues():
    distances = squareform(pdist(np.random.default_rng(0).lognormal(size=(9, 4)), "braycurtis"))
    centring = np.eye(9) - 1 / 9
    inner = -centring @ distances**2 @ centring / 2
    values = np.sort(np.linalg.eigvals(inner).real)[::-1]
    assert values[-1] < -1e-6
    values = values[values > 1e-9]
    found = principal_coordinates(distances, NAMES)
    np.testing.assert_allclose(found.shares, values / values.sum())
    np.testing.assert_allclose(inner @ found.points, found.points * values, atol=1e-12)
    np.testing.assert_allclose((found.points**2).sum(axis=0), values)


def test_two_samples_and_equal_samples():
    apart = 1 - np.eye(2)
    np.testing.assert_allclose(principal_coordinates(apart, "ab").points, [[0.5, 0], [-0.5, 0]])
    np.testing.assert_allclose(principal_coordinates(apart, "ba").points, [[-0.5, 0], [0.5, 0]])
    equal = principal_coordinates(0 * apart, "ab")
    assert not equal.points.any()
    assert np.isnan(equal.shares).all()


def test_an_ordination_is_drawn_and_written(cli):
    files = genomes(4, 3000)
    write("meta.csv", "sample,site\ng0,$a$\ng1,=b\ng2,_c\n")
    flags = "--metadata meta.csv --color-by Site --ordination x.svg --ordination x.csv --plot h.svg"
    assert "meta.csv: it has no row for 'g3'" in cli("compare", files, flags).err
    table = pandas.read_csv("x.csv", keep_default_na=False)
    assert list(table.group) == ["$a$", "'=b", "_c", ""]
    distances = squareform(1 - mghdist.matrix(files))
    np.testing.assert_allclose(pdist(table[["pc1", "pc2", "pc3"]]), distances, rtol=1e-4)
    assert f"PC1 ({table.pc1_share[0]:.1%} of the variation)" in Path("x.svg").read_text()
    for text in "site", "$a$", "=b", "_c", "(unknown)":
        assert all(f">{text}<" in Path(plot).read_text() for plot in ("x.svg", "h.svg"))
    cli("compare", files[::-1], "--format matrix --ordination y.csv")
    np.testing.assert_allclose(pandas.read_csv("y.csv").pc1[::-1], table.pc1)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("g0.fa --against g1.fa", 2, "takes no --against"),
        ("g0.fa g1.fa --metrics containment", 2, "cannot make distances of containment"),
        ("g0.fa", 1, "needs two samples"),
        ("g0.fa g1.fa --color-by site", 2, "so it needs one"),
        ("g0.fa g1.fa --metadata m.csv --color-by x", 1, "m.csv: it has no column 'x'; it has 'a'"),
    ],
)
def test_refusals_leave_no_file(cli, words, status, cause):
    genomes(2, 1000)
    write("m.csv", "sample,a\ng0,1\n")
    assert cause in cli("compare", words, "--ordination x.tsv", status=status).err
    assert not os.path.exists("x.tsv")


def test_a_sample_sheet_or_a_dataframe_groups_qc_and_trees(cli):
    write_community()
    write("sheet.csv", "sample,fastq_1,ward\nx,ab.fq,north\ny,bc.fq,south\nz,blank.fq,north\n")
    cli("qc --samples sheet.csv --color-by ward --plot qc.svg")
    drawn = Path("qc.svg").read_text()
    assert drawn.index(">x<") < drawn.index(">z<") < drawn.index(">y<") < drawn.index(">north<")
    assert "--color-by has no effect" in cli("tree --samples sheet.csv --color-by ward").err
    frame = pandas.DataFrame({"day": [10, 2, 2]}, index=list("abc"))
    with pytest.warns(mghdist.MghdistWarning, match="beyond the sketches' reach"):
        figure = mghdist.tree("refs", metadata=frame, color_by="day").plot()
    assert [each.get_text() for each in figure.legends[0].get_texts()] == ["2", "10"]


def test_each_bar_keeps_its_group():
    found = [SimpleNamespace(reference="r", cell_share=1, unknown_share=0, host_share=0)]
    groups = Groups("site", ["b", "", "a"])
    figure = figure_from(partial(draw_organisms, [(x, found) for x in "xyz"], groups=groups))
    (axes,), colours = figure.axes, [x.get_color() for x in figure.legends[0].legend_handles]
    assert [each.get_text() for each in axes.get_yticklabels()] == list("zxy")
    np.testing.assert_equal(axes.collections[-1].get_facecolor(), to_rgba_array(colours))


def test_many_groups_and_numbers():
    many = Palette(Groups("who", [f"p{i}" for i in range(50)] + ["p49"] * 50))
    assert len(set(many.styles)) == 19
    assert many.styles[49] != many.styles[48] == many.styles[47]
    assert len(set(Palette(Groups("who", [f"p{i}" for i in range(50)])).styles)) == 50
    assert len(set(Palette(Groups("age", [f"{i},5" for i in range(50)])).styles)) == 50
    assert grouped_order(Groups("when", ["day 10", "", "day 2"])) == [2, 0, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Study 7\n\nsite;Sample ID\ngut;007\nskin;b\n",
        "#SampleID\tsite\n#q2:types\tcategorical\n007\tgut\nb\tskin\n",
        "sample,site\n7,gut\nruns/b.fq.gz,skin\nsample,site\n",
        ",site\n007,gut\n007,\nb,skin\n",
    ],
)
def test_tables_as_people_save_them(text):
    write("m.txt", text)
    assert Metadata("m.txt").column("site").of(["b", "007"]) == ("site", ["skin", "gut"])


def test_a_row_is_not_lent_to_a_similar_name():
    frame = pandas.DataFrame({"sample": ["1.1"], "site": ["gut"]})
    with pytest.warns(mghdist.MghdistWarning, match=r"no row for '1\.10'"):
        found = Metadata(Frame(frame, "metadata")).column("site").of(["1.10", "1.1"])
    assert found.labels == ["", "gut"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sample,site\na,gut\na,skin\n", "line 3: the site of 'a' is 'skin', but was 'gut' above"),
        ("sample,site\na,gut,left\n", "line 2: the row has more cells"),
        ("sample,site,site\na,b,c\n", "several columns"),
        ("sample,site\n", "it lists no samples"),
        ("", "it needs a column of samples"),
    ],
)
def test_bad_tables(text, cause):
    write("m.csv", text)
    with pytest.raises(mghdist.MghdistError, match=f"^m.csv: {cause}"):
        Metadata("m.csv").column("site")
