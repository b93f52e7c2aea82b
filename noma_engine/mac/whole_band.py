"""The simple link: one layer for each user on the whole band, with no queues and no retransmissions.

Its schedulers speak `Heard` and `Grant`. This module translates those from and to the general `Uplink` and `Blocks`.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link.sampling import Complexes
from ..model import BUDGET_TOLERANCE
from .granting import are_unit, checked_state, checked_uplink, decided, returned
from .interface import NO_RESULT, Blocks, Scheduler, Uplink
from .link import PROCESSES
from .state import WAITING, State
from .station import Station


class Heard(NamedTuple):
    """What the base station knows of its users before a slot of the simple link.

    Parameters
    ----------
    precoder : complex array [user, subband, antenna]
        The latest report.
    cqi : int array [user]
        The CQI of that report. A user with less than 2 waits.
    weight : float array [user]
        What a unit of its rate is worth now.
    ack : int array [user] or [user, block]
        For its oldest unanswered blocks: 1 arrived, 0 lost, −1 no news.
    snr : float array [user]
        Its mean SNR with all of the power on one antenna, as a ratio; 0 if that is not known.

    Examples
    --------
    >>> noma.Heard(np.ones((2, 4, 1)), cqi=[11, 5], weight=[1, 4], ack=[-1, -1], snr=[0, 0]).cqi
    [11, 5]
    """

    precoder: Complexes
    cqi: Ints
    weight: Floats
    ack: Ints
    snr: Floats


class Grant(NamedTuple):
    """What is sent in one slot of the simple link.

    Parameters
    ----------
    cluster : int array [user]
        Its beam, from 1; 0 waits.
    order : int array [user]
        1, or 2 for the far user, whose signal the other on its beam cancels; 0 waits.
    power_mw : float array [user]
        Its transmit power, in mW.
    mcs : int array [user]
        Index into `MCS_EFFICIENCY`. It has no meaning for a user that waits.
    beams : complex array [subband, antenna, cluster]
        Unit columns. A user receives h·w, with no conjugate.

    Examples
    --------
    >>> noma.Grant([1, 0], [1, 0], [1000.0, 0.0], [19, 0], beams=np.ones((4, 1, 1))).mcs
    [19, 0]
    """

    cluster: Ints
    order: Ints
    power_mw: Floats
    mcs: Ints
    beams: Complexes


def grant(station: Station, heard: Heard, state: State | None = None) -> tuple[Grant, State]:
    """Choose what to send in the next slot of the simple link, for the largest Σ weight·expected rate.

    Call it once a slot. A user of weight 0, or with a CQI under 2, waits.

    Parameters
    ----------
    station : Station
        The base station, without a `link`. For the NR link call `grant_nr`.
    heard : Heard
        The users' latest reports and ACKs.
    state : optional
        What the last call returned, for the same users in the same order. When users join or leave, pass
        `state.for_users(rows)`, where `rows` has each user's index in the last call, or None for a new one.

    Returns
    -------
    grant : Grant
        What to send.
    state
        For the next call. The one that was given is left as it was.

    Examples
    --------
    >>> heard = noma.Heard(np.eye(2)[:, None], cqi=[11, 9], weight=[1, 1], ack=[-1, -1], snr=[0, 0])
    >>> sent, state = noma.grant(noma.Station(2, power_mw=1000), heard)
    >>> sent.cluster.tolist()
    [1, 2]
    """
    checks.instance("station", station, Station)
    checks.instance("heard", heard, Heard)
    if station.link:
        raise InvalidInput("station", "has an NR link; call grant_nr, or leave the link out")
    precoder = checks.channels("precoder", heard.precoder, empty=True)
    if precoder.ndim != 3 or precoder.shape[2] != station.antennas or not precoder.shape[1]:
        cure = f"must have the axes [user, subband, antenna], with {station.antennas} antennas"
        raise InvalidInput("precoder", f"{cure}; its shape is {precoder.shape}")
    uplink = checked_uplink(station, Uplink(precoder[:, None], heard.cqi, weight=heard.weight, snr=heard.snr), 1)
    state = checked_state(station, len(precoder), state)
    ack = by_process(_checked_acks(heard.ack, len(precoder)), state)
    blocks, state = decided(station, uplink._replace(ack=ack), state)
    return grant_of(blocks), state


def by_process(ack: Ints, state: State) -> Ints:
    """From ACKs [user, block] of the oldest unanswered blocks, with no gaps, to ACKs [user, process]."""
    results, processes = np.full(state.processes.shape, NO_RESULT), state.processes
    oldest_first = ((-1 - processes["age"]) * (processes["status"] == WAITING)).argsort(kind="stable")
    results[np.arange(len(ack))[:, None], oldest_first[:, : ack.shape[1]]] = ack
    return results


def seats(layers: Ints, cancels: Ints) -> tuple[Ints, Ints]:
    """Each user's cluster and order, as in a `Grant`."""
    order, (near,) = np.sign(layers), (cancels >= 0).nonzero()
    order[far := cancels[near]] = 0
    cluster = order.cumsum() * order
    cluster[far], order[far] = cluster[near], 2
    return cluster, order


def grant_of(blocks: Blocks) -> Grant:
    cluster, order = seats(blocks.layers, blocks.cancels)
    beams = blocks.precoder[order == 1, 0].transpose(1, 2, 0).copy()
    return Grant(cluster, order, blocks.power_mw.sum(1), blocks.mcs, beams)


def guarded(scheduler: Scheduler) -> Scheduler:
    """A caller's scheduler on the simple link, whose grants are refused unless a base station could send them."""

    def decide(station: Station, uplink: Uplink, state: Any) -> tuple[Blocks, Any]:
        heard = Heard(uplink.precoder[:, 0], uplink.cqi[:, 0], uplink.weight, uplink.ack[:, :1], uplink.snr)
        given, state = returned(scheduler, station, heard, state, Grant)
        return _blocks_of(_checked_grant(station, heard, given)), state

    return decide


def _blocks_of(sent: Grant) -> Blocks:
    """All use process 0, as a result comes before the next slot."""
    (subbands, antennas, clusters), served = sent.beams.shape, sent.cluster > 0
    far = np.full(clusters + 1, -1)
    far[sent.cluster[sent.order == 2]] = np.flatnonzero(sent.order == 2)
    precoder, zeros = np.zeros((served.size, 1, subbands, antennas), complex), np.zeros(served.size, np.int64)
    precoder[served, 0] = sent.beams.transpose(2, 0, 1)[sent.cluster[served] - 1]
    power_mw = np.repeat(sent.power_mw[:, None] / subbands, subbands, axis=1)
    cancels, dropped = np.where(sent.order == 1, far[sent.cluster], -1), np.zeros((served.size, PROCESSES), bool)
    return Blocks(served.astype(np.int64), power_mw, precoder, sent.mcs, zeros, zeros, served, zeros, cancels, dropped)


def _checked_acks(given: Any, users: int) -> Ints:
    try:
        ack = np.asarray(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        ack = np.zeros(())
    if ack.shape[:1] != (users,) or ack.ndim > 2 or not np.isin(ack, (-1, 0, 1)).all():
        cure = "must hold 1 (arrived), 0 (lost) or -1 (no news) for each user, or rows of them of one length"
        raise InvalidInput("ack", cure)
    rows = (ack if ack.ndim == 2 else ack[:, None]).astype(np.int64)
    return np.take_along_axis(rows, (rows == NO_RESULT).argsort(kind="stable"), axis=1)[:, :PROCESSES]


def _checked_grant(station: Station, heard: Heard, given: Grant) -> Grant:
    users, subbands, antennas = heard.precoder.shape
    cluster, order, mcs = (
        checks.whole_per_user(f"grant.{name}", getattr(given, name), users) for name in ("cluster", "order", "mcs")
    )
    power = checks.per_user("grant.power_mw", given.power_mw, users)
    beams = checks.channels("grant.beams", given.beams, empty=True)
    if beams.shape != (shape := (subbands, antennas, int(cluster.max()))):
        raise InvalidInput("grant.beams", f"must be [subband, antenna, cluster] = {shape}; its shape is {beams.shape}")
    if not are_unit(beams, 1):
        raise InvalidInput("grant.beams", "must have unit columns; divide by the norm along the antennas")
    orders = [sorted(order[cluster == label].tolist()) for label in range(1, cluster.max() + 1)]
    if any(own not in ([1], [1, 2]) for own in orders):
        raise InvalidInput("grant.order", "must be 1 for one user of each cluster, and 2 for at most one more")
    if power[cluster == 0].any() or power.sum() > station.power_mw * (1 + BUDGET_TOLERANCE):
        cure = f"must be 0 for users that wait, and add up to at most {station.power_mw:.8g} mW"
        raise InvalidInput("grant.power_mw", cure)
    if mcs[cluster > 0].max(initial=0) >= station.needed.size:
        raise InvalidInput("grant.mcs", f"must be from 0 to {station.needed.size - 1}")
    return Grant(cluster, order * (cluster > 0), power, mcs * (cluster > 0), beams)
