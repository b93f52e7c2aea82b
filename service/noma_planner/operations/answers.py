"""What the endpoints' answers have in common, and how one is built. Fields that were never set stay out of the JSON."""

from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from noma_engine import Cell, Plan, Simulation
from noma_engine.checks import Floats, Ints
from noma_engine.link.report import NR_CSI
from noma_engine.precoding import report_names

from ..scenario.advice import Notice
from ..scenario.base import Output
from ..scenario.case import Case
from ..scenario.schema import STAGES, Scenario, User

Notices = Annotated[list[Notice], Field(description="Doubts about the input or the result.")]
Throughput = Annotated[
    float | None,
    Field(
        description="With `bandwidth_hz`: the decodable rate times the bandwidth, in Mbit/s. At /rate/bound it is "
        "`lb1` times the bandwidth."
    ),
]
Snr = Annotated[
    float | None,
    Field(description="Its mean SNR with all of the power on one antenna, in dB; null if it has no channel."),
]
Options = Annotated[
    dict[str, Any], Field(description="The options that you sent. Merge them with `scenario` to repeat the request.")
]
ROWS = "One row for each user, in request order."
_SCENARIO_FIELDS = frozenset(Scenario.model_fields) - {"network", "slots", "users"}
_LINK_FIELDS = frozenset({"array", "channel", "regularization", "snr_gap_db", "max_rate", "slots"})


class ClusterRow(Output):
    id: str = Field(description="The user's id.")
    cluster: int = Field(description="Its cluster's number, from 1; 0 is not scheduled.")
    order: int = Field(description="Its place in the cluster: 1 is the strongest user, 0 is not scheduled.")
    snr_db: Snr = None


class PowerRow(ClusterRow):
    power_mw: float = Field(description="Its transmit power, in mW.")
    bits: int = Field(description="Its feedback, in bits.")
    report: str | None = Field(
        None, description="With NR's codebooks: the format of its report. Null if it has too few bits for any."
    )


class ErgodicRow(PowerRow):
    rate: float = Field(description="Ergodic rate if every cancellation succeeds, in bit/s/Hz.")
    standard_error: float = Field(description="Standard error of `rate`, in bit/s/Hz.")
    decodable_rate: float = Field(
        description="The mean rate that both this user and all who must cancel its signal can decode, in bit/s/Hz."
    )
    throughput_mbps: Throughput = None


class Answer(Output):
    scenario: Scenario = Field(
        description="Your scenario, with this endpoint's decisions filled in. You can post it to another endpoint."
    )
    options: Options = Field(default_factory=dict)
    warnings: Notices


class Totals(Output):
    sum_rate: float = Field(description="Sum of `rate`, in bit/s/Hz.")
    sum_rate_standard_error: float = Field(description="Standard error of `sum_rate`, in bit/s/Hz.")
    sum_decodable_rate: float = Field(description="Sum of `decodable_rate`, in bit/s/Hz.")
    trials: int = Field(description="Number of fading draws behind the rates.")
    throughput_mbps: Throughput = None


class Simulated(Answer, Totals):
    pass


AnswerType = TypeVar("AnswerType", bound=Answer)


def user_rows(case: Case, power_dbm: float, **columns: Any) -> list[dict[str, Any]]:
    """One row for each user, from arrays."""
    if "cluster" in columns:
        columns["order"] = case.cell.order(columns["cluster"])
    snr_db = [
        snr and round(snr * 1e9) / 1e9 for snr in case.snr_db(power_dbm)
    ]  # a given SNR comes back as it was given
    names, lists = ("id", "snr_db", *columns), [case.ids, snr_db, *(column.tolist() for column in columns.values())]
    return [dict(zip(names, values, strict=True)) for values in zip(*lists, strict=True)]


def report_column(cell: Cell, bits: Ints) -> dict[str, Any]:
    """The column `report`, which is there only under NR."""
    if cell.csi not in NR_CSI:
        return {}
    return {"report": np.array(report_names(cell.csi, cell.antennas, cell.array, bits), object)}


def throughput(case: Case, rate: Floats) -> tuple[dict[str, Any], dict[str, Any]]:
    """The column and the total for `throughput_mbps`; both are empty without a bandwidth."""
    if case.scenario.bandwidth_hz is None:
        return {}, {}
    mbps = rate * case.scenario.bandwidth_hz / 1e6
    return {"throughput_mbps": mbps}, {"throughput_mbps": mbps.sum()}


def simulated(case: Case, rates: Simulation) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns and the totals that a simulation adds to an answer."""
    columns, totals = throughput(case, rates.decodable_rate)
    columns |= {name: getattr(rates, name) for name in ("rate", "standard_error", "decodable_rate")}
    totals |= {name: getattr(rates, name) for name in ("sum_rate", "sum_rate_standard_error", "trials")}
    return columns, totals | {"sum_decodable_rate": rates.decodable_rate.sum()}


def build_answer(
    case: Case,
    kind: type[AnswerType],
    plan: Plan | Ints,
    columns: dict[str, Any] | None = None,
    totals: dict[str, Any] | None = None,
    **decided: Any,
) -> AnswerType:
    """The answer for a plan, or for clusters alone. `decided` changes fields of the scenario."""
    stages = {name: getattr(plan, name) for name in STAGES} if isinstance(plan, Plan) else {"cluster": plan}
    reports = report_column(case.cell, plan.bits) if isinstance(plan, Plan) else {}
    rows = user_rows(case, decided.get("power_dbm", case.scenario.power_dbm), **stages, **reports, **(columns or {}))
    scenario = echo(case, **decided)
    for name in () if "slots" in decided else stages:
        for user, row in zip(scenario["users"], rows, strict=True):
            user[name] = row[name]
    return kind.model_validate({"users": rows, "scenario": scenario, "warnings": case.notices} | (totals or {}))


def planned(plan: Plan) -> dict[str, Any]:
    """What a planner decides about the beams, as fields of the scenario."""
    if plan.beam == "regularized":
        return {"beam": plan.beam, "regularization": plan.regularization}
    return {"beam": plan.beam}


def echo(case: Case, **decided: Any) -> dict[str, Any]:
    """The request's scenario without any plan, and with the `decided` fields."""
    scenario, users = case.scenario, [_given(user) for user in case.scenario.users]
    for index, restated in case.link.restated.items():
        del users[index]["snr_db"]
        users[index] |= restated
    given = scenario.model_fields_set
    if "csi" in given and scenario.csi not in NR_CSI and scenario.beam != "regularized" and not given & _LINK_FIELDS:
        given = given - {"csi"}  # in the paper's model it is an option of one simulation, which the planners refuse
    return {name: getattr(scenario, name) for name in given & _SCENARIO_FIELDS} | decided | {"users": users}


def _given(user: User) -> dict[str, Any]:
    """What the request says of a user, apart from the plan."""
    fields = vars(user)
    return {name: fields[name] for name in user.model_fields_set if fields[name] is not None and name not in STAGES}
