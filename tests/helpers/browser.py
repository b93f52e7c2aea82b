"""The web page in real Chromium. SCREENSHOTS=DIR keeps pictures of it."""

import json
import os
import shutil
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.common.array_files import npy
from benchmarks.common.cases import uma_samples

expect.set_options(timeout=60_000)

SHORT = {"slot_count": 450}  # enough for every user to be served
BRIEF = {"slot_count": 90}


def launch(playwright):
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    return playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium", args=flags)


def picture(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def settled(page, users):
    """Wait for the answer to the scenario as it is now, which has so many users."""
    expect(page.locator("#result:not(.stale, .empty) #rates tbody tr")).to_have_count(users)


def visit(tab, url, scenario):
    """Open the page on a scenario. Curves take long, so they wait until a test lifts their route."""
    tab.route("**/examples/urban", lambda route: route.fulfill(json=scenario))
    tab.route("**/sweep", lambda route: None)
    tab.goto(url)
    return tab


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def unfold(page):
    page.get_by_text("More settings").click()


def reload(page):
    page.reload()
    expect(page.locator("body:not([inert])")).to_be_visible()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return Path(started.value.path()).read_bytes()


def saved(page):
    """The request in the file that the page saves."""
    file = json.loads(download(page, "Save scenario"))
    return file["scenario"] | file["options"]


def sent(page):
    """The request behind the answer, once there is one."""
    expect(page.locator("#result:not(.stale, .empty)")).to_be_visible()
    return json.loads(page.locator("#curl").input_value().partition(" -d ")[2].strip("'"))


def answer(page):
    return json.loads(download(page, "Download JSON"))


def choose_mode(page, name):
    page.locator("#modes").get_by_text(name).click()


def choose_example(page, name):
    page.get_by_label("Start from an example").select_option(name)


def load(page, label, name, data):
    page.get_by_label(label).set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


def open_scenario(page, scenario):
    load(page, "Open scenario", "cell.json", json.dumps(scenario).encode())
    expect(page.locator("#notes")).to_contain_text("Opened cell.json")


def name_axes(page, *names):
    for axis, name in enumerate(names):
        page.get_by_role("dialog").get_by_label(f"Axis {axis},").select_option(name)


def answer_picker(page, **choices):
    for label, choice in choices.items():
        page.get_by_role("dialog").get_by_label(label, exact=True).select_option(choice)
    click(page, "Use these")


def load_samples(page, users):
    load(page, "Load channels", "h.npy", npy(uma_samples()[:100, :users]))
    name_axes(page, "time", "user", "antenna")
    answer_picker(page)
    expect(page.locator("#notes")).to_contain_text("from h.npy")
    settled(page, users)


def field(page, path):
    return page.locator(f'[name="{path}"]')


def cells(page, table):
    """The texts of each row of a table's body."""
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{table} tbody tr").evaluate_all(script)
