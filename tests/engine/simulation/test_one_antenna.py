"""Classic NOMA, whose rates are known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import exp1

from noma_engine import Cell, Infeasible, Limits, Plan, dimension, optimize, paper_plan, rate_bounds, simulate, sweep

CELL = Cell(1, 1000, 8, [0.4, 0.01])


def faded(snr):
    return np.exp(1 / snr) * exp1(1 / snr) / np.log(2)


def exact(plan):
    near, far = plan.power_mw
    return [faded(0.4 * near), faded(0.01 * (near + far)) - faded(0.01 * near)]


@pytest.mark.parametrize("beam", ["random", "matched"])
@pytest.mark.parametrize("csi", ["rvq", "perfect", "codebook"])
def test_rates_do_not_depend_on_feedback(beam, csi):
    plan = Plan([1, 1], [250, 750], [4, 4], beam)
    ours = simulate(CELL, plan, csi=csi, trials=100_000)
    assert (np.abs(ours.decodable_rate - exact(plan)) < 4.5 * ours.standard_error).all()
    assert_allclose(rate_bounds(CELL, plan).lb1, exact(plan))


def test_every_planner_forms_one_cluster_and_spends_no_bits():
    least = dimension(CELL, Limits(min_rate=[2, 1]))
    assert_allclose(exact(least.plan), [2, 1], rtol=0.025)
    for plan in (paper_plan(CELL, bits_method="equal"), optimize(CELL).plan, least.plan):
        assert (plan.cluster.tolist(), plan.bits.tolist()) == ([1, 1], [0, 0])
    (oma,) = sweep([CELL], ["oma"], trials=100_000)
    assert_allclose(oma.rates.rate, [faded(400) / 2, faded(10) / 2], rtol=0.01)
    with pytest.raises(Infeasible, match="One antenna forms one beam"):
        simulate(CELL, Plan([1, 2], [500, 500], [0, 0], "matched"))
