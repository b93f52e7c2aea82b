"""Clusters that are drawn at random, and the mean of what they give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from ..checks import Ints
from ..costs import PAIRINGS, pairing_trials
from ..ideal.demand import SEARCH_STREAM
from ..link import sampling
from ..model import Cell, Plan
from ..simulation.blocks import Run
from ..simulation.fades import Fades
from ..simulation.montecarlo import simulate_run
from ..simulation.results import Simulation


def random_clusters(cluster: Ints, seed: int) -> list[Ints]:
    """Every way to put the scheduled users in clusters of these sizes, or `PAIRINGS` of them at random."""
    users = np.flatnonzero(cluster)
    sizes = np.unique(cluster[users], return_counts=True)[1].tolist()
    ways = list(islice(_partitions(users.tolist(), sizes), PAIRINGS))
    labels, rng = np.zeros((len(ways), cluster.size), np.int64), sampling.generator(seed, SEARCH_STREAM)
    for row, groups in zip(labels, ways, strict=True):
        if len(ways) == PAIRINGS:
            row[users] = rng.permutation(cluster[users])
        else:
            for number, group in enumerate(groups, 1):
                row[group] = number
    return list(labels)


def _partitions(users: list[int], sizes: list[int]) -> Iterator[list[list[int]]]:
    if not users:
        yield []
    for size in sorted(set(sizes)):
        others = sizes.copy()
        others.remove(size)
        for mates in combinations(users[1:], size - 1):
            for rest in _partitions([user for user in users[1:] if user not in mates], others):
                yield [[users[0], *mates], *rest]


def simulate_pairings(cell: Cell, plans: Sequence[Plan], run: Run, fades: Fades) -> Simulation:
    """The mean over the plans, each on its own draws. Where they are a sample, the errors hold their spread too."""
    run = replace(run, trials=pairing_trials(run.trials, len(plans)))
    each = [simulate_run(cell, plan, replace(run, stream=number), fades) for number, plan in enumerate(plans)]
    fields: dict[str, Any] = {}
    for name, error_name in (
        ("rate", "standard_error"),
        ("decodable_rate", "decodable_standard_error"),
        ("sum_rate", "sum_rate_standard_error"),
        *[("outage", "outage_standard_error")] * (fades.target_rate is not None),
    ):
        values, errors = (np.array([getattr(rates, field) for rates in each]) for field in (name, error_name))
        shared = errors.mean(0) * bool(cell.samples)  # all plans see the same samples, whose error stays
        if len(plans) == PAIRINGS:
            error = np.hypot(values.std(0, ddof=1) / np.sqrt(PAIRINGS), shared)
        else:
            error = np.maximum(np.linalg.norm(errors, axis=0) / len(plans), shared)
        fields |= {name: values.mean(0), error_name: error}
    return replace(each[0], trials=sum(rates.trials for rates in each), **fields)
