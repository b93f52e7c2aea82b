"""The scheduler's grant for one slot, and its state."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import noma_engine as noma
from noma_engine import Heard, InvalidInput, Station
from tests.helpers.textbook import gaussian, unit


def heard_of(precoder, cqi, weight=1.0, ack=-1, snr=0.0):
    users = len(precoder)
    return Heard(np.asarray(precoder, complex), *(np.broadcast_to(x, users) for x in (cqi, weight, ack, snr)))


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3, 4, 8]), st.integers(1, 9), st.integers(1, 2), st.integers(1, 4))
def test_every_grant_could_be_sent(seed, antennas, users, cluster_size, most_beams):
    rng, state = np.random.default_rng(seed), None
    station = Station(antennas, 5.0, max_cluster_size=cluster_size, max_clusters=most_beams, max_rate=5.6)
    for _ in range(4):
        precoder = gaussian(rng, users, 2, antennas)[rng.integers(0, users, users)]  # some report the same
        weight = rng.choice([0, 1e-9, 1, 3, 1e9], users)
        heard = heard_of(precoder, rng.integers(0, 16, users), weight, rng.integers(-1, 2, users), rng.choice([0, 1e9]))
        sent, state = noma.grant(station, heard, state)
        wanted, served = (heard.cqi >= 2) & (weight > 0), sent.cluster > 0
        assert served.any() == wanted.any() and not (served & ~wanted).any()
        assert sent.power_mw.sum() == pytest.approx(5.0 * served.any()) and ((sent.power_mw > 0) == served).all()
        assert sent.beams.shape == (2, antennas, sent.cluster.max()) and sent.cluster.max() <= most_beams
        assert np.linalg.norm(sent.beams, axis=1) == pytest.approx(1)
        for label in range(1, sent.cluster.max() + 1):
            assert sorted(sent.order[sent.cluster == label]) in ([1], [1, 2][:cluster_size])
        assert noma.MCS_EFFICIENCY[sent.mcs].max() <= 5.6 and state.sound(station)


def test_a_lone_user_gets_its_own_precoder_and_the_mcs_of_its_cqi():
    precoder = unit(gaussian(np.random.default_rng(0), 1, 3, 4))
    for cqi in range(2, 16):
        sent, _ = noma.grant(Station(4, 1), heard_of(7 * precoder, cqi))
        assert np.abs((sent.beams[..., 0].conj() * precoder[0]).sum(1)) == pytest.approx(1)
        assert noma.MCS_EFFICIENCY[sent.mcs[0]] == noma.CQI_EFFICIENCY[cqi]


def test_users_apart_get_a_beam_each_and_unlike_users_in_line_share_one():
    apart, in_line = np.eye(4)[[0, 2], None], np.eye(4)[[0, 0], None]
    assert sorted(noma.grant(Station(4, 1), heard_of(apart, 10))[0].cluster) == [1, 2]
    heard = heard_of(in_line, [15, 5], [1, 4], snr=[1e4, 3])
    sent, _ = noma.grant(Station(4, 1, rx_antennas=1, sic_residual=0), heard)
    assert (sent.cluster.tolist(), sent.order.tolist()) == ([1, 1], [1, 2]) and sent.power_mw[0] < sent.power_mw[1]


@pytest.mark.parametrize(
    "change",
    [
        {"cqi": [16]},
        {"precoder": np.zeros((1, 1, 2))},
        {"precoder": np.full((1, 1, 2), np.inf)},
        {"precoder": np.ones((1, 2))},
        {"weight": [np.nan]},
        {"ack": [2]},
    ],
)
def test_bad_reports_are_refused_by_name(change):
    with pytest.raises(InvalidInput) as refusal:
        noma.grant(Station(2, 1), heard_of(np.ones((1, 1, 2)), 7)._replace(**change))
    assert [refusal.value.field] == [*change]


def test_users_join_and_leave_a_state():
    station, state = Station(2, 1), None
    for _ in range(4):
        lowered, state = noma.grant(station, heard_of(np.eye(2)[:1, None], 9, ack=0), state)
    both = heard_of(np.eye(2)[::-1, None], 9, weight=[0, 1])
    with pytest.raises(InvalidInput, match="for_users"):
        noma.grant(station, both, state)
    kept, new = (noma.grant(station, both, state.for_users(rows))[0].mcs[1] for rows in ([None, 0], [0, None]))
    assert kept == lowered.mcs[0] < new
    assert noma.grant(station, heard_of(np.ones((0, 1, 2)), 9), state.for_users([]))[0].beams.shape == (1, 2, 0)


def test_a_state_that_was_changed_is_refused():
    station, heard = Station(2, 1), heard_of(np.eye(2)[:, None], 9)
    _, state = noma.grant(station, heard)
    changed = [state._replace(**{name: part[:1]}) for name, part in state._asdict().items()]
    changed += [state._replace(covariance=state.covariance * factor) for factor in (np.nan, -1, 1e9)]
    for name, value in (("layers", 2), ("mcs", 28), ("status", 17), ("prbs", 0.5), ("chance", np.nan)):
        changed.append(state._replace(processes=state.processes.copy()))
        changed[-1].processes[name][0, 0] = value
    for each in changed:
        with pytest.raises(InvalidInput, match=r"^state"):
            noma.grant(station, heard, each)
