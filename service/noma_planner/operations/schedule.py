"""POST /schedule: slots and their shares of the time, beside the schedules without NOMA."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, StrictBool

import noma_engine as engine
from noma_engine import costs
from noma_engine.ideal.schedules.scheduler import MAX_FRAME_SLOTS, ScheduleObjective
from noma_engine.precoding import mean_patterns

from ..scenario import advice
from ..scenario.advice import Notice, notice
from ..scenario.base import WHOLE, Output
from ..scenario.case import Case
from ..scenario.schema import Count, Slot
from ..scenario.slots import slots_of
from ..settings import ServiceLimits, require
from .answers import ROWS, Answer, Totals, echo
from .base import Limited, Operation, Runtime
from .limits import check_time_shared, promised, size_of, users_field
from .methods import Method
from .time_sharing import GEOMETRIC_MEAN, ShareRow, SlotResult, shared, slot_results
from .verdict import Judged, ideal_assumptions, judged, unmeasured

PATTERN_AZIMUTHS_DEG = np.arange(-90, 91, 2)
_SCORES = {"proportional_fair": "geometric mean rate", "max_min": "least rate", "sum_rate": "sum rate"}


class ScheduleRequest(Limited):
    objective: ScheduleObjective = Field("proportional_fair", description="What to maximise, with the users' weights.")
    max_cluster_size: Count | None = Field(2, description="Most users on one beam; 1 is ordinary multi-user MIMO.")
    frame_slots: Annotated[int, Field(strict=True, ge=1, le=MAX_FRAME_SLOTS), WHOLE] | None = Field(
        None,
        description="The length N of a repeating frame, in slots. The shares become multiples of 1/N, and the answer "
        "lists the `frame`.",
    )
    patterns: StrictBool = Field(False, description="Under scattering, add each beam's mean pattern to `slots`.")


class ScheduleRates(Totals):
    users: list[ShareRow] = Field(description=ROWS)
    geometric_mean: float = Field(description=GEOMETRIC_MEAN)
    score: float = Field(
        description="The value of the objective: the weighted geometric mean of the rates, the least rate over its "
        "weight, or the weighted sum rate."
    )


class Baseline(ScheduleRates):
    keeps_promises: bool = Field(description="Whether it gives every user its `min_rate`.")
    slots: list[Slot] = Field(description="Its time shares, in the form that a scenario's `slots` takes.")


class Baselines(Output):
    round_robin: Baseline = Field(
        description="One user at a time for equal times, each with the best report that the bits allow."
    )
    orthogonal: Baseline = Field(
        description="The best schedule with one user on each beam. If none meets the minimum rates, it is the best "
        "that ignores them."
    )


class ScheduleAnswer(Answer, Judged, ScheduleRates):
    baselines: Baselines = Field(description="The schedules without NOMA, on the same draws.")
    slots: list[SlotResult] = Field(description="The schedule's time shares, with their users' reports and rates.")
    frame: list[int] | None = Field(
        None,
        description="With `frame_slots`: for each slot of the frame, its time share as an index into `slots`, from 0.",
    )


def check_cost(request: ScheduleRequest, limits: ServiceLimits) -> None:
    size = size_of(request, check_time_shared(request, limits), "regularized")
    exact = request.objective == "max_min" or bool(promised(request))
    work = costs.schedule(size, exact=exact, framed=bool(request.frame_slots))
    require(limits, "max_work", users_field(request), work, "schedule fewer users at a time")


def schedule(case: Case, request: ScheduleRequest, runtime: Runtime) -> ScheduleAnswer:
    """Share the time among slots: who is served together, on which beams, with what reports and powers."""
    limits = engine.Limits(case.min_rate, None, request.cluster_count, request.max_cluster_size, request.max_user_bits)
    best = engine.schedule(
        case.cell,
        request.objective,
        limits,
        weight=case.weight,
        frame_slots=request.frame_slots,
        seed=request.seed,
        progress=runtime.progress,
    )

    def outcome(rated: engine.Rated) -> dict[str, Any]:
        return shared(case, rated.schedule, rated.rates) | {"score": rated.score}

    baselines = {
        name: outcome(rated) | {"keeps_promises": rated.keeps_promises, "slots": slots_of(case, rated.schedule)}
        for name, rated in (("round_robin", best.round_robin), ("orthogonal", best.orthogonal))
    }
    slots, verdict = slot_results(case, best.schedule, best.rates), _verdict(case, request, best)
    if request.patterns and isinstance(case.cell.channel, engine.Scattering):
        for slot, plan in zip(slots, best.schedule.slots, strict=True):
            slot["patterns"] = mean_patterns(case.cell, plan, PATTERN_AZIMUTHS_DEG).round(3).tolist()
    case.notices += [*case.about_rates(best.rates), *_doubts(case, request, best, verdict)]
    return ScheduleAnswer.model_validate(
        outcome(best)
        | verdict
        | {"baselines": baselines, "slots": slots}
        | ({"frame": best.frame} if best.frame else {})
        | {"scenario": echo(case, beam="regularized", slots=slots_of(case, best.schedule)), "warnings": case.notices}
    )


def _verdict(case: Case, request: ScheduleRequest, best: engine.Scheduled) -> dict[str, Any]:
    weighted = any(weight != 1 for weight in case.weight)
    score, turns = "weighted " * weighted + _SCORES[request.objective], best.round_robin.score
    places = request.frame_slots  # a short frame holds back the baseline too, which can make a gain of its own
    here = f"in a frame of {places} slot{'s' * (places > 1)}" if places else "here"
    assumed = ideal_assumptions(request)
    if not best.score:
        return unmeasured(f"Some users go unserved {here}, so the {score} is 0, with or without NOMA.", assumed)
    if request.max_cluster_size == 1:
        beside = f"; that is {best.score / turns:.2f} times round robin's." if turns else "."
        finding = f"With one user a beam, as asked, the {score} is {best.score:#.3g} bit/s/Hz{beside}"
        return unmeasured(finding, assumed) | {"noma_gain": best.noma_gain}
    if best.noma_gain is None:
        lack = "serves every user" if best.orthogonal.keeps_promises else "keeps every promised rate"
        return unmeasured(f"NOMA pays {here}. No schedule with one user a beam was found that {lack}.", assumed, "yes")
    return judged(best.noma_gain, best.noma_gain_interval, assumed, score=score, where=here)


def _doubts(case: Case, request: ScheduleRequest, best: engine.Scheduled, verdict: dict[str, Any]) -> Iterator[Notice]:
    if verdict["noma_pays"] == "no":
        yield notice("no_noma_gain", verdict["verdict"])
    yield from advice.about_user_bits(case.cell, request.max_user_bits)
    if request.frame_slots and request.objective != "sum_rate":
        wanted = (case.cell.cnr > 0) & (np.array(case.weight) > 0)
        if who := advice.named(case.ids, wanted & (best.schedule.time_share == 0)):
            yield notice("short_frame", f"The frame has no room for {who}. Raise frame_slots.")
        elif best.round_robin.keeps_promises and best.round_robin.score > best.score:
            yield notice("short_frame", "Round robin is better, but does not fit the frame. Raise frame_slots.")


METHOD = Method(uses={"min_rate", "weight", "max_cluster_size", "max_user_bits"})
OPERATION = Operation(
    "/schedule",
    ScheduleRequest,
    ScheduleAnswer,
    schedule,
    check_cost,
    method=METHOD,
    heavy=True,
    formats=("json", "csv", "svg"),
    example={"max_cluster_size": 1},
)
