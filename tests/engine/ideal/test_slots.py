"""One slot on any channel: the next slot of a scheduler, plans and least budgets, judged by the plain chain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gmean

from benchmarks.common import exhaustive
from benchmarks.common.cases import cell_at, cell_of, column, reference, urban_cell
from noma_engine import Cell, Infeasible, Limits, RatesUnmet, dimension, optimize, simulate
from tests.helpers import textbook_chain

PAIRS = Limits(max_cluster_size=2)
URBAN = urban_cell(4, 8, 40, losses_db=(95, 125))


def judged(cell, plan, trials=8000):
    return textbook_chain.simulate(cell, plan, cell.samples or trials).decodable_rate


@pytest.mark.parametrize("case", reference("next_slot"), ids=range(6))
def test_weighted_sum_plans_reach_the_reference_scores(case):
    cell, weight = cell_of(case["request"]), column(case["request"], "weight")
    best = optimize(cell, "weighted_sum_rate", PAIRS, weight=weight)
    assert judged(cell, best.plan) @ weight >= 0.97 * case["score"]
    assert best.rates.decodable_rate @ weight == pytest.approx(judged(cell, best.plan) @ weight, rel=0.02)


def test_no_slot_of_an_exhaustive_search_is_better():
    cell = urban_cell(3, 4, 12, "nr_type1", seed=2, losses_db=(95, 135))
    _, rates = exhaustive.all_slots(cell, 2, 2000)
    for weight in np.random.default_rng(0).lognormal(0, 0.4, (4, 3)) / rates.max(0):
        best = optimize(cell, "weighted_sum_rate", PAIRS, weight=weight)
        assert judged(cell, best.plan) @ weight >= 0.97 * (rates @ weight).max()


def test_the_next_slot_comes_from_a_large_pool_and_skips_weight_zero():
    cell, weight = cell_at(np.linspace(10, 60, 2000)), np.ones(2000)
    weight[:500], weight[1900] = 0, 30
    served = np.flatnonzero(optimize(cell, "weighted_sum_rate", PAIRS, weight=weight).plan.power_mw)
    assert 1900 in served and served.min() >= 500


def test_the_next_slot_keeps_a_promise():
    limits = replace(PAIRS, min_rate=[0, 0, 0, 0, 0, 5.2])
    assert 0.99 * 5.2 <= judged(cell_at(), optimize(cell_at(), "weighted_sum_rate", limits).plan, 30_000)[5] < 5.4


def test_a_plan_for_the_cells_own_channel_beats_one_for_rayleigh_fading():
    best = optimize(URBAN, limits=PAIRS)
    naive = optimize(Cell(8, URBAN.power_mw, 40, URBAN.cnr), limits=PAIRS).plan
    assert best.plan.beam == "regularized"
    assert gmean(judged(URBAN, best.plan)) > 1.05 * gmean(judged(URBAN, naive))


@pytest.mark.parametrize("beam", ["regularized", "matched", "random"])
def test_given_clusters_and_promises_are_kept_under_each_beam(beam):
    floor = np.array([0.5, 0.4, 0, 0])
    plan = optimize(URBAN, "sum_rate", Limits(floor, cluster=[1, 2, 1, 2]), beam=beam).plan
    assert plan.cluster.tolist() == [1, 2, 1, 2] and plan.beam == beam
    assert (judged(URBAN, plan, 30_000) >= 0.99 * floor).all()


def test_no_user_is_worse_off_and_the_least_rate_is_everyones():
    best = optimize(URBAN, "no_user_worse")
    paper = simulate(URBAN, best.baseline_plan, trials=60_000, seed=5).rate
    assert (simulate(URBAN, best.plan, trials=60_000, seed=6).decodable_rate >= 0.99 * paper).all()
    rates = judged(URBAN, optimize(URBAN, "max_min").plan)
    assert rates.min() > 0.93 * rates.max()


@pytest.mark.slow
def test_the_least_power_is_enough_and_has_little_to_spare():
    floor = np.array([1, 0.5, 0, 0.5])
    least = dimension(URBAN, replace(PAIRS, min_rate=floor))
    assert (judged(least.cell, least.plan, 30_000) >= 0.99 * floor).all()
    with pytest.raises(RatesUnmet):
        optimize(replace(URBAN, power_mw=0.8 * least.cell.power_mw), "sum_rate", replace(PAIRS, min_rate=floor))


@pytest.mark.slow
def test_the_fewest_bits_are_those_of_whole_reports():
    floor = np.array([0, 3, 3.5, 3.5])
    least = dimension(URBAN, replace(PAIRS, min_rate=floor), "feedback_bits")
    assert 0 < least.cell.feedback_bits == least.plan.bits.sum() < 40 and set(least.plan.bits) <= {0, 6, 22, 25, 32}
    assert (judged(least.cell, least.plan) >= 0.99 * floor).all()


def test_what_cannot_be_planned_says_why():
    with pytest.raises(Infeasible, match="Raise cluster_count or max_cluster_size"):
        optimize(URBAN, limits=Limits(max_clusters=1, max_cluster_size=2))
    with pytest.raises(RatesUnmet, match="max_rate"):
        dimension(URBAN, Limits(min_rate=[8, 0, 0, 0]))


@pytest.mark.parametrize("limits", [PAIRS, Limits(cluster=[1, 2, 1, 2])])
def test_with_no_weight_the_next_slot_is_empty_but_for_promises(limits):
    best = optimize(URBAN, "weighted_sum_rate", limits, weight=[0] * 4)
    assert not (best.plan.cluster.any() or best.plan.power_mw.any() or best.rates.sum_rate or best.baseline.sum_rate)
    best = optimize(URBAN, "weighted_sum_rate", replace(limits, min_rate=[0, 1, 0, 0]), weight=[0] * 4)
    assert np.flatnonzero(best.plan.power_mw).tolist() == [1]
