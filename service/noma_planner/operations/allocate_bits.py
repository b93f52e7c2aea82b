"""POST /allocate/bits: the paper's third stage."""

from pydantic import Field

import noma_engine as engine
from noma_engine.paper.bits import BitsMethod

from ..scenario.advice import notice
from ..scenario.case import Case
from ..scenario.schema import Scenario
from .answers import ROWS, Answer, PowerRow, build_answer
from .base import Operation, Runtime
from .methods import Method


class BitsRequest(Scenario):
    method: BitsMethod = Field("dp", description="`dp` is Theorem 3 with Algorithm 1; the others are baselines.")


class BitsRow(PowerRow):
    relaxed_bits: float = Field(description="Its feedback before rounding, in bits.")


class BitsAnswer(Answer):
    users: list[BitsRow] = Field(description=ROWS)


def allocate_bits(case: Case, request: BitsRequest, _: Runtime) -> BitsAnswer:
    """Split the feedback bits among the users, for given clusters and powers."""
    plan = case.stages(keep=["power_mw"], bits_method=request.method)
    if case.stage("bits") not in (None, plan.bits.tolist()):
        case.notices.append(notice("plan_dropped", "The users' own bits were replaced."))
    return build_answer(case, BitsAnswer, plan, {"relaxed_bits": engine.relaxed_bits(case.cell, plan, request.method)})


METHOD = Method(uses={"beam"}, model="strengths", keeps=3, fills=2)  # it compares given bits with its own
OPERATION = Operation("/allocate/bits", BitsRequest, BitsAnswer, allocate_bits, method=METHOD)
