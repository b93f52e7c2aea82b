"""Sweeps over drops, against the single requests that they stand for."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from benchmarks.common.cases import PAPER, column
from noma_engine.studies.drops import mean_of
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

CELL = {
    "network": {"model": "umi", "user_count": 4, "seed": 7},
    "antennas": 4,
    "array": {"polarizations": 2},
    "power_dbm": 44,
    "bandwidth_hz": 20e6,
    "feedback_bits": 32,
    "seed": 20,
}
LOOP, POLICIES = {"slot_count": 240, "speed_kmh": 300}, ["single_user", "mu_mimo", "noma"]
UNEQUAL = {"antennas": 1, "power_dbm": 40, "users": [{"snr_db": 25}, {"snr_db": 5}]} | LOOP


def answer(path, body, runtime=None):
    operation = OPERATIONS[path]
    return json.loads(operation.run(operation.admit(body, ServiceLimits()), runtime or Runtime()).body())


def vary(field, *values):
    return {"vary": {"field": field, "values": list(values)}}


def in_drop(number):
    return CELL | {"network": CELL["network"] | {"seed": 7 + number}, "seed": 20 + number}


def interval(figures):
    return list(stats.ttest_1samp(figures, 0).confidence_interval())


def test_an_interval_holds_the_true_mean_in_95_of_100():
    intervals = np.array([mean_of(drops).interval for drops in np.random.default_rng(0).normal(3, 2, (2000, 4))])
    assert np.mean((intervals[:, 0] < 3) & (intervals[:, 1] > 3)) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("field", "value"), [("power_dbm", 30), ("sic_residual", 0.1), ("antennas", 8)])
def test_a_point_is_the_mean_of_its_drops(field, value):
    (point,) = answer("/sweep", CELL | vary(field, value) | {"drops": 3, "trials": 200})["points"]
    singles = [answer("/simulate", in_drop(number) | {field: value, "trials": 200}) for number in range(3)]
    rates = [column(single, "decodable_rate") for single in singles]
    means = stats.gmean(rates, axis=1)
    assert [(drop["seed"], drop["geometric_mean"]) for drop in point["by_drop"]] == [
        (7 + number, pytest.approx(mean)) for number, mean in enumerate(means)
    ]
    assert point["geometric_mean"] == pytest.approx(means.mean())
    assert point["geometric_mean_interval"] == pytest.approx(np.maximum(interval(means), 0))
    assert point["fifth_percentile_rate"] == pytest.approx(np.percentile(rates, 5))
    for name in ("sum_rate", "sum_decodable_rate", "throughput_mbps"):
        assert point[name] == pytest.approx(np.mean([single[name] for single in singles]))
    assert (point["drops"], point["users"], point["trials"]) == (3, [], 200) and "noma_gain" not in point


def test_a_schedules_gain_is_paired_by_drop():
    small = {"antennas": 1, "array": None, "feedback_bits": 0, "drops": 2, "trials": 500}
    request = CELL | small | vary("sic_residual", 0) | {"schemes": ["schedule", "orthogonal"]}
    paired, plain = answer("/sweep", request)["points"]
    gains = np.divide(*([drop["geometric_mean"] for drop in point["by_drop"]] for point in (paired, plain))) - 1
    assert paired["noma_gain"] == pytest.approx(gains.mean()) and gains.min() > 0
    assert paired["noma_gain_interval"] == pytest.approx(interval(gains))
    assert "over 2 drops" in paired["verdict"] and "noma_gain" not in plain


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("report", ["perfect", "type1"]),
        ("report_period", [3]),
        ("speed_kmh", [60]),
        ("delay_spread_ns", [400]),
        ("rx_antennas", [1]),
        ("power_dbm", [20]),
    ],
)
def test_the_closed_loop_gives_what_run_gives(field, values):
    points = answer("/sweep", CELL | LOOP | vary(field, *values) | {"drops": 2, "schemes": POLICIES})["points"]
    runs = [answer("/run", in_drop(number) | LOOP | {field: values[-1]}) for number in range(2)]
    last = {point["scheme"]: point for point in points}
    for name, point in last.items():
        own = [run["policies"][name] for run in runs]
        assert [drop["geometric_mean"] for drop in point["by_drop"]] == [policy["geometric_mean"] for policy in own]
        assert point["fifth_percentile_rate"] == pytest.approx(np.percentile([column(p, "rate") for p in own], 5))
        assert point["throughput_mbps"] == pytest.approx(np.mean([policy["throughput_mbps"] for policy in own]))
        assert (point["value"], point["feedback_kbps"]) == (values[-1], pytest.approx(runs[0]["feedback_kbps"]))
    gains = [run["noma_gain"] for run in runs]
    assert last["noma"]["noma_gain"] == pytest.approx(np.mean(gains))
    assert last["noma"]["noma_gain_interval"] == pytest.approx(interval(gains))


def test_one_drop_has_the_users_and_the_interval_of_its_run():
    quieter = UNEQUAL | {"users": [{"snr_db": 22}, {"snr_db": 2}]}
    plain, paired = answer("/sweep", UNEQUAL | vary("power_dbm", 37) | {"schemes": POLICIES[1:]})["points"]
    run = answer("/run", quieter)
    for name in ("noma_gain", "noma_gain_interval", "noma_pays"):
        assert paired[name] == pytest.approx(run[name])
    assert column(plain, "rate") == pytest.approx(column(run["policies"]["mu_mimo"], "rate"))
    weak = answer("/sweep", UNEQUAL | vary("power_dbm", 37) | {"schemes": ["single_user", "noma"]})["points"]
    assert "noma_gain" not in weak[1]


def test_baselines_that_are_run_once_hold_for_every_residual():
    *_, plain, futile, paired = answer("/sweep", UNEQUAL | vary("sic_residual", 1, 0) | {"schemes": POLICIES})["points"]
    run = answer("/run", UNEQUAL | {"sic_residual": 0})
    assert plain["geometric_mean"] == run["policies"]["mu_mimo"]["geometric_mean"]
    assert paired["noma_gain"] == run["noma_gain"] > futile["noma_gain"]


def test_schemes_of_both_kinds_keep_their_order_and_their_defaults():
    request = CELL | LOOP | vary("power_dbm", 40, 44) | {"trials": 50}
    mixed = answer("/sweep", request | {"schemes": ["noma", "oma", "mu_mimo"]})
    apart = [answer("/sweep", request | {"schemes": schemes}) for schemes in (["noma", "mu_mimo"], ["oma"])]
    ideal = [point | {"compared_users": 4} for point in apart[1]["points"]]
    assert mixed["points"] == apart[0]["points"][:2] + ideal + apart[0]["points"][2:]
    assert "receivers_differ" in {warning["code"] for warning in mixed["warnings"]}
    assert "of trials" in str(apart[0]["warnings"]) and "slot_count" in str(apart[1]["warnings"])


@pytest.mark.parametrize(
    "body", [CELL | {"drops": 2, "trials": 20}, UNEQUAL | {"schemes": ["noma"]}, PAPER | {"csi": "cell", "trials": 20}]
)
def test_an_answer_holds_its_request(body):
    first = answer("/sweep", body | vary("power_dbm", 30))
    assert answer("/sweep", first["scenario"] | first["options"])["points"] == first["points"]


def test_an_infeasible_drop_is_named_and_warnings_are_counted():
    request = CELL | {"array": None, "cluster_count": 4, "drops": 2, "trials": 10} | vary("antennas", 2, 4)
    few, enough = answer("/sweep", request)["points"]
    assert few["error"]["detail"].startswith("With network.seed 7: ") and few["geometric_mean"] is None
    assert enough["error"] is None
    (point,) = answer("/sweep", CELL | {"csi": "nr", "drops": 2, "trials": 10} | vary("feedback_bits", 1))["points"]
    assert [w["message"][:37] for w in point["warnings"] if w["code"] == "no_reports"] == [
        "In 2 of 2 drops, as with network.seed"
    ]


def test_an_executor_changes_nothing_and_progress_reaches_the_end():
    request, shares = CELL | vary("power_dbm", 30, 44) | {"schemes": ["oma", "joint"], "drops": 3, "trials": 50}, []
    with ThreadPoolExecutor(3) as executor:
        spread = answer("/sweep", request, Runtime(executor, shares.append))
    assert spread == answer("/sweep", request) and shares == sorted(shares) and shares[-1] == 1
    assert [(p["scheme"], p["value"]) for p in spread["points"]] == [(s, v) for s in ("oma", "joint") for v in (30, 44)]


@pytest.mark.parametrize(
    ("body", "field", "cure"),
    [
        (PAPER | vary("power_dbm", 30) | {"drops": 2}, "drops", "needs a network"),
        (CELL | vary("power_dbm", 30) | {"drops": 0}, "drops", "greater than or equal to 1"),
        (CELL | vary("power_dbm", 30) | {"drops": 10**6, "trials": 2}, "drops", "max_work"),
        (CELL | vary("sic_residual", 0, 2), "vary.values[1]", "less than or equal to 1"),
        (CELL | vary("antennas", 4, 3), "vary.values[1]", "does not fit"),
        (CELL | vary("power_dbm", "30"), "vary.values[0]", "without quotes"),
        (CELL | vary("speed_kmh", 3), "vary.field", "joint does not have"),
        (CELL | vary("report", "type1", "type3") | {"schemes": "noma"}, "vary.values[1]", "type2_l2_psk4"),
        (CELL | vary("report", "type1", "type2_l4_psk8") | {"schemes": "noma"}, "vary.values[1]", "does not fit"),
        (CELL | vary("rx_antennas", 1) | {"schemes": "noma", "report": "type2_l4_psk8"}, "report", "type1"),
        (CELL | vary("rx_antennas", 1) | {"schemes": "noma", "slot_count": 10**9}, "slot_count", "max_work"),
        (CELL | vary("rx_antennas", 1) | {"schemes": "noma", "drops": 10**4}, "drops", "max_work"),
        (CELL | vary("power_dbm", 30) | {"feedback_bits": None}, "feedback_bits", "is required"),
    ],
)
def test_a_fault_is_named(body, field, cure):
    with pytest.raises(Problem, match=cure) as problem:
        answer("/sweep", body)
    assert problem.value.document.errors[0].field == field
