"""A caller's limits and promises, checked and turned into the optimiser's `Problem`."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..allocation.clustering import layer_sizes
from ..chain.beam import Beam
from ..checks import Ints
from ..errors import Infeasible, InvalidInput, RatesUnmet
from ..model import Cell, Plan, check_antennas, check_clusters
from .analytic.problem import Goal, Problem
from .analytic.solver import Solution, Solver
from .analytic.structures import Rules


@dataclass(frozen=True, eq=False)
class Limits:
    """What a plan must respect, beyond the cell's budgets."""

    min_rate: ArrayLike | None = None  # per user, in bit/s/Hz; 0 promises nothing
    cluster: ArrayLike | None = None  # clusters to keep
    max_clusters: int | None = None  # if the clusters are free
    max_cluster_size: int | None = None
    max_user_bits: int | None = None


class Demand:
    """`users` lists those that may be served, strongest first: the optimiser's numbering."""

    def __init__(self, cell: Cell, limits: Limits, beam: Beam) -> None:
        def at_most(name: str, low: int, default: int) -> int:
            value = getattr(limits, name)
            return default if value is None else min(checks.whole(name, value, low), default)

        checks.instance("cell", cell, Cell)
        checks.instance("limits", limits, Limits)
        checks.choice("beam", beam, Beam)
        self.beam, self.size = beam, cell.users
        self.cluster = None if limits.cluster is None else check_clusters(limits.cluster, cell.users)
        self.min_rate = checks.per_user(
            "min_rate", [0] * cell.users if limits.min_rate is None else limits.min_rate, cell.users
        )
        self.max_size = at_most("max_cluster_size", 1, cell.users)
        self.max_clusters = at_most("max_clusters", 1, cell.users if cell.antennas > 1 else 1)
        self.max_user_bits = at_most("max_user_bits", 0, 2**53)
        self.users: Ints = cell.by_strength()
        self.homes: tuple[tuple[int, ...], ...] = ()
        if self.cluster is not None:
            self.users = self.users[self.cluster[self.users] > 0]
            labels = self.cluster[self.users]
            self.homes = tuple(tuple(np.flatnonzero(labels == n).tolist()) for n in np.unique(labels))
            self.max_clusters = len(self.homes)
            if self.min_rate[self.cluster == 0].any():
                raise InvalidInput("min_rate", "is promised to a user in cluster 0; schedule it or drop the promise")
            if (largest := max(map(len, self.homes))) > self.max_size:
                raise Infeasible(
                    f"A given cluster has {largest} users, but max_cluster_size is {self.max_size}. "
                    "Raise it, or leave the clusters to the planner."
                )
            if beam == "random" or cell.antennas == 1:
                check_antennas(cell, [len(home) for home in self.homes])

    def problem(self, cell: Cell, goal: Goal) -> Problem:
        """The problem for a goal whose arrays follow `users`."""
        if cell.antennas == 1:  # it fades as any lone beam does without feedback
            cell = replace(cell, antennas=2, feedback_bits=0)
        users, required, matched = self.users.size, len(goal.required), self.beam == "matched"
        most = min(self.max_clusters, users, users if matched else cell.antennas)
        fewest = -(-required // self.max_size)
        if fewest > self.max_clusters:
            raise Infeasible(
                f"{required} users must be served, but {self.max_clusters} clusters of at most {self.max_size} "
                f"leave out {required - self.max_clusters * self.max_size}. Raise cluster_count or max_cluster_size."
            )
        if not matched and fewest and not self.homes:
            check_antennas(cell, layer_sizes(required, fewest))
        cap = min(self.max_user_bits, cell.feedback_bits)
        reporters = cell.feedback_bits if cap else 0
        rules = Rules(cell.antennas, users, matched, most, self.max_size, reporters, goal.required, self.homes)
        ranked = Cell(cell.antennas, cell.power_mw, cell.feedback_bits, cell.cnr[self.users], cell.sic_residual)
        return Problem(ranked, rules, goal, cap)

    def plan(self, problem: Problem, solution: Solution) -> Plan:
        """The solution in the caller's order of users."""
        ranked = solution.candidate.plan(problem)
        columns = np.zeros((3, self.size))
        columns[:, self.users] = ranked.cluster, ranked.power_mw, ranked.bits
        return Plan(columns[0] if self.cluster is None else self.cluster, columns[1], columns[2], self.beam)

    def unmet(self, reason: str, problem: Problem, solver: Solver, closest: Solution) -> RatesUnmet:
        """The error for floors that cannot all be kept. If the hardest alone are to blame, it names only them."""
        cell, floor = problem.cell, problem.goal.floor
        hardness = floor / np.log1p(cell.cnr * cell.power_mw * cell.antennas) * np.log(2)  # 1 is out of reach alone
        hard = hardness >= min(hardness.max(), 1)
        rate, short = closest.rate, closest.rate < closest.needed
        if floor[~hard].any():
            spared = solver.best(problem.with_goal(Goal("worst", floor * hard, floor * ~hard)))
            if spared and (spared.rate < floor).any():
                rate, short = spared.rate, spared.rate < floor
        shortfalls = {int(self.users[u]): (float(floor[u]), float(rate[u])) for u in np.flatnonzero(short)}
        return RatesUnmet(reason, dict(sorted(shortfalls.items())))
