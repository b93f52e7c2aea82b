"""Where the planner's gain comes from, and how it does against a wide search: `make bench-planner`."""

import numpy as np

from noma_engine import Limits, optimize, simulate, sweep
from tests.helpers import textbook

from .common import wide_search
from .common.cases import D2, cell_at

TRIALS = 400_000
CELLS = {
    "D1, 30 dBm, 42 bits": cell_at(),
    "D1, 10 dBm, 42 bits": cell_at(power_dbm=10),
    "D2, 30 dBm, 42 bits": cell_at(D2),
    "D1, 30 dBm, 240 bits": cell_at(bits=240),
    "D1, 16 antennas, 240 bits": cell_at(antennas=16, bits=240),
    "D1, SIC residual 0.1": cell_at(sic_residual=0.1),
}


def gains():
    """Sum and geometric mean of the decodable rates."""
    rows = [(scheme, beam, None) for scheme in ("oma", "joint") for beam in ("random", "matched")]
    rows += [("no_user_worse", beam, size) for beam in ("random", "matched") for size in (2, None)]
    rows += [("proportional_fair", "matched", size) for size in (1, 2, None)]
    rows += [("sum_rate", "matched", size) for size in (1, None)]
    print("scheme, beam, most in a cluster", *CELLS, sep=" | ")
    for scheme, beam, size in rows:
        points = sweep(list(CELLS.values()), [scheme], Limits(max_cluster_size=size), beam=beam, trials=TRIALS)
        rates = [point.rates and point.rates.decodable_rate for point in points]
        cells = [
            "-" if r is None else f"{r.sum():.2f} ({wide_search.score('proportional_fair', r):.2f})" for r in rates
        ]
        print(f"{scheme}, {beam}, {size}", *cells, sep=" | ", flush=True)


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
    gains()
    promises()
    quality()
