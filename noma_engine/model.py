"""The two objects that every part of the engine speaks: a `Cell` and a `Plan` for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats, Ints
from .errors import Infeasible, InvalidInput

Beam = Literal["random", "matched"]

MAX_SNR_DB = 500  # products of a few such ratios still fit a double
BUDGET_TOLERANCE = 1e-6  # relative: what printing a plan can round away


@dataclass(frozen=True, eq=False, init=False)
class Cell:
    """A base station, its budgets and its users, in linear units.

    `cnr[u]` is user u's path gain over its noise power, in 1/mW, so that `cnr * power_mw` is a
    signal-to-noise ratio. `sic_residual` is the share of a cancelled signal's power that remains.
    """

    antennas: int
    power_mw: float
    feedback_bits: int
    cnr: Floats
    sic_residual: float

    def __init__(
        self, antennas: int, power_mw: float, feedback_bits: int, cnr: ArrayLike, sic_residual: float = 0.0
    ) -> None:
        vars(self).update(
            antennas=checks.whole("antennas", antennas, 1),
            power_mw=checks.positive("power_mw", power_mw),
            feedback_bits=checks.whole("feedback_bits", feedback_bits, 0),
            cnr=checks.per_user("cnr", cnr),
            sic_residual=checks.number("sic_residual", sic_residual, 0, 1),
        )
        limit = 10.0 ** (MAX_SNR_DB / 10)
        if not 1 / limit <= self.power_mw * self.cnr.min() <= self.power_mw * self.cnr.max() <= limit:
            raise InvalidInput("cnr", f"every cnr * power_mw must lie within ±{MAX_SNR_DB} dB; check the units")

    @property
    def users(self) -> int:
        return self.cnr.size

    def by_strength(self) -> Ints:
        """User indices by falling `cnr`, ties in index order."""
        return np.argsort(-self.cnr, kind="stable")

    def members(self, cluster: Ints) -> list[list[int]]:
        """The users of each cluster, head first; the clusters in order of their numbers."""
        labels = cluster.tolist()
        groups: dict[int, list[int]] = {}
        for user in self.by_strength().tolist():
            groups.setdefault(labels[user], []).append(user)
        return [groups[label] for label in sorted(groups) if label]

    def order(self, cluster: Ints) -> Ints:
        """Each user's place in its cluster: 1 for the head, 0 if it is not scheduled."""
        order = np.zeros(self.users, np.int64)
        for group in self.members(cluster):
            order[group] = range(1, len(group) + 1)
        return order


@dataclass(frozen=True, eq=False, init=False)
class Plan:
    """Per user: its cluster (from 1; 0 is not scheduled), its power and its feedback bits."""

    cluster: Ints
    power_mw: Floats
    bits: Ints
    beam: Beam

    def __init__(self, cluster: ArrayLike, power_mw: ArrayLike, bits: ArrayLike, beam: Beam = "random") -> None:
        checks.choice("beam", beam, Beam)
        labels = check_clusters(cluster)
        vars(self).update(
            cluster=labels,
            power_mw=checks.per_user("power_mw", power_mw, labels.size),
            bits=checks.whole_per_user("bits", bits, labels.size),
            beam=beam,
        )
        if not labels.all():
            for field, values in (("power_mw", self.power_mw), ("bits", self.bits)):
                if values[labels == 0].any():
                    raise InvalidInput(field, "must be 0 for a user in cluster 0, which is not scheduled")


def check_clusters(cluster: ArrayLike, users: int | None = None) -> Ints:
    """Cluster numbers as an array in which somebody is scheduled."""
    labels = checks.whole_per_user("cluster", cluster, users)
    if not labels.any():
        raise InvalidInput("cluster", "nobody is scheduled; clusters count from 1")
    return labels


def check_budgets(cell: Cell, plan: Plan) -> None:
    """Require a plan to be for this cell's users and within its power and its bits."""
    checks.instance("cell", cell, Cell)
    checks.instance("plan", plan, Plan)
    if plan.cluster.size != cell.users:
        raise InvalidInput("plan", f"is for {plan.cluster.size} users, but the cell has {cell.users}")
    power, bits = sum(plan.power_mw.tolist()), sum(plan.bits.tolist())
    if power > cell.power_mw * (1 + BUDGET_TOLERANCE):
        raise InvalidInput(
            "power_mw",
            f"the users' powers add up to {power:.8g} mW, over the budget of {cell.power_mw:.8g} mW; "
            "lower them or raise the total power",
        )
    if bits > cell.feedback_bits:
        raise InvalidInput(
            "bits",
            f"the users' bits add up to {bits}, over the budget of {cell.feedback_bits}; "
            "lower them or raise feedback_bits",
        )


def check_plan(cell: Cell, plan: Plan) -> None:
    """Require a plan to fit the cell's budgets and its antennas."""
    check_budgets(cell, plan)
    check_antennas(cell, nulled_counts(cell, plan), plan.beam)


def nulled_counts(cell: Cell, plan: Plan) -> list[int]:
    """For each cluster, how many of its users the other clusters' beams must avoid."""
    groups = cell.members(plan.cluster)
    return [len(g) if plan.beam == "random" else int(np.count_nonzero(plan.bits[g])) for g in groups]


def antennas_needed(nulled: Sequence[int]) -> int:
    """Zero-forcing needs one antenna more than there are nulled users outside any cluster."""
    return sum(nulled) - min(nulled) + 1


def check_antennas(cell: Cell, nulled: Sequence[int], beam: Beam = "random") -> None:
    """Raise `Infeasible` unless zero-forcing can serve clusters with these numbers of nulled users."""
    if cell.antennas == 1 and len(nulled) > 1:
        raise Infeasible(f"One antenna forms one beam, not {len(nulled)}. Use one cluster, or add antennas.")
    needed = antennas_needed(nulled)
    if cell.antennas < needed:
        low, high = min(nulled), max(nulled)
        who = ("user" if high == 1 else "users") if beam == "random" else "reporting users"
        raise Infeasible(
            f"{len(nulled)} clusters of {low if low == high else f'{low} to {high}'} {who} need at least "
            f"{needed} antennas; this scenario has {cell.antennas}. Add antennas, or use fewer clusters or {who}."
        )


def cluster_powers(cell: Cell, cluster: Ints, power_mw: Floats) -> tuple[Floats, Floats]:
    """Per user, in mW: the power of the stronger users of its cluster, and that of all other clusters.

    Both are sums, never differences, so they stay accurate beside a much larger power.
    """
    stronger, others = np.zeros((2, cell.users))
    groups, power = cell.members(cluster), power_mw.tolist()
    totals = [sum(power[user] for user in group) for group in groups]
    for index, group in enumerate(groups):
        running, rest = 0.0, sum(totals[:index]) + sum(totals[index + 1 :])
        for user in group:
            stronger[user], others[user] = running, rest
            running += power[user]
    return stronger, others
