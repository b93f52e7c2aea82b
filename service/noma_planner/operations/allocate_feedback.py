"""POST /allocate/feedback: who reports what, under a budget of uplink bits."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, WithJsonSchema

import noma_engine as engine
from noma_engine.link.report import NR_CSI
from noma_engine.loop.running import POLICIES, Policy
from noma_engine.studies.feedback.allocation import RUNS
from noma_engine.studies.feedback.menu import FIELDS, OF_NR, offered_formats
from noma_engine.studies.feedback.prediction import DRAWS

from ..problems import invalid
from ..scenario.advice import Notice, listed, named, notice
from ..scenario.base import LISTED, Number, Output
from ..scenario.case import Case
from ..scenario.schema import Report
from ..settings import ServiceLimits, require
from . import run
from .answers import ROWS, Answer, Snr, user_rows
from .base import Operation, Runtime
from .limits import check_time_shared
from .looping import about_run, assumed, loop_work, task, usable_mhz
from .nr_answers import FILE_SCORE
from .verdict import RATE_SCORE, Interval, signed_percent, stated

_ENOUGH = 0.01  # more feedback has stopped paying within this share of the best rate
_CHOSEN = {"report", "report_period"}  # options of /run that the users' choices replace
_PREDICTING = 16 * 4 * DRAWS  # slots in which all users report: one for each format, rank and draw

Budget = Annotated[Number, Field(gt=0, le=1e12)]
_BUDGET = {"type": "number", "exclusiveMinimum": 0, "maximum": 1e12}
Budgets = Annotated[
    list[Budget],
    Field(min_length=1),
    LISTED,  # which takes one number for a list
    WithJsonSchema({"anyOf": [_BUDGET, {"type": "array", "items": _BUDGET, "minItems": 1}]}),
]
Formats = Annotated[
    Annotated[list[Report], Field(min_length=1), LISTED] | None,
    Field(
        description="The report formats that the handsets support. Default: all of NR's that the array can carry, "
        "or with a `csi` of `nr_type1` only Type I."
    ),
]


class FeedbackRequest(run.RunRequest):
    budget_kbps: Budgets = Field(
        description="The most that all users' reports may take together, in kbit/s. Several budgets give a `curve`."
    )
    formats: Formats = None


class Choice(Output):
    report: str | None = Field(description="The format; null with one antenna, where only a CQI is sent.")
    report_period: int | None = Field(description="Slots from one report to the next.")
    max_rank: int | None = Field(None, description="On the NR link: the highest rank that is reported.")
    subband_cqi: bool | None = Field(None, description="On the NR link: whether a CQI is reported for each subband.")


class _Named(Output):
    id: str = Field(description="The user's id.")
    snr_db: Snr = None
    covered: bool = Field(description="Whether its CQI was 2 or more for at least half of the time.")


class FeedbackUser(Choice, _Named):
    feedback_kbps: float = Field(description="Its reports at their largest payload, in kbit/s.")
    rate: float = Field(description="What arrived, in bit/s/Hz, as at /run.")
    equal_rate: float = Field(description="What it got under the equal choice, in bit/s/Hz.")
    throughput_mbps: run.Throughput = None
    file_mbps: float | None = Field(None, description="With `traffic`: its files' mean throughput, in Mbit/s.")


class _Result(Output):
    feedback_kbps: float = Field(description="All reports at their largest payloads, in kbit/s. No run takes more.")
    geometric_mean: float = Field(
        description="The geometric mean of `rate` over the covered users that have a weight, in bit/s/Hz."
    )
    geometric_mean_file_mbps: float | None = Field(
        None,
        description="With `traffic`: the geometric mean of `file_mbps`, in Mbit/s. The gain and the intervals are "
        "then about this mean.",
    )
    geometric_mean_interval: Interval | None = Field(
        description="Where 95% of runs on other seeds fall, as [low, high]; null if the run was too short to tell."
    )


class EqualFeedback(_Result, Choice):
    """The best choice that is the same for all users, but for their own values. What all have of their own is null."""


class BudgetPoint(_Result):
    budget_kbps: float = Field(description="The budget, in kbit/s.")
    equal: EqualFeedback = Field(description="The best choice that is the same for all users.")
    gain: float | None = Field(
        description="How far the geometric mean exceeds that of `equal`; 0.1 is 10%. It is 0 where the equal choice "
        "is the answer, and null where a mean is 0."
    )
    gain_interval: Interval | None = Field(description="Its 95% interval; null if the run was too short to tell.")


class FeedbackAnswer(Answer, BudgetPoint):
    """The allocation for the budget, or for the largest of several."""

    users: list[FeedbackUser] = Field(description=ROWS)
    policy: Policy = Field(
        description="The policy that was run: `noma` if it is among `policies`, or else `mu_mimo`, or else "
        "`single_user`."
    )
    verdict: str = Field(description="The gain in words, with the assumptions that decide it.")
    curve: list[BudgetPoint] | None = Field(None, description="With several budgets: each one's result, rising.")
    enough_kbps: float | None = Field(
        None, description="With several budgets: the least that comes within 1% of the best rate, in kbit/s."
    )


def check_cost(request: FeedbackRequest, limits: ServiceLimits) -> None:
    check_time_shared(request, limits)
    require(limits, "max_sweep_points", "budget_kbps", len(request.budget_kbps), "give fewer budgets")
    runs = RUNS * len(set(request.budget_kbps)) * loop_work(request.model_copy(update={"report_period": 5}), 1)
    prediction = loop_work(request.model_copy(update={"slot_count": _PREDICTING, "report_period": 1}), 0)
    require(limits, "max_work", "slot_count", runs + prediction, "use fewer slots, budgets, users or subbands")


def allocate_feedback(case: Case, request: FeedbackRequest, runtime: Runtime) -> FeedbackAnswer:
    """Choose each user's report format and period under a budget, and judge that against equal feedback."""
    policy = max(request.policies, key=POLICIES.index)
    running = task(case, case.scenario, [policy])
    (cell, loop, _), fields = running.args, [name for name in FIELDS if request.link or name not in OF_NR]
    found: list[engine.FeedbackAllocation] = engine.allocate_feedback(
        cell,
        sorted(set(request.budget_kbps)),
        loop,
        policy,
        formats=_formats(request),
        kept={name: [getattr(user, name) for user in request.users] for name in fields},
        progress=runtime.progress,
        **running.keywords,
    )
    last, points = found[-1], [_point(each, request) for each in found]
    choices = {name: getattr(last.best.loop, name) for name in fields}
    if request.antennas == 1:
        del choices["report"]
    users = [
        user.model_copy(update={name: values[n] for name, values in choices.items()})
        for n, user in enumerate(case.scenario.users)
    ]
    chosen: Any = case.scenario.model_copy(update={"users": users, "network": None})
    as_run, ran = Case(chosen), engine.Ran({policy: last.best.outcome}, last.best.covered, points[-1]["feedback_kbps"])
    case.notices += [*about_run(case, chosen, ran), *_about_choice(case, request, last)]
    answer = points[-1] | {
        "users": user_rows(case, request.power_dbm, **_columns(last, choices, usable_mhz(request))),
        "policy": policy,
        "scenario": run.scenario_of(as_run, chosen),
        "warnings": case.notices,
    }
    findings = [_finding(last), stated(assumed(as_run, chosen))]
    scores = np.array([each.best.outcome.score for each in found])
    answer |= {"curve": points} if len(found) > 1 else {}
    if len(found) > 1 and scores.any():
        enough = found[np.argmax(scores >= (1 - _ENOUGH) * scores.max())].budget_kbps
        answer["enough_kbps"] = enough
        stops = f"More feedback stops paying at {enough:g} kbit/s."
        findings.insert(0, stops if enough < last.budget_kbps else "More feedback still pays at the largest budget.")
    return FeedbackAnswer.model_validate(answer | {"verdict": " ".join(findings)})


def _formats(request: FeedbackRequest) -> Sequence[str] | None:
    return request.formats or (["type1"] if request.csi == "nr_type1" else None)


def _columns(found: engine.FeedbackAllocation, choices: dict[str, list[Any]], mhz: float | None) -> dict[str, Any]:
    best, rate = found.best, found.best.outcome.rate
    columns = {"report": np.full(rate.size, None)} | {name: np.array(values) for name, values in choices.items()}
    columns |= {"covered": best.covered, "feedback_kbps": best.feedback_kbps}
    columns |= {"rate": rate, "equal_rate": found.equal.outcome.rate} | ({"throughput_mbps": mhz * rate} if mhz else {})
    if files := best.outcome.files:
        columns["file_mbps"] = np.where(files.count > 0, files.mbps.astype(object), np.array(None))
    return columns


def _point(found: engine.FeedbackAllocation, request: FeedbackRequest) -> dict[str, Any]:
    choice = {name: found.equal_choice.get(name) for name in FIELDS if request.link or name not in OF_NR}
    choice |= {"report": None} if request.antennas == 1 else {}
    lost = found.best is found.equal and found.gain is not None
    return _result(found.best) | {
        "budget_kbps": found.budget_kbps,
        "equal": choice | _result(found.equal),
        "gain": 0.0 if lost else found.gain,
        "gain_interval": [0.0, 0.0] if lost else found.gain_interval and list(found.gain_interval),
    }


def _result(reporting: engine.Reporting) -> dict[str, Any]:
    outcome, interval = reporting.outcome, reporting.score_interval
    return {
        "feedback_kbps": round(float(reporting.feedback_kbps.sum()), 9),
        "geometric_mean": outcome.geometric_mean,
        "geometric_mean_interval": interval and list(interval),
    } | ({"geometric_mean_file_mbps": outcome.files.geometric_mean} if outcome.files else {})


def _finding(found: engine.FeedbackAllocation) -> str:
    where, score = f"at {found.budget_kbps:g} kbit/s", FILE_SCORE if found.equal.outcome.files else RATE_SCORE
    if found.gain is None:
        return f"Nothing can be compared {where}, as a {score} is 0."
    if found.unequal is found.equal:
        return f"Equal feedback is the answer {where}. No other choice promised more."
    low, high = found.gain_interval or (-np.inf, np.inf)
    spread = f"{signed_percent(low)} to {signed_percent(high)}" if found.gain_interval else "of unknown spread"
    change = f"the {score} by {signed_percent(found.gain)} ({spread})."
    if found.best is found.equal:
        return f"Equal feedback is the answer {where}. The best other choice that was found changes {change}"
    opening = f"Unequal feedback pays {where}" if low > 0 else f"Unequal feedback leads {where}, perhaps by chance"
    return f"{opening}. Against the best equal choice, it changes {change}"


def _about_choice(case: Case, request: FeedbackRequest, found: engine.FeedbackAllocation) -> Iterator[Notice]:
    idle = sorted(_CHOSEN & request.model_fields_set) + ["csi"] * (request.csi not in ("rvq", *NR_CSI))
    if idle:
        cure = "Each user's is chosen. To fix it, give it in the users; formats limits the reports."
        yield notice("option_ignored", f"No use is made here of {listed(idle)}. {cure}")
    if request.formats and request.antennas == 1:
        yield notice("option_ignored", "No use is made here of formats. With one antenna, users report only a CQI.")
    if not found.equal_choice.keys() - ({"report"} if request.antennas == 1 else set()):
        cure = "Take report and report_period out of the users to have them chosen."
        yield notice("nothing_to_choose", f"Every user has its own values, and they are kept. {cure}")
    if who := named(case.ids, found.best.covered != found.equal.covered):
        message = f"Only one of the two choices covers {who}. The gain counts such users under both."
        yield notice("coverage_differs", f"{message} So it is not the ratio of the two geometric means.")
    if request.channel and request.channel.trace is not None:
        message = "The first half of the trace chose the reports, and the rates are those of the second half."
        yield notice("trace_halved", f"{message} /run plays all of it, so its rates will differ.")


class _AsRun(Operation):
    """Its case, and the options that it gives back, are those of a request to /run."""

    def case(self, request: Any) -> Case:
        """Until the reports are chosen, one format that is on offer stands for them."""
        if perfect := [n for n, user in enumerate(request.users) if user.report == "perfect" and request.antennas > 1]:
            raise invalid(
                f"users[{perfect[0]}].report", "fits no budget if it is perfect; name a format, or leave it out"
            )
        try:
            offer = offered_formats(Case(request).cell, _formats(request))
        except engine.InvalidInput as error:
            raise invalid(error.field, error.message) from None
        unsized = any(user.bits is None and user.report in (None, "rvq") for user in request.users)
        if "rvq" in offer and unsized and request.antennas > 1 and "feedback_bits" not in request.model_fields_set:
            cure = "give it, or use NR's formats, which need an array with two polarizations"
            raise invalid("feedback_bits", f"is required, as it sets the size of rvq reports; {cure}")
        stand_in = "rvq" if "rvq" in offer else offer[0]
        return run.OPERATION.case(request.model_copy(update={"report": stand_in}))

    def run(self, request: Any, runtime: Runtime) -> Any:
        answer = super().run(request, runtime)
        answer.options = {
            name: answer.options[name] for name in answer.options if name in run.OPERATION.options - _CHOSEN
        }
        return answer


OPERATION = _AsRun(
    "/allocate/feedback",
    FeedbackRequest,
    FeedbackAnswer,
    allocate_feedback,
    check_cost,
    method=run.METHOD,
    heavy=True,
    formats=("json", "csv", "svg"),
    example={"antennas": 8, "array": {"polarizations": 2}, "channel": {"model": "rayleigh"}}
    | {"budget_kbps": 40, "slot_count": 300, "speed_kmh": 30},
)
