"""Schedules, judged by the plain chain on draws of its own."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import exp1
from scipy.stats import gmean

from benchmarks.common import exhaustive
from benchmarks.common.cases import cell_at, cell_of, reference, uma_samples, urban_cell
from noma_engine import Array, Cell, InvalidInput, Limits, RatesUnmet, Samples, schedule, simulate
from noma_engine.ideal import frame
from noma_engine.ideal.search.goal import Goal
from noma_engine.ideal.shares import best_shares
from tests.helpers.textbook_chain import schedule_rates

PAPER = cell_at()
COARSE = urban_cell(4, 4, 12, "nr_type1", seed=2, losses_db=(95, 140))  # a cell in which pairs pay


@cache
def on_the_papers_cell(objective):
    return schedule(PAPER, objective)


def true_rates(cell, chosen, trials=40_000):
    return simulate(cell, chosen, trials=trials, seed=12345).decodable_rate


def assert_sound(cell, chosen, most=2):
    assert chosen.shares.sum() == pytest.approx(1) and chosen.shares.min() > 0
    assert len(chosen.slots) <= cell.users
    for plan in chosen.slots:
        assert plan.power_mw.sum() == pytest.approx(cell.power_mw) and plan.bits.sum() <= cell.feedback_bits
        assert np.bincount(plan.cluster)[1:].max() <= most


@pytest.mark.parametrize("case", reference("schedules"), ids=range(6))
def test_schedules_reach_the_reference_scores(case):
    cell = cell_of(case["request"])
    best, trials = schedule(cell), 1000 if cell.samples else 6000
    for rated, score, most in ((best, case["score"], 2), (best.orthogonal, case["orthogonal_score"], 1)):
        assert_sound(cell, rated.schedule, most)
        judged = schedule_rates(cell, rated.schedule, trials)
        assert gmean(judged) >= 0.98 * score
        assert rated.score == pytest.approx(gmean(judged), rel=0.012)
        assert (np.abs(rated.rates.decodable_rate - judged) < 5 * rated.rates.decodable_standard_error).all()
    assert best.score >= best.orthogonal.score > best.round_robin.score


@pytest.mark.parametrize(
    "cell",
    [cell_at([10, 30, 60], bits=12, antennas=3), urban_cell(3, 4, 30, seed=1), COARSE],
    ids=["rayleigh", "type2", "type1"],
)
@pytest.mark.slow
def test_no_exhaustive_search_does_better(cell):
    best = schedule(cell)
    for rated, most in ((best, 2), (best.orthogonal, 1)):
        theirs = exhaustive.best_schedule(cell, most, 200)
        assert gmean(true_rates(cell, rated.schedule)) >= 0.99 * gmean(true_rates(cell, theirs))


def test_round_robin_has_the_closed_form():
    """With one antenna a user's rate is e^(1/SNR)·E1(1/SNR)/ln 2, for a third of the time."""
    cell = Cell(1, 1, 0, [100, 10, 1])
    turns = schedule(cell).round_robin.rates
    expected = np.exp(1 / cell.snr) * exp1(1 / cell.snr) / np.log(2) / 3
    assert (np.abs(turns.decodable_rate - expected) < 4 * turns.standard_error).all()


def test_each_objective_wins_by_its_own_measure():
    rates = [
        true_rates(PAPER, on_the_papers_cell(name).schedule) for name in ("proportional_fair", "max_min", "sum_rate")
    ]
    for winner, measure in enumerate((gmean, np.min, np.sum)):
        assert np.argmax([measure(rate + 1e-12) for rate in rates]) == winner
    assert rates[1].min() > 0.98 * rates[1].max()
    assert len(on_the_papers_cell("sum_rate").schedule.slots) == 1


def test_weights_share_out_one_antenna():
    """Taking turns, Σ weight·ln(share·rate) is largest with the shares in proportion to the weights."""
    cell, alone = Cell(1, 1, 0, [100, 10, 1]), Limits(max_cluster_size=1)
    assert schedule(cell, limits=alone, weight=[1, 2, 5]).schedule.time_share == pytest.approx(
        [1 / 8, 2 / 8, 5 / 8], abs=1e-3
    )
    rates = true_rates(cell, schedule(cell, "max_min", alone, weight=[1, 2, 5]).schedule)
    assert rates / rates[0] == pytest.approx([1, 2, 5], rel=0.03)


@pytest.mark.parametrize("objective", ["proportional_fair", "sum_rate"])
def test_promises_hold_over_seeds(objective):
    floor = np.array([0, 0, 0, 0.5, 2.4, 2.2])
    for seed in range(4):
        best = schedule(PAPER, objective, Limits(min_rate=floor), seed=seed)
        rates = true_rates(PAPER, best.schedule)
        assert (rates >= 0.99 * floor).all() and rates[5] < 1.05 * floor[5]


def test_promises_on_samples_hold_on_those_samples():
    samples = Samples(uma_samples()[:200, :5])
    cell = Cell(8, 10**4.6, 24, samples.gain * 10**9.4, array=Array(2), channel=samples, csi="nr_type1")
    floor = np.array([1.2, 0, 0, 0.8, 0])
    best = schedule(cell, "sum_rate", Limits(min_rate=floor))
    assert (schedule_rates(cell, best.schedule, 200) >= 0.99 * floor).all()


def test_unmet_promises_name_those_who_fall_short():
    with pytest.raises(RatesUnmet) as raised:
        schedule(PAPER, limits=Limits(min_rate=[0.2, 0, 0, 0, 0, 30]))
    assert list(raised.value.shortfalls) == [5]
    with pytest.raises(RatesUnmet, match="No rate can exceed max_rate"):
        schedule(replace(cell_at([5, 6]), max_rate=4), limits=Limits(min_rate=[5, 0]))


def test_a_promise_that_only_pairs_can_keep():
    free = schedule(COARSE, "max_min")
    assert 0.05 < free.noma_gain_interval[0] < free.noma_gain < free.noma_gain_interval[1]
    assert free.noma_gain > 0.08
    floor = [(free.score + free.orthogonal.score) / 2] * 4
    best = schedule(COARSE, limits=Limits(min_rate=floor))
    assert not best.orthogonal.keeps_promises and best.noma_gain is None
    assert (true_rates(COARSE, best.schedule) >= 0.99 * floor[0]).all()


@pytest.mark.parametrize("places", [2, 3, 10, 1000])
def test_a_frame_has_whole_places(places):
    best = schedule(PAPER, frame_slots=places)
    assert_sound(PAPER, best.schedule)
    assert np.bincount(best.frame) / places == pytest.approx(best.schedule.shares)
    assert best.score == pytest.approx(gmean(true_rates(PAPER, best.schedule)), rel=0.015)
    assert best.score > (0.98 if places > 2 else 0.8) * on_the_papers_cell("proportional_fair").score


@pytest.mark.parametrize("seed", range(3))
def test_an_answer_that_shares_no_beam_is_its_own_baseline(seed):
    cell = replace(urban_cell(4, seed=seed, losses_db=(95, 120)), sic_residual=1)
    best = schedule(cell, frame_slots=1)
    assert best.noma_gain == 0 or np.bincount(best.schedule.slots[0].cluster)[1:].max() > 1


def test_a_baseline_that_starves_a_user_scores_zero_and_gives_no_gain():
    best = schedule(PAPER, limits=Limits(max_clusters=3), frame_slots=1)
    assert (best.orthogonal.score, best.noma_gain) == (0, None) and best.score > 0.5


@pytest.mark.slow
def test_a_frame_serves_nobody_in_name_only():
    case = reference("schedules")[5]
    best = schedule(cell_of(case["request"]), frame_slots=20)
    for plan, alone in zip(best.schedule.slots, best.rates.slots, strict=True):
        assert (alone.decodable_rate > 0.002 * best.rates.decodable_rate)[plan.cluster > 0].all()


def test_a_frame_keeps_promises():
    floor = np.array([0, 0, 0, 0, 2.3, 2.2])
    best = schedule(PAPER, limits=Limits(min_rate=floor), frame_slots=8)
    assert (true_rates(PAPER, best.schedule) >= 0.99 * floor).all()


def test_a_frame_spreads_each_slot_evenly():
    order = np.array(frame.spread(np.array([10, 6, 3, 1])))
    for slot, count in enumerate([10, 6, 3, 1]):
        assert np.abs(np.cumsum(order == slot) - np.arange(1, 21) * count / 20).max() <= 1


def test_the_same_request_gives_the_same_answer():
    first, again = on_the_papers_cell("proportional_fair"), schedule(PAPER)
    assert again.rates.decodable_rate.tolist() == first.rates.decodable_rate.tolist()
    assert schedule(PAPER, seed=1).score != first.score


def test_limits_bind_every_slot():
    best = schedule(cell_at(bits=240), limits=Limits(max_clusters=2, max_cluster_size=3, max_user_bits=20))
    assert_sound(cell_at(bits=240), best.schedule, 3)
    assert all(plan.cluster.max() <= 2 and plan.bits.max() <= 20 for plan in best.schedule.slots)


@pytest.mark.parametrize(
    "cell",
    [
        cell_at([30]),
        cell_at([30] * 4),
        cell_at(bits=0),
        replace(COARSE, feedback_bits=3),
        Cell(8, 1, 20, [100, 50, 10], channel=Samples(uma_samples()[:100, :3] * [[1], [0], [1]])),
        Cell(4, 1, 40, [1e14, 1e3, 1e-8]),
    ],
    ids=["one user", "equal users", "no bits", "too few for a report", "no channel", "220 dB apart"],
)
def test_odd_cells_get_a_sensible_schedule(cell):
    best = schedule(cell)
    assert_sound(cell, best.schedule)
    assert ((best.rates.decodable_rate > 0) == (cell.cnr > 0)).all()
    assert best.score >= best.orthogonal.score >= best.round_robin.score > 0
    if len(set(cell.cnr)) == 1:
        assert best.rates.decodable_rate == pytest.approx([best.score] * cell.users, rel=0.05)


def test_progress_rises_to_one_and_can_stop_the_work():
    seen = []
    schedule(cell_at([20, 30]), progress=seen.append)
    assert seen == sorted(seen) and len(seen) > 5 and seen[-1] == pytest.approx(1)
    with pytest.raises(ZeroDivisionError):
        schedule(PAPER, progress=lambda share: share / 0)


@pytest.mark.parametrize(
    "arguments",
    [{"objective": "best"}, {"frame_slots": 0}, {"weight": [0] * 6}, {"limits": Limits(cluster=[1] * 6)}, {"seed": -1}],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InvalidInput, match="cluster" if "limits" in arguments else next(iter(arguments))):
        schedule(PAPER, **arguments)


@pytest.mark.parametrize("seed", range(5))
def test_fair_shares_meet_their_optimality_condition(seed):
    """No slot is worth more than 1 at the prices weight/rate, and those in use are worth exactly that."""
    rng = np.random.default_rng(seed)
    rates, weight = rng.random((60, 8)) ** 6 * 10 ** rng.uniform(-3, 1, 8), rng.dirichlet(np.full(8, 3))
    share = best_shares(rates, Goal("fair", weight, np.zeros(8)))
    worth = rates @ (weight / (share @ rates))
    assert worth.max() < 1.001 and worth[share > 0].min() > 0.998 and np.count_nonzero(share) <= 8


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["proportional_fair", "sum_rate"])
def test_the_gains_interval_holds_the_searchs_noise(objective):
    cell = cell_of(reference("schedules")[5]["request"])
    found = [schedule(cell, objective, seed=seed) for seed in range(10)]
    mean, (low, high) = np.mean([b.noma_gain for b in found]), np.transpose([b.noma_gain_interval for b in found])
    assert np.count_nonzero((low <= mean) & (mean <= high)) >= 9 and (high - low).max() < 0.06
