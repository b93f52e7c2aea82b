"""The closed loop's speed and memory against their targets: part of `make bench`. /grant over HTTP is in `load`."""

import tracemalloc
from functools import partial
from importlib.util import find_spec

from noma_engine import grant
from noma_engine.mac.scheduler import decide
from noma_planner.operations import OPERATIONS
from noma_planner.operations.looping import task
from noma_planner.settings import ServiceLimits
from tests.cases import reference, request_of

from .measure import medians, plain_trials, report

RUNS = [request_of(case) for case in reference("runs")]
USUAL, LARGE = RUNS[0], RUNS[5]


def runner(body, policies, **changes):
    """The engine's run for a request to /run."""
    operation = OPERATIONS["/run"]
    request = operation.admit(body | changes, ServiceLimits(max_work=1e15))
    return task(operation.case(request), request, policies)


def decision(slots=1500):
    """The decisions of a whole run, made again from what was heard."""
    calls = []

    def recording(station, heard, state):
        calls.append((station, heard))
        return grant(station, heard, state)

    def replay():
        state = None
        for station, heard in calls:
            _, state = decide(station, heard, state)

    runner(USUAL, [], slot_count=slots)(schedulers={"recording": recording})
    trials, seconds = plain_trials(replay, 7)
    report("one decision in plain trials, 12 users", trials / slots, at_most=6, note=f"{1e6 * seconds / slots:.0f} µs")


def slots():
    """A policy that runs alone pays for all of the fading and the reports."""
    for name, body, count, limit in (("12 users on 8 ports", USUAL, 3000, 12), ("24 on 32", LARGE, 600, 150)):
        trials, seconds = plain_trials(runner(body, ["noma"], slot_count=count), 5)
        note = f"{1e3 * seconds / count:.2f} ms"
        report(f"one slot of noma in plain trials, {name}", trials / count, at_most=limit, note=note)


def growth():
    short, long = (runner(USUAL, ["noma"], slot_count=count) for count in (3000, 30_000))
    few, many = medians(short, long, rounds=3)
    report("time for ten times the slots", many / few, at_most=11)
    report("peak memory for ten times the slots", peak(long) / peak(short), at_most=1.1)


def peak(work):
    tracemalloc.start()
    work()
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return most


def sionna(count=200, users=12, points=12):
    """Its scheduler, link adaptation and abstraction for one cell. The SINRs are given: no channel, no precoding."""
    import torch
    from sionna.sys import OuterLoopLinkAdaptation, PFSchedulerSUMIMO, PHYAbstraction

    torch.set_num_threads(1)
    phy, sinrs = PHYAbstraction(), 10 ** (2 * torch.rand(count, 1, points, users))
    scheduler, adaptation = PFSchedulerSUMIMO(users, points, 1), OuterLoopLinkAdaptation(phy, users)

    def loop():
        bits, acks, effective = torch.zeros(users), torch.full([users], -1), torch.ones(users)
        for sinr in sinrs:
            served = scheduler(bits.float(), torch.log2(1 + sinr))
            elements = 1000 * served.sum((0, 1, 3))
            mcs = adaptation(num_allocated_re=elements, harq_feedback=acks, sinr_eff=effective)
            effective = (sinr[..., None] * served).sum((0, 1, 3)) / served.sum((0, 1, 3)).clamp(min=1)
            bits, acks, *_ = phy(mcs, sinr_eff=effective, num_allocated_re=elements)

    trials, seconds = plain_trials(loop, 3)
    report("one slot of Sionna's parts in plain trials", trials / count, note=f"{1e3 * seconds / count:.2f} ms")


if __name__ == "__main__":
    for part in (decision, slots, growth, sionna if find_spec("sionna") else partial(print, "Sionna is not installed")):
        part()
