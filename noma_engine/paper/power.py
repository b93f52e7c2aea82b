"""Power among clusters (Theorem 4) and its baselines. Inside a cluster the split is equal, unless `fractional`."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .. import checks
from ..checks import Floats, Ints
from ..errors import Infeasible
from ..model import Cell
from .clustering import deal
from .expectations import gamma_m

PowerMethod = Literal["closed_form", "equal", "water_filling", "fractional"]
LowPower = Literal["merge", "drop", "error"]

DEFAULT_DECAY, MAX_DECAY = 0.4, 10

# Roots are sought in t = logit(D / D_edge), where the weakest share is zero at D_edge. That resolves
# roots at which this share is far below the rounding error of D.
_GRID = np.concatenate(
    [np.arange(-180, -20, 10), np.arange(-20, 30, 0.5), np.arange(30, 120, 2), np.arange(120, 561, 40)]
)


def split_power(
    cell: Cell, cluster: Ints, method: PowerMethod, on_low_power: LowPower, decay: float = DEFAULT_DECAY
) -> tuple[Ints, Floats]:
    """The clusters that the power can carry, and each user's power in mW."""
    checks.choice("power_method", method, PowerMethod)
    checks.choice("on_low_power", on_low_power, LowPower)
    if method == "equal":
        return cluster, (cluster > 0) * (cell.power_mw / np.count_nonzero(cluster))
    groups = cell.members(cluster)
    if method == "fractional":
        return cluster, _fractional(cell, groups, checks.number("decay", decay, 0, MAX_DECAY))
    while (shares := _cluster_shares(cell, groups, method)) is None:
        if on_low_power == "error":
            raise Infeasible(
                f"A power of {cell.power_mw:.4g} mW cannot carry {len(groups)} clusters. "
                "Raise the power, use fewer clusters, or set on_low_power to merge or drop."
            )
        users = cell.by_strength()
        if on_low_power == "merge":
            cluster = deal(cell, users[cluster[users] > 0], len(groups) - 1)
        else:
            weakest_head = min((group[0] for group in groups), key=lambda user: (cell.cnr[user], -user))
            cluster = np.where(cluster == cluster[weakest_head], 0, cluster)
        groups = cell.members(cluster)
    power = np.zeros(cell.users)
    for group, share in zip(groups, shares, strict=True):
        power[group] = cell.power_mw * share / len(group)
    return cluster, power


def _fractional(cell: Cell, groups: list[list[int]], decay: float) -> Floats:
    """Each cluster has P/N, and shares it in proportion to g^(−decay)."""
    power = np.zeros(cell.users)
    for group in groups:
        weight = (cell.cnr[group[-1]] / cell.cnr[group]) ** decay  # at most 1, so it cannot overflow
        power[group] = cell.power_mw / len(groups) * weight / weight.sum()
    return power


def _cluster_shares(cell: Cell, groups: list[list[int]], method: PowerMethod) -> Floats | None:
    """Shares φ_n = 1/N − D·(f_n − mean f), or None if no admissible D keeps them all positive.

    f_n = K_n / (g_head·P). Water-filling has D = M/(M−1). Theorem 4 solves
    D = M/(M−1) + Γ_M·2^(−B/(U(M−1)))·geomean(S3/(1+S2)), and keeps the root with the best head rates.
    """
    m, count, snr = cell.antennas, len(groups), (cell.cnr * cell.power_mw).tolist()
    f = np.array([len(group) / snr[group[0]] for group in groups])
    gaps = f.max() - f
    spread = float(gaps.sum())
    if spread == 0:
        return np.full(count, 1 / count)
    floor, edge, at_edge = m / (m - 1), 1 / spread, gaps / spread
    if floor >= edge:
        return None
    if method == "water_filling":
        return (1 - floor / edge) / count + floor / edge * at_edge

    # With u = D / D_edge, both 1 − φ_n and 1 + S2 are linear in (1 − u, u) with positive coefficients.
    # One row for each factor of the geometric mean: its two coefficients, then its exponent.
    users, ends = sum(map(len, groups)), at_edge.tolist()
    factors = []
    for n, group in enumerate(groups):
        factors.append((1 - 1 / count, sum(ends[:n] + ends[n + 1 :]), len(group) / users))
        for rank, user in enumerate(group[1:], 1):
            s2 = snr[user] * rank / len(group)
            factors.append((1 + s2 / count, 1 + s2 * ends[n], -1 / users))
    log_scale = sum(math.log(snr[user]) for group in groups for user in group) / users
    log_scale += math.log(gamma_m(m)) - math.log(2) * cell.feedback_bits / (users * (m - 1))

    def residual(t: float) -> float:
        u, rest = 1 / (1 + math.exp(-t)), 1 / (1 + math.exp(t))
        log_mean = sum([power * math.log(a * rest + b * u) for a, b, power in factors])
        return math.log((floor + math.exp(log_scale + log_mean)) / (edge * u))

    table, mix = np.array(factors), _mix(_GRID)
    on_grid = np.log((floor + np.exp(log_scale + table[:, 2] @ np.log(table[:, :2] @ mix))) / (edge * mix[1]))
    best, best_score = None, -math.inf
    for root in _roots(residual, on_grid):
        rest, u = _mix(root)
        shares = rest / count + u * at_edge
        score = np.log1p(shares / (f * edge * u)).sum()
        if score > best_score:
            best, best_score = shares, score
    return best


def _mix(t: Any) -> Floats:
    """(1 − u, u) for u = 1/(1 + e^−t), each to full relative accuracy."""
    return 1 / (1 + np.exp([t, -t]))


def _roots(function: Callable[[float], float], values: Floats) -> list[float]:
    """All roots of `function`, given its `values` on the grid, pairs inside one grid step included."""
    above, size = values > 0, np.abs(values)
    brackets = [(_GRID[i], _GRID[i + 1]) for i in np.flatnonzero(above[1:] != above[:-1])]
    # A dip that is deeper than its height may cross zero between two nodes.
    left, middle, right = size[:-2], size[1:-1], size[2:]
    for i in np.flatnonzero((middle <= np.minimum(left, right)) & (3 * middle < left + right)):
        if above[i] == above[i + 1] == above[i + 2]:
            sign, low, high = (1 if above[i] else -1), _GRID[i], _GRID[i + 2]
            dip = minimize_scalar(lambda t, sign=sign: sign * function(t), bounds=(low, high))
            if dip.fun < 0:
                brackets += [(low, dip.x), (dip.x, high)]
    return [
        # The two evaluations can round to opposite sides of a root that lies on a node.
        brentq(function, low, high)
        if function(low) * function(high) < 0
        else min(low, high, key=lambda t: abs(function(t)))
        for low, high in brackets
    ]
