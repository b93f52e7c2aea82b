"""What schedules and next slots cost, in plain trials: part of `make bench`."""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from noma_engine import Limits, optimize, schedule

from .common.cases import cell_of, column, reference, urban_cell
from .measure import plain_trials, report


def schedules():
    requests = [case["request"] for case in reference("schedules")]
    for name, case, limit in (
        ("6 users", 0, 2500),
        ("24 users, Rayleigh", 2, 18_000),
        ("12 users, samples", 4, 18_000),
    ):
        trials, seconds = plain_trials(partial(schedule, cell_of(requests[case])), 7)
        report(f"schedule in plain trials, {name}", trials, at_most=limit, note=f"{seconds:.2f} s")


def next_slots():
    requests = [case["request"] for case in reference("next_slot")]
    for name, case, limit in (("24 users, Rayleigh", 2, 1200), ("12 users, samples", 4, 8000)):
        cell, weight = cell_of(requests[case]), column(requests[case], "weight")
        trials, seconds = plain_trials(
            partial(optimize, cell, "weighted_sum_rate", Limits(max_cluster_size=2), weight=weight), 15
        )
        report(f"next slot in plain trials, {name}", trials, at_most=limit, note=f"{seconds:.3f} s")


def peak_mib(cell):
    schedule(cell)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth():
    """On 32 ports, with scattering and 200 bits of NR reports."""
    for users in (12, 30, 60, 120):
        trials, seconds = plain_trials(partial(schedule, cell := urban_cell(users, 32, 200)), 3)
        limit = 250_000 if users == 120 else None
        report(f"schedule in plain trials, {users} users on 32 ports", trials, at_most=limit, note=f"{seconds:.1f} s")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        report("  peak memory of its process, MiB", pool.submit(peak_mib, cell).result(), at_most=500)


if __name__ == "__main__":
    for part in (schedules, next_slots, growth):
        part()
