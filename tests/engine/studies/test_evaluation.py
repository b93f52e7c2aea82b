"""A whole network in the loop: what its figures mean, and 3GPP's published ones."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import noma_engine as noma
from noma_engine.loop.results import Outcome, Ran
from noma_engine.studies.figures import Users, pooled

SMALL = noma.Network.preset("rural", users_per_sector=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "drops", "slot_count", "mean", "fifth"),
    [("dense_urban", 1, 180, 11.04, 0.37), ("rural", 2, 450, 5.92, 0.16)],
)
def test_a_short_run_lands_on_3gpps_figures(preset, drops, slot_count, mean, fifth):
    """TR 37.910, section 5.4.1. So few users fix a 5th percentile only loosely: its interval must reach the range."""
    network = noma.Network.preset(preset)
    figures = noma.evaluate(network, ["mu_mimo"], drops=drops, slot_count=slot_count).policies["mu_mimo"]
    low, high = figures.fifth_percentile_efficiency.interval
    assert 0.85 < figures.sector_efficiency.value / mean < 1.25 and high > 0.8 * fifth and low < 1.4 * fifth


def test_the_figures_are_those_of_the_users_of_each_drop():
    shares = []
    both = noma.evaluate(SMALL, drops=2, seed=3, slot_count=45, progress=shares.append)
    assert shares == sorted(shares) and len(shares) > 50 and shares[-1] == 1
    with ThreadPoolExecutor(1) as executor:
        second = noma.evaluate(SMALL, ["mu_mimo"], seed=4, slot_count=45, executor=executor).policies["mu_mimo"]
    figures = both.policies["mu_mimo"]
    assert np.array_equal(figures.efficiency[42:], second.efficiency)
    assert np.array_equal(both.users.geometry[42:], noma.Drop(SMALL, 4).geometry)
    assert figures.efficiency == pytest.approx(figures.outcome.rate * 111 * 52 / 1e-3 / 10e6)
    assert figures.sector_efficiency.value == pytest.approx(figures.efficiency.sum() / 42)
    assert figures.fifth_percentile_efficiency.value == np.percentile(figures.efficiency, 5)


def test_a_callers_scheduler_runs_in_every_sector_that_has_users():
    firsts = []

    def own(station, uplink, state):
        firsts.append(state is None)
        return noma.grant_nr(replace(station, max_cluster_size=1), uplink, state)

    got = noma.evaluate(SMALL, ["mu_mimo"], schedulers={"own": own}, slot_count=15)
    assert sum(firsts) == np.unique(got.users.sector).size == len(firsts) / 15
    assert got.policies["own"].efficiency == pytest.approx(got.policies["mu_mimo"].efficiency)


def made_up(rng, gain=0.1):
    """A drop in which all users of a sector share its luck, and NOMA's gain too."""
    sector = np.arange(42) // 2
    rates = {"mu_mimo": np.exp(rng.normal(0, 0.3, 21))[sector]}
    rates["noma"] = rates["mu_mimo"] * (1 + gain) * np.exp(rng.normal(0, 0.1, 21))[sector]
    outcomes = {
        name: Outcome(rate, rate, rate, 0, 0, 0, np.zeros(0), np.zeros(0), rate, rate, rate, 1, 10 * rate)
        for name, rate in rates.items()
    }
    return Users(*[sector] * len(Users._fields)), Ran(outcomes, sector >= 0, 0)


def test_the_intervals_are_students_over_the_sectors():
    rng = np.random.default_rng(0)
    drops = [made_up(rng), made_up(rng)]
    got, (base, paired) = (
        pooled(SMALL, drops),
        np.hstack([[p.rate[::2] for p in ran.policies.values()] for _, ran in drops]),
    )
    reach = 2.02 / np.sqrt(42)
    assert np.ptp(got.policies["mu_mimo"].sector_efficiency.interval) == pytest.approx(
        4 * reach * base.std(ddof=1), rel=0.1
    )
    lead = np.log(paired / base)
    assert got.noma_gain == pytest.approx(np.expm1(lead.mean()))
    assert np.ptp(np.log1p(got.noma_gain_interval)) == pytest.approx(2 * reach * lead.std(ddof=1), rel=0.1)


def test_a_user_that_noma_starves_counts_against_it():
    users, ran = made_up(np.random.default_rng(0))
    before, best = pooled(SMALL, [(users, ran)]), ran.policies["noma"].rate.argmax()
    ran.policies["noma"].rate[best] = ran.policies["noma"].throughput_mbps[best] = 0
    after = pooled(SMALL, [(users, ran)])
    assert after.policies["noma"].geometric_mean.value == 0 and -1 < after.noma_gain < before.noma_gain


@pytest.mark.parametrize(("antennas", "polarizations"), [(1, 1), (2, 2), (4, 2)])
def test_few_ports_get_a_report_that_they_allow(antennas, polarizations):
    network = replace(SMALL, panel=noma.Panel(antennas, noma.Array(polarizations)))
    assert noma.evaluate(network, ["noma"], slot_count=9).policies["noma"].sector_efficiency.value > 0.3
