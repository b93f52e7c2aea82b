"""From an allocation to transport blocks: each one's MCS, size and HARQ process."""

import math

import numpy as np

from ..checks import Bools, Floats
from ..compiled import inlined
from .adaptation import Expected
from .allocation import Allocation, bits_of, mcs_for
from .harq import REDUNDANCY_VERSIONS, oldest
from .interface import Blocks, Uplink
from .rules import Rules
from .state import FAILED, FREE, WAITING, State
from .tuning import CORRECTIONS, FEWER, FRESH, LATELY, LAYERED, LEAKAGE, NOISE, ROLES

_STEEPNESS = 4  # of the odds of an error against the SINR, where the MCS cannot follow that
_STEP = 1.3  # of the SINR, from one MCS to the next


@inlined
def send(state: State, uplink: Uplink, e: Expected, a: Allocation, dropped: Bools, rules: Rules) -> Blocks:
    """The blocks, each kept in its process until its result comes.

    New data gets the highest MCS whose SINR is expected, or the lowest that holds its queue.
    """
    (users, bands), subbands, processes = a.share.shape, a.beams.shape[2], state.processes
    numbers, new_data = np.zeros((4, users), np.int64), np.zeros(users, np.bool_)
    mcs, bits, harq, rv = numbers[0], numbers[1], numbers[2], numbers[3]
    power_mw, width = np.zeros((users, subbands)), subbands // bands
    for user in range(users):
        layers, prbs, rise = a.layers[user], 0, 0.0
        if not layers:
            continue
        for b in range(bands):
            if a.share[user, b]:
                prbs, rise = prbs + rules.prbs[b], rise + rules.prbs[b] * e.rise[user, b]
        new_data[user], state.learned[user]["waited"] = e.rank[user] > 0, 0
        harq[user] = oldest(processes, user, FREE if new_data[user] else FAILED)
        if harq[user] < 0:  # only where blocks are never sent again
            harq[user] = oldest(processes, user, WAITING)
        process = processes[user, harq[user]]
        if new_data[user]:
            sinr, missed = math.expm1(a.carried[user, user] / prbs), a.missed[user] / prbs
            dependence = process["dependence"]
            for k in range(CORRECTIONS):
                dependence[k] = k == LATELY or (k == ROLES + a.role[user] and k >= ROLES)
            dependence[NOISE], dependence[LEAKAGE if layers == 1 else LAYERED] = 1 - missed, missed
            dependence[FRESH], dependence[FEWER] = rise / prbs, math.log(uplink.rank[user] / layers)
            mcs[user], prbs = _fit(a.share[user], mcs_for(sinr, rules.needed), prbs, layers, uplink, user, rules)
            beyond = min(max(sinr, rules.needed[0]), _STEP * rules.needed[mcs[user]]) / (sinr + 1e-9)
            if mcs[user] == mcs_for(sinr, rules.needed) < rules.needed.size - 1:
                beyond = max(beyond, 1.0)
            odds = uplink.bler_target[user] / (1 - uplink.bler_target[user])
            process["chance"], process["sent"], process["received"] = 1 / (1 + odds * beyond**_STEEPNESS), 0, 0
            process["layers"], process["mcs"], process["prbs"] = layers, mcs[user], prbs
            process["bits"] = bits_of(rules, mcs[user], prbs, layers)
        else:
            first = int(process["mcs"])
            mcs[user] = first if prbs == process["prbs"] else rules.retransmission_mcs[rules.order[first] // 2]
        bits[user], rv[user] = process["bits"], REDUNDANCY_VERSIONS[int(process["received"]) % 4]
        process["status"], process["age"], process["sent"] = WAITING, 0, process["sent"] + 1
        scale = rules.power_mw / (rules.prbs.sum() * width)
        for s in range(subbands):
            power_mw[user, s] = a.share[user, s // width] * rules.prbs[s // width] * scale
    return Blocks(a.layers, power_mw, a.beams, mcs, bits, harq, new_data, rv, a.cancels, dropped)


@inlined
def _fit(share: Floats, mcs: int, prbs: int, layers: int, uplink: Uplink, user: int, rules: Rules) -> tuple[int, int]:
    """A block's MCS and PRBs, once it has given up the bands and the steps of MCS that its queue leaves empty."""
    queue = 8 * uplink.buffer_bytes[user]
    for b in range(share.size if queue < math.inf else 0):
        if share[b] and prbs > rules.prbs[b] and bits_of(rules, mcs, prbs - rules.prbs[b], layers) >= queue:
            share[b], prbs = 0, prbs - rules.prbs[b]
    while mcs and bits_of(rules, mcs - 1, prbs, layers) >= queue:
        mcs -= 1
    return mcs, prbs
