"""The paper's bounds on the ergodic rate, for the random beam and perfect cancellation."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Floats
from ..model import Cell, Plan, check_plan, cluster_powers
from .expectations import faded_rate, gamma_m, log_gamma, theta_gap

_DOUBTFUL_EXCESS = 0.005  # an estimate at which the true excess can be 0.01


@dataclass(frozen=True, eq=False)
class Bounds:
    """The answer of `rate_bounds`, which has an example. All are in bit/s/Hz, and 0 for an unscheduled user.

    Attributes
    ----------
    lb1 : ndarray, shape (users,)
        The lower bound of Theorem 1 on each user's ergodic rate. As an approximation, it can be over the rate.
    lb2 : ndarray, shape (users,)
        The paper's second, looser lower bound. It can be negative.
    ideal_rate : ndarray, shape (users,)
        The rate with perfect feedback.
    loss_ub : ndarray, shape (users,)
        The upper bound of Theorem 2 on what limited feedback loses against `ideal_rate`.
    """

    lb1: Floats
    lb2: Floats
    ideal_rate: Floats
    loss_ub: Floats


def rate_bounds(cell: Cell, plan: Plan) -> Bounds:
    """Bound each user's ergodic rate (Tang et al., Theorems 1 and 2), for random zero-forcing beams and perfect SIC.

    The bounds describe the paper's model alone: Rayleigh fading, random codebooks and Shannon's rates. So they ignore
    the plan's `beam`, and the cell's `sic_residual`, `snr_gap`, `max_rate`, `channel`, `array` and `csi`.
    `lb1` rests on an approximation, and can be over the true rate: by up to 13% with two antennas, and by up to 9%
    with more, where the interference is near the noise and the beams use most of the antennas.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths.
    plan : Plan
        Each user's cluster, power and feedback bits.

    Returns
    -------
    Bounds
        `lb1`, `lb2`, `ideal_rate` and `loss_ub`, each of shape (users,), in bit/s/Hz.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.rate_bounds(cell, noma.paper_plan(cell)).lb1.round(2).tolist()
    [2.94, 2.35, 0.37, 0.35]
    """
    check_plan(cell, plan)
    m, scheduled = cell.antennas, plan.cluster > 0
    signal, s2, leak = _ratios(cell, plan)
    columns = np.zeros((4, cell.users))
    if m == 1:  # feedback changes nothing, so the bounds are the rate itself
        columns[:3, scheduled] = faded_rate(signal, s2)
        return Bounds(*columns)
    s1, interference = signal + s2, s2 + gamma_m(m) * leak
    l1, l2 = log_gamma(np.concatenate([s1, s2]), 1).reshape(2, -1)
    columns[:, scheduled] = (
        theta_gap(signal, s2, leak / (m - 1), m),
        np.log1p(signal / (m / (m - 1) + interference)) / np.log(2) + l1 - log_gamma(s1 / m, m),
        faded_rate(signal, s2),
        np.maximum(np.log1p(interference) / np.log(2) - l2, 0),  # ≥ 0 by Jensen, but for rounding
    )
    return Bounds(*columns)


def lb1(cell: Cell, plan: Plan) -> Floats:
    """Theorem 1 alone."""
    if cell.antennas == 1:
        return rate_bounds(cell, plan).lb1
    signal, s2, leak = _ratios(cell, plan)
    bound = np.zeros(cell.users)
    bound[plan.cluster > 0] = theta_gap(signal, s2, leak / (cell.antennas - 1), cell.antennas)
    return bound


def lb1_may_exceed(cell: Cell, plan: Plan, bound: Floats) -> bool:
    """Whether the sum of `bound`, the plan's lb1, may be more than 1% over the true sum rate.

    With up to three antennas it always may. With more, a user's relative excess is estimated as

        (q·(0.71·(1 − δ)/M + 0.55·ρ) − q²·(0.11 + 0.32·c + 0.31·ρ)) / (1 + 0.75·lb1)

    Here q is the interference's share of the interference and noise. The term in 1 − δ is the optimism of the cell
    approximation. ρ = δ·(1/(d + 0.3) − 1/(M + 0.3)) stands for the correlation of own gain and interference: beams
    overlap when nulling leaves them few dimensions d. The term in q² is Theorem 1's slack, which grows with
    c = ΣP_i² / (ΣP_i)² over the other beams, as few interferers fade more than many. The numbers are a fit to
    simulations, with a margin on ρ, which `benchmarks/lb1.py` checks on other cells.
    """
    if (m := cell.antennas) <= 3:
        return m > 1
    groups, bits, snr, rate = cell.members(plan.cluster), plan.bits.tolist(), cell.snr.tolist(), bound.tolist()
    power, users, excess = plan.power_mw.tolist(), sum(map(len, groups)), 0.0
    shares = [sum(power[user] for user in group) / cell.power_mw for group in groups]
    for n, group in enumerate(groups):
        rest = shares[:n] + shares[n + 1 :]
        if not (others := sum(rest)):
            continue
        c, d = sum((share / others) ** 2 for share in rest), max(m - users + len(group), 1)
        for user in group:
            delta = 2 ** (-bits[user] / (m - 1))
            leak, rho = delta * others * snr[user], delta * (1 / (d + 0.3) - 1 / (m + 0.3))
            q = leak / (1 + leak)
            relative = q * (0.71 * (1 - delta) / m + 0.55 * rho) - q * q * (0.11 + 0.32 * c + 0.31 * rho)
            excess += relative * rate[user] / (1 + 0.75 * rate[user])
    return excess > _DOUBTFUL_EXCESS * sum(rate)


def independent_rate(cell: Cell, plan: Plan, *, within_cluster: bool = False) -> Floats:
    """Estimate each user's ergodic rate as if its signal and its interference faded independently.

    This reconstructs the analysis that the paper criticises but does not print. The signal fades as Exp(1), and each
    other beam as an independent exponential with the mean of the `constant` feedback model.

    Parameters
    ----------
    cell : Cell
        Gives the antennas, the budgets and the users' strengths.
    plan : Plan
        Each user's cluster, power and feedback bits.
    within_cluster : bool, default False
        Whether the stronger users' signals on the same beam fade independently too.

    Returns
    -------
    ndarray, shape (users,)
        Rates in bit/s/Hz; 0 for a user that is not scheduled.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[0.3, 0.2, 0.1, 0.05])
    >>> noma.independent_rate(cell, noma.paper_plan(cell)).round(2).tolist()
    [3.02, 2.46, 0.39, 0.37]
    """
    check_plan(cell, plan)
    m, scheduled = cell.antennas, plan.cluster > 0
    signal, s2, _ = _ratios(cell, plan)
    totals = np.bincount(plan.cluster, plan.power_mw)
    mean = cell.cnr * np.exp2(-plan.bits / max(m - 1, 1)) * m / max(m - 1, 1)
    beams = (mean[:, None] * totals * (plan.cluster[:, None] != np.arange(totals.size)))[scheduled]
    rate = np.zeros(cell.users)
    if checks.flag("within_cluster", within_cluster):
        rate[scheduled] = faded_rate(signal, 0 * s2, np.column_stack([beams, s2]))
    else:
        rate[scheduled] = faded_rate(signal, s2, beams)
    return rate


def _ratios(cell: Cell, plan: Plan) -> Floats:
    """S1 − S2, S2 and δ·S3 of the scheduled users."""
    stronger, others = cluster_powers(cell, plan.cluster, plan.power_mw)
    delta = np.exp2(-plan.bits / max(cell.antennas - 1, 1))
    return (cell.cnr * [plan.power_mw, stronger, delta * others])[:, plan.cluster > 0]
