"""Outage, percentiles and rival schemes, from a request to its answer, its table and its chart."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import gmean
from typer.testing import CliRunner

from benchmarks.common.cases import PAPER, ROOT, codes, column, reference, with_users
from noma_planner.cli.commands import app
from noma_planner.client import Client
from noma_planner.operations import OPERATIONS
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

from .test_sweep import CELL, LOOP, answer, vary

OWN = with_users(PAPER, cluster=[1, 2, 3] * 2, power_mw=[50] * 3 + [280] * 3, bits=[10] * 3 + [4] * 3) | {"trials": 500}
SLOTS = {"slots": [{"share": 1, "users": [{"id": "1", "cluster": 1, "power_mw": 1000, "bits": 4}]}]}
URBAN = json.loads((ROOT / "examples" / "urban.json").read_text())


def words(svg):
    return " ".join(ElementTree.fromstring(svg).itertext())


def message(document, code):
    (text,) = (warning["message"] for warning in document["warnings"] if warning["code"] == code)
    return text


def test_the_client_gets_outage_and_percentiles_under_estimation_error(server):
    case = reference("compare")["fades"][1]
    with Client(f"http://127.0.0.1:{server.port}") as client:
        got = client.simulate(case["request"])
    outage, rate = (np.array([getattr(user, name) for user in got.users]) for name in ("outage", "decodable_rate"))
    assert (abs(outage - case["outage"]) < [4.5 * 1.1**0.5 * user.outage_standard_error for user in got.users]).all()
    percentiles = [user.rate_percentiles for user in got.users]
    np.testing.assert_allclose(percentiles, case["rate_percentiles"], atol=0.03, rtol=0.02)
    assert (got.mean_outage, got.goodput) == pytest.approx((outage.mean(), 0.25 * (1 - outage).sum()))
    assert got.jain_index == pytest.approx(rate.sum() ** 2 / (6 * rate @ rate))


def test_a_users_own_target_outranks_the_requests():
    got = answer("/simulate", with_users(OWN, target_rate=[2, *[None] * 5]) | {"target_rate": 0.5})
    assert column(got, "target_rate") == [2, *[0.5] * 5]
    assert answer("/simulate", got["scenario"] | got["options"])["users"] == got["users"]


def test_the_trials_that_a_warning_asks_for_show_enough_outages():
    request = {"antennas": 1, "power_dbm": 30, "feedback_bits": 0, "users": [{"snr_db": 30}], "target_rate": 1}
    trials = int(message(answer("/simulate", request | {"trials": 10_000}), "few_outages").split()[-1][:-1])
    enough = answer("/simulate", request | {"trials": trials})
    assert "few_outages" not in codes(enough) and 50 < enough["mean_outage"] * trials < 200
    assert "under 0.3" in message(answer("/simulate", request | {"trials": 10}), "few_outages")


@pytest.mark.slow
def test_the_table_and_the_chart_of_a_simulation(server):
    request = with_users(OWN, target_rate=[0.5] * 6) | {"percentiles": [5, 99.9]}
    table, chart = (
        server.http.post("/simulate", json=request, headers={"Accept": kind}) for kind in ("text/csv", "image/svg+xml")
    )
    rows, expected = list(csv.DictReader(io.StringIO(table.text))), answer("/simulate", request)["users"]
    assert [[float(row[name]) for name in ("outage", "rate_p5", "rate_p99.9")] for row in rows] == [
        [user["outage"], *user["rate_percentiles"]] for user in expected
    ]
    assert "min_rate" not in server.http.post("/users/import", content=table.content).json()["users"][0]
    assert "Rate in a fade" in words(chart.content) and "Outage probability" in words(chart.content)


@pytest.mark.slow
def test_the_command_line_prints_outage_and_draws_it(tmp_path):
    def run(*flags):
        result = CliRunner().invoke(app, [flags[0], "-", "--target-rate", "0.5", *flags[1:]], input=json.dumps(OWN))
        assert result.exit_code == 0, result.output
        return result.stdout

    printed = run("simulate", "--percentiles", "5,50")
    assert "rate_p50" in printed and "The mean outage is" in printed
    chart = tmp_path / "outage.svg"
    assert "goodput" in run("sweep", "--values", "30,40", "--schemes", "given,oma", "--chart", str(chart))
    assert "Mean outage probability" in words(chart.read_bytes()) and "your plan" in words(chart.read_bytes())
    assert "0.1" in words(chart.read_bytes()).split() and "$" not in words(chart.read_bytes())


def test_a_given_point_is_the_simulation_of_its_scaled_plan():
    swept = answer("/sweep", OWN | vary("power_dbm", 40) | {"schemes": ["given", "joint"], "target_rate": 0.5})
    scaled = with_users(OWN, power_mw=[500] * 3 + [2800] * 3) | {"power_dbm": 40, "target_rate": 0.5}
    alone, (given, joint) = answer("/simulate", scaled), swept["points"]
    for name in ("rate", "outage", "power_mw", "bits"):
        assert column(given, name) == pytest.approx(column(alone, name))
    assert [given[name] for name in ("goodput", "jain_index")] == pytest.approx([alone["goodput"], alone["jain_index"]])
    assert column(joint, "bits") != column(given, "bits") and codes(swept) == []


def test_given_clusters_that_the_papers_scheme_inherits_are_pointed_out():
    request = (
        with_users(OWN, cluster=[1, 2, 3, 3, 2, 1]) | vary("feedback_bits", 41, 42) | {"schemes": ["given", "joint"]}
    )
    swept = answer("/sweep", request)
    assert "also hold for joint" in message(swept, "clusters_kept")
    assert [point["error"] is None for point in swept["points"]] == [False, True, True, True]


@pytest.mark.parametrize(("field", "values"), [("cluster_count", [1, 2]), ("estimation_error", [0, 0.2])])
def test_a_varied_field_gives_what_simulate_gives(field, values):
    points = answer("/sweep", PAPER | vary(field, *values) | {"trials": 300})["points"]
    alone = [answer("/simulate", PAPER | {field: value, "trials": 300})["sum_rate"] for value in values]
    assert [point["sum_rate"] for point in points] == alone and alone[0] > alone[1]
    assert (points[1]["sum_lb1"] is None) == (field == "estimation_error")


@pytest.mark.slow
def test_the_rivals_answer_over_drops_and_on_one_cell(post):
    rivals = {"schemes": ["random_pairing", "fractional_power", "rate_splitting"], "target_rate": 0.2, "trials": 400}
    request = CELL | rivals | vary("power_dbm", 44)
    second = {"network": CELL["network"] | {"seed": 8}, "seed": 21}
    means, *drops = (post("/sweep", request | change)["points"] for change in ({"drops": 2}, {}, second))
    for mean, *alone in zip(means, *drops, strict=True):
        for name in ("mean_outage", "goodput", "jain_index", "geometric_mean"):
            assert mean[name] == pytest.approx(np.mean([point[name] for point in alone]))
    split = drops[0][2]
    assert sum(column(split, "power_mw")) == pytest.approx((1 - split["common_share"]) * 10**4.4)
    assert np.count_nonzero(column(split, "power_mw")) == split["private_streams"]


@pytest.mark.parametrize(
    ("path", "body", "field", "cure"),
    [
        ("/simulate", PAPER | {"target_rate": -1}, "target_rate", "greater than or equal to 0"),
        ("/simulate", PAPER | {"percentiles": [5, 101]}, "percentiles[1]", "100"),
        ("/simulate", PAPER | {"estimation_error": 1}, "estimation_error", "less than 1"),
        ("/simulate", with_users(PAPER, target_rate=[1, *[None] * 5]), "users[1].target_rate", "every user"),
        ("/simulate", PAPER | SLOTS | {"target_rate": 1}, "target_rate", "no single fade"),
        ("/simulate", PAPER | SLOTS | {"percentiles": 5}, "percentiles", "no single fade"),
        ("/sweep", PAPER | {"schemes": "given"}, "schemes", "give every user its cluster"),
        ("/sweep", OWN | {"schemes": "given", "power_dbm": 20}, "users[].power_mw", "over the budget"),
        ("/sweep", PAPER | {"schemes": "schedule", "target_rate": 1}, "target_rate", "no single fade"),
        ("/sweep", PAPER | {"schemes": "noma", "estimation_error": 0.1}, "estimation_error", "know their channels"),
        ("/sweep", OWN | vary("cluster_count", 2), "vary.field", "remove"),
        ("/sweep", PAPER | vary("estimation_error", 0, 1), "vary.values[1]", "less than 1"),
    ],
)
def test_bad_input_names_its_field_and_its_cure(path, body, field, cure):
    with pytest.raises(Problem, match=cure) as problem:
        answer(path, (vary("power_dbm", 30) if path == "/sweep" else {}) | body)
    assert problem.value.document.errors[0].field == field


def test_points_and_schemes_are_compared_over_the_same_users():
    cell = {"antennas": 2, "power_dbm": 30, "feedback_bits": 12, "users": [{"snr_db": snr} for snr in (25, 15, -14)]}
    request = cell | LOOP | {"schemes": ["mu_mimo", "noma", "equal"], "trials": 100, "report": "perfect"}
    points = answer("/sweep", request | vary("power_dbm", -40, 30, 50))["points"]
    assert [point["covered_share"] for point in points[:3]] == pytest.approx([0, 2 / 3, 1])
    for point in points[1:3] + points[4:]:
        rates = [user.get("decodable_rate", user["rate"]) for user in point["users"][:2]]
        assert (point["compared_users"], point["geometric_mean"]) == (2, pytest.approx(gmean(rates)))
    assert (points[0]["geometric_mean"], points[0]["bler"]) == (0, None)
    assert points[5]["noma_gain"] == pytest.approx(points[5]["geometric_mean"] / points[2]["geometric_mean"] - 1)
    assert "2 of 3 users" in message(points[2], "compared_users")


@pytest.mark.slow
def test_a_drop_with_nobody_covered_is_left_out_of_every_points_means():
    request = CELL | LOOP | vary("power_dbm", -5, 44) | {"schemes": "mu_mimo", "drops": 4}
    request["network"] = CELL["network"] | {"user_count": 1}
    low, high = answer("/sweep", request)["points"]
    counted = [drop["compared_users"] for drop in low["by_drop"]]
    assert 0 < sum(counted) < 4 and high["covered_share"] > low["covered_share"] == sum(counted) / 4
    for point in (low, high):
        means = column(point, "geometric_mean", "by_drop")
        assert point["geometric_mean"] == pytest.approx(np.average(means, weights=counted))
        assert "drops_left_out" in codes(point)


def test_a_simulation_in_double_precision_counts_as_twice_the_work():
    request = PAPER | {"trials": 150_000_000}
    assert OPERATIONS["/simulate"].admit(request, ServiceLimits()).trials == 150_000_000
    with pytest.raises(Problem, match="max_work"):
        OPERATIONS["/simulate"].admit(request | {"power_dbm": 130}, ServiceLimits())


def test_a_runs_memory_is_not_summed_over_the_drops():
    request = URBAN | vary("power_dbm", 10, 20, 30, 40, 46) | {"schemes": "mu_mimo", "drops": 8, "slot_count": 30}
    assert OPERATIONS["/sweep"].admit(request, ServiceLimits()).drops == 8
    with pytest.raises(Problem, match="fewer subbands"):
        OPERATIONS["/sweep"].admit(request | {"slot_count": 1, "rx_antennas": 16, "subbands": 64}, ServiceLimits())
