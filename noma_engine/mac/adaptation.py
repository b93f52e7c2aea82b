"""Link adaptation: what the scheduler learns of each user from its reports and ACKs, and what it then expects of it.

The first result of a block moves each outer loop's *correction* to the logarithm of the expected SINR by

    step · how much the block depended on it · (arrived − its chance to arrive),

where that chance is 1 − `bler_target` unless the MCS was held back or at an end of its table. So the error rate settles
at the target in each kind of slot, and what is learned in one kind does not mislead in another.
"""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Bools, Floats, Ints
from ..compiled import inlined
from ..link.sampling import Complexes
from . import harq
from .beams import PROSPECT, add_covariance
from .interface import ACK, NACK, Uplink
from .link import PROCESSES
from .rules import Rules
from .state import FAILED, FREE, LONG_AGO, MEMORY, TOP_LEVEL, WAITING, Records, State
from .tuning import (
    CORRECTIONS,
    FADE,
    FEWER,
    FRESH,
    HASTE,
    HIGHEST,
    LATELY,
    LAYERED,
    LEAKAGE,
    LOWEST,
    NOISE,
    STEP,
    Tuning,
)

_TURNS = 8  # that a user may wait among many, on top of the tuning's patience


class Expected(NamedTuple):
    """The users, as the scheduler sees them."""

    v: Complexes  # [user, layer, subband, antenna] the reported precoders
    covariance: Floats  # [user, element, element] R of `beams`
    between: Floats  # [user, other] q of `beams`, for the other's report
    prospects: Records  # [band, user·L + layers − 1] of PROSPECT, where L is the length of v's layer axis
    rank: Ints  # [user] the most layers of new data; 0 for one that can have none
    rise: Floats  # [user, band] of ln SINR over its mean
    resent: Ints  # [band, user] the layers of the retransmissions
    ordered: float  # from 0 to 1: how far users' first layers have proved stronger than their others


@inlined
def hear(state: State, uplink: Uplink, rules: Rules) -> tuple[Expected, Bools]:
    """Take in the results and the reports. Returns what is expected of the users, and the blocks that are given up."""
    learned, processes, t = state.learned, state.processes, rules.tuning
    _learn_from_results(learned, processes, uplink.ack, t)
    dropped, v = harq.settle(processes, uplink.ack, rules), uplink.precoder.copy()
    level, covariance, between = _learn_from_reports(state, uplink, rules)
    (users, bands), most = level.shape, v.shape[1]

    rank, failed, weight = np.zeros(users, np.int64), np.full(users, -1), np.zeros(users)
    for user in range(users):
        reported = uplink.rank[user]
        if reported:
            failed[user] = harq.oldest(processes, user, FAILED)
        if failed[user] >= 0:
            harq.complete(v, user, reported, int(processes[user, failed[user]]["layers"]))
        elif uplink.weight[user] > 0 and uplink.buffer_bytes[user] > 0 and uplink.cqi[user].max() >= rules.least_cqi:
            has_process = not rules.data_elements or harq.oldest(processes, user, FREE) >= 0
            rank[user] = has_process * reported
        if rank[user] or failed[user] >= 0:
            weight[user] = uplink.weight[user]
            _forgive(learned, user, t)

    prospects, rise, heaviest = np.zeros((bands, users * most), PROSPECT), np.zeros((users, bands)), weight.max()
    for user in range(users):
        c, mean, reported = learned[user]["correction"], learned[user]["level"], max(uplink.rank[user], 1)
        margin = c[NOISE] + c[LATELY]
        for layers in range(1, 1 + (most if failed[user] >= 0 else rank[user])):
            # The level is that of the first layer alone, and further layers are weaker.
            split = margin - t.first_layers * math.log(layers)
            leakage = t.error * math.exp(mean + split - c[LEAKAGE if layers == 1 else LAYERED])
            split += c[FEWER] * math.log(max(reported / layers, 1))
            for band in range(bands):
                rise[user, band], prospect = level[user, band] - mean, prospects[band, user * most + layers - 1]
                prospect["user"], prospect["layers"] = user, layers
                prospect["weight"] = max(weight[user] / heaviest, 1e-100) if weight[user] else 1.0
                prospect["gain"] = math.exp(level[user, band] + c[FRESH] * rise[user, band] + split)
                prospect["error"], prospect["aside"] = leakage, t.aside * rules.gap * math.exp(mean)
                prospect["nulls"] = min(max(uplink.rx_antennas[user], reported) - layers, t.nulls)
    resent = harq.place(processes, failed, v, level, rules)
    return Expected(v, covariance, between, prospects, rank, rise, resent, _ordered(learned, rank, t)), dropped


@inlined
def _ordered(learned: Records, rank: Ints, t: Tuning) -> float:
    """A Type II report puts the strongest layer first. A Type I report cannot, and the ACKs show that."""
    total, users = 1e-9, 1e-9
    for user in range(rank.size):
        if rank[user] > 1:
            total, users = (
                total + min(max(1 + learned[user]["correction"][FEWER] / (t.first_layers + 1e-9), 0), 1),
                users + 1,
            )
    return total / users


@inlined
def _learn_from_results(learned: Records, processes: Records, ack: Ints, t: Tuning) -> None:
    """Move the corrections by the results of first transmissions, and let them fade by one slot.

    A long run of NACKs is an accident rather than a lesson, so it moves only the correction that soon fades.
    """
    loops = t.loops
    for user in range(len(ack)):
        own = learned[user]
        correction, evidence = own["correction"], own["evidence"]
        for number in range(PROCESSES):
            process, result = processes[user, number], ack[user, number]
            if process["status"] != WAITING or process["received"] or result not in (ACK, NACK):
                continue
            own["nacks"] = 0 if result == ACK else min(own["nacks"] + 1, LONG_AGO)
            for k in range(CORRECTIONS):
                if own["nacks"] <= t.burst or k == LATELY:
                    dependence = process["dependence"][k]
                    evidence[k] = min(evidence[k] + abs(dependence), MEMORY)
                    step = loops[k, STEP] * (1 + loops[k, HASTE] / (1 + evidence[k] / t.settling))
                    correction[k] += step * dependence * ((result == ACK) - process["chance"])
        for k in range(CORRECTIONS):
            correction[k] = min(max(correction[k] * (1 - loops[k, FADE]), loops[k, LOWEST]), loops[k, HIGHEST])


@inlined
def _forgive(learned: Records, user: int, t: Tuning) -> None:
    """A user that is passed over brings no ACKs to prove its corrections wrong, so in time they fade."""
    own = learned[user]
    own["waited"] = min(own["waited"] + 1, LONG_AGO)
    if own["waited"] > t.patience + _TURNS * len(learned):
        for k in range(CORRECTIONS):
            if own["correction"][k] < 0 and k != FRESH:
                own["correction"][k] *= 1 - t.forgiving


@inlined
def _learn_from_reports(state: State, uplink: Uplink, rules: Rules) -> tuple[Floats, Floats, Floats]:
    """Add the reports to their means. Returns the `level` [user, band], and `covariance` and `between` of `Expected`.

    A level is ln SINR of the first layer with all of the power. A CQI at rank r is for an r-th of it on each layer.
    """
    v, mean, t = uplink.precoder, state.covariance, rules.tuning
    (users, bands), size, subbands, antennas = uplink.cqi.shape, mean.shape[1], v.shape[2], v.shape[3]
    level, latest, covariance = np.zeros((users, bands)), np.zeros(mean.shape), np.zeros(mean.shape)
    for user in range(users):
        own, rank, total = state.learned[user], uplink.rank[user], 0.0
        if not rank:
            continue
        strongest = math.log(t.fit * uplink.snr[user] * antennas * uplink.rx_antennas[user] / rules.gap / rank + 1e-300)
        for band in range(bands):
            level[user, band] = rules.cqi_level[uplink.cqi[user, band]] + (1 + t.first_layers) * math.log(rank)
            if uplink.cqi[user, band] == 15:
                level[user, band] = min(max(level[user, band], strongest), TOP_LEVEL)
            total += level[user, band]
        own["reports"] = count = min(own["reports"] + 1, MEMORY)
        own["level"] += (total / bands - own["level"]) / count
        add_covariance(latest[user], v[user, :rank], 1 / (rank * subbands))
        for i in range(size):
            for j in range(size):
                mean[user, i, j] += (latest[user, i, j] - mean[user, i, j]) / count
                foreseen = (1 - t.unforeseen) * size * mean[user, i, j]
                covariance[user, i, j] = (foreseen + t.unforeseen * (i == j)) / antennas
    between, flat, reports = np.empty((users, users)), covariance.reshape(users, -1), latest.reshape(users, -1)
    for user in range(users):
        for other in range(users):
            q = 0.0
            for i in range(size * size):
                q += flat[user, i] * reports[other, i]
            between[user, other] = q
    return level, covariance, between
