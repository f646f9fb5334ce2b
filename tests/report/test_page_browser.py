"""report.html in headless Chromium, from a file."""

import os
import shutil

import pytest

from support import projects

MARKUP = '<img src="x.png" onerror="document.title=1"></title><script>document.title=2</script> & {{ 7*7 }}'


def absent(what):
    if os.environ.get("OFFSETLEDGER_REQUIRE_TOOLS") == "1":
        pytest.fail(f"{what} is required and is not installed")
    pytest.skip(f"{what} is not installed")


@pytest.fixture(scope="module")
def browser():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        absent("playwright")
    if not (executable := shutil.which("chromium") or shutil.which("chromium-browser")):
        absent("chromium")
    root = hasattr(os, "geteuid") and os.geteuid() == 0  # as whom Chromium's sandbox will not start
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, chromium_sandbox=not root)


@pytest.fixture
def tab(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    yield page
    page.close()


def opened(tab, project):
    project.check()
    address = (project.out / "report.html").as_uri()
    requests, complaints = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: complaints.append(message.text))
    tab.on("pageerror", lambda error: complaints.append(str(error)))
    tab.goto(address)
    return address, requests, complaints


@pytest.mark.parametrize("make", projects.PROJECTS)
def test_it_is_quiet_and_shows_markup_as_text(tab, tmp_path, make):
    project = make(tmp_path).set("project", name=MARKUP).set("period", asserted_t=5)
    project.tables["factors"][0]["citation"] = MARKUP
    address, requests, complaints = opened(tab, project)
    assert tab.inner_text("h1") == MARKUP
    assert tab.title().startswith(MARKUP)
    assert tab.locator("img, script").count() == 0
    assert tab.evaluate("document.styleSheets.length") == 1  # the policy let its own style in
    assert "default-src 'none'" in tab.get_attribute("meta[http-equiv]", "content")
    for key in ("verdict", "asserted", "credits", "signer/name"):
        box = tab.locator(f'[data-figure="{key}"]').first.bounding_box()
        assert box["y"] + box["height"] < 720
    assert tab.locator("svg:not(svg svg, [aria-label], [aria-hidden])").count() == 0
    assert tab.pdf(prefer_css_page_size=True).startswith(b"%PDF")
    assert (requests, complaints) == ([address], [])


def test_rows_open_on_a_click_and_in_print(tab, tmp_path):
    opened(tab, projects.wind(tmp_path))
    row = tab.locator(".finding.exclusion details td").first
    assert "quantity: 880" in row.text_content()
    assert not row.is_visible()
    tab.emulate_media(media="print")
    assert tab.evaluate("[...document.querySelectorAll('details td')].every(td => td.checkVisibility())")
    tab.emulate_media(media="screen")
    tab.click(".finding.exclusion summary")
    assert row.is_visible()


def test_long_names_fit_a_phone(tab, tmp_path):
    project = projects.biomass(tmp_path).set("project", name="W" * 120)
    project.add("readings", *projects.monthly("electricity_consumed", 1, "MWh", meter="M" * 60))
    opened(tab, project)
    tab.set_viewport_size({"width": 360, "height": 640})
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
