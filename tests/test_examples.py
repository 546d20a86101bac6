"""Every example, at small size, and all code in the manual."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib.layout_engine import ConstrainedLayoutEngine

PROJECT = Path(__file__).parents[1]
EXAMPLES = sorted((PROJECT / "examples").glob("[a-z]*.py"))
PAGES = [
    PROJECT / "README.md",
    PROJECT / "examples/README.md",
    *sorted(PROJECT.glob("docs/**/*.md")),
]

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


def name_of(page):
    return page.relative_to(PROJECT).as_posix()


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _quick_figures(monkeypatch):
    """Nobody sees these figures, so they are drawn small, and without matplotlib's layout pass."""
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 30)
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_example_runs_and_draws(script, tmp_path, monkeypatch, request):
    source = script.read_text("utf-8")
    if "pygimli" in source:
        pytest.importorskip("pygimli")
    if "KARST_EXT_DATA" in source:
        monkeypatch.setenv("KARST_EXT_DATA", str(request.getfixturevalue("field_data")))
    monkeypatch.setenv("KARST_EXT_QUICK", "1")
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=name_of)
def test_code_in_the_manual_runs(page):
    namespace = {}
    for block in code_of(page):
        if "pygimli" in block:
            pytest.importorskip("pygimli")
        exec(compile(block, str(page), "exec"), namespace)


def anchors_of(page):
    """The anchors of a page's headings, as GitHub and the site both make them."""
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_gallery_has_every_example():
    listed = (PROJECT / "examples" / "README.md").read_text("utf-8")
    for script in EXAMPLES:
        assert f"({script.name})" in listed
        assert re.match(r'"""\n.+\n=+\n', script.read_text("utf-8")), f"{script.name} has no title"
