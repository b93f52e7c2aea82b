"""The best plan for an objective."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Ints
from ...costs import CAREFUL, NEXT_SLOT_TRIALS, calibration_trials, shortlist_size
from ...errors import InvalidInput
from ...link.beam import Beam
from ...model import Cell, Plan, antennas_needed
from ...paper.clustering import deal, default_count
from ...paper.plan import paper_plan
from ...parallel import Progress
from ...simulation.blocks import Run
from ...simulation.montecarlo import simulate, simulate_run
from ...simulation.results import Simulation
from ..demand import BASELINE_STREAM, Demand, Limits
from .finder import Finder

Objective = Literal["proportional_fair", "no_user_worse", "sum_rate", "max_min", "weighted_sum_rate"]


@dataclass(frozen=True, eq=False)
class Optimized:
    """The answer of `optimize`, which has an example. Its rates come from draws that the search never saw.

    Attributes
    ----------
    plan : Plan
        The best plan that was found.
    rates : Simulation
        Its rates.
    baseline_plan : Plan
        The paper's plan, with the paper's beam. It ignores the limits on a cluster's size and a user's bits.
    baseline : Simulation
        The rates of the paper's plan.
    """

    plan: Plan
    rates: Simulation
    baseline_plan: Plan
    baseline: Simulation


def optimize(
    cell: Cell,
    objective: Objective = "proportional_fair",
    limits: Limits | None = None,
    *,
    weight: ArrayLike | None = None,
    beam: Beam | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Optimized:
    """Choose the clusters, powers and feedback bits together, for one plan that lasts all of the time.

    The search is local, so the plan is good rather than provably best.

    Parameters
    ----------
    cell : Cell
        The cell.
    objective : str, default "proportional_fair"
        What to maximise, over the users' decodable rates r:

        - `proportional_fair`: Σ weight·ln r.
        - `sum_rate`: Σ r.
        - `max_min`: the least r.
        - `no_user_worse`: Σ r, with every r at least the rate under the paper's plan and beam.
        - `weighted_sum_rate`: Σ weight·r over a pool of any size, as for a scheduler's next slot. Its baseline is the
          paper's plan for the users that it picked. If nobody has a weight or a minimum rate, the plan is empty.
    limits : Limits, optional
        Minimum rates, and limits on the clusters and bits.
    weight : array_like, shape (users,), optional
        Each user's weight, by default 1. It may be 0 only under `weighted_sum_rate`.
    beam : {"random", "matched", "regularized"}, optional
        The kind of beam. The default is `regularized` for `weighted_sum_rate` and away from the paper's model, and
        else `matched`.
    seed : int, default 0
        The seed of the random draws.
    progress : callable, optional
        It is called with the share of the work that is done, from 0 to 1. If it raises, the work stops.

    Returns
    -------
    Optimized
        The plan and the paper's, each with its rates.

    Raises
    ------
    RatesUnmet
        If no plan is found that meets the minimum rates.
    Infeasible
        If the limits leave no room for the users that must be served.

    Examples
    --------
    >>> import noma_engine as noma
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[1.0, 0.5, 0.02, 0.01])
    >>> best = noma.optimize(cell, "no_user_worse", noma.Limits(max_cluster_size=2))
    >>> print(f"{best.rates.sum_rate:.0f} against {best.baseline.sum_rate:.0f} bit/s/Hz")
    10 against 7 bit/s/Hz
    """
    planner = Planner(cell, objective, checks.optional("limits", limits, Limits()), weight, beam, seed)
    report = checks.progress(progress)
    if not planner.demand.users.size:
        nothing = np.zeros(cell.users)
        empty = Plan(nothing, nothing, nothing, planner.demand.beam)
        silence = Simulation(nothing, nothing, nothing, nothing, 0, 0, trials=0)
        report(1)
        return Optimized(empty, silence, empty, silence)
    plan, trials = planner.choose(lambda share: report(0.8 * share))
    if objective == "weighted_sum_rate":
        planner.paper = planner.papers_plan(planner.demand.users[plan.power_mw[planner.demand.users] > 0], None)
    rates = simulate(cell, plan, trials=trials, seed=seed, progress=lambda share: report(0.8 + 0.2 * share))
    paper = planner.paper
    # One plan gets one estimate, or noise would pass for a difference.
    unchanged = plan.beam == "random" or bool(plan.cluster.max() == 1 and not plan.bits.any())
    unchanged &= all(np.array_equal(getattr(plan, s), getattr(paper, s)) for s in ("cluster", "power_mw", "bits"))
    return Optimized(plan, rates, paper, rates if unchanged else planner.baseline())


class Planner:
    """The arguments of `optimize`, checked."""

    def __init__(
        self,
        cell: Cell,
        objective: Objective,
        limits: Limits,
        weight: ArrayLike | None,
        beam: Beam | None,
        seed: int,
    ) -> None:
        checks.instance("cell", cell, Cell)
        checks.choice("objective", objective, Objective)
        self.cell, self.objective, self.seed = cell, objective, checks.whole("seed", seed, 0)
        self.next_slot = objective == "weighted_sum_rate"
        if weight is not None and not self.next_slot and not checks.per_user("weight", weight, cell.users).all():
            raise InvalidInput("weight", "must be above 0 for every user, except under weighted_sum_rate")
        beam = "regularized" if beam is None and self.next_slot else beam
        self.demand = Demand(cell, limits, beam, weight if self.next_slot or objective == "proportional_fair" else None)
        if self.next_slot:
            self.demand.shortlist(cell, shortlist_size(cell.antennas, cell.feedback_bits))
        self._most = None if limits.max_clusters is None else int(limits.max_clusters)
        served = min(self.demand.users.size, cell.antennas) if self.next_slot else self.demand.users.size
        self.trials = calibration_trials(cell.antennas, served)
        self._baseline: Simulation | None = None

    @cached_property
    def paper(self) -> Plan:
        return self.papers_plan(self.demand.users, self.demand.cluster)

    def papers_plan(self, users: Ints, cluster: Ints | None) -> Plan:
        """It keeps the given clusters if its own beam can serve them."""
        cell = self.cell
        if cluster is None or antennas_needed([len(group) for group in cell.members(cluster)]) > cell.antennas:
            cluster = deal(cell, users, default_count(cell.antennas, users.size, self._most))
        return paper_plan(cell, cluster=cluster)

    def baseline(self) -> Simulation:
        if self._baseline is None:
            trials = self.trials if self.objective == "no_user_worse" else self._plain_trials()
            self._baseline = simulate_run(self.cell, self.paper, Run(trials, self.seed, BASELINE_STREAM))
        return self._baseline

    def choose(self, progress: Progress = lambda _: None) -> tuple[Plan, int]:
        """The plan, and how many trials it takes to see that it keeps its promises."""
        demand, users = self.demand, self.demand.users
        floor, floor_error = demand.min_rate[users], np.zeros(users.size)
        if self.objective == "no_user_worse":
            rate, error = self.baseline().rate[users], self.baseline().standard_error[users]
            floor_error = np.where(rate + 4 * error > floor, error / np.maximum(rate, 1e-300), 0)
            floor = np.maximum(floor, rate)
        if self.next_slot and floor.any() and not demand.weight[users].any():
            demand.weight = demand.min_rate  # only promises are left to serve
        goal = replace(demand.goal(self.objective), floor=floor)
        finder = Finder(demand, self.cell, goal, self.seed, 1, progress)
        keeper, slot = (
            finder.keeper(self.cell, goal, self.trials // (1 if floor.any() else 2), floor_error),
            finder.best(goal),
        )
        if not goal.exact:
            return demand.plans(self.cell, slot)[0], self._plain_trials()
        if (found := keeper.best(goal, slot)).kept:
            trials = found.trials if found.trials > self.trials else min(self.trials, 20_000)
            return demand.plans(self.cell, found.slots)[0], trials if floor.any() else self._plain_trials()

        reason = "No plan was found that serves everybody at once at its min_rate. Lower it, add power or bits, or"
        if self.objective == "no_user_worse":
            if plan := self._paper_if_allowed():
                return plan, CAREFUL * self.trials
            reason = (
                "No plan was found that serves everybody at once at its min_rate and its rate under the paper's "
                "plan, which need not keep to the limits or the given clusters. Choose another objective, or"
            )
        reason += " relax the limits on clusters and bits."
        raise keeper.blame(reason, floor, found)

    def _plain_trials(self) -> int:
        return NEXT_SLOT_TRIALS if self.next_slot else 2 * self.trials // 3

    def _paper_if_allowed(self) -> Plan | None:
        """Where the paper's plan cannot be beaten by a safe margin, it is itself no worse for anyone."""
        demand, paper, baseline = self.demand, self.paper, self.baseline()
        sizes = np.bincount(paper.cluster)[1:]
        allowed = (
            (demand.beam == "random" or sizes.size == 1)  # a lone beam without reports is random either way
            and sizes.max() <= demand.max_size
            and paper.bits.max() <= demand.max_user_bits
            and (demand.cluster is None or np.array_equal(demand.cluster, paper.cluster))
            and (baseline.decodable_rate - 2 * baseline.decodable_standard_error >= demand.min_rate).all()
        )
        return Plan(paper.cluster, paper.power_mw, paper.bits, demand.beam) if allowed else None
