"""Who gets a beam in one band, and with how many layers? A choice is each user's number of layers, 0 if it waits."""

from typing import NamedTuple

import numpy as np

from ..checks import Floats, Ints
from ..compiled import inlined, pasted
from .beams import Band, form, not_nulled, rate_of
from .rules import Rules
from .state import Records


class Rough(NamedTuple):
    """What judges a choice from the reports alone, and the room that it writes in."""

    prospects: Records  # [seat]
    overlap: Floats  # [seat, other seat] Σ o over the other's layers, as a mean over its own
    between: Floats  # [user, other] q
    seats: Ints  # of the last choice that was judged
    price: Floats  # of interference at each of them
    depth: Floats  # of the null towards each
    most: int  # layers of one user
    low: float
    high: float
    null: float
    layer_hurdle: float


@pasted
def choose(band: Band, rough: Rough, layers: Ints, least: Ints, most: Ints, rules: Rules) -> Ints:
    """A choice that holds these `layers` of retransmissions. A user that is added has from `least` to `most` layers.

    Add the best user, try some swaps, and go on while that gains. Only then go on with further layers too, as a layer
    takes the antenna with which a user would null the others. One user alone is the safer choice, and wins a tie.
    """
    t, resent, best, allowed = rules.tuning, layers, judge(rough, layers)[0], most.copy()
    hurdle, last_stage = 1.0, True
    for user in range(most.size):
        allowed[user] = min(most[user], max(least[user], 1))
        last_stage &= allowed[user] == most[user]
    while True:
        larger, worth, leading, latest, out = layers, 0.0, 0.0, -1, -1
        for swap in range(1 + t.swaps * (best > 0)):
            trial = larger.copy()
            if swap:
                out = _least_missed(rough, trial, most, latest) if swap == 1 else _next_movable(trial, most, latest)
                if out < 0 or not worth:
                    break
                leading, trial[out] = judge(rough, larger)[0], 0
            tries = max(t.tries - (swap > 0), 1) if best else 1
            found, user = _grow(band, rough, trial, least, allowed, out, leading, tries, rules)
            larger, worth, latest = (trial, found, user) if found > worth else (larger, worth, out)
        if worth > hurdle * best:
            best, layers = worth, larger
        elif last_stage:
            break
        else:
            allowed, hurdle, last_stage = most, 1 + rough.layer_hurdle * _left_out(layers, most, rules), True
    alone, worth = _best_alone(rough, resent, least, most, hurdle)
    return alone if t.beam_hurdle * worth > best else layers


@inlined
def _left_out(layers: Ints, most: Ints, rules: Rules) -> float:
    """The share of the users with data that got no beam. On later bands, one's further layers cost the others."""
    waiting, users = 0, 0
    for user in range(most.size):
        waiting, users = waiting + (most[user] > 0 and not layers[user]), users + (most[user] > 0)
    return waiting / users if rules.max_beams > 1 else 0.0


@inlined
def _best_alone(rough: Rough, resent: Ints, least: Ints, most: Ints, hurdle: float) -> tuple[Ints, float]:
    """The best choice of one user, and its worth over any `hurdle` for further layers; 0 beside retransmissions."""
    choice, best, chosen, count = np.zeros(most.size, np.int64), 0.0, 0, 0
    for user in range(most.size):
        if resent[user]:
            return choice, 0.0
        for layers in range(max(least[user], 1), 1 + most[user]):
            own = rough.prospects[user * rough.most + layers - 1]
            worth = own["weight"] * layers * rate_of(own["gain"] / layers, rough.low, rough.high)[0]
            if (worth := worth / hurdle if layers > max(least[user], 1) else worth) > best:
                best, chosen, count = worth, user, layers
    choice[chosen] = count
    return choice, best


@pasted
def _grow(
    band: Band, rough: Rough, layers: Ints, least: Ints, most: Ints, out: int, leading: float, tries: int, rules: Rules
) -> tuple[float, int]:
    """Give the best user but `out` its next layers. Returns the worth then and that user, or 0 if nobody fits.

    Beams are formed for the `tries` users that look best, if they look nearly as good as the `leading` choice.
    """
    t, looks, total, beams = rules.tuning, np.zeros(layers.size), 0, 0
    for own in layers:
        total, beams = total + own, beams + (own > 0)
    for user in range(layers.size):
        own, more = layers[user], max(layers[user] + 1, least[user])
        fits = total - own + more <= rules.max_layers and (own > 0 or beams < rules.max_beams)
        if fits and more <= most[user] and user != out:
            layers[user] = more
            looks[user], layers[user] = judge(rough, layers)[0] + 1e-300, own
            leading = max(leading, looks[user])
    worth, chosen = 0.0, -1
    for _try in range(tries):
        user = int(looks.argmax())
        found, looks[user], own = looks[user], 0, layers[user]
        if found <= t.near * leading:
            break
        if t.tries:
            layers[user] = max(own + 1, least[user])
            count, layers[user] = judge(rough, layers)[1], own
            found = form(band, rough.seats[:count], rough.price)[0]
        if found > worth:
            worth, chosen = found, user
    if worth:
        layers[chosen] = max(layers[chosen] + 1, least[chosen])
    return worth, chosen


@inlined
def _least_missed(rough: Rough, layers: Ints, most: Ints, kept: int) -> int:
    """The user, other than `kept` and the retransmissions, without whom the rest are worth the most; or −1."""
    best, found = -1.0, -1
    for user in range(layers.size):
        if layers[user] and most[user] and user != kept:
            own, layers[user] = layers[user], 0
            worth, layers[user] = judge(rough, layers)[0], own
            if worth > best:
                best, found = worth, user
    return found


@inlined
def _next_movable(layers: Ints, most: Ints, after: int) -> int:
    for step in range(1, layers.size):
        user = (after + step) % layers.size
        if layers[user] and most[user]:
            return user
    return -1


@inlined
def judge(rough: Rough, layers: Ints) -> tuple[float, int]:
    """Σ weight·rate of a choice at equal powers, and its number of users. It writes their seats and prices.

    A beam loses the share o·s² of its signal for each other user, whose null is s = SNR/(1 + SNR) deep.
    """
    prospects, overlap, between, seats, price, depth, most, low, high, null, _ = rough
    count, total = 0, 0
    for user in range(layers.size):
        if layers[user]:
            seats[count], count, total = user * most + layers[user] - 1, count + 1, total + layers[user]
    for k in range(count):
        depth[k] = 1 / (1 + total / prospects[seats[k]]["gain"]) ** 2
    worth, noise_price, power = 0.0, 1e-300, 1 / max(total, 1)
    for k in range(count):
        own = prospects[seats[k]]
        signal, leak, heard, both = power * own["gain"], 0.0, 0.0, 0.0
        noise = 1 / signal
        for n in range(count):
            if n != k:
                o, other = overlap[seats[k], seats[n]], prospects[seats[n]]
                around = power * between[own["user"], other["user"]] * (other["layers"] - o)
                signal *= 1 - o * depth[n]
                left = min(null + (noise / (noise + 1 - o)) ** 2, 1.0)
                part, aside = power * own["gain"] * o * left + own["error"] * around, own["aside"] * around
                leak, heard, both = leak + part, heard + aside, both + part * aside
        kept = not_nulled(leak, heard, both, own["nulls"])
        rate, slope = rate_of(signal / (1 + kept * leak), low, high)
        worth += own["weight"] * own["layers"] * rate
        noise_price += own["weight"] * own["layers"] * slope / (1 + kept * leak)
        price[k] = kept * own["weight"] * slope / (1 + kept * leak)
    for k in range(count):
        price[k] /= noise_price
    return worth, count


@inlined
def find_overlaps(band: Band, reach: Ints, overlap: Floats) -> None:
    """Write `Rough.overlap` for the seats with up to `reach` layers of each user."""
    v, most = band.v, band.v.shape[1]
    for user in range(reach.size):
        for other in range(user if reach[user] else 0):
            for layer in range(reach[user]):
                row = 0.0  # Σ o of this layer over the other's layers so far
                for beam in range(reach[other]):
                    for s in range(band.first, band.first + band.width):
                        inner = 0j
                        for m in range(v.shape[3]):
                            inner += v[user, layer, s, m].conjugate() * v[other, beam, s, m]
                        row += (inner.real**2 + inner.imag**2) / band.width
                    seat, across = user * most + layer, other * most + beam
                    total = row + (layer * overlap[seat - 1, across] if layer else 0.0)
                    overlap[seat, across] = min(total / (layer + 1), 1.0)
                    overlap[across, seat] = min(total / (beam + 1), 1.0)
