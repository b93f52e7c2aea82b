"""Each endpoint's answer. Fields that were never set are left out of the JSON."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from noma_engine.model import Beam

from ..problems import ProblemDocument
from ..scenario.schema import Scenario, User


class Output(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)  # a NaN fails here rather than reach a user

    def body(self) -> bytes:
        return self.model_dump_json(exclude_unset=True).encode()


class Notice(Output):
    code: str = Field(description="Stable name of the warning.")
    message: str = Field(description="What is doubtful, and what to change.")


Notices = Annotated[list[Notice], Field(description="Doubts about the input or the result.")]
Throughput = Annotated[
    float | None,
    Field(description="With `bandwidth_hz`: the decodable rate (for bounds, lb1) times the bandwidth, in Mbit/s."),
]


class ClusterRow(Output):
    id: str = Field(description="The user's id.")
    cluster: int = Field(description="Its cluster's number, from 1; 0 is not scheduled.")
    order: int = Field(description="Its place in the cluster: 1 is the strongest user, 0 is not scheduled.")


class PowerRow(ClusterRow):
    power_mw: float = Field(description="Its transmit power, in mW.")
    bits: int = Field(description="Its feedback, in bits.")


class BitsRow(PowerRow):
    relaxed_bits: float = Field(description="Its feedback before rounding, in bits.")


class BoundRow(PowerRow):
    lb1: float = Field(description="Lower bound of Theorem 1, in bit/s/Hz.")
    lb2: float = Field(description="The looser lower bound, in bit/s/Hz; it can be negative.")
    ideal_rate: float = Field(description="Rate with perfect feedback, in bit/s/Hz.")
    loss_ub: float = Field(description="Theorem 2's upper bound on the loss against `ideal_rate`, in bit/s/Hz.")
    throughput_mbps: Throughput = None


class RateRow(PowerRow):
    rate: float = Field(description="Ergodic rate if every cancellation succeeds, in bit/s/Hz.")
    standard_error: float = Field(description="Standard error of `rate`, in bit/s/Hz.")
    decodable_rate: float = Field(description="Rate that it and all who cancel its signal can decode, in bit/s/Hz.")
    throughput_mbps: Throughput = None


class PlanRow(RateRow):
    baseline_rate: float = Field(description="Its `rate` under the paper's plan and beam, in bit/s/Hz.")
    baseline_cluster: int = Field(description="Its cluster's number under the paper's plan.")
    baseline_power_mw: float = Field(description="Its power under the paper's plan, in mW.")
    baseline_bits: int = Field(description="Its feedback under the paper's plan, in bits.")


class PointRow(RateRow):
    slot: int = Field(description="Its time slot's number, from 1; 0 is not scheduled. Only `oma` has several.")
    lb1: float | None = Field(description="Lower bound of Theorem 1, in bit/s/Hz, where it applies.")


class Answer(Output):
    scenario: Scenario = Field(description="The request's scenario with the decisions filled in; post it anywhere.")
    warnings: Notices


_ROWS = "One row for each user, in request order."


class ClusterAnswer(Answer):
    users: list[ClusterRow] = Field(description=_ROWS)


class PowerAnswer(Answer):
    users: list[PowerRow] = Field(description=_ROWS)


class BitsAnswer(Answer):
    users: list[BitsRow] = Field(description=_ROWS)


class BoundAnswer(Answer):
    users: list[BoundRow] = Field(description=_ROWS)
    sum_lb1: float = Field(description="Sum of `lb1`, in bit/s/Hz.")
    sum_lb2: float = Field(description="Sum of `lb2`, in bit/s/Hz.")
    sum_ideal_rate: float = Field(description="Sum of `ideal_rate`, in bit/s/Hz.")
    sum_loss_ub: float = Field(description="Sum of `loss_ub`, in bit/s/Hz.")
    throughput_mbps: Throughput = None


class _Simulated(Answer):
    sum_rate: float = Field(description="Sum of `rate`, in bit/s/Hz.")
    sum_rate_standard_error: float = Field(description="Standard error of `sum_rate`, in bit/s/Hz.")
    sum_decodable_rate: float = Field(description="Sum of `decodable_rate`, in bit/s/Hz.")
    trials: int = Field(description="Number of fading draws behind the rates.")
    throughput_mbps: Throughput = None


class SimulateAnswer(_Simulated):
    users: list[RateRow] = Field(description=_ROWS)


class PlanAnswer(_Simulated):
    users: list[PlanRow] = Field(description=_ROWS)
    baseline_sum_rate: float = Field(description="Sum of `baseline_rate`, in bit/s/Hz.")


class SweepPoint(Output):
    """One scheme at one value. An infeasible point has an `error`, null rates and no users."""

    value: int | float = Field(description="The varied field's value, in that field's unit.")
    scheme: str = Field(description="The scheme's name.")
    beam: Beam | None = Field(description="The beam that the scheme used.")
    sum_rate: float | None = Field(description="Sum of `rate`, in bit/s/Hz.")
    sum_rate_standard_error: float | None = Field(description="Standard error of `sum_rate`, in bit/s/Hz.")
    sum_decodable_rate: float | None = Field(description="Sum of `decodable_rate`, in bit/s/Hz.")
    sum_lb1: float | None = Field(description="Sum of `lb1`, in bit/s/Hz, where Theorem 1 applies.")
    trials: int = Field(description="Number of fading draws behind the rates.")
    throughput_mbps: Throughput = None
    users: list[PointRow] = Field(description=_ROWS)
    error: ProblemDocument | None = Field(description="Why the point is infeasible, or null.")
    warnings: Notices


class SweepAnswer(Output):
    points: list[SweepPoint] = Field(description="Scheme by scheme, each with the values in request order.")
    warnings: Notices


class ImportAnswer(Output):
    users: list[User] = Field(description="The file's users, ready for a scenario.")
    warnings: Notices


class Health(Output):
    status: str = Field(description="`ok` whenever the service answers.")
