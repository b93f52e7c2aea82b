"""Who is sent on which subbands? The bands are filled one by one, until a user's block holds its whole queue."""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Floats, Ints
from ..compiled import inlined, pasted
from ..link.sampling import Complexes
from ..nr import blocks
from .adaptation import Expected
from .beams import SIGNAL, Band, couplings, form, interference
from .rules import Rules
from .search import Rough, choose, find_overlaps, judge

ALONE = -1
_block_bits = inlined(blocks.block_bits)


class Allocation(NamedTuple):
    layers: Ints  # [user], 0 for one that waits
    share: Floats  # [user, band] of the band's power
    beams: Complexes  # [user, layer, subband, antenna]
    # [user, owner] Σ PRBs·ln(1 + SINR) over the owner's bands, if the user had the owner's beams to itself
    carried: Floats
    missed: Floats  # [user] Σ PRBs·(the share of its disturbance that comes from its report's error)
    role: Ints  # [user] in a pair, or ALONE
    cancels: Ints  # [user] whose block, or −1


@pasted
def allocate(e: Expected, buffer_bytes: Floats, only: int, rules: Rules) -> tuple[float, float, Allocation]:
    """One user on each beam. Returns Σ PRBs·weight·rate, the mean number of users in a band, and the allocation.

    If `only` is a user, nobody else gets new data. A block has one number of layers, so a user's first band fixes it.
    """
    (users, most, subbands, antennas), bands, t = e.v.shape, rules.prbs.size, rules.tuning
    width, low, high = subbands // bands, rules.needed[0], rules.needed[-1]
    own_layers, share, prbs = np.zeros(users, np.int64), np.zeros((users, bands)), np.zeros(users, np.int64)
    beams, carried, missed = np.zeros(e.v.shape, np.complex128), np.zeros((users, users)), np.zeros(users)
    allowed, reach, guests = e.rank.copy(), np.empty(users, np.int64), np.empty(users, np.int64)
    overlap, seats = np.empty((users * most, users * most)), np.empty(users, np.int64)
    price, depth, guest_count = np.empty(users), np.empty(users), 0
    for user in range(users):
        if rules.pairs and e.rank[user]:
            guests[guest_count], guest_count = user * most, guest_count + 1
        if only >= 0 and user != only:
            allowed[user] = 0

    worth, crowd, promise, hurdle = 0.0, 0.0, _promise(e), t.layer_hurdle * e.ordered
    for _band in range(bands):
        b = promise.argmax()
        promise[b], prospects = -1, e.prospects[b]
        band = Band(
            e.v, e.covariance, prospects, b * width, width, low, high, t.null_price, t.useful_error, t.power_steps
        )
        rough = Rough(prospects, overlap, e.between, seats, price, depth, most, low, high, t.rough_null, hurdle)
        for user in range(users):
            reach[user] = max(allowed[user], e.resent[b, user])
        find_overlaps(band, reach, overlap)
        count = judge(rough, choose(band, rough, e.resent[b], own_layers, allowed, rules))[1]
        if not count:
            continue
        chosen = seats[:count]
        found, w, power, table = _best_round(band, chosen, price, t.rounds)
        worth, crowd, row = worth + rules.prbs[b] * found, crowd + count / bands, 0
        for n in range(count):
            own = prospects[chosen[n]]
            user, layers = own["user"], own["layers"]
            kept, leak, error = interference(own, table, n, n, power)
            sinr = power[n] * own["gain"] * table[n, n, SIGNAL] / (1 + kept * leak)
            own_layers[user], share[user, b], prbs[user] = layers, layers * power[n], prbs[user] + rules.prbs[b]
            carried[user, user] += rules.prbs[b] * math.log1p(sinr)
            missed[user] += rules.prbs[b] * kept * error / (1 + kept * leak)
            for layer in range(layers):
                for s in range(width):
                    for m in range(antennas):
                        beams[user, layer, b * width + s, m] = w[row + layer, s, m]
            row += layers
            if allowed[user]:
                mcs = mcs_for(math.expm1(carried[user, user] / prbs[user]), rules.needed)
                allowed[user] = layers * (bits_of(rules, mcs, prbs[user], layers) < 8 * buffer_bytes[user])
        if guest_count:
            _add_guests(band, guests[:guest_count], chosen, w, power, rules.prbs[b], carried)
    return (
        worth,
        crowd,
        Allocation(own_layers, share, beams, carried, missed, np.full(users, ALONE), np.full(users, -1)),
    )


@inlined
def mcs_for(sinr: float, needed: Floats) -> int:
    """The highest MCS whose SINR is reached. A CQI promises exactly that of some MCS, but for rounding."""
    mcs = needed.size - 1
    while mcs and sinr < needed[mcs] * (1 - 1e-4):
        mcs -= 1
    return mcs


@inlined
def bits_of(rules: Rules, mcs: int, prbs: int, layers: int) -> int:
    """The size of a block, or 0 where blocks have none."""
    if not rules.data_elements:
        return 0
    return _block_bits(rules.data_elements, prbs, layers, rules.order[mcs], rules.code_rate[mcs])


@inlined
def _promise(e: Expected) -> Floats:
    """What each band is worth to its best user alone. The best are filled first, so a short queue gets a good one."""
    promise, most = np.zeros(len(e.prospects)), e.v.shape[1]
    for b in range(promise.size if promise.size > 1 else 0):
        for user in range(e.rank.size):
            alone = e.prospects[b, user * most]
            promise[b] = max(promise[b], (e.rank[user] > 0) * alone["weight"] * math.log1p(alone["gain"]))
    return promise


@pasted
def _best_round(band: Band, seats: Ints, price: Floats, rounds: int) -> tuple[float, Complexes, Floats, Floats]:
    """`form`, again at the prices that the last beams gave."""
    best = -np.inf, band.v[0], price, band.covariance
    for _round in range(rounds if seats.size > 1 else 1):
        formed = form(band, seats, price)
        if not formed[0] <= best[0]:
            best = formed
    return best


@inlined
def _add_guests(band: Band, guests: Ints, seats: Ints, w: Complexes, power: Floats, prbs: int, carried: Floats) -> None:
    """Add to `carried` what each of these seats would get on the beam of each user with one layer."""
    prospects, table = band.prospects, couplings(band, guests, seats, w)
    for k, guest in enumerate(guests):
        own = prospects[guest]
        for n, seat in enumerate(seats):
            if prospects[seat]["layers"] == 1 and seat != guest:
                kept, leak, _ = interference(own, table, k, n, power)
                sinr = power[n] * own["gain"] * table[k, n, SIGNAL] / (1 + kept * leak)
                carried[own["user"], prospects[seat]["user"]] += prbs * math.log1p(sinr)
