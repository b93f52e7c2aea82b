"""POST /sweep: schemes against one field of the scenario."""

from collections.abc import Iterator
from dataclasses import replace

from noma_engine.loop.running import POLICIES
from noma_engine.studies.schemes import OBJECTIVES, SCHEDULES

from ...problems import engine_errors
from ...scenario.case import Case
from ...scenario.schema import Scenario
from .. import plan, run, schedule
from ..base import Operation, Runtime
from ..methods import Method, side_by_side
from .answer import SweepAnswer, SweepPoint
from .points import Sweep
from .request import SweepRequest, check_cost

__all__ = ["OPERATION", "SweepAnswer", "SweepPoint", "SweepRequest"]

_PAPERS = Method(uses={"min_rate", "beam", "regularization"}, keeps=1, silent_on_sic=True)  # and its baselines
_METHODS: dict[str, Method] = {
    "given": replace(_PAPERS, keeps=3),
    "rate_splitting": Method(uses={"min_rate", "max_user_bits"}, silent_on_sic=True),
    **dict.fromkeys(OBJECTIVES, plan.METHOD),
    **dict.fromkeys(SCHEDULES, replace(schedule.METHOD, silent_on_sic=True)),
    **dict.fromkeys(POLICIES, run.METHOD),
}


def sweep(case: Case, request: SweepRequest, runtime: Runtime) -> SweepAnswer:
    """Schemes against one field, ideal or in the closed loop, on one cell or many drops of a network."""
    work = Sweep(case, request)
    points = list(work.points(runtime, eager=False))
    given = {*request.model_fields_set, "feedback_bits"} - {"slots", "users" if request.network else "network"}
    scenario = {name: getattr(request, name) for name in given & Scenario.model_fields.keys()}
    return SweepAnswer.model_validate({"points": points, "scenario": scenario, "warnings": work.warnings})


def stream_sweep(request: SweepRequest, runtime: Runtime) -> Iterator[SweepPoint]:
    """The points of `sweep` as they finish. The first also carries the warnings of the whole sweep."""
    case = OPERATION.case(request)
    with engine_errors(case.ids):
        work = Sweep(case, request)
        for number, point in enumerate(work.points(runtime, eager=True)):
            yield point if number else point.model_copy(update={"warnings": work.warnings + point.warnings})


OPERATION = Operation(
    "/sweep",
    SweepRequest,
    SweepAnswer,
    sweep,
    check_cost,
    method=lambda request: side_by_side([_METHODS.get(scheme, _PAPERS) for scheme in request.schemes]),
    heavy=True,
    distributed=True,
    formats=("json", "csv", "svg", "ndjson"),
    stream=stream_sweep,
    example={"vary": {"field": "power_dbm", "values": [20, 30, 40]}, "schemes": ["joint", "oma"]},
)
