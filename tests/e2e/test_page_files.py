"""Scenarios, tables and channels, into the page and out of it."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from ..array_files import mat73, npy, npz
from ..cases import PAPER, ROOT, column, uma_samples
from ..table_files import workbook
from .browser import cells, download, field, load, open_scenario, picture, saved, settled

DATA = ROOT / "tests" / "data"
RELEASED = sorted([*DATA.glob("release-1/*s/*.json"), *DATA.glob("saved/*.json")])


def answer_picker(page, **choices):
    for label, choice in choices.items():
        page.get_by_role("dialog").get_by_label(label, exact=True).select_option(choice)
    page.get_by_role("button", name="Use these").click()


def test_files_of_the_first_release_open_whole(page):
    assert len(RELEASED) > 10
    for file in RELEASED:
        content = json.loads(file.read_text())
        scenario = content.get("scenario", content)
        load(page, "Open scenario", file.name, file.read_bytes())
        expect(page.locator("#notes")).to_contain_text(f"Opened {file.name}")
        settled(page, len(scenario["users"]))
        field(page, "feedback_bits").fill("33")
        assert saved(page) == scenario | {"feedback_bits": 33}, file.name


def test_what_it_saves_opens_again(page):
    page.get_by_role("button", name="The paper's cell").click()
    settled(page, 6)
    field(page, "objective").select_option("max_min")
    settled(page, 6)
    scenario, answer, rates = saved(page), json.loads(download(page, "Download JSON")), cells(page, "#rates")
    for content, whole in ((scenario, scenario), (answer, answer["scenario"] | {"objective": "max_min"})):
        page.get_by_role("button", name="Urban macro").click()
        expect(field(page, "antennas")).to_have_value("8")
        open_scenario(page, content)
        settled(page, 6)
        assert (cells(page, "#rates"), saved(page)) == (rates, whole)


def test_json_of_r_and_pandas_opens(page):
    users = {"id": ["NaN", "b"], "distance_m": [25, 39], "min_rate": [float("nan"), 0.5]}
    open_scenario(page, PAPER | {"antennas": [4], "csi": ["RVQ"], "users": users})
    settled(page, 2)
    assert [row[0] for row in cells(page, "#rates")] == ["NaN", "b"]
    expect(field(page, "users[1].min_rate")).to_have_value("0.5")


def test_a_field_with_no_control_can_be_removed(page):
    open_scenario(page, PAPER | {"antenas": 4})
    expect(page.locator("#problem")).to_contain_text("did you mean antennas?")
    page.get_by_role("button", name="Remove it").click()
    settled(page, 6)


@pytest.mark.parametrize(
    ("label", "data", "message"),
    [
        ("Open scenario", b"{antennas: 4}", "not valid JSON"),
        ("Open scenario", b"null", "holds no scenario"),
        ("Open scenario", b'{"antennas": 4, "users": [1, null]}', "holds no scenario"),
        ("Load users", b"distance_m\n<b>far</b>\n", "'<b>far</b>' is not a number"),
        ("Load channels", npy(np.full((9, 2, 8), np.nan)), "finite"),
    ],
    ids=range(5),
)
def test_a_bad_file_leaves_the_scenario_alone(page, label, data, message):
    before = saved(page)
    load(page, label, "bad", data)
    expect(page.locator("#notes .refusal")).to_contain_text(message)
    assert saved(page) == before


@pytest.mark.parametrize("preset", ["Urban macro", "The paper's cell"])
def test_the_example_table_just_works(page, preset):
    with page.expect_request("**/schedule"):
        page.get_by_role("button", name=preset).click()
    page.get_by_label("Load users").set_input_files(ROOT / "examples" / "users.csv")
    settled(page, 8)
    expect(page.locator(".doubt, .refusal, [aria-invalid]")).to_have_count(0)
    assert saved(page)["path_loss"]["model"] == "uma"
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
    page.locator(".doubt", has_text="suggests km").get_by_role("button").click()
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
    picture(page, "axes")
    answer_picker(page, Users="2")
    settled(page, 3)
    loss_db = -10 * np.log10((abs(h) ** 2).mean((0, 2)))
    snr_db = 46 - loss_db - (-174 + 10 * np.log10(20e6) + 7)
    assert column(json.loads(download(page, "Download JSON")), "snr_db") == pytest.approx(snr_db, abs=0.05)


def test_a_matlab_file_sets_the_antennas_and_a_table_names_its_users(page):
    load(page, "Load channels", "h.mat", mat73(h=uma_samples()[:100, :2, :4]))
    answer_picker(page)
    settled(page, 2)
    expect(field(page, "antennas")).to_have_value("4")
    load(page, "Load users", "u.csv", b"id,weight\nann,1\nbob,2\n")
    expect(page.locator("#rates tbody th")).to_have_text(["ann", "bob"])
