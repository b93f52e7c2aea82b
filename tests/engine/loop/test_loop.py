"""Runs of our scheduler and of others."""

from dataclasses import fields, replace

import numpy as np
import pytest

import noma_engine as noma
from benchmarks.common.cases import loop_cell
from noma_engine import Array, Cell, Grant, Heard, InvalidInput, Loop, Station, Trace


def still(snr):
    """One antenna, and channels that never change."""
    return Cell(1, 1, 0, snr, channel=Trace(np.ones((1, 1, len(snr), 1, 1))))


def taking_turns(mcs):
    def scheduler(station, heard, turn):
        served = 1 * (np.arange(heard.cqi.size) == (turn := turn or 0) % heard.cqi.size)
        beams = heard.precoder[served.argmax(), :, :, None]
        return Grant(served, served, served * station.power_mw, np.array(mcs), beams), turn + 1

    return scheduler


@pytest.mark.parametrize("target", [0.05, 0.1, 0.3])
def test_acks_bring_the_error_rate_to_its_target(target):
    cell = loop_cell(6, 4, seed=1, snr_db=(5, 15))
    ran = noma.run(cell, Loop(speed_kmh=30, bler_target=target, slot_count=4500), ["mu_mimo"])
    assert ran.policies["mu_mimo"].bler == pytest.approx(target, rel=0.25)


def test_a_run_counts_what_arrives_after_its_first_third():
    """An SNR of 3 carries 2 bit/s/Hz, which is enough for MCS 7 (1.914) but not for MCS 8 (2.160)."""
    ran = noma.run(
        still([3, 3, 0.1]), Loop(subbands=1, slot_count=90), [], schedulers={"turns": taking_turns([7, 8, 0])}
    )
    outcome = ran.policies["turns"]
    assert outcome.rate == pytest.approx([4 * 490 / 1024 / 3, 0, 0]) and outcome.time_share == pytest.approx(1 / 3)
    assert (outcome.bler.tolist(), ran.covered.tolist()) == ([0, 1, 1], [True, True, False])
    assert (outcome.mean_beams, outcome.mean_pairs, ran.noma_gain) == (1, 0, None)
    assert ran.feedback_kbps == 3 * 4 / 5


def test_on_still_channels_fair_shares_follow_the_weights():
    ran = noma.run(still([1e3, 1e3]), Loop(subbands=1, slot_count=9000), ["single_user"], weight=[1, 3])
    assert ran.policies["single_user"].rate == pytest.approx(noma.MCS_EFFICIENCY[-1] * np.array([0.25, 0.75]), rel=0.02)


def test_a_scheduler_hears_late_reports_and_the_last_slots_acks_and_no_channel():
    """The channel's direction names its slot."""
    angle, log = 0.02 * np.arange(40), []
    h = np.stack([np.cos(angle), np.sin(angle)], 1).reshape(40, 1, 1, 1, 2)

    def spy(station, heard, slot):
        log.append((round(np.arctan2(*np.abs(heard.precoder[0, 0, ::-1])) / 0.02), *heard.ack[0]))
        assert all(part.base is None for part in heard)  # no view that leads to more
        return taking_turns([27 * (len(log) % 2)])(station, heard, slot)

    loop = Loop(report="perfect", subbands=1, report_period=5, report_delay=2, slot_count=15)
    noma.run(Cell(2, 1, 0, [10], channel=Trace(h)), loop, [], schedulers={"spy": spy})
    assert log == list(zip([2] * 5 + [3] * 5 + [8] * 5, [-1] + [0, 1] * 7, strict=True))
    assert Heard._fields == ("precoder", "cqi", "weight", "ack", "snr")
    assert not {"cell", "channel", "cnr"} & {field.name for field in fields(Station)}


def test_our_policy_is_the_public_grant_and_does_not_depend_on_its_rivals():
    cell, loop = loop_cell(6, 2, seed=3, sic_residual=0), Loop(slot_count=450, rx_antennas=1)
    ran = noma.run(cell, loop, schedulers={"public": noma.grant}, seed=5)
    alone = noma.run(cell, loop, ["noma"], seed=5).policies["noma"]
    assert alone.mean_pairs > 0 and (alone.rate == ran.policies["noma"].rate).all()
    assert ran.policies["public"].rate == pytest.approx(alone.rate, rel=0.01)
    assert (noma.run(cell, loop, ["noma"], seed=6).policies["noma"].rate != alone.rate).any()
    assert ran.policies["single_user"].mean_beams == 1 and ran.policies["mu_mimo"].mean_pairs == 0


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"power_mw": [2, 0]}, "power_mw"),
        ({"power_mw": [0.5, 0.5]}, "power_mw"),
        ({"beams": np.full((1, 1, 1), 2)}, "beams"),
        ({"beams": np.full((1, 1, 1), np.nan)}, "beams"),
        ({"mcs": [28, 0]}, "mcs"),
        ({"cluster": [1, 1], "order": [1, 1]}, "order"),
    ],
)
def test_another_scheduler_cannot_cheat(change, field):
    def cheat(*arguments):
        return taking_turns([0, 0])(*arguments)[0]._replace(**change), None

    with pytest.raises(InvalidInput) as refusal:
        noma.run(still([3, 3]), Loop(subbands=1, slot_count=3), [], schedulers={"cheat": cheat})
    assert refusal.value.field == f"grant.{field}"


def test_a_scheduler_that_returns_no_state_is_told_so():
    def forgetful(*arguments):
        return taking_turns([0, 0])(*arguments)[0]

    with pytest.raises(InvalidInput, match=r"return \(Grant, state\)"):
        noma.run(still([3, 3]), Loop(subbands=1, slot_count=3), [], schedulers={"own": forgetful})


def test_samples_without_time_cannot_be_run():
    with pytest.raises(InvalidInput, match="give a Trace"):
        noma.run(Cell(2, 1, 4, [1], channel=noma.Samples(np.ones((5, 1, 2)))))


def test_late_reports_and_a_wide_band_cost_rate():
    cell, loop = loop_cell(8, 8, seed=2), Loop(report="type2_l4_psk8", slot_count=900, rx_antennas=1)
    steps = [{"delay_spread_ns": 0}, {"delay_spread_ns": 300}, {"delay_spread_ns": 300, "speed_kmh": 30}]
    rates = [noma.run(cell, replace(loop, **step), ["mu_mimo"]).policies["mu_mimo"].geometric_mean for step in steps]
    assert rates[0] > 1.3 * rates[1] > 1.3**2 * rates[2]


def test_an_array_without_an_nr_codebook_is_refused():
    with pytest.raises(InvalidInput, match="ours end at 32 ports"):
        noma.run(Cell(64, 1, 0, [1], array=Array(2)), Loop(report="type1"))


@pytest.mark.parametrize(("snr_db", "max_rate", "slots"), [([55, 25, 8, 1], None, 900), ([40, 20, 8, 1], 0.9, 3000)])
def test_a_user_far_above_the_top_mcs_gets_its_share_of_the_slots(snr_db, max_rate, slots):
    cell = Cell(2, 1, 0, 10 ** (np.array(snr_db) / 10), array=Array(2), snr_gap=10**0.2, max_rate=max_rate)
    ran = noma.run(cell, Loop(report="type1", speed_kmh=10, slot_count=slots), ["single_user"])
    assert ran.policies["single_user"].time_share[0] == pytest.approx(0.25, abs=0.04)


@pytest.mark.slow
def test_more_receive_antennas_give_more():
    loops = [Loop(report="type2_l4_psk8", rx_antennas=rx, slot_count=1500) for rx in (4, 8, 16)]
    rates = [noma.run(loop_cell(12, 8), loop, ["mu_mimo"]).policies["mu_mimo"].geometric_mean for loop in loops]
    assert rates == sorted(rates)


@pytest.mark.slow
def test_four_beams_of_type_2_give_no_less_than_two():
    def mean(report):
        loop = Loop(report=report, speed_kmh=10)
        runs = [noma.run(loop_cell(12, 8, seed), loop, ["mu_mimo"], seed=seed) for seed in range(3)]
        return np.mean([np.log(ran.policies["mu_mimo"].geometric_mean) for ran in runs])

    assert mean("type2_l4_psk4") > mean("type2_l2_psk4")


def test_policies_may_be_any_collection_of_names():
    cell, loop = still([3, 3]), Loop(subbands=1, slot_count=3)
    for policies in ({"noma"}, np.array(["noma"]), {"noma": 1}.keys()):
        assert [*noma.run(cell, loop, policies).policies] == ["noma"]
    with pytest.raises(InvalidInput, match=r"^policies"):
        noma.run(cell, loop, "noma")
