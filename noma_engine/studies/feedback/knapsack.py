"""The multiple-choice knapsack: one choice for each user, with the most worth within a budget."""

from collections.abc import Sequence

import numpy as np

from ...checks import Floats, Ints

_MOST_STATES = 2048


def within(cost: Floats, budget: float) -> np.ndarray:
    """Whether each cost fits. A sum's rounding does not count against it."""
    return cost <= budget * (1 + 1e-12)


def knapsack(cost: Floats, worth: Floats, budgets: Sequence[float]) -> Ints:
    """Each user's choice [budget, user], for `cost` and `worth` [user, choice]. An infinite cost bars a choice.

    Dynamic programming over the users, on the states (cost, worth) that no other state beats in both (Nemhauser and
    Ullmann). That is exact. Beyond `_MOST_STATES` it keeps the best state in each of so many equal steps of cost, which
    wastes at most one step for each user. Every budget must afford each user's cheapest choice.
    """
    spare = cost - cost.min(1, keepdims=True)  # over the cheapest, so that any state can be completed
    least, most = float(cost.min(1).sum()), max(budgets)
    spent, gained, steps = np.zeros(1), np.zeros(1), []
    for own_cost, own_worth in zip(spare, worth, strict=True):
        offer = _unbeaten(own_cost, own_worth)
        spent, gained = np.add.outer(own_cost[offer], spent).ravel(), np.add.outer(own_worth[offer], gained).ravel()
        kept = _unbeaten(np.where(within(least + spent, most), spent, np.inf), gained)
        if kept.size > _MOST_STATES:
            step = np.ceil(spent[kept] / spent[kept[-1]] * _MOST_STATES)
            kept = kept[np.append(step[:-1] < step[1:], True)]
        choice, earlier = np.divmod(kept, spent.size // offer.size)
        spent, gained = spent[kept], gained[kept]
        steps.append((offer[choice], earlier))

    state, chosen = np.array([within(least + spent, budget).sum() - 1 for budget in budgets]), []
    for choice, earlier in reversed(steps):
        chosen.append(choice[state])
        state = earlier[state]
    return np.transpose(chosen[::-1])


def _unbeaten(cost: Floats, worth: Floats) -> Ints:
    """The entries of finite cost that are worth more than all that cost no more, by rising cost."""
    order = np.flatnonzero(np.isfinite(cost))
    order = order[np.argsort(cost[order], kind="stable")]
    order = order[np.append(True, worth[order[1:]] > np.maximum.accumulate(worth[order])[:-1])]
    return order[np.append(cost[order[:-1]] < cost[order[1:]], True)]
