"""NOMA: who should share another user's beam, and how should the two split its power?

The near user must decode the far user's whole block before it can cancel it, so the two share all of their subbands.
With the share a of a beam on which they would have the SINRs g1 and g2 alone, they get

    near: a / (gap·(1 − a)·residual + 1/g1)        far: (1 − a) / (gap·a + 1/g2)
"""

import math

import numpy as np

from ..compiled import inlined
from .adaptation import Expected
from .allocation import Allocation, bits_of, mcs_for
from .interface import Uplink
from .rules import Rules
from .state import Records
from .tuning import ROLES

OWNER_NEAR, OWNER_FAR, GUEST_NEAR, GUEST_FAR = range(4)  # the owner steers the beam
_SPLITS = 0.5 * 0.7 ** np.arange(20)  # the near user's share


@inlined
def pair(e: Expected, a: Allocation, learned: Records, uplink: Uplink, rules: Rules) -> float:
    """Give each new block of one layer the waiting user that adds the most. Returns what the pairs add to the worth.

    A pair can gain only if the user with the larger weight has the lower SINR, so the other is the near one. Users
    whose queues would not fill their blocks are left alone.
    """
    users, most, t, added = a.layers.size, e.v.shape[1], rules.tuning, 0.0
    low, high, carried, buffer_bytes = rules.needed[0], rules.needed[-1], a.carried, uplink.buffer_bytes
    weight, trust = np.empty(users), np.empty((users, 4))
    for user in range(users):
        weight[user] = e.prospects[0, user * most]["weight"]
        for role in range(4):
            trust[user, role] = math.exp(learned[user]["correction"][ROLES + role] - t.role_caution)
    for owner in range(users):
        if a.layers[owner] != 1 or not e.rank[owner] or a.role[owner] >= 0:
            continue
        prbs = 0
        for b in range(rules.prbs.size):
            prbs += rules.prbs[b] * (a.share[owner, b] > 0)
        own = math.expm1(carried[owner, owner] / prbs)
        best = alone = t.hurdle * weight[owner] * math.log1p(min(own, high))
        found, split = (-1, -1), (0.0, 0.0, 0.0)
        for guest in range(users if _fills(buffer_bytes[owner], own, prbs, rules) else 0):
            if a.layers[guest] or not e.rank[guest]:
                continue
            other = math.expm1(carried[guest, owner] / prbs)
            if weight[guest] > weight[owner]:
                near, far, g1, g2 = owner, guest, own * trust[owner, OWNER_NEAR], other * trust[guest, GUEST_FAR]
            else:
                near, far, g1, g2 = guest, owner, other * trust[guest, GUEST_NEAR], own * trust[owner, OWNER_FAR]
            if not g1 > g2 > low or not uplink.can_cancel[near]:
                continue
            if not _fills(buffer_bytes[guest], g1 if guest == near else g2, prbs, rules):
                continue
            for part in _SPLITS:
                x1 = part / (rules.gap * (1 - part) * rules.residual + 1 / g1)
                x2 = (1 - part) / (rules.gap * part + 1 / g2)
                if x1 < low:
                    break
                worth = weight[near] * math.log1p(min(x1, high)) + weight[far] * math.log1p(min(x2, high))
                if worth > best and x2 >= low:
                    best, found, split = worth, (near, far), (part, x1, x2)
        if best > alone:
            added += prbs * (best - alone)
            _share(a, owner, found[0], found[1], split[0])
            carried[found[0], found[0]] = prbs * math.log1p(split[1])
            carried[found[1], found[1]] = prbs * math.log1p(split[2])
    return added


@inlined
def _fills(buffer_bytes: float, sinr: float, prbs: int, rules: Rules) -> bool:
    return bits_of(rules, mcs_for(sinr, rules.needed), prbs, 1) < 8 * buffer_bytes


@inlined
def _share(a: Allocation, owner: int, near: int, far: int, part: float) -> None:
    """Put both on the owner's beam, with this part of its power for the near user."""
    guest = near + far - owner
    a.layers[guest], a.missed[guest], a.cancels[near] = 1, a.missed[owner], far
    a.role[near], a.role[far] = (OWNER_NEAR, GUEST_FAR) if near == owner else (GUEST_NEAR, OWNER_FAR)
    for b in range(a.share.shape[1]):
        whole = a.share[owner, b]
        a.share[near, b], a.share[far, b] = part * whole, (1 - part) * whole
    for s in range(a.beams.shape[2]):
        for m in range(a.beams.shape[3]):
            a.beams[guest, 0, s, m] = a.beams[owner, 0, s, m]
