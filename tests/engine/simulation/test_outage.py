"""Outage, percentiles and estimation error, against closed forms and plain second implementations."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import cell_at, cell_of, plan_of, reference, urban_cell
from noma_engine import Cell, InvalidInput, Plan, Samples, Schedule, paper_plan, simulate, sweep
from tests.helpers import textbook, textbook_chain

PAPER = cell_at()
PLAN = paper_plan(PAPER)


@pytest.mark.parametrize("case", reference("compare")["fades"])
def test_outage_and_percentiles_match_the_reference(case):
    request, outage, trials = case["request"], np.array(case["outage"]), 50_000
    cell = replace(cell_of(request), estimation_error=request.get("estimation_error", 0))
    asked = {name: request[name] for name in ("target_rate", "percentiles")}
    got = simulate(cell, plan_of(request), trials=trials, **asked)
    combined = 4.5 * np.sqrt(1 + trials / 200_000)
    assert (abs(got.rate - case["rate"]) <= combined * got.standard_error).all()
    assert (abs(got.outage - outage) <= combined * got.outage_standard_error).all()
    assert_allclose(got.outage_standard_error, np.sqrt(outage * (1 - outage) / trials), rtol=0.15)
    assert_allclose(got.rate_percentiles, case["rate_percentiles"], atol=0.03, rtol=0.02)


@pytest.mark.parametrize("target", [[1, 0.7, 0.4], [0.1, 0.1, 1.2], [0.5, 3, 0.5]])
def test_outage_on_one_antenna_is_the_closed_form(target):
    g, power, theta = np.array([0.3, 0.1, 0.02]), np.array([100, 250, 650]), 2.0 ** np.array(target) - 1
    room = power - theta * (power.cumsum() - power)
    needed = np.where(room > 0, theta / room, np.inf)
    expected = np.array([1 - np.exp(-needed[k:].max() / g[k]) for k in range(3)])
    got = simulate(Cell(1, 1000, 0, g), Plan([1, 1, 1], power, [0] * 3), target_rate=target, trials=200_000)
    assert (abs(got.outage - expected) <= 4.5 * got.outage_standard_error).all()
    assert got.goodput == pytest.approx(target @ (1 - expected), abs=0.01)


def test_on_samples_outage_and_percentiles_are_those_of_the_samples():
    h = textbook.gaussian(np.random.default_rng(0), 5000, 1, 1)
    cell = Cell(1, 1e4, 0, Samples(h).gain, channel=Samples(h))
    rates, levels = np.log2(1 + 1e4 * abs(h.ravel()) ** 2), [0, 0.1, 5, 50, 99, 100]
    got = simulate(cell, Plan([1], [1e4], [0]), target_rate=10, percentiles=levels)
    assert got.outage == pytest.approx([np.mean(rates < 10)])
    assert_allclose(got.rate_percentiles[0], np.percentile(rates, levels, method="inverted_cdf"), atol=0.002)


@pytest.mark.parametrize("cell", [PAPER, urban_cell(6, bits=120)], ids=["shortcut", "full chain"])
def test_asking_changes_no_rate_and_nor_does_an_executor(cell):
    plan, asked = paper_plan(cell), {"target_rate": 0.3, "percentiles": [5, 50], "trials": 9000}
    plain, more = simulate(cell, plan, trials=9000), simulate(cell, plan, **asked)
    assert_equal(
        {name: getattr(more, name) for name, value in vars(plain).items() if value is not None},
        {name: value for name, value in vars(plain).items() if value is not None},
    )
    with ThreadPoolExecutor(2) as executor:
        assert_equal(vars(simulate(cell, plan, executor=executor, **asked)), vars(more))


def test_an_unserved_user_is_always_in_outage_and_a_capped_one_reaches_its_cap():
    cell, plan = Cell(1, 1, 0, [1e12, 1, 1], max_rate=7.4), Plan([1, 1, 0], [1, 0, 0], [0] * 3)
    got = simulate(cell, plan, target_rate=[7.4, 0, 0], percentiles=[50], trials=100)
    assert got.outage.tolist() == [0, 1, 1]
    assert_allclose(got.rate_percentiles[:, 0], [7.4, 0, 0], atol=0.002)
    assert (got.mean_outage, got.jain_index) == pytest.approx((2 / 3, 1 / 3))


@pytest.mark.parametrize("beam", ["random", "regularized"])
def test_under_oma_a_user_needs_its_target_within_its_share_of_the_time(beam):
    cell = Cell(1, 100, 0, [1, 0.1])
    (point,) = sweep([cell], ["oma"], beam=beam, target_rate=[1, 0.5])
    expected = 1 - np.exp(-np.array([3, 1]) / cell.snr)
    assert (abs(point.rates.outage - expected) < 4.5 * point.rates.outage_standard_error).all()


def test_an_nr_report_follows_the_estimate_and_the_rate_the_true_channel():
    cell, rng, trials = replace(urban_cell(1), estimation_error=0.6, max_rate=None), np.random.default_rng(0), 6000
    h = textbook_chain.draw(rng, cell, [0], trials)[:, 0]
    w = textbook_chain.report(rng, cell, 0.4**0.5 * h + 0.6**0.5 * textbook.gaussian(rng, *h.shape), 64)
    rates = np.log2(1 + cell.snr * abs((h * w).sum(1)) ** 2)
    got = simulate(cell, Plan([1], [cell.power_mw], [64], "matched"), trials=trials)
    assert got.rate[0] == pytest.approx(rates.mean(), abs=4.5 * 2**0.5 * got.standard_error[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target_rate": -1}, "target_rate: must be at least 0"),
        ({"target_rate": [1, 2]}, "target_rate: must hold one number for each of the 6"),
        ({"target_rate": [1, [2]]}, "target_rate: must be a list"),
        ({"percentiles": [5, 101]}, "percentiles: must be from 0 to 100"),
        ({"percentiles": []}, "percentiles: is empty"),
        ({"plan": Schedule([1], [PLAN]), "target_rate": 1}, "target_rate: .* no single fade"),
        ({"plan": Schedule([1], [PLAN]), "percentiles": [5]}, "percentiles: .* no single fade"),
    ],
)
def test_a_bad_target_or_percentile_is_named(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        simulate(PAPER, **{"plan": PLAN} | arguments)


@pytest.mark.parametrize("error", [-0.1, 1, np.nan])
def test_an_estimation_error_lies_from_0_to_under_1(error):
    with pytest.raises(InvalidInput, match="estimation_error"):
        replace(PAPER, estimation_error=error)
