"""Kernels for the best powers of many slots. A slot's *seats* are its served users, strongest first."""

import math

import numpy as np

from ...checks import Floats, Ints
from ...compiled import inlined, kernel
from ...link import rate as link
from ...link.sampling import Reals

Terms = tuple[int, Floats, Floats]  # a goal's kind, weights and floors
Radio = tuple[float, float, float]  # the SIC residual, the SNR gap, and the SINR over it at which the rate is capped

_FAIR, _SUM, _WORST = range(3)
_LONGEST_STEP = 2.0  # in ln(power)
_SHARPEST = 10_000.0  # of the soft minimum

_sinr = inlined(link.sinr)


@kernel
def tune_powers(
    gain: Reals,  # [slot, seat, beam, trial]
    noise: Floats,  # [channel] at an SNR of 1
    channel: Ints,  # [slot, user]
    snr: Floats,  # [user]
    radio: Radio,
    goal: Terms,
    base: Floats,  # [user]; the goal sees base + scale·rate
    scale: Floats,  # [user]
    stiffness: Floats,  # [step]
    cluster: Ints,  # [slot, user]
    power: Floats,  # [slot, user] to start from, and the result
    rate: Floats,  # [slot, user]: the result
) -> None:
    """Raise the goal's merit by one damped Gauss-Newton step in ln(power) for each stiffness.

    A step that loses is taken back, and the next is shorter.
    """
    most, users, trials = gain.shape[1], cluster.shape[1], gain.shape[3]
    user, beam, drawn = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    floor, work = np.empty(most), np.empty((most + 3, max(trials, most + 1)))
    # Two of each: for the best powers so far, and for those on trial.
    p, r, seen, jacobian = np.empty((2, most)), np.empty((2, most)), np.empty((2, users)), np.empty((2, most, most))
    expansion = np.empty((3, users))
    for slot in range(len(cluster)):
        seats = 0
        for u in range(users):
            seen[0, u] = seen[1, u] = base[u] + 1e-300
            rate[slot, u] = 0
            if cluster[slot, u]:
                user[seats], beam[seats], p[0, seats] = u, cluster[slot, u] - 1, power[slot, u] + 1e-200
                drawn[seats], floor[seats] = channel[slot, u], noise[channel[slot, u]] / snr[u]
                seats += 1

        best, new, merit, damping, reach = 1, 0, -np.inf, 1.0, 1.0
        for step in range(len(stiffness) + 1):
            total = 0.0
            for k in range(seats):
                total += p[new, k]
            for k in range(seats):
                p[new, k] /= total
            _rates(gain[slot], floor, beam[:seats], drawn, p[new], radio, work, r[new], jacobian[new])
            for k in range(seats):
                seen[new, user[k]] = base[user[k]] + scale[user[k]] * r[new, k] + 1e-300
            if step == 0 or _merit(goal, seen[new], stiffness[step - 1], expansion) > merit:
                best, new, damping, reach = new, best, damping / 2, min(2 * reach, 1.0)
            else:
                damping, reach = 4 * damping, reach / 3
            if step == len(stiffness) or seats == 1:
                break
            merit = _merit(goal, seen[best], stiffness[step], expansion)
            _step(jacobian[best], user[:seats], scale, seen[best], expansion, damping, work, p[best], p[new])
            for k in range(seats):
                p[new, k] = p[best, k] * math.exp(reach * p[new, k])
        for k in range(seats):
            power[slot, user[k]], rate[slot, user[k]] = p[best, k], r[best, k]


@inlined
def _rates(
    gain: Reals,
    noise: Floats,
    beam: Ints,
    channel: Ints,
    p: Floats,
    radio: Radio,
    work: Floats,
    rate: Floats,
    jacobian: Floats,
) -> None:
    """Each seat's decodable rate, and its derivatives [seat, seat] by each ln p.

    That rate is the least, over the seat and the stronger ones j on its beam, of the mean of log2(1 + s/x). Here s is
    its power over the SNR gap, and x = uncancelled power + clutter_j, with clutter = (other beams + noise)/own gain.
    """
    (residual, gap, cap), seats, trials = radio, len(beam), gain.shape[2]
    clutter, on_beam, by_beam, by_clutter, beams = work, work[-1], work[-2], work[-3], 0
    for k in range(seats):
        if beam[k] == beams:
            on_beam[beams], beams = 0, beams + 1
        on_beam[beam[k]] += p[k]
    for k in range(seats):
        for t in range(trials):
            clutter[k, t] = noise[k]
        for b in range(beams):
            if b != beam[k]:
                for t in range(trials):
                    clutter[k, t] += on_beam[b] * gain[k, b, t]
        for t in range(trials):
            clutter[k, t] /= gain[k, beam[k], t] + 1e-30

    for k in range(seats):
        s, left, least, slowest = p[k] / gap, 0.0, np.inf, k
        for i in range(seats):
            if beam[i] == beam[k] and i != k:
                left += p[i] if i < k else residual * p[i]
        for j in range(k + 1):
            if j == k or (beam[j] == beam[k] and channel[j] != channel[k]):  # on one channel the stronger is faster
                total = 0.0
                for t in range(trials):
                    total += _log1p(min(_sinr(s, left, clutter[j, t]), cap))
                if total < least:
                    least, slowest = total, j

        by_signal = by_left = 0.0  # the derivatives of the sum over trials; by x, less their sign
        for t in range(trials):
            x = left + clutter[slowest, t]
            by_x = s / (x + s) / x if s < cap * x else 0.0
            by_signal, by_left = by_signal + by_x * x, by_left + by_x
            by_clutter[t] = by_x / (gain[slowest, beam[k], t] + 1e-30)
        for b in range(beams):
            total = 0.0
            for t in range(trials):
                total += by_clutter[t] * gain[slowest, b, t]
            by_beam[b] = total
        unit = 1 / (trials * math.log(2))
        rate[k] = least * unit
        for i in range(seats):
            harm = by_beam[beam[i]] if beam[i] != beam[k] else by_left if i < k else residual * by_left
            jacobian[k, i] = unit * (by_signal if i == k else -harm * p[i])


@inlined
def _log1p(x: float) -> float:
    """ln(1 + x) to nine digits, in a form that the compiler can vectorise: with 1 + x = 2ⁿ·m, it is n·ln 2 + ln m."""
    n = (np.float64((1 + x) * math.sqrt(2)).view(np.int64) >> 52) - 1023
    two_to_n = np.int64((n + 1023) << 52).view(np.float64)
    z = (1 + x - two_to_n if n else x) / (1 + x + two_to_n)  # ln m = 2·artanh z, and |z| < 0.18
    y = z * z
    return n * math.log(2) + z * (2 + y * (2 / 3 + y * (2 / 5 + y * (2 / 7 + y * (2 / 9)))))


@inlined
def _step(
    jacobian: Floats,
    user: Ints,
    scale: Floats,
    seen: Floats,
    expansion: Floats,
    damping: float,
    work: Floats,
    p: Floats,
    x: Floats,
) -> None:
    """The step x in ln p that solves (Jᵀ·(diag(curvature) − v·vᵀ)·J + D)·x = Jᵀ·slope.

    J holds the derivatives of ln(seen) while the powers keep their sum. The diagonal D damps each power by how much it
    matters, so that the step is of one size for strong and weak users.
    """
    seats = len(user)
    system, row, shift = work, work[-1], work[-2]  # the right-hand side is the system's last column
    for i in range(seats):
        shift[i] = 0
        for j in range(seats + 1):
            system[i, j] = 1e-9 * (i == j)
    for k in range(seats):
        slope, curvature, v = expansion[0, user[k]], expansion[1, user[k]], expansion[2, user[k]]
        total = 0.0
        for i in range(seats):
            total += jacobian[k, i]
        for i in range(seats):
            row[i] = (jacobian[k, i] - total * p[i]) * scale[user[k]] / seen[user[k]]
        for i in range(seats):
            shift[i] += v * row[i]
            system[i, seats] += slope * row[i]
            system[i, i] += damping * abs(row[i]) * (slope + 0.02 / seats * (curvature > 0))
            for j in range(seats if curvature else 0):
                system[i, j] += curvature * row[i] * row[j]
    for i in range(seats):
        for j in range(seats):
            system[i, j] -= shift[i] * shift[j]

    for k in range(seats):  # Gauss-Jordan elimination
        for i in range(seats):
            if i != k and system[i, k]:
                factor = system[i, k] / system[k, k]
                for j in range(seats + 1):
                    system[i, j] -= factor * system[k, j]
    longest = _LONGEST_STEP
    for k in range(seats):
        x[k] = system[k, seats] / system[k, k]
        longest = max(longest, abs(x[k]))
    for k in range(seats):
        x[k] *= _LONGEST_STEP / longest


@inlined
def _merit(goal: Terms, r: Floats, stiffness: float, expansion: Floats) -> float:
    """The goal's score, with a soft minimum for `worst`, less stiffness/2 · Σ ln²(floor/r) over the broken floors.

    `expansion` gets its slope by each ln r, and the c and v of its curvature, which is about v·vᵀ − diag(c).
    """
    kind, weight, floor = goal
    merit = total = 0.0
    for u in range(len(r)):
        expansion[0, u], expansion[1, u], expansion[2, u] = weight[u], 0, 0
        total += weight[u] * r[u]
        if kind == _FAIR and weight[u]:
            merit += weight[u] * math.log(r[u])
    if kind == _SUM:
        merit = math.log(total)
        for u in range(len(r)):
            expansion[0, u] *= r[u] / total
    elif kind == _WORST:
        merit = _soft_least(r, weight, min(stiffness, _SHARPEST), expansion)

    for u in range(len(r)):
        if floor[u]:
            excess = math.log(floor[u] / r[u])
            missed = max(excess, 0.0)
            merit -= stiffness / 2 * missed * missed
            expansion[0, u] += stiffness * missed
            # A floor that nearly binds already stiffens the step, or the step would overshoot it.
            nearness = 1 / (1 + 3 * stiffness * (missed - excess))
            expansion[1, u] += stiffness * nearness * nearness
    return merit


@inlined
def _soft_least(r: Floats, weight: Floats, sharpness: float, expansion: Floats) -> float:
    """The least of n values x = ln(r/weight), as the largest t + μ·(n + Σ ln((x − t)/(n·μ))), with n·μ = 1/sharpness.

    Unlike with a sum of exponentials, a step also feels the users that are not yet the worst, and does not overshoot.
    """
    x, least, n = expansion[2], np.inf, 0
    for u in range(len(r)):
        x[u] = math.log(r[u]) - math.log(weight[u]) if weight[u] else np.inf
        least, n = min(least, x[u]), n + (weight[u] > 0)
    mu = 1 / (n * sharpness)
    t = least - mu
    for _ in range(6):  # Newton's method, until the slopes μ/(x − t) add up to 1
        slopes = curvatures = 0.0
        for u in range(len(r)):
            expansion[0, u] = slope = mu / (x[u] - t)
            expansion[1, u] = slope * slope / mu
            slopes, curvatures = slopes + slope, curvatures + expansion[1, u]
        t -= (slopes - 1) * slopes / curvatures
    merit = t + n * mu
    for u in range(len(r)):
        merit += mu * math.log((x[u] - t) * sharpness) if weight[u] else 0.0
        expansion[2, u] = expansion[1, u] / math.sqrt(curvatures)
    return merit


@kernel
def merits(goal: Terms, rates: Floats, stiffness: float, merit: Floats, expansion: Floats) -> None:
    """`_merit` of each row."""
    for row in range(len(rates)):
        merit[row] = _merit(goal, rates[row], stiffness, expansion[row])
