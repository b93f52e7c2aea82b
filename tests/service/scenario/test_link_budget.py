"""What users know about a link: each way of giving it, against a value worked out by the formula."""

import json
from math import exp, log

import pytest
from scipy.special import exp1

from benchmarks.common.cases import PAPER, ROOT, column, with_users
from noma_planner.client import Scenario
from noma_planner.operations.plan import PlanAnswer
from noma_planner.scenario.case import Case
from noma_planner.scenario.link_budget import azimuth_deg

CELL = {"antennas": 4, "power_dbm": 40, "feedback_bits": 16, "noise_dbm": -90}
PILOT = {"reference_signal_dbm": 15}
SLOPE = {"path_loss": {"exponent": 3, "reference_loss_db": 40}}  # 100 dB at 100 m
RURAL = {"model": "rma", "carrier_ghz": 5}
MEASURED = {"antennas": 4, "power_dbm": 40, "feedback_bits": 16, "users": [{"snr_db": 22.3}, {"snr_db": -2.1}]}


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.mark.parametrize(
    ("user", "snr_db", "with_gain"),
    [
        ({"path_loss_db": 110}, 20, 27),
        ({"distance_m": 100}, 30, 37),
        ({"x_m": -60, "y_m": 80}, 30, 37),
        ({"snr_db": 12.3}, 12.3, 12.3),
        ({"rsrp_dbm": -100}, 15, 15),
        ({"rsrp_dbm": -100, "noise_dbm": -80}, 5, 5),
    ],
)
def test_each_strength_and_the_antenna_gain(post, user, snr_db, with_gain):
    needs = PILOT if "rsrp_dbm" in user else SLOPE if user.keys() & {"distance_m", "x_m"} else {}
    for gain, expected in ((0, snr_db), (7, with_gain)):
        answer = post("/cluster", CELL | needs | {"antenna_gain_db": gain, "users": [user]})
        assert column(answer, "snr_db") == [expected]
        assert codes(answer) == ["antenna_gain_ignored"] * (gain > 0 and with_gain == snr_db)


def test_the_first_strength_is_used_and_the_rest_are_named(post):
    known = [{"path_loss_db": 110}, {"distance_m": 100}, {"x_m": 6, "y_m": 8}, {"snr_db": 3}, {"rsrp_dbm": -100}]
    users = [{key: value for fields in known[first:] for key, value in fields.items()} for first in range(5)]
    answer = post("/cluster", CELL | SLOPE | PILOT | {"users": users})
    assert column(answer, "snr_db") == [20, 30, 60, 3, 15]
    assert answer["warnings"][3]["message"] == "The strength of user 4 comes from snr_db, not from rsrp_dbm."


def test_the_azimuth_is_given_or_follows_from_the_position():
    users = [{"x_m": 5, "y_m": -5}, {"x_m": -5, "y_m": 0}, {"x_m": 5, "y_m": 5, "azimuth_deg": 0}, {"distance_m": 5}]
    assert list(map(azimuth_deg, Scenario(**CELL, users=users).users)) == [-45, 180, 0, None]


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"noise_dbm": -94, "antenna_gain_db": 17.5},
        {"bandwidth_hz": 2e7, "noise_figure_db": 7},
        with_users(MEASURED, noise_dbm=[-91.7, None]),
        {"noise_dbm": 30},  # the first loss would be negative
        {"power_dbm": 400, "noise_dbm": -140},  # the losses would be over 500 dB
        {"power_dbm": -120, "antenna_gain_db": -3},
    ],
)
def test_an_answer_holds_a_measured_snr_as_a_loss(post, change):
    request = MEASURED | change
    answer = post("/rate/bound", request)
    echo = answer["scenario"]
    assert column(answer, "snr_db") == [22.3, -2.1]
    assert all("path_loss_db" in user and "snr_db" not in user for user in echo["users"])
    assert Case(Scenario(**echo)).cell.cnr.tolist() == Case(Scenario(**request)).cell.cnr.tolist()
    assert post("/rate/bound", echo)["users"] == answer["users"]
    assert column(post("/cluster", echo | {"power_dbm": request["power_dbm"] - 10}), "snr_db") == [12.3, -12.1]


def test_the_snr_follows_the_power_of_each_answer(post):
    least = post("/dimension", with_users(MEASURED, min_rate=[1, 0.1]))
    saved = 40 - least["scenario"]["power_dbm"]
    assert saved > 1
    assert column(least, "snr_db") == pytest.approx([22.3 - saved, -2.1 - saved])
    assert column(post("/simulate", least["scenario"]), "snr_db") == column(least, "snr_db")
    curve = post("/sweep", MEASURED | {"vary": {"field": "power_dbm", "values": [30, 50]}, "trials": 100})
    assert [column(point, "snr_db") for point in curve["points"]] == [[12.3, -12.1], [32.3, 7.9]]


def test_an_answer_saved_without_snr_still_parses():
    text = (ROOT / "tests" / "data" / "saved" / "plan-0.1.json").read_text()
    answer = PlanAnswer.model_validate_json(text)
    assert answer.users[0].snr_db is None
    assert json.loads(answer.body()) == json.loads(text)


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("/plan", {"objective": "sum_rate"}),
        ("/dimension", {}),
        ("/simulate", {"trials": 500}),
        ("/sweep", {"vary": {"field": "power_dbm", "values": 40}, "schemes": ["sum_rate", "joint"], "trials": 500}),
    ],
)
def test_a_demand_in_mbps_is_a_min_rate(post, path, options):
    cell = MEASURED | {"bandwidth_hz": 2e7} | options
    by_rate = post(path, with_users(cell, min_rate=[2, 0.75]))
    by_mbps = post(path, with_users(cell, min_rate=[2, 0.1], min_throughput_mbps=[1, 15]))
    assert by_mbps | {"scenario": None} == by_rate | {"scenario": None}
    assert path != "/simulate" or "below_min_rate" in codes(by_mbps)


def test_a_users_own_line_of_sight_in_the_rural_model(post):
    users = [{"distance_m": 1000, "los": True}, {"distance_m": 1000, "los": False}, {"distance_m": 1000}]
    clear, blocked = 130 - 108.5577, 130 - 133.5223  # the losses are ns-3's
    for los, default in ((True, clear), (False, blocked)):
        answer = post("/cluster", CELL | {"path_loss": RURAL | {"los": los}, "users": users})
        assert column(answer, "snr_db") == pytest.approx([clear, blocked, default], abs=0.05)
    assert codes(post("/cluster", CELL | {"path_loss": RURAL, "users": users[:2]})) == []
    assert codes(post("/cluster", CELL | {"path_loss": RURAL, "users": users})) == ["los_assumed"]


def test_the_rural_model_reaches_further_in_line_of_sight(post):
    users = [{"distance_m": 8000, "los": True}, {"distance_m": 8000, "los": False}]
    (warning,) = post("/cluster", CELL | {"path_loss": RURAL | {"user_height_m": 1}, "power_dbm": 60, "users": users})[
        "warnings"
    ]
    assert warning["message"].endswith("(see user 2).")


def test_the_default_power_law_is_not_warned_of_where_it_is_not_used(post):
    thermal = CELL | {"noise_dbm": None, "bandwidth_hz": 2e7}
    assert codes(post("/cluster", thermal | {"users": [{"path_loss_db": 100}]})) == []
    assert codes(post("/cluster", thermal | SLOPE | {"users": [{"distance_m": 100}]})) == []


def test_rounded_powers_are_scaled_and_others_are_left_alone(post):
    for total in (1000.01, 1001):
        answer = post("/rate/bound", with_users(PAPER, power_mw=[0.1 * total] * 5 + [0.5 * total]))
        assert column(answer, "power_mw") == pytest.approx([100] * 5 + [500], rel=1e-12)
        assert post("/rate/bound", answer["scenario"])["warnings"] == []
    fitting = [100] * 5 + [500.0005]
    assert column(post("/rate/bound", with_users(PAPER, power_mw=fitting)), "power_mw") == fitting


SINGLE = {"antennas": 1, "power_dbm": 30, "feedback_bits": 0, "users": [{"snr_db": 20}, {"snr_db": 10}]}


def capacity(snr):
    """E log2(1 + snr·|h|²) under Rayleigh fading."""
    return exp(1 / snr) * exp1(1 / snr) / log(2) if snr else 0


def assert_classic_noma(answer):
    """The strong user cancels the weak one's signal, and the weak one hears the strong one's."""
    (near, far), rows = (10 ** (snr / 10) for snr in column(answer, "snr_db")), answer["users"]
    budget = 10 ** (answer["scenario"]["power_dbm"] / 10) if "scenario" in answer else 1000
    first, second = (row["power_mw"] / budget for row in rows)
    expected = [capacity(near * first), capacity(far * (first + second)) - capacity(far * first)]
    for row, rate in zip(rows, expected, strict=True):
        assert (row["cluster"], row["bits"]) == (1, 0)
        assert row.get("rate", row.get("lb1")) == pytest.approx(rate, abs=4 * row.get("standard_error", 1e-6))
    assert answer["warnings"] == []


@pytest.mark.parametrize("path", ["/rate/bound", "/simulate", "/plan", "/dimension"])
def test_one_antenna_is_classic_noma(post, path):
    given = {"min_rate": [0.5, 0.5]} if path in ("/plan", "/dimension") else {"power_mw": [250, 750]}
    assert_classic_noma(post(path, with_users(SINGLE, **given)))


def test_one_antenna_in_the_stages_and_in_a_sweep(post):
    assert column(post("/cluster", SINGLE), "cluster") == [1, 1]
    for path in ("/allocate/power", "/allocate/bits"):
        answer = post(path, SINGLE | {"feedback_bits": 8})
        assert (column(answer, "power_mw"), column(answer, "bits")) == ([500, 500], [0, 0])
        assert codes(answer) == ["feedback_ignored"]
    curve = post("/sweep", SINGLE | {"vary": {"field": "antennas", "values": [1]}, "schemes": ["joint", "max_min"]})
    assert curve["warnings"] == []
    for point in curve["points"]:
        assert_classic_noma(point)
    assert post("/simulate", SINGLE | {"cluster_count": 2}, 422)["code"] == "infeasible"
