"""POST /rate/bound: the paper's analysis."""

from pydantic import Field

import noma_engine as engine

from ..scenario import advice
from ..scenario.case import Case
from ..scenario.schema import Scenario
from .answers import ROWS, Answer, PowerRow, Throughput, build_answer, throughput
from .base import Operation, Runtime
from .methods import Method


class BoundRequest(Scenario):
    pass


class BoundRow(PowerRow):
    lb1: float = Field(description="Lower bound of Theorem 1, in bit/s/Hz.")
    lb2: float = Field(description="The looser lower bound, in bit/s/Hz; it can be negative.")
    ideal_rate: float = Field(description="Rate with perfect feedback, in bit/s/Hz.")
    loss_ub: float = Field(description="Theorem 2's upper bound on the loss against `ideal_rate`, in bit/s/Hz.")
    throughput_mbps: Throughput = None


class BoundAnswer(Answer):
    users: list[BoundRow] = Field(description=ROWS)
    sum_lb1: float = Field(description="Sum of `lb1`, in bit/s/Hz.")
    sum_lb2: float = Field(description="Sum of `lb2`, in bit/s/Hz.")
    sum_ideal_rate: float = Field(description="Sum of `ideal_rate`, in bit/s/Hz.")
    sum_loss_ub: float = Field(description="Sum of `loss_ub`, in bit/s/Hz.")
    throughput_mbps: Throughput = None


def bound(case: Case, request: BoundRequest, _: Runtime) -> BoundAnswer:
    """The paper's bounds on each user's ergodic rate."""
    plan = case.stages()
    bounds = vars(engine.rate_bounds(case.cell, plan))
    case.notices += advice.about_bounds(case.cell, plan, bounds["lb1"])
    columns, totals = throughput(case, bounds["lb1"])
    totals |= {f"sum_{name}": values.sum() for name, values in bounds.items()}
    return build_answer(case, BoundAnswer, plan, bounds | columns, totals)


METHOD = Method(uses={"beam"}, model="bounds", keeps=3, fills=3)
OPERATION = Operation("/rate/bound", BoundRequest, BoundAnswer, bound, method=METHOD)
