"""Feedback under a budget: the knapsack, the menu, the prediction and the judging."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import noma_engine as noma
from noma_engine.studies.feedback import allocation, knapsack, prediction
from noma_engine.studies.feedback.menu import PERIODS, Menu
from tests.helpers.textbook import gaussian

CELL = noma.Cell(4, 1, 0, [300, 300, 50, 50], array=noma.Array(2), channel=noma.Scattering([-45, -15, 15, 45]))
LOOP = noma.Loop(speed_kmh=[3, 120, 3, 120], slot_count=60)
NR = replace(LOOP, link=noma.NrLink(24))


def totals(cost, worth, chosen):
    users = np.arange(len(cost))
    return cost[users, chosen].sum(-1), worth[users, chosen].sum(-1)


@pytest.mark.parametrize("seed", range(30))
def test_the_knapsack_equals_an_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    users, choices = rng.integers(1, 6), rng.integers(2, 7)
    cost = rng.integers(1, 40, (users, choices)) / rng.choice(PERIODS[:3], (users, choices))
    worth = rng.normal(size=cost.shape).round(seed % 3)  # with ties
    cost[:, 1:][rng.random((users, choices - 1)) < 0.2] = np.inf
    costs, worths = totals(cost, worth, np.array(list(itertools.product(range(choices), repeat=users))))
    budgets = [costs.min(), *rng.choice(costs[np.isfinite(costs)], 3), 1e9]
    for budget, chosen in zip(budgets, knapsack.knapsack(cost, worth, budgets), strict=True):
        spent, gained = totals(cost, worth, chosen)
        assert spent <= budget + 1e-9 and gained == pytest.approx(worths[costs <= budget + 1e-9].max())


def test_a_large_knapsack_fits_and_loses_next_to_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    cost = np.sort(rng.exponential(size=(40, 8)))
    worth = np.log1p(cost * rng.exponential(size=(40, 1)))
    spent, gained = totals(cost, worth, knapsack.knapsack(cost, worth, [45])[0])
    monkeypatch.setattr(knapsack, "_MOST_STATES", 10**9)
    assert spent <= 45 and 0.999 < gained / totals(cost, worth, knapsack.knapsack(cost, worth, [45])[0])[1] <= 1


def choice(menu, report, period, rank=1, by_subband=False):
    places = [
        values.index(value) for values, value in zip(menu.values, (report, rank, by_subband, period), strict=True)
    ]
    return np.ravel_multi_index(places, menu.shape)


def test_a_choice_costs_its_payload_over_its_period():
    # Type I on 4 ports: 3 bits for the beam and 2 for each of 4 subbands' co-phases, and 4 for the CQI, every 10 ms
    menu = Menu(CELL, LOOP, 2)
    assert menu.kbps[:, choice(menu, "type1", 20)].tolist() == [1.5] * 4


def test_own_values_are_the_only_ones_on_offer_and_no_others_get_them():
    menu = Menu(
        CELL, NR, 2, ["type1"], {"report": ["etype2_1", None, None, None], "report_period": [None, 7, None, None]}
    )
    offers = [menu.fields(np.flatnonzero(np.isfinite(own))) for own in menu.kbps]
    assert [set(offer["report"]) for offer in offers] == [{"etype2_1"}, *[{"type1"}] * 3]
    assert [set(offer["report_period"]) for offer in offers] == [set(PERIODS), {7}, *[set(PERIODS)] * 2]
    assert set(offers[2]["max_rank"]) == {1, 2} and set(offers[2]["subband_cqi"]) == {False, True}


def worth_of(cell, loop):
    menu = Menu(cell, loop, loop.rx_antennas)
    return menu, prediction.predict(menu, prediction.draws_of_cell(menu, 0))


def test_fresh_and_fine_reports_are_worth_more_to_the_slow_only():
    menu, worth = worth_of(CELL, LOOP)
    fine, coarse, old = (
        worth[-1, :, choice(menu, *each)] for each in (("type2_l2_psk8", 10), ("type1", 10), ("type1", 320))
    )
    assert (fine - coarse)[::2].min() > 2 * abs(fine - coarse)[1::2].max()
    assert (coarse - old)[::2].min() > 2 * abs(coarse - old)[1::2].max()


def test_on_one_port_a_fresh_cqi_is_what_counts():
    menu, worth = worth_of(noma.Cell(1, 1, 0, [30] * 8), noma.Loop(rx_antennas=1))
    assert (worth[0, :, choice(menu, "rvq", 10)] > worth[0, :, choice(menu, "rvq", 160)] + 0.03).all()


def test_the_receiver_equals_the_textbooks():
    h, v, other = (gaussian(np.random.default_rng(n), *shape) for n, shape in enumerate([(2, 4), (4, 1), (4, 1)]))
    v, other = v / np.linalg.norm(v), other / np.linalg.norm(other)
    beams = np.linalg.pinv(np.hstack([v, other]).conj().T)  # zero-forcing, with half of the power each
    own, leak = (h @ beams / np.linalg.norm(beams, axis=0) / np.sqrt(2)).T
    expected = own.conj() @ np.linalg.solve(np.eye(2) + np.outer(leak, leak.conj()), own)
    aged = np.tile(h, (prediction._AGED.size, 1))
    assert prediction._sinr(*(each[None, None] for each in (aged, v, other)), 0) == pytest.approx(expected.real)


def test_pooling_drops_the_scatter_and_keeps_what_both_halves_show():
    rng, everybody = np.random.default_rng(0), np.ones(12, bool)
    usual, scatter = np.linspace(0, 1, 50), 0.1 * rng.normal(size=(2, 12, 50))
    assert (prediction._pooled(usual + scatter, everybody) - usual).std() < 0.5 * scatter.mean(0).std()
    assert prediction._pooled(usual + scatter[[0, 0]], everybody) == pytest.approx(usual + scatter[0])


def test_a_still_user_on_one_port_is_predicted_at_shannons_rate():
    cell = noma.Cell(1, 1, 0, [20, 1e-4], channel=noma.Trace(np.ones((4, 4, 2, 1, 1))), snr_gap=2)
    _, worth = worth_of(cell, noma.Loop(rx_antennas=1))
    assert np.exp(worth[0, 0]) == pytest.approx(np.log2(1 + 20 / 2), rel=1e-4)
    assert not worth[0, 1].any()  # it is out of reach


@pytest.mark.parametrize("loop", [LOOP, NR], ids=["simple", "nr"])
def test_the_allocation_is_what_a_run_gives_and_fits_on_any_seed(loop):
    shares = []
    found = noma.allocate_feedback(CELL, 20, loop, "mu_mimo", seed=3, progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    assert found.unequal.feedback_kbps[::2].min() > found.unequal.feedback_kbps[1::2].max()
    for each in (found.unequal, found.equal):
        again, other = (noma.run(CELL, each.loop, ["mu_mimo"], seed=seed) for seed in (3, 4))
        assert (again.policies["mu_mimo"].rate == each.outcome.rate).all()
        assert other.feedback_kbps <= each.feedback_kbps.sum() + 1e-9 <= 20 + 2e-9
    assert found.gain == pytest.approx(found.unequal.outcome.geometric_mean / found.equal.outcome.geometric_mean - 1)
    assert found.gain_interval[0] < found.gain < found.gain_interval[1]
    assert found.best is (found.unequal if found.gain > 0 else found.equal)


def test_both_kinds_are_tried_alike_and_judged_on_other_fading(monkeypatch):
    runs = []

    def recording(cell, loop, *policies, seed, **options):
        runs.append((seed, len({*zip(loop.report, loop.report_period, strict=True)}) == 1))
        return noma.run(cell, loop, *policies, seed=seed, **options)

    monkeypatch.setattr(allocation, "run", recording)
    noma.allocate_feedback(CELL, 20, LOOP, seed=3)
    *trials, unequal, equal = runs
    assert (unequal, equal) == ((3, False), (3, True))
    assert len({seed for seed, _ in trials} - {3}) == 1 and 3 not in dict(trials)
    assert sum(not alike for _, alike in trials) <= sum(alike for _, alike in trials) == 3


def test_the_second_half_of_a_trace_changes_no_choice():
    rng = np.random.default_rng(0)
    first, *seconds = gaussian(rng, 3, 20, 4, 4, 1, 4).cumsum(1)
    found = [
        noma.allocate_feedback(replace(CELL, channel=noma.Trace(np.vstack([first, second]))), 20, LOOP)
        for second in seconds
    ]
    assert (found[0].unequal.feedback_kbps == found[1].unequal.feedback_kbps).all()
    assert found[0].equal_choice == found[1].equal_choice and found[0].gain != found[1].gain


def test_putting_a_weak_user_out_of_coverage_gains_nothing():
    outcome = noma.run(CELL, replace(LOOP, report="type1"), ["mu_mimo"]).policies["mu_mimo"]
    rivals = [
        noma.Reporting(LOOP, np.ones(2), replace(outcome, rate=np.array(rate)), np.array(covered))
        for rate, covered in (([4, 0.01], [True, False]), ([4, 0.04], [True, True]))
    ]
    assert allocation._scores(rivals, np.ones(2)) == pytest.approx([0.2, 0.4])


def test_a_user_without_weight_gets_the_cheapest_reports():
    found = noma.allocate_feedback(CELL, 50, replace(LOOP, slot_count=3), weight=[0, 1, 1, 1])
    assert found.unequal.feedback_kbps[0] == Menu(CELL, LOOP, 2).kbps.min()


def test_the_least_budget_that_is_named_will_do():
    with pytest.raises(noma.InvalidInput, match=r"budget_kbps: must be at least 0\.375 kbit/s"):
        noma.allocate_feedback(CELL, [5, 0.374], LOOP, formats=["type1"])
    found = noma.allocate_feedback(CELL, 0.375, LOOP, formats=["type1"])  # 4 × 15 bits in 160 ms
    assert found.unequal is found.equal and (found.gain, found.gain_interval) == (0, (0, 0))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"formats": ["type2_l4_psk8"]}, "formats: must be among type1, type2_l2_psk4"),
        ({"formats": ["perfect"]}, "formats: .* leave it out"),
        ({"kept": {"max_rank": [1] * 4}}, "kept: must map some of report, report_period"),
        ({"kept": {"report": ["perfect", None, None, None]}}, "kept.report: .* finite payload"),
        ({"kept": {"report_period": [4]}}, "kept.report_period: .* each of 4 users"),
        ({"cell": replace(CELL, channel=noma.Trace(np.ones((1, 4, 4, 1, 4))))}, "channel: must have two or more"),
    ],
)
def test_bad_input_names_the_field_and_the_cure(arguments, words):
    with pytest.raises(noma.InvalidInput, match=words):
        noma.allocate_feedback(**{"cell": CELL, "budget_kbps": 20, "loop": LOOP} | arguments)
