import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import cell_at
from noma_engine import Limits, Plan, optimize, paper_plan, rate_bounds, simulate, sweep
from tests.helpers import textbook

CELLS = [cell_at(power_dbm=power_dbm) for power_dbm in (0, 10, 20, 25, 30, 200)]
STAGES = {
    "joint": {},
    "dp_bits": {"power_method": "equal"},
    "interference_bits": {"power_method": "equal", "bits_method": "interference"},
    "equal": {"power_method": "equal", "bits_method": "equal"},
}


@pytest.mark.parametrize("eager", [False, True])
def test_each_point_is_what_simulate_gives(eager):
    points = list(sweep(CELLS, list(STAGES), trials=5000, seed=3, eager=eager))
    assert [(point.scheme, point.index) for point in points] == [(s, i) for s in STAGES for i in range(len(CELLS))]
    for point in points:
        cell = CELLS[point.index]
        plan = paper_plan(cell, **STAGES[point.scheme])
        assert_equal(vars(point.rates), vars(simulate(cell, plan, trials=5000, seed=3)))
        assert_allclose(point.lb1, rate_bounds(cell, plan).lb1)


@pytest.mark.parametrize("beam", ["random", "matched"])
def test_oma_is_two_slots_of_zero_forcing(beam):
    cell = cell_at()
    (point,) = sweep([cell], ["oma"], beam=beam, trials=100_000)
    slot = Plan([1, 2, 3], [1000 / 3] * 3, [7] * 3, beam)
    halves = [textbook.simulate(cell_at(d), slot, 25_000, seed=d[0]) for d in ([25, 27, 29], [35, 37, 39])]
    assert_allclose(point.rates.rate, np.concatenate([half.rate for half in halves]) / 2, rtol=0.025)
    error = np.hypot(*(half.sum_rate_standard_error for half in halves)) / 2
    assert 2 * point.rates.sum_rate_standard_error == pytest.approx(error, rel=0.04)
    assert (point.lb1 is None) == (beam == "matched")


def test_an_infeasible_point_does_not_fail_the_sweep():
    cells = [cell_at(antennas=m) for m in (2, 3, 5)]
    points = list(sweep(cells, ["joint", "oma"], Limits(max_clusters=3), trials=100))
    assert [point.error is None for point in points] == [False, False, True, False, True, True]
    assert "at least 5 antennas" in str(points[0].error)


def test_perfect_feedback_can_make_a_point_infeasible():
    points = sweep(
        [cell_at(antennas=2), cell_at()], ["joint"], Limits(cluster=[1, 2] * 3), beam="matched", csi="perfect"
    )
    assert [point.error is None for point in points] == [False, True]


def test_an_objective_is_a_scheme():
    cell, limits, shares = cell_at(sic_residual=0.01), Limits(max_cluster_size=2), []
    ours, paper = sweep([cell], ["max_min", "joint"], limits, progress=shares.append)
    assert_equal(vars(ours.slots[0]), vars(optimize(cell, "max_min", limits).plan))
    assert (ours.lb1, paper.lb1) == (None, None)
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
