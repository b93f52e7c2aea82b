import pytest
from playwright.sync_api import sync_playwright

from tests.helpers.browser import BRIEF, launch, settled, visit


@pytest.fixture(scope="module")
def window():
    """One for all tests of a file, as a window costs more than most tests. Its blank tab keeps it open."""
    with sync_playwright() as playwright:
        window = launch(playwright).new_context(viewport={"width": 1280, "height": 900}, has_touch=True)
        window.new_page()
        yield window


@pytest.fixture
def tab(window):
    """A tab in which no script fails, the content policy blocks nothing, and nothing is fetched from outside."""
    tab, faults = window.new_page(), []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    tab.on("request", lambda r: "//127.0.0.1:" in r.url or r.url.startswith("data:") or faults.append(r.url))
    yield tab
    window.set_offline(False)
    tab.evaluate("localStorage.clear()")  # or the next tab would start from this one's work
    for page in window.pages[1:]:
        page.close()
    assert faults == []


@pytest.fixture
def page(tab, server):
    """The page on a brief run of the urban example, with three users."""
    urban = server.http.get("/examples/urban").json() | BRIEF
    urban["network"]["user_count"] = 3
    visit(tab, server.url, urban)
    settled(tab, 3)
    return tab
