"""`--report`: what the page holds, and what a browser makes of it."""

import base64
import json
import os
import re
import shutil
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from community import GENOMES, PROFILE, reads, write_community
from helpers import dna, fasta, fastq, mutated, needs, write

import mghdist
from mghdist.present import report, report_pages

ODD = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "\x1b[31mred"]
AS_TEXT = [*ODD[:2], r"\x1b[31mred"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_community()
    for i in range(9):
        write(f"kin/g{i}.fa", fasta([mutated(GENOMES["a"], 0.004 * i, i)]))


def section(name):
    html = re.search(f'(?s)<section id="{name}">(.*?)</section>', Path("r.html").read_text())[1]
    return " ".join(unescape(re.sub("<.*?>", " ", html)).split())


def columns():
    data = re.search('application/json">(.*?)</script>', Path("r.html").read_text())[1]
    return {each["name"]: each["values"] or each["cells"] for each in json.loads(data)}


def test_a_profile_leads_with_what_is_unknown(cli, monkeypatch):
    monkeypatch.setattr(report_pages, "_MOST_BARS", 2)
    write("half.fq", fastq(reads(GENOMES["a"], 12) + reads(dna(4000, "other"), 12)))
    cli(PROFILE, "ab.fq half.fq blank.fq --each --format cami --report r.html")
    assert "No organism has a share (1 sample) blank" in section("attention")
    assert re.search(r"leave them out \(1 sample\) half \(\d\d%\)", section("attention"))
    assert set(columns()["rank"]) == {"species"}
    assert "most abundant taxa" in section("plots")
    assert "taxa.csv" in section("origin")


@pytest.mark.parametrize(("most", "caption"), [(2, "Each isolate's"), (1, "How the isolates")])
def test_isolates_lead_with_their_concerns(cli, monkeypatch, most, caption):
    monkeypatch.setattr(report_pages, "_MOST_BARS", most)
    cli("qc ab.fq blank.fq --against refs --report r.html")
    assert "Another species (1 isolate) ab" in section("attention")
    assert caption in section("plots")
    assert columns()["name"] == ["ab", "blank"]


def test_clusters_lead_with_their_concerns_and_the_warnings(cli):
    write("kin.csv", "ident,genus,species\n" + "".join(f"g{i},G,G s{i % 2}\n" for i in range(9)))
    cli("cluster kin refs/b.fa --taxonomy kin.csv --report r.html")
    assert "Spans species (1 cluster) g7 (cluster 3)" in section("attention")
    assert "the taxonomy has no species for 1 genome: 'b'" in section("attention")
    assert columns()["concern"] == ["spans species"] * 7 + [""] * 3


def test_shared_strains_come_first(cli):
    for name, genome in {"u": mutated(GENOMES["a"], 0.01), "x": GENOMES["a"]}.items():
        write(f"people/{name}.fq", fastq(reads(genome, 20)))
    shutil.copy("people/x.fq", "people/y.fq")
    cli("strains people --against refs --scaled 1 --min 0.995 --report r.html")
    assert "(1 pair) x and y (1 strain)" in section("attention")
    assert columns()["shared_strain"] == ["yes", "no", "no"]
    write("people.csv", "sample,person,visit\nu,ann,1\nx,bo,1\ny,bo,2\n")
    for column, is_odd in ("person", False), ("visit", True):
        cli(
            "strains people --against refs --scaled 1 --min 0.995 --report r.html",
            "--metadata people.csv --color-by",
            column,
        )
        assert ("between groups" in section("attention")) == is_odd


@pytest.mark.parametrize("metric", ["jaccard", "mash_distance"])
@pytest.mark.parametrize("format", ["tsv", "matrix"])
def test_a_long_table_keeps_the_closest_pairs_and_says_so(cli, monkeypatch, metric, format):
    monkeypatch.setattr(report, "MOST_ROWS", 5)
    monkeypatch.setattr(report_pages, "MOST_IN_HEAT_MAP", 8)
    monkeypatch.setattr(report_pages, "_CELLS_AT_ONCE", 20)
    monkeypatch.setattr("mghdist.search.pairs._ROWS_AT_ONCE", 7)
    words = f"compare kin --metrics {metric} --format {format}"
    assert cli(words, "--report r.html").out == cli(words).out
    every = np.sort(mghdist.pairs("kin", metrics=metric)[metric])
    assert columns()[metric] == pytest.approx(every[::-1][:5] if metric == "jaccard" else every[:5])
    assert "only 5 of the 36 rows" in section("results")
    assert "no heat map" in section("plots")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("kin --report r.tsv", "must end in .html"),
        ("kin --report r.html -o ./r.html", "cannot be one file"),
        ("kin r.html --report r.html", "also an input"),
        ("kin --report absent/r.html", "cannot write"),
        ("kin taxa.csv --report r.html", "taxa.csv"),
    ],
)
@pytest.mark.parametrize("command", ["compare", "cluster"])
def test_a_failure_leaves_every_file_as_it_was(cli, command, words, cause):
    shutil.copy("refs/a.fa", "r.html")
    before = sorted(os.listdir())
    status = 2 if cause in ("must end in .html", "cannot be one file") else 1
    assert cause in cli(command, words, status=status).err
    assert sorted(os.listdir()) == before
    assert Path("r.html").read_bytes() == Path("refs/a.fa").read_bytes()


def test_a_table_with_no_rows_keeps_its_headings(cli):
    cli("compare refs --min 1 --report r.html")
    assert columns()["query"] == []
    assert '"main": true, "name": "query"' in Path("r.html").read_text()


def test_a_warning_is_shown_without_its_secret():
    with pytest.warns(mghdist.MghdistWarning):
        mghdist.cluster(["kin", "token=hunter2"], skip_bad=True, report="r.html")
    assert "token=…" in section("attention")
    assert "hunter2" not in Path("r.html").read_text()


@pytest.fixture
def browser():
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage"):  # CI runs as root
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@needs("chromium", "chromedriver")
def test_a_browser_sorts_and_filters_with_no_error_and_no_request(browser):
    names = [*ODD, *(f"g{i}" for i in range(3, 9))]
    samples = {name: f"kin/g{i}.fa" for i, name in enumerate(names)}
    with pytest.warns(mghdist.MghdistWarning):
        table = mghdist.pairs(samples | {"<b>": "<b>lost.fa"}, skip_bad=True, report="r.html")
    page = Path("r.html").resolve().as_uri()
    browser.get(page)

    def find(selector):
        return browser.find_element("css selector", selector)

    def column(place):
        cells = f"[...document.querySelectorAll('td:nth-child({place})')]"
        return browser.execute_script(f"return {cells}.map(x => x.textContent)")

    def rows_with(words):
        find("#filter").clear()
        find("#filter").send_keys(words)
        return list(zip(column(1), column(2), strict=True))

    assert find("#count").text == "Rows 1–25 of 36"
    find("#next").click()
    assert find("#count").text == "Rows 26–36 of 36"
    assert find("th:nth-child(4)").text == "jaccard"
    for expected in (np.sort(table["jaccard"]), np.sort(table["jaccard"])[::-1]):
        find("th:nth-child(4) button").click()
        shown = [float(each.split()[0]) for each in column(4)]
        assert shown == pytest.approx(expected[:25], abs=1e-3)
    assert rows_with("G7 g8") == [("g7", "g8")]
    assert 0 < len(rows_with("jaccard>50%")) == (table["jaccard"] > 0.5).sum() < 25
    assert set(AS_TEXT) < {name for row in rows_with("g8") for name in row}

    assert "<b>lost.fa" in find("#attention").text
    assert all(name in find("#origin").text for name in AS_TEXT)
    tags = "return ['img', 'script', 'b'].map(x => document.querySelectorAll(x).length)"
    assert browser.execute_script(tags) == [1, 2, 0]
    assert find("img").get_property("naturalWidth") > 0
    svg = ElementTree.fromstring(base64.b64decode(find("img").get_property("src").split(",")[1]))
    assert set(AS_TEXT) < set(svg.itertext())

    assert browser.get_log("browser") == []
    events = [json.loads(each["message"])["message"] for each in browser.get_log("performance")]
    sent = [x["params"] for x in events if x["method"] == "Network.requestWillBeSent"]
    urls = [x["request"]["url"] for x in sent if x["documentURL"] == page]
    assert [url for url in urls if not url.startswith("data:")] == [page]

    # The policy would stop a request even if something made one.
    browser.execute_async_script("fetch('data:,').catch(() => 0).then(arguments[0])")
    assert "Content Security Policy" in browser.get_log("browser")[0]["message"]
