"""One scheme on one cell: first its plans, and then their rates, on draws that it shares with other points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import Floats
from ..errors import Infeasible
from ..ideal.schedules.scheduler import Rated, Scheduled
from ..link.random_codebook import check_codebook_bits
from ..link.report import PLANNED_CSI, Csi
from ..link.shortcut.beams import Layout
from ..model import Cell, Plan, Schedule, check_plan
from ..paper.bounds import lb1
from ..parallel import Progress
from ..simulation import shortcut
from ..simulation.blocks import Run
from ..simulation.fades import Fades
from ..simulation.montecarlo import simulate_run
from ..simulation.results import Simulation
from ..simulation.splitting import RateSplit, simulate_split
from .pairings import simulate_pairings
from .schemes import SCHEDULES, OwnScheme, Setup, own_plan, schedules, time_slots
from .split_search import choose_split


@dataclass(frozen=True, eq=False)
class Point:
    """One scheme on one cell of a sweep. An infeasible point has only its `error`.

    Attributes
    ----------
    index : int
        The cell's place in the sweep.
    scheme : str
        The scheme's name.
    slots : tuple of Plan
        Its plan. Under `oma` and in a schedule, several plans take turns. Under `random_pairing` there is one for each
        draw of the clusters, and under `rate_splitting` none.
    rates : Simulation or None
        The rates, averaged over the plans.
    lb1 : ndarray of shape (users,), or None
        The lower bound of Theorem 1 in bit/s/Hz, under the paper's model and beam with no SIC residual.
    error : Infeasible or None
        Why the scheme cannot serve this cell.
    shares : tuple of float
        Each plan's share of the time.
    noma_gain, noma_gain_interval : float and (float, float), or None
        For `schedule`, its gain over `orthogonal`, as in `Scheduled`.
    split : RateSplit or None
        For `rate_splitting`, what it chose.
    common_rate : ndarray of shape (users,), or None
        For `rate_splitting`, the part of each user's rate that the common stream carries, in bit/s/Hz.
    """

    index: int
    scheme: str
    slots: tuple[Plan, ...] = ()
    rates: Simulation | None = None
    lb1: Floats | None = None
    error: Infeasible | None = None
    shares: tuple[float, ...] = ()
    noma_gain: float | None = None
    noma_gain_interval: tuple[float, float] | None = None
    split: RateSplit | None = None
    common_rate: Floats | None = None


def planned(
    cell: Cell, index: int, kin: tuple[str, ...], setup: Setup, trials: int, own: OwnScheme | None
) -> list[Point]:
    """Schedules, rate splitting and random pairing come with their rates. The others wait, to share draws."""
    scheme, run = kin[0], Run(trials, setup.seed)
    assumed = cell if cell.csi in PLANNED_CSI else replace(cell, csi="rvq")
    try:
        if scheme in SCHEDULES:
            return [_scheduled(index, *found) for found in schedules(assumed, kin, setup, cell, run).items()]
        if scheme == "rate_splitting":
            return [_split(cell, assumed.csi, index, setup, run)]
        slots = (own_plan(cell, index, scheme, own),) if own else tuple(time_slots(assumed, scheme, setup))
        for plan in slots:  # with perfect feedback everybody reports, which takes more antennas
            check_plan(cell, plan)
            check_codebook_bits(cell.csi, plan.bits)
        rates = simulate_pairings(cell, slots, run, setup.fades) if scheme == "random_pairing" else None
        return [Point(index, scheme, slots, rates, shares=(1 / len(slots),) * len(slots))]
    except Infeasible as error:
        return [Point(index, scheme, error=error) for scheme in kin]


def _scheduled(index: int, scheme: str, found: Rated) -> Point:
    point = Point(index, scheme, found.schedule.slots, found.rates, shares=tuple(found.schedule.shares.tolist()))
    if isinstance(found, Scheduled):
        return replace(point, noma_gain=found.noma_gain, noma_gain_interval=found.noma_gain_interval)
    return point


def _split(cell: Cell, assumed: Csi, index: int, setup: Setup, run: Run) -> Point:
    """Users without a channel stay out, or nobody would get any of the common stream."""
    users, target = np.flatnonzero(cell.cnr), setup.fades.target_rate
    reached = replace(cell, cnr=cell.cnr[users], channel=cell.channel.of(users))
    fades = Fades(None if target is None else target[users])
    split, on_private = choose_split(replace(reached, csi=assumed), setup.limits, setup.seed, fades)
    check_codebook_bits(cell.csi, split.bits)
    rates, common_rate = simulate_split(reached, split, run, fades, on_private)

    def for_all(values: Floats, others: float = 0) -> Floats:
        result = np.full(cell.users, float(others))
        result[users] = values
        return result

    arrays = {name: values for name, values in vars(rates).items() if isinstance(values, np.ndarray)}
    columns: dict[str, Any] = {name: for_all(values, name == "outage") for name, values in arrays.items()}
    columns["target_rate"] = target
    rates, split = replace(rates, **columns), replace(split, private=users[split.private])
    return Point(index, "rate_splitting", rates=rates, split=split, common_rate=for_all(common_rate))


def simulated(
    cells: Sequence[Cell], setups: Sequence[Setup], points: list[Point], run: Run, progress: Progress
) -> Iterator[Point]:
    """Slots that take the shortcut are simulated together, layout by layout, with a stream for each slot number."""
    shared: dict[tuple[Layout, Csi, int, int], dict[Point, shortcut.Seated]] = {}
    alone: list[tuple[Point, Fades]] = []
    for point in dict.fromkeys(point for point in points if point.slots and not point.rates):
        cell, setup = cells[point.index], setups[point.index]
        fades = setup.fades.within(point.shares[0])
        if not all(shortcut.applies(cell, plan) for plan in point.slots):
            alone.append((point, fades))
            continue
        for slot, plan in enumerate(point.slots):
            seated = shortcut.Seated.of(cell, plan, fades)
            shared.setdefault((seated.layout, cell.csi, setup.seed, slot), {})[point] = seated

    def part(number: int, seed: int, stream: int = 0) -> Run:
        parts = len(shared) + len(alone)
        return replace(run, seed=seed, stream=stream, progress=lambda share: progress((number + share) / parts))

    results: dict[Point, list[Simulation]] = {point: [] for point in points}
    for number, ((_, csi, seed, slot), group) in enumerate(shared.items()):
        found = shortcut.simulate_layout([*group.values()], csi, part(number, seed, slot))
        for point, rates in zip(group, found, strict=True):
            results[point].append(rates)
    for number, (point, fades) in enumerate(alone, len(shared)):
        served = Schedule(point.shares, point.slots) if len(point.slots) > 1 else point.slots[0]
        results[point].append(simulate_run(cells[point.index], served, part(number, setups[point.index].seed), fades))
    progress(1)
    for point in points:
        if slots := results[point]:
            rates = _with_outage(_time_shared(slots), setups[point.index].fades)
            yield replace(point, rates=rates, lb1=_bound(cells[point.index], point))
        else:
            yield point


def _bound(cell: Cell, point: Point) -> Floats | None:
    exact = cell.csi not in ("constant", "perfect") and not cell.sic_residual and not cell.estimation_error
    if point.slots[0].beam == "random" and cell.as_in_the_paper and exact:
        return np.mean([lb1(cell, plan) for plan in point.slots], axis=0)
    return None


def _time_shared(slots: list[Simulation]) -> Simulation:
    """The average of independent slots that serve different users."""
    if len(slots) == 1:
        return slots[0]
    per_user = [(s.rate, s.standard_error, s.decodable_rate, s.decodable_standard_error) for s in slots]
    rate, error, decodable, decodable_error = np.mean(per_user, axis=0)
    sum_error = math.hypot(*(slot.sum_rate_standard_error for slot in slots)) / len(slots)
    return Simulation(
        rate, error, decodable, decodable_error, float(rate.sum()), sum_error, slots[0].trials, tuple(slots)
    )


def _with_outage(rates: Simulation, fades: Fades) -> Simulation:
    """Under OMA a user's outage is that in its one slot. In the others it is 1, with no error."""
    if fades.target_rate is None or not rates.slots:
        return rates
    outage, error = np.array([(slot.outage, slot.outage_standard_error) for slot in rates.slots]).swapaxes(0, 1)
    return replace(rates, target_rate=fades.target_rate, outage=outage.min(0), outage_standard_error=error.max(0))
