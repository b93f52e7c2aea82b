"""Schemes over many cells, on shared draws."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..analysis.bounds import lb1
from ..chain.random_codebook import Csi
from ..chain.rate import Links
from ..chain.shortcut.beams import Layout
from ..checks import Floats
from ..errors import Infeasible
from ..model import Beam, Cell, Plan, check_antennas
from ..parallel import Progress, in_order
from ..planning.demand import Limits
from ..simulation import Simulation, run_blocks, summarise
from .schemes import OBJECTIVES, Scheme, Setup, time_slots


@dataclass(frozen=True, eq=False)
class Point:
    """One scheme on one cell. An infeasible point has only its `error`."""

    index: int  # of the cell
    scheme: Scheme
    slots: tuple[Plan, ...] = ()  # plans that take equal turns: one, except under OMA
    rates: Simulation | None = None  # averaged over the slots
    lb1: Floats | None = None  # where Theorem 1 applies: random beam, quantised feedback, no SIC residual
    error: Infeasible | None = None


def sweep(
    cells: Sequence[Cell],
    schemes: Sequence[Scheme] = ("joint",),
    limits: Limits | None = None,
    *,
    weight: ArrayLike | None = None,
    beam: Beam | None = None,
    trials: int = 20_000,
    seed: int = 0,
    csi: Csi = "rvq",
    eager: bool = False,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[Point]:
    """Yield each scheme on each cell, scheme by scheme, with the rates that `simulate` would give.

    The paper's schemes form `limits.max_clusters` clusters or keep `limits.cluster`; the other limits
    bind the objectives alone. `beam` defaults to `random` for the former and `matched` for the latter.
    Points that share draws finish together. With `eager`, early points come sooner and some draws are
    repeated for it. Neither `eager` nor `executor` changes a result.
    """
    for scheme in schemes:
        checks.choice("schemes", scheme, Scheme)
    checks.instance("limits", limits or Limits(), Limits)
    setup, report = Setup(limits or Limits(), weight, beam, seed), progress or (lambda _: None)
    tasks = [
        partial(_planned, cell, index, scheme, setup, csi) for scheme in schemes for index, cell in enumerate(cells)
    ]
    optimising = any(scheme in OBJECTIVES for scheme in schemes)
    batch: list[Point] = []
    planning_share, done = 0.8 * optimising, 0

    def advance(simulated: float) -> None:
        planned = done + len(batch)
        report((planning_share * planned + (1 - planning_share) * (done + simulated * len(batch))) / len(tasks))

    with closing(in_order(tasks, executor if optimising else None)) as points:
        for point in points:
            batch.append(point)
            advance(0)
            if done + len(batch) == len(tasks) or (eager and (len(batch) > 2 * done or point.scheme in OBJECTIVES)):
                yield from _simulated(cells, batch, trials, seed, csi, executor, advance)
                done, batch = done + len(batch), []


def _planned(cell: Cell, index: int, scheme: Scheme, setup: Setup, csi: Csi) -> Point:
    try:
        slots = tuple(time_slots(cell, scheme, setup))
        for plan in slots if csi == "perfect" else ():  # then everybody reports, which takes more antennas
            check_antennas(cell, [len(group) for group in cell.members(plan.cluster)], plan.beam)
        return Point(index, scheme, slots)
    except Infeasible as error:
        return Point(index, scheme, error=error)


def _simulated(
    cells: Sequence[Cell],
    points: list[Point],
    trials: int,
    seed: int,
    csi: Csi,
    executor: Executor | None,
    progress: Progress,
) -> Iterator[Point]:
    """Simulate all slots of one layout together. The slots of one point get independent streams."""
    shared: dict[tuple[Layout, int], dict[Point, Links]] = {}
    for point in points:
        for slot, plan in enumerate(point.slots):
            links = Links.of(cells[point.index], plan, perfect=csi == "perfect")
            shared.setdefault((links.layout, slot), {})[point] = links
    results: dict[Point, list[Simulation]] = {point: [] for point in points}
    for finished, ((_, slot), group) in enumerate(shared.items()):

        def step(share: float, finished: int = finished) -> None:
            progress((finished + share) / len(shared))

        moments = run_blocks([*group.values()], trials, seed, stream=slot, csi=csi, executor=executor, progress=step)
        for (point, links), moment in zip(group.items(), moments, strict=True):
            results[point].append(summarise(cells[point.index], links, moment))
    for point, slots in results.items():
        cell, bound = cells[point.index], None
        if slots and point.slots[0].beam == "random" and not cell.sic_residual and csi not in ("constant", "perfect"):
            bound = np.mean([lb1(cell, plan) for plan in point.slots], axis=0)
        yield Point(point.index, point.scheme, point.slots, _time_shared(slots), bound) if slots else point


def _time_shared(slots: list[Simulation]) -> Simulation:
    """The average of independent slots that serve different users."""
    if len(slots) == 1:
        return slots[0]
    per_user = [(s.rate, s.standard_error, s.decodable_rate, s.decodable_standard_error) for s in slots]
    rate, error, decodable, decodable_error = np.mean(per_user, axis=0)
    sum_error = math.hypot(*(slot.sum_rate_standard_error for slot in slots)) / len(slots)
    return Simulation(rate, error, decodable, decodable_error, float(rate.sum()), sum_error, slots[0].trials)
