"""What outage and percentiles cost, and whether a simulation's work estimate holds in every shape of cell."""

import re
import time
import tracemalloc
from functools import partial

import numpy as np

from noma_engine import Cell, paper_plan, simulate
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

from .common.cases import cell_at, urban_cell
from .measure import report

ASKED = {"target_rate": 0.5, "percentiles": [5, 50, 95]}
CELLS = {
    "paper's scenario": (cell_at(), 100_000),
    "one antenna, 2 users": (Cell(1, 1000, 0, [1, 0.1]), 1_000_000),
    "one antenna, 32 users": (Cell(1, 1000, 0, np.geomspace(1, 0.01, 32)), 30_000),
    "scattering with NR reports": (urban_cell(6, bits=120), 10_000),
}
SHAPES = {  # antennas, users, clusters, SNR in dB, and other fields
    "paper's size": (6, 6, 3, 20, {}),
    "256 users in a cluster": (2, 256, 1, 20, {}),
    "the same in double precision": (2, 256, 1, 200, {}),
    "the same with outage and percentiles": (2, 256, 1, 20, ASKED),
    "16 beams on 16 antennas": (16, 16, 16, 20, {}),
    "4 users on 256 antennas": (256, 4, 2, 20, {}),
    "128 beams on 4 antennas": (4, 256, 128, 20, {"beam": "regularized"}),
    "8 beams, tiny regularization": (8, 8, 8, 20, {"beam": "regularized", "regularization": 1e-8}),
    "8 beams, estimation error": (8, 8, 8, 20, {"beam": "regularized", "estimation_error": 0.1}),
}


def cpu_seconds(function, rounds=5):
    """The least of some rounds."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def outage_and_percentiles():
    for name, (cell, trials) in CELLS.items():
        run = partial(simulate, cell, paper_plan(cell), trials=trials)
        report(f"with outage and percentiles, {name}", cpu_seconds(partial(run, **ASKED)) / cpu_seconds(run), at_most=2)
    peaks = []
    for trials in (100_000, 1_000_000):
        tracemalloc.start()
        simulate(cell_at(), paper_plan(cell_at()), trials=trials, **ASKED)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report(
        "their peak memory, ten times the trials", peaks[1] / peaks[0], at_most=1.01, note=f"{peaks[1] / 2**20:.1f} MiB"
    )


def largest_admitted():
    """The time of the most trials that a small limit admits, over that of the paper's size."""
    operation, limits, seconds = OPERATIONS["/simulate"], ServiceLimits(max_work=1e6), []
    for name, (antennas, users, clusters, snr_db, fields) in SHAPES.items():
        plan = [{"cluster": 1 + user % clusters, "power_mw": 1 / users, "bits": 8} for user in range(users)]
        request = {"antennas": antennas, "power_dbm": 0, "feedback_bits": 8 * users, "trials": 10**9} | fields
        request["users"] = [user | {"snr_db": snr_db} for user in plan]
        try:
            operation.admit(request, limits)
        except Problem as refusal:
            request["trials"] = int(re.search(r"at most (\d+)", str(refusal))[1])
        whole, start = (
            cpu_seconds(partial(operation.run, operation.admit(request | change, limits), Runtime()))
            for change in ({}, {"trials": 2})
        )
        seconds.append(whole - start)  # under the real limit, the time to start counts for nothing
        report(f"largest /simulate, {name}", seconds[-1] / seconds[0], at_most=1.2)


if __name__ == "__main__":
    outage_and_percentiles()
    largest_admitted()
