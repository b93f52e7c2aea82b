"""The closed loop's speed and memory against their targets: part of `make bench`. /grant over HTTP is in `load`."""

import tracemalloc
from functools import partial
from importlib.util import find_spec

from .measure import medians, plain_trials, report
from .sectors import NR, Sector


def slots():
    """A policy that runs alone pays for all of the fading and the reports."""
    cases = {
        "simple link, 12 users on 8 ports": (Sector(), 3000, 11),
        "NR link, 12 users on 8 ports": (Sector(link=NR), 3000, 30),
        "simple link, 24 on 32": (Sector(32, users=24), 600, 150),
    }
    for name, (sector, count, limit) in cases.items():
        trials, seconds = plain_trials(partial(sector.run, ["noma"], slot_count=count), 5)
        note = f"{1e3 * seconds / count:.2f} ms"
        report(f"one slot in plain trials, {name}", trials / count, at_most=limit, note=note)


def growth():
    for name, sector in (("simple", Sector()), ("NR", Sector(link=NR))):
        short, long = (partial(sector.run, ["noma"], slot_count=count) for count in (3000, 30_000))
        few, many = medians(short, long, rounds=3)
        report(f"time for ten times the slots, {name} link", many / few, at_most=11)
        report(f"peak memory for ten times the slots, {name} link", peak(long) / peak(short), at_most=1.1)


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
    for part in (slots, growth, sionna if find_spec("sionna") else partial(print, "Sionna is not installed")):
        part()
