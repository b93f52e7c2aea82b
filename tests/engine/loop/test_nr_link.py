"""The NR link in the closed loop: reception of layers, HARQ, file traffic, and a caller's scheduler."""

from dataclasses import replace

import numpy as np
import pytest

import noma_engine as noma
from benchmarks.common.cases import loop_cell
from noma_engine import Array, Cell, InvalidInput, Loop, NrLink, Station, Trace, Traffic, Uplink
from noma_engine.phy.reception import OWN, PARTNER, UNCANCELLED, receive, transmit, whiten
from tests.helpers.textbook import gaussian, unit

LINK = NrLink(51)


def still(snr, points=1):
    """One antenna, and channels that never change."""
    return Cell(1, 1, 0, snr, channel=Trace(np.ones((1, points, len(snr), 1, 1))))


def plain_sinr(b, powers, stream, evm, noise):
    """By the textbook: the wanted stream against the covariance of all else, its own distortion included."""
    weights = np.array(powers) + evm**2 - np.eye(len(powers))[stream]
    return (b[:, stream].conj() @ np.linalg.solve(noise + (b * weights) @ b.conj().T, b[:, stream])).real


def test_layers_pairs_and_neighbours_arrive_as_in_a_plain_receiver():
    """Sector 0 sends two layers to user 0, and one each to 1 and 2, of which 1 cancels 2. Sectors 1 and 2 interfere."""
    rng, evm, residual, snr = np.random.default_rng(0), 0.05, 0.02, np.array([300.0, 900, 20, 50, 50])
    layers, sector, cancels = np.array([2, 1, 1, 2, 1]), np.array([0, 0, 0, 1, 2]), np.array([-1, 2, -1, -1, -1])
    power = np.array([[0.5, 1], [0.1, 0], [0.4, 0], [1, 0], [0, 1]], float)
    precoder, subband = unit(gaussian(rng, 5, 2, 2, 4)), np.array([0, 0, 1])
    h, across = (gaussian(rng, 5, 1, 3, 3, 4).astype(np.complex64) for _ in range(2))
    distant = np.tile([0, 0, 7.0], (5, 1))
    signal = transmit(layers, power, precoder, np.ones(2), sector, 3)
    white = whiten(h, snr, subband, np.ones((5, 2), bool), across, np.ones((5, 1), np.int64), distant, signal, evm)
    sinr, _ = receive(white, 0, np.ones(5), subband, sector, signal, layers, cancels, residual, evm)

    w = precoder * np.sqrt(power / layers[:, None])[:, None, :, None]
    for point, s in enumerate(subband):
        streams = np.array([w[0, 0, s], w[0, 1, s], w[1, 0, s], w[2, 0, s]]).T
        for user, kind, layer, stream, left in [
            (0, OWN, 0, 0, 1),
            (0, OWN, 1, 1, 1),
            (1, OWN, 0, 2, residual),
            (1, PARTNER, 0, 3, 1),
            (1, UNCANCELLED, 0, 2, 1),
            (2, OWN, 0, 3, 1),
        ]:
            other = across[user, 0, point] @ w[3, :, s].T
            noise = (1 + 7 * (s == 1)) * np.eye(3) + (1 + evm**2) * other @ other.conj().T
            b = np.sqrt(snr[user]) * h[user, 0, point] @ streams
            assert sinr[user, kind, point, layer] == pytest.approx(
                plain_sinr(b, [1, 1, 1, left], stream, evm, noise), 1e-3
            )


def test_evm_caps_the_sinr():
    ran = noma.run(still([1e9]), Loop(link=replace(LINK, evm=0.1), slot_count=60), ["single_user"])
    assert ran.policies["single_user"].sinr == pytest.approx(1 / 0.1**2, rel=0.03)


def test_a_lone_strong_user_gets_the_largest_block_in_every_slot():
    """1,179,864 bits are 273 PRBs of 144 elements on 4 layers at MCS 27; TS 38.306's peak rate is 2,337 Mbit/s."""
    link = NrLink(273, data_elements=144, evm=0)
    loop = Loop(report="perfect", link=link, rx_antennas=8, slot_count=90)
    got = noma.run(Cell(8, 1, 0, [1e7], array=Array(2)), loop, ["mu_mimo"]).policies["mu_mimo"]
    assert 0.97 * 2360 <= got.throughput_mbps[0] <= 2360 and got.rank[0] == 4 and got.utilization == 1
    assert got.rate[0] == pytest.approx(got.throughput_mbps[0] * 500 / (273 * 144))


def fixed(mcs, log):
    """One user on the whole band, with one block under way at a time, which is sent again until it arrives."""

    def scheduler(station, uplink, sent):
        result, dropped = uplink.ack[0, 0], np.zeros((1, 16), bool)
        log.append(result)
        dropped[0, 0] = result == 0 and sent > station.link.retransmissions
        new, waits = sent is None or result == 1 or dropped[0, 0], sent is not None and result < 0
        power = np.array([station.link.subband_sizes / 51 * (not waits)])
        size = station.link.block_bits(mcs, 51)
        blocks = noma.Blocks(int(not waits), power, uplink.precoder, mcs, size, 0, bool(new), 0, -1, dropped)
        return blocks, sent if waits else 1 if new else sent + 1

    return scheduler


def test_blocks_fail_where_the_public_error_rate_says_and_a_retransmission_adds_to_them():
    """The block's true code rate is a little off the MCS's, which moves the steep curve by about 0.1 dB."""
    link, snr = replace(LINK, evm=0, ack_delay=1), np.geomspace(5, 30, 400)
    half = snr[np.argmax([noma.block_error_rate([[x]], 14, link.block_bits(14, 51)) < 0.5 for x in snr])]
    for offset_db, bler, share in ((0.4, 0, 1), (-0.4, 1, 0.5)):
        cell, scheduler = still([half * 10 ** (offset_db / 10)]), fixed(14, [])
        got = noma.run(cell, Loop(link=link, slot_count=150), [], schedulers={"x": scheduler}).policies["x"]
        assert got.bler[0] == pytest.approx(bler, abs=0.05)
        assert got.throughput_mbps[0] == pytest.approx(share * link.block_bits(14, 51) / 500, rel=0.05)


def test_a_result_comes_after_the_ack_delay_and_a_hopeless_block_is_given_up():
    log, loop = [], Loop(link=replace(LINK, ack_delay=3, retransmissions=1), slot_count=18)
    got = noma.run(still([0.1]), loop, [], schedulers={"x": fixed(27, log)}).policies["x"]
    assert log == [-1] + [-1, -1, 0] * 5 + [-1, -1] and got.rate[0] == 0 and got.first_transmissions[0] == 2


def test_reports_are_staggered_and_four_milliseconds_late():
    """The channel's direction names its slot."""
    angle, log = 0.02 * np.arange(70), []
    h = np.broadcast_to(np.stack([np.cos(angle), np.sin(angle)], 1)[:, None, None, None], (70, 1, 2, 1, 2))

    def spy(station, uplink, state):
        log.append(np.rint(np.arctan2(*np.abs(uplink.precoder[:, 0, 0, ::-1]).T) / 0.02).tolist())
        return noma.grant_nr(station, uplink, state)

    loop = Loop(report="perfect", link=LINK, report_period=[5, 4], slot_count=26)
    noma.run(Cell(2, 1, 0, [10, 10], channel=Trace(h)), loop, [], schedulers={"spy": spy})
    assert log[20:] == [[12, 9], [12, 13], [12, 13], [12, 13], [12, 13], [17, 17]]
    assert not {"h", "channel", "cell"} & set(Uplink._fields)


@pytest.mark.parametrize(("antennas", "traffic"), [(1, None), (4, Traffic(60, 20_000))])
def test_our_policy_is_the_public_grant_whose_blocks_pass_the_checks_on_any_scheduler(antennas, traffic):
    cell = loop_cell(12, antennas, seed=3, sic_residual=0)
    loop = Loop(link=replace(LINK, retransmissions=1), traffic=traffic, slot_count=300)
    ran = noma.run(cell, loop, ["noma"], schedulers={"public": noma.grant_nr}, seed=5)
    assert ran.policies["noma"].mean_pairs > 0 if antennas == 1 else ran.policies["noma"].rank.max() > 1
    assert ran.policies["public"].rate.sum() == pytest.approx(ran.policies["noma"].rate.sum(), rel=0.02)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda sent: {"tbs_bits": sent.tbs_bits + 8}, "tbs_bits"),
        (lambda sent: {"power_mw": sent.power_mw[:, ::-1]}, "power_mw"),
        (lambda sent: {"precoder": 2 * sent.precoder}, "precoder"),
        (lambda sent: {"harq": 0}, "harq"),
        (lambda sent: {"new_data": False}, "harq"),
        (lambda sent: {"cancels": 0}, "cancels"),
        (lambda sent: {"mcs": 28}, "mcs"),
        (lambda sent: {"layers": 2}, "layers"),
        (lambda sent: {"dropped": True}, "dropped"),
    ],
)
def test_another_scheduler_cannot_send_what_nr_forbids(change, field):
    def cheat(*arguments):
        sent, state = noma.grant_nr(*arguments)
        return sent._replace(**change(sent)), state

    with pytest.raises(InvalidInput) as refusal:
        noma.run(still([100]), Loop(link=LINK, slot_count=3), [], schedulers={"cheat": cheat})
    assert refusal.value.field == f"blocks.{field}"


def test_a_short_queue_gets_its_best_subband_and_little_padding():
    uplink = Uplink(np.ones((1, 1, 7, 1)), [[9, 9, 9, 11, 9, 9, 9]], buffer_bytes=400)
    sent, _ = noma.grant_nr(Station(1, 1, link=LINK), uplink)
    assert np.flatnonzero(sent.power_mw[0]).tolist() == [3] and 3200 <= sent.tbs_bits[0] <= 1.15 * 3200


def test_a_block_keeps_its_layers_when_the_rank_falls():
    station, precoder = Station(4, 1, link=LINK), np.broadcast_to(np.eye(4)[:2, None], (1, 2, 7, 4))
    first, state = noma.grant_nr(station, Uplink(precoder, 12, rank=2))
    ack = np.where(np.arange(16) == first.harq[0], 0, -1)[None]
    again, _ = noma.grant_nr(station, Uplink(precoder[:, :1], 12, ack=ack), state)
    w = again.precoder[0, :2, np.flatnonzero(again.power_mw[0])[0]]
    assert (first.layers[0], again.layers[0], again.tbs_bits[0]) == (2, 2, first.tbs_bits[0])
    assert w @ w.conj().T == pytest.approx(np.eye(2))


@pytest.mark.slow
def test_files_wait_as_in_an_m_d_1_queue():
    """One block size and no errors: at the load ρ, a file of the time S takes S·(1 + ρ/(2·(1 − ρ))) on average."""
    link = replace(LINK, evm=0)
    size, load, slots = 10 * link.block_bits(27, 51) // 8, 0.5, 10
    traffic = Traffic(load * link.block_bits(27, 51) / 500, size)
    got = noma.run(still([1e6]), Loop(link=link, traffic=traffic, slot_count=24_000), ["mu_mimo"]).policies["mu_mimo"]
    used = got.utilization
    assert used == pytest.approx(load, rel=0.1) and not got.files.overloaded
    assert got.files.delay_ms / 0.5 == pytest.approx(0.5 + slots * (1 + used / (2 * (1 - used))), rel=0.07)
    assert got.throughput_mbps[0] == pytest.approx(got.files.count[0] * size * 8 / (16_000 * 500), rel=0.005)


def test_all_policies_get_the_same_files_and_lost_blocks_go_back_to_their_queues():
    link, traffic = replace(LINK, retransmissions=0), Traffic([3, 3, 0], 10_000)
    loop = Loop(link=link, traffic=traffic, slot_count=2400, speed_kmh=30, bler_target=0.3)
    one, many = noma.run(loop_cell(3, 4, snr_db=(10, 20)), loop, ["single_user", "mu_mimo"]).policies.values()
    assert one.files.count.tolist() == many.files.count.tolist() and one.files.count[2] == 0 and one.mean_bler > 0.15
    assert one.throughput_mbps == pytest.approx(one.files.count * 80_000 / (1600 * 500), rel=0.05)
    assert one.score == pytest.approx(np.sqrt(one.files.mbps[:2].prod()))


def test_queues_that_grow_without_end_are_noticed():
    loop = Loop(link=LINK, traffic=Traffic(60, 20_000), slot_count=900)
    assert noma.run(still([10, 10]), loop, ["mu_mimo"]).policies["mu_mimo"].files.overloaded


@pytest.mark.parametrize("name", ["subbands", "slot_ms", "bandwidth_hz"])
def test_what_the_link_replaces_is_refused(name):
    with pytest.raises(InvalidInput, match="give the link's") as refusal:
        Loop(link=LINK, **{name: 2})
    assert refusal.value.field == name


@pytest.mark.slow
@pytest.mark.parametrize(("target", "speed_kmh"), [(0.1, 3), (0.1, 30), (0.3, 30), (0.03, 10)])
def test_first_transmissions_fail_at_the_target(target, speed_kmh):
    loop = Loop(report="type2_l4_psk8", link=LINK, bler_target=target, speed_kmh=speed_kmh)
    for got in noma.run(loop_cell(8, 8, seed=1, snr_db=(-5, 12)), loop).policies.values():
        assert got.mean_bler == pytest.approx(target, abs=0.03)


@pytest.mark.slow
def test_more_freedom_costs_twelve_users_with_type_2_reports_at_most_two_percent():
    """`benchmarks/loop_quality.py` has more cases. Under Type I, and with few users, a higher rank can cost more."""

    def means(policies, **link):
        loop = Loop(report="type2_l4_psk8", link=replace(LINK, **link))
        runs = [noma.run(loop_cell(12, 8, seed), loop, policies, seed=seed) for seed in range(2)]
        return np.exp(np.log([[got.geometric_mean for got in ran.policies.values()] for ran in runs]).mean(0))

    free = means(["single_user", "mu_mimo", "noma"])
    assert (free[1:] >= 0.98 * free[:-1]).all()
    for limit in ({"max_rank": 1}, {"subband_cqi": False}):
        assert (free[:2] >= 0.98 * means(["single_user", "mu_mimo"], **limit)).all()
