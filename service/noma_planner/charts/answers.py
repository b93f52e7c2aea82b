"""The picture of each answer that has one."""

from collections.abc import Callable
from typing import Any

from ..operations.allocate_feedback import FeedbackAnswer
from ..operations.evaluate import EvaluateAnswer
from ..operations.plan import PlanAnswer
from ..operations.run import RunAnswer
from ..operations.schedule import ScheduleAnswer
from ..operations.simulate import SimulateAnswer
from ..operations.sweep import SweepAnswer
from .feedback import feedback_chart
from .lines import sweep_chart
from .network import network_chart
from .plan import plan_chart
from .run import run_chart
from .schedule import schedule_chart
from .simulation import simulation_chart

_CHARTS: dict[type, Callable[[Any, str], bytes]] = {
    RunAnswer: run_chart,
    EvaluateAnswer: network_chart,
    FeedbackAnswer: feedback_chart,
    PlanAnswer: plan_chart,
    ScheduleAnswer: schedule_chart,
    SimulateAnswer: simulation_chart,
}


def answer_chart(request: Any, answer: Any, form: str = "svg") -> bytes:
    if isinstance(answer, SweepAnswer):
        return sweep_chart(answer, request.vary.field, form)
    return _CHARTS[type(answer)](answer, form)
