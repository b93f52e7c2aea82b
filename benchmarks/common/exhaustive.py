"""The best schedule of a few users, by trying every slot on a grid. It shares no code with the engine's search."""

from itertools import combinations, product

import numpy as np

from noma_engine import Plan, Schedule
from tests.helpers import textbook_chain as chain

LOADS = (0.003, 0.03, 0.3, 3)
BEAM_POWERS = (1, 2.5, 6, 25)  # in proportion
INNER_SHARES = (0.001, 0.004, 0.015, 0.05, 0.1, 0.2, 0.35, 0.55)  # of its beam's power, for the stronger of a pair


def clusterings(users, most):
    """Every way to put the users, strongest first, into clusters of one or, if `most` is 2, of two."""
    if not users:
        yield []
        return
    head, *others = users
    for mates in [[], *([other] for other in others if most > 1)]:
        for rest in clusterings([user for user in others if user not in mates], most):
            yield [[head, *mates], *rest]


def bit_choices(cell, count):
    """Under NR every choice of formats; else whole steps of a sixth that use the budget up."""
    if cell.csi == "rvq":
        steps = (parts for parts in product(range(7), repeat=count) if sum(parts) == 6)
        return [tuple(cell.feedback_bits * part // 6 for part in parts) for parts in steps]
    sizes = [0, *chain.formats(cell.antennas // 2, 1, cell.csi)]
    return [bits for bits in product(sizes, repeat=count) if sum(bits) <= cell.feedback_bits]


def power_grid(cell, groups):
    """[choice, user], in mW."""
    totals = [parts for parts in product(BEAM_POWERS, repeat=len(groups)) if min(parts) == 1]
    splits = [[(p, 1 - p) for p in INNER_SHARES] if len(group) > 1 else [(1,)] for group in groups]
    rows = [np.concatenate(list(map(np.multiply, t, split))) for t in totals for split in product(*splits)]
    power = np.zeros((len(rows), cell.users))
    power[:, [user for group in groups for user in group]] = rows
    return power * (cell.power_mw / power.sum(1, keepdims=True))


def all_slots(cell, most, trials):
    """Every slot on the grid, as (groups, bits, λ, powers), and their decodable rates [slot, user]."""
    rng, ranked = np.random.default_rng(0), np.argsort(-cell.cnr).tolist()
    h, reports, slots, rates = chain.draw(rng, cell, range(cell.users), trials), {}, [], []
    for users in (users for count in range(1, cell.users + 1) for users in combinations(ranked, count)):
        for groups in clusterings(users, most):
            power = power_grid(cell, groups)
            for bits, load in product(bit_choices(cell, len(users)), LOADS if len(groups) > 1 else [1]):
                bits = dict(zip(users, bits, strict=True))
                for user, count in bits.items() - reports.keys():
                    reports[user, count] = chain.report(rng, cell, h[:, user], count)
                told = {user: reports[user, count] for user, count in bits.items()}
                w = chain.beams(rng, (trials, cell.antennas), told, groups, "regularized", load)
                gains = {user: np.abs(np.einsum("tm,tmc->tc", h[:, user], w)) ** 2 for user in users}
                rate = np.where(power > 0, np.inf, 0)
                for (_, owner), link in chain.link_rates(cell, groups, power, gains).items():
                    rate[:, owner] = np.minimum(rate[:, owner], link.mean(-1))
                slots += [(groups, bits, load, row) for row in power]
                rates.append(rate)
    return slots, np.vstack(rates)


def fair_shares(rates, rounds=2000):
    """The shares that maximise Σ ln(rate), by Cover's multiplicative steps."""
    share = np.full(len(rates), 1 / len(rates))
    for _ in range(rounds):
        share *= rates @ (1 / (share @ rates)) / rates.shape[1]
    return share


def best_schedule(cell, most=2, trials=300):
    """Under proportional fairness."""
    slots, rates = all_slots(cell, most, trials)
    chosen = rates.argmax(0).tolist()
    for _ in range(40):
        share = fair_shares(rates[chosen])
        if (best := (rates @ (1 / (share @ rates[chosen]))).argmax()) in chosen:
            break
        chosen.append(best)
    share, plans = fair_shares(rates[chosen]), []
    for groups, bits, load, power in (slots[n] for n in np.compress(share > 1e-3, chosen)):
        label = {user: n for n, group in enumerate(groups, 1) for user in group}
        cluster, bits = ([table.get(user, 0) for user in range(cell.users)] for table in (label, bits))
        plans.append(Plan(cluster, power, bits, "regularized", load))
    return Schedule(share[share > 1e-3] / share[share > 1e-3].sum(), plans)
