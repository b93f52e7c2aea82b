"""What the page shows, and how it is worked."""

import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from benchmarks.common.cases import column
from benchmarks.common.servers import serve
from tests.helpers.browser import (
    SHORT,
    answer,
    cells,
    choose_mode,
    download,
    field,
    open_scenario,
    picture,
    saved,
    settled,
    visit,
)

# The near user can cancel the far one's signal, and both lie in one direction.
PAIRED = {
    "antennas": 2,
    "power_dbm": 30,
    "feedback_bits": 12,
    "noise_dbm": -70,
    "channel": {"model": "scattering", "angular_spread_deg": 2},
    "users": [
        {"id": "near", "x_m": 40, "y_m": 20},
        {"id": "far", "x_m": 260, "y_m": 130},
        {"id": "side", "x_m": 120, "y_m": -90},
    ],
}


@pytest.fixture
def paired(tab, server):
    """The closed loop takes no objective, so this opens as an ideal schedule."""
    visit(tab, server.url, PAIRED | {"objective": "proportional_fair"})
    settled(tab, 3)
    return tab


def user(page, name):
    return page.get_by_role("application", name=f"User {name},")


def centre(page, name):
    """Found and measured in one step: a locator takes two, and a redraw between them replaces the marker."""
    script = """start => {
        const title = [...document.querySelectorAll('#map .user title')].find(one => one.textContent.startsWith(start));
        const { x, y, width, height } = title.parentNode.querySelector('.dot').getBoundingClientRect();
        return [x + width / 2, y + height / 2];
    }"""
    return page.evaluate(script, f"User {name},")


def test_a_schedule_stands_beside_its_baselines(paired):
    field(paired, "bandwidth_hz").fill("20")
    settled(paired, 3)
    best = answer(paired)
    expect(paired.locator("#verdict")).to_have_text(best["verdict"])
    expect(paired.locator("#assumptions")).to_contain_text("Assumes instant reports", use_inner_text=True)
    outcomes = (best, best["baselines"]["orthogonal"], best["baselines"]["round_robin"])
    for index, (name, snr, _, *rates, megabits) in enumerate(cells(paired, "#rates")):
        row = best["users"][index]
        assert (name, int(snr), megabits) == (row["id"], round(row["snr_db"]), f"{row['throughput_mbps']:.1f}")
        assert rates == [f"{outcome['users'][index]['decodable_rate']:.2f}" for outcome in outcomes]
    widths = paired.locator("#slots label").evaluate_all("all => all.map(one => one.getBoundingClientRect().width)")
    assert [width / sum(widths) for width in widths] == pytest.approx(column(best, "share", "slots"), abs=2e-3)


def test_a_picked_slot_shows_its_beams(paired):
    open_scenario(paired, PAIRED | {"users": [*PAIRED["users"], {"id": "ahead", "x_m": 90, "y_m": 0}]})
    settled(paired, 4)
    slots = answer(paired)["slots"]
    assert len(slots) > 1
    assert any(seat["order"] > 1 for slot in slots for seat in slot["users"])
    for index, slot in enumerate(slots):
        paired.locator("#slots input").nth(index).press("Space")
        expect(paired.locator("#seats caption")).to_contain_text(f"Time share {index + 1},")
        assert paired.locator("#seats [scope=row]").all_inner_texts() == column(slot, "id")
        for seat in slot["users"]:
            expect(user(paired, seat["id"])).to_have_accessible_name(re.compile(f"beam {seat['cluster']}$"))
        expect(paired.locator("#map .lobe")).to_have_count(len(slot["patterns"]))
        expect(paired.locator("#map .link")).to_have_count(sum(seat["order"] == 2 for seat in slot["users"]))
    paired.get_by_role("button", name="Next slot").click()
    expect(paired.locator("#seats caption")).to_contain_text("Time share 1,")
    picture(paired, "paired")


def test_a_lobe_points_at_its_user(paired):
    open_scenario(paired, PAIRED | {"antennas": 8, "feedback_bits": 60, "users": [{"id": "a", "x_m": 70, "y_m": 40}]})
    settled(paired, 1)
    script = "([x, y]) => document.elementsFromPoint(x, y).some(node => node.matches('.lobe'))"
    assert paired.evaluate(script, centre(paired, "a"))


def test_the_map_is_drawn_once_for_an_answer_and_again_at_another_width(paired):
    paired.evaluate("""() => {
        const map = document.querySelector('#map');
        window.widths = [];
        new MutationObserver(() => map.querySelector('.served') && widths.push(map.clientWidth))
            .observe(map, { childList: true });
    }""")
    open_scenario(paired, PAIRED | {"users": PAIRED["users"][:2]})
    settled(paired, 2)
    paired.evaluate("async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame); }")
    (wide,) = paired.evaluate("widths")
    paired.set_viewport_size({"width": 320, "height": 700})
    paired.wait_for_function("() => widths.length > 1")
    assert paired.evaluate("widths")[-1] < 320 < wide


def test_a_user_is_dragged(paired):
    (x0, y0), (x1, y1) = centre(paired, "side"), centre(paired, "far")
    paired.mouse.move(x0, y0)
    paired.mouse.down()
    paired.mouse.move(x1, y1, steps=4)
    paired.mouse.up()
    settled(paired, 3)
    moved = answer(paired)["scenario"]["users"][2]
    assert (moved["x_m"], moved["y_m"]) == pytest.approx((260, 130), abs=2)
    expect(field(paired, "users[2].x_m")).to_have_value(f"{moved['x_m']:g}")


def test_a_finger_drags_a_user(paired):
    (x, y), touch = centre(paired, "side"), paired.context.new_cdp_session(paired)
    for kind, points in (("Start", [y]), ("Move", [y - 30]), ("Move", [y - 60]), ("End", [])):
        touches = [{"x": x, "y": point} for point in points]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    moved = saved(paired)["users"][2]
    assert moved["x_m"] > 170
    assert moved["y_m"] == pytest.approx(-90, abs=2)


def test_it_works_by_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(150):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"{selector} cannot be reached")

    tab_to("#examples")
    page.keyboard.press("End")
    expect(field(page, "antennas")).to_have_value("6")
    tab_to("#modes input")
    page.keyboard.press("ArrowRight")
    settled(page, 6)
    tab_to("#slots input")
    before = page.locator("#seats caption").inner_text()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#seats caption")).not_to_have_text(before)
    tab_to("#map .user")
    page.keyboard.press("ArrowLeft")
    settled(page, 6)
    expect(user(page, 1)).to_be_focused()  # the new answer has redrawn the map
    tab_to('[name="objective"]')
    page.keyboard.press("ArrowDown")
    tab_to("#add-user")
    for key in ("Enter", "Control+a", "z"):
        page.keyboard.press(key)
    settled(page, 7)
    scenario = saved(page)
    assert (scenario["objective"], scenario["users"][-1]["id"]) == ("max_min", "z")
    assert scenario["users"][0]["distance_m"] < 25


def test_the_curve_comes_later_and_can_be_cancelled(paired, post):
    expect(paired.locator("#curve-progress")).to_be_visible()
    with paired.expect_event("requestfailed", lambda request: request.url.endswith("/sweep")):
        paired.locator("#curve-toggle", has_text="Cancel").click()
    expect(paired.locator("#curve-status")).to_contain_text("Cancelled after 1 of")
    paired.unroute_all(behavior="ignoreErrors")
    paired.get_by_role("button", name="Continue").click()
    expect(paired.locator("#curve-toggle")).to_be_hidden()
    bits, *rates = cells(paired, "#curve-numbers")[-1]
    best = post("/schedule", PAIRED | {"feedback_bits": int(bits)})
    outcomes = (best, best["baselines"]["orthogonal"], best["baselines"]["round_robin"])
    assert list(map(float, rates)) == pytest.approx([outcome["geometric_mean"] for outcome in outcomes], rel=0.03)


def test_a_change_cancels_the_stale_request(paired):
    paired.route("**/schedule", lambda route: route.request.post_data_json["power_dbm"] == 10 or route.continue_())
    with paired.expect_request("**/schedule") as stale:
        field(paired, "power_dbm").fill("10")
    expect(paired.locator("#status")).to_contain_text("Searching")
    with paired.expect_event("requestfailed", lambda request: request == stale.value):
        field(paired, "power_dbm").fill("20")
    settled(paired, 3)
    assert answer(paired)["scenario"]["power_dbm"] == 20


def test_an_infeasible_request_gets_two_lines_and_a_marked_table(paired):
    field(paired, "users[1].min_rate").fill("30")
    expect(paired.locator("#problem > :is(h2, p)")).to_have_count(2)
    assert [row[:2] for row in cells(paired, "#problem")] == [["far", "30.00"]]
    expect(paired.locator("[aria-invalid]")).to_have_attribute("name", "users[1].min_rate")
    expect(paired.locator("#rates")).to_be_hidden()
    picture(paired, "infeasible")
    field(paired, "users[1].min_rate").fill("")
    settled(paired, 3)
    expect(paired.locator("[aria-invalid]")).to_have_count(0)


def test_errors_appear_at_their_field(paired):
    faults = [("users[1].y_m", "", "needs both"), ("antennas", "", "required"), ("feedback_bits", "1.5", "whole")]
    for path, value, message in faults:
        before = field(paired, path).input_value()
        field(paired, path).fill(value)
        expect(field(paired, path)).to_have_accessible_description(re.compile(message))
        paired.locator("#problem .link").first.click()
        expect(field(paired, path)).to_be_focused()
        field(paired, path).fill(before)


def test_a_single_slot_is_planned(paired, server):
    paired.unroute_all(behavior="ignoreErrors")
    choose_mode(paired, "Single slot")
    settled(paired, 3)
    expect(paired.locator("#verdict")).to_contain_text("shares no time")
    plan = answer(paired)
    expect(paired.locator("#verdict")).to_contain_text(f"{plan['sum_decodable_rate']:.2f} bit/s/Hz")
    assert [float(row[3]) for row in cells(paired, "#rates")] == pytest.approx(column(plan, "decodable_rate"), abs=5e-3)
    imported = server.http.post("/users/import", content=download(paired, "Download CSV")).json()
    assert column(imported, "power_mw") == column(plan, "power_mw")
    expect(paired.locator("#curve-numbers tbody tr")).to_have_count(6)
    picture(paired, "plan")


def test_users_text_stays_text(tab, server):
    names = ["<img src=x onerror=alert(1)>", "it's $(x) & </svg>", "constructor"]
    users = [one | {"id": name} for one, name in zip(PAIRED["users"], names, strict=True)]
    page = visit(tab, server.url, PAIRED | SHORT | {"users": users})
    settled(page, 3)
    assert page.locator("#slots div span").all_text_contents() == names
    assert [row[0] for row in cells(page, "#rates")] == names
    page.get_by_text("as a curl command").click()
    by_curl = json.loads(subprocess.check_output(["bash", "-c", page.locator("#curl").input_value()]))
    assert by_curl["users"] == answer(page)["users"]
    choose_mode(page, "Ideal schedule")
    field(page, "users[0].min_rate").fill("40")
    expect(page.locator("#problem tbody th")).to_have_text(names[0])
    expect(page.locator("img")).to_have_count(0)


def test_it_fits_a_phone(page):
    width = 320
    page.set_viewport_size({"width": width, "height": 700})
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
    picture(page, "phone")
    page.get_by_role("button", name="Edit these users").click()
    page.get_by_label("More columns").check()
    settled(page, 3)
    page.get_by_text("More settings").click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_it_works_under_a_prefix_and_asks_for_the_api_key(tab):
    with serve("--root-path", "/noma", workers=1, api_key="s3cret") as server:
        paths = []
        tab.on("request", lambda request: paths.append(request.url.removeprefix(server.url)))
        visit(tab, f"{server.url}/noma/", PAIRED | {"objective": "no_user_worse"})
        tab.get_by_label("API key").fill("s3cret")
        tab.keyboard.press("Enter")
        settled(tab, 3)
        assert "s3cret" not in tab.locator("#curl").input_value()
        assert [path for path in paths if not path.startswith(("/noma/", "data:"))] == []


def test_the_api_reference_renders_offline(tab, server):
    tab.goto(f"{server.url}/docs")
    expect(tab.get_by_text("/allocate/power", exact=True)).to_be_visible()
