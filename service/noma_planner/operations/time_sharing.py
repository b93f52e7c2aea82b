"""What the answers about a schedule have in common: each user's rate over time, and what happens in each slot."""

from typing import Any

import numpy as np
from pydantic import Field

from noma_engine import Schedule, Simulation
from noma_engine.checks import Floats

from ..scenario.base import Output
from ..scenario.case import Case
from ..scenario.schema import STAGES
from .answers import PowerRow, Snr, Throughput, report_column, simulated, user_rows

GEOMETRIC_MEAN = "Geometric mean of `decodable_rate` over the users with a channel and a weight, in bit/s/Hz."


class ShareRow(Output):
    """A user's rates over all of the time."""

    id: str = Field(description="The user's id.")
    snr_db: Snr = None
    time_share: float = Field(description="Share of the time in which it is served, from 0 to 1.")
    rate: float = Field(description="Ergodic rate if every cancellation succeeds, in bit/s/Hz.")
    standard_error: float = Field(description="The larger standard error of its two rates, in bit/s/Hz.")
    decodable_rate: float = Field(
        description="The mean rate that both this user and all who must cancel its signal can decode, in bit/s/Hz."
    )
    throughput_mbps: Throughput = None


class SlotRow(PowerRow):
    decodable_rate: float = Field(description="Its decodable rate while this time share lasts, in bit/s/Hz.")


class SlotResult(Output):
    share: float = Field(description="Its share of the time.")
    regularization: float = Field(description="The λ of its beams.")
    users: list[SlotRow] = Field(description="Those that it serves, cluster by cluster and strongest first.")
    patterns: list[list[float]] | None = Field(
        None,
        description="With `patterns`: each cluster's mean array gain, as a power ratio, at -90°, -88°, ... 90°.",
    )


def geometric_mean(case: Case, rate: Floats) -> float:
    counted = rate[(case.cell.cnr > 0) & (np.array(case.weight) > 0)]
    return float(np.exp(np.log(counted).mean())) if counted.size and counted.all() else 0.0


def shared(case: Case, schedule: Schedule, rates: Simulation) -> dict[str, Any]:
    """The rows and the totals of a schedule."""
    columns, totals = simulated(case, rates)
    columns["standard_error"] = np.maximum(rates.standard_error, rates.decodable_standard_error)
    rows = user_rows(case, case.scenario.power_dbm, time_share=np.minimum(schedule.time_share, 1), **columns)
    return totals | {"users": rows, "geometric_mean": geometric_mean(case, rates.decodable_rate)}


def slot_results(case: Case, schedule: Schedule, rates: Simulation) -> list[dict[str, Any]]:
    results = []
    for share, plan, alone in zip(schedule.shares.tolist(), schedule.slots, rates.slots or [rates], strict=True):
        columns = {name: getattr(plan, name) for name in STAGES} | report_column(case.cell, plan.bits)
        rows = user_rows(case, case.scenario.power_dbm, **columns, decodable_rate=alone.decodable_rate)
        served = [rows[user] for group in case.cell.members(plan.cluster) for user in group]
        results.append({"share": share, "regularization": plan.regularization, "users": served})
    return results
