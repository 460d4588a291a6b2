"""Taxonomy files: which rank a name has, which number, and which row a reference gets."""

import gzip
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from mghdist import MghdistError, MghdistWarning
from mghdist.formats.tables.taxonomy import RANKS, Taxonomy
from mghdist.formats.tables.taxonomy_files import _lines

pytestmark = pytest.mark.filterwarnings("error::mghdist.MghdistWarning")

ONE = "GCF_000000001.1"
NAMES = ["d__B", "p__P", "c__C", "o__O", "f__F", "g__G", "s__G one"]
GTDB = ";".join(NAMES)
HEADER = "ident," + ",".join(RANKS[:7])


class Lineages(Taxonomy):
    __call__ = Taxonomy.lineage


def load(*contents):
    paths = [Path(f"t{number}") for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Lineages([str(path) for path in paths])


def by_rank(taxonomy, name=ONE):
    return {rank: x.name for rank, x in zip(taxonomy.ranks, taxonomy(name), strict=False) if x.name}


def ids(taxonomy, name):
    return [taxon.id for taxon in taxonomy(name)]


def database(table="sourmash_taxonomy"):
    with closing(sqlite3.connect(f"{table}.db")) as db, db:
        columns = ",".join(RANKS).replace("order", "order_")
        db.execute(f"CREATE TABLE {table} (ident, {columns})")
        db.execute(f"INSERT INTO {table} VALUES (?,?,?,?,?,?,?,?,?)", [ONE, *NAMES, None])
    return Path(f"{table}.db").read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        f"RS_{ONE}\t{GTDB}\n",
        f"{GTDB}\t{ONE}\n",
        f"# release 1\r{ONE};{GTDB};\r",
        f"{ONE},{','.join(NAMES)}\n",
        f"{ONE}\t{'|'.join(NAMES)}\n",
        f'"{ONE}","{"; ".join(NAMES)}"\r\n',
        f"{ONE}\t{GTDB}\n".replace(" ", "\xa0").encode("utf-16"),
        gzip.compress(f"{ONE}\t{GTDB}".encode(), mtime=0),  # the bytes name the test
        f"Title\n\n{HEADER}\n{ONE},{','.join(NAMES)}\n\ufeff{HEADER}\n",
        f"MAGs,Domain,{','.join(RANKS[1:7])}\n{ONE},{','.join(NAMES)}\n",
        f'{HEADER},notes\n{ONE},{",".join(NAMES)},"two\nlines"\n',
        f"ident;lineage\n{ONE};{GTDB}\n",
        f"user_genome\tclassification\tnote\nx\tUnclassified Bacteria\t\n{ONE}\t{GTDB}\tN/A\n",
        "accession\tncbi_strain\tncbi_taxonomy\tgtdb_taxonomy\tncbi_taxid\n"
        f'GB_GCA_000000002.1\t"K\tnone\td__A\t1\nRS_{ONE}\tL\td__Other\t{GTDB}\t2\n',
    ],
)
def test_every_layout_gives_the_same_lineage(content):
    taxonomy = load(content)
    assert taxonomy.ranks == RANKS
    assert taxonomy(ONE) == tuple((name, "") for name in NAMES)


def test_sqlite():
    for content in database(), gzip.compress(database("taxonomy")):
        assert [taxon.name for taxon in load(content)(ONE)] == NAMES
    with pytest.raises(MghdistError, match=r"t0: .* holds no taxonomy"):
        load(database("other"))
    with pytest.raises(MghdistError, match=r"t0: .* damaged"):
        load(Path("taxonomy.db").read_bytes()[:4500])


def test_lines_do_not_depend_on_where_chunks_end():
    data = b"a\r\nb\rc\n\nd"
    for at in range(len(data) + 1):
        assert list(_lines(iter([data[:at], data[at:]]))) == data.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("lineage", "ranks"),
    [
        ("d__Eukaryota;k__Fungi;p__P;g__G;s__S", "superkingdom kingdom phylum genus species"),
        ("r__R;k__K;p__P;f__F;s__S", "realm kingdom phylum family species"),
        ("k__Bacteria;p__P;s__S;t__T", "superkingdom phylum species strain"),
        ("k__Fungi;p__P", "kingdom phylum"),
        ("d__B;P;f__F;G", "superkingdom phylum family genus"),
    ],
)
def test_a_prefix_gives_the_rank(lineage, ranks):
    wanted = dict(zip(ranks.split(), lineage.split(";"), strict=True))
    assert by_rank(load(f"{ONE}\t{lineage}\n")) == wanted


def test_several_files_are_aligned_to_the_same_ranks():
    taxonomy = load(f"a\t{GTDB}\n", "b\td__E;k__Fungi;g__H\n", "c\tr__R;s__V\n")
    assert taxonomy.ranks == ("superkingdom", "realm", "kingdom", *RANKS[1:])
    assert by_rank(taxonomy, "a") == dict(zip(RANKS, NAMES, strict=False))
    assert [taxon.name for taxon in taxonomy("b")] == ["d__E", "", "k__Fungi", *[""] * 4, "g__H"]
    assert by_rank(taxonomy, "c") == {"realm": "r__R", "species": "s__V"}


def test_ictv_ranks():
    taxonomy = load(f"ident,realm,subphylum,genus,species,name\n{ONE},R,Sp,G,G one,One virus\n")
    assert taxonomy.ranks == ("realm", "phylum", "subphylum", *RANKS[2:])
    assert list(by_rank(taxonomy).values()) == ["R", "Sp", "G", "G one", "One virus"]


def test_a_table_of_the_usual_ranks_keeps_to_them():
    taxonomy = load(f"ident,superkingdom,kingdom,phylum\n{ONE},E,Fungi,P\n")
    assert (taxonomy.ranks, by_rank(taxonomy)) == (RANKS, {"superkingdom": "E", "phylum": "P"})


def test_lins():
    taxonomy = load(f"ident,lin\n{ONE},{'0;' * 10}7\n")
    assert taxonomy.ranks == tuple(f"lin_{at}" for at in range(11))
    assert [taxon.name for taxon in taxonomy(ONE)] == ["0"] * 10 + ["7"]


def test_gather_results_that_sourmash_annotated():
    taxonomy = load(f"intersect_bp,name,lineage\n5,{ONE} G one,B;;C\n")
    assert by_rank(taxonomy) == {"superkingdom": "B", "class": "C"}


@pytest.mark.parametrize("blank", ["", "[Blank]", "unassigned", "NA", "c__", "c__unclassified"])
def test_a_blank_is_no_taxon(blank):
    taxonomy = load(f"{HEADER}\n{ONE},B,P,{blank},O,{blank}\n")
    assert [taxon.name for taxon in taxonomy(ONE)] == ["B", "P", "", "O"]


@pytest.mark.parametrize("taxpath", ["2|3||5|6|7|8|", "2|3|nan|5|6|7|8.0", "2|3|5|6|7|8"])
def test_numbers_keep_their_ranks_across_a_gap(taxpath):
    taxonomy = load(f"{HEADER},taxpath\na,B,P,,O,F,G,S,{taxpath}\n")
    assert ids(taxonomy, "a") == ["2", "3", "", "5", "6", "7", "8"]


def test_a_missing_number_comes_from_another_row_or_stays_unknown():
    taxonomy = load(f"{HEADER},taxpath\na,B,P,C,,,,,2||4\nb,B,P,D,,,,,||5\n")
    assert (ids(taxonomy, "a"), ids(taxonomy, "b")) == (["2", "", "4"], ["2", "", "5"])


def test_a_taxid_is_of_the_species_or_strain():
    taxonomy = load(
        "ident,taxid,superkingdom,genus,species\n"
        "a,11,B,G,G one,\nb,12,B,G,G one,G one K12\nc,13,B,G,\nd,,B,G,G one\n"
    )
    assert ids(taxonomy, "a")[5:] == ids(taxonomy, "d")[5:] == ["", "11"]
    assert taxonomy("b")[6:] == (("G one", "11"), ("G one K12", "12"))
    assert not any(ids(taxonomy, "c"))


@pytest.mark.parametrize("cell", ["165179.0", "165,179", "165\xa0179", "165.179", "1.65179E+05"])
def test_a_taxid_from_a_spreadsheet(cell):
    assert ids(load(f"ident\ttaxid\tgenus\tspecies\na\t{cell}\tG\tS\n"), "a")[-1] == "165179"


def test_a_rounded_taxid_is_unknown():
    with pytest.warns(MghdistWarning, match="t0: line 2: .* not exact"):
        assert not any(ids(load("ident,taxid,genus,species\na,1.65E+05,G,S\n"), "a"))


def test_an_accent_is_the_same_however_it_is_encoded():
    taxonomy = load("a\td__Ta\xef\nb\td__Tai\u0308\n")
    assert taxonomy("a") == taxonomy("b") == (("d__Ta\xef", ""),)


def test_the_taxids_of_strains_do_not_split_a_species():
    with pytest.warns(MghdistWarning, match="several taxids.*'S'"):
        taxonomy = load("ident,taxid,superkingdom,species\na,11,B,S\nb,12,B,S\n")
    assert taxonomy("a") == taxonomy("b")
    assert taxonomy("a")[-1] == ("S", "")


@pytest.mark.parametrize(
    ("key", "name", "fits"),
    [
        (f"{ONE}.fa", ONE, True),
        ("genomes/bin.1.fna.gz", "bin.1", True),
        ("bin.1", "/data/my genomes/bin.1.fa.gz", True),
        ("bin.1.fa", r"C:\data\bin.1.fa", True),
        ("x/genome.fa", "x/genome", True),
        (f"RS_{ONE}", f"db/{ONE}_ASM1v1_genomic.fna.gz", True),
        (ONE, f"data/{ONE}/genomic.fna", True),
        (f"{ONE}_ASM1v1_genomic.fna.gz", f"{ONE} G one", True),
        ("GB_GCA_000000001.2", ONE, True),
        ("NC_000913.2", "NC_000913.3 G one", True),
        ("bin1", "bin1 from reads.fa", True),
        ("bin.1", "bin.2", False),
        ("SRR1234567.1", "SRR1234567.2", False),
        ("x/genome.fa", "y/genome.fa", False),
        ("G one", "G two", False),
        ("1", "A/duck/1", False),
        (ONE, f"bins/{ONE}/bin3.fa", False),
        (ONE, "GCF_0000000012", False),
    ],
)
def test_which_names_fit_a_row(key, name, fits):
    assert bool(load(f"{key}\t{GTDB}\n")(name)) == fits


def test_the_closest_row_wins_and_a_tie_gives_none():
    taxonomy = load(
        f"GCA_000000001.1\td__A\n{ONE}\td__B\nGCF_000000001.2\td__C\nx/g.fa\td__D\ny/g.fa\td__E\n"
    )
    assert [taxonomy(name)[0].name for name in (ONE, "/data/y/g.fa")] == ["d__B", "d__E"]
    for name in "GCF_000000001.3", "g":
        with pytest.warns(MghdistWarning, match="disagree"):
            assert taxonomy(name) == ()


def test_what_is_left_out_or_may_be_split_is_named():
    with pytest.warns(MghdistWarning, match="t0: left out .* line 2"):
        load(f"a\t{GTDB}\nb\tB;P\n")
    with pytest.warns(MghdistWarning, match="'B' and 'd__B'"):
        load(f"a\t{GTDB}\n", f"{HEADER}\nb,B\n")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([f"a\t{GTDB}\n", "a\td__A\n"], "t1: line 1: 'a' has had another lineage"),
        ([f"a\t{GTDB}\n", HEADER], "t1: it lists no lineages"),
        ([f"a\t{GTDB}\n", "ident,lin\nb,0;1\n"], "LINs and named ranks"),
        (["a\td__B;g__G;g__H\n"], "line 1: both 'g__G' and 'g__H' are its genus"),
        (["a\td__B;x__X\n"], "line 1: the rank of 'x__X' is unknown"),
        ([GTDB], "line 1: not an accession"),
        (["ident,lineage\na,Eukaryota;Fungi\n"], "line 2: the ranks of 'Eukaryota;Fungi'"),
        ([f"{HEADER}\na,B,P,C,O,F,G,G one, two\n"], "line 2: more cells"),
        ([f'{HEADER}\na,"B,P,C,O,F,G,S\nb,B,P,C,O,F,G,S\n'], "line 2: a quotation mark"),
        ([f"{HEADER}\na,B\nident,superkingdom,genus\nb,B,G\n"], "line 3: a second header"),
        ([f"{HEADER},genus\na,B\n"], "two columns are headed 'genus'"),
        (["intersect_bp,name\n5,a\n"], "t0: neither"),
        ([b"\x01\0\x02"], "t0: it is not text"),
    ],
)
def test_bad_files(contents, cause):
    with pytest.raises(MghdistError, match=re.escape(cause)):
        load(*contents)
