"""From a problem to one candidate with whole bits, whose rates the simulator has confirmed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ...chain import sampling
from ...checks import Floats
from ...simulation.blocks import Run
from ...simulation.montecarlo import simulate_run
from .exact_powers import polish
from .problem import Candidate, Goal, Problem
from .rate_model import RateModel
from .rough_powers import retune
from .structure_search import search
from .structures import Structure

# Streams of random numbers. The rates that are reported come from low-numbered ones.
BASELINE_STREAM, _SEARCH_STREAM, _FINALIST_STREAM, _CALIBRATION_STREAM = range(2**20, 2**20 + 4)

_FINALISTS = 5
_MODEL_DOUBT = 0.06  # a structure this far behind in the model may still be the best in truth
_ROUNDING_LOSS = 0.004  # above this, try other ways to round the bits


@dataclass(frozen=True, eq=False)
class Solution:
    """A candidate, its decodable rates as measured, and the rates at which its floors count as kept."""

    candidate: Candidate
    rate: Floats
    needed: Floats

    @property
    def slack(self) -> float:
        """The least ln(rate / needed); the floors are kept if it is not negative."""
        promised = self.needed > 0
        return float(np.log(self.rate[promised] / self.needed[promised]).min(initial=1)) + 1e-4


@dataclass(frozen=True, eq=False)
class Solver:
    """`floor_error` is the relative standard error of each floor, where a floor is itself simulated."""

    seed: int
    trials: int
    floor_error: Floats

    def best(self, problem: Problem) -> Solution | None:
        """The best solution found that keeps the floors."""
        guarded = self._guarded(problem, 0.7 / np.sqrt(self.trials))
        finalists = self._finalists(guarded, ())
        solutions = (self.settle(problem, finalist) for finalist in finalists[:3])
        return next((solution for solution in solutions if solution.slack >= 0), None)

    def closest(self, problem: Problem, known: Sequence[Structure] = ()) -> Solution:
        """The solution that exceeds all floors by the largest factor, or misses them by the least."""
        floor = problem.goal.floor
        meeting = problem.with_goal(Goal("worst", floor, 0 * floor))
        candidate, error = self._measured(meeting, self._whole(meeting, self._finalists(meeting, known)[0]))
        needed = self._guarded(problem, error).goal.floor
        candidate = polish(problem.with_goal(Goal("worst", needed, 0 * floor)), candidate, keep_bits=True)
        return Solution(candidate, np.exp(_modelled(meeting, candidate) + candidate.correction), needed)

    def settle(self, problem: Problem, start: Candidate) -> Solution:
        """Whole bits and final powers for one structure."""
        candidate, guarded = self._whole(self._guarded(problem, 0.7 / np.sqrt(self.trials)), start), problem
        if problem.goal.floor.any() or problem.goal.kind == "worst":  # other optima are flat in small errors
            candidate, error = self._measured(
                problem, candidate, None if problem.goal.floor.any() else self.trials // 2
            )
            guarded = self._guarded(problem, error)
            candidate = polish(guarded, candidate, keep_bits=True)
        return Solution(candidate, np.exp(_modelled(problem, candidate) + candidate.correction), guarded.goal.floor)

    def _guarded(self, problem: Problem, error: Floats | float) -> Problem:
        """Floors raised by two standard errors, and by enough that missing one by 1% takes four."""
        sigma = np.hypot(error, self.floor_error)
        floor = problem.goal.floor * np.exp(np.maximum(2 * sigma, 4 * sigma - 0.01))
        return problem.with_goal(replace(problem.goal, floor=floor))

    def _finalists(self, problem: Problem, known: Sequence[Structure]) -> list[Candidate]:
        """The search's best, preferring unlike shapes, ranked again after a short simulation of each."""
        ranked = search(problem, sampling.generator(self.seed, _SEARCH_STREAM), known)
        close = [candidate for candidate in ranked if candidate.merit >= ranked[0].merit - _MODEL_DOUBT]
        shapes: dict[tuple[tuple[int, int], ...], Candidate] = {}
        for candidate in close:
            shapes.setdefault(tuple(sorted((len(users), n) for users, n in candidate.structure)), candidate)
        chosen = list(dict.fromkeys([*shapes.values(), *close]))[:_FINALISTS]
        measured = [self._measured(problem, c, self.trials // 8, _FINALIST_STREAM)[0] for c in chosen]
        return sorted(retune(problem, measured), key=lambda c: -c.merit) if len(measured) > 1 else measured

    def _whole(self, problem: Problem, start: Candidate) -> Candidate:
        """Relaxed bits, then rounding, then powers again; and single bits moved if rounding cost much."""
        relaxed = polish(problem, start, keep_bits=False)
        best = polish(problem, replace(relaxed, bits=relaxed.whole_bits(problem).astype(float)), keep_bits=True)
        nulled = [user for members, count in best.structure for user in members[:count]]
        while relaxed.merit - best.merit > _ROUNDING_LOSS and len(nulled) <= 8:
            one = np.eye(problem.cell.users)
            moves = [
                replace(best, bits=best.bits - one[giver] + one[taker])
                for giver, taker in permutations(nulled, 2)
                if best.bits[giver] > problem.rules.matched and best.bits[taker] < problem.max_user_bits
            ]
            if not moves:
                break
            moved = polish(problem, max(retune(problem, moves, keep_bits=True), key=lambda c: c.merit), keep_bits=True)
            if moved.merit < best.merit + 1e-3:
                break
            best = moved
        return best

    def _measured(
        self,
        problem: Problem,
        candidate: Candidate,
        trials: int | None = None,
        stream: int = _CALIBRATION_STREAM,
    ) -> tuple[Candidate, Floats]:
        """The candidate with its correction from a simulation, and each rate's relative standard error."""
        plan = candidate.plan(problem)
        result = simulate_run(problem.cell, plan, Run(trials or self.trials, self.seed, stream))
        seen = result.decodable_rate > 1e-30
        rate = np.where(seen, result.decodable_rate, 1)
        correction = np.where(
            seen, np.log(rate) - _modelled(problem, replace(candidate, bits=plan.bits.astype(float))), 0
        )
        return replace(candidate, correction=correction), result.decodable_standard_error / rate


def _modelled(problem: Problem, candidate: Candidate) -> Floats:
    """Each user's uncorrected ln(decodable rate); −∞ if it is not served."""
    model = RateModel(problem, [candidate.structure])
    log_rate = model.decodable(model(candidate.share[None], candidate.bits[None])[0])
    return np.where(model.served, log_rate, -np.inf)[0]
