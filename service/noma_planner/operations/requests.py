"""Each endpoint's request: a scenario with options beside its fields."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from noma_engine.allocation.bits import BitsMethod
from noma_engine.allocation.power import LowPower, PowerMethod
from noma_engine.planning.planner import Objective
from noma_engine.simulation.feedback import Csi
from noma_engine.studies.schemes import Scheme

from ..scenario.base import WHOLE, Input, Number, as_list
from ..scenario.schema import Count, Natural, Scenario

Trials = Annotated[int, Field(strict=True, ge=2, le=2**63), WHOLE]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**64), WHOLE]


class _Seeded(Scenario):
    seed: Seed = Field(0, description="Seed of the random numbers; the same seed gives the same answer.")


class _Limited(_Seeded):
    max_cluster_size: Count | None = Field(None, description="Most users in one cluster. Default: no limit.")
    max_user_bits: Natural | None = Field(None, description="Most feedback of one user, in bits. Default: no limit.")


class ClusterRequest(_Seeded):
    cluster_size: Count | None = Field(
        None,
        description="Users in each cluster. From a pool larger than count × size, users are picked at random.",
    )


class PowerRequest(Scenario):
    method: PowerMethod = Field("closed_form", description="`closed_form` is Theorem 4; `equal` is equal per user.")
    on_low_power: LowPower = Field(
        "merge",
        description="If the power cannot carry the clusters: form one fewer, drop the weakest, or refuse.",
    )


class BitsRequest(Scenario):
    method: BitsMethod = Field("dp", description="`dp` is Theorem 3 with Algorithm 1; the others are baselines.")


class BoundRequest(Scenario):
    pass


class SimulateRequest(_Seeded):
    trials: Trials = Field(20_000, description="Number of fading draws; with `precision`, the most to use.")
    csi: Csi = Field("rvq", description="The feedback model. `rvq` is the exact law of a random codebook.")
    precision: Number | None = Field(
        None, gt=0, description="Stop once the 95% half-width of the sum rate is below this, in bit/s/Hz."
    )


class Vary(Input):
    field: Literal["power_dbm", "feedback_bits", "antennas"] = Field(description="The scenario's field to vary.")
    values: Annotated[list[Number], Field(min_length=1), BeforeValidator(as_list)] = Field(
        description="Its values, in that field's unit."
    )


class SweepRequest(_Limited):
    vary: Vary = Field(description="What changes from point to point.")
    schemes: Annotated[list[Scheme], Field(min_length=1), BeforeValidator(as_list)] = Field(
        ["joint"],
        description="The schemes to compare: the paper's (`joint`), its baselines, or /plan's objectives.",
    )
    trials: Trials = Field(20_000, description="Number of fading draws for each point.")
    csi: Literal["rvq", "cell", "constant", "perfect"] = Field("rvq", description="The feedback model.")


class PlanRequest(_Limited):
    objective: Objective = Field("proportional_fair", description="What to maximise, over the decodable rates.")


class DimensionRequest(_Limited):
    minimize: Literal["power_dbm", "feedback_bits"] = Field(
        "power_dbm", description="The budget to minimise. Its value in the scenario is the ceiling."
    )
