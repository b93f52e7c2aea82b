"""The best plan for an objective."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..allocation.clustering import deal, default_count
from ..allocation.paper import paper_plan
from ..chain.beam import Beam
from ..costs import CAREFUL, calibration_trials
from ..errors import InvalidInput
from ..model import Cell, Plan, antennas_needed
from ..simulation.blocks import Run
from ..simulation.montecarlo import simulate, simulate_run
from ..simulation.results import Simulation
from .analytic.problem import Goal
from .analytic.solver import BASELINE_STREAM, Solver
from .demand import Demand, Limits

Objective = Literal["proportional_fair", "no_user_worse", "sum_rate", "max_min"]


@dataclass(frozen=True, eq=False)
class Optimized:
    """A plan and the paper's, each with rates from draws that the optimiser never saw."""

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
    beam: Beam = "matched",
    seed: int = 0,
) -> Optimized:
    """Choose clusters, reporters, powers and whole bits for the best decodable rates r.

    `proportional_fair` maximises Σ weight·ln r, `sum_rate` Σ r, and `max_min` the least r.
    `no_user_worse` maximises Σ r with every r at least the rate under the paper's plan and beam.
    The search is local, so the plan is good rather than provably best. Raises `RatesUnmet` if it finds
    no plan that keeps the promised rates.
    """
    planner = Planner(cell, objective, limits or Limits(), weight, beam, seed)
    plan, trials = planner.choose()
    rates, paper = simulate(cell, plan, trials=trials, seed=seed), planner.paper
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
        beam: Beam,
        seed: int,
    ) -> None:
        checks.choice("objective", objective, Objective)
        self.cell, self.objective, self.seed = cell, objective, checks.whole("seed", seed, 0)
        self.demand = Demand(cell, limits, beam)
        users = self.demand.users
        self.weight = np.ones(users.size) if weight is None else checks.per_user("weight", weight, cell.users)[users]
        if not self.weight.all():
            raise InvalidInput("weight", "must be above 0 for every user")
        self.trials = calibration_trials(cell.antennas, users.size)
        self._baseline: Simulation | None = None

        # The paper's plan keeps the given clusters if its own beam can serve them.
        cluster = self.demand.cluster
        if cluster is None or antennas_needed([len(home) for home in self.demand.homes]) > cell.antennas:
            most = None if limits.max_clusters is None else int(limits.max_clusters)
            cluster = deal(cell, users, default_count(cell.antennas, users.size, most))
        self.paper = paper_plan(cell, cluster=cluster)

    def baseline(self) -> Simulation:
        if self._baseline is None:
            trials = self.trials if self.objective == "no_user_worse" else 2 * self.trials // 3
            self._baseline = simulate_run(self.cell, self.paper, Run(trials, self.seed, BASELINE_STREAM))
        return self._baseline

    def choose(self) -> tuple[Plan, int]:
        """The plan, and how many trials it takes to see that it keeps its promises."""
        demand, users = self.demand, self.demand.users
        floor, floor_error = demand.min_rate[users], np.zeros(users.size)
        if self.objective == "no_user_worse":
            rate, error = self.baseline().rate[users], self.baseline().standard_error[users]
            floor_error = np.where(rate + 4 * error > floor, error / np.maximum(rate, 1e-300), 0)
            floor = np.maximum(floor, rate)
        if self.objective == "proportional_fair":
            weight = np.maximum(self.weight / self.weight.max(), 1e-12)
            goal = Goal("fair", weight / weight.sum(), floor)
        else:
            goal = Goal("worst", 1 + 0 * floor, floor) if self.objective == "max_min" else Goal("sum", 0 * floor, floor)
        problem, solver = demand.problem(self.cell, goal), Solver(self.seed, self.trials, floor_error)
        if solution := solver.best(problem):
            return demand.plan(problem, solution), min(self.trials, 20_000) if floor.any() else 2 * self.trials // 3

        solver = replace(solver, trials=CAREFUL * self.trials)
        closest = solver.closest(problem)
        if closest.slack >= 0:
            solution = solver.settle(problem, closest.candidate)
            return demand.plan(problem, solution if solution.slack >= 0 else closest), solver.trials
        reason = "No plan was found that gives every user its min_rate. Lower it, add power or feedback bits, or"
        if self.objective == "no_user_worse":
            if plan := self._paper_if_allowed():
                return plan, solver.trials
            reason = (
                "No plan was found that gives every user its min_rate and its rate under the paper's plan, which "
                "need not keep to the limits or the given clusters. Choose another objective, or"
            )
        reason += " relax the limits on clusters and bits."
        raise demand.unmet(reason, problem, replace(solver, trials=self.trials), closest)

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
