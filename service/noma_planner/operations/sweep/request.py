"""What a sweep is asked, and what that costs."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
)

from noma_engine import costs
from noma_engine.loop.running import POLICIES, Policy
from noma_engine.paper.power import DEFAULT_DECAY
from noma_engine.studies.schemes import OBJECTIVES, SCHEDULES, Scheme

from ...problems import invalid
from ...scenario.base import LISTED, Input, Number
from ...scenario.dialects import choice
from ...scenario.parsing import explain
from ...scenario.schema import STAGES, Count, Natural, Report
from ...settings import ServiceLimits, require
from ..base import Decay, Limited, Trials
from ..limits import check_cell, check_time_shared, promised, size_of
from ..looping import LoopOptions, fitting_cost
from ..nr_link import Load, Traffic
from ..outage import OutageOptions, no_single_fade, target_field, targets

Value = int | float | str
LoopField = Literal["report", "report_period", "speed_kmh", "delay_spread_ns", "rx_antennas", "offered_mbps"]

_ROW_COST = 1000  # of one user in one point: far above its time, so as to bound the memory
_FILLING = 1 / 200  # of what stands for a run's memory: the time that it takes to fill it
_DROP_COST = 10_000  # of drawing a network, and of sending it to a worker


def _name_or_number(value: Any, number: ValidatorFunctionWrapHandler) -> Any:
    return choice(value) if isinstance(value, str) else number(value)


Given = Annotated[
    Number,
    WrapValidator(_name_or_number),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "enum": list(get_args(Report))}]}),
]


class Vary(Input):
    field: Literal[
        "power_dbm", "feedback_bits", "antennas", "sic_residual", "cluster_count", "estimation_error", LoopField
    ] = Field(
        description="The field to vary. Those from `report` on are for the closed loop's schemes alone. "
        "`offered_mbps` is that of `traffic`."
    )
    values: Annotated[list[Given], Field(min_length=1), LISTED] = Field(
        description="Its values, in that field's unit; for `report`, names."
    )


class SweepRequest(LoopOptions, OutageOptions, Limited):
    feedback_bits: Natural = Field(
        0,
        description="Total feedback of all users, in bits; under NR in the closed loop, the most for each user's "
        "report. Required, but for the closed loop with `report`.",
    )
    vary: Vary = Field(description="What changes from point to point.")
    schemes: Annotated[list[Literal[Scheme, Policy]], Field(min_length=1), LISTED] = Field(
        ["joint"],
        description="The schemes to compare: the paper's (`joint`), the request's own plan (`given`), baselines such "
        "as `oma` and `rate_splitting`, /plan's objectives, `schedule` and its baselines, or /run's policies, which "
        "take /run's options and defaults.",
    )
    decay: Decay = DEFAULT_DECAY
    drops: Count = Field(
        1, description="With a network: repeat each point so often, with `network.seed` and `seed` counting up."
    )
    trials: Trials = Field(20_000, description="Number of fading draws for each point outside the closed loop.")
    csi: Literal["rvq", "nr_type1", "nr", "cell", "constant", "perfect"] = Field(
        "rvq", description="The feedback model."
    )

    @property
    def ideal_schemes(self) -> list[str]:
        return [scheme for scheme in dict.fromkeys(self.schemes) if scheme not in POLICIES]

    @property
    def loop_schemes(self) -> list[Policy]:
        return [policy for policy in POLICIES if policy in self.schemes]

    def change_to(self, value: Value) -> dict[str, Any]:
        """The fields that differ at one of the values. To vary the load is to ask for traffic."""
        if self.vary.field != "offered_mbps":
            return {self.vary.field: value}
        return {"traffic": (self.traffic or Traffic()).model_copy(update={"offered_mbps": value})}


def checked_values(request: SweepRequest) -> list[Value]:
    """`vary.values`, each read as the varied field itself would be."""
    field, values = request.vary.field, []
    for index, value in enumerate(request.vary.values):
        try:
            values.append(_reader(field).validate_python(value))
        except ValidationError as error:
            cure = explain(SweepRequest, error.errors()[0] | {"loc": (field,)})[1]
            raise invalid(f"vary.values[{index}]", f"as a value of {field}, {cure}") from None
    return values


@cache
def _reader(field: str) -> TypeAdapter[Any]:
    return TypeAdapter(Load if field == "offered_mbps" else SweepRequest.model_fields[field].rebuild_annotation())


def check_cost(request: SweepRequest, limits: ServiceLimits) -> None:
    users, field = check_cell(request, limits), request.vary.field
    largest: dict[str, int] = {}
    if field in ("antennas", "feedback_bits"):
        largest[field] = most = int(
            max((value for value in request.vary.values if not isinstance(value, str)), default=0)
        )
        require(limits, f"max_{field}", "vary.values", most, "lower them")
    values = checked_values(request)
    _check_fit(request)
    work = len(values) * _ideal_work(request.model_copy(update=largest), users, limits)
    work += len(values) * (_DROP_COST * bool(request.network) + len(request.schemes) * _ROW_COST * len(request.users))
    if policies := len(request.loop_schemes):
        check_time_shared(request, limits)
        runs = [fitting_cost(request.model_copy(update=request.change_to(value)), policies, limits) for value in values]
        work += sum(run.time + _FILLING * run.memory for run in runs)  # each must fit in memory, but only times add up
    length, what = ("slot_count", "slots") if policies else ("trials", "trials")
    require(limits, "max_work", length, work, f"use fewer {what}, values or schemes")
    cure = f"use at most {limits.max_work // work:.0f} drops, or fewer values or schemes"
    require(limits, "max_work", "drops", work * request.drops, cure)


def _check_fit(request: SweepRequest) -> None:
    field, ideal = request.vary.field, request.ideal_schemes
    if request.drops > 1 and not request.network:
        raise invalid("drops", "needs a network to draw the users of each drop; give network in place of users")
    if field == "antennas" and request.channel and request.channel.samples:
        raise invalid("vary.field", "cannot be antennas, as channel samples fix their number; vary another field")
    if ideal and field in get_args(LoopField):
        raise invalid(
            "vary.field", f"is {field}, which {ideal[0]} does not have; pick schemes from {', '.join(POLICIES)}"
        )
    if ideal and "feedback_bits" not in request.model_fields_set:
        raise invalid("feedback_bits", "is required; give it a value")
    if (
        field == "cluster_count"
        and request.users[0].cluster is not None
        and set(ideal) - {*SCHEDULES, "rate_splitting"}
    ):
        raise invalid("vary.field", "cannot be cluster_count, as the users' given clusters are kept; remove those")
    if request.loop_schemes and (request.estimation_error or field == "estimation_error"):
        cure = f"does not fit {request.loop_schemes[0]}, whose users know their channels; leave one of them out"
        raise invalid("estimation_error", cure)
    if targets(request) and (shared := [name for name in request.schemes if name in (*SCHEDULES, *POLICIES)]):
        raise no_single_fade(target_field(request), f"the scheme {shared[0]}", "compare plans")
    stages = STAGES if request.antennas > 1 else STAGES[:2]
    if "given" in ideal and (missing := [name for name in stages if getattr(request.users[0], name) is None]):
        cure = "give every user its cluster, power_mw and bits, or take the scenario of a /simulate answer"
        raise invalid("schemes", f"the scheme given needs a plan, but the users have no {' or '.join(missing)}; {cure}")


def _ideal_work(request: SweepRequest, users: int, limits: ServiceLimits) -> float:
    """At one value, in one drop."""
    work = 10.0 * users**2 * len(request.ideal_schemes)
    for scheme in (scheme for scheme in request.ideal_schemes if scheme not in SCHEDULES):
        size = size_of(request, users, None if scheme in OBJECTIVES else request.beam or "random")
        if request.estimation_error or request.vary.field == "estimation_error":
            size = replace(size, rayleigh=False)  # it takes whole channel vectors, as other channels do
        if scheme == "rate_splitting":
            work += costs.rate_splitting(
                replace(size, users=check_cell(request, limits, len(request.users))), request.trials
            )
        elif scheme == "random_pairing":
            work += costs.random_pairing(size, request.trials)
        else:
            trial = costs.long_trial(size, counted=bool(targets(request)))
            work += (request.trials + size.samples) * trial + (scheme in OBJECTIVES) * costs.plan(size)
    if set(request.schemes) & set(SCHEDULES):  # one search finds them all
        size = size_of(request, check_time_shared(request, limits), "regularized")
        work += costs.schedule(size, exact=bool(promised(request)), trials=request.trials)
    return work
