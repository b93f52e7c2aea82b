from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy.optimize import brentq

from benchmarks import quality
from benchmarks.common import wide_search
from benchmarks.common.cases import cell_at, cell_of, reference
from noma_engine import Infeasible, InvalidInput, Limits, RatesUnmet, dimension, optimize, simulate
from noma_engine.model import check_plan
from tests.helpers import textbook
from tests.helpers.quadrature import mean_log


def true_rates(cell, plan):
    return simulate(cell, plan, trials=400_000, seed=12345).decodable_rate


@pytest.mark.parametrize("case", reference("plans"))
@pytest.mark.slow
def test_the_reference_scores_as_the_textbook_simulator_judges(case):
    request = case["request"]
    cell, objective = cell_of(request), request["objective"]
    best = optimize(cell, objective, Limits(max_clusters=3, max_cluster_size=request.get("max_cluster_size")))
    rate = textbook.simulate(cell, best.plan, 100_000).decodable_rate
    assert wide_search.score(objective, rate) >= 0.98 * case["score"]
    assert_allclose(best.baseline.rate, case["baseline_rate"], rtol=0.03)
    assert np.bincount(best.plan.cluster).max() <= request.get("max_cluster_size", 6)
    assert best.plan.cluster.max() <= 3
    if objective == "no_user_worse":
        assert (rate >= 0.99 * np.array(case["baseline_rate"])).all()


@pytest.mark.parametrize(("seed", "users"), [(0, 3), (1, 3), (2, 3), (3, 3), (5, 3), (7, 4)])
@pytest.mark.slow
def test_unseen_scenarios_against_a_slow_wide_search(seed, users):
    cell, objective, size = wide_search.random_case(seed, users)
    plans = optimize(cell, objective, Limits(max_cluster_size=size)).plan, wide_search.best_plan(cell, objective, size)
    ours, theirs = (
        wide_search.score(objective, textbook.simulate(cell, plan, 60_000).decodable_rate) for plan in plans
    )
    assert ours >= 0.98 * theirs
    assert theirs >= 0.9 * ours  # the search is a real rival


@settings(max_examples=40)
@given(
    st.builds(
        cell_at,
        st.lists(st.floats(1, 500), min_size=1, max_size=7),
        st.floats(-60, 140),
        st.sampled_from([0, 1, 3, 40, 5000]),
        st.sampled_from([2, 3, 8, 64]),
        st.sampled_from([0, 0.1, 1]),
    ),
    st.sampled_from(["proportional_fair", "sum_rate", "max_min"]),
    st.integers(1, 7),
    st.sampled_from([0, 4, 10_000]),
)
def test_every_plan_is_within_its_limits(cell, objective, size, cap):
    best = optimize(cell, objective, Limits(max_cluster_size=size, max_user_bits=cap))
    check_plan(cell, best.plan)
    assert np.bincount(best.plan.cluster)[1:].max() <= size
    assert best.plan.bits.max() <= cap
    assert best.plan.power_mw.sum() == pytest.approx(cell.power_mw)
    assert np.isfinite(best.rates.sum_rate)
    assert objective == "sum_rate" or best.rates.decodable_rate.all()


@pytest.mark.parametrize("objective", wide_search.OBJECTIVES)
@pytest.mark.slow
def test_promised_rates_hold_on_independent_draws(objective):
    cell, promised = cell_at([39, 25, 35, 27, 37, 29], sic_residual=0.01), np.array([0.6, 0, 0, 2, 0, 0])
    for seed in range(3):
        best = optimize(cell, objective, Limits(min_rate=promised), seed=seed)
        assert (true_rates(cell, best.plan) >= 0.99 * promised).all()


def test_reported_rates_are_those_of_a_fresh_simulation():
    best = optimize(cell_at(), "max_min", seed=5)
    assert_equal(vars(best.rates), vars(simulate(cell_at(), best.plan, trials=best.rates.trials, seed=5)))


@pytest.mark.parametrize("objective", wide_search.OBJECTIVES)
@pytest.mark.parametrize("beam", ["matched", "random"])
def test_given_clusters_are_kept(objective, beam):
    cluster = [4, 2, 2, 0, 4, 4]
    plan = optimize(cell_at(), objective, Limits(cluster=cluster), beam=beam).plan
    assert (plan.cluster.tolist(), plan.beam) == (cluster, beam)


def test_weight_buys_rate():
    plain, weighted = (optimize(cell_at(), weight=weight).rates.decodable_rate for weight in (None, [1] * 5 + [10]))
    assert weighted[5] > 2 * plain[5]


@pytest.mark.parametrize(("cell", "beam"), [(cell_at([30], bits=0), "matched"), (cell_at([20, 40]), "random")])
def test_no_user_worse_where_the_paper_cannot_be_beaten(cell, beam):
    best = optimize(cell, "no_user_worse", beam=beam)
    assert (true_rates(cell, best.plan) >= 0.99 * true_rates(cell, best.baseline_plan)).all()
    assert (best.rates.rate >= best.baseline.rate).all()


def test_unmet_rates_say_who_falls_short():
    with pytest.raises(RatesUnmet, match=r"user 5 gets [\d.]+ of 12") as caught:
        optimize(cell_at(), limits=Limits(min_rate=[0, 0, 0, 0, 0, 12]))
    alone = mean_log(1000 * cell_at().cnr[5], 6)  # with all the power and near-perfect feedback
    assert caught.value.shortfalls == {5: (12, pytest.approx(alone, rel=0.005))}
    with pytest.raises(RatesUnmet) as caught:  # modest promises are not blamed for an impossible one
        optimize(cell_at(), "no_user_worse", Limits(min_rate=[0, 1, 0, 0, 0.3, 12]))
    assert list(caught.value.shortfalls) == [5]
    with pytest.raises(Infeasible, match="2 clusters of at most 2 leave out 2"):
        optimize(cell_at(), limits=Limits(max_clusters=2, max_cluster_size=2))


@pytest.mark.parametrize("rate", [0.1, 2, 9])
def test_the_least_power_of_one_user_is_known(rate):
    cell = cell_at([30], power_dbm=60, bits=300, antennas=4)
    exact_db = brentq(lambda db: mean_log(10 ** (db / 10) * cell.cnr[0], 4) - rate, -30, 60)
    assert 10 * np.log10(dimension(cell, Limits(min_rate=[rate])).cell.power_mw) == pytest.approx(exact_db, abs=0.2)


@pytest.mark.slow
def test_the_least_power_is_enough_and_a_fifth_of_a_decibel_less_is_not():
    limits = Limits(min_rate=[1, 1, 0.5, 0, 0.3, 0.3], max_cluster_size=2)
    least = dimension(cell_at(), limits)
    assert (true_rates(least.cell, least.plan) >= 0.99 * np.array(limits.min_rate)).all()
    assert (true_rates(least.cell, optimize(least.cell, limits=limits).plan) >= 0.99 * np.array(limits.min_rate)).all()
    with pytest.raises(RatesUnmet):
        optimize(replace(least.cell, power_mw=least.cell.power_mw * 10**-0.02), limits=limits)


def test_the_fewest_bits_are_enough_and_one_fewer_is_not():
    limits = Limits(min_rate=[3, 3, 2, 0, 0, 0])
    least = dimension(cell_at(bits=90), limits, "feedback_bits")
    assert (true_rates(least.cell, least.plan) >= 0.99 * np.array(limits.min_rate)).all()
    with pytest.raises(RatesUnmet):
        optimize(replace(least.cell, feedback_bits=least.cell.feedback_bits - 1), "sum_rate", limits)
    assert dimension(cell_at(), Limits(min_rate=[0.1] * 6), "feedback_bits").cell.feedback_bits == 0


@pytest.mark.parametrize(
    ("size", "minimize", "rate", "reason"),
    [
        (2, "power", 3, "everybody is served at once, interference makes these rates unreachable at any power"),
        (None, "power", 3, "more power than the ceiling"),
        (2, "feedback_bits", 1.5, "more feedback bits than the ceiling"),
        (2, "feedback_bits", 9, "No number of feedback bits"),
    ],
)
@pytest.mark.slow
def test_dimension_says_why_it_fails(size, minimize, rate, reason):
    with pytest.raises(RatesUnmet, match=reason):
        dimension(cell_at(), Limits(min_rate=[rate] * 6, max_cluster_size=size), minimize)


def test_dimension_needs_a_demand():
    with pytest.raises(InvalidInput, match="min_rate"):
        dimension(cell_at(), Limits())


@pytest.mark.slow
@pytest.mark.parametrize("number", [6, 11, 13, 18])
def test_plans_that_are_hard_to_find_score_as_the_stored_ones(number):
    cell, stored = quality.seeded_cell(number), quality.scores_of(quality.STORED)
    for name, plan, score in quality.plans(number):
        assert quality.judged(cell, plan, score) >= 0.98 * stored[name][number], name
