"""Where `lb1` is over the simulated rate, and whether the warning finds it: `python -m benchmarks.lb1 [CELLS]`."""

import sys

import numpy as np

from noma_engine import Cell, paper_plan, rate_bounds, simulate
from noma_engine.paper.bounds import lb1_may_exceed

from .measure import report

ANTENNAS = [4, 4, 4, 5, 5, 6, 6, 6, 8, 8, 8, 10, 12, 16, 24, 32]
SEED = 7  # the estimate was fitted on other cells


def random_plan(rng):
    """Clusters of one to three users, in half of the cells as many as the antennas allow, at -27 to 43 dB."""
    antennas, size = int(rng.choice(ANTENNAS)), int(rng.choice([1, 1, 2, 2, 3]))
    most = (antennas - 1) // size + 1
    clusters = most if rng.random() < 0.5 else int(rng.integers(2, most + 1))
    users = clusters * size
    snr_db = rng.uniform(-12, 28) + rng.uniform(-1, 1, users) * rng.choice([0, 5, 15])
    bits = users * (antennas - 1) * rng.choice([0, 0.25, 0.5, 1, 2, 4]) * rng.uniform(0.5, 1.2)
    cell = Cell(antennas, 1, int(bits), 10 ** (snr_db / 10))
    methods = {"power_method": "equal", "bits_method": "equal"} if rng.random() < 0.5 else {}
    return cell, paper_plan(cell, clusters, **methods)


def main(cells=500):
    rng, rows = np.random.default_rng(SEED), []
    for seed in range(cells):
        cell, plan = random_plan(rng)
        lb1 = rate_bounds(cell, plan).lb1
        true = simulate(cell, plan, trials=400_000 // cell.users, seed=seed).sum_rate
        rows.append((100 * (lb1.sum() / true - 1), lb1_may_exceed(cell, plan, lb1)))
    excess, warned = map(np.array, zip(*rows, strict=True))
    report(f"cells of {cells} where lb1 is over 1% high", (excess > 1).sum(), note=f"at most {excess.max():.1f}%")
    report("largest excess with no warning, in %", excess[~warned].max(), at_most=1)
    report("cells with a warning", warned.sum(), note=f"lb1 held in {(excess[warned] <= 0).sum()} of them")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
