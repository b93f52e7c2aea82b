"""A caller's limits and promises, checked and put in the search's terms."""

from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Bools, Ints
from ..costs import Effort, Size
from ..errors import Infeasible, InvalidInput, RatesUnmet
from ..link.beam import DEFAULT_REGULARIZATION, Beam
from ..link.channel import Rayleigh
from ..link.report import NR_CSI, PLANNED_CSI, formats
from ..model import Cell, Plan, check_antennas, check_clusters
from ..paper.clustering import layer_sizes
from ..parallel import Progress
from .search.goal import Goal
from .search.rules import Rules
from .search.slots import Slots

if TYPE_CHECKING:
    from .search.search import Search

# Streams of random numbers. The rates that are reported come from low-numbered ones.
BASELINE_STREAM, SEARCH_STREAM, CALIBRATION_STREAM = 2**20, 2**20 + 1, 2**20 + 3
_USEFUL_BITS = 200  # for each antenna: a random codebook's error is then 600 dB down


@dataclass(frozen=True, eq=False)
class Limits:
    """What a plan must respect, beyond the cell's budgets. Every limit is optional.

    Parameters
    ----------
    min_rate : array_like, shape (users,), optional
        The ergodic rate that each user must get, its quality of service (QoS), in bit/s/Hz. 0 asks for nothing.
    cluster : array_like of int, shape (users,), optional
        Clusters to keep, counted from 1. A user in cluster 0 is not served.
    max_clusters : int, optional
        The most beams at once, if `cluster` is not given.
    max_cluster_size : int, optional
        The most users on one beam. 1 is ordinary multi-user MIMO, and 2 needs one cancellation.
    max_user_bits : int, optional
        The most feedback bits for one user.

    Examples
    --------
    >>> import noma_engine as noma
    >>> noma.Limits(min_rate=[0, 0, 0.5, 0.5], max_cluster_size=2).min_rate
    [0, 0, 0.5, 0.5]
    """

    min_rate: ArrayLike | None = None
    cluster: ArrayLike | None = None
    max_clusters: int | None = None
    max_cluster_size: int | None = None
    max_user_bits: int | None = None


class Demand:
    """`users` lists those that may be served, strongest first: the search's numbering."""

    def __init__(self, cell: Cell, limits: Limits, beam: Beam | None, weight: ArrayLike | None = None) -> None:
        def at_most(name: str, low: int, default: int) -> int:
            value = getattr(limits, name)
            return default if value is None else min(checks.whole(name, value, low), default)

        checks.instance("cell", cell, Cell)
        checks.instance("limits", limits, Limits)
        self.beam = beam = ("matched" if cell.as_in_the_paper else "regularized") if beam is None else beam
        checks.choice("beam", beam, Beam)
        self.cluster = None if limits.cluster is None else check_clusters(limits.cluster, cell.users)
        self.min_rate = checks.per_user(
            "min_rate", [0] * cell.users if limits.min_rate is None else limits.min_rate, cell.users
        )
        self.max_size = at_most("max_cluster_size", 1, cell.users)
        self.max_clusters = at_most("max_clusters", 1, cell.users if cell.antennas > 1 else 1)
        self.max_user_bits = at_most("max_user_bits", 0, _USEFUL_BITS * cell.antennas)
        self.weight = np.ones(cell.users) if weight is None else checks.per_user("weight", weight, cell.users)
        if cell.csi not in PLANNED_CSI:
            raise InvalidInput(
                "csi", f"must be one of {', '.join(PLANNED_CSI)} to plan for; {cell.csi} is for simulating"
            )
        if unreachable := np.flatnonzero(self.min_rate * (cell.cnr == 0)).tolist():
            shortfalls = {user: (float(self.min_rate[user]), 0.0) for user in unreachable}
            raise RatesUnmet("A user whose channel is zero cannot be served. Drop its min_rate.", shortfalls)
        self.users: Ints = cell.by_strength()
        self.users = self.users[(self.weight + self.min_rate)[self.users] > 0]
        if self.cluster is not None:
            self.users = self.users[self.cluster[self.users] > 0]
            sizes = np.unique(self.cluster[self.users], return_counts=True)[1].tolist()
            if not sizes and self.weight.any():
                raise InvalidInput("cluster", "holds no user with a channel and a weight; schedule one")
            self.max_clusters = len(sizes)
            if self.min_rate[self.cluster == 0].any():
                raise InvalidInput("min_rate", "is promised to a user in cluster 0; schedule it or drop the promise")
            if (largest := max(sizes, default=0)) > self.max_size:
                raise Infeasible(
                    f"A given cluster has {largest} users, but max_cluster_size is {self.max_size}. "
                    "Raise it, or leave the clusters to the planner."
                )
            if sizes and ((beam == "random" and cell.csi not in NR_CSI) or cell.antennas == 1):
                check_antennas(cell, sizes)

    def shortlist(self, cell: Cell, most: int) -> None:
        """Keep the users with promises, and the `most` that would be worth the most alone."""
        worth = (self.weight * np.log1p(cell.snr * cell.antennas))[self.users]
        if self.cluster is None and worth.size > most:
            kept = self.min_rate[self.users] > 0
            kept[np.argsort(-worth, kind="stable")[:most]] = True
            self.users = self.users[kept]

    def goal(self, objective: str) -> Goal:
        weight, floor = self.weight[self.users], self.min_rate[self.users]
        if not weight.any():
            raise InvalidInput("weight", "must be above 0 for at least one user that can be served")
        if objective == "proportional_fair":
            weight = np.maximum(weight / weight.max(), 1e-12 * (weight > 0))
            return Goal("fair", weight / weight.sum(), floor)
        return Goal("worst" if objective == "max_min" else "sum", weight, floor)

    def size(self, cell: Cell) -> Size:
        """What the costs depend on."""
        nr, rayleigh, zero_forcing = cell.csi in NR_CSI, isinstance(cell.channel, Rayleigh), self.beam != "regularized"
        return Size(cell.antennas, self.users.size, nr, rayleigh, zero_forcing, bits=cell.feedback_bits)

    def rules(self, cell: Cell, required: Bools) -> Rules:
        """Raises `Infeasible` if the limits leave no room for the `required` users."""
        needed, nr = int(required.sum()), cell.csi in NR_CSI
        fewest, all_nulled = -(-needed // self.max_size), self.beam == "random" and not nr
        if fewest > self.max_clusters:
            raise Infeasible(
                f"{needed} users must be served, but {self.max_clusters} clusters of at most {self.max_size} "
                f"leave out {needed - self.max_clusters * self.max_size}. Raise cluster_count or max_cluster_size."
            )
        given = None if self.cluster is None else self.cluster[self.users]
        if given is None and all_nulled and fewest:
            check_antennas(cell, layer_sizes(needed, fewest))
        if given is not None and self.beam != "regularized":  # these users shape the beams, served or not
            required = required | all_nulled
            required[np.unique(given, return_index=True)[1]] = True
        most = min(self.max_user_bits, cell.feedback_bits) * (cell.antennas > 1)
        offer = [form.bits for form in formats(cell.csi, cell.antennas, cell.array) if form.bits <= most]
        sizes = np.array(offer, np.int64) if nr else np.arange(1, most + 1)
        limits = (self.max_clusters, self.max_size)
        return Rules(cell.antennas, self.beam, cell.feedback_bits, sizes, nr, *limits, required, given)

    def search(self, cell: Cell, effort: Effort, seed: int, rounds: int, progress: Progress) -> "Search":
        """Its progress is near 1 after the expected number of `rounds`, and keeps rising if there are more."""
        from .search.search import Search  # imports Numba

        ranked, done = replace(cell, cnr=cell.cnr[self.users], channel=cell.channel.of(self.users)), count()
        return Search(ranked, effort, seed, SEARCH_STREAM, lambda: progress(float(np.tanh(1.5 * next(done) / rounds))))

    def plans(self, cell: Cell, slots: Slots) -> list[Plan]:
        """In the caller's order of users."""
        columns = np.zeros((3, len(slots), cell.users))
        columns[:, :, self.users] = slots.cluster, slots.power * cell.power_mw, slots.bits
        if self.cluster is not None:
            columns[0] = self.cluster
        fitted = slots.regularization[:, 0] if self.beam == "regularized" else [DEFAULT_REGULARIZATION] * len(slots)
        return [Plan(c, p, b, self.beam, value) for c, p, b, value in zip(*columns, fitted, strict=True)]
