"""The endpoints' answers."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.common.cases import PAPER, ROOT, cell_at, codes, column, reference, with_users
from noma_engine import paper_plan, simulate

PATHS = ["/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate", "/plan"]
CURVE = PAPER | {"vary": {"field": "antennas", "values": [4, 6, 8]}, "schemes": ["joint", "oma"], "trials": 2000}


def test_the_reference_plans_and_bounds(post):
    for case in reference("closed_form"):
        bound, bits = post("/rate/bound", case["request"]), post("/allocate/bits", case["request"])
        for name in ("cluster", "power_mw", "bits", "lb1", "lb2", "ideal_rate", "loss_ub"):
            assert_allclose(column(bound, name), case[name], rtol=1e-6, atol=1e-8)
        assert_allclose(column(bits, "relaxed_bits"), case["relaxed_bits"], rtol=1e-6, atol=1e-8)
        assert bound["sum_lb1"] == pytest.approx(sum(case["lb1"]))
        assert ("lb1_not_a_bound" in codes(bound)) == (1 < case["request"]["antennas"] <= 3)


def test_simulate_gives_the_engines_numbers_every_time(post):
    request = PAPER | {"seed": 4, "csi": "cell", "sic_residual": 0.1, "beam": "matched"}
    cell = cell_at(sic_residual=0.1)
    expected = simulate(cell, paper_plan(cell, beam="matched"), seed=4, csi="cell")
    assert_allclose(column(post("/simulate", request), "rate"), expected.rate, rtol=1e-6)
    assert post("/simulate", request) == post("/simulate", request)


@pytest.mark.parametrize("first", PATHS)
def test_a_returned_scenario_works_everywhere(post, first):
    answer = post(first, PAPER)
    assert len({tuple(user) for user in answer["users"]}) == 1
    for second in PATHS[1:]:
        assert column(post(second, answer["scenario"]), "cluster") == column(answer, "cluster")


def test_the_stages_in_a_row_equal_the_bare_scenario(post):
    scenario = PAPER
    for path in PATHS[:3]:
        scenario = post(path, scenario)["scenario"]
    assert post("/simulate", scenario) == post("/simulate", PAPER)


def test_an_endpoint_keeps_earlier_stages_and_decides_its_own(post):
    given = with_users(PAPER, cluster=[1, 1, 2, 2, 0, 1], power_mw=[50, 50, 50, 0, 0, 50], bits=[1, 2, 3, 0, 0, 0])
    assert post("/simulate", given)["scenario"] == given
    bits = post("/allocate/bits", given)
    assert (column(bits, "power_mw"), sum(column(bits, "bits"))) == (column(given, "power_mw"), 42)
    assert column(post("/allocate/power", given | {"method": "equal"}), "power_mw") == [200, 200, 200, 200, 0, 200]
    assert post("/cluster", given)["scenario"] == with_users(PAPER, cluster=[1, 2, 3, 1, 2, 3])


def test_a_large_pool_is_sampled_and_then_planned(post):
    pool = PAPER | {"users": [{"distance_m": 10 + n / 500} for n in range(10_000)]}
    scenario = post("/cluster", pool | {"cluster_size": 2, "seed": 1})["scenario"]
    for path in ("/rate/bound", "/plan"):
        assert np.count_nonzero(column(post(path, scenario), "power_mw")) == 6


@pytest.mark.parametrize(
    ("fields", "sizes", "warnings"),
    [
        ({"cluster_size": 8}, [6], ["small_pool"]),
        ({"cluster_size": 4, "cluster_count": 2}, [3, 3], ["small_pool"]),
        ({"cluster_size": 3}, [3, 3], []),
        ({"cluster_size": 4}, [4], []),
    ],
)
def test_a_pool_that_cannot_fill_its_clusters_is_warned_of(post, fields, sizes, warnings):
    answer = post("/cluster", PAPER | {"cluster_count": None} | fields)
    assert np.bincount(column(answer, "cluster"))[1:].tolist() == sizes
    assert codes(answer) == warnings


def test_noise_losses_and_throughput(post):
    thermal = {key: value for key, value in PAPER.items() if key != "noise_dbm"} | {"bandwidth_hz": 1e7}
    users = [{"path_loss_db": 40 * np.log10(user["distance_m"]) + 47} for user in PAPER["users"]]
    answer = post("/simulate", thermal | {"noise_figure_db": 7, "users": users})  # -97 dBm, and 47 dB more loss
    assert answer["sum_rate"] == pytest.approx(post("/simulate", PAPER)["sum_rate"], rel=1e-6)
    assert answer["throughput_mbps"] == pytest.approx(10 * answer["sum_decodable_rate"])
    assert "throughput_mbps" not in post("/simulate", PAPER)
    noisy = post("/cluster", with_users(PAPER, noise_dbm=[-20, None, None, None, None, None]))
    assert column(noisy, "order") == [2, 1, 1, 1, 2, 2]


def test_a_path_loss_model_gives_the_losses_that_it_should(post):
    # UMa with line of sight at 3.5 GHz: 28 + 22·log10(√(100² + 23.5²)) + 20·log10(3.5) = 83.138 dB.
    cell = {"antennas": 4, "power_dbm": 30, "feedback_bits": 0, "noise_dbm": -60}
    model = {"path_loss": {"model": "uma", "carrier_ghz": 3.5, "los": True}, "users": {"distance_m": 100}}
    by_hand = post("/rate/bound", cell | {"users": {"path_loss_db": 83.138}})
    assert post("/rate/bound", cell | model)["sum_lb1"] == pytest.approx(by_hand["sum_lb1"], rel=1e-4)


UMA = {"model": "uma", "carrier_ghz": 3.5, "los": True}
FAILING_SIC = with_users(PAPER, cluster=[1, 2, 3] * 2, power_mw=[20] * 3 + [300] * 3, bits=[0] * 3 + [14] * 3)


@pytest.mark.parametrize(
    ("path", "change", "code"),
    [
        ("/cluster", {"noise_dbm": -174}, "noise_density"),
        ("/simulate", {"users": [{"distance_m": 0.025}] * 6}, "short_distance"),
        ("/simulate", {"power_dbm": 300}, "implausible_snr"),
        ("/plan", {"power_dbm": -100}, "implausible_snr"),
        ("/cluster", {"bandwidth_hz": 20}, "narrow_bandwidth"),
        ("/cluster", {"bandwidth_hz": 100_000}, "narrow_bandwidth"),
        ("/allocate/power", {"power_dbm": 10}, "low_power"),
        ("/allocate/bits", {"cluster_count": 1}, "single_cluster"),
        ("/rate/bound", {"sic_residual": 0.1}, "sic_residual_ignored"),
        ("/rate/bound", {"beam": "matched"}, "beam_ignored"),
        ("/simulate", FAILING_SIC, "sic_fails"),
        ("/simulate", {"precision": 1e-4}, "precision_not_reached"),
        ("/simulate", with_users(PAPER, min_rate=[1] * 6), "below_min_rate"),
        ("/simulate", with_users(PAPER, cluster=[1, 2, 3, 4, 5, 6]), "cluster_count_ignored"),
        ("/plan", with_users(PAPER, weight=[1, 2, 3] * 2) | {"objective": "sum_rate"}, "weight_ignored"),
        ("/simulate", with_users(PAPER, power_mw=[0.1667] * 6), "power_unused"),
        ("/plan", with_users(PAPER, cluster=[0, 1, 2] * 2), "unscheduled_kept"),
        ("/sweep", CURVE | {"schemes": "max_min", "csi": "perfect"}, "planned_for_rvq"),
        ("/cluster", {"path_loss": {"model": "free_space", "carrier_ghz": 3500}}, "path_loss_range"),
        ("/sweep", CURVE | {"max_user_bits": 4}, "limits_ignored"),
        ("/cluster", {"cluster_size": 3}, "small_pool"),
        ("/cluster", {"noise_dbm": None, "bandwidth_hz": 2e7}, "default_path_loss"),
        ("/cluster", {"noise_dbm": -94}, "default_path_loss"),
        ("/cluster", with_users(PAPER, snr_db=[9] * 6), "strength_unused"),
        ("/cluster", with_users(PAPER, los=[True] * 6), "los_ignored"),
        ("/cluster", {"antennas": 1, "cluster_count": 1}, "feedback_ignored"),
        ("/simulate", with_users(PAPER, power_mw=[166.7] * 6), "power_scaled"),
        ("/cluster", {"path_loss": UMA | {"model": "rma", "carrier_ghz": 39}}, "path_loss_range"),
        ("/cluster", {"path_loss": UMA | {"model": "rma", "building_height_m": 3}}, "path_loss_range"),
        ("/cluster", {"path_loss": {"model": "umi", "carrier_ghz": 3.5}}, "los_assumed"),
        ("/cluster", {"path_loss": UMA | {"carrier_ghz": 3500}}, "path_loss_range"),
        ("/cluster", {"path_loss": UMA | {"user_height_m": 15}}, "path_loss_range"),
        ("/cluster", {"path_loss": UMA, "users": [{"distance_m": 5}] * 6}, "path_loss_range"),
    ],
)
def test_a_doubtful_request_gets_a_warning(post, path, change, code):
    assert code in codes(post(path, PAPER | change))


@pytest.mark.parametrize("path", PATHS)
def test_the_papers_scenario_has_no_warnings(post, path):
    assert codes(post(path, PAPER)) == ["large_cluster"] * (path == "/plan")


def test_plan_beats_the_paper_and_its_scenario_reproduces_it(post):
    answer = post("/plan", PAPER | {"objective": "no_user_worse", "max_cluster_size": 2})
    assert answer["sum_decodable_rate"] == pytest.approx(9.6, abs=0.15)
    assert answer["baseline_sum_rate"] == pytest.approx(4.93, abs=0.05)
    assert column(answer, "baseline_bits") == [16, 14, 12, 0, 0, 0]
    assert column(post("/simulate", answer["scenario"] | {"trials": answer["trials"]}), "rate") == column(
        answer, "rate"
    )


def test_infeasible_rates_name_the_user(post):
    request = with_users(PAPER, id=list("abcdef"), min_rate=[0, 0, 0, 0, 0, 12])
    for path in ("/plan", "/dimension"):
        problem = post(path, request, 422)
        assert (problem["code"], [short["id"] for short in problem["shortfalls"]]) == ("infeasible", ["f"])
        assert "user f gets" in problem["detail"]


@pytest.mark.parametrize("field", ["power_dbm", "feedback_bits"])
def test_dimension_puts_its_result_in_the_scenario(post, field):
    answer = post(
        "/dimension", with_users(PAPER, min_rate=[3, 3, 0.2, 0, 0, 0]) | {"minimize": field, "max_cluster_size": 1}
    )
    assert 0 < answer["scenario"][field] < PAPER[field]
    check = post("/simulate", answer["scenario"] | {"trials": 300_000, "seed": 9})
    assert (np.array(column(check, "decodable_rate")[:3]) >= 0.99 * np.array([3, 3, 0.2])).all()


def test_a_sweep_in_each_format(server, post):
    def fetch(accept):
        response = server.http.post("/sweep", json=CURVE, headers={"Accept": accept})
        assert response.headers["content-type"].startswith(accept.split(", ")[-1])
        return response.text

    points = post("/sweep", CURVE)["points"]
    assert [(p["scheme"], p["value"]) for p in points] == [(s, m) for s in ("joint", "oma") for m in (4, 6, 8)]
    assert (points[0]["sum_rate"], points[0]["error"]["code"]) == (None, "infeasible")
    assert points[1]["sum_rate"] == post("/simulate", PAPER | {"trials": 2000})["sum_rate"]
    assert points[1]["sum_lb1"] == pytest.approx(post("/rate/bound", PAPER)["sum_lb1"])
    assert column(points[4], "slot") == [1, 1, 1, 2, 2, 2]
    assert [json.loads(line) for line in fetch("application/x-ndjson").splitlines()] == points
    rows = list(csv.DictReader(io.StringIO(fetch("application/json;q=0.5, text/csv"))))
    assert [float(row["sum_rate"]) for row in rows[1:]] == [point["sum_rate"] for point in points[1:]]
    assert "at least 5 antennas" in rows[0]["error"]
    assert "OMA, random beam" in "".join(ElementTree.fromstring(fetch("image/svg+xml")).itertext())


def test_stored_files_open_whole(server, post):
    saved = ROOT / "tests" / "data" / "saved"
    for file in saved.glob("scenario-*.json"):
        scenario = json.loads(file.read_text())
        echo = post("/cluster", scenario)["scenario"]
        assert echo == with_users(scenario, cluster=column(echo, "cluster"))
    for file in saved.glob("plan-*.json"):
        plan = json.loads(file.read_text())
        again = post("/simulate", plan["scenario"])
        assert again["scenario"] == plan["scenario"]
        assert again["sum_rate"] == pytest.approx(plan["sum_rate"], abs=6 * plan["sum_rate_standard_error"])
        imported = server.http.post("/users/import", content=file.with_suffix(".csv").read_bytes())
        assert imported.json()["users"] == plan["scenario"]["users"]
