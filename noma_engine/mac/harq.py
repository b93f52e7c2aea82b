"""The HARQ processes: which blocks are done with, which are given up, and where the failed ones are sent again."""

import numpy as np

from ..checks import Bools, Floats, Ints
from ..compiled import inlined
from ..link.sampling import Complexes
from .interface import ACK, NACK, NO_RESULT
from .link import LONGEST_WAIT, PROCESSES
from .rules import Rules
from .state import FAILED, FREE, LONG_AGO, WAITING, Records

REDUNDANCY_VERSIONS = (0, 2, 3, 1)  # in the order of TS 38.214 table 5.1.2.1-2
_IN_LINE = 0.3  # two retransmissions share a subband only if nulling the other leaves this share of the signal


@inlined
def settle(processes: Records, ack: Ints, rules: Rules) -> Bools:
    """Take in the results, and let one slot pass. Returns the blocks that are given up, as [user, process]."""
    dropped = np.zeros(ack.shape, np.bool_)
    for user in range(len(ack)):
        for number in range(PROCESSES):
            process, result = processes[user, number], ack[user, number]
            if process["status"] == FREE:
                continue
            if process["status"] == WAITING and result != NO_RESULT:
                process["status"] = FREE if result == ACK else FAILED
                process["received"] = min(process["received"] + (result == NACK), process["sent"])
            process["age"] = min(process["age"] + 1, LONG_AGO)
            exhausted = process["status"] == FAILED and process["sent"] > rules.retransmissions
            overdue = process["status"] != FREE and process["age"] > LONGEST_WAIT and rules.data_elements > 0
            if exhausted or overdue:
                process["status"], dropped[user, number] = FREE, True
    return dropped


@inlined
def oldest(processes: Records, user: int, status: int) -> int:
    """A user's process that has had this status the longest, or −1. Among free ones it is the first."""
    found = -1
    for number in range(PROCESSES):
        if processes[user, number]["status"] == status:
            if status == FREE:
                return number
            if found < 0 or processes[user, number]["age"] > processes[user, found]["age"]:
                found = number
    return found


@inlined
def place(processes: Records, failed: Ints, v: Complexes, level: Floats, rules: Rules) -> Ints:
    """The layers [band, user] of the retransmissions, oldest first, each on its best subbands that have room.

    `failed` is each user's process to send again, or −1. One that finds no room waits for the next slot.

    A user that has noticed no transmission learns the block's size from the MCS and the PRBs, so it needs as many of
    those as at first. One that has lacks only a part of the information, so its first retransmission is shorter.
    """
    (users, bands), prbs = level.shape, rules.prbs
    layers, age, score = np.zeros((bands, users), np.int64), np.zeros(users), np.zeros(bands)
    for user in range(users):
        if failed[user] >= 0:
            age[user] = 1 + processes[user, failed[user]]["age"]
    while age.max() > 0:
        user = int(age.argmax())
        process, age[user] = processes[user, failed[user]], 0
        own, wanted = int(process["layers"]), process["prbs"]
        for band in range(bands):
            score[band] = np.exp(level[user, band]) * _room(layers, band, v, user, own, rules)
        if process["received"] == 0 and prbs[-1] < prbs[0]:  # the short subband is in, if it was at first
            score[-1] *= 1e30 * (wanted % prbs[0] > 0)
        if process["received"] == 1:
            wanted *= rules.tuning.resent_share
        while wanted > 0 and score.max() > 0:
            band = int(score.argmax())
            layers[band, user], score[band], wanted = own, 0, wanted - prbs[band]
        if wanted > 0 or (wanted < 0 and process["received"] == 0):
            for band in range(bands):
                layers[band, user] = 0
    return layers


@inlined
def _room(layers: Ints, band: int, v: Complexes, user: int, own: int, rules: Rules) -> float:
    """The share of its signal that a user with `own` layers keeps beside those in a subband; 0 if it does not fit."""
    kept, beams, total = 1.0, 1, own
    for other in range(layers.shape[1]):
        if layers[band, other]:
            inner = 0j
            for m in range(v.shape[3]):
                inner += v[user, 0, band, m].conjugate() * v[other, 0, band, m]
            kept, beams, total = kept * (1 - inner.real**2 - inner.imag**2), beams + 1, total + layers[band, other]
    return kept / beams if kept > _IN_LINE and beams <= rules.max_beams and total <= rules.max_layers else 0.0


@inlined
def complete(v: Complexes, user: int, rank: int, layers: int) -> None:
    """Add layers to a report whose rank has fallen under those of a block that must be sent again.

    Each is the unit vector of the port that the layers before use least, made orthogonal to those.
    """
    _, _, subbands, antennas = v.shape
    used = np.empty(antennas)
    for s in range(subbands):
        for layer in range(rank, layers):
            for m in range(antennas):
                used[m] = 0
                for before in range(layer):
                    used[m] += abs(v[user, before, s, m]) ** 2
            port, length = used.argmin(), 0.0
            for m in range(antennas):
                entry = 1 + 0j if m == port else 0j
                for before in range(layer):
                    entry -= v[user, before, s, m] * v[user, before, s, port].conjugate()
                v[user, layer, s, m], length = entry, length + abs(entry) ** 2
            for m in range(antennas):
                v[user, layer, s, m] *= 1 / np.sqrt(length)
