"""The chain for any channel, report and beam, written plainly from the definitions and sharing no code with the engine.

Double precision, arrays [trial, user, antenna], and one solve or SVD for each cluster.
"""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np

from .textbook import gaussian, unit


def covariance(columns, azimuth_deg, spread_deg):
    """E exp(jπ(l−m)·sin(θ+Δ)), by quadrature over Δ."""
    z = np.linspace(-7, 7, 1001)
    weight, angle = np.exp(-(z**2) / 2), np.radians(azimuth_deg + spread_deg * z)
    rays = np.exp(1j * np.pi * np.outer(np.arange(columns), np.sin(angle)))
    return (rays * weight / weight.sum()) @ rays.conj().T


def draw(rng, cell, users, trials):
    """Channels of unit mean power. Samples are taken in turn."""
    channel, m, pols = cell.channel, cell.antennas, cell.array.polarizations
    if hasattr(channel, "fading"):
        return channel.fading.T[np.arange(trials) % channel.count][:, users].astype(complex)
    if not hasattr(channel, "azimuth_deg"):
        return gaussian(rng, trials, len(users), m)
    h = []
    for user in users:
        azimuth, k = channel.azimuth_deg[user], channel.k_factor[user]
        power, modes = np.linalg.eigh(covariance(m // pols, azimuth, channel.angular_spread_deg[user]))
        fading = gaussian(rng, trials * pols, m // pols) @ (modes * np.sqrt(np.maximum(power, 0))).T
        if k:
            direct = np.exp(1j * np.pi * np.arange(m // pols) * np.sin(np.radians(azimuth)))
            fading = (fading + np.sqrt(k) * np.exp(2j * np.pi * rng.random((trials * pols, 1))) * direct) / (
                1 + k
            ) ** 0.5
        h.append(fading.reshape(trials, m))
    return np.stack(h, 1)


@cache
def grid(n1, n2):
    """v[l, m, element]."""
    o1, o2 = 4 if n1 > 1 else 1, 4 if n2 > 1 else 1
    first, second, column, row = np.ix_(range(o1 * n1), range(o2 * n2), range(n1), range(n2))
    return np.exp(2j * np.pi * (first * column / (o1 * n1) + second * row / (o2 * n2))).reshape(o1 * n1, o2 * n2, -1)


def formats(n1, n2, csi):
    """{bits: (L, N_PSK)}, where L = 1 stands for Type I."""
    size, (wide, high, _) = n1 * n2, grid(n1, n2).shape

    def log(count):
        return math.ceil(math.log2(count))

    offer = {log(wide) + log(high) + 2: (1, 4)}
    for beams in (2, 3, 4) if csi == "nr" else ():
        for psk in (4, 8) if beams <= size else ():
            choice = log(wide * high / size) + log(math.comb(size, beams)) + log(2 * beams)
            offer[choice + (2 * beams - 1) * (3 + log(psk))] = (beams, psk)
    return offer


def type1(h, n1, n2):
    """The precoders [trial, antenna] and their PMIs, by trying every codeword."""
    v = grid(n1, n2)
    words = np.stack([np.concatenate([v, 1j**n * v], -1) for n in range(4)], 2)
    best = np.abs(h @ words.reshape(-1, h.shape[1]).T).argmax(1)
    return unit(words.reshape(-1, h.shape[1])[best]), np.transpose(np.unravel_index(best, words.shape[:3]))


def type2(h, n1, n2, beams, psk):
    v, size, t = grid(n1, n2), n1 * n2, np.arange(len(h))
    o1, o2 = len(v) // n1, v.shape[1] // n2
    bases = np.array([v[q1::o1, q2::o2].reshape(size, size) for q1 in range(o1) for q2 in range(o2)])
    c = (h.conj().reshape(-1, size) @ bases.conj().reshape(-1, size).T).reshape(len(h), 2, len(bases), size)
    energy = (np.abs(c) ** 2).sum(1)
    most = np.sort(energy, -1)[..., -beams:].sum(-1)
    rotation = np.isclose(most, most.max(1, keepdims=True), atol=0).argmax(1)  # the first, where several tie
    kept = np.argsort(-energy[t, rotation], -1)[:, :beams]
    c = np.take_along_axis(c[t, :, rotation], kept[:, None], -1).reshape(len(h), -1)
    c = c / c[t, np.abs(c).argmax(1), None]
    levels = np.sqrt([0, *(2.0 ** np.arange(-6, 1))])
    amplitude = levels[np.abs(np.abs(c)[..., None] - levels).argmin(-1)]
    phase = np.exp(2j * np.pi / psk * np.round(np.angle(c) * psk / (2 * np.pi)))
    return unit(((amplitude * phase).reshape(-1, 2, beams) @ bases[rotation[:, None], kept]).reshape(h.shape))


def report(rng, cell, h, bits, beam="regularized"):
    """One user's precoders [trial, antenna], or None if it says nothing."""
    if cell.csi in ("nr", "nr_type1"):
        n1, n2 = cell.antennas // 2 // cell.array.rows, cell.array.rows
        offer = formats(n1, n2, cell.csi)
        if bits < min(offer):
            return None
        beams, psk = offer[max(size for size in offer if size <= bits)]
        return type1(h, n1, n2)[0] if beams == 1 else type2(h, n1, n2, beams, psk)
    true = unit(h.conj())
    if cell.csi == "perfect":
        return true
    if (bits == 0 and beam != "random") or cell.antennas == 1:
        return None
    error = (-np.expm1(np.log(rng.random((len(h), 1))) * 2.0**-bits)) ** (1 / (cell.antennas - 1))
    other = gaussian(rng, *h.shape)
    other = unit(other - true * np.sum(true.conj() * other, -1, keepdims=True))
    return np.sqrt(1 - error) * true + np.sqrt(error) * other


def beams(rng, shape, precoders, groups, beam, regularization):
    """Unit beams [trial, antenna, cluster] from {user: precoders or None}."""
    columns = []
    for group in groups:
        candidates = {"regularized": group, "matched": group[:1], "random": []}[beam]
        w = next((precoders[user] for user in candidates if precoders[user] is not None), None)
        w = (gaussian(rng, *shape) if w is None else w)[..., None]
        avoided = [told for user, told in precoders.items() if user not in group and told is not None]
        if avoided:
            d = np.stack(avoided, -1)
            if beam == "regularized":
                w = np.linalg.solve(d @ d.conj().swapaxes(1, 2) + regularization * np.eye(shape[1]), w)
            else:
                inverse = np.linalg.pinv(d, rcond=1e-7)
                free = w - d @ (inverse @ w)
                trapped = np.linalg.norm(free, axis=1, keepdims=True) < 1e-7
                w = np.where(trapped, inverse.conj().swapaxes(1, 2) @ (inverse @ w), free)
        columns.append(unit(w[..., 0]))
    return np.stack(columns, -1)


def link_rates(cell, groups, power, gains):
    """{(receiver, owner): rates [..., trial]} from {user: gains [trial, cluster]} and powers [..., user] in mW."""
    totals, rates = np.stack([power[..., group].sum(-1) for group in groups], -1), {}
    for n, group in enumerate(groups):
        for k, user in enumerate(group):
            left = power[..., group[:k]].sum(-1) + cell.sic_residual * power[..., group[k + 1 :]].sum(-1)
            for j in [j for j in group[:k] if power[..., j].any()] + [user]:
                own, others = gains[j][:, n], np.delete(totals, n, -1) @ np.delete(gains[j], n, 1).T
                sinr = own * power[..., user, None] / (1 / cell.cnr[j] + own * left[..., None] + others)
                rates[j, user] = np.minimum(np.log2(1 + sinr / cell.snr_gap), cell.max_rate or np.inf)
    return rates


def simulate(cell, plan, trials, seed=1):
    """Rates of a plan, with the attribute names of the engine's result."""
    rng, users = np.random.default_rng(seed), sorted(np.flatnonzero(plan.cluster), key=lambda user: -cell.cnr[user])
    groups = [[user for user in users if plan.cluster[user] == n] for n in np.unique(plan.cluster[users])]
    h = dict(zip(users, draw(rng, cell, users, trials).swapaxes(0, 1), strict=True))
    precoders = {user: report(rng, cell, h[user], int(plan.bits[user]), plan.beam) for user in users}
    w = beams(rng, (trials, cell.antennas), precoders, groups, plan.beam, plan.regularization)
    gains = {user: np.abs(np.einsum("tm,tmc->tc", h[user], w)) ** 2 for user in users}
    links, samples, decodable = (
        link_rates(cell, groups, plan.power_mw, gains),
        np.zeros((cell.users, trials)),
        0 * cell.cnr,
    )
    for user in users:
        samples[user] = links[user, user]
        decodable[user] = min(rates.mean() for (_, owner), rates in links.items() if owner == user)
    error = samples.std(1, ddof=1) / np.sqrt(trials)
    return SimpleNamespace(rate=samples.mean(1), standard_error=error, decodable_rate=decodable, samples=samples)


def schedule_rates(cell, schedule, trials):
    """Each user's decodable rate under a schedule."""
    slots = [simulate(cell, plan, trials, seed).decodable_rate for seed, plan in enumerate(schedule.slots, 1000)]
    return schedule.shares @ slots
