"""A caller's own schemes, random pairing, fractional power and rate splitting."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.optimize import brentq
from scipy.stats import gmean

from benchmarks.common.cases import cell_at, cell_of, reference, uma_samples, urban_cell
from noma_engine import Cell, Infeasible, InvalidInput, Limits, Plan, Samples, paper_plan, simulate, sweep
from noma_engine.studies.pairings import random_clusters
from tests.helpers import textbook, textbook_chain

PAPER = cell_at()


def test_fractional_power_favours_the_weak_within_equal_clusters():
    cell = Cell(4, 600, 12, [16, 1, 4, 1, 9])
    plan = paper_plan(cell, cluster=[1, 1, 2, 2, 0], power_method="fractional", decay=0.5)
    assert_allclose(plan.power_mw, [60, 240, 100, 200, 0])
    (point,) = sweep([cell], ["fractional_power"], Limits(cluster=plan.cluster), decay=0.5, trials=10)
    assert_equal(vars(point.slots[0]), vars(plan))


def test_a_callers_function_runs_on_the_same_draws():
    def mine(cell):
        if cell.power_mw < 200:
            raise Infeasible("too little")
        return paper_plan(cell)

    cells = [cell_at(power_dbm=20), PAPER]
    points = list(sweep(cells, ["joint", mine, ("again", lambda cell: paper_plan(cell))], trials=500, target_rate=1))
    assert [point.scheme for point in points[1::2]] == ["joint", "mine", "again"]
    assert str(points[2].error) == "too little"
    for point in points[3::2]:
        assert_equal(vars(point.rates), vars(points[1].rates))


def test_a_given_plan_keeps_its_shares_of_each_budget():
    plan = Plan([1, 2, 3, 3, 2, 1], [50, 50, 100, 100, 100, 100], [9, 9, 9, 5, 5, 5])
    louder, poorer = sweep(
        [cell_at(power_dbm=40), cell_at(bits=41)], ["given"], given=plan, given_budget_mw=1000, trials=99
    )
    scaled = replace(plan, power_mw=10 * plan.power_mw)
    assert_allclose(louder.rates.rate, simulate(cell_at(power_dbm=40), scaled, trials=99).rate, rtol=1e-6)
    assert "42 bits" in str(poorer.error)


def greedy(cell):
    return Plan([1] * 6, [cell.power_mw] * 6, [0] * 6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"schemes": [greedy]}, "power_mw: in the plan of the scheme greedy for cell 0, .* lower them"),
        ({"schemes": {"mine": lambda cell: None}}, "schemes: mine must return a Plan"),
        ({"schemes": [("joint", greedy)]}, "schemes: the name 'joint' is taken"),
        ({"schemes": [3]}, "schemes: must hold names, functions"),
        ({"schemes": ["given"]}, "given: is required"),
        ({"schemes": ["schedule"], "target_rate": 1}, "target_rate: .* no single fade"),
        ({"limits": [Limits()] * 2}, "limits: must be one"),
    ],
)
def test_a_bad_scheme_is_named(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        list(sweep([PAPER], **arguments))


def test_the_errors_of_independent_cells_average_out():
    cells = [Cell(1, 1, 0, [10])] * 200
    shared, own = ([p.rates for p in sweep(cells, trials=50, independent=flag)] for flag in (False, True))
    assert len({rates.sum_rate for rates in shared}) == 1
    assert np.std([r.sum_rate for r in own]) == pytest.approx(np.mean([r.standard_error for r in own]), rel=0.15)
    assert own[7].sum_rate == simulate(cells[7], paper_plan(cells[7]), trials=50, seed=7).sum_rate


def test_random_pairing_is_the_mean_over_all_seatings():
    cell = cell_at([15, 20, 30, 40, 45])
    (point,) = sweep([cell], ["random_pairing"], target_rate=0.3, trials=40_000)
    plans = [paper_plan(cell, cluster=cluster) for cluster in sorted(set(permutations([1, 1, 1, 2, 2])))]
    each = [simulate(cell, plan, target_rate=0.3, trials=4000, seed=100 + n) for n, plan in enumerate(plans)]
    for name, error in (("rate", "standard_error"), ("outage", "outage_standard_error")):
        difference = getattr(point.rates, name) - np.mean([getattr(rates, name) for rates in each], axis=0)
        assert (abs(difference) <= 4.5 * 2**0.5 * getattr(point.rates, error)).all()


@pytest.mark.slow
def test_too_many_pairings_are_sampled_and_their_spread_is_in_the_error():
    drawn = np.array(random_clusters(np.array([1, 2, 3, 4, 5] * 2 + [0]), 0))
    assert (np.sort(drawn) == np.sort(drawn[0])).all() and not drawn[:, -1].any()
    assert np.mean(drawn[:, :1] == drawn[:, 1:10]) == pytest.approx(1 / 9)
    cell = cell_at(np.linspace(10, 40, 10), 40, 60, 10)
    first, second = (point.rates for point in sweep([cell] * 2, ["random_pairing"], trials=1600, independent=True))
    misses = (first.rate - second.rate) / np.hypot(first.standard_error, second.standard_error)
    assert 0.4 < np.sqrt(np.mean(misses**2)) < 1.8


@pytest.mark.parametrize("case", reference("compare")["rate_splitting"])
def test_rate_splitting_reaches_the_reference(case):
    (point,) = sweep([cell_of(case["request"])], ["rate_splitting"])
    assert 0.98 <= gmean(point.rates.decodable_rate) / case["geometric_mean"] < 1.05


def plain_rate_splitting(cell, split, trials):
    """Each user's rates [user, trial] for the common stream and for its private one, from the definitions."""
    rng, private = np.random.default_rng(5), split.private.tolist()
    h = textbook_chain.draw(rng, cell, range(cell.users), trials)
    told = {u: textbook_chain.report(rng, cell, h[:, u], b) for u, b in zip(private, split.bits.tolist(), strict=True)}
    w = textbook_chain.beams(rng, h[:, 0].shape, told, [[u] for u in private], "regularized", split.regularization)
    pulled = [pull * report for pull, report in zip(split.pull, told.values(), strict=True) if pull]
    top = np.linalg.svd(np.stack(pulled or [textbook.gaussian(rng, *h[:, 0].shape)], -1))[0][:, :, :1]
    power = abs(h @ np.concatenate([top, w], -1)).T ** 2 * split.shares[:, None, None] * cell.snr[:, None]
    own = np.zeros((cell.users, trials))
    own[private] = power[range(1, len(power)), private]
    rest = 1 + power[1:].sum(0)
    sinrs = power[0] / rest, own / (rest - own + cell.sic_residual * power[0])
    return [np.minimum(np.log2(1 + sinr / cell.snr_gap), cell.max_rate or np.inf) for sinr in sinrs]


@pytest.mark.parametrize(
    "cell",
    [cell_at(sic_residual=0.01), replace(urban_cell(4, bits=60, losses_db=(110, 125)), snr_gap=1.5)],
    ids=["residual", "NR on scattering"],
)
@pytest.mark.slow
def test_the_rates_of_rate_splitting_are_those_of_its_definition(cell):
    (point,) = sweep([cell], ["rate_splitting"], trials=8000)
    common, private = (rates.mean(1) for rates in plain_rate_splitting(cell, point.split, 8000))
    level = brentq(lambda level: np.maximum(level - private, 0).sum() - common.min(), 0, 50)
    assert (abs(point.rates.rate - np.maximum(private, level)) < 4.5 * 2**0.5 * point.rates.standard_error).all()
    assert point.split.bits.sum() <= cell.feedback_bits and point.split.shares.sum() == pytest.approx(1)


@pytest.mark.slow
def test_on_one_antenna_rate_splitting_is_noma_with_its_best_powers():
    cell, target = Cell(1, 1000, 0, [1, 0.01], 0.001), [2, 1]
    (point,) = sweep([cell], ["rate_splitting"], target_rate=target)
    shares = [point.split.shares[1], *np.geomspace(0.01, 0.5, 12)]
    plans = [Plan([1, 1], [1000 * share, 1000 * (1 - share)], [0, 0]) for share in shares]
    same, *others = (simulate(cell, plan, target_rate=target) for plan in plans)
    assert gmean(point.rates.rate) > 0.99 * max(gmean(rates.decodable_rate) for rates in others)
    assert_allclose(point.rates.rate, same.decodable_rate, rtol=0.02)
    assert (abs(point.rates.outage - same.outage) < 4.5 * 2**0.5 * same.outage_standard_error).all()
    assert_equal(next(sweep([cell], ["rate_splitting"])).rates.rate, point.rates.rate)


@pytest.mark.slow
def test_rate_splitting_keeps_to_limits_and_leaves_out_a_user_without_a_channel():
    channel = Samples(uma_samples()[:200, :4] * np.array([1, 0, 1, 1])[:, None])
    cell, limits = Cell(8, 1e4, 90, channel.gain * 1e11, channel=channel), Limits(max_clusters=2, max_user_bits=20)
    (point,) = sweep([cell], ["rate_splitting"], limits, target_rate=0.1, trials=400)
    assert point.split.private.size <= 2 and point.split.bits.max() <= 20 and 1 not in point.split.private
    assert (point.rates.rate > 0).tolist() == (point.rates.outage < 1).tolist() == [True, False, True, True]
