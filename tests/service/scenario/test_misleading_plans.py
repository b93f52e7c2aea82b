"""Plans whose numbers are right but would mislead get a warning, and the paper's own cell gets none."""

import json

import numpy as np
import pytest

import noma_engine as noma
from benchmarks.common.cases import PAPER, codes, column, with_users
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

LATER_STAGES = ["/allocate/power", "/allocate/bits", "/rate/bound", "/simulate"]


def ask(path, body):
    operation = OPERATIONS[path]
    return json.loads(operation.run(operation.admit(body, ServiceLimits()), Runtime()).body())


def cell(antennas, bits, snr_db, **fields):
    users = [{"snr_db": snr} for snr in snr_db]
    return {"antennas": antennas, "power_dbm": 30, "feedback_bits": bits, "users": users} | fields


TWO_STRONG = cell(2, 60, [40, 40], cluster_count=2, beam="regularized")


@pytest.mark.parametrize("path", ["/cluster", *LATER_STAGES])
def test_the_papers_cell_has_no_warning(path):
    assert codes(ask(path, PAPER)) == []


@pytest.mark.parametrize(
    ("antennas", "clusters", "users", "bits", "snr_db"),
    [(4, 4, 4, 12, 6), (4, 4, 4, 0, 0), (8, 8, 8, 32, 0), (9, 5, 10, 40, 0), (16, 16, 16, 0, 0), (2, 2, 2, 8, 13)],
)
def test_lb1_is_warned_of_where_it_is_over_the_simulated_rate(antennas, clusters, users, bits, snr_db):
    body = cell(antennas, bits, [snr_db] * users, cluster_count=clusters)
    bound, true = ask("/rate/bound", body), ask("/simulate", body | {"trials": 200_000 // users})
    assert bound["sum_lb1"] > 1.01 * true["sum_rate"] and codes(bound) == ["lb1_not_a_bound"]


@pytest.mark.parametrize(("antennas", "clusters", "snr_db"), [(4, 2, 20), (8, 4, 15), (8, 8, 20), (6, 1, 0)])
def test_lb1_is_not_warned_of_where_it_holds(antennas, clusters, snr_db):
    body = cell(antennas, 4 * clusters, [snr_db] * clusters, cluster_count=clusters)
    bound, true = ask("/rate/bound", body), ask("/simulate", body)
    assert bound["sum_lb1"] < true["sum_rate"] + 4 * true["sum_rate_standard_error"]
    assert "lb1_not_a_bound" not in codes(bound)


@pytest.mark.parametrize("path", LATER_STAGES)
def test_clusters_that_count_from_0_are_warned_of_unless_the_plan_is_whole(path):
    answer = ask(path, with_users(PAPER, cluster=[0, 1, 2, 0, 1, 2]))
    assert codes(answer) == ["unscheduled_kept"] and "users 1, 4" in answer["warnings"][0]["message"]
    assert "unscheduled_kept" not in codes(ask(path, answer["scenario"]))


@pytest.mark.parametrize("path", ["/rate/bound", "/simulate"])
def test_a_larger_feedback_budget_than_the_given_bits_use_is_warned_of(path):
    planned = ask("/allocate/bits", PAPER)["scenario"]
    assert codes(ask(path, planned)) == []
    assert codes(ask(path, planned | {"feedback_bits": 84})) == ["bits_unused"]


def test_unused_bits_of_a_schedule_are_warned_of():
    seats = [{"id": n, "cluster": n, "power_mw": 500, "bits": 10} for n in (1, 2)]
    body = cell(4, 20, [10, 10], slots=[{"share": 1, "users": seats}], trials=100)
    assert codes(ask("/simulate", body)) == []
    assert codes(ask("/simulate", body | {"feedback_bits": 40})) == ["bits_unused"]


def test_bits_that_could_buy_nothing_are_not_warned_of():
    lone = ask("/allocate/bits", cell(4, 20, [20, 10]))["scenario"]
    assert codes(ask("/rate/bound", lone)) == []
    type1 = cell(8, 64, [10, 10], csi="nr_type1", array={"polarizations": 2}, beam="matched", trials=100)
    assert "bits_unused" not in codes(ask("/simulate", with_users(type1, cluster=[1, 2], bits=[6, 6])))


def test_the_automatic_regularization_recovers_what_the_default_loses():
    default, auto = ask("/simulate", TWO_STRONG), ask("/simulate", TWO_STRONG | {"regularization": "auto"})
    matched = ask("/simulate", TWO_STRONG | {"beam": "matched"})
    assert column(default, "rate") == pytest.approx([6.16] * 2, abs=0.08)
    assert auto["sum_rate"] > 0.995 * matched["sum_rate"] and auto["scenario"]["regularization"] == "auto"
    assert "default_regularization" in codes(default) and "default_regularization" not in codes(auto)
    for quiet in (TWO_STRONG | {"regularization": 0.1}, PAPER | {"beam": "regularized"}):
        assert "default_regularization" not in codes(ask("/simulate", quiet | {"trials": 100}))


@pytest.mark.parametrize(("snr_db", "bits"), [(-5, 24), (10, 24), (30, 12), (30, 120)])
def test_the_automatic_regularization_is_near_the_best_of_a_grid(snr_db, bits):
    users = noma.Cell(4, 1, bits, 10 ** (np.array([3, 1, -1, -3]) / 10 + snr_db / 10))
    plans = (
        noma.paper_plan(users, 4, power_method="equal", beam="regularized", regularization=load)
        for load in ("auto", *np.logspace(-4, 1, 11))
    )
    auto, *grid = (noma.simulate(users, plan, trials=1000).sum_rate for plan in plans)
    assert auto > 0.97 * max(grid)


def test_each_slot_takes_its_own_automatic_regularization():
    seats = [[{"id": n, "cluster": n, "power_mw": 500, "bits": bits} for n in (1, 2)] for bits in (30, 2)]
    body = TWO_STRONG | {"slots": [{"share": 0.5, "users": users} for users in seats], "trials": 100}
    assert "default_regularization" in codes(ask("/simulate", body))
    loads = column(ask("/simulate", body | {"regularization": "auto"}), "regularization", "slots")
    assert loads == pytest.approx([1e-4 + 2.0**-30, 1e-4 + 2.0**-2])


@pytest.mark.parametrize("value", ["automatic", "0.1", 0, True])
def test_a_bad_regularization_gets_one_error(value):
    with pytest.raises(Problem) as refusal:
        ask("/simulate", TWO_STRONG | {"regularization": value})
    assert [error.field for error in refusal.value.document.errors] == ["regularization"]


@pytest.mark.parametrize("path", LATER_STAGES)
def test_a_starved_cluster_is_warned_of(path):
    answer = ask(path, cell(4, 12, [35, 5, 4, 3]))
    assert min(column(answer, "power_mw")) < 1
    assert "users 2, 4" in {w["code"]: w["message"] for w in answer["warnings"]}["starved_cluster"]


@pytest.mark.parametrize("path", ["/cluster", *LATER_STAGES])
def test_clusters_of_six_are_warned_of(path):
    assert "large_cluster" in codes(ask(path, cell(8, 64, range(20, 32))))


@pytest.mark.parametrize("method", ["dp", "interference"])
def test_among_like_users_the_first_get_the_spare_bits_at_any_power(method):
    for power_mw in np.geomspace(1, 1e4, 15):
        bits = noma.paper_plan(noma.Cell(14, power_mw, 20, [0.3] * 13), 13, bits_method=method).bits
        assert bits.tolist() == [2] * 7 + [1] * 6


def test_the_cure_for_picking_too_many_users_works():
    body = cell(256, 0, [10] * 300, cluster_size=3)
    with pytest.raises(Problem, match=r"258 users.*cluster_count of at most 85"):
        ask("/cluster", body)
    assert np.count_nonzero(column(ask("/cluster", body | {"cluster_count": 85}), "cluster")) == 255


def test_refusals_have_their_units_and_plurals():
    with pytest.raises(Problem, match="units of work"):
        ask("/simulate", PAPER | {"trials": 10**10})
    with pytest.raises(Problem, match=r"use fewer clusters or users\."):
        ask("/cluster", PAPER | {"antennas": 4, "cluster_count": 6})
