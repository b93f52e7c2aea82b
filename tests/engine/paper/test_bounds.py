import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.common.cases import cell_at, reference
from noma_engine import Cell, Plan, paper_plan, rate_bounds, simulate, theta
from noma_engine.paper.bounds import independent_rate
from tests.helpers.quadrature import mean_log


def test_theta_against_the_reference():
    cases = reference("theta")
    computed = [theta(case["a"], case["b"], case["antennas"]) for case in cases]
    assert_allclose(computed, [case["theta"] for case in cases], rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("antennas", [2, 6, 256])
@pytest.mark.parametrize("snr_db", [-40, 20, 100])
def test_bounds_against_quadrature_over_the_whole_range(antennas, snr_db):
    snr, m = 10 ** (snr_db / 10), antennas
    bounds = rate_bounds(Cell(m, 2, 0, [snr, snr]), Plan([1, 1], [1, 1], [0, 0]))
    ideal = [mean_log(snr), mean_log(2 * snr) - mean_log(snr)]
    assert_allclose(bounds.ideal_rate, ideal, rtol=1e-8)
    assert_allclose(bounds.lb1, ideal, rtol=1e-8)  # one cluster: nothing leaks
    assert_allclose(bounds.loss_ub, [0, np.log1p(snr) / np.log(2) - mean_log(snr)], rtol=1e-6, atol=1e-12)
    lb2 = np.log1p(snr / (m / (m - 1) + snr)) / np.log(2) + mean_log(2 * snr) - mean_log(2 * snr / m, m)
    assert_allclose(bounds.lb2[1], lb2, rtol=1e-7)


@pytest.mark.parametrize("power_dbm", [20, 30, 60])
def test_the_bounds_hold_in_the_papers_setting(power_dbm):
    cell = cell_at(power_dbm=power_dbm)
    plan = paper_plan(cell, 3)
    bounds, rate = rate_bounds(cell, plan), simulate(cell, plan, trials=100_000).rate
    assert (bounds.lb2 < bounds.lb1).all()
    assert (bounds.lb1 < rate).all()
    assert (rate < bounds.ideal_rate).all()
    assert (bounds.ideal_rate - rate < bounds.loss_ub).all()


def test_lb1_is_no_bound_with_two_antennas():
    cell, plan = Cell(2, 2, 8, [10, 10]), Plan([1, 2], [1, 1], [4, 4])
    assert_allclose(rate_bounds(cell, plan).lb1, 2.40, atol=0.005)
    assert_allclose(simulate(cell, plan, trials=400_000).rate, 2.21, atol=0.012)


@pytest.mark.parametrize("within_cluster", [False, True])
def test_the_independence_approximation_against_sampling(within_cluster):
    cell, plan = Cell(4, 6, 3, [5, 4, 3]), Plan([1, 2, 1], [1, 2, 3], [0, 0, 3])
    own, beam, again = np.random.default_rng(0).exponential(size=(3, 400_000))
    sinr = 9 * own / (1 + 3 * (again if within_cluster else own) + 3 * 2 * 0.5 * 4 / 3 * beam)
    assert independent_rate(cell, plan, within_cluster=within_cluster)[2] == pytest.approx(
        np.log2(1 + sinr).mean(), abs=0.004
    )
