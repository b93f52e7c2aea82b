"""Whether the planner keeps its promises, and how it does against a wide search: `make bench-planner`."""

import numpy as np

from noma_engine import Limits, optimize, simulate
from tests.helpers import textbook

from .common import wide_search
from .common.cases import cell_at

TRIALS = 400_000


def promises():
    cell, least = cell_at(), []
    for seed in range(100):
        best = optimize(cell, "no_user_worse", Limits(max_cluster_size=2), seed=seed)
        if not seed:
            baseline = simulate(cell, best.baseline_plan, trials=10 * TRIALS, seed=1000).rate
        least.append((simulate(cell, best.plan, trials=TRIALS, seed=2000 + seed).decodable_rate / baseline).min())
    print(f"100 seeds, worst user over its baseline: least {min(least):.3f}, median {np.median(least):.3f}")


def quality():
    ratios = []
    for seed in range(100, 140):
        cell, objective, size = wide_search.random_case(seed, 4)
        plans = (
            optimize(cell, objective, Limits(max_cluster_size=size)).plan,
            wide_search.best_plan(cell, objective, size),
        )
        ours, theirs = (wide_search.score(objective, textbook.simulate(cell, p, 100_000).decodable_rate) for p in plans)
        ratios.append(ours / theirs)
        print(f"seed {seed}, {objective}: {ratios[-1]:.3f}", flush=True)
    print(f"score over the wide search's, {len(ratios)} cells: least {min(ratios):.3f}, median {np.median(ratios):.3f}")


if __name__ == "__main__":
    promises()
    quality()
