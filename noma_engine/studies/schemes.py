"""The named schemes that a sweep compares."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Ints
from ..errors import Infeasible, InvalidInput
from ..ideal.demand import Limits
from ..ideal.plans.planner import Objective, Planner
from ..ideal.schedules.scheduler import Rated, Scheduler
from ..link.beam import Beam
from ..model import Cell, Plan, check_budgets, check_clusters
from ..paper.bits import BitsMethod, split_bits
from ..paper.clustering import cluster_users, deal, default_count
from ..paper.plan import auto_regularization, paper_plan
from ..paper.power import PowerMethod
from ..simulation.blocks import Run
from ..simulation.fades import Fades
from .pairings import random_clusters

Shared = Literal["schedule", "orthogonal", "round_robin"]
Rival = Literal["given", "random_pairing", "fractional_power", "rate_splitting"]
Scheme = Literal["joint", "dp_bits", "interference_bits", "equal", "oma", Rival, Objective, Shared]
OwnScheme = Callable[[Cell], Plan]

OBJECTIVES: tuple[str, ...] = get_args(Objective)
SCHEDULES: tuple[str, ...] = get_args(Shared)
_STAGES: dict[str, tuple[PowerMethod, BitsMethod]] = {
    "joint": ("closed_form", "dp"),
    "dp_bits": ("equal", "dp"),
    "interference_bits": ("equal", "interference"),
    "equal": ("equal", "equal"),
    "fractional_power": ("fractional", "dp"),
}


@dataclass(frozen=True, eq=False)
class Setup:
    """What all schemes on one cell have in common."""

    limits: Limits
    weight: ArrayLike | None
    beam: Beam | None
    regularization: float | Literal["auto"]
    seed: int
    decay: float
    given: Plan | None  # with its powers as shares
    fades: Fades


def schedules(cell: Cell, wanted: Collection[str], setup: Setup, judge: Cell, run: Run) -> dict[str, Rated]:
    """The proportionally fair schedule and its baselines, from one search, with their rates in the cell `judge`."""
    scheduler = Scheduler(
        cell, "proportional_fair", replace(setup.limits, cluster=None), setup.weight, None, setup.seed
    )
    turns = scheduler.round_robin()
    chosen = (turns, turns, False) if set(wanted) == {"round_robin"} else scheduler.choose(lambda _: None)
    best = scheduler.rate(judge, *chosen, run)
    return {"schedule": best, "orthogonal": best.orthogonal, "round_robin": best.round_robin}


def time_slots(cell: Cell, scheme: str, setup: Setup) -> list[Plan]:
    """The plans that take equal turns under a scheme: one, except under OMA and random pairing."""
    limits = setup.limits
    if scheme in OBJECTIVES:
        planner = Planner(cell, cast(Objective, scheme), limits, setup.weight, setup.beam, setup.seed)
        return [planner.choose()[0]]
    if scheme == "given":
        return [_given(cell, setup)]
    if scheme == "random_pairing":
        layered = limits.cluster
        if layered is None:
            layered = cluster_users(cell, limits.max_clusters, beam=setup.beam or "random")
        clusters = random_clusters(check_clusters(layered, cell.users) * (cell.cnr > 0), setup.seed)
        return [_staged(cell, "joint", cluster, setup) for cluster in clusters]
    if scheme != "oma":
        return [_staged(cell, scheme, limits.cluster, setup)]
    if limits.cluster is not None:
        return _oma(cell, check_clusters(limits.cluster, cell.users) * (cell.cnr > 0), setup)
    count = limits.max_clusters or default_count(cell.antennas, cell.by_strength().size)
    return _oma(cell, deal(cell, cell.by_strength(), count), setup)


def named(schemes: Iterable[Any] | Mapping[str, OwnScheme]) -> list[tuple[str, OwnScheme | None]]:
    """Each scheme's name, and its function if it is the caller's."""
    found: list[tuple[str, OwnScheme | None]] = []
    for scheme in schemes.items() if isinstance(schemes, Mapping) else checks.items("schemes", schemes):
        if isinstance(scheme, str):
            checks.choice("schemes", scheme, Scheme)
            found.append((scheme, None))
            continue
        pair = (getattr(scheme, "__name__", None), scheme) if callable(scheme) else scheme
        if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(pair[0], str) and callable(pair[1])):
            raise InvalidInput("schemes", f"must hold names, functions or (name, function) pairs, not {scheme!r}")
        if pair[0] in get_args(Scheme) or pair[0] in dict(found):
            raise InvalidInput(
                "schemes", f"the name {pair[0]!r} is taken; pass (name, function) with a name of its own"
            )
        found.append(pair)
    return found


def own_plan(cell: Cell, index: int, name: str, function: OwnScheme) -> Plan:
    """What a caller's function makes of the cell with this index."""
    if not isinstance(plan := function(cell), Plan):
        raise InvalidInput("schemes", f"{name} must return a Plan, not {type(plan).__name__}")
    try:
        check_budgets(cell, plan)
    except InvalidInput as error:
        raise InvalidInput(error.field, f"in the plan of the scheme {name} for cell {index}, {error.message}") from None
    return plan


def _staged(cell: Cell, scheme: str, cluster: ArrayLike | None, setup: Setup) -> Plan:
    power, bits = _STAGES[scheme]
    return paper_plan(
        cell,
        setup.limits.max_clusters,
        cluster=cluster,
        power_method=power,
        decay=setup.decay,
        bits_method=bits,
        beam=setup.beam or "random",
        regularization=setup.regularization,
    )


def given_shares(plan: Plan | None, budget_mw: float | None) -> Plan:
    """The plan with its powers as shares of the budget that it was made for."""
    if plan is None:
        raise InvalidInput("given", "is required by the scheme given; pass your Plan")
    checks.instance("given", plan, Plan)
    total = float(plan.power_mw.sum()) or 1.0
    budget = total if budget_mw is None else checks.positive("given_budget_mw", budget_mw)
    return replace(plan, power_mw=plan.power_mw / budget)


def _given(cell: Cell, setup: Setup) -> Plan:
    assert setup.given
    if (bits := sum(setup.given.bits.tolist())) > cell.feedback_bits:
        raise Infeasible(
            f"The given plan has {bits} bits, and this point only {cell.feedback_bits}. "
            "Lower the users' bits, or raise feedback_bits."
        )
    plan = replace(setup.given, power_mw=setup.given.power_mw * cell.power_mw)
    check_budgets(cell, plan)
    return _regularized(cell, plan, "auto") if setup.regularization == "auto" else plan


def _regularized(cell: Cell, plan: Plan, value: float | Literal["auto"]) -> Plan:
    return replace(plan, regularization=auto_regularization(cell, plan) if value == "auto" else value)


def _oma(cell: Cell, cluster: Ints, setup: Setup) -> list[Plan]:
    """Users of one rank share a slot, with equal power. The bits are split equally over all users."""
    order = cell.order(check_clusters(cluster))
    bits = split_bits(cell, cluster, (cluster > 0).astype(float), "equal", "random")[0]
    slots = [order == rank for rank in range(1, order.max() + 1)]
    beam, power = setup.beam or "random", [slot * (cell.power_mw / np.count_nonzero(slot)) for slot in slots]
    plans = (Plan(cluster * s, p, bits * s, beam) for s, p in zip(slots, power, strict=True))
    return [_regularized(cell, plan, setup.regularization) for plan in plans]
