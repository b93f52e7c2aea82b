"""POST /dimension: the least budget that keeps the promises."""

import math
from typing import Any, Literal

from pydantic import Field

import noma_engine as engine
from noma_engine import costs

from ..problems import invalid
from ..scenario import advice
from ..scenario.case import Case
from ..settings import ServiceLimits, require
from ..wording import either
from .answers import build_answer, planned, simulated
from .base import Limited, Operation, Runtime
from .limits import check_cell, size_of, users_field
from .plan import METHOD, all_at_once
from .simulate import SimulateAnswer


class DimensionRequest(Limited):
    minimize: Literal["power_dbm", "feedback_bits"] = Field(
        "power_dbm", description="The budget to minimise. Its value in the scenario is the most that may be used."
    )


def check_cost(request: DimensionRequest, limits: ServiceLimits) -> None:
    if request.network:
        cure = either("add each min_rate to the scenario of a /run answer", "give some, as in --set users.0.min_rate=1")
        raise invalid("network", f"draws users with no promised rates, so there is no demand to meet; {cure}")
    work = costs.dimension(size_of(request, check_cell(request, limits)))
    require(limits, "max_work", users_field(request), work, "plan fewer users at a time")


def dimension(case: Case, request: DimensionRequest, runtime: Runtime) -> SimulateAnswer:
    """The least power, or the fewest feedback bits, at which every min_rate is met."""
    limits = case.limits(request.max_cluster_size, request.max_user_bits)
    by_power = request.minimize == "power_dbm"
    with all_at_once(case):
        least = engine.dimension(
            case.cell,
            limits,
            "power" if by_power else "feedback_bits",
            beam=request.beam,
            seed=request.seed,
            progress=runtime.progress,
        )
    value = min(10 * math.log10(least.cell.power_mw), request.power_dbm) if by_power else least.cell.feedback_bits
    case.notices += [*case.about_rates(least.rates), *advice.about_cluster_sizes(least.plan, request.max_cluster_size)]
    decided: dict[str, Any] = planned(least.plan) | {request.minimize: value}
    channel = request.channel
    if (
        by_power
        and channel
        and channel.loaded
        and channel.loaded.reading.others.size
        and channel.site_power_dbm is None
    ):
        # The other sites stay as loud as they were; by default they would follow our power down.
        decided["channel"] = channel.model_copy(update={"site_power_dbm": request.power_dbm})
    return build_answer(case, SimulateAnswer, least.plan, *simulated(case, least.rates), **decided)


OPERATION = Operation(
    "/dimension",
    DimensionRequest,
    SimulateAnswer,
    dimension,
    check_cost,
    method=METHOD,
    heavy=True,
    example={
        "minimize": "power_dbm",
        "max_cluster_size": 2,
        "users": [{"distance_m": d, "min_rate": 0.5} for d in (25, 27, 29, 35, 37, 39)],
    },
)
