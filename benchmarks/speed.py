"""Speed and memory against their targets: `make bench`."""

import itertools
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context

import numpy as np

from noma_engine import Plan, Samples, optimize, paper_plan, simulate, sweep
from tests.helpers import textbook, textbook_chain

from .common.cases import PAPER, cell_at, cell_of, plan_of, reference
from .common.servers import serve
from .measure import caller, medians, plain_trials, report

CELL = cell_at()
PLAN = paper_plan(CELL, 3)
LARGE = cell_at(np.linspace(10, 60, 32), power_dbm=43, bits=2048, antennas=64)


def simulation():
    cases = [("paper's scenario", CELL, PLAN, 5000), ("64 antennas, 32 users", LARGE, paper_plan(LARGE, 8), 100)]
    for name, cell, plan, trials in cases:
        plain, ours = medians(
            partial(textbook.simulate, cell, plan, trials), partial(simulate, cell, plan, trials=20 * trials)
        )
        note = f"{20 * trials / ours:,.0f} against {trials / plain:,.0f} trials/s"
        report(f"simulation over plain, {name}", 20 * plain / ours, at_least=15, note=note)


def real_channel():
    request = reference("links")[3]["request"]
    job = (cell_of(request), plan_of(request))
    plain, ours = medians(partial(textbook_chain.simulate, *job, 20_000), partial(simulate, *job, trials=20_000))
    note = f"{20_000 / ours:,.0f} against {20_000 / plain:,.0f} trials/s"
    report("simulation over plain, scattering with NR reports", plain / ours, at_least=3, note=note)


def peer():
    if not find_spec("sionna"):
        return print("simulation over Sionna: skipped, as it is not installed")
    from .peer import sum_rate, sum_rate_on

    cell, trials = cell_at(antennas=8), 100_000
    plan = Plan(range(1, 7), [cell.power_mw / 6] * 6, [0] * 6, "matched")
    theirs = partial(sum_rate, 8, cell.cnr * plan.power_mw, trials)
    ours = partial(simulate, cell, plan, trials=trials, csi="perfect")
    their_time, our_time = medians(theirs, ours)
    note = f"{trials / our_time:,.0f} against {trials / their_time:,.0f} trials/s"
    note += f"; sum rates {ours().sum_rate:.2f} and {theirs():.2f}"
    report("simulation over Sionna", their_time / our_time, at_least=2, note=note)

    h = textbook.gaussian(np.random.default_rng(0), trials, 6, 8).astype(np.complex64)
    theirs = partial(sum_rate_on, h, cell.cnr * plan.power_mw, 0.1)

    def wrapped():
        return replace(cell, channel=Samples(h), csi="perfect")

    ours = partial(simulate, plan=replace(plan, beam="regularized", regularization=0.1), trials=trials)
    their_time, *our_times = medians(theirs, partial(ours, wrapped()), lambda: ours(wrapped()), rounds=21)
    note = f"sum rates {ours(wrapped()).sum_rate:.2f} and {theirs():.2f}"
    for name, our_time in zip(("on one array of samples", "with checking the array"), our_times, strict=True):
        report(f"simulation over Sionna, {name}", their_time / our_time, at_least=2, note=note)


def scaling():
    run = partial(simulate, CELL, PLAN, trials=4_000_000)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert run().rate.tolist() == run(executor=pool).rate.tolist()
        one, two = medians(run, partial(run, executor=pool), rounds=5)
    report("two cores over one, identical results", one / two, at_least=1.7)
    request = reference("links")[3]["request"]
    for name, job in (("paper's scenario", (CELL, PLAN)), ("NR reports", (cell_of(request), plan_of(request)))):
        peaks = []
        for trials in (200_000, 2_000_000):
            tracemalloc.start()
            simulate(*job, trials=trials)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        note = f"{peaks[1] / 2**20:.1f} MiB"
        report(f"peak memory, ten times the trials, {name}", peaks[1] / peaks[0], at_most=1.01, note=note)


def planning():
    for name, cell, limit, rounds in (("6 users", CELL, 5000, 9), ("32 users, 64 antennas", LARGE, 100_000, 3)):
        for objective in ("proportional_fair", "no_user_worse", "sum_rate", "max_min"):
            trials, seconds = plain_trials(partial(optimize, cell, objective), rounds)
            report(f"plan in plain trials, {name}, {objective}", trials, at_most=limit, note=f"{seconds:.3f} s")


def sweeping():
    for powers in (np.linspace(0, 47.5, 20), np.linspace(20, 39, 20)):
        cells = [cell_at(power_dbm=power) for power in powers]
        one, many = medians(partial(simulate, CELL, PLAN), lambda cells=cells: list(sweep(cells)), rounds=15)
        report(f"20 powers from {powers[0]:g} to {powers[-1]:g} dBm over one simulation", many / one, at_most=4)


def round_trips():
    powers = itertools.count(28, 0.001)
    with serve() as server:
        call = caller(server.port)
        call("/simulate", PAPER)  # the workers have started, and no longer compete
        quick = [
            lambda path=path: call(path, PAPER | {"power_dbm": next(powers)})
            for path in ("/allocate/power", "/rate/bound")
        ]
        health, power, bound = medians(partial(call, "/healthz"), *quick, rounds=2000)
        report(
            "/allocate/power over /healthz",
            power / health,
            at_most=4,
            note=f"{power * 1e3:.2f} against {health * 1e3:.2f} ms",
        )
        report("/rate/bound over /healthz", bound / health, at_most=6, note=f"{bound * 1e3:.2f} ms")
        curve = PAPER | {"vary": {"field": "power_dbm", "values": np.linspace(0, 47.5, 20).tolist()}}
        one, many = medians(partial(call, "/simulate", PAPER), partial(call, "/sweep", curve), rounds=15)
        report(
            "/sweep of 20 powers over /simulate",
            many / one,
            at_most=4,
            note=f"{many * 1e3:.0f} against {one * 1e3:.0f} ms",
        )


if __name__ == "__main__":
    for part in (simulation, real_channel, sweeping, round_trips, scaling, planning, peer):
        part()
