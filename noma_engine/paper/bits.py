"""Feedback bits for given powers: Theorem 3 with Algorithm 1, and two baselines."""

from typing import Literal

import numpy as np

from .. import checks
from ..checks import Bools, Floats, Ints
from ..link.beam import Beam
from ..model import Cell, antennas_needed, cluster_powers

BitsMethod = Literal["dp", "interference", "equal"]

_TIE = 1e-9  # gains are about 1, and those of like users differ by rounding


def split_bits(cell: Cell, cluster: Ints, power_mw: Floats, method: BitsMethod, beam: Beam) -> tuple[Ints, Floats]:
    """Each user's whole bits, and the real-valued solution that they were rounded from.

    `dp` minimises Σ log(1 + S2 + Γ_M·δ·S3) and `interference` Σ δ·S3, over the users that have power.
    Under the matched beam only as many users report as the antennas can null, the strongest first.
    """
    checks.choice("bits_method", method, BitsMethod)
    eligible = (power_mw > 0) & (cell.antennas > 1)  # one antenna has no direction to report
    while True:
        bits, relaxed = _split(cell, cluster, power_mw, method, eligible)
        if beam != "matched":
            return bits, relaxed
        reporters = [[user for user in group if bits[user]] for group in cell.members(cluster)]
        if antennas_needed([len(group) for group in reporters]) <= cell.antennas:
            return bits, relaxed
        eligible[max(reporters, key=lambda g: (len(g), -cell.cnr[g].sum()))[-1]] = False


def _split(cell: Cell, cluster: Ints, power_mw: Floats, method: BitsMethod, eligible: Bools) -> tuple[Ints, Floats]:
    bits, relaxed = np.zeros(cell.users, np.int64), np.zeros(cell.users)
    stronger, others = cluster_powers(cell, cluster, power_mw)
    weight = cell.cnr * others
    if method == "dp":
        weight /= 1 + cell.cnr * stronger
    users = cell.by_strength()
    users = users[eligible[users] if method == "equal" else eligible[users] & (weight[users] > 0)]
    if not users.size:
        return bits, relaxed
    if method == "equal":
        each, spare = divmod(cell.feedback_bits, users.size)
        bits[users], relaxed[users] = each + (np.arange(users.size) < spare), cell.feedback_bits / users.size
        return bits, relaxed
    ideal = _unclipped_bits((cell.antennas - 1) * np.log2(weight[users]), cell.feedback_bits)
    relaxed[users] = np.maximum(ideal, 0)
    floors = relaxed[users].astype(np.int64)
    # A user's term is log(1 + x) or x, with x = level·2^((ideal − bits)/(M−1)) and one level for all.
    # So one more bit ranks the users alike under either term and at any level. Taking x at level 1
    # keeps the gains apart where the true ones would underflow or saturate.
    gains = np.exp2((ideal - floors) / (cell.antennas - 1))
    bits[users] = floors + _knapsack(gains, cell.feedback_bits - int(floors.sum()))
    return bits, relaxed


def _unclipped_bits(merit: Floats, budget: int) -> Floats:
    """Theorem 3, repeated without the users that come out negative. Those stay negative in the result."""
    active = merit = merit - merit.max()
    while True:
        level = (budget - active.sum()) / active.size
        if active.min() + level >= 0:
            return merit + level
        active = active[active + level >= 0]


def _knapsack(gains: Floats, spare: int) -> Ints:
    """Algorithm 1: the 0/1 choice of `spare` users with the largest total gain. Ties go to the first."""
    best = [0.0] * (spare + 1)  # best[j]: the largest gain from j bits, among the users seen so far
    chosen = [0] * (spare + 1)  # the users behind best[j], as a bit mask
    for user, gain in enumerate(gains.tolist()):
        for j in range(spare, 0, -1):
            if best[j - 1] + gain > best[j] + _TIE:
                best[j], chosen[j] = best[j - 1] + gain, chosen[j - 1] | 1 << user
    return np.array([chosen[spare] >> user & 1 for user in range(gains.size)])
