"""The NR link, file traffic, the feedback budget and the whole network in the page."""

import json
import re

import pytest
from playwright.sync_api import expect

from benchmarks.common.cases import column
from tests.helpers.browser import (
    answer,
    cells,
    choose_mode,
    click,
    download,
    field,
    load,
    open_scenario,
    picture,
    reload,
    saved,
    sent,
    settled,
    unfold,
)

SMALL = {"preset": "rural", "users_per_sector": 1, "antennas": 2, "slot_count": 30}


def footer(page):
    script = "rows => Object.fromEntries(rows.map(row => [row.cells[0].textContent, row.cells[1].textContent]))"
    return page.locator("#rates tfoot tr").evaluate_all(script)


def test_the_nr_link_takes_the_place_of_the_simple_links_fields_and_carries_files(page):
    unfold(page)
    field(page, "subbands").fill("2")
    expect(field(page, "traffic.model")).to_be_disabled()
    field(page, "link.model").select_option("nr")
    expect(field(page, "subbands")).to_be_disabled()
    expect(field(page, "report_delay")).to_have_attribute("placeholder", "auto")
    assert not sent(page).keys() & {"subbands", "snr_gap_db"}
    ranks = [rank for rank in column(answer(page)["policies"]["noma"], "rank") if rank]
    assert float(footer(page)["A user's mean rank"]) == pytest.approx(sum(ranks) / len(ranks), abs=0.0051)

    field(page, "traffic.model").select_option("ftp")
    expect(page.locator(".fault")).to_contain_text("Load (Mbit/s): is required")
    field(page, "traffic.file_bytes").fill("1000")
    field(page, "traffic.offered_mbps").fill("10")
    assert sent(page)["traffic"] == {"model": "ftp", "offered_mbps": 10, "file_bytes": 1000}
    noma = answer(page)["policies"]["noma"]
    assert [float(row[3]) for row in cells(page, "#rates")] == pytest.approx(column(noma, "file_mbps"), abs=0.051)
    assert float(footer(page)["Files: mean (Mbit/s)"]) == pytest.approx(noma["file_mbps"], abs=0.051)
    picture(page, "traffic")

    field(page, "link.model").select_option("")
    assert sent(page)["subbands"] == 2
    assert not sent(page).keys() & {"link", "traffic"}


def test_a_feedback_budget_is_allocated_and_its_choices_can_be_run(page):
    choose_mode(page, "Feedback budget")
    expect(field(page, "report")).to_be_disabled()
    field(page, "budget_kbps").fill("0,01")
    click(page, "Start")
    expect(page.locator(".fault")).to_contain_text("Budget (kbit/s):")
    field(page, "budget_kbps").fill("5, 20")
    click(page, "Start")
    assert sent(page)["budget_kbps"] == [5, 20]
    allocated = answer(page)
    expect(page.locator("#verdict")).to_have_text(allocated["verdict"])
    assert [int(row[2]) for row in cells(page, "#choices")] == column(allocated, "report_period")
    for (_, *drawn), point in zip(cells(page, "#curve-numbers"), allocated["curve"], strict=True):
        means = [point["geometric_mean"], point["equal"]["geometric_mean"]]
        assert list(map(float, drawn)) == pytest.approx(means, abs=0.0051)
    picture(page, "budget")
    click(page, "Use these in the closed loop")
    settled(page, 3)
    for name in ("report", "report_period"):
        assert column(sent(page), name) == column(allocated, name)


def test_a_preset_network_stands_beside_the_published_figures(page, server):
    cell = saved(page)
    choose_mode(page, "Whole network")
    field(page, "preset").select_option("rural")
    unfold(page)
    field(page, "slot_count").fill("12")
    field(page, "policies").select_option("mu_mimo")
    grey = page.locator("#settings input:enabled").evaluate_all("all => all.map(one => [one.name, one.placeholder])")
    click(page, "Start")
    assert sent(page) == {"preset": "rural", "slot_count": 12, "policies": ["mu_mimo"]}
    network = answer(page)
    used = network["scenario"] | network["options"]
    used |= {f"{parent}.{name}": value for parent in ("array", "link") for name, value in used[parent].items()}
    used |= {"bandwidth_hz": used["bandwidth_hz"] / 1e6, "slot_count": None}
    shown = {name: float(text) for name, text in grey if used.get(name) is not None}
    assert len(shown) > 20
    assert shown == {name: used[name] for name in shown}

    _, ours, *published = cells(page, "#figures")[0]
    assert ours.startswith(f"{network['policies']['mu_mimo']['sector_efficiency']:#.3g}")
    assert published == ["5.92", "3.3"]
    expect(page.locator("#distributions .published")).to_have_count(2)
    expect(page.locator("#network-map .site")).to_have_count(7)
    expect(page.locator("#network-map .spot")).to_have_count(210)
    in_a_cell = """map => [...map.querySelectorAll('.spot')].every(({ x, y }) => [...map.querySelectorAll('polygon')]
        .some(cell => cell.isPointInFill(new DOMPoint(x.baseVal.value + 3.5, y.baseVal.value + 3.5))))"""
    assert page.locator("#network-map").evaluate(in_a_cell)
    picture(page, "network")
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    picture(page, "network-phone")
    choose_mode(page, "Closed loop")
    assert saved(page) == cell


def test_a_long_answer_outlasts_a_change_a_reload_and_a_saved_file(page, post):
    evaluated = post("/evaluate", SMALL)
    page.route("**/evaluate", lambda route: route.abort())
    open_scenario(page, evaluated)
    verdict = page.locator("#result:not(.stale) #verdict")
    expect(verdict).to_have_text(evaluated["verdict"])
    expect(page.locator("#distributions .published")).to_have_count(0)
    file = download(page, "Save scenario")
    unfold(page)
    field(page, "tilt_deg").fill("5")
    expect(page.locator("#status")).to_contain_text("The faded answer")
    click(page, "Undo")
    reload(page)
    expect(verdict).to_have_text(evaluated["verdict"])
    open_scenario(page, json.loads(file) | {"page": json.loads(file)["page"] | {"answers": []}})
    expect(page.locator("#status")).to_contain_text("waits for you")
    load(page, "Open scenario", "scenario.json", file)
    expect(verdict).to_have_text(evaluated["verdict"])
    assert post("/evaluate", json.loads(file))["policies"] == evaluated["policies"]


def test_an_evaluation_shows_its_progress_and_can_be_stopped(page):
    open_scenario(page, SMALL | {"slot_count": 3000})
    click(page, "Start")
    expect(page.locator("#progress")).to_have_attribute("value", re.compile(r"0\.\d"))
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/evaluate")):
        click(page, "Stop")
    expect(page.locator("progress:visible")).to_have_count(0)
