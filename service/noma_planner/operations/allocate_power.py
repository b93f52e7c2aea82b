"""POST /allocate/power: the paper's second stage."""

from pydantic import Field

from noma_engine.paper.power import DEFAULT_DECAY, LowPower, PowerMethod

from ..scenario.case import Case
from ..scenario.schema import Scenario
from .answers import ROWS, Answer, PowerRow, build_answer
from .base import Decay, Operation, Runtime
from .methods import Idle, Method


class PowerRequest(Scenario):
    method: PowerMethod = Field(
        "closed_form",
        description="`closed_form` is the paper's Theorem 4, and `water_filling` is its limit with perfect feedback. "
        "`equal` gives every user the same power. `fractional` gives every cluster the same power, and "
        "favours its weaker users by `decay`.",
    )
    decay: Decay = DEFAULT_DECAY
    on_low_power: LowPower = Field(
        "merge",
        description="What to do if the power is too low for so many clusters: form one fewer, drop the weakest, or "
        "refuse the request.",
    )


class PowerAnswer(Answer):
    users: list[PowerRow] = Field(description=ROWS)


def allocate_power(case: Case, request: PowerRequest, _: Runtime) -> PowerAnswer:
    """Split the power among the clusters, and allocate the bits that go with it."""
    plan = case.stages(keep=[], power_method=request.method, on_low_power=request.on_low_power, decay=request.decay)
    return build_answer(case, PowerAnswer, plan)


def _idle(request: PowerRequest) -> list[Idle]:
    equal = request.method in ("equal", "fractional")
    return [Idle("option_ignored", "on_low_power", "Equal powers carry any clusters.")] if equal else []


METHOD = Method(uses={"beam"}, model="strengths", keeps=1, fills=1, idle=_idle)
OPERATION = Operation("/allocate/power", PowerRequest, PowerAnswer, allocate_power, method=METHOD)
