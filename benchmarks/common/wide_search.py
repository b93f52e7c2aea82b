"""A slow, wide search for the best plan of a small cell. It shares no code with the planner.

It tries every partition of the users and every set of reporters, tunes each by SLSQP with numerical
gradients on a sample average, and tunes the best again on many more draws.
"""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from noma_engine import Plan, paper_plan
from tests.helpers import textbook

from .cases import cell_at

OBJECTIVES = ("proportional_fair", "no_user_worse", "sum_rate", "max_min")


def random_case(seed, users):
    rng = np.random.default_rng(seed)
    antennas = int(rng.choice([3, 4, 6]))
    distances, power_dbm = np.sort(rng.uniform(8, 60, users)), rng.uniform(15, 40)
    cell = cell_at(distances, power_dbm, int(rng.integers(2, 12)) * antennas, antennas, rng.choice([0, 0, 0.02]))
    return cell, OBJECTIVES[seed % 4], int(rng.choice([2, users]))


def score(objective, rate):
    if objective == "proportional_fair":
        return np.exp(np.log(rate + 1e-12).mean())
    return rate.min() if objective == "max_min" else rate.sum()


def best_plan(cell, objective, max_size):
    """Users must be in order of falling strength."""
    floor = np.zeros(cell.users)
    if objective == "no_user_worse":
        floor = textbook.simulate(cell, paper_plan(cell), 60_000).rate
    tried = []
    for groups in partitions(list(range(cell.users))):
        for reports in product([False, True], repeat=cell.users):
            outside = [sum(reports) - sum(reports[user] for user in group) for group in groups]
            if max(map(len, groups)) <= max_size and max(outside) < cell.antennas:
                tried.append(Structure(cell, groups, np.array(reports), objective, floor).tune(400))
    finalists = [s.tune(8000).rounded().tune(8000) for s in sorted(tried, key=lambda s: -s.merit)[:4]]
    return max(finalists, key=lambda s: s.merit).tune(40_000).plan()


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index, group in enumerate(rest):
            yield [*rest[:index], [items[0], *group], *rest[index + 1 :]]


class Structure:
    def __init__(self, cell, groups, reports, objective, floor):
        self.cell, self.groups, self.reports, self.objective, self.floor = cell, groups, reports, objective, floor
        self.cluster = np.array([next(n for n, g in enumerate(groups) if user in g) for user in range(cell.users)])
        self.log_power = np.arange(cell.users) / 2
        self.bits, self.whole = reports * cell.feedback_bits / max(reports.sum(), 1), False

    def draw(self, trials):
        rng, m, users = np.random.default_rng(3), self.cell.antennas, self.cell.users
        told, other = textbook.unit(textbook.gaussian(rng, trials, users, m)), textbook.gaussian(rng, trials, users, m)
        other = textbook.unit(other - told * np.sum(told.conj() * other, -1, keepdims=True))
        beams = textbook.beams(rng, told, self.groups, self.reports, "matched")
        return (
            told.conj() @ beams,
            other.conj() @ beams,
            rng.gamma(m, size=(trials, users)),
            np.log(rng.random((trials, users))),
        )

    def tune(self, trials):
        cell, users, free = self.cell, self.cell.users, np.flatnonzero(self.reports & (not self.whole))
        along, across, length, log_v = self.draw(trials)
        links = np.array([(j, k) for g in self.groups for j in g for k in g if j <= k])
        j, k = links.T
        same, rank = self.cluster[k, None] == self.cluster, np.arange(users) - k[:, None]
        left = same * ((rank < 0) + cell.sic_residual * (rank > 0))
        others = self.cluster[:, None] != np.arange(len(self.groups))

        def split(z):
            bits = self.bits.astype(float)
            bits[free] = z[users : users + free.size] * cell.antennas
            return np.exp(z[:users]) / np.exp(z[:users]).sum() * cell.power_mw, bits

        def link_rates(z):
            power, bits = split(z)
            error = ((-np.expm1(log_v * 2.0**-bits)) ** (1 / (cell.antennas - 1)))[..., None]
            gain = np.abs(np.sqrt(1 - error) * along + np.sqrt(error) * across) ** 2 * (length * cell.cnr)[..., None]
            own, noise = gain[:, j, self.cluster[j]], 1 + (gain * others) @ np.bincount(self.cluster, power)
            return np.log2(1 + own * power[k] / (noise[:, j] + own * (left @ power))).mean(0)

        def rates(z):
            return np.array([heard[k == user].min() for heard in [link_rates(z)] for user in range(users)])

        cache = {}

        def constraints(z):  # the last variables stand for the users' log-rates, and the very last for their least
            key = z[: users + free.size].tobytes()
            if key not in cache:
                cache[key] = np.log(link_rates(z) + 1e-12)
            t = z[-users - 1 : -1]
            return np.concatenate([cache[key] - t[k], t - z[-1], [cell.feedback_bits - split(z)[1].sum()]])

        def loss(z):
            return -z[-1] if self.objective == "max_min" else -np.log(score(self.objective, np.exp(z[-users - 1 : -1])))

        start = np.concatenate([self.log_power, self.bits[free] / cell.antennas])
        levels = np.log(rates(start) + 1e-12)
        bounds = [(-15, 15)] * users + [(1 / cell.antennas, cell.feedback_bits / cell.antennas)] * free.size
        bounds += [(np.log(floor + 1e-6), 5) for floor in self.floor] + [(-20, 5)]
        first, options = np.concatenate([start, levels, [levels.min()]]), {"maxiter": 40, "ftol": 1e-4}
        z = minimize(
            loss,
            first,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": constraints},
            options=options,
        ).x
        self.log_power, (self.power, self.bits), rate = z[:users], split(z), rates(z)
        self.merit = (
            np.log(score(self.objective, rate))
            + 10 * np.minimum(np.log((rate + 1e-12) / (self.floor + 1e-12)), 0).sum()
        )
        return self

    def rounded(self):
        bits = np.floor(self.bits + 1e-6)
        spare = int(self.cell.feedback_bits - bits.sum())
        bits[np.argsort(bits - self.bits - self.reports)[: min(spare, self.reports.sum())]] += 1
        self.bits, self.whole = bits, True
        return self

    def plan(self):
        return Plan(self.cluster + 1, self.power, self.bits, "matched")
