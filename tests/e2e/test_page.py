"""The web page in real Chromium. SCREENSHOTS=DIR keeps pictures of it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from ..cases import column
from ..servers import serve

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium", args=flags)


@pytest.fixture
def tab(browser):
    """A tab in which no script fails and nothing is fetched from outside."""
    tab, faults = browser.new_page(viewport={"width": 1240, "height": 900}), []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda r: "//127.0.0.1:" in r.url or r.url.startswith("data:") or faults.append(r.url))
    yield tab
    tab.close()
    assert faults == []


@pytest.fixture
def page(tab, server):
    tab.goto(server.url)
    expect(tab.locator("#rows tr")).to_have_count(6)
    return tab


def picture(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return Path(started.value.path()).read_bytes()


def test_it_opens_on_a_planned_example(page, server):
    expect(page.locator("#curve")).to_be_visible()
    assert page.locator("#curve").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    expect(page.locator("#clusters li")).to_have_count(3)
    picture(page, "page")
    plan = json.loads(download(page, "Download JSON"))
    assert page.locator("#rows td:nth-child(5)").all_inner_texts() == [
        f"{r:.3f}" for r in column(plan, "decodable_rate")
    ]
    assert page.locator("#rows td:nth-child(8)").all_inner_texts() == ["16", "14", "12", "0", "0", "0"]
    imported = server.http.post("/users/import", content=download(page, "Download CSV")).json()
    assert column(imported, "power_mw") == column(plan, "power_mw")


def test_a_csv_is_planned_and_its_text_stays_text(page):
    name = "<b>it's $(x)</b>"
    data = f"Name;Distance (km);Notes\n{name};0,02;x\nfar;0,04;y\n".encode("utf-16")
    page.locator("#csv").set_input_files({"name": "users.csv", "mimeType": "text/csv", "buffer": data})
    expect(page.locator("#rows th")).to_have_text([name, "far"])
    expect(page.locator("#csv-warnings")).to_contain_text("Notes")
    by_curl = subprocess.check_output(["bash", "-c", page.locator("#curl").input_value()])
    assert json.loads(by_curl) == json.loads(download(page, "Download JSON"))
    page.locator("#csv").set_input_files({"name": "bad.csv", "mimeType": "text/csv", "buffer": b"distance_m\nfar\n"})
    expect(page.locator("#csv")).to_have_accessible_description(
        "row 2, column 1 (distance_m): 'far' is not a number; write digits alone, in the unit of the heading."
    )


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("users[1].distance_m", "0", "greater than 0"),
        ("antennas", "", "required"),
        ("users[5].min_rate", "30", "gets only"),
    ],
)
def test_errors_appear_at_their_field(page, field, value, message):
    box = page.locator(f'[name="{field}"]')
    box.fill(value)
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(box).to_have_attribute("aria-invalid", "true")
    expect(box).to_be_focused()
    expect(page.locator("#" + box.get_attribute("aria-describedby"))).to_contain_text(message)


def test_it_works_by_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"{selector} cannot be reached")

    tab_to('[name="path_loss.model"]')
    page.keyboard.press("ArrowDown")
    tab_to("#add-user")
    for key in ("Enter", "z", "Tab", "9"):
        page.keyboard.press(key)
    tab_to('[name="objective"]')
    page.keyboard.press("ArrowDown")
    tab_to("[type=submit]")
    page.keyboard.press("Enter")
    expect(page.locator("#rows th").last).to_have_text("z")
    assert all(word in page.locator("#curl").input_value() for word in ("free_space", "proportional_fair"))


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.get_by_label("More columns").check()
    expect(page.locator("#curve")).to_be_visible()
    picture(page, "phone")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_it_asks_for_the_api_key(tab):
    with serve(workers=1, api_key="s3cret") as server:
        tab.goto(server.url)
        tab.get_by_label("API key").fill("s3cret")
        tab.keyboard.press("Enter")
        expect(tab.locator("#rows tr")).to_have_count(6)
        assert "s3cret" not in tab.locator("#curl").input_value()


def test_the_api_reference_renders_offline(tab, server):
    tab.goto(f"{server.url}/docs")
    expect(tab.get_by_text("/allocate/power", exact=True)).to_be_visible()
