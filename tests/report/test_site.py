import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import pyproj
import pytest

import karst_ext as kx
from karst_ext.priors import LithologyLog, Prior


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed(path.read_text("utf-8"))
        self.text = " ".join("".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.parts.append(data)


def test_the_page_gives_the_answer_first_and_then_its_grounds(two_lines):
    page = Page(two_lines.page)
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == ["summary", "holes", "map", "sections", "quality", "missed", "record"]
    assert "Summary One hole is proposed." in page.text
    east, north = re.search(r"Drill at .*?\(E ([\d.]+), N ([\d.]+)\)", page.text).groups()
    assert (float(east), float(north)) == pytest.approx((500012, 3000016), abs=1)
    abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # From FIPS 180.
    for words in "3 dropped", "EPSG:32648", "seed=0", kx.__version__, abc:
        assert words in page.text


def test_the_page_stands_alone_and_names_stay_text(two_lines):
    page = Page(two_lines.page)
    for words in *two_lines.names, "</title><h1>Škocjan 岩溶", "<b>B1", "<img src=x", "<all>":
        assert words in page.text
    assert "script" not in dict(page.tags)
    targets = [own[key] for _, own in page.tags for key in own.keys() & {"src", "href"}]
    assert len(targets) > 7
    assert all(target.startswith(("data:", "#")) for target in targets)


def test_a_doubt_rules_no_cave_out(two_lines, tmp_path):
    barren = two_lines.found[two_lines.names[1]]
    assert "missed if it is under" in kx.report.summary(barren)
    doubted = replace(barren, doubts=("the rock is bedded",))
    kx.report.write_html(tmp_path / "page.html", doubted)
    assert not plt.get_fignums()
    for text in kx.report.summary(doubted), Page(tmp_path / "page.html").text:
        assert "no cave is proposed or ruled out" in text
        assert "he rock is bedded" in text
        assert "missed if it is under" not in text


def test_holes_go_out_for_a_driller_and_for_a_map(two_lines, tmp_path):
    for name in "holes.csv", "holes.geojson":
        kx.report.write_holes(tmp_path / name, two_lines.found)
    table = kx.io.read_table(tmp_path / "holes.csv")
    assert list(table["line"]) == [two_lines.names[0]]
    assert table["roof low (m)"][0] < 3.25 < table["roof high (m)"][0] < table["drill to (m)"][0]
    (hole,) = json.loads((tmp_path / "holes.geojson").read_text())["features"]
    true = pyproj.Proj(proj="utm", zone=48, datum="WGS84")(500012, 3000016, inverse=True)
    assert hole["geometry"]["coordinates"] == pytest.approx(true, abs=1e-5)
    assert hole["properties"]["probability"] == table["probability"][0]

    for name in "holes.csv", "holes.geojson":
        kx.report.write_holes(tmp_path / name, two_lines.found[two_lines.names[1]])
    assert len((tmp_path / "holes.csv").read_text().splitlines()) == 1
    assert not json.loads((tmp_path / "holes.geojson").read_text())["features"]


def test_each_line_takes_the_evidence_near_it(two_lines):
    assert [len(found.prior.evidence) for found in two_lines.found.values()] == [0, 1]
    for collar, message in ((500020, 3000300, 0), "nearest line"), ((5.0, 0), "which line"):
        prior = Prior([LithologyLog(collar, [(0, 2)], ["soil"])])
        with pytest.raises(ValueError, match=message):
            kx.ensembles.interpret_lines(two_lines.lines, prior=prior)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"found": {}}, "found must be"),
        ({"image": {"west": None}}, "not in found"),
        ({"checked": []}, "must be a dict"),
        ({"inputs": "old.html"}, "overwrite"),
    ],
)
def test_bad_arguments_leave_an_old_report_whole(
    two_lines, tmp_path, monkeypatch, options, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.html").write_text("old")
    with pytest.raises(ValueError, match=message):
        kx.report.write_html("old.html", **{"found": two_lines.found} | options)
    assert (tmp_path / "old.html").read_text() == "old"


def test_geojson_needs_a_coordinate_system(two_lines, tmp_path):
    found = two_lines.found[two_lines.names[0]]
    local = replace(found, scheme=replace(found.scheme, crs=None))
    with pytest.raises(ValueError, match="coordinate system"):
        kx.report.write_holes(tmp_path / "holes.geojson", local)
