"""The closed loop in the page."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from benchmarks.common.cases import column
from tests.helpers.browser import answer, cells, choose_example, download, field, picture, saved, settled, visit

POLICIES = ("noma", "mu_mimo", "single_user")
# With one antenna, only NOMA can serve two users at once.
ONE_BEAM = {"antennas": 1, "power_dbm": 30, "feedback_bits": 0, "sic_residual": 0.001, "slot_count": 600}
ONE_BEAM["users"] = [{"id": "near", "snr_db": 30}, {"id": "far", "snr_db": 5}, {"id": "lost", "snr_db": -30}]


def test_it_opens_on_the_closed_loop_of_the_urban_example(tab, server):
    with tab.expect_request("**/run") as sent:
        tab.goto(server.url)
    assert sent.value.post_data_json == server.http.get("/examples/urban").json()
    settled(tab, 12)
    picture(tab, "page")  # the manual's docs/page.png
    run = answer(tab)
    expect(tab.locator("#verdict")).to_have_text(run["verdict"])
    expect(tab.locator("#map .user")).to_have_count(12)
    expect(tab.locator("#slots")).to_be_in_viewport()
    expect(tab.locator("#progress")).to_be_hidden()
    rows = cells(tab, "#rates")
    for place, policy in enumerate(POLICIES, 3):
        megabits = column(run["policies"][policy], "throughput_mbps")
        assert [float(row[place]) for row in rows] == pytest.approx(megabits, abs=0.051)


def test_the_last_slots_are_those_of_the_picked_policy(tab, server):
    page = visit(tab, server.url, ONE_BEAM)
    settled(page, 3)
    policies = answer(page)["policies"]
    assert [row[0] for row in cells(page, "#rates")] == ["near", "far", "lost *"]
    expect(page.locator("#map .link")).to_have_count(1)
    picture(page, "one-beam")
    script = "slots => slots.map(slot => [...slot.querySelectorAll('i')].map(block => block.className))"
    for policy, kind in (("noma", "paired"), ("single_user", "alone")):
        page.get_by_label("Policy").select_option(policy)
        drawn = page.locator("#slots label").evaluate_all(script)
        assert any(kind in blocks for blocks in drawn)
        for blocks, seats in zip(drawn, policies[policy]["last_slots"], strict=True):
            served = {name: block for name, block in zip(("near", "far", "lost"), blocks, strict=True) if block}
            role = "paired" if len(seats) == 2 else "alone"
            assert served == {seat["id"]: role + " lost" * (not seat["ack"]) for seat in seats}


def test_a_run_shows_its_progress_and_can_be_stopped(page):
    page.get_by_text("More settings").click()
    field(page, "slot_count").fill("30000")
    expect(page.locator("#progress")).to_have_attribute("value", re.compile(r"0\.\d"))
    picture(page, "running")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/run")):
        page.get_by_role("button", name="Stop").click()
    expect(page.locator("#status")).to_contain_text("Stopped")
    expect(page.locator("#result.stale")).to_be_visible()
    with page.expect_request("**/run"):
        page.get_by_role("button", name="Start again").click()


def test_it_says_why_a_run_may_be_slow_to_start(tab, server):
    tab.route("**/run", lambda route: None)
    tab.goto(server.url)
    expect(tab.get_by_text("compiling")).to_be_visible()
    picture(tab, "waiting")


def test_the_csv_has_the_throughputs_on_display(page):
    text = download(page, "Download CSV").decode("utf-8-sig")
    exported = {value for row in csv.reader(text.splitlines()) for value in row}
    for policy in answer(page)["policies"].values():
        assert {repr(float(rate)) for rate in column(policy, "throughput_mbps")} <= exported


def test_a_run_that_fails_midway_or_is_cut_off_gives_no_answer(page):
    problem = json.dumps({"status": 504, "code": "deadline", "detail": "The deadline passed."})
    for ending, message in ((problem, "The deadline passed"), ("", "cannot be reached")):
        page.route("**/run", lambda route, _, end=ending: route.fulfill(body='{"progress": 0.5}\n' + end), times=1)
        page.get_by_role("button", name="Another drop").click()
        expect(page.locator("#problem")).to_contain_text(message)
        expect(page.locator("#rates")).to_be_hidden()


def test_the_curve_runs_each_report_format(page, post):
    page.get_by_role("button", name="Find out").click()
    expect(page.locator("#curve-toggle")).to_be_hidden()
    (label, kilobits, *means), *richer = cells(page, "#curve-numbers")
    run = post("/run", saved(page) | {"report": "type1"})
    assert (label, kilobits, len(richer)) == ("Type I", f"{run['feedback_kbps']:.3g}", 3)
    assert means == [f"{run['policies'][policy]['geometric_mean']:.2f}" for policy in POLICIES]
    picture(page, "reports")


def test_a_warning_leads_to_the_control_that_cures_it(page):
    page.locator("#warnings").get_by_role("button", name="Slots").first.click()
    expect(field(page, "slot_count")).to_be_focused()
    expect(field(page, "slot_count")).to_have_accessible_description(re.compile("warms up"))


def test_a_base_station_without_users_offers_ways_to_get_some(page):
    choose_example(page, "cell")
    with page.expect_file_chooser():
        page.locator("#problem").get_by_role("button", name="Load channels").click()
    picture(page, "no-users")
    page.get_by_text("More settings").click()
    field(page, "slot_count").fill("150")
    page.get_by_role("button", name="Drop users").click()
    settled(page, 12)
