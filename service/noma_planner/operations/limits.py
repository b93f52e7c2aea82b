"""Refuse a request that is over the service's limits, before any work starts."""

from typing import Any

from noma_engine.planning.dimensioning import dimensioning_cost
from noma_engine.planning.planner import planning_cost
from noma_engine.simulation.montecarlo import trial_cost
from noma_engine.studies.schemes import OBJECTIVES

from ..problems import at_fields, engine_errors
from ..scenario.case import Case
from ..scenario.schema import Scenario
from ..settings import ServiceLimits
from .requests import ClusterRequest, DimensionRequest, PlanRequest, SimulateRequest, SweepRequest

_ROW_COST = 1000  # of one user in one point of a sweep: far above its time, so as to bound the memory
_CODEBOOK_ENTRY_COST = 0.007  # of one codeword's entry for one antenna, in the unit of `trial_cost`


def require(limits: ServiceLimits, name: str, field: str, asked: float, cure: str) -> None:
    if asked > (limit := getattr(limits, name)):
        message = f"asks for {asked:.6g}, over the limit {name} of {limit:.6g}; {cure}, or raise NOMA_{name.upper()}"
        raise at_fields([(field, message)], "over_limit")


def check_lengths(data: Any, limits: ServiceLimits) -> None:
    """The lists of raw JSON, which would be dear to validate if they were huge."""

    def length(parent: Any, key: str) -> int:
        return len(parent[key]) if isinstance(parent, dict) and isinstance(parent.get(key), list) else 1

    require(limits, "max_pool_users", "users", length(data, "users"), "send fewer users")
    points = length(data, "schemes") * length(data.get("vary") if isinstance(data, dict) else None, "values")
    require(limits, "max_sweep_points", "vary.values", points, "use fewer values or schemes")


def check_request(request: Scenario, limits: ServiceLimits) -> None:
    sizes = {"antennas": [request.antennas], "feedback_bits": [request.feedback_bits]}
    for name, values in sizes.items():
        require(limits, f"max_{name}", name, values[0], "lower it")
        if isinstance(request, SweepRequest) and request.vary.field == name:
            values[:] = [max(int(value), 2) for value in request.vary.values]
            require(limits, f"max_{name}", "vary.values", max(request.vary.values), "lower them")
    users = _scheduled(request)
    require(limits, "max_scheduled_users", "users", users, "pick some with /cluster and its cluster_size")

    if isinstance(request, SimulateRequest):
        cost = trial_cost(request.antennas, users) + (
            _codebook_cost(request, limits) if request.csi == "codebook" else 0
        )
        require(
            limits,
            "max_work",
            "trials",
            request.trials * cost,
            f"use at most {int(limits.max_work / cost)} trials",
        )
    elif isinstance(request, SweepRequest):
        antennas, schemes = max(sizes["antennas"]), request.schemes
        point = request.trials * trial_cost(antennas, users) + _ROW_COST * len(request.users) + 10 * users**2
        plans = sum(scheme in OBJECTIVES for scheme in schemes) * planning_cost(antennas, users)
        work = len(request.vary.values) * (len(schemes) * point + plans)
        require(limits, "max_work", "trials", work, "use fewer trials, values or schemes")
    elif isinstance(request, PlanRequest | DimensionRequest):
        cost_of = planning_cost if isinstance(request, PlanRequest) else dimensioning_cost
        require(limits, "max_work", "users", cost_of(request.antennas, users), "plan fewer users at a time")


def _scheduled(request: Scenario) -> int:
    if not isinstance(request, ClusterRequest):
        return sum(user.cluster != 0 for user in request.users)
    if request.cluster_size is None:
        return len(request.users)
    count = request.cluster_count or (request.antennas - 1) // request.cluster_size + 1
    return min(len(request.users), count * request.cluster_size)


def _codebook_cost(request: SimulateRequest, limits: ServiceLimits) -> float:
    case = Case(request)
    with engine_errors(case.ids):
        bits = case.paper_plan().bits
    require(limits, "max_codebook_bits", "csi", bits.max(), "use rvq, which has the same law")
    return _CODEBOOK_ENTRY_COST * request.antennas * (2.0 ** bits[bits > 0]).sum()
