"""Every refusal stands beside its field, in view, and in the page's own words. All of the page can be read."""

import re

from playwright.sync_api import expect

from benchmarks.common.cases import PAPER
from tests.helpers.browser import (
    BRIEF,
    cells,
    choose_mode,
    click,
    field,
    load,
    load_samples,
    open_scenario,
    picture,
    reload,
    sent,
    settled,
    unfold,
)


def refused(page, path, text, message):
    """Type into a field, find the message just under it, and undo that."""
    control = field(page, path)
    control.fill(text)
    note = page.locator(".fault p")
    expect(note).to_contain_text(message)
    expect(note).to_be_in_viewport(ratio=0.99)
    expect(control).to_be_in_viewport()
    expect(page.locator("[aria-invalid]")).to_have_attribute("name", path)
    assert 0 < note.bounding_box()["y"] - control.bounding_box()["y"] < 60
    assert not re.search(r"_|\de\+", note.inner_text())
    picture(page, f"refused-{path}")
    click(page, "Undo")


def test_a_refusal_stands_under_its_field_in_its_unit(page):
    page.set_viewport_size({"width": 390, "height": 700})
    unfold(page)
    refused(page, "sic_residual", "5", "SIC residual: must be at least 0 and at most 1; it is a share")
    refused(page, "power_dbm", "9999", "Power (dBm): must be at least −400 and at most 400 dBm")
    refused(page, "bandwidth_hz", "", "Band (MHz): is needed for the thermal noise; give it, or give Noise (dBm)")
    refused(page, "bandwidth_hz", "1e12", "at most 10000000 MHz")
    refused(page, "slot_count", "99999999", "Slots: is more than this service allows")
    field(page, "network.user_count").fill("12")
    settled(page, 12)
    click(page, "Edit these users")
    refused(page, "users[11].path_loss_db", "-5", "Path loss (dB) of user 12: must be at least 0")


def test_one_antenna_just_works_and_other_counts_are_explained(page):
    field(page, "antennas").fill("1")
    assert not sent(page).keys() & {"array", "csi"}
    expect(field(page, "csi")).to_be_disabled()
    expect(page.locator("#curve-status")).to_contain_text("One antenna")
    for mode in ("Ideal schedule", "Single slot", "Closed loop"):
        choose_mode(page, mode)
        settled(page, 3)
    refused(page, "antennas", "6", "no NR codebook for 6 antennas")
    refused(page, "antennas", "3", "2, 4, 8, 12, 16, 24 or 32")
    click(page, "Redo")
    page.locator(".fault").get_by_role("button", name="random codebooks").click()
    assert sent(page)["antennas"] == 3


def test_a_table_that_does_not_fit_the_channels_is_refused_in_the_pages_words(page):
    load_samples(page, 3)
    load(page, "Load users", "u.csv", b"id,weight\n1,1\n2,2\n")
    expect(page.locator("#notes .refusal")).to_contain_text("It has 2 users, and the channel samples have 3")
    settled(page, 3)
    reload(page)
    click(page, "Choose axes")
    expect(page.get_by_label("Axis 0,")).to_have_value("time")
    page.keyboard.press("Escape")
    field(page, "antennas").fill("4")
    expect(page.locator(".fault")).to_contain_text("gives 8 antennas")
    expect(page.locator(".fault")).not_to_contain_text("select=")


def test_what_feedback_buys_says_why_it_has_no_curve(page):
    field(page, "antennas").fill("2")
    expect(page.locator("#curve-status")).to_contain_text("NR has only Type I")
    field(page, "csi").select_option("rvq")
    expect(page.locator("#curve-status")).to_contain_text("needs NR's codebooks")
    expect(page.locator("#curve-status")).to_be_visible()


def test_a_missed_promise_is_one_warning_in_words(page):
    open_scenario(page, PAPER | BRIEF | {"users": [{"id": "mu_1", "distance_m": 30, "min_rate": 50}]})
    warning = page.locator("#warnings li", has_text="promise")
    expect(warning).to_contain_text("Under one user at a time, multi-user MIMO and NOMA, the promise to user mu_1")


def test_the_page_notices_that_the_service_is_back(page):
    page.context.set_offline(True)
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/healthz")):
        field(page, "power_dbm").fill("20")
    expect(page.locator("#problem")).to_contain_text("cannot be reached")
    page.context.set_offline(False)
    assert sent(page)["power_dbm"] == 20
    expect(page.locator("#problem")).to_be_empty()


def test_stop_leaves_no_progress_bar(page):
    page.route("**/run", lambda route: None)
    click(page, "Find out")
    expect(page.locator("#curve-progress")).to_be_visible()
    field(page, "power_dbm").fill("20")
    click(page, "Stop")
    expect(page.locator("progress:visible")).to_have_count(0)


def test_the_users_table_fits_and_keeps_its_ids_and_buttons_in_view(page):
    click(page, "Edit these users")
    settled(page, 3)
    assert page.locator("#users").evaluate("table => table.offsetWidth <= table.parentNode.clientWidth")
    page.get_by_label("More columns").check()
    field(page, "users[0].weight").scroll_into_view_if_needed()
    for control in (field(page, "users[0].id"), page.get_by_role("button", name="Remove user 1")):
        expect(control).to_be_in_viewport(ratio=1)


def test_a_crowded_map_names_everybody_and_seats_keep_names_whole(page):
    names = [f"warehouse-{n}" for n in range(8)]
    users = [{"id": name, "x_m": 30 + n / 4, "y_m": n % 3} for n, name in enumerate(names)]
    open_scenario(page, PAPER | BRIEF | {"users": users})
    settled(page, 8)
    boxes = page.locator("#map .name").evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
    assert len(boxes) == 8
    for index, a in enumerate(boxes):
        for b in boxes[:index]:
            assert a["right"] < b["left"] or b["right"] < a["left"] or abs(a["top"] - b["top"]) > 12
    picture(page, "crowded")
    page.set_viewport_size({"width": 320, "height": 700})
    lines = "th => { const range = new Range(); range.selectNodeContents(th); return range.getClientRects().length }"
    assert cells(page, "#seats")
    assert page.locator("#seats [scope=row]").first.evaluate(lines) == 1
