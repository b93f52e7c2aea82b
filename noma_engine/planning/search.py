"""Local search over structures, ranked by the rate model."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from .problem import Candidate, Problem
from .screening import screen
from .structures import Structure

_PARENTS = 3  # the best structures whose neighbours are tried in one round
_BROOD = 40  # the most neighbours of one parent in one round
_EFFORT = 10_000  # users² × brood: a large cell gets smaller broods
_RESTARTS = 8  # the best structures, tuned again from other starts
_BATCH = 2**17  # users² × structures that are tuned together


def search(problem: Problem, rng: np.random.Generator, known: Sequence[Structure] = ()) -> list[Candidate]:
    """All structures that were tried, best first. `known` ones join the seeds."""
    rules, goal = problem.rules, problem.goal
    found: dict[Structure, Candidate] = {}
    tilt = 1.0 if goal.kind == "sum" else 0.0

    def try_all(structures: Iterable[Structure]) -> list[Candidate]:
        new = [structure for structure in dict.fromkeys(structures) if structure not in found]
        new.sort(key=lambda structure: sum(count**2 for _, count in structure))  # like sizes pad less
        size = max(1, _BATCH // (rules.users**2 + 2 * rules.users**3 // 16))
        for first in range(0, len(new), size):
            found.update({c.structure: c for c in screen(problem, new[first : first + size], tilt)})
        return sorted(found.values(), key=lambda candidate: -candidate.merit)

    priorities = {tuple(np.argsort(-key, kind="stable").tolist()) for key in (0 * goal.weight, goal.weight)}

    def seeds(counts: Iterable[int]) -> list[Structure]:
        return [seed for count in counts for priority in sorted(priorities) for seed in rules.seeds(priority, [count])]

    # Every count of clusters in a small cell; in a large one a ladder, and then around its best rung.
    low, high = max(1, -(-len(rules.required) // rules.max_size)), rules.max_clusters
    stride = -(-(high - low + 1) // 8)
    ranked = try_all([*known, *seeds({*range(low, high, stride), high})])
    while ranked and stride > 1:
        stride, best = -(-stride // 2), len(ranked[0].structure)
        ranked = try_all(seeds({max(best - stride, low), min(best + stride, high)}))

    exhausted: set[Structure] = set()
    litter = min(max(_EFFORT // rules.users**2, 4), _BROOD)
    for _ in range(max(4, min(rules.users // 2, 8))):
        brood: dict[Structure, None] = {}
        for parent in [c.structure for c in ranked[:_PARENTS] if c.structure not in exhausted]:
            fresh = (s for s in rules.neighbours(parent, rng) if s not in found and s not in brood)
            brood.update(dict.fromkeys(islice(fresh, litter)))
            if next(fresh, None) is None:
                exhausted.add(parent)
        if not brood:
            break
        ranked = try_all(brood)
    if goal.kind == "sum":
        leaders = [candidate.structure for candidate in ranked[:_RESTARTS]]
        ranked += screen(problem, leaders * 2, np.repeat([0.0, 3.0], len(leaders)))
    unique = {candidate.structure: candidate for candidate in sorted(ranked, key=lambda c: c.merit)}
    return sorted(unique.values(), key=lambda candidate: -candidate.merit)
