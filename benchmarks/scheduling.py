"""What schedules and next slots cost, in plain trials: part of `make bench`."""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from noma_engine import Limits, optimize, paper_plan, schedule
from tests import textbook
from tests.cases import cell_at, cell_of, column, reference, urban_cell

from .measure import medians, report

PAPER = cell_at()
PLAIN_TRIALS = 5000


def cost(work, rounds):
    """In plain trials, and in seconds."""
    plain, ours = medians(partial(textbook.simulate, PAPER, paper_plan(PAPER, 3), PLAIN_TRIALS), work, rounds=rounds)
    return PLAIN_TRIALS * ours / plain, ours


def schedules():
    requests = [case["request"] for case in reference("schedules")]
    for name, case, limit in (
        ("6 users", 0, 8000),
        ("24 users, Rayleigh", 2, 60_000),
        ("12 users, samples", 4, 60_000),
    ):
        trials, seconds = cost(partial(schedule, cell_of(requests[case])), 7)
        report(f"schedule in plain trials, {name}", trials, at_most=limit, note=f"{seconds:.2f} s")


def next_slots():
    requests = [case["request"] for case in reference("next_slot")]
    for name, case, limit in (("24 users, Rayleigh", 2, 3000), ("12 users, samples", 4, None)):
        cell, weight = cell_of(requests[case]), column(requests[case], "weight")
        trials, seconds = cost(
            partial(optimize, cell, "weighted_sum_rate", Limits(max_cluster_size=2), weight=weight), 15
        )
        report(f"next slot in plain trials, {name}", trials, at_most=limit, note=f"{seconds:.3f} s")


def peak_mib(cell):
    schedule(cell)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth():
    """On 32 ports, with scattering and 200 bits of NR reports."""
    for users in (12, 30, 60, 120):
        trials, seconds = cost(partial(schedule, cell := urban_cell(users, 32, 200)), 3)
        limit = 750_000 if users == 120 else None
        report(f"schedule in plain trials, {users} users on 32 ports", trials, at_most=limit, note=f"{seconds:.1f} s")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        report("  peak memory of its process, MiB", pool.submit(peak_mib, cell).result(), at_most=500)


if __name__ == "__main__":
    for part in (schedules, next_slots, growth):
        part()
