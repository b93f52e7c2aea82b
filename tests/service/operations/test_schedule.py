"""/schedule, what takes a saved schedule, and the next-slot call."""

import csv
import io
import json
from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.common.cases import PAPER, codes, column, samples_of, uma_samples, with_users
from noma_planner.operations import OPERATIONS
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits
from tests.helpers.commands import run
from tests.service.scenario.test_channels import CELL, complex_of

H = uma_samples()[:, [7, 2, 10, 8, 0]] * np.array([1, 1, 1, 1, 0])[:, None]
URBAN = CELL | {"csi": "nr_type1", "bandwidth_hz": 2e7, "channel": samples_of(H)}


@pytest.fixture(scope="module")
def urban(post):
    return post("/schedule", URBAN)


def test_noma_pays_with_coarse_reports_and_unequal_users(urban):
    means = [urban["baselines"][name]["geometric_mean"] for name in ("round_robin", "orthogonal")]
    assert means[0] < means[1] < urban["geometric_mean"] / 1.05
    assert urban["noma_gain"] == pytest.approx(urban["geometric_mean"] / means[1] - 1)
    assert urban["geometric_mean"] == pytest.approx(np.prod(column(urban, "decodable_rate")[:4]) ** 0.25)
    assert urban["verdict"].startswith("NOMA pays")
    assert urban["throughput_mbps"] == pytest.approx(20 * urban["sum_decodable_rate"])
    assert (column(urban, "time_share")[4], "no_channel" in codes(urban)) == (0, True)


def test_a_schedule_says_so_where_noma_adds_nothing(post):
    answer = post("/schedule", PAPER | {"max_rate": 9})
    assert codes(answer) == ["no_noma_gain"]
    assert answer["verdict"].startswith("NOMA does not pay")
    assert column(answer["baselines"]["round_robin"], "time_share") == pytest.approx([1 / 6] * 6)
    assert answer == post("/schedule", PAPER | {"max_rate": 9})


def test_the_verdict_names_the_weights_and_the_frame_behind_its_figure(post):
    users = [{"snr_db": 20, "weight": 10}, {"snr_db": 10}]
    answer = post("/schedule", CELL | {"users": users, "objective": "sum_rate", "frame_slots": 2})
    assert answer["score"] > 5 * answer["sum_decodable_rate"]
    assert "in a frame of 2 slots. " in answer["verdict"]
    assert "weighted sum rate" in answer["verdict"]


def test_a_users_rate_is_the_sum_over_its_slots(urban):
    for user in urban["users"]:
        seats = [(s["share"], row) for s in urban["slots"] for row in s["users"] if row["id"] == user["id"]]
        assert sum(share * row["decodable_rate"] for share, row in seats) == pytest.approx(user["decodable_rate"])
        assert sum(share for share, _ in seats) == pytest.approx(user["time_share"])
        assert all(row["report"] == ("type1" if row["bits"] else None) for _, row in seats)


def test_a_saved_schedule_and_its_baselines_simulate_to_the_same_rates(post, urban):
    again = post("/simulate", urban["scenario"] | {"trials": urban["trials"]})
    assert (again["users"], again["slots"], again["scenario"]) == (urban["users"], urban["slots"], urban["scenario"])
    for baseline in urban["baselines"].values():
        again = post("/simulate", urban["scenario"] | {"slots": baseline["slots"]})
        assert_allclose(column(again, "decodable_rate"), column(baseline, "decodable_rate"), rtol=1e-5)


def test_a_saved_schedule_keeps_its_powers_under_a_larger_budget_and_says_so(post, urban):
    assert "power_unused" not in codes(post("/simulate", urban["scenario"]))
    assert "power_unused" in codes(post("/simulate", urban["scenario"] | {"power_dbm": 47}))


def test_precode_takes_a_slot_and_other_endpoints_drop_them(post, urban):
    slot = urban["slots"][-1]
    answer = post("/precode", urban["scenario"] | {"slot": len(urban["slots"]) - 1})
    assert complex_of(answer["beams"]).shape == (1000, 8, max(column(slot, "cluster")))
    assert {row["id"] for row in answer["users"] if row["cluster"]} == set(column(slot, "id"))
    assert answer["scenario"] == urban["scenario"]
    assert post("/precode", urban["scenario"], 422)["errors"][0]["field"] == "slot"
    dropped = post("/allocate/power", urban["scenario"])
    assert "slots_dropped" in codes(dropped)
    assert "slots" not in dropped["scenario"]


SLOT = {"share": 1, "users": [{"id": 1, "cluster": 1, "power_mw": 1000, "bits": 42}]}


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"slots": [SLOT, SLOT]}, "slots", "add up to 2"),
        ({"slots": [with_users(SLOT, id=["x"])]}, "slots[0].users[0].id", "not among"),
        ({"slots": [SLOT | {"users": SLOT["users"] * 2}]}, "slots[0].users[1].id", "twice"),
        ({"slots": [with_users(SLOT, bits=[43])]}, "slots[0].users[].bits", "over the budget"),
        ({"slots": [with_users(SLOT, power_mw=[1002])]}, "slots[0].users[].power_mw", "over the budget"),
        (with_users(PAPER, cluster=[1] * 6) | {"slots": [SLOT]}, "slots", "keep one"),
    ],
)
def test_slots_that_are_wrong(post, change, field, cure):
    (error,) = post("/simulate", PAPER | change, 422)["errors"]
    assert error["field"] == field
    assert cure in error["message"]


def test_the_table_has_a_row_for_each_seat(server, urban):
    text = server.http.post("/simulate", json=urban["scenario"], headers={"Accept": "text/csv"}).text
    rows = list(csv.DictReader(io.StringIO(text)))
    seats = [(str(n), row["id"]) for n, slot in enumerate(urban["slots"]) for row in slot["users"]]
    assert [(row["slot"], row["id"]) for row in rows] == [*seats, ("", "5")]
    first = [row for row in rows if row["id"] == "1"]
    total = sum(float(row["share"]) * float(row["slot_rate"]) for row in first)
    assert total == pytest.approx(float(first[0]["decodable_rate"]))


def test_an_exported_schedule_is_refused_as_what_it_is(server, urban):
    table = server.http.post("/simulate", json=urban["scenario"], headers={"Accept": "text/csv"}).content
    assert "exported schedule" in server.http.post("/users/import", content=table).json()["detail"]


def test_users_with_no_directions_are_told_how_to_go_on():
    scenario = CELL | {"channel": {"model": "scattering"}, "users": [{"snr_db": 9}]}
    assert "--channel-model rayleigh" in run("schedule", scenario).stderr
    assert run("schedule --channel-model rayleigh", scenario).exit_code == 0


def test_the_command_gives_the_routes_answer(urban):
    assert json.loads(run("schedule -f json", URBAN).stdout)["scenario"] == urban["scenario"]


def test_a_frame_and_a_demand_in_mbps(post):
    request = with_users(PAPER, min_throughput_mbps=[0, 0, 0, 0, 0, 30]) | {"bandwidth_hz": 1e7, "frame_slots": 10}
    answer = post("/schedule", request)
    assert (np.bincount(answer["frame"]) / 10).tolist() == column(answer, "share", "slots")
    assert answer["users"][5]["throughput_mbps"] > 0.99 * 30
    assert not answer["baselines"]["round_robin"]["keeps_promises"]


def test_a_schedule_refuses_unmet_promises_too_many_users_and_perfect_csi(post):
    problem = post("/schedule", with_users(PAPER, id=list("abcdef"), min_rate=[1, 0, 0, 0, 0, 12]), 422)
    assert (problem["code"], column(problem, "id", "shortfalls")) == ("infeasible", ["f"])
    assert post("/schedule", PAPER | {"users": [{"distance_m": 9}] * 251}, 422)["code"] == "over_limit"
    assert post("/schedule", PAPER | {"csi": "perfect"}, 422)["errors"][0]["field"] == "csi"


def test_a_promise_in_mbps_is_refused_in_mbps(post):
    request = CELL | {"bandwidth_hz": 2e7, "users": [{"snr_db": 60, "min_throughput_mbps": 200}]}
    assert post("/schedule", request, 422)["detail"].endswith("min_throughput_mbps, that is 148 of 200.")


def test_schedules_are_schemes_of_a_sweep(post, urban):
    schemes, vary = ["round_robin", "joint", "schedule", "orthogonal"], {"field": "feedback_bits", "values": [0, 64]}
    points = post("/sweep", URBAN | {"vary": vary, "schemes": schemes, "trials": 2000})["points"]
    assert [(point["scheme"], point["value"]) for point in points] == [(s, v) for s in schemes for v in (0, 64)]
    expected = [urban["baselines"]["round_robin"], urban, urban["baselines"]["orthogonal"]]
    assert_allclose([points[n]["geometric_mean"] for n in (1, 5, 7)], [e["geometric_mean"] for e in expected], 1e-5)
    assert points[4]["geometric_mean"] < points[5]["geometric_mean"]


def test_the_patterns_point_at_the_users(post):
    users = [{"snr_db": 10, "azimuth_deg": azimuth} for azimuth in (-40, 20)]
    request = CELL | {"users": users, "channel": {"model": "scattering", "angular_spread_deg": 2}, "patterns": True}
    slot = post("/schedule", request)["slots"][0]
    assert_allclose(-90 + 2 * np.argmax(slot["patterns"], axis=1), [-40, 20], atol=4)
    assert_allclose(np.max(slot["patterns"], axis=1), 4, rtol=0.05)  # four columns


def test_the_next_slot_comes_from_any_pool_and_skips_weight_zero(post):
    users = [{"distance_m": 25 + n / 100, "weight": n % 2} for n in range(3000)]
    answer = post("/plan", PAPER | {"users": users, "objective": "weighted_sum_rate", "max_cluster_size": 2})
    served = np.flatnonzero(column(answer, "power_mw"))
    assert (served % 2).all()
    assert 2 <= served.size <= 6
    assert served.max() < 200
    assert np.flatnonzero(column(answer, "baseline_power_mw")).tolist() == served.tolist()
    again = post("/simulate", answer["scenario"] | {"trials": answer["trials"]})
    assert column(again, "rate") == column(answer, "rate")


@pytest.mark.parametrize(
    ("path", "antennas", "users", "fields", "admitted"),
    [
        ("/schedule", 32, 250, {"feedback_bits": 100_000}, True),
        ("/schedule", 32, 250, {"objective": "max_min"}, True),
        ("/schedule", 32, 250, {"frame_slots": 1000}, True),
        ("/schedule", 256, 250, {"csi": "rvq"}, False),
        ("/plan", 64, 5000, {"csi": "rvq", "objective": "weighted_sum_rate"}, True),
        ("/plan", 256, 5000, {"csi": "rvq", "objective": "weighted_sum_rate", "feedback_bits": 50_000}, False),
    ],
)
def test_what_the_default_limits_admit(path, antennas, users, fields, admitted):
    listed = [{"distance_m": 20 + user / 100, "azimuth_deg": user % 50} for user in range(users)]
    cell = {"antennas": antennas, "array": {"polarizations": 2}, "channel": {"model": "scattering"}, "csi": "nr"}
    with nullcontext() if admitted else pytest.raises(Problem, match="max_work"):
        OPERATIONS[path].admit(PAPER | cell | {"feedback_bits": 200, "users": listed} | fields, ServiceLimits())
