"""POST /run: what users get from a scheduler that knows only late reports and ACKs."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

import noma_engine as engine
from noma_engine.loop.results import LAST_SLOTS, geometric_mean
from noma_engine.loop.running import POLICIES, Policy
from noma_engine.loop.setting import Setting
from noma_engine.nr.tables import CQI_BITS

from ..scenario.base import LISTED, Output
from ..scenario.case import Case
from ..scenario.schema import Natural
from ..settings import ServiceLimits
from .answers import ROWS, Answer, Snr, echo, user_rows
from .base import Operation, Runtime, Seeded
from .limits import check_time_shared
from .looping import (
    RECEIVERS,
    LoopOptions,
    Residual,
    SnrGap,
    about_run,
    assumed,
    check_loop,
    judged_users,
    loop_of,
    task,
    usable_mhz,
)
from .methods import Method
from .nr_answers import FileTotals, NrUser, nr_columns, nr_totals
from .verdict import Judged, judged_run

Throughput = Annotated[
    float | None,
    Field(
        description="What arrived, in Mbit/s. The simple link needs `bandwidth_hz` for it, and takes off `overhead`."
    ),
]


class RunRequest(LoopOptions, Seeded):
    feedback_bits: Natural = Field(
        0,
        description="The feedback, in bits. With NR's codebooks, every user sends the largest wideband format that "
        "fits in this many. With `rvq`, it is the total of all users. It is not needed with `report`.",
    )
    snr_gap_db: SnrGap = RECEIVERS["snr_gap_db"]
    sic_residual: Residual = RECEIVERS["sic_residual"]
    policies: Annotated[list[Policy], Field(min_length=1), LISTED] = Field(
        list(POLICIES),
        description="The policies to run. `single_user` serves one user at a time, `mu_mimo` gives several users "
        "their own beams, and `noma` may also put two users on one beam.",
    )


class RunUser(Output):
    id: str = Field(description="The user's id.")
    snr_db: Snr = None
    report: str | None = Field(description="Its format; null with one antenna, where it sends only a CQI.")
    covered: bool = Field(description="Whether its CQI was 2 or more for at least half of the time.")


class _UserRates(Output):
    id: str = Field(description="The user's id.")
    rate: float = Field(description="What arrived, in bit/s/Hz; on the NR link, in bits for each data element.")
    throughput_mbps: Throughput = None
    bler: float = Field(description="Share of its first transmissions that failed; 0 if it had none.")
    time_share: float = Field(description="Share of the slots in which it was served.")


class PolicyUser(NrUser, _UserRates):
    pass


class Block(Output):
    id: str = Field(description="The user's id.")
    cluster: int = Field(description="Its beam, from 1.")
    order: int = Field(
        description="Its place on its beam. Where two users share one, the user of order 1 cancels the signal of the "
        "user of order 2."
    )
    mcs: int = Field(description="Index in TS 38.214 table 5.1.3.1-2, or under `qam64` 5.1.3.1-1.")
    ack: bool = Field(description="Whether it arrived.")


class PolicyResult(FileTotals):
    users: list[PolicyUser] = Field(description=ROWS)
    sum_rate: float = Field(description="Sum of `rate`, in bit/s/Hz.")
    geometric_mean: float = Field(
        description="The geometric mean of `rate`, in bit/s/Hz. It leaves out users that are not covered, have a "
        "weight of 0, or had no file."
    )
    throughput_mbps: Throughput = None
    bler: float = Field(description="Share of all first transmissions that failed.")
    mean_beams: float = Field(description="Mean number of beams, or layers, on a part of the band.")
    mean_pairs: float = Field(description="Mean number of beams with two users.")
    last_slots: list[list[Block]] = Field(description=f"The blocks of each of the last {LAST_SLOTS} slots.")


class RunAnswer(Answer, Judged):
    users: list[RunUser] = Field(description=ROWS)
    policies: dict[Policy, PolicyResult] = Field(description="Each policy that ran, on the same fading.")
    feedback_kbps: float | None = Field(description="All users' reports, in kbit/s; null if any is `perfect`.")
    slots_run: int | None = Field(None, description="With `traffic`: the `slot_count` that was given or chosen.")


def check_cost(request: RunRequest, limits: ServiceLimits) -> None:
    check_time_shared(request, limits)
    check_loop(request, len(set(request.policies)), limits)


def run(case: Case, request: RunRequest, runtime: Runtime) -> RunAnswer:
    """Run /grant's scheduler slot by slot, with and without NOMA, on late reports and ACKs."""
    ran = task(case, request, [name for name in POLICIES if name in request.policies])(progress=runtime.progress)
    case.notices += about_run(case, request, ran)
    loop = loop_of(case, request)
    reports = loop.reports(case.cell) if request.antennas > 1 else [None] * len(case.ids)
    return RunAnswer.model_validate(
        {
            "users": user_rows(case, request.power_dbm, report=np.array(reports), covered=ran.covered),
            "policies": {name: _result(case, request, ran, name) for name in ran.policies},
            "feedback_kbps": ran.feedback_kbps if math.isfinite(ran.feedback_kbps) else None,
            "scenario": scenario_of(case, request),
            "warnings": case.notices,
        }
        | ({"slots_run": Setting(case.cell, loop).slot_count} if loop.traffic else {})
        | judged_run(ran, assumed(case, request))
    )


def _result(case: Case, request: RunRequest, ran: engine.Ran, policy: str) -> dict[str, Any]:
    outcome = ran.policies[policy]
    columns = {"rate": outcome.rate, "bler": outcome.bler, "time_share": outcome.time_share}
    totals = {"sum_rate": outcome.rate.sum(), "bler": outcome.mean_bler}
    if mhz := usable_mhz(request):
        columns["throughput_mbps"], totals["throughput_mbps"] = mhz * outcome.rate, mhz * outcome.rate.sum()
    last_slots = [
        [
            {"id": name, "cluster": cluster, "order": order, "mcs": mcs, "ack": ack > 0}
            for (cluster, order, mcs, ack), name in sorted(zip(slot, case.ids, strict=True))
            if cluster
        ]
        for slot in outcome.last_slots.tolist()
    ]
    means = {"geometric_mean": geometric_mean(outcome.rate[judged_users(case, ran)])}
    means |= {"mean_beams": outcome.mean_beams, "mean_pairs": outcome.mean_pairs}
    users = user_rows(case, request.power_dbm, **columns, **nr_columns(outcome))
    return totals | means | nr_totals(outcome) | {"users": users, "last_slots": last_slots}


def scenario_of(case: Case, request: RunRequest) -> dict[str, Any]:
    """It states the loop's defaults and keeps the users' bits, so that it means the same at every endpoint."""
    scenario = echo(case, snr_gap_db=request.snr_gap_db, sic_residual=request.sic_residual)
    if "csi" in request.model_fields_set:
        scenario["csi"] = request.csi
    for user, bits in zip(scenario["users"], case.stage("bits") or (), strict=False):
        user["bits"] = bits
    if "feedback_bits" not in scenario:
        loop = loop_of(case, request)
        on_one_band = engine.Loop(report=loop.report, bits=loop.bits, subbands=1)
        payload = on_one_band.reporters(case.cell, 0).most_bits - CQI_BITS
        scenario["feedback_bits"] = int(payload[np.isfinite(payload)].sum())
    return scenario


METHOD = Method(uses={"min_rate", "weight"}, ideal=False, loop=True)
OPERATION = Operation(
    "/run",
    RunRequest,
    RunAnswer,
    run,
    check_cost,
    method=METHOD,
    heavy=True,
    formats=("json", "csv", "svg"),
    example={"slot_count": 600, "speed_kmh": 10},
)
