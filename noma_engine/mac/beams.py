"""Beams and powers for a set of users, and the SINRs that they are expected to give.

On a unit beam w, a layer that was reported as v is expected to receive

    gain·o + error·q·(1 − o),   with the overlap o = |vᴴw|² and q = wᴴ·R·w.

The second term is the quantisation error and the report's ageing. It lies around the spatial covariance R of the user's
past reports. Each receive antenna that its layers leave free hears aside·q·(1 − o), and so can null a part of the
interference. Powers are in units of the user's noise, and `gain` and `error` hold the SNR gap.

A covariance is summed over the polarisations, and packed as its real plus its imaginary part. Then q is the sum of the
products of R and of w·wᴴ. A *seat* is a user with a number of layers, and indexes a band's prospects.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..checks import Floats, Ints
from ..compiled import inlined
from ..link.sampling import Complexes
from .state import Records

PROSPECT = np.dtype(
    [(name, np.int64) for name in ("user", "layers", "nulls")]
    + [(name, float) for name in ("weight", "gain", "error", "aside")]
)
OVERLAP, AROUND, SIGNAL = range(3)  # of a user on another's beams: Σ o, Σ q·(1 − o), and the share of its gain in use


class Band(NamedTuple):
    """What is known of one band."""

    v: Complexes  # [user, layer, subband, antenna], of all bands
    covariance: Floats  # [user, element, element]
    prospects: Records  # [seat]
    first: int  # subband
    width: int  # in subbands
    low: float  # the SINR of the lowest MCS
    high: float  # and of the highest
    null_price: float
    useful_error: float
    power_steps: int


@inlined
def form(band: Band, seats: Ints, price: Floats) -> tuple[float, Complexes, Floats, Floats]:
    """The seats' Σ weight·rate, their beams at these prices of interference, each one's share of the power on each of
    its layers, and their `couplings`. It updates the prices.

    At the best powers, what a user gains from more is what that costs: benefit = harm + power·price of noise, all
    as derivatives of the worth by ln(power). Each step multiplies a power by the ratio of the two sides.
    """
    prospects, w, count = band.prospects, _beams(band, seats, price), seats.size
    table, numbers = couplings(band, seats, seats, w), np.empty((5, count))
    power, best_power, benefit, harm, cost = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    best = -1.0
    for n in range(count):
        power[n] = best_power[n] = 1 / len(w)
    for _step in range(1 + band.power_steps * (count > 1)):
        worth, noise_price, total = 0.0, 1e-300, 0.0
        for n in range(count):
            harm[n] = 0
        for k in range(count):
            own = prospects[seats[k]]
            kept, leak, _ = interference(own, table, k, k, power)
            rate, slope = rate_of(power[k] * own["gain"] * table[k, k, SIGNAL] / (1 + kept * leak), band.low, band.high)
            worth += own["weight"] * own["layers"] * rate
            benefit[k] = own["weight"] * own["layers"] * slope
            noise_price += benefit[k] / (1 + kept * leak)
            cost[k] = kept * benefit[k] / (1 + kept * leak)
            for n in range(count):
                harm[n] += (
                    (n != k) * cost[k] * (own["gain"] * table[k, n, OVERLAP] + own["error"] * table[k, n, AROUND])
                )
        if worth > best:
            best = worth
            for n in range(count):
                best_power[n], price[n] = power[n], cost[n] / noise_price / prospects[seats[n]]["layers"]
        for n in range(count):
            layers = prospects[seats[n]]["layers"]
            power[n] *= min(max(benefit[n] / (power[n] * (harm[n] + layers * noise_price)), 0.25), 2.0)
            total += layers * power[n]
        for n in range(count):
            power[n] /= total
    return best, w, best_power, table


@inlined
def interference(own: Any, table: Floats, row: int, place: int, power: Floats) -> tuple[float, float, float]:
    """Of all beams but those of one place, at one user: the share that its antennas cannot null, all that they leak,
    and the part of that which comes from its report's error.
    """
    leak, missed, heard, both = 0.0, 0.0, 0.0, 0.0
    for n in range(power.size):
        if n != place:
            around = power[n] * table[row, n, AROUND]
            part, aside = power[n] * own["gain"] * table[row, n, OVERLAP] + own["error"] * around, own["aside"] * around
            leak, missed, heard, both = leak + part, missed + own["error"] * around, heard + aside, both + part * aside
    return not_nulled(leak, heard, both, own["nulls"]), leak, missed


@inlined
def not_nulled(leak: float, heard: float, both: float, nulls: int) -> float:
    """If the beams leak x_n, and y_n on a free antenna, MMSE removes Σ x_n·y_n/(1 + Σ y_n) of Σ x_n on average."""
    share, kept = max(1 - both / (leak * (1 + heard) + 1e-300), 0.0), 1.0
    for _ in range(nulls):
        kept *= share
    return kept


@inlined
def rate_of(sinr: float, low: float, high: float) -> tuple[float, float]:
    """ln(1 + sinr), bent smoothly to the highest MCS and steep under the lowest; and its slope by ln(sinr)."""
    uncapped = 1 / (1 + (sinr / (1.25 * high)) ** 4)
    x = sinr * math.sqrt(math.sqrt(uncapped))
    if x < low:
        rate = math.log(1 + low) * (x / low) ** 3
        return rate, 3 * rate
    return math.log(1 + x), uncapped * x / (1 + x)


@inlined
def _beams(band: Band, seats: Ints, price: Floats) -> Complexes:
    """[layer of all seats, subband, antenna]: regularised zero-forcing that also avoids what the reports miss.

    x_k = (I + Σ price·error·R over the other users)⁻¹·v_k, and W = X·(VᴴX + diag(1/(price·gain)))⁻¹ on each subband.
    """
    v, r, prospects, width = band.v, band.covariance, band.prospects, band.width
    size, antennas, total = r.shape[1], v.shape[3], 0
    for seat in seats:
        total += prospects[seat]["layers"]
    reported, loading, row = np.empty((total, width, antennas), np.complex128), np.empty(total), 0
    avoided = np.zeros((size, size))
    for k, seat in enumerate(seats):
        own = prospects[seat]
        for layer in range(own["layers"]):
            for s in range(width):
                for m in range(antennas):
                    reported[row, s, m] = v[own["user"], layer, band.first + s, m]
            loading[row], row = 1 / (band.null_price * price[k] * own["gain"] + 1e-9), row + 1
        for i in range(size):
            for j in range(size):
                avoided[i, j] += own["layers"] * price[k] * own["error"] * r[own["user"], i, j]
    if seats.size == 1:
        return reported

    w, square, row = reported.copy(), np.empty((max(size, total), max(size, total)), np.complex128), 0
    halves, per_layer = w.reshape(-1, size), width * antennas // size  # one polarisation of one subband each
    for k, seat in enumerate(seats):
        own = prospects[seat]
        user, mine = own["user"], own["layers"] * price[k] * own["error"]
        for i in range(size):
            for j in range(i + 1):
                lower, upper = avoided[i, j] - mine * r[user, i, j], avoided[j, i] - mine * r[user, j, i]
                square[i, j] = complex((i == j) + (lower + upper) / 2, (lower - upper) / 2)
        _solve_positive(square, halves, row * per_layer, (row + own["layers"]) * per_layer)
        row += own["layers"]
    for s in range(width):
        for n in range(total):
            for k in range(total):
                inner = 0j
                for m in range(antennas):
                    inner += reported[k, s, m].conjugate() * w[n, s, m]
                square[n, k] = inner
            square[n, n] = square[n, n] * (1 + 1e-6) + loading[n]
        _eliminate(square, w, s)
        for n in range(total):
            length = 0.0
            for m in range(antennas):
                length += w[n, s, m].real ** 2 + w[n, s, m].imag ** 2
            scale = 1 / math.sqrt(length)
            for m in range(antennas):
                w[n, s, m] *= scale
    return w


@inlined
def _solve_positive(a: Complexes, b: Complexes, start: int, stop: int) -> None:
    """Replace these rows of b by a⁻¹ times them, for the lower triangle of a positive definite a = L·Lᴴ.

    A call to LAPACK takes longer than all of this. The diagonal of L is kept as its inverse.
    """
    size = b.shape[1]
    for i in range(size):
        for j in range(i + 1):
            rest = a[i, j]
            for k in range(j):
                rest -= a[i, k] * a[j, k].conjugate()
            a[i, j] = rest * a[j, j].real if j < i else 1 / math.sqrt(max(rest.real, 1.0))
    for row in range(start, stop):
        for i in range(size):
            rest = b[row, i]
            for k in range(i):
                rest -= a[i, k] * b[row, k]
            b[row, i] = rest * a[i, i].real
        for i in range(size - 1, -1, -1):
            b[row, i] = x = b[row, i] * a[i, i].real
            for k in range(i):
                b[row, k] -= a[i, k].conjugate() * x


@inlined
def _eliminate(a: Complexes, w: Complexes, s: int) -> None:
    """Replace w[:, s] by a⁻¹·w[:, s] up to the scale of each row, by Gauss-Jordan elimination."""
    count = len(w)
    for k in range(count):
        pivot = a[k, k].conjugate() * (1 / (a[k, k].real ** 2 + a[k, k].imag ** 2))
        for i in range(count):
            if i != k:
                factor = a[i, k] * pivot
                for j in range(count):
                    a[i, j] -= factor * a[k, j]
                for m in range(w.shape[2]):
                    w[i, s, m] -= factor * w[k, s, m]


@inlined
def couplings(band: Band, hearers: Ints, seats: Ints, w: Complexes) -> Floats:
    """[hearer, seat, OVERLAP | AROUND | SIGNAL] for the seats' beams w, as means over the subbands and the hearer's
    layers. The signal's is a mean of amplitudes, between the layers of the same number.
    """
    v, prospects, width, size = band.v, band.prospects, band.width, band.covariance.shape[1]
    table, sent, row = np.empty((hearers.size, seats.size, 3)), np.empty((size, size)), 0
    r, flat = band.covariance.reshape(len(v), -1), sent.reshape(-1)
    for n, seat in enumerate(seats):
        beams = prospects[seat]["layers"]
        for i in range(flat.size):
            flat[i] = 0
        add_covariance(sent, w[row : row + beams], 1 / (beams * width))
        for k, hearer in enumerate(hearers):
            user, layers = prospects[hearer]["user"], prospects[hearer]["layers"]
            q, overlap, amplitude = 0.0, 0.0, 0.0
            for i in range(flat.size):
                q += r[user, i] * flat[i]
            for layer in range(layers):
                for beam in range(beams):
                    for s in range(width):
                        inner = 0j
                        for m in range(v.shape[3]):
                            inner += v[user, layer, band.first + s, m].conjugate() * w[row + beam, s, m]
                        o = min(inner.real**2 + inner.imag**2, 1.0)
                        overlap += o / (layers * width)
                        if beam == layer:
                            amplitude += math.sqrt(o + band.useful_error * max(q, 0.0) * (1 - o)) / (layers * width)
            table[k, n, OVERLAP], table[k, n, AROUND] = overlap, max(q * (beams - overlap), 0.0)
            table[k, n, SIGNAL] = amplitude**2
        row += beams
    return table


@inlined
def add_covariance(packed: Floats, w: Complexes, scale: float) -> None:
    """Add scale·Σ w·wᴴ over the layers, subbands and polarisations of w[layer, subband, antenna]."""
    size = len(packed)
    halves = w.reshape(-1, size)
    for half in range(len(halves)):
        for i in range(size):
            entry = halves[half, i]
            by_real, by_imag = (entry.imag + entry.real) * scale, (entry.imag - entry.real) * scale
            for j in range(size):
                packed[i, j] += by_real * halves[half, j].real + by_imag * halves[half, j].imag
