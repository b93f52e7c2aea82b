"""POST /plan: the best single slot."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pydantic import Field

import noma_engine as engine
from noma_engine import costs
from noma_engine.ideal.plans.planner import Objective

from ..problems import Problem, infeasible
from ..scenario import advice
from ..scenario.case import Case
from ..scenario.schema import STAGES
from ..settings import ServiceLimits, require
from ..wording import endpoint
from .answers import ROWS, ErgodicRow, Simulated, build_answer, planned, simulated
from .base import Limited, Operation, Runtime
from .limits import check_cell, promised, size_of, users_field
from .methods import Method


class PlanRequest(Limited):
    objective: Objective = Field(
        "proportional_fair",
        description="What to maximise. All objectives use the decodable rates. `weighted_sum_rate` picks a few users "
        "from a pool, as a scheduler does.",
    )


class PlanRow(ErgodicRow):
    baseline_rate: float = Field(description="Its `rate` under the paper's plan and beam, in bit/s/Hz.")
    baseline_cluster: int = Field(description="Its cluster's number under the paper's plan.")
    baseline_power_mw: float = Field(description="Its power under the paper's plan, in mW.")
    baseline_bits: int = Field(description="Its feedback under the paper's plan, in bits.")


class PlanAnswer(Simulated):
    users: list[PlanRow] = Field(description=ROWS)
    baseline_sum_rate: float = Field(description="Sum of `baseline_rate`, in bit/s/Hz.")


def check_cost(request: PlanRequest, limits: ServiceLimits) -> None:
    if request.objective == "weighted_sum_rate" and request.users[0].cluster is None:  # it picks from any pool
        users = check_cell(request, limits, promised(request))
        work = costs.next_slot(size_of(request, len(request.users), request.beam or "regularized"), users)
    else:
        work = costs.plan(size_of(request, check_cell(request, limits)))
    require(limits, "max_work", users_field(request), work, "plan fewer users at a time")


@contextmanager
def all_at_once(case: Case) -> Iterator[None]:
    """Where one slot cannot do what is asked, the refusal points to sharing the time, unless nothing could."""
    try:
        yield
    except engine.Infeasible as error:
        refusal = infeasible(error, case.ids, case.promise_bandwidth_hz).document
        if (case.min_rate >= np.where(case.cell.cnr > 0, case.cell.max_rate or np.inf, 0))[case.min_rate > 0].any():
            raise
        way_out = f"A plan serves everybody at once; {endpoint('/schedule')} shares the time, and may do this."
        raise Problem("infeasible", f"{refusal.detail} {way_out}", shortfalls=refusal.shortfalls) from None


def plan(case: Case, request: PlanRequest, runtime: Runtime) -> PlanAnswer:
    """Choose clusters, reporters, powers and bits together, for an objective."""
    limits = case.limits(request.max_cluster_size, request.max_user_bits)
    with all_at_once(case):
        best = engine.optimize(
            case.cell,
            request.objective,
            limits,
            weight=case.weight,
            beam=request.beam,
            seed=request.seed,
            progress=runtime.progress,
        )
    case.notices += [*case.about_rates(best.rates), *advice.about_cluster_sizes(best.plan, request.max_cluster_size)]
    columns, totals = simulated(case, best.rates)
    columns |= {f"baseline_{name}": getattr(best.baseline_plan, name) for name in STAGES}
    columns["baseline_rate"], totals["baseline_sum_rate"] = best.baseline.rate, best.baseline.sum_rate
    return build_answer(case, PlanAnswer, best.plan, columns, totals, **planned(best.plan))


METHOD = Method(uses={"min_rate", "beam", "max_cluster_size", "max_user_bits"}, keeps=1, silent_on_sic=True)
OPERATION = Operation(
    "/plan",
    PlanRequest,
    PlanAnswer,
    plan,
    check_cost,
    method=METHOD,
    heavy=True,
    example={"objective": "no_user_worse", "max_cluster_size": 2},
)
