"""Scenarios, tables and channels, into the page and out of it."""

import json
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.common.array_files import mat73, npy, npz
from benchmarks.common.cases import PAPER, ROOT, column, samples_of, uma_samples
from benchmarks.common.servers import COMMAND
from benchmarks.common.table_files import workbook
from tests.helpers.browser import (
    SHORT,
    answer,
    answer_picker,
    cells,
    choose_example,
    choose_mode,
    download,
    field,
    load,
    name_axes,
    open_scenario,
    picture,
    saved,
    settled,
)

DATA = ROOT / "tests" / "data"
RELEASED = sorted([*DATA.glob("release-1/*s/*.json"), *DATA.glob("saved/*.json")])
RESULTS = ("users", "policies", "verdict")


def test_files_of_the_first_release_open_whole(page):
    assert len(RELEASED) > 10
    choose_mode(page, "Single slot")
    for file in RELEASED:
        content = json.loads(file.read_text())
        scenario = content.get("scenario", content)
        load(page, "Open scenario", file.name, file.read_bytes())
        expect(page.locator("#notes")).to_contain_text(f"Opened {file.name}")
        settled(page, len(scenario["users"]))
        assert scenario.items() <= saved(page).items(), file.name
    field(page, "feedback_bits").fill("33")
    assert "slots" not in saved(page)  # they were found for other bits


def on_the_command_line(command, content):
    return json.loads(subprocess.check_output([*COMMAND, command, "-", "--format", "json"], input=content))


@pytest.mark.parametrize(
    ("mode", "command", "option", "value"),
    [
        ("Closed loop", "run", "report", "type1"),
        ("Ideal schedule", "schedule", "objective", "max_min"),
        ("Single slot", "plan", "objective", "sum_rate"),
    ],
)
def test_what_it_saves_gives_the_same_result_here_and_on_the_command_line(page, mode, command, option, value):
    field(page, "network.user_count").fill("4")
    choose_mode(page, mode)
    field(page, option).select_option(value)
    settled(page, 4)
    shown, rates, scenario = answer(page), cells(page, "#rates"), download(page, "Save scenario")
    assert shown["options"][option] == value
    there = on_the_command_line(command, scenario)
    assert [there.get(key) for key in RESULTS] == [shown.get(key) for key in RESULTS]
    choose_mode(page, "Closed loop" if command == "plan" else "Single slot")
    open_scenario(page, shown)
    settled(page, 4)
    expect(page.get_by_role("radio", name=mode)).to_be_checked()
    assert saved(page) == shown["scenario"] | shown["options"]
    assert cells(page, "#rates") == rates or command == "plan"  # a plan's powers are chosen anew


def test_the_pages_earlier_files_open_with_their_options(page):
    """It saved a schedule's options beside the scenario's fields, and named two axes of the samples."""
    options = {"objective": "max_min", "max_cluster_size": 2, "frame_slots": 10, "seed": 3}
    channel = samples_of(uma_samples()[:100, :2, :4].transpose(2, 0, 1), user_axis=2, antenna_axis=0, port_order="nr")
    scenario = {"antennas": 4, "power_dbm": 46, "feedback_bits": 16, "noise_dbm": -90, "users": [{}, {}]}
    scenario |= options | {"channel": channel}
    open_scenario(page, scenario)
    settled(page, 2)
    shown, there = answer(page), on_the_command_line("schedule", json.dumps(scenario).encode())
    assert [shown[key] for key in ("options", "users", "verdict")] == [options, there["users"], there["verdict"]]
    assert saved(page) == scenario


def test_options_of_other_endpoints_are_kept_and_named(page):
    request = PAPER | {"objective": "no_user_worse", "drops": 3, "vary": {"field": "power_dbm", "values": [30]}}
    with page.expect_request("**/sweep") as curve:
        open_scenario(page, request)
    expect(page.locator("#warnings")).to_contain_text("not used by the single slot: drops, vary.")
    assert json.loads(download(page, "Save scenario"))["page"]["cell"]["vary"] == request["vary"]
    assert "drops" not in curve.value.post_data_json


def test_an_answer_of_the_command_line_opens_as_it_does_there(page):
    simulated = on_the_command_line("simulate", json.dumps(PAPER | {"csi": "perfect", "trials": 100}).encode())
    open_scenario(page, simulated)
    settled(page, 6)
    expect(page.locator("#notes")).to_contain_text("csi perfect")
    assert answer(page)["users"] == on_the_command_line("plan", json.dumps(simulated).encode())["users"]


def test_it_sends_an_example_as_it_is_and_shows_the_services_defaults(page, server):
    choose_mode(page, "Single slot")
    with page.expect_request(lambda sent: sent.url.endswith("/plan") and "users" in sent.post_data_json) as sent:
        choose_example(page, "paper")
    assert sent.value.post_data_json == server.http.get("/examples/paper").json()
    expect(page.locator("#more-given")).to_contain_text("Most beams 3")
    for mode, residual, size in (("Single slot", "0", "any"), ("Ideal schedule", "0", "2")):
        choose_mode(page, mode)
        expect(field(page, "sic_residual")).to_have_attribute("placeholder", residual)
        expect(field(page, "max_cluster_size")).to_have_attribute("placeholder", size)
    choose_mode(page, "Closed loop")
    expect(field(page, "sic_residual")).to_have_attribute("placeholder", "0.01")


def test_json_of_r_and_pandas_opens(page):
    iccid = 8944501234567890123
    users = {"id": ["NaN", iccid], "distance_m": [25, 39.123456789012345], "min_rate": [float("nan"), 0.5]}
    open_scenario(page, PAPER | SHORT | {"antennas": [4], "csi": ["RVQ"], "users": users})
    settled(page, 2)
    assert [row[0] for row in cells(page, "#rates")] == ["NaN", str(iccid)]
    expect(field(page, "users[1].min_rate")).to_have_value("0.5")


def test_a_field_with_no_control_can_be_removed(page):
    open_scenario(page, PAPER | SHORT | {"antenas": 4})
    expect(page.locator("#problem")).to_contain_text("did you mean antennas?")
    page.get_by_role("button", name="Remove it").click()
    settled(page, 6)


@pytest.mark.parametrize("example", ["urban", "paper"])
def test_the_example_table_just_works(page, example):
    with page.expect_response(f"**/examples/{example}"):
        choose_example(page, example)
    expect(page.get_by_label("Start from an example")).to_have_value(example)
    choose_mode(page, "Ideal schedule")
    page.get_by_label("Load users").set_input_files(ROOT / "examples" / "users.csv")
    settled(page, 8)
    expect(page.locator(".doubt, .refusal, [aria-invalid]")).to_have_count(0)
    assert saved(page)["path_loss"]["model"] == "uma"
    assert not saved(page).keys() & {"network", "cluster_count"}
    picture(page, "users")


def test_unclear_columns_are_picked(page):
    load(page, "Load users", "u.csv", "who;A;B\nnear;0,06;2\nfar;0,3;1\n".encode("utf-16"))
    expect(page.get_by_role("dialog")).to_be_visible()
    expect(page.locator("body")).not_to_contain_text("?columns")
    picture(page, "columns")
    answer_picker(page, who="id", A="distance_km", B="weight")
    settled(page, 2)
    assert saved(page)["users"] == [
        {"id": "near", "distance_m": 60, "weight": 2},
        {"id": "far", "distance_m": 300, "weight": 1},
    ]


def test_a_column_that_was_misread_is_corrected(page):
    page.get_by_label("Load users").set_input_files(DATA / "tables" / "kilometres.csv")
    settled(page, 4)
    metres = column(saved(page), "distance_m")
    expect(page.locator(".doubt", has_text="suggests km")).to_be_visible()
    page.get_by_role("button", name="Choose columns").click()
    answer_picker(page, dist="distance_km")
    expect(page.locator(".doubt", has_text="suggests km")).to_have_count(0)
    assert column(saved(page), "distance_m") == pytest.approx([1000 * distance for distance in metres])


def test_rows_with_one_id_can_be_users(page):
    load(page, "Load users", "u.csv", b"imsi,distance_m\n1,50\n2,80\n1,90\n")
    page.get_by_role("button", name="Make each row a user").click()
    settled(page, 3)


def test_a_workbooks_sheet_is_picked(page):
    heading = ["id", "x_m", "y_m"]
    book = workbook(North=[heading, ["a", 50, 10]], South=[heading, ["b", 90, 0], ["c", 200, -70]])
    load(page, "Load users", "u.xlsx", book)
    settled(page, 1)
    page.get_by_role("button", name="Choose columns").click()
    page.get_by_role("dialog").get_by_label("Sheet").select_option("South")
    settled(page, 2)
    assert saved(page)["channel"]["model"] == "scattering"


def test_an_array_and_its_axes_are_picked(page):
    h = uma_samples()[:120, :3]
    load(page, "Load channels", "h.npz", npz(uplink=h, downlink=h.transpose(2, 0, 1)))
    answer_picker(page, Array="downlink")
    expect(page.get_by_role("dialog")).to_contain_text("8 × 120 × 3")
    name_axes(page, "antenna", "user", "user")
    answer_picker(page)
    expect(page.locator("dialog .refusal")).to_contain_text("names user twice")
    name_axes(page, "antenna", "sample", "user")
    answer_picker(page)
    settled(page, 3)
    expect(page.locator("#notes")).to_contain_text("The closed loop needs a time axis")
    loss_db = -10 * np.log10((abs(h) ** 2).mean((0, 2)))
    snr_db = 46 - loss_db - (-174 + 10 * np.log10(20e6) + 7)
    assert column(answer(page), "snr_db") == pytest.approx(snr_db, abs=0.05)
    choose_mode(page, "Closed loop")
    page.get_by_role("button", name="Use the ideal schedule").click()
    settled(page, 3)


def test_a_layout_with_a_selection_and_a_gain_runs_in_the_closed_loop(page):
    h = uma_samples()[:800, :4].transpose(1, 2, 0).reshape(1, 4, 1, 1, 8, 100, 8)
    load(page, "Load channels", "h.npy", npy(np.concatenate([9 * h, h / 10])))
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("A tool's layout").select_option("sionna_ofdm")
    expect(dialog.get_by_label("Axis 5, size 100")).to_have_value("time")
    dialog.get_by_label("Keep only").fill("drop=1, user=1-3")
    dialog.get_by_label("Gain to add").fill("20")
    picture(page, "axes")
    answer_picker(page)
    settled(page, 3)
    shown = answer(page)
    snr_db = 46 + 10 * np.log10((abs(h[0, 1:]) ** 2).mean((1, 2, 3, 4, 5))) - (-174 + 10 * np.log10(20e6) + 7)
    assert column(shown, "id") == ["2", "3", "4"]
    assert column(shown, "snr_db") == pytest.approx(snr_db, abs=0.05)
    open_scenario(page, saved(page))
    settled(page, 3)
    assert answer(page)["policies"] == shown["policies"]


def test_a_matlab_file_sets_the_antennas_and_a_table_names_its_users(page):
    load(page, "Load channels", "h.mat", mat73(h=uma_samples()[:100, :2, :4]))
    name_axes(page, "sample", "user", "antenna")
    answer_picker(page)
    settled(page, 2)
    expect(field(page, "antennas")).to_have_value("4")
    load(page, "Load users", "u.csv", b"id,weight\nann,1\nbob,2\n")
    expect(page.locator("#rates tbody th")).to_have_text(["ann", "bob"])
