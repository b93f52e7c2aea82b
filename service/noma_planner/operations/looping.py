"""What /run, /grant and /sweep share of the closed loop: its options, its cost, its task and its warnings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.special import bdtrc

import noma_engine as engine
from noma_engine.loop import cost
from noma_engine.loop.running import Policy
from noma_engine.loop.setting import Setting
from noma_engine.mac.station import BLER_RANGE, MAX_RX_ANTENNAS, Station

from ..problems import engine_errors, invalid
from ..scenario.advice import Notice, listed, named, notice
from ..scenario.base import WHOLE, Input, Number
from ..scenario.case import Case
from ..scenario.channel import FREQUENCY_POOLED
from ..scenario.fading import array_of
from ..scenario.schema import Period, Report, Speed
from ..settings import ServiceLimits, require
from ..wording import either, flag
from .fading_advice import about_model, about_trace
from .limits import users_field
from .nr_answers import about_files, link_clauses
from .nr_link import Link, Traffic, refuse_replaced
from .verdict import Clauses, assumptions

MAX_SUBBANDS = 64
# The loop's defaults; elsewhere both are 0
RECEIVERS = {"snr_gap_db": round(10 * math.log10(Station.snr_gap), 9), "sic_residual": Station.sic_residual}
_USUAL: Any = engine.Loop()
_BY_CHANCE, _MISSED = 0.001, 1.25  # a target is missed if chance explains it so seldom, and by at least this factor
_USERS_OWN = ("report", "report_period", "speed_kmh", "delay_spread_ns")
_UNLESS_EMPTY = BeforeValidator(lambda value: None if value == {} else value)  # which is how R writes NULL

RxAntennas = Annotated[
    int, Field(strict=True, ge=1, le=MAX_RX_ANTENNAS, description="Each user's receive antennas."), WHOLE
]
BlerTarget = Annotated[
    Number, Field(ge=BLER_RANGE[0], le=BLER_RANGE[1], description="The share of first transmissions that may fail.")
]
SnrGap = Annotated[Number, Field(ge=0, le=100, description="How far real codes fall short of Shannon's SNR, in dB.")]
Residual = Annotated[Number, Field(ge=0, le=1, description="Share of a cancelled signal's power that remains.")]


class LoopOptions(Input):
    """An option that the engine's `Loop` has under the same name is passed on to it."""

    link: Annotated[Link | None, _UNLESS_EMPTY] = Field(
        None,
        description="The NR link. Without it, the simple link sends each user one layer on the whole band, and never "
        "sends a block again.",
    )
    traffic: Annotated[Traffic | None, _UNLESS_EMPTY] = Field(
        None, description="Files that arrive at random, on the NR link. Without it, the queues never empty."
    )
    report: Report | None = Field(
        None,
        description="The format of every user's report. With NR's codebooks, the default is the largest wideband "
        "format that fits in `feedback_bits`. Otherwise it is `rvq`, and a user spends its `bits`, or an "
        "equal share, on each subband.",
    )
    subbands: Annotated[int, Field(strict=True, ge=1, le=MAX_SUBBANDS), WHOLE] = Field(
        _USUAL.subbands, description="On the simple link: the number of subbands, each with its own precoder and beams."
    )
    report_period: Period = Field(_USUAL.report_period, description="Slots from one report to the next.")
    report_delay: Annotated[int, Field(strict=True, ge=0, le=10**6), WHOLE] = Field(
        int(_USUAL.report_delay),
        description="How old a report is when it is first used, in slots. On the NR link the default is 4 ms.",
    )
    slot_ms: Number = Field(
        _USUAL.slot_ms, ge=0.001, le=1000, description="On the simple link: a slot's length, in ms."
    )
    slot_count: Annotated[int, Field(strict=True, ge=1, le=10**9), WHOLE] = Field(
        int(_USUAL.slot_count),
        description="Number of slots. The first third warms up, and is not counted. With `traffic`, the default is "
        "enough for some files of each user.",
    )
    speed_kmh: Speed = Field(_USUAL.speed_kmh, description="Every user's speed, in km/h.")
    carrier_ghz: Number | None = Field(
        None,
        ge=0.001,
        le=1000,
        description=f"Carrier for the Doppler shift, in GHz. Default: the scenario's, else {_USUAL.carrier_ghz:g}.",
    )
    delay_spread_ns: Number = Field(
        _USUAL.delay_spread_ns,
        ge=0,
        le=1e6,
        description=f"RMS delay spread, in ns, over `bandwidth_hz` or {_USUAL.bandwidth_hz / 1e6:g} MHz.",
    )
    overhead: Number = Field(
        0.14,
        ge=0,
        lt=1,
        description="On the simple link: the share of `bandwidth_hz` that carries no downlink data. It lowers "
        "`throughput_mbps`, not `rate`. "
        "The default is TS 38.306's for signalling alone: with the guard bands and cyclic prefix of a 20 MHz carrier "
        "at 30 kHz it is 0.26, and more under TDD.",
    )
    rx_antennas: RxAntennas = _USUAL.rx_antennas
    bler_target: BlerTarget = _USUAL.bler_target


_PASSED_ON = LoopOptions.model_fields.keys() & {field.name for field in fields(engine.Loop)}


def check_loop(request: Any, policy_count: int, limits: ServiceLimits) -> None:
    """Refuse a run that is over `max_work`, with the cure that would help."""
    cure = "use fewer slots, policies, users or subbands"
    if request.traffic:
        cure = "give a lower slot_count, or use fewer policies, users, subbands or files"
    require(limits, "max_work", "slot_count", fitting_cost(request, policy_count, limits).time, cure)


def fitting_cost(request: Any, policy_count: int, limits: ServiceLimits) -> cost.Cost:
    """The cost of a run. One that would be over `max_work` with a single slot is refused."""
    one_slot = _cost(request.model_copy(update={"slot_count": 1}), policy_count)
    field, cure = (
        ("link.subband_prbs", "larger subbands, or fewer") if request.link else ("subbands", "fewer subbands,")
    )
    require(limits, "max_work", field, one_slot.memory, f"use {cure} rx_antennas, antennas or users")
    cure = "use fewer users or antennas" + ", or larger files" * bool(request.traffic)
    require(limits, "max_work", users_field(request), one_slot.time, cure)
    return _cost(request, policy_count)


def loop_work(request: Any, policy_count: int) -> float:
    """For `max_work`. `request` is a scenario with `LoopOptions`."""
    return max(_cost(request, policy_count))


def _cost(request: Any, policy_count: int) -> cost.Cost:
    """It needs only sizes, so a network's users need not have been drawn."""
    trace = _steps(request)
    with engine_errors([]):
        cell = engine.Cell(request.antennas, 1, 0, np.ones(len(request.users)), array=array_of(request))
        return cost.run_cost(Setting(cell, _loop(request)), policy_count, None if trace is None else trace.shape[1::2])


def loop_of(case: Case, request: Any) -> engine.Loop:
    """The engine's options, with the users' own choices. `case` has the users that a network drew."""
    _trace(case)
    return _loop(request.model_copy(update={"users": case.scenario.users}))


def _loop(request: Any) -> engine.Loop:
    """The engine settles the defaults that follow the link and the traffic, so those are passed only if given."""
    given, trace = request.model_fields_set, _steps(request)
    options = {name: getattr(request, name) for name in given & _PASSED_ON}
    options |= {name: _each(request, name, getattr(request, name)) for name in _USERS_OWN}
    if request.link:
        refuse_replaced(request)
        options["link"] = link = request.link.on(request.bandwidth_hz)
        options |= {name: _each(request, name, getattr(link, name)) for name in ("max_rank", "subband_cqi")}
    elif request.traffic:
        link_too = either('"link": {"model": "nr"}', "--link nr")
        raise invalid("traffic", f"needs the NR link; give {link_too} too")
    else:
        options["bandwidth_hz"] = request.bandwidth_hz or _USUAL.bandwidth_hz
    if trace is not None and not request.link and "subbands" not in given:
        options["subbands"] = min(request.subbands, trace.shape[1])
    options |= {
        "traffic": request.traffic and request.traffic.among([user.offered_mbps for user in request.users]),
        "bits": None if request.users[0].bits is None else [user.bits or 0 for user in request.users],
        "carrier_ghz": request.carrier_ghz or request.path_loss.carrier_ghz or _USUAL.carrier_ghz,
        "max_clusters": request.cluster_count,
    }
    return engine.Loop(**options)


def _each(request: Any, name: str, common: Any) -> list[Any]:
    """Each user's own value, or else the common one."""
    return [common if (own := getattr(user, name)) is None else own for user in request.users]


def task(case: Case, request: Any, policies: Sequence[Policy]) -> partial[engine.Ran]:
    """The run, ready for any process. The warnings about its setting join the case's."""
    loop, trace, receivers = loop_of(case, request), _trace(case), _receivers(request)
    cell = replace(
        case.cell,
        channel=case.cell.channel if trace is None else engine.Trace(trace),
        snr_gap=10 ** (receivers["snr_gap_db"] / 10),
        sic_residual=receivers["sic_residual"],
    )
    _check_reports(case, request, loop)
    case.notices = [warning for warning in case.notices if warning.code not in (FREQUENCY_POOLED, "few_samples")]
    timing = Setting(cell, loop)
    case.notices += about_model(case, timing) if trace is None else about_trace(case, request, timing, trace)
    case.notices += request.link.notices(request.bandwidth_hz) if request.link else ()
    return partial(engine.run, cell, loop, policies, weight=case.weight, seed=request.seed)


def assumed(case: Case, request: Any) -> Clauses:
    """The end of a verdict."""
    loop, trace = loop_of(case, request), _trace(case)
    timing = Setting(case.cell, loop)
    when = f"every {_span(timing.period * timing.slot_ms)} ms, {timing.delay * timing.slot_ms:g} ms late"
    reports = loop.reports(case.cell) if request.antennas > 1 else ["CQI"]
    rx = loop.rx_antennas if trace is None else trace.shape[3]
    others = [f"{rx} receive antenna{'s' * (rx > 1)}"]
    if trace is None:
        others += [f"{_span(loop.speed_kmh)} km/h", f"{_span(loop.delay_spread_ns)} ns of delay spread"]
    others += link_clauses(loop.link, loop.traffic)
    return assumptions(_receivers(request)["sic_residual"], reports, when, others)


def _span(values: Any) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:g}" if low == high else f"{float(f'{low:.3g}'):g} to {float(f'{high:.3g}'):g}"


def usable_mhz(request: Any) -> float | None:
    """Mbit/s for each bit/s/Hz of `rate`, if that is known."""
    if request.link:
        link: engine.NrLink = request.link.on(request.bandwidth_hz)
        return link.data_elements * link.prb_count / link.slot_ms / 1e3
    return request.bandwidth_hz and request.bandwidth_hz / 1e6 * (1 - request.overhead)


def judged_users(case: Case, ran: engine.Ran) -> np.ndarray:
    """Those that count in the geometric means: they are covered, have a weight and, under traffic, had a file."""
    files = next(iter(ran.policies.values())).files
    judged: np.ndarray = ran.covered & (np.array(case.weight) > 0)
    return judged & (files.count > 0) if files else judged


def about_run(case: Case, request: Any, ran: engine.Ran) -> Iterator[Notice]:
    if who := named(case.ids, ~ran.covered):
        message = f"The CQI of {who} is under 2 for over half of the time. Geometric means leave such users out."
        yield notice("not_covered", message)
    wanted, users = judged_users(case, ran), case.scenario.users
    least = np.array([user.min_rate or 0 for user in users])
    if mhz := usable_mhz(request):
        least = np.maximum(least, np.array([user.min_throughput_mbps or 0 for user in users]) / mhz)
    for name, outcome in ran.policies.items():
        files = outcome.files  # under traffic, a user's rate is that of its files
        asked, rate = (files.count > 0, files.mbps / mhz) if files and mhz else (np.True_, outcome.rate)
        if who := named(case.ids, wanted & (rate == 0)):
            yield notice("never_served", f"Under {name}, no block of {who} arrived. Raise slot_count.")
        if who := named(case.ids, asked & (rate < least)):
            message = f"Under {name}, the promise to {who} is missed. The loop keeps no promises; raise their weight."
            yield notice("below_min_rate", message)
    yield from about_bler(ran.policies, request.bler_target)
    if request.traffic:
        slot_count = Setting(case.cell, loop_of(case, request)).slot_count
        yield from about_files(ran.policies, sum(user.offered_mbps != 0 for user in users), slot_count)


def about_bler(policies: Mapping[str, engine.Outcome], target: float) -> Iterator[Notice]:
    """A miss counts if it is large, and blocks that each fail at the target's rate would seldom give it."""
    missed = []
    for name, outcome in policies.items():
        sent = outcome.first_transmissions
        blocks, bler = 0 if sent is None else int(sent.sum()), outcome.mean_bler
        if bler > _MISSED * target and bdtrc(round(bler * blocks) - 1, blocks, target) < _BY_CHANCE:
            missed.append(f"{bler:.2g} under {name}")
    if missed:
        yield notice(
            "bler_target_missed",
            f"bler_target is {target:g}, but the bler is {listed(missed)}. Reports grow old, or users are at the "
            "lowest MCS, or the run is too short for the scheduler to learn. Lower report_period and report_delay, "
            "or raise slot_count or bler_target.",
        )


def _receivers(request: Any) -> dict[str, float]:
    return RECEIVERS | {name: getattr(request, name) for name in request.model_fields_set & RECEIVERS.keys()}


def _steps(request: Any) -> np.ndarray | None:
    """The request's trace, if it has one."""
    return request.channel.trace if request.channel else None


def _trace(case: Case) -> np.ndarray | None:
    channel = case.scenario.channel
    if channel and channel.samples and channel.trace is None:
        axes = either("axes", flag("axes"))
        cure = f"must name a time axis, as the loop plays one step in each slot; give {axes}, such as "
        raise invalid("channel.axes", cure + "time,frequency,user,rx,antenna. /schedule takes samples in no order")
    return channel.trace if channel else None


def _check_reports(case: Case, request: Any, loop: engine.Loop) -> None:
    """Name the user whose own format the array lacks, and ask for the bits that a default needs."""
    for index, user in enumerate(case.scenario.users if request.antennas > 1 else ()):
        name = user.report or request.report or request.csi
        if name not in ("perfect", "rvq", "nr", "nr_type1") and not (user.report or request.report):
            raise invalid("csi", f"must be rvq, nr_type1, nr or perfect in the closed loop, not {name}; or give report")
        bought = name in ("nr", "nr_type1") or (name == "rvq" and user.bits is None)
        if bought and "feedback_bits" not in request.model_fields_set:
            raise invalid("feedback_bits", "is required to buy the reports; give it, or a report such as type1")
        if user.report:
            try:
                replace(loop, report=user.report).reporters(case.cell, 0)
            except engine.InvalidInput as error:
                raise invalid(
                    f"users[{index}].report" if error.field == "report" else error.field, error.message
                ) from None
