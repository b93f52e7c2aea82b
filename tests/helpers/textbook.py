"""A plain simulator, written from the definitions and sharing no code with the engine.

Double precision, whole channel vectors, one SVD for each cluster, and real codebooks on request.
"""

from types import SimpleNamespace

import numpy as np


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def report(rng, h, bits, csi):
    """The direction [trial, user, antenna] that each user reports for its channel."""
    trials, users, m = h.shape
    if csi == "codebook":
        reported = np.empty_like(h)
        for user in range(users):
            book = unit(gaussian(rng, trials, 2 ** int(bits[user]), m))
            best = np.abs(np.einsum("twm,tm->tw", book.conj(), h[:, user])).argmax(1)
            reported[:, user] = book[np.arange(trials), best]
        return reported
    v, delta = rng.random((trials, users)), 2.0 ** (-bits / (m - 1))
    if csi == "rvq":
        error = (-np.expm1(np.log(v) * 2.0**-bits)) ** (1 / (m - 1))
    else:
        error = {"cell": delta * v ** (1 / (m - 1)), "constant": delta + 0 * v, "perfect": 0 * v}[csi]
    true, other = unit(h), gaussian(rng, *h.shape)
    other = unit(other - true * np.sum(true.conj() * other, -1, keepdims=True))
    return np.sqrt(1 - error)[..., None] * true + np.sqrt(error)[..., None] * other


def beams(rng, reported, groups, reports, beam):
    """Unit beams [trial, antenna, cluster], each in the null space of the other clusters' reporting users."""
    columns = []
    for group in groups:
        nulled = [user for other in groups if other is not group for user in other if reports[user]]
        aim = reported[:, group[0]] if beam == "matched" else gaussian(rng, *reported[:, 0].shape)
        if nulled:
            null = np.linalg.svd(reported[:, nulled])[2][:, len(nulled) :]
            aim = np.einsum("tk,tkm->tm", np.einsum("tkm,tm->tk", null.conj(), aim), null)
        columns.append(unit(aim))
    return np.stack(columns, -1)


def beam_gains(rng, antennas, groups, bits, beam, csi, trials):
    """|h·w|² [trial, user, cluster]."""
    h = gaussian(rng, trials, len(bits), antennas)
    reports = (bits > 0) | (beam == "random" or csi == "perfect")
    return np.abs(h.conj() @ beams(rng, report(rng, h, bits, csi), groups, reports, beam)) ** 2


def simulate(cell, plan, trials, csi="rvq", seed=1):
    """Rates of a plan, with the attribute names of the engine's result."""
    rng, g, power = np.random.default_rng(seed), cell.cnr, plan.power_mw
    groups = [
        sorted(np.flatnonzero(plan.cluster == label), key=lambda user: -g[user])
        for label in np.unique(plan.cluster[plan.cluster > 0])
    ]
    gains = np.concatenate(
        [
            beam_gains(rng, cell.antennas, groups, plan.bits, plan.beam, csi, min(2000, trials - done))
            for done in range(0, trials, 2000)
        ]
    )
    totals = np.array([power[group].sum() for group in groups])
    samples, decodable = np.zeros((trials, len(g))), np.zeros(len(g))
    for n, group in enumerate(groups):
        for k, user in enumerate(group):
            left = power[group[:k]].sum() + cell.sic_residual * power[group[k + 1 :]].sum()
            heard = []
            for j in [j for j in group[:k] if power[j] > 0] + [user]:
                own, others = gains[:, j, n], np.delete(gains[:, j], n, 1) @ np.delete(totals, n)
                heard.append(np.log2(1 + g[j] * own * power[user] / (1 + g[j] * (own * left + others))))
            samples[:, user], decodable[user] = heard[-1], min(rate.mean() for rate in heard)
    return SimpleNamespace(
        rate=samples.mean(0),
        standard_error=samples.std(0, ddof=1) / np.sqrt(trials),
        decodable_rate=decodable,
        sum_rate=samples.sum(1).mean(),
        sum_rate_standard_error=samples.sum(1).std(ddof=1) / np.sqrt(trials),
    )
