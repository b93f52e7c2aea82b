"""What reaches each user, and the SINRs that a minimum mean square error (MMSE) receiver makes of it.

A *stream* is one layer of one block on one subband. It arrives as b = √SNR·H·w, where w carries its share of the
subband's power. Its distortion arrives along b too, with evm² of its power. A receiver that hears

    T = I + Σ (1 + evm²)·b·bᴴ   over all streams

gets a stream at the SINR t/(1 − t), with t = bᴴ·T⁻¹·b. Once a stream is cancelled, its 1 in T becomes the residual.
"""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Bools, Floats, Ints
from ..compiled import inlined, kernel
from ..link.sampling import Complexes

# A user's own SINR; and for one that cancels, that of the other's block, and its own if cancelling fails.
OWN, PARTNER, UNCANCELLED = range(3)
_FLOOR = 1e-13  # of all that is heard, added to the noise so that rounding never outweighs it


class Signal(NamedTuple):
    """What all sectors send in one slot."""

    w: Complexes  # [sector, subband, stream, antenna]
    user: Ints  # [sector, subband, stream] whose it is
    streams: Ints  # [sector, subband] how many


@kernel
def transmit(
    layers: Ints, power_mw: Floats, precoder: Complexes, full_mw: Floats, sector: Ints, sectors: int
) -> Signal:
    """The streams of the users' blocks. `full_mw` is each subband's power."""
    users, _, subbands, antennas = precoder.shape
    count, most = np.zeros((sectors, subbands), np.int64), 0
    for user in range(users):
        for s in range(subbands):
            count[sector[user], s] += layers[user] * (power_mw[user, s] > 0)
            most = max(most, count[sector[user], s])
    w, owner = (
        np.empty((sectors, subbands, most, antennas), np.complex64),
        np.empty((sectors, subbands, most), np.int64),
    )
    count = np.zeros((sectors, subbands), np.int64)
    for user in range(users):
        for s in range(subbands):
            for layer in range(layers[user] * (power_mw[user, s] > 0)):
                amplitude, n = math.sqrt(power_mw[user, s] / (full_mw[s] * layers[user])), count[sector[user], s]
                for m in range(antennas):
                    w[sector[user], s, n, m] = amplitude * precoder[user, layer, s, m]
                owner[sector[user], s, n], count[sector[user], s] = user, n + 1
    return Signal(w, owner, count)


@kernel
def receive(
    h: Complexes,
    slot: int,
    snr: Floats,
    subband: Ints,
    sector: Ints,
    signal: Signal,
    layers: Ints,
    cancels: Ints,
    residual: float,
    evm: float,
) -> tuple[Floats, Floats]:
    """The SINRs [user, OWN | PARTNER | UNCANCELLED, point, layer], which are 0 where the block is not sent, and each
    user's mean of ln(1 + its own). The channels are h[user, slot, point, rx, antenna], with white noise.
    """
    (users, _, points, rx, _), w, owner = h.shape, signal.w, signal.user
    sinr, level = np.zeros((users, 3, points, layers.max())), np.zeros(users)
    b, root, x = (
        np.empty((w.shape[2], rx), np.complex128),
        np.empty((rx, rx), np.complex128),
        np.empty(rx, np.complex128),
    )
    for user in range(users):
        own, other, amplitude, heard = sector[user], cancels[user], math.sqrt(snr[user]), 0
        for point in range(points if layers[user] else 0):
            s = subband[point]
            count, wanted = signal.streams[own, s], False
            for n in range(count):
                wanted |= owner[own, s, n] == user or owner[own, s, n] == other
            if not wanted:
                continue
            for n in range(count):
                for r in range(rx):
                    total = np.complex64(0)
                    for m in range(h.shape[4]):
                        total += h[user, slot, point, r, m] * w[own, s, n, m]
                    b[n, r] = amplitude * total
            for kind in range(3 if other >= 0 else 1):
                if kind != UNCANCELLED:
                    _set_noise(root, 1.0)
                    for n in range(count):
                        _add(root, b, n, evm**2 + (residual if kind == OWN and owner[own, s, n] == other else 1.0))
                    _factor(root)
                layer = 0
                for n in range(count):
                    if owner[own, s, n] == (other if kind == PARTNER else user):
                        t = min(_whitened_power(root, b, n, x), 1 - _FLOOR)
                        sinr[user, kind, point, layer], layer = t / (1 - t), layer + 1
                        if kind == OWN:
                            level[user], heard = level[user] - math.log1p(-t), heard + 1
        level[user] /= max(heard, 1)
    return sinr, level


@kernel
def whiten(
    h: Complexes,
    snr: Floats,
    subband: Ints,
    wanted: Bools,
    across: Complexes,
    neighbours: Ints,
    distant: Floats,
    signal: Signal,
    evm: float,
) -> Complexes:
    """√SNR·L⁻¹·H for channels [user, 1, point, rx, antenna], where L·Lᴴ is the covariance of the noise and of the other
    sectors. It is 0 but on the subbands that are `wanted` [user, subband].

    The streams of a user's `neighbours` arrive through `across` [user, neighbour, point, rx, antenna]. The sectors that
    are `distant` [user, sector] add their mean power over the noise while they send.
    """
    (users, _, points, rx, antennas), w = h.shape, signal.w
    white, root = np.zeros(h.shape, np.complex64), np.empty((rx, rx), np.complex128)
    b = np.empty((1, rx), np.complex128)
    for user in range(users):
        for point in range(points):
            s, noise = subband[point], 1.0
            if not wanted[user, s]:
                continue
            for sector in range(distant.shape[1]):
                noise += distant[user, sector] * (signal.streams[sector, s] > 0)
            _set_noise(root, noise)
            for k in range(neighbours.shape[1]):
                sector = neighbours[user, k]
                for n in range(signal.streams[sector, s]):
                    for r in range(rx):
                        total = np.complex64(0)
                        for m in range(antennas):
                            total += across[user, k, point, r, m] * w[sector, s, n, m]
                        b[0, r] = total
                    _add(root, b, 0, 1 + evm**2)
            _factor(root)
            for r in range(rx):
                scale = np.float32(math.sqrt(snr[user]) * root[r, r].real)
                for m in range(antennas):
                    white[user, 0, point, r, m] = scale * h[user, 0, point, r, m]
                for before in range(r):
                    factor = np.complex64(root[r, before] * root[r, r].real)
                    for m in range(antennas):
                        white[user, 0, point, r, m] -= factor * white[user, 0, point, before, m]
    return white


@inlined
def _set_noise(t: Complexes, noise: float) -> None:
    for i in range(len(t)):
        for j in range(i + 1):
            t[i, j] = noise * (i == j)


@inlined
def _add(t: Complexes, b: Complexes, n: int, power: float) -> None:
    """Add power·b_n·b_nᴴ to the lower triangle."""
    for i in range(len(t)):
        scaled = power * b[n, i]
        for j in range(i + 1):
            t[i, j] += scaled * b[n, j].conjugate()


@inlined
def _factor(t: Complexes) -> None:
    """Replace the lower triangle of T by its Cholesky factor L, with the inverse of L's diagonal."""
    floor = 0.0
    for i in range(len(t)):
        floor += _FLOOR * t[i, i].real
    for i in range(len(t)):
        for j in range(i + 1):
            rest = t[i, j]
            for k in range(j):
                rest -= t[i, k] * t[j, k].conjugate()
            t[i, j] = rest * t[j, j].real if j < i else 1 / math.sqrt(max(rest.real + floor, 1.0))


@inlined
def _whitened_power(root: Complexes, b: Complexes, n: int, x: Complexes) -> float:
    """‖L⁻¹·b_n‖², by way of x."""
    power = 0.0
    for i in range(len(root)):
        rest = b[n, i]
        for k in range(i):
            rest -= root[i, k] * x[k]
        x[i] = rest * root[i, i].real
        power += x[i].real ** 2 + x[i].imag ** 2
    return power
