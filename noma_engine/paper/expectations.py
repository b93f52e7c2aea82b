"""Expectations of logarithms, in bits, through Laplace transforms.

For X ≥ 0 with transform F, E ln(1 + X) = ∫ (1 − F(s))·e^(−s) d(ln s). The integrand is smooth and dies
out at both ends, so the trapezoid rule converges geometrically. Differences of two such expectations
are taken under the integral, where they do not cancel.
"""

import math

import numpy as np

from .. import checks
from ..checks import Floats

# ∫_0^∞ f(u)·e^(−u) du by the trapezoid rule in t, with u = exp(t − e^−t).
_T = np.arange(-3.3, 3.5, 0.2)
_U = np.exp(_T - np.exp(-_T))
_U_WEIGHT = _U * (1 + np.exp(-_T)) * np.exp(-_U)
_U_WEIGHT /= _U_WEIGHT.sum()


def gamma_m(antennas: int) -> float:
    """Γ((2M−1)/(M−1)), the paper's constant of the mean quantisation error."""
    return math.gamma((2 * antennas - 1) / (antennas - 1))


def laplace_rule(scale: float, step: float = 0.35, depth: float = 27) -> tuple[Floats, Floats]:
    """Nodes s and weights for log2(e)·∫ f(s)·e^(−s) d(ln s), where f(s) ≤ scale·s.

    The relative error is near e^(−π²/step) + e^(−depth).
    """
    s = np.exp(np.arange(3.5, -depth - math.log(max(scale, 1)), -step))
    s = s[s < depth + 10]
    weight = np.exp(-s) * (step / math.log(2))
    weight[-1] /= -math.expm1(-step)  # stands for all smaller s, where f is linear
    return s, weight


def log_gamma(scale: Floats, shape: int) -> Floats:
    """E log2(1 + scale·Gamma(shape)). With shape 1 this is L(scale)."""
    s, weight = laplace_rule(scale.max() * shape)
    x = scale[:, None] * s
    return (x / (1 + x) if shape == 1 else -np.expm1(-shape * np.log1p(x))) @ weight


def faded_rate(signal: Floats, intra: Floats, interferers: Floats | None = None) -> Floats:
    """E log2(1 + signal·X/(1 + intra·X + Σ_i interferers[:, i]·X_i)), for independent Exp(1) variables."""
    s, weight = laplace_rule((signal + intra).max())
    a, b = signal[:, None] * s, 1 + intra[:, None] * s
    gap = a / (b * (a + b))
    if interferers is not None:
        gap *= np.exp(-np.log1p(interferers[:, :, None] * s).sum(1))
    return gap @ weight


def theta_gap(signal: Floats, intra: Floats, b: Floats, antennas: int) -> Floats:
    """Θ(intra + signal, b) − Θ(intra, b).

    With c = 1 + s·b, the transform under Θ(a, b) is c^(2−M)·E[1/(c + s·a·k)], where k = 1 + s·b·v,
    v = 1 − e^(−u/(M−1)) and u ~ Exp(1): Euler's integral for the ₂F₁ in it. The difference of the two means is
    s·signal·E[k / ((c + s·intra·k)·(c + s·(intra + signal)·k))], whose denominator is a quadratic in v.
    """
    s, weight = laplace_rule((signal + intra).max())
    sb, a, low = b[:, None] * s, signal[:, None] * s, intra[:, None] * s  # [user, s]
    low_0, low_1 = 1 + sb + low, low * sb  # the first factor is low_0 + low_1·v
    high_0, high_1 = low_0 + a, low_1 + a * sb
    quadratic = np.array([low_0 * high_0, low_0 * high_1 + low_1 * high_0, low_1 * high_1]).reshape(3, -1)
    v = (-np.expm1(-_U / (antennas - 1))) ** np.arange(3)[:, None]  # [power, u]
    denominator = v.T @ quadratic  # [u, user and s]
    means = ((v[:2] * _U_WEIGHT) @ np.reciprocal(denominator, out=denominator)).reshape(2, *sb.shape)
    gap = a * (means[0] + sb * means[1])
    return (gap * np.exp((2 - antennas) * np.log1p(sb))) @ weight


def theta(a: float, b: float, antennas: int) -> float:
    """Give Θ(a, b) = E log2(1 + aZ(X+Y) + bY) of Theorem 1, where X ~ Exp(1), Y ~ Gamma(M−1) and Z ~ Beta(1, M−1).

    Parameters
    ----------
    a : float
        The mean power that a user receives on its own beam, over its noise, as a ratio.
    b : float
        The mean power that leaks from the other beams, over the noise and over M − 1.
    antennas : int
        M, at least 2.

    Returns
    -------
    float
        Θ, in bit/s/Hz.

    Examples
    --------
    >>> import noma_engine as noma
    >>> round(noma.theta(a=10, b=0.5, antennas=4), 4)
    3.2065
    """
    m = checks.whole("antennas", antennas, 2)
    first, second = np.array([[checks.number("a", a, 0, 1e60)], [checks.number("b", b, 0, 1e60)]])
    return float((theta_gap(first, np.zeros(1), second, m) + log_gamma(second, m - 1))[0])
