"""What each choice is worth to each user, from a few draws of its channel and with no run of the loop.

A user reports a draw H, as it would in the loop. Its r layers and the beams of other users are zero-forced against
each other on that report. When they are sent the channel has become ρ·H + √(1 − ρ²)·H′, where H′ is another draw and ρ
the correlation over the report's age, and an MMSE receiver gets the SINRs. Each of L layers takes an L-th of the
band, so the user's rate goes as L × the mean rate of its layers. Its logarithm is the worth, as the scheduler is
proportionally fair.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import j0

from ...checks import Bools, Floats, Ints
from ...link import linalg
from ...link.sampling import Complexes
from ...loop.setting import Setting
from ...mac.station import Station
from ...nr.tables import LEAST_CQI
from ...phy.layers import eigenvectors, scaled, unit
from ...radio.fading import Trace
from .menu import Menu

DRAWS, FEW_DRAWS = 16, 2  # of each user's channel: before runs of the loop, which cost far more, and without them
_POINTS = 4  # frequencies at which the rate is judged
_AGED = np.array([0, 0.25, 0.5, 1], np.float32)  # √(1 − ρ²), between which the rate is interpolated
_COMPANIONS = (0, 1, 2, 3, 5, 7, 11)  # c, the other beams beside a user of one layer; its further layers replace them
_AGES = 40  # of a report, at which a period is judged
_INDEPENDENT = 0.3827  # the Doppler shift, in cycles a slot, at which J0 makes one slot independent of the next
_SELECTION = 0.5  # standard deviations over its mean: a user's channel when it is served, if its CQI is fresh
_MOST_SNR = 1e6


class Draws(NamedTuple):
    """What the prediction knows of the users' channels."""

    h: Complexes  # [user, draw, point, rx, antenna], with a mean power of 1 on a port
    subband: Ints  # [point]
    correlation: Floats  # [user, period, age] ρ at `ages`


def ages(menu: Menu) -> Ints:
    """[period, age]: ages in slots, evenly over the time for which a report is in use."""
    return menu.setting.delay + np.outer(menu.values[-1], (np.arange(_AGES) + 0.5) / _AGES).astype(np.int64)


def doppler_correlation(menu: Menu) -> Floats:
    """|J0(2π·f_D·age)|."""
    return np.abs(j0(2 * np.pi * np.multiply.outer(menu.setting.doppler, ages(menu))))


def draws_of_cell(menu: Menu, seed: int, count: int = DRAWS) -> Draws:
    """Independent draws of a modelled channel. A trace gives steps that lie far apart, and its own correlation."""
    cell, loop = menu.setting.cell, menu.setting.loop
    setting = Setting(cell, loop)
    setting.doppler = np.full(cell.users, _INDEPENDENT)
    fading, subband = setting.fading(seed)
    if not isinstance(cell.channel, Trace):
        return Draws(fading.at(np.arange(count)), subband, doppler_correlation(menu))
    steps = np.linspace(0, cell.channel.steps - 1, count).astype(np.int64)
    lags, place = np.unique(np.minimum(ages(menu), cell.channel.steps - 1), return_inverse=True)
    correlation = np.empty((cell.users, lags.size))
    for n, lag in enumerate(lags.tolist()):
        first = np.linspace(0, cell.channel.steps - 1 - lag, count).astype(np.int64)
        early, late = (unit(fading.at(slots).reshape(cell.users, count, -1)) for slots in (first, first + lag))
        correlation[:, n] = np.abs(np.vecdot(early, late)).mean(1)
    return Draws(fading.at(steps), subband, np.minimum(correlation, 1)[:, place.reshape(-1, _AGES)])


def predict(menu: Menu, draws: Draws, most_beams: int | None = None, *, everybody: bool = False) -> Floats:
    """The worth [c, user, choice], for each number of other beams that the station could send, up to `most_beams`.

    Unless `everybody` counts, as in a network, a user that is out of reach gains nothing by any choice.
    """
    setting, (users, count, points, rx, antennas) = menu.setting, draws.h.shape
    station, link = setting.station(rx), setting.loop.link
    most = min(antennas, link.max_layers) if link else antennas
    layers = min(max(3 * antennas // 4, 2), most)
    beams = min(layers, users, station.max_clusters or users, most_beams or users, 2 if setting.loop.traffic else users)
    companions = [c for c in _COMPANIONS if c < beams]

    h = draws.h * np.sqrt(np.minimum(setting.cell.snr, _MOST_SNR), dtype=np.float32).reshape(-1, 1, 1, 1, 1)
    judged = np.unique(np.linspace(0, points - 1, _POINTS).round().astype(np.int64))
    others, aged = _other_beams(h, judged, companions[-1]), _aged(h[:, :, judged])
    # A CQI lets the scheduler pick the user's better moments, or its better subbands too, for as long as they last.
    spread = _spreads(h, draws.subband)[np.array(menu.values[2], int)]
    lift = np.exp(_SELECTION * np.multiply.outer(spread, 1 - _AGED**2))

    reporters, in_reach = menu.reporters(draws.subband), np.full(users, everybody)
    limit, user, draw = np.indices((menu.shape[1], users, count)).reshape(3, -1)  # of each report in one format
    rate = np.zeros((menu.shape[0], len(companions), menu.shape[2], user.size, _AGED.size))
    for report in range(menu.shape[0]):
        sent = reporters(menu.kind[user, report, limit, 0], h[user, draw])
        in_reach[user[sent.cqi[:, 0] >= LEAST_CQI]] = True
        v = sent.precoder[:, :, draws.subband[judged]].astype(np.complex64).transpose(0, 2, 3, 1)
        for own, c in zip(rate[report], companions, strict=True):
            rank = np.minimum(sent.rank, most - (c > 0))
            for r in np.unique(rank).tolist():
                alike, total = rank == r, max(c + 1, r + (c > 0))
                at = user[alike], draw[alike]
                sinr = _sinr(aged[at], v[alike, ..., :r], others[..., : total - r][at], link.evm if link else 0.0)
                own[:, alike] = total * _carried(sinr, lift[:, user[alike]], station)
    rate = rate.reshape(*rate.shape[:3], -1, users, 2, count // 2, _AGED.size).mean(-2)  # by half of the draws

    # A report that is wholly out of date is worth the same in every format. So the scatter there is that of the draws.
    stale = rate[..., -1:]
    rate *= ((stale.mean(0) + 1e-30) / (stale + 1e-30)) ** _AGED**2
    rate = np.exp([_pooled(own, in_reach) for own in np.log(rate + 1e-30).transpose(1, 5, 4, 0, 3, 2, 6)])
    staleness = np.sqrt(1 - np.minimum(draws.correlation, 1) ** 2)
    shares = np.array([np.interp(staleness, _AGED, corner).mean(-1) for corner in np.eye(_AGED.size)])
    worth = np.log(np.einsum("cufrsa,aup->cufrsp", rate, shares)).reshape(len(companions), users, -1)
    return np.multiply(worth, in_reach[:, None])


def _pooled(halves: Floats, in_reach: Bools) -> Floats:
    """Each user's ln rates [user, ...], from those of the two halves of its draws [half, user, ...].

    A few draws scatter by more than the formats differ, and a knapsack would buy that scatter. So a user's table is
    taken as its own level, plus its own multiple of the users' mean table, plus a rest. The multiple and the rest are
    trusted only as far as the halves agree on them.
    """
    if in_reach.sum() < 2:
        return np.asarray(halves.mean(0))
    table = halves.reshape(2, in_reach.size, -1)
    level = table.mean(2, keepdims=True)
    table = (table - level)[:, in_reach]
    usual = table.mean((0, 1))
    multiple = (table @ usual / (usual @ usual + 1e-30))[..., None]
    pooled = np.repeat(level.mean(0), usual.size, axis=1)
    pooled[in_reach] += (1 + _trusted(multiple - 1)) * usual + _trusted(table - multiple * usual)
    return pooled.reshape(halves.shape[1:])


def _trusted(halves: Floats) -> Floats:
    """The mean of two estimates, times the share of its variance that they have in common."""
    mean = halves.mean(0)
    return np.asarray(mean * max(np.vdot(*halves), 0) / (np.vdot(mean, mean) + 1e-30))


def _other_beams(h: Complexes, judged: Ints, count: int) -> Complexes:
    """An orthonormal basis [user, draw, point, antenna, other] of the users whose covariances overlap least with it."""
    users, *_, antennas = h.shape
    rows = scaled(h.reshape(users, -1, antennas))
    covariance = (rows.conj().mT @ rows).reshape(users, -1) / (np.square(np.abs(rows)).sum((1, 2))[:, None] + 1e-30)
    overlap = (covariance @ covariance.conj().T).real + np.diag(np.full(users, np.inf))
    beams = eigenvectors(scaled(h[:, :, judged]), 1)[..., 0, :][np.argsort(overlap)[:, :count]]
    beams = np.moveaxis(beams, 1, -1)
    return np.linalg.qr(beams)[0] if count else beams


def _aged(h: Complexes) -> Complexes:
    """[user, draw, point, age × rx, antenna]: each draw as it has turned into the next, by each of `_AGED`."""
    parts = [np.sqrt(1 - new**2) * h + new * np.roll(h, 1, axis=1) for new in _AGED]
    return np.concatenate(parts, axis=3)


def _spreads(h: Complexes, subband: Ints) -> Floats:
    """[2, user]: the standard deviation of ln(power) over the band, and of that in a subband.

    A few draws cannot tell the first for each user, so it is that of all users.
    """
    in_subband = np.equal.outer(subband, np.arange(subband.max() + 1))
    power = np.square(np.abs(h)).sum((3, 4)) @ (in_subband / in_subband.sum(0)) + 1e-30
    in_time, across = np.log(power.mean(2)).var(1, ddof=1).mean(), np.log(power).var(2).mean(1)
    return np.sqrt(in_time + np.outer([0, 1], across))


def _sinr(aged: Complexes, v: Complexes, others: Complexes, evm: float) -> Floats:
    """The SINRs [layer, report, point, age] of the layers v [report, point, antenna, layer] beside the other beams.

    With E = H·W for L unit beams, a layer e has t = eᴴ·(L·I + E·Eᴴ)⁻¹·e, and SINR = t/(1 − t).
    """
    shared = others.conj().mT @ v
    w = np.concatenate([v - others @ shared, others - v @ shared.conj().mT], axis=-1)
    heard = (aged @ w) / np.sqrt(np.vecdot(w.mT, w.mT).real + np.float32(1e-12))[..., None, :]
    rank, beams, shape = v.shape[-1], w.shape[-1], (*aged.shape[:2], _AGED.size)
    e = np.ascontiguousarray(heard.reshape(np.prod(shape), -1, beams).T, np.complex128)  # [beam, rx, entry]
    covariance, diagonal = linalg.gram(e), np.arange(e.shape[1])
    covariance[diagonal, diagonal] += beams
    t = np.einsum("lin,ijn,ljn->ln", e[:rank], linalg.positive_inverse(covariance), e[:rank].conj()).real
    return np.reshape(t / (np.maximum(1 - t, 1e-12) + evm**2 * t), (rank, *shape))


def _carried(sinr: Floats, lift: Floats, station: Station) -> Floats:
    """The mean bits on a layer [lift, report, age], where the SINRs are raised by `lift` [lift, report, age]."""
    raised = sinr * (lift / station.snr_gap)[:, None, :, None]
    return np.asarray(np.log2(1 + np.minimum(raised, station.needed[-1])).mean((1, 3)))
