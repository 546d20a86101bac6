"""The report in a real browser. `make browser` runs these, with Chromium or Chrome."""

import io
import os
import shutil

import pytest

pytestmark = pytest.mark.browser

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = os.environ.get("KARST_EXT_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium or Chrome, or name its program in KARST_EXT_BROWSER"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.mark.parametrize("width", [1280, 720, 360])
def test_it_opens_offline_and_fits_the_screen(browser, two_lines, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, trouble = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in "console", "pageerror", "dialog":
        page.on(event, lambda what: trouble.append(what))
    page.goto(two_lines.page.as_uri())

    assert requests == [two_lines.page.as_uri()]
    assert not trouble
    assert page.title() == page.inner_text("h1") == "</title><h1>Škocjan 岩溶"
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(image => image.naturalWidth && image.alt)")
    answer = page.locator(".answer").bounding_box()
    assert answer["y"] + answer["height"] < 400
    assert two_lines.names[0] in page.inner_text("#holes tbody")


def test_it_prints_with_the_answer_on_the_first_page(browser, two_lines):
    from pypdf import PdfReader

    page = browser.new_page(offline=True)
    page.goto(two_lines.page.as_uri())
    sheets = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    texts = [" ".join(sheet.extract_text().split()) for sheet in sheets]
    assert "One hole is proposed" in texts[0]
    assert "Drill to" in texts[0]
    assert all(f"{n} of {len(texts)}" in text for n, text in enumerate(texts, 1))
    assert sum(len(sheet.images) for sheet in sheets) == page.locator("img").count()
