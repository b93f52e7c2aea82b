import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gamma

from benchmarks.common.cases import D1, cell_at, cell_of, reference
from noma_engine import (
    Cell,
    Infeasible,
    InvalidInput,
    Plan,
    cluster_users,
    high_power_bits,
    limit_bits,
    paper_plan,
    rate_bounds,
    relaxed_bits,
)
from noma_engine.paper import power

cells = st.builds(
    cell_at,
    st.lists(st.floats(5, 80), min_size=2, max_size=9),
    st.floats(-10, 70),
    st.integers(0, 300),
    st.integers(9, 16),
)


def ratios(cell, cluster, power_mw):
    """S2 and S3, straight from their definitions."""
    g, index = cell.cnr, np.arange(cell.users)
    stronger = (g > g[:, None]) | ((g == g[:, None]) & (index < index[:, None]))
    same = cluster == cluster[:, None]
    return g * ((same & stronger) @ power_mw), g * (~same @ power_mw)


@pytest.mark.parametrize("case", reference("closed_form"))
def test_the_reference_plans_and_bounds(case):
    cell = cell_of(case["request"])
    plan = paper_plan(cell, case["request"]["cluster_count"])
    assert (plan.cluster.tolist(), plan.bits.tolist()) == (case["cluster"], case["bits"])
    bounds = rate_bounds(cell, plan)
    for name, values in (vars(bounds) | {"power_mw": plan.power_mw, "relaxed_bits": relaxed_bits(cell, plan)}).items():
        assert_allclose(values, case[name], rtol=1e-6, atol=1e-8, err_msg=name)
    assert_allclose(bounds.loss_ub.sum(), case["exact_loss_ub_sum"], rtol=1e-6, atol=1e-8)


def test_users_are_dealt_by_strength_with_ties_in_request_order():
    cell = cell_at([30, 10, 30, 20, 50])
    cluster = cluster_users(cell)
    assert cluster.tolist() == [1, 1, 2, 2, 1]
    assert cell.order(cluster).tolist() == [2, 1, 2, 1, 3]


def test_the_default_count_is_what_the_antennas_can_serve():
    assert [cluster_users(cell_at(antennas=m)).max() for m in (2, 3, 4, 5, 64)] == [1, 1, 2, 3, 3]
    with pytest.raises(Infeasible, match="3 clusters of 3 users need at least 7 antennas; this scenario has 6"):
        cluster_users(cell_at(range(10, 19)), 3)


def test_a_pool_is_sampled_evenly_and_then_layered():
    cell = cell_at(range(10, 30))
    picks = np.array([cluster_users(cell, 3, cluster_size=2, seed=seed) for seed in range(1000)])
    assert all(pick[pick > 0].tolist() == [1, 2, 3, 1, 2, 3] for pick in picks)
    assert_allclose((picks > 0).mean(0), 6 / 20, atol=0.06)
    assert cluster_users(cell, cluster_size=2, seed=7).tolist() == picks[7].tolist()


@given(cells, st.sampled_from(["dp", "interference"]))
def test_bits_match_the_greedy_optimum(cell, method):
    plan = paper_plan(cell, 2, power_method="equal", bits_method=method)
    (s2, s3), m = ratios(cell, plan.cluster, plan.power_mw), cell.antennas

    def cost(bits):
        leak = 2.0 ** (-bits / (m - 1)) * s3
        return np.log1p(gamma((2 * m - 1) / (m - 1)) * leak / (1 + s2)) if method == "dp" else leak

    greedy = np.zeros(cell.users)
    for _ in range(cell.feedback_bits):
        greedy[np.argmax(cost(greedy) - cost(greedy + 1))] += 1
    assert plan.bits.sum() == cell.feedback_bits
    assert_allclose(cost(plan.bits).sum(), cost(greedy).sum(), rtol=1e-11)


def test_bits_stay_optimal_where_the_error_underflows():
    # At M = 2 a user that is 2^k times stronger gets k more bits: here k = 4·log2(2) = 4.
    plan = paper_plan(cell_at([10, 20], bits=10_000, antennas=2), 2, power_method="equal")
    assert plan.bits.tolist() == [5002, 4998]


def test_equal_bits_give_the_remainder_to_the_strongest():
    assert paper_plan(cell_at([40, 10, 30, 20], bits=10), bits_method="equal").bits.tolist() == [2, 3, 2, 3]


def test_a_user_without_power_gets_no_bits():
    plan = paper_plan(cell_at(), power_mw=[300, 0, 300, 100, 100, 100])
    assert (plan.bits[1], plan.bits.sum()) == (0, 42)


def test_the_matched_beam_limits_who_reports():
    plan = paper_plan(cell_at(antennas=3), cluster=[1, 2, 3, 1, 2, 3], bits_method="equal", beam="matched")
    assert plan.bits.tolist() == [14, 14, 14, 0, 0, 0]


@given(cells, st.integers(2, 4))
def test_power_solves_theorem_4(cell, count):
    plan = paper_plan(cell, min(count, cell.users))
    m, groups = cell.antennas, cell.members(plan.cluster)
    s2, s3 = ratios(cell, plan.cluster, plan.power_mw)
    spread = 2 ** (-cell.feedback_bits / (cell.users * (m - 1))) * np.prod((s3 / (1 + s2)) ** (1 / cell.users))
    d = m / (m - 1) + gamma((2 * m - 1) / (m - 1)) * spread
    f = np.array([len(group) / (cell.cnr[group[0]] * cell.power_mw) for group in groups])
    shares = [plan.power_mw[group].sum() / cell.power_mw for group in groups]
    assert min(shares) > 0
    assert_allclose(shares, 1 / len(groups) - d * (f - f.mean()), atol=1e-9)


def test_of_several_roots_the_best_is_kept():
    cell, cluster = cell_at([10, 12, 30, 35, 37, 39], power_dbm=40, bits=6), np.array([1, 2, 3, 1, 2, 3])
    f = 2 / (cell.cnr[:3] * cell.power_mw)
    d = (1 - np.geomspace(1, 1e-12, 4000)[1:]) / (3 * (f - f.mean()).max())
    shares = 1 / 3 - d[:, None] * (f - f.mean())
    terms = [ratios(cell, cluster, np.tile(row, 2) * cell.power_mw / 2) for row in shares]
    means = np.array([np.prod(s3 / (1 + s2)) ** (1 / 6) for s2, s3 in terms])
    roots = np.flatnonzero(np.diff(np.sign(1.2 + gamma(2.2) * 2 ** (-6 / 30) * means - d)))
    assert len(roots) > 1
    best = max(roots, key=lambda i: np.log2(1 + shares[i] / (f * d[i])).sum())
    assert_allclose(2 * paper_plan(cell, 3).power_mw[:3] / cell.power_mw, shares[best], atol=0.005)


def test_two_roots_between_grid_nodes_are_found():
    def dip(t):
        return (t - 0.2) ** 2 - 1e-4

    assert_allclose(power._roots(dip, dip(power._GRID)), [0.19, 0.21])


def test_the_remedies_for_low_power():
    cell = cell_at(power_dbm=10)
    assert paper_plan(cell, 3).cluster.tolist() == [1, 2, 1, 2, 1, 2]
    dropped = paper_plan(cell, 3, on_low_power="drop")
    assert dropped.cluster.tolist() == [1, 2, 0, 1, 2, 0]
    assert_allclose(dropped.power_mw[[0, 1, 3, 4]], paper_plan(cell_at([25, 27, 35, 37], 10), 2).power_mw)
    with pytest.raises(Infeasible, match="cannot carry 3 clusters"):
        paper_plan(cell, 3, on_low_power="error")


def test_corollary_1_many_bits_give_water_filling():
    filled = paper_plan(cell_at(power_dbm=15), 3, power_method="water_filling").power_mw
    assert np.ptp(filled[:3] + 1.2 / cell_at().cnr[:3]) < 1e-12  # one water level
    gaps = [np.abs(paper_plan(cell_at(power_dbm=15, bits=b), 3).power_mw - filled).max() for b in (100, 300, 1000)]
    assert gaps[0] > gaps[1] > gaps[2] < 1e-8


def test_corollary_1_high_power_gives_equal_shares():
    plans = [paper_plan(cell_at(power_dbm=power_dbm), 3).power_mw for power_dbm in (30, 60, 120)]
    gaps = [np.abs(plan / plan.mean() - 1).max() for plan in plans]
    assert gaps[0] > gaps[1] > gaps[2] < 1e-5


@pytest.mark.parametrize("distances", [D1, [*D1, 41, 43, 45]])
def test_theorem_5_is_approached_while_everybody_reports(distances):
    gaps = []
    for power_dbm in (30, 60, 120):
        cell = cell_at(distances, power_dbm, bits=5000, antennas=8)
        plan = paper_plan(cell, 3)
        gaps.append(np.abs(relaxed_bits(cell, plan) - high_power_bits(cell, plan.cluster)).max())
    assert gaps[0] > gaps[1] > gaps[2] < 1e-5


def test_the_corollary_of_theorem_5_is_approached():
    cell = cell_at(power_dbm=120)
    plan = paper_plan(cell, 3)
    assert_allclose(relaxed_bits(cell, plan), limit_bits(cell, plan.cluster), atol=1e-4)
    assert not limit_bits(cell, plan.cluster)[3:].any()


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Cell(0, 1, 0, [1]), "antennas"),
        (lambda: Cell(4, 0, 0, [1]), "power_mw"),
        (lambda: Cell(4, 1, 2.5, [1]), "feedback_bits"),
        (lambda: Cell(4, 1, 0, [[1, 2]]), "cnr"),
        (lambda: Cell(4, 1, 0, [1, np.nan]), "cnr"),
        (lambda: Cell(4, 1, 0, [1j]), "cnr"),
        (lambda: Cell(4, 1, 0, [0]), "cnr"),
        (lambda: Plan([1, 1], [1], [0, 0]), "power_mw"),
        (lambda: Plan([1, 0], [1, 1], [0, 0]), "power_mw"),
        (lambda: Plan([1], [1], [0.5]), "bits"),
        (lambda: rate_bounds(cell_at([30]), Plan([0], [0], [0])), "cluster"),
        (lambda: paper_plan(cell_at(), power_mw=[200] * 6), "power_mw"),
        (lambda: paper_plan(cell_at(), bits=[8] * 6), "bits"),
        (lambda: paper_plan(cell_at(), power_method="best"), "power_method"),
        (lambda: high_power_bits(cell_at(), [1, 1, 1, 1, 2, 2]), "cluster"),
        (lambda: rate_bounds(cell_at(), Plan([1], [1], [0])), "plan"),
    ],
)
def test_bad_arguments_are_named(make, field):
    with pytest.raises(InvalidInput) as caught:
        make()
    assert caught.value.field == field
