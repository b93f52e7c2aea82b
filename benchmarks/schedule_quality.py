"""How good schedules and next slots are, judged by the plain chain on draws of its own: `make bench-planner`."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from scipy.stats import gmean

from noma_engine import Limits, Rayleigh, costs, optimize, schedule, simulate
from tests.helpers import textbook_chain

from .common import exhaustive
from .common.cases import cell_at, cell_of, column, reference, urban_cell

SEEDS = range(5)


def score(cell, chosen, trials=20_000):
    return gmean(textbook_chain.schedule_rates(cell, chosen, cell.samples or trials))


def show(name, ratios):
    print(f"{name}: first {ratios[0]:.3f}, least {min(ratios):.3f}, median {np.median(ratios):.3f}", flush=True)


def taking_turns():
    cell, best = cell_at(), schedule(cell_at())
    plans = [optimize(cell, limits=Limits(max_cluster_size=size)).plan for size in (2, None)]
    for chosen in [*plans, best.round_robin.schedule, best.orthogonal.schedule, best.schedule]:
        print(f"{gmean(simulate(cell, chosen, trials=400_000, seed=1).decodable_rate):.2f}", end=" ")
    print("on the paper's cell: plans of pairs and of any size, round robin, orthogonal, schedule")


def references():
    for number, case in enumerate(reference("schedules"), 1):
        cell = cell_of(case["request"])
        found = [schedule(cell, seed=seed) for seed in SEEDS]
        show(f"schedule {number}", [score(cell, best.schedule) / case["score"] for best in found])
        show("  orthogonal", [score(cell, best.orthogonal.schedule) / case["orthogonal_score"] for best in found])
    for number, case in enumerate(reference("next_slot"), 1):
        cell, weight = cell_of(case["request"]), column(case["request"], "weight")
        found = [optimize(cell, "weighted_sum_rate", Limits(max_cluster_size=2), weight=weight, seed=s) for s in SEEDS]
        rates = [textbook_chain.simulate(cell, best.plan, cell.samples or 20_000).decodable_rate for best in found]
        show(f"next slot {number}", np.dot(rates, weight) / case["score"])


def small_cells():
    ratios = []
    for seed in range(12):
        users, bits, csi = [(3, 30, "nr"), (3, 12, "rvq"), (4, 16, "nr_type1")][seed % 3]
        cell = urban_cell(users, 4, bits, csi, seed, (85, 145))
        best = schedule(cell)
        for rated, most in ((best, 2), (best.orthogonal, 1)):
            ratios.append(score(cell, rated.schedule) / score(cell, exhaustive.best_schedule(cell, most, 1000)))
    show("over an exhaustive search, 12 cells", ratios[::2])
    show("  orthogonal", ratios[1::2])


def deeper():
    """Against the same search with three times the rounds, each of about three times the slots."""
    usual = costs.schedule_effort

    def deep(*size):
        effort = usual(*size)
        return replace(effort, rounds=3 * effort.rounds, candidates=3 * effort.candidates, keep=2 * effort.keep)

    sizes = [(10, 4, 30, "nr"), (12, 4, 16, "nr_type1"), (14, 8, 40, "nr_type1"), (12, 8, 64, "rvq")]
    sizes += [(16, 16, 100, "nr"), (16, 16, 64, "nr_type1"), (120, 32, 200, "nr")]
    cells = [urban_cell(*size, seed, (80, 140)) for seed, size in enumerate(sizes)]
    for cell in [replace(cells[3], channel=Rayleigh()), *cells]:
        ours = schedule(cell)
        with patch.object(costs, "schedule_effort", deep):
            best = schedule(cell, seed=1)
        paired, plain, *longer = (
            gmean(simulate(cell, rated.schedule, trials=10_000, seed=2).decodable_rate)
            for rated in (ours, ours.orthogonal, best, best.orthogonal)
        )
        print(f"{cell.users} users, {cell.antennas} ports, {cell.csi}, over a deeper search: ", end="")
        print(f"{paired / longer[0]:.3f}, orthogonal {plain / longer[1]:.3f}; ", end="")
        print(f"gain {paired / plain - 1:.1%} against {longer[0] / longer[1] - 1:.1%}", flush=True)


def promises():
    for name, cell, floor in (
        ("the paper's cell", cell_at(), [0.5, 0.5, 0.5, 0.5, 2.4, 2.2]),
        ("NR", urban_cell(6), [0.5, 1.5, 1.5, 1.5, 0.5, 0.3]),
    ):
        found = (schedule(cell, "sum_rate", Limits(min_rate=floor), seed=seed).schedule for seed in range(50))
        rates = (simulate(cell, chosen, trials=200_000, seed=1000).decodable_rate for chosen in found)
        show(f"worst user over its promise, 50 seeds, {name}", [(rate / floor).min() for rate in rates])


if __name__ == "__main__":
    for part in (taking_turns, references, small_cells, deeper, promises):
        part()
