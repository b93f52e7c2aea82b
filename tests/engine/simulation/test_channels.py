"""Simulation on directional and supplied channels."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from benchmarks.common.cases import cell_at, cell_of, plan_of, reference, uma_samples
from noma_engine import Array, Cell, Plan, Samples, Scattering, Schedule, paper_plan, simulate, sweep
from tests.helpers import textbook_chain as plain
from tests.helpers.textbook import gaussian

from .test_simulation import LAYOUTS, assert_agree


def uma_cell(h=None, csi="nr"):
    samples = Samples(uma_samples()[:, :6] if h is None else h)
    return Cell(8, 4e4, 64, samples.gain * 10**9.4, array=Array(2), channel=samples, csi=csi, max_rate=7.4)


STEERED = Plan([1, 2, 0, 3, 1, 2], [14e3, 1e4, 0, 1e4, 1e3, 5e3], [25, 6, 0, 22, 0, 6], "regularized", 0.03)


@pytest.mark.parametrize("case", reference("links"))
def test_rates_on_each_channel_match_the_reference(case):
    cell, plan = cell_of(case["request"]), plan_of(case["request"])
    ours = simulate(cell, plan, trials=60_000)
    if cell.samples:  # the standard error is that of the samples, and both sides have the same ones
        noise = np.array(case["standard_error"]) * np.sqrt(1 + 200_000 / 60_000)
        for name in ("rate", "decodable_rate"):
            assert (np.abs(getattr(ours, name) - case[name]) <= (1e-3 if ours.trials == 1000 else 4.5 * noise)).all()
    else:
        assert_agree(ours, case["rate"], case["standard_error"], case["decodable_rate"])


@pytest.mark.parametrize(("spread", "k"), [(0, 0), (3, 0), (25, 0), (10, 8)])
def test_scattered_channels_have_the_models_covariance(spread, k):
    source = Scattering([-50, 70], spread, k).source(16, Array(2), np.array([1]))
    h = source(np.random.default_rng(0), np.arange(100_000))[:, 0]
    scattered, direct = plain.covariance(8, 70, spread), plain.covariance(8, 70, 0)
    assert_allclose(h @ h.conj().T / 100_000, np.kron(np.eye(2), scattered + k * direct) / (1 + k), atol=0.015)
    assert np.abs(h.mean(1)).max() < 0.015


def test_the_covariance_is_exact_on_a_long_array():
    assert_allclose(Scattering([33], 8).covariance(64, np.array([0]))[0], plain.covariance(64, 33, 8), atol=1e-9)


@pytest.mark.parametrize("beam", ["random", "matched", "regularized"])
@pytest.mark.parametrize("csi", ["rvq", "nr_type1", "nr", "perfect"])
def test_every_report_and_beam_against_the_plain_chain(csi, beam):
    channel = Scattering([10, 14, -30, 12, 50, -28], [4, 4, 15, 8, 10, 20], [8, 8, 0, 0, 2, 0])  # equal reports abound
    cell = Cell(8, 1000, 80, np.geomspace(2, 0.01, 6), 0.02, array=Array(2), channel=channel, csi=csi, snr_gap=1.5)
    plan = Plan([1, 2, 3, 1, 4, 3], [50, 100, 50, 300, 200, 300], [6, 7, 3, 33, 0, 26], beam, 0.02)
    theirs = plain.simulate(replace(cell, max_rate=5), plan, 4000)
    ours = simulate(replace(cell, max_rate=5), plan, trials=4000)
    noise = 4.5 * np.hypot(ours.standard_error, theirs.standard_error)
    assert (np.abs(ours.rate - theirs.rate) <= noise).all()
    assert (np.abs(ours.decodable_rate - theirs.decodable_rate) <= 4.5 * 2**0.5 * ours.decodable_standard_error).all()


@pytest.mark.parametrize("beam", ["random", "matched"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_samples_of_rayleigh_fading_reproduce_the_shortcut(name, beam):
    antennas, cluster, bits = LAYOUTS[name]
    cell = replace(cell_at(np.linspace(15, 40, len(bits)), antennas=antennas, sic_residual=0.03), snr_gap=2, max_rate=3)
    plan = Plan(cluster, 100.0 * (np.array(cluster) > 0), bits, beam)
    samples = Samples(gaussian(np.random.default_rng(2), 8000, len(bits), antennas))
    fast = simulate(cell, plan)
    assert_agree(
        simulate(replace(cell, channel=samples), plan, trials=2), fast.rate, fast.standard_error, fast.decodable_rate
    )


@pytest.mark.parametrize("power_dbm", [-200, 120])
@pytest.mark.parametrize("regularization", [1e-12, 1e-5, 1e-4])
def test_rounding_leaks_nothing_into_the_nulls(power_dbm, regularization):
    h = gaussian(np.random.default_rng(0), 500, 6, 6)
    cell = replace(cell_at(power_dbm=power_dbm), channel=Samples(h), csi="perfect")
    plan = Plan(range(1, 7), [cell.power_mw / 6] * 6, [0] * 6, "regularized", regularization)
    assert_allclose(simulate(cell, plan).rate, plain.simulate(cell, plan, 500).rate, rtol=1e-4, atol=1e-15)


def test_the_phase_and_order_of_samples_do_not_matter():
    rng, h = np.random.default_rng(0), uma_samples()[:, :6]
    other = rng.permutation(h * np.exp(2j * np.pi * rng.random((1000, 6, 1))))
    assert_allclose(simulate(uma_cell(other), STEERED).rate, simulate(uma_cell(), STEERED).rate, rtol=1e-5)


def test_samples_are_used_equally_often_and_bound_the_standard_error():
    once, theirs = simulate(uma_cell(), STEERED, trials=50), plain.simulate(uma_cell(), STEERED, 1000)
    assert once.trials == 1000
    assert_allclose([once.rate, once.standard_error], [theirs.rate, theirs.standard_error], rtol=1e-4)
    few, many = (simulate(uma_cell(csi="rvq"), STEERED, trials=trials) for trials in (9001, 50_000))
    assert (few.trials, many.trials) == (10_000, 50_000)
    assert_allclose(many.standard_error, few.standard_error, rtol=0.1)
    assert simulate(uma_cell(csi="rvq"), STEERED, trials=10**7, precision=1).trials % 1000 == 0


@pytest.mark.parametrize("csi", ["rvq", "nr", "perfect"])
def test_a_zero_sample_is_rate_zero_and_a_zero_user_goes_unserved(csi):
    h = uma_samples()[:4, :6].copy()
    h[0, 0], h[:, 3] = 0, 0
    cell = uma_cell(h, csi)
    rates = simulate(cell, STEERED, trials=100)
    assert rates.rate[3] == 0
    assert np.isfinite([rates.rate, rates.standard_error]).all()
    assert paper_plan(cell).cluster[3] == 0
    assert [point.rates.rate[3] for point in sweep([cell], ["joint", "oma"], trials=10)] == [0, 0]


def test_a_schedules_rates_and_errors_are_those_of_its_slots_on_the_same_samples():
    cell, other = uma_cell(), replace(STEERED, cluster=[1, 1, 0, 2, 2, 3], regularization=1)
    ours = simulate(cell, Schedule([0.25, 0.75], [STEERED, other]))
    first, second = (plain.simulate(cell, plan, 1000) for plan in (STEERED, other))
    samples = 0.25 * first.samples + 0.75 * second.samples
    assert_allclose(ours.decodable_rate, 0.25 * first.decodable_rate + 0.75 * second.decodable_rate, rtol=1e-4)
    assert_allclose(ours.standard_error, samples.std(1, ddof=1) / 1000**0.5, rtol=1e-4)
    assert ours.sum_rate_standard_error == pytest.approx(samples.sum(0).std(ddof=1) / 1000**0.5, rel=1e-4)


def test_results_do_not_depend_on_who_runs_the_blocks():
    request = reference("links")[3]["request"]
    with ThreadPoolExecutor(2) as threads:
        runs = [vars(simulate(cell_of(request), plan_of(request), trials=60_000, executor=e)) for e in (None, threads)]
    assert_equal(*runs)


def test_a_sweep_gives_what_simulate_gives():
    cells = [replace(uma_cell(), feedback_bits=bits) for bits in (12, 64)]
    for point in sweep(cells, ["equal"], beam="regularized", regularization=0.3, trials=2000):
        assert point.lb1 is None
        assert point.slots[0].regularization == 0.3
        assert_equal(vars(point.rates), vars(simulate(cells[point.index], point.slots[0], trials=2000)))
