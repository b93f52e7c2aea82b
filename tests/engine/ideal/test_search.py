"""The parts of the slot search. Each of its mechanisms has a test here that fails without it."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import spearmanr

from benchmarks.common.cases import cell_at, cell_of, reference, urban_cell
from noma_engine import Limits, Scattering, costs, schedule
from noma_engine.ideal.demand import Demand
from noma_engine.ideal.judge import Judge
from noma_engine.ideal.plans.finder import Finder
from noma_engine.ideal.schedules.pool import Pool
from noma_engine.ideal.search.goal import Aims, Goal
from noma_engine.ideal.search.slots import Slots
from noma_engine.ideal.shares import lean
from tests.helpers import textbook_chain

PAIRS = Limits(max_cluster_size=2)


def ranked(cell):
    order = cell.by_strength()
    return replace(cell, cnr=cell.cnr[order], channel=cell.channel.of(order))


URBAN = ranked(urban_cell(4, 8, 40, losses_db=(95, 125)))
TWELVE = cell_at(np.linspace(10, 60, 12), bits=120, antennas=8)


def prepared(cell, objective="sum_rate", limits=PAIRS, beam="regularized", trials=256):
    demand = Demand(cell, limits, beam)
    goal, search = demand.goal(objective), demand.search(cell, costs.Effort(5, 80, 8, trials), 0, 1, lambda _: None)
    return demand, search, Aims(demand.rules(cell, goal.required), goal)


def slots_of(cluster, bits, power=1, regularization=0.01):
    cluster = np.atleast_2d(cluster)
    slots = Slots.empty(*cluster.shape)
    slots.cluster[:], slots.bits[:], slots.power[:] = cluster, bits, power * (cluster > 0)
    slots.regularization[:] = regularization if np.ndim(regularization) == 0 else np.c_[regularization]
    return slots


@pytest.mark.parametrize("beam", ["regularized", "matched", "random"])
@pytest.mark.parametrize("cell", [URBAN, cell_at([20, 25, 30, 40], bits=40)], ids=["nr", "rvq"])
def test_the_searchs_rates_are_the_plain_chains(cell, beam):
    cell = replace(cell, sic_residual=0.02, snr_gap=2, max_rate=4)
    demand, search, aims = prepared(cell, beam=beam, trials=8000)
    slot = slots_of([1, 2, 1, 2], [6, 0, 6, 25], [0.1, 0.2, 0.3, 0.4], 0.01 if beam == "regularized" else 1e-4)
    expected = textbook_chain.simulate(cell, demand.plans(cell, slot)[0], 8000).decodable_rate
    assert search.tune(aims, slot, np.ones(0)).rate[0] == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("objective", ["proportional_fair", "max_min", "sum_rate"])
def test_no_general_optimiser_improves_the_powers(objective):
    _, search, aims = prepared(replace(URBAN, sic_residual=0.02), objective, trials=64)
    best = search.tune(aims, slots_of([1, 2, 1, 2], [6, 25, 6, 0]), np.geomspace(1, 1e4, 40))

    def loss(x):
        return -aims.goal.score(search.tune(aims, replace(best, power=softmax(x)[None]), np.ones(0)).rate[0])

    start = np.log(best.power[0])
    assert minimize(loss, start, method="Nelder-Mead", options={"maxfev": 200}).fun > loss(start) - 0.002


def test_max_min_powers_converge_over_four_decades():
    """Eight users on one beam, with poor cancellation. At the optimum all rates are equal."""
    _, search, aims = prepared(cell_at(np.geomspace(5, 60, 8), bits=5, sic_residual=0.1), "max_min", Limits())
    slots = search.tune(aims, slots_of(np.ones((8, 8), int), 5 * np.eye(8)), np.geomspace(1, 30, 10))
    quick, slow = search.tune(aims, slots), search.tune(aims, slots, np.geomspace(1, 1e4, 300))
    assert np.median(quick.rate.min(1) / slow.rate.min(1)) > 0.98
    assert slow.rate[-1].min() > 0.99 * slow.rate[-1].max()


def test_under_rayleigh_fading_equal_users_get_equal_rates():
    _, search, aims = prepared(cell_at([30] * 4))
    rate = search.tune(aims, slots_of([[1, 2, 0, 0], [0, 0, 1, 2]], [[21, 21, 0, 0], [0, 0, 21, 21]])).rate
    assert rate[0, :2].tolist() == rate[1, 2:].tolist()


def test_under_rayleigh_fading_a_silent_users_mean_gain_is_exact():
    """At a low SNR the rate is the mean SNR over ln 2, however few the draws."""
    cell = cell_at([30], power_dbm=-30)
    _, search, aims = prepared(cell, trials=32)
    assert search.tune(aims, slots_of([1], 0)).rate[0] == pytest.approx(cell.snr / np.log(2), rel=0.002)


def test_every_kind_of_move_is_made():
    _, search, aims = prepared(TWELVE)
    parent = slots_of([1, 2, 3, 1] + [0] * 8, [70, 30, 20] + [0] * 9, [40, 1, 1, 40] + [0] * 8, 0.03)
    near = search._moves(aims).near(parent, 20_000)
    served, same_users = near.served.sum(1), (near.served == parent.served).all(1)
    same_clusters, same_bits = (near.cluster == parent.cluster).all(1), (near.bits == parent.bits).all(1)
    same_reporters = same_clusters & ((near.bits > 0) == (parent.bits > 0)).all(1)
    sizes, spread = np.sort(near.bits), np.ptp(near.bits[:, :3], axis=1)
    kinds = {  # each with about half of its usual share
        "drop": (served < 4, 0.04),
        "admit": (served > 4, 0.15),
        "move": (same_users & (near.beams == 4), 0.002),
        "exchange users": (same_users & (near.cluster[:, :4] == [1, 2, 3, 2]).all(1) & (near.bits[:, 1] == 70), 5e-4),
        "switch a report": (same_clusters & ~same_reporters, 0.025),
        "change bits": (same_reporters & (near.bits[:, 2] < 16) & (near.bits[:, 1] > 30), 0.001),
        "exchange bits": (same_reporters & ~same_bits & (sizes == np.sort(parent.bits)).all(1), 0.015),
        "balance bits": (same_reporters & (spread < 40) & (abs(near.bits[:, 1] - near.bits[:, 2]) < 6), 0.01),
        "change λ": (same_clusters & same_bits & (near.regularization != 0.03)[:, 0], 0.02),
    }
    assert not {kind: found.mean() for kind, (found, least) in kinds.items() if found.mean() < least}


def test_fresh_slots_come_in_every_style():
    _, search, aims = prepared(TWELVE, "max_min", Limits())
    fresh = search._moves(aims).fresh(1000)
    fresh = fresh[fresh.beams == 4]
    largest, reports = fresh.cluster_size.max(1), np.ma.masked_equal(fresh.bits, 0)
    styles = {
        "even": largest == 3,
        "crowded": largest >= 8,
        "the strongest report": (fresh.bits[:, :4] > 0).all(1),
        "the weakest report": (fresh.bits[:, -4:] > 0).all(1),
        "few report": reports.count(1) < 4,
        "rich and poor": reports.max(1) > 3 * reports.min(1),
    }
    assert fresh.served.all() and not [style for style, found in styles.items() if found.mean() < 0.05]


@pytest.mark.parametrize("shared", [False, True], ids=["on a new beam", "beside a host"])
def test_the_guesses_rank_newcomers_as_the_draws_do(shared):
    """The strengths are equal, so only the directions tell the newcomers apart."""
    channel = Scattering([0, *np.linspace(-40, 40, 11)], 5)
    cell = replace(urban_cell(12, 16, 14, "nr_type1"), cnr=[1] + [0.003] * 11, channel=channel)
    _, search, aims = prepared(cell)
    aims = replace(aims, goal=Goal("sum", np.array([1] + [3.0] * 11), np.zeros(12)))
    host, guests = np.eye(1, 12, dtype=bool), np.eye(12, dtype=int)[1:]
    value = aims.merit(search.tune(aims, slots_of(host + (2 - shared) * guests, 7 * (host + guests * (not shared)))))
    guesses = search._moves(aims)._guesses
    guess = guesses.beside(host, host) if shared else guesses.on_a_new_beam(host)
    assert spearmanr(guess[0, 1:], value).statistic > 0.8


@pytest.mark.parametrize(("power_dbm", "bits"), [(0, 20), (50, 80)])
def test_the_guess_of_lambda_is_near_the_best(power_dbm, bits):
    _, search, aims = prepared(cell_at([30] * 4, power_dbm, 4 * bits, 4), "proportional_fair")
    guess = search._moves(aims)._guesses.regularization(slots_of([1, 2, 3, 4], bits)).item()
    slots = slots_of([[1, 2, 3, 4]] * 7, bits, 1, [guess, 3e-4, 0.003, 0.03, 0.3, 3, 30])
    merit = aims.merit(search.tune(aims, slots))
    assert merit[0] > merit.max() - 0.02


def test_a_round_keeps_unlike_slots_that_are_new_and_serve_nobody_in_name_only():
    _, search, aims = prepared(TWELVE)
    found = search.round(aims, Slots.empty(0, 12), 0, 200, 4)
    assert len(aims.unlike(found)) >= 3
    for _ in range(6):
        found += search.round(aims, aims.unlike(found)[:1], 200, 0, 8)
    assert len(set(found.keys())) == len(found)
    assert aims.idle(found).any(1).mean() < 0.15


def test_copies_do_not_use_up_a_round():
    _, search, aims = prepared(cell_at(), "max_min", PAIRS, "matched")
    with patch.object(search, "tune", wraps=search.tune) as tune:
        search.round(aims, slots_of([1, 2, 3, 1, 2, 3], [14, 14, 14, 0, 0, 0]), 60, 0, 4)
    assert len(tune.call_args_list[0].args[1]) > 50


def test_a_pool_starts_with_slots_of_all_sizes_and_looks_beyond_the_one_in_use():
    _, search, aims = prepared(cell_at([30] * 12, bits=2000, antennas=12))
    pool = Pool(search, aims.rules)
    with patch.object(search, "round", wraps=search.round) as rounds:
        pool.grow(aims.rules, aims.goal, 2)
    assert pool.slots.beams.max() >= 9
    assert len(set(rounds.call_args.args[1].beams)) >= 3


def test_a_plans_search_goes_on_while_it_gains_and_the_next_starts_from_its_answer():
    cell, ticks = cell_at(np.linspace(10, 60, 16), bits=200, antennas=8), []
    demand = Demand(cell, Limits(), "matched")
    with patch.object(costs, "plan_effort", return_value=costs.Effort(9, 20, 4, 64, extra_rounds=50)):
        finder = Finder(demand, cell, goal := demand.goal("proportional_fair"), 0, 1, ticks.append)
    first = finder.best(goal)
    assert 9 < len(ticks) < 59
    finder._search.effort = costs.Effort(1, 1, 1, 64)
    assert goal.score(finder.best(goal).rate[0]) > goal.score(first.rate[0]) - 0.001


def test_the_judge_simulates_a_slot_again_only_if_its_rates_have_moved_far():
    demand, search, aims = prepared(URBAN, trials=2048)
    powers = np.array([[1, 1, 3, 3], [1, 1.03, 3, 3.05], [1, 3, 1, 3]])
    slots, judge = search.tune(aims, slots_of([[1, 2, 1, 2]] * 3, 6, powers), np.ones(0)), Judge(demand, URBAN, 0)
    with patch.object(judge, "_simulated", wraps=judge._simulated) as simulated:
        rates = [judge.measure(slots[[row]], 2000)[0] for row in range(3)]
    assert [len(call.args[0]) for call in simulated.call_args_list] == [1, 0, 1]
    assert rates[1] == pytest.approx(Judge(demand, URBAN, 0).measure(slots[[1]], 2000)[0], rel=0.002)


def test_slivers_of_time_go_unless_somebody_needs_them():
    goal, share = Goal("fair", np.array([0.99, 0.01]), np.zeros(2)), np.array([0.99, 0.01])
    assert lean(np.array([[1, 1], [0.999, 1.1]]), goal, share).tolist() == [1, 0]
    assert lean(np.eye(2), goal, share).tolist() == share.tolist()


def test_a_coarse_frame_gets_slots_of_its_own():
    """Three turns can serve twelve users only with fuller slots than free shares would have."""
    best = schedule(cell_of(reference("schedules")[5]["request"]), frame_slots=3)
    assert best.rates.decodable_rate.all()
