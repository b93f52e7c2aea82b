"""The page keeps the user's work: through undo, a reload, a saved file, and whatever goes wrong."""

import json

import pytest
from playwright.sync_api import expect

from benchmarks.common.array_files import npy
from benchmarks.common.cases import PAPER, ROOT, uma_samples
from tests.helpers.browser import (
    BRIEF,
    answer,
    answer_picker,
    cells,
    choose_example,
    choose_mode,
    click,
    download,
    field,
    load,
    load_samples,
    name_axes,
    open_scenario,
    reload,
    saved,
    sent,
    settled,
    unfold,
)


@pytest.mark.parametrize("mode", ["Single slot", "Ideal schedule"])
def test_a_saved_file_reopens_in_its_mode_with_its_answer(page, mode):
    choose_mode(page, mode)
    field(page, "objective").select_option("sum_rate")
    settled(page, 3)
    rates, file = cells(page, "#rates"), download(page, "Save scenario")
    choose_mode(page, "Closed loop")
    unfold(page)
    field(page, "slot_count").fill("30")
    reload(page)
    load(page, "Open scenario", "scenario.json", file)
    expect(page.get_by_role("radio", name=mode)).to_be_checked()
    settled(page, 3)
    assert cells(page, "#rates") == rates
    assert download(page, "Save scenario") == file
    choose_mode(page, "Closed loop")
    expect(field(page, "slot_count")).to_have_value(str(BRIEF["slot_count"]))


def test_a_saved_file_that_was_edited_elsewhere_opens_as_edited(page):
    file = json.loads(download(page, "Save scenario"))
    file["scenario"]["power_dbm"] = 31
    open_scenario(page, file)
    assert sent(page) == file["scenario"] | file["options"]


def test_a_reload_restores_the_work_and_an_example_can_be_undone(page):
    field(page, "power_dbm").press_sequentially(".25")
    field(page, "power_dbm").fill("40")
    page.keyboard.press("Control+z")
    expect(field(page, "power_dbm")).to_have_value("46")
    click(page, "Redo")
    before = sent(page)
    assert before["power_dbm"] == 40
    reload(page)
    assert sent(page) == before
    choose_example(page, "cell")
    expect(page.locator("#problem")).to_contain_text("no users yet")
    click(page, "Undo")
    assert sent(page) == before


def test_each_tab_keeps_its_own_work(page, server):
    field(page, "power_dbm").fill("40")
    settled(page, 3)
    other = page.context.new_page()
    other.goto(server.url)
    expect(field(other, "power_dbm")).to_have_value("40")
    field(other, "power_dbm").fill("20")
    settled(other, 3)
    reload(page)
    expect(field(page, "power_dbm")).to_have_value("40")


def test_a_bad_file_leaves_the_work_alone(page):
    page.get_by_label("Load users").set_input_files(ROOT / "tests" / "data" / "tables" / "kilometres.csv")
    warning = page.locator("#notes .doubt", has_text="suggests km")
    expect(warning).to_be_visible()
    before = download(page, "Save scenario")
    for label, data, message in [
        ("Open scenario", b"{antennas: 4}", "not valid JSON"),
        ("Open scenario", b'{"users": [{"name": "x"}], "version": 2}', "holds no scenario"),
        ("Load users", b"distance_m\n<b>far</b>\n", "'<b>far</b>' is not a number"),
        ("Open scenario", b'{"antennas": 4, "users": [1, null]}', "holds no scenario"),
        ("Load channels", b"no array", ".npy"),
        ("Open scenario", b"null", "holds no scenario"),
    ]:
        load(page, label, "bad", data)
        expect(page.locator("#notes .refusal")).to_contain_text(message)
        expect(warning).to_be_visible()
        assert download(page, "Save scenario") == before


def test_what_was_typed_for_another_model_or_mode_comes_back(page):
    open_scenario(page, PAPER | BRIEF | {"users": [{"x_m": 20, "y_m": 5}, {"x_m": 30, "y_m": -9}]})
    for menu, own, other, name, text in [
        ("path_loss.model", "power_law", "free_space", "path_loss.exponent", "3.2"),
        ("path_loss.model", "free_space", "power_law", "path_loss.carrier_ghz", "28"),
        ("channel.model", "scattering", "rayleigh", "channel.angular_spread_deg", "4"),
    ]:
        field(page, menu).select_option(own)
        field(page, name).fill(text)
        field(page, menu).select_option(other)
        parent, part = name.split(".")
        assert part not in saved(page)[parent]
        field(page, menu).select_option(own)
        expect(field(page, name)).to_have_value(text)
        assert saved(page)[parent][part] == float(text)
    choose_mode(page, "Single slot")
    field(page, "objective").select_option("no_user_worse")
    choose_mode(page, "Ideal schedule")
    field(page, "objective").select_option("max_min")
    choose_mode(page, "Single slot")
    assert saved(page)["objective"] == "no_user_worse"


def test_samples_outlast_another_channel_a_reload_and_a_saved_file(page):
    load_samples(page, 2)
    channel = saved(page)["channel"]
    open_scenario(page, json.loads(file := download(page, "Save scenario")))
    assert file.count(channel["npy_base64"].encode()) == 1
    field(page, "channel.model").select_option("rayleigh")
    assert saved(page)["channel"] == {"model": "rayleigh"}
    reload(page)
    field(page, "channel.model").select_option("samples")
    assert sent(page)["channel"] == channel


def test_entries_outlast_a_service_that_is_down(page):
    load(page, "Load channels", "h.npy", npy(uma_samples()[:100, :2]))
    name_axes(page, "time", "user", "antenna")
    page.get_by_label("Gain to add").fill("3")
    page.context.set_offline(True)
    answer_picker(page)
    expect(page.locator("dialog .refusal")).to_contain_text("cannot be reached")
    expect(page.get_by_label("Axis 0,")).to_have_value("time")
    page.context.set_offline(False)
    answer_picker(page)
    settled(page, 2)
    assert answer(page)["scenario"]["channel"]["gain_db"] == 3

    page.context.set_offline(True)
    choose_example(page, "cell")
    expect(page.locator("#notes .refusal")).to_contain_text("cannot be reached")
    settled(page, 2)
    page.context.set_offline(False)
    expect(page.locator("#notes .refusal")).to_contain_text("is back")
    click(page, "Try again")
    expect(page.locator("#problem")).to_contain_text("no users yet")
