"""The steps of one slot: fading, reports and reception."""

import numpy as np
import pytest
from scipy.special import j0

from benchmarks.common.cases import reference
from noma_engine import CQI_EFFICIENCY, MCS_EFFICIENCY, Array, Cell, Grant, InvalidInput, Loop, Scattering, Trace
from noma_engine.mac.whole_band import _blocks_of
from noma_engine.phy.decoders import by_threshold
from noma_engine.phy.reception import OWN, PARTNER, receive, transmit
from noma_engine.phy.reports import Reporters, shannon_quality, subband_of
from tests.helpers import textbook_chain, textbook_loop
from tests.helpers.textbook import gaussian, unit

STEPS = reference("slot_steps")


def complex_of(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


def reported(h, name, subbands, gap, polarizations=2, bits=0):
    """The precoders, the CQIs and the bits for h[point, rx, antenna]."""
    subband, quality = subband_of(len(h), subbands), shannon_quality(gap)
    reporters = Reporters([name], np.array([bits]), h.shape[2], Array(polarizations), subband, 0, quality=quality)
    report = reporters(np.array([0]), h[None].astype(np.complex64))
    return report.precoder[0, 0], report.cqi[0], report.bits[0]


def received(h, beams, cluster, power, order, gap, residual, mcs=0):
    """For h[user, point, rx, antenna]: what each user can carry, what it can decode of its partner, and its ACK."""
    users, subbands = len(h), len(beams)
    blocks = _blocks_of(Grant(np.array(cluster), np.array(order), np.array(power), mcs + np.zeros(users, int), beams))
    sector = np.zeros(users, np.int64)
    signal = transmit(blocks.layers, blocks.power_mw, blocks.precoder, np.full(subbands, 1 / subbands), sector, 1)
    channel = h[:, None].astype(np.complex64), 0, np.ones(users), subband_of(h.shape[1], subbands)
    sinr, _ = receive(*channel, sector, signal, blocks.layers, blocks.cancels, float(residual), 0.0)
    carried = np.log2(1 + sinr / gap).mean((2, 3)).T
    return (
        carried[OWN],
        carried[PARTNER],
        by_threshold(sinr, blocks.layers, MCS_EFFICIENCY[blocks.mcs], blocks.cancels, gap),
    )


def test_the_tables_are_the_standards():
    assert MCS_EFFICIENCY.tolist() == textbook_loop.MCS and CQI_EFFICIENCY[1:].tolist() == textbook_loop.CQI
    assert MCS_EFFICIENCY[[0, -1]] == pytest.approx([0.2344, 7.4063], abs=1e-4)  # as TS 38.214 prints them


@pytest.mark.parametrize("case", STEPS["reports"], ids=lambda case: f"{case['report']}-{case['antennas']}")
def test_reports_match_the_reference(case):
    h, gap = complex_of(case["h"]), 10 ** (case["snr_gap_db"] / 10)
    v, cqi, bits = reported(h, case["report"], case["subbands"], gap)
    assert np.abs((v.conj() * complex_of(case["precoder"])).sum(1)) == pytest.approx(1, abs=1e-4)
    sinr = np.linalg.norm(h @ v[subband_of(len(h), len(v)), :, None], axis=(1, 2)) ** 2
    assert np.log2(1 + sinr / gap).mean() == pytest.approx(case["efficiency"], abs=1e-3)
    assert (set(cqi), bits) == ({case["cqi"]}, case["bits"])


@pytest.mark.parametrize("case", STEPS["receptions"])
def test_reception_matches_the_reference(case):
    h, beams, gap = complex_of(case["h"]), complex_of(case["beams"]), 10 ** (case["snr_gap_db"] / 10)
    own, partner, _ = received(h, beams, case["cluster"], case["power"], case["order"], gap, case["sic_residual"])
    assert own == pytest.approx(case["efficiency"], abs=1e-3)
    assert partner[0] == pytest.approx(case["partner_efficiency"], abs=1e-3)


@pytest.mark.parametrize("rx", [1, 2, 4])
def test_blocks_arrive_as_in_a_plain_receiver(rx):
    rng, cluster, order, seen = np.random.default_rng(rx), [1, 2, 0, 1, 3], [2, 1, 0, 1, 1], set()
    for _ in range(60):
        h, beams = 20 * gaussian(rng, 5, 6, rx, 4), unit(gaussian(rng, 2, 3, 4)).mT.copy()
        power, mcs = rng.dirichlet(np.ones(5)) * np.sign(cluster), rng.integers(0, 5 * rx, 5)
        users = [
            dict(zip(("cluster", "order", "power", "mcs"), row, strict=True))
            for row in zip(cluster, order, power, mcs, strict=True)
        ]
        own, _, ours = received(h, beams, cluster, power, order, 1.5, 0.02, mcs)
        assert [None if ack < 0 else ack for ack in ours] == textbook_loop.arrivals(h, beams, users, 1.5, 0.02)
        seen |= {(ours[3], own[3] >= MCS_EFFICIENCY[mcs[3]])}
    assert seen >= {(1, True), (0, True), (0, False)}  # the second is a block that failed cancelling alone loses


def test_a_perfect_report_is_the_top_eigenvector_and_a_random_codebook_has_its_known_error():
    h = gaussian(np.random.default_rng(0), 1200, 2, 4)
    rows = h.reshape(400, 6, 4)
    best = np.linalg.svd(rows)[2][:, 0]  # the conjugate of the precoder
    perfect, _, bits = reported(h, "perfect", 400, 1)
    assert np.abs((perfect * best).sum(1)) == pytest.approx(1, abs=1e-4) and bits == np.inf
    coarse, _, bits = reported(h, "rvq", 400, 1, bits=6)
    mean_error = np.prod([n / (n + 1 / 3) for n in range(1, 65)])  # 2^B·β(2^B, M/(M − 1)), Au-Yeung and Love
    assert (1 - np.abs((coarse * best).sum(1)) ** 2).mean() == pytest.approx(mean_error, rel=0.06)
    assert bits == 4 + 400 * 6


def fading(slots, users=24, channel=None, **options):
    """[user, slot, point, rx, antenna]"""
    cell = Cell(4, 1, 0, np.ones(users), array=Array(1 + (channel is not None)), channel=channel)
    return Loop(**options).fading(cell, 0).at(np.asarray(slots))


def test_fading_has_its_correlation_in_time():
    h, lags = fading(range(3000), speed_kmh=30, subbands=1), np.array([0, 2, 4, 8, 12, 20, 30])
    found = [(h[:, lag:] * h[:, : 3000 - lag].conj()).mean() for lag in lags]
    assert found == pytest.approx(j0(2 * np.pi * (30 / 3.6 * 3.5e9 / 3e8) * 0.5e-3 * lags), abs=0.02)


def test_fading_has_its_correlation_in_frequency():
    h = fading(range(0, 4000, 10), speed_kmh=30, delay_spread_ns=50, bandwidth_hz=40e6)
    assert h.shape[2] == 12
    found = [(h[:, :, apart:] * h[:, :, : 12 - apart].conj()).mean() for apart in range(12)]
    assert found == pytest.approx(1 / (1 + 2j * np.pi * (np.arange(12) * 40e6 / 12) * 50e-9), abs=0.02)


@pytest.mark.parametrize("k_factor", [0, 3])
def test_fading_has_its_correlation_in_space(k_factor):
    h = fading(range(0, 8000, 20), 40, Scattering([25] * 40, 12, k_factor), speed_kmh=30, subbands=1).reshape(-1, 8)
    direct = np.exp(1j * np.pi * np.sin(np.radians(25)) * np.subtract.outer(range(2), range(2)))
    within = (textbook_chain.covariance(2, 25, 12) + k_factor * direct) / (1 + k_factor)
    assert h.T @ h.conj() / len(h) == pytest.approx(np.kron(np.eye(4), within), abs=0.03)  # 2 rx × 2 polarisations


def test_a_direct_path_has_no_delay():
    h = fading([0, 7], 3, Scattering([10, 20, 30], 12, 1e8), delay_spread_ns=1000)
    assert h == pytest.approx(np.broadcast_to(h[:, :, :1], h.shape), abs=1e-3)


def test_one_users_fading_is_gaussian_in_the_long_run():
    power = np.abs(fading(range(0, 60_000, 15), 1, speed_kmh=30, subbands=1, rx_antennas=1)[0, :, 0, 0]) ** 2
    assert power.mean(0) == pytest.approx(1, abs=0.1)
    assert [(power < level).mean() for level in (0.1, 1, 3)] == pytest.approx(1 - np.exp([-0.1, -1, -3]), abs=0.015)


def test_a_slots_fading_does_not_depend_on_how_it_is_asked_for():
    whole = fading(range(-20, 900), 2, speed_kmh=30)
    assert fading([-4, 13, 899], 2, speed_kmh=30) == pytest.approx(whole[:, [16, 33, 919]], abs=1e-4)


def test_a_trace_is_played_forth_and_back():
    h = Trace(np.exp(0.1j * np.arange(4)).reshape(4, 1, 1, 1, 1)).at(np.arange(-2, 9))
    assert np.angle(h.ravel()) * 10 == pytest.approx([2, 1, 0, 1, 2, 3, 2, 1, 0, 1, 2], abs=1e-4)
    with pytest.raises(InvalidInput, match="time, frequency, user, rx, antenna"):
        Trace(np.ones((4, 2, 2)))
