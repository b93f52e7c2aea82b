"""The picture of each answer whose operation offers the format `svg`."""

from collections.abc import Callable
from typing import Any

from ..operations.schedule import ScheduleAnswer
from ..operations.sweep import SweepAnswer
from . import sweep_chart
from .schedule import schedule_chart

_CHARTS: dict[type, Callable[[Any, Any], bytes]] = {
    ScheduleAnswer: lambda _, answer: schedule_chart(answer),
    SweepAnswer: lambda request, answer: sweep_chart(answer, request.vary.field),
}


def answer_chart(request: Any, answer: Any) -> bytes:
    return _CHARTS[type(answer)](request, answer)
