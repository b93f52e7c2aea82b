"""What the page shows is what it sends, and what it found never becomes an input unasked."""

import json
import math
import re

import pytest
from playwright.sync_api import expect

from benchmarks.common.cases import PAPER, ROOT, column
from benchmarks.common.servers import eventually
from tests.helpers.browser import (
    BRIEF,
    answer,
    choose_mode,
    click,
    field,
    load,
    load_samples,
    open_scenario,
    picture,
    reload,
    saved,
    sent,
    settled,
    unfold,
)
from tests.helpers.firefox import firefox

# What is typed as the residual, and the value that is sent or the message that is shown.
TYPED = {
    "0,001": 0.001,
    "abc": "must be a number",
    " 2e-3 ": 0.002,
    "4e": "not “4e”",
    "1,000": "write 1000 or 1.000",
}


def test_edited_users_do_not_inherit_a_plan(page, post):
    field(page, "network.user_count").fill("4")
    choose_mode(page, "Single slot")
    request = sent(page)
    click(page, "Edit these users")
    field(page, "antennas").fill("4")
    settled(page, 4)
    assert answer(page)["sum_decodable_rate"] == post("/plan", request | {"antennas": 4})["sum_decodable_rate"]
    click(page, "Add user")
    choose_mode(page, "Closed loop")
    settled(page, 5)


def test_a_new_user_gets_a_free_id(page):
    click(page, "Edit these users")
    click(page, "Remove user 1")
    click(page, "Add user")
    assert column(sent(page), "id") == ["2", "3", "4"]


def test_edited_users_follow_their_place_the_noise_figure_and_the_model(page):
    dropped = answer(page)
    click(page, "Edit these users")
    settled(page, 3)
    assert answer(page)["policies"] == dropped["policies"]
    snr_db = column(dropped, "snr_db")

    def changed_users():
        settled(page, 3)
        return [now != before for now, before in zip(column(answer(page), "snr_db"), snr_db, strict=True)]

    field(page, "users[0].x_m").fill("100")
    field(page, "users[0].y_m").fill("100")
    assert changed_users() == [True, False, False]
    expect(page.get_by_role("application", name="User 1,")).to_have_accessible_name(re.compile("141 m, 45°"))
    picture(page, "edited")
    click(page, "Undo")
    click(page, "Undo")
    field(page, "path_loss.model").select_option("umi")
    assert changed_users() == [True] * 3
    field(page, "path_loss.model").select_option("uma")
    unfold(page)
    field(page, "noise_figure_db").fill("30")
    request = sent(page)
    noisier = answer(page)
    del request["users"], request["path_loss"]
    open_scenario(page, request | {"network": {"model": "uma", "user_count": 3}})
    settled(page, 3)
    assert column(noisier, "snr_db") == pytest.approx(column(answer(page), "snr_db"), abs=0.02)
    assert column(noisier, "snr_db") != pytest.approx(snr_db, abs=1)


def test_another_drop_stays_on_offer(page):
    click(page, "Edit these users")
    click(page, "Remove user 1")
    click(page, "Another drop")
    assert sent(page)["network"] == {"model": "uma", "user_count": 3, "seed": 1}


def test_a_table_gives_the_same_after_another_table(page):
    def example_table():
        page.get_by_label("Load users").set_input_files(ROOT / "examples" / "users.csv")
        settled(page, 8)
        return sent(page)

    first = example_table()
    click(page, "Undo")
    load(page, "Load users", "losses.csv", b"id,path_loss_db\na,100\nb,110\n")
    settled(page, 2)
    expect(field(page, "path_loss.model")).to_be_disabled()
    expect(page.locator("#settings")).to_contain_text("No user's loss comes from its distance")
    assert example_table() == first


def test_a_table_is_matched_to_channels_by_id(page):
    load_samples(page, 3)
    snr_db = column(answer(page), "snr_db")
    load(page, "Load users", "u.csv", b"id,weight\n3,30\n2,20\n1,10\n")
    expect(field(page, "users[0].weight")).to_have_value("10")
    assert sent(page)["users"] == [{"id": str(n), "weight": 10 * n} for n in (1, 2, 3)]
    assert column(answer(page), "snr_db") == snr_db


def test_numbers_are_read_as_typed_in_chromium(page):
    for text, outcome in TYPED.items():
        field(page, "sic_residual").fill("")
        field(page, "sic_residual").press_sequentially(text)
        if isinstance(outcome, str):
            expect(page.locator(".fault")).to_contain_text(outcome)
        else:
            assert sent(page)["sic_residual"] == outcome


def test_numbers_are_read_as_typed_in_firefox(server, tmp_path):
    (file := tmp_path / "cell.json").write_text(json.dumps(PAPER | BRIEF))
    with firefox(tmp_path) as browser:
        browser.command("Navigate", url=server.url)
        eventually(lambda: browser.value("[name=antennas]", "value"))
        browser.send_keys("#scenario-file", str(file))
        eventually(lambda: browser.value("[name=antennas]", "value") == "6")
        for text, outcome in TYPED.items():
            browser.type("[name=sic_residual]", text)
            if isinstance(outcome, str):
                eventually(lambda outcome=outcome: outcome in (browser.value(".fault", "textContent") or ""))
            else:
                command = eventually(lambda: browser.value("#result:not(.stale, .empty) #curl", "value"))
                assert re.search(r'"sic_residual":([^,}]+)', command)[1] == str(outcome)
        browser.command("Refresh")
        assert eventually(lambda: browser.value("[name=sic_residual]", "value")) == text


def test_nothing_is_saved_while_a_field_holds_no_number(page):
    downloads = []
    page.on("download", lambda file: downloads.append(file))
    field(page, "power_dbm").fill("4e")
    click(page, "Save scenario")
    expect(page.locator("#notes .refusal")).to_contain_text("Nothing was saved")
    expect(field(page, "power_dbm")).to_have_accessible_description(re.compile("must be a number"))
    field(page, "power_dbm").fill("4e1")
    assert saved(page)["power_dbm"] == 40
    assert len(downloads) == 1


def test_a_field_that_cannot_count_is_disabled_and_keeps_its_value(page):
    unfold(page)
    field(page, "noise_dbm").fill("-90")
    expect(field(page, "noise_figure_db")).to_be_disabled()
    expect(page.locator("#more")).to_contain_text("The given noise already holds the noise figure")
    assert "noise_figure_db" not in sent(page)
    field(page, "noise_dbm").fill("")
    assert sent(page)["noise_figure_db"] == 7


def test_fields_units_ranges_and_defaults_come_from_the_openapi_document(page, server):
    document = server.http.get("/openapi.json").json()
    fields = document["components"]["schemas"]["RunRequest"]["properties"]
    fields["guard_ms"] = {"type": "number", "default": math.pi, "minimum": 2, "maximum": 5, "x-unit": "ms"}
    page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    reload(page)
    unfold(page)
    expect(page.get_by_label("Guard (ms)")).to_have_attribute("placeholder", str(math.pi))
    page.get_by_label("Guard (ms)").fill("6")
    expect(page.locator(".fault")).to_have_text("Guard (ms): must be at least 2 and at most 5 ms.")


def test_an_answers_options_stay_with_its_endpoint(page, post):
    open_scenario(page, post("/allocate/power", PAPER | {"method": "equal"}))
    expect(page.locator("#notes")).to_contain_text("left out: method equal")
    assert "method" not in saved(page)
