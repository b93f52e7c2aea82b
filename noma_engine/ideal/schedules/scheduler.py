"""The best schedule for an objective, beside its baselines."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import checks, costs
from ...checks import Floats
from ...errors import InvalidInput
from ...model import Cell, Schedule
from ...parallel import Progress
from ...simulation.blocks import Z95, Run
from ...simulation.full_chain import simulate_schedules
from ...simulation.results import Simulation
from .. import frame
from ..demand import Demand, Limits
from ..judge import Judge
from ..promises import Keeper, Settled
from ..search.goal import Goal
from ..search.rules import Rules
from ..search.slots import Slots
from .pool import Pool

ScheduleObjective = Literal["proportional_fair", "max_min", "sum_rate"]

MAX_FRAME_SLOTS = 10_000
_WORTHWHILE = 0.001  # clusters that gain less than this are not worth a receiver that cancels
_SEARCH_NOISE, _SLOT_NOISE = 0.004, 0.009  # deviations of the gain over seeds: of the whole search, and of each slot
_HEADROOM = 1.02  # the search aims this far above the promises, which other draws must confirm


@dataclass(frozen=True, eq=False)
class Rated:
    """A schedule with its rates. `schedule` gives its baselines in this form, and has an example.

    Attributes
    ----------
    schedule : Schedule
        The plans, and their shares of the time.
    rates : Simulation
        The users' rates over all of the time.
    score : float
        By the objective: the weighted geometric mean, the least rate over its weight, or the weighted sum, in bit/s/Hz.
    keeps_promises : bool
        Whether every user gets its minimum rate.
    """

    schedule: Schedule
    rates: Simulation
    score: float
    keeps_promises: bool


@dataclass(frozen=True, eq=False)
class Scheduled(Rated):
    """The answer of `schedule`, which has an example. It and its baselines share draws that the search never saw.

    Attributes
    ----------
    schedule, rates, score, keeps_promises
        The best schedule that was found, as in `Rated`.
    frame : tuple of int or None
        With `frame_slots`, the index in `schedule.slots` of the plan for each slot of a frame.
    round_robin : Rated
        One user at a time, for equal times.
    orthogonal : Rated
        The best schedule with one user on each beam, which is multi-user MIMO. If none meets the minimum rates, it is
        the best that ignores them.
    noma_gain : float or None
        By how much `score` beats the orthogonal one, where 0.1 is 10%. None if that misses a minimum rate or is 0.
    noma_gain_interval : (float, float) or None
        A 95% interval for `noma_gain`.
    """

    frame: tuple[int, ...] | None
    round_robin: Rated
    orthogonal: Rated
    _gain_error: float = 0  # the standard error of ln(score / orthogonal score)

    @property
    def noma_gain(self) -> float | None:
        """By how much the score beats the orthogonal one (0.1 is 10%); None if that breaks a promise or is 0."""
        comparable = self.orthogonal.keeps_promises and self.orthogonal.score > 0
        return self.score / self.orthogonal.score - 1 if comparable else None

    @property
    def noma_gain_interval(self) -> tuple[float, float] | None:
        """A 95% interval for `noma_gain`, with the simulation's and the search's noise. Clusters never have to lose."""
        if self.noma_gain is None:
            return None
        low, high = (1 + self.noma_gain) * np.exp(np.array([-Z95, Z95]) * self._gain_error) - 1
        return max(float(low), 0.0), float(high)


def schedule(
    cell: Cell,
    objective: ScheduleObjective = "proportional_fair",
    limits: Limits | None = None,
    *,
    weight: ArrayLike | None = None,
    frame_slots: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scheduled:
    """Choose plans with regularised beams, and their shares of the time, under ideal feedback.

    The search is local, so the schedule is good rather than provably best.

    Parameters
    ----------
    cell : Cell
        The cell.
    objective : {"proportional_fair", "max_min", "sum_rate"}, default "proportional_fair"
        What to maximise over the users' decodable rates r: Σ weight·ln r, the least r / weight, or Σ weight·r.
    limits : Limits, optional
        Minimum rates, and limits on the clusters and bits. Here `max_cluster_size` defaults to 2, and `cluster`
        cannot be given.
    weight : array_like, shape (users,), optional
        Each user's weight, by default 1. A user of weight 0 gets only its minimum rate.
    frame_slots : int, optional
        The slots of a repeating frame. The time shares are then whole numbers of them.
    seed : int, default 0
        The seed of the random draws.
    progress : callable, optional
        It is called with the share of the work that is done, from 0 to 1. If it raises, the work stops.

    Returns
    -------
    Scheduled
        The schedule and its rates, beside those of multi-user MIMO and of round robin.

    Raises
    ------
    RatesUnmet
        If no schedule is found that meets the minimum rates.

    Examples
    --------
    A near and a far user on one antenna, where NOMA pays most:

    >>> import noma_engine as noma
    >>> best = noma.schedule(noma.Cell(antennas=1, power_mw=1000, feedback_bits=0, cnr=[1.0, 0.01]))
    >>> print(best.schedule.time_share.round(1), f"{best.noma_gain:.2f}")
    [1. 1.] 0.35
    """
    scheduler = Scheduler(cell, objective, checks.optional("limits", limits, Limits()), weight, frame_slots, seed)
    report = checks.progress(progress)
    schedules = scheduler.choose(lambda share: report(0.9 * share))
    run = Run(scheduler.effort.reported_trials, seed, progress=lambda share: report(0.9 + 0.1 * share))
    return scheduler.rate(cell, *schedules, run)


class Scheduler:
    """The arguments of `schedule`, checked."""

    def __init__(
        self,
        cell: Cell,
        objective: ScheduleObjective,
        limits: Limits,
        weight: ArrayLike | None,
        frame_slots: int | None,
        seed: int,
    ) -> None:
        checks.choice("objective", objective, ScheduleObjective)
        checks.instance("limits", limits, Limits)
        if limits.cluster is not None:
            raise InvalidInput("cluster", "cannot be kept by a schedule, which forms the clusters of each slot")
        self.cell, self.seed = cell, checks.whole("seed", seed, 0)
        self.frame_slots = None if frame_slots is None else checks.whole("frame_slots", frame_slots, 1)
        checks.number("frame_slots", self.frame_slots or 1, 1, MAX_FRAME_SLOTS)
        pairs = limits if limits.max_cluster_size is not None else replace(limits, max_cluster_size=2)
        self.demand = demand = Demand(cell, pairs, "regularized", weight)
        self.goal = demand.goal(objective)
        self.rules = demand.rules(cell, np.zeros(demand.users.size, bool))
        self.effort = costs.schedule_effort(demand.size(cell), self.goal.exact)

    def round_robin(self) -> Schedule:
        users = self.demand.users.size
        return Schedule([1 / users] * users, self.demand.plans(self.cell, self.rules.alone()))

    def choose(self, progress: Progress) -> tuple[Schedule, Schedule, bool]:
        """The answer, the orthogonal baseline, and whether that keeps the promises."""
        effort, goal, clustered, framed = self.effort, self.goal, self.rules, bool(self.frame_slots)
        single, above = replace(clustered, max_size=1), replace(goal, floor=_HEADROOM * goal.floor)
        stages = [single, clustered] if clustered.max_size > 1 else [single]
        search = self.demand.search(self.cell, effort, self.seed, effort.rounds * len(stages), progress)
        pool, judge = Pool(search, single), Judge(self.demand, self.cell, self.seed)

        def propose(rules: Rules, other: Goal) -> Slots:
            pool.grow(rules, other, effort.rounds // 2)
            return pool.shortlist(rules, other, framed)

        def keeper(rules: Rules) -> Keeper:
            return Keeper(judge, search, rules, partial(propose, rules), self.frame_slots, effort.calibration_trials)

        for rules in stages:  # the baseline gets as many rounds, and may use what the clusters' rounds find
            pool.grow(rules, above, effort.rounds)
        slots = (pool.shortlist(single, above, framed) + pool.shortlist(clustered, above, framed)).distinct()
        judge.measure(slots, effort.calibration_trials)  # all at once, on shared draws
        orthogonal = best = keeper(single).best(goal, slots[single.allow(slots)])
        if clustered in stages:
            best = keeper(clustered).best(goal, slots)
            ahead = best.kept and goal.score(best.rate) > goal.score(orthogonal.rate) + _WORTHWHILE
            if orthogonal.kept and not ahead:
                best = orthogonal
            elif single.allow(best.slots).all():
                orthogonal = best
        if not best.kept:
            cure = "Lower it, or add power" + ", frame_slots" * framed + " or feedback bits."
            reason = f"No schedule was found that gives every user its min_rate. {cure}"
            raise keeper(clustered).blame(reason, goal.floor, best)
        if not (kept := orthogonal.kept):
            orthogonal = keeper(single).settle(free := replace(goal, floor=0 * goal.floor), propose(single, free))
        answer = self._schedule(best)
        return answer, answer if best is orthogonal else self._schedule(orthogonal), kept

    def rate(self, cell: Cell, answer: Schedule, orthogonal: Schedule, kept: bool, run: Run) -> Scheduled:
        """A baseline that turns out to be ahead, which only sampling noise can cause, takes the answer's place."""
        users, schedules = self.demand.users, [self.round_robin(), orthogonal, answer]
        results = simulate_schedules(cell, schedules, np.arange(cell.users), run)
        safe = results[0].decodable_rate - 2 * results[0].decodable_standard_error >= self.demand.min_rate
        turns, plain, best = (
            Rated(chosen, rates, self._score(rates.decodable_rate[users]), keeps)
            for chosen, rates, keeps in zip(schedules, results, (bool(safe.all()), kept, True), strict=True)
        )

        def standing(rated: Rated) -> tuple[bool, float]:
            return rated.keeps_promises, self.goal.score(rated.rates.decodable_rate[users])

        if turns.keeps_promises and not (self.frame_slots or 0) % users.size:
            plain = max(plain, turns, key=standing)
        if standing(plain) >= standing(best):
            best = plain
        order = self.frame_slots and tuple(
            frame.spread(np.rint(best.schedule.shares * self.frame_slots).astype(np.int64))
        )
        searched = np.hypot(_SEARCH_NOISE * (1 + (users.size > 32)), _SLOT_NOISE * np.linalg.norm(best.schedule.shares))
        error = np.hypot(searched, self._score_error(best.rates) * (best is not plain))
        error *= self.rules.max_size > 1
        return Scheduled(**vars(best), frame=order or None, round_robin=turns, orthogonal=plain, _gain_error=error)

    def _score_error(self, rates: Simulation) -> float:
        """The standard error of ln(score), from each rate's relative error and the score's slope by its logarithm."""
        users = self.demand.users
        rate, error = rates.decodable_rate[users] + 1e-300, rates.decodable_standard_error[users]
        slope = replace(self.goal, floor=0 * rate).expand(rate[None], 200)[1]
        return float(np.linalg.norm(slope * error / rate))

    def _score(self, rate: Floats) -> float:
        starved = self.goal.kind != "sum" and not rate[self.goal.weight > 0].all()
        return 0.0 if starved else float(np.exp(self.goal.score(rate)))

    def _schedule(self, found: Settled) -> Schedule:
        """With the longest slot first."""
        order = np.argsort(-found.shares, kind="stable")
        return Schedule(found.shares[order], self.demand.plans(self.cell, found.slots[order]))
