"""POST /simulate: the rates of a given plan."""

from pydantic import Field

import noma_engine as engine
from noma_engine import costs
from noma_engine.vocabulary import Z95, Csi

from ..problems import engine_errors
from ..scenario import advice
from ..scenario.base import Number
from ..scenario.case import Case
from ..settings import ServiceLimits, require
from .answers import SimulateAnswer, build_answer, simulated
from .base import Operation, Runtime, Seeded, Trials
from .limits import check_cell


class SimulateRequest(Seeded):
    trials: Trials = Field(20_000, description="Number of fading draws; with `precision`, the most to use.")
    csi: Csi = Field("rvq", description="The feedback model. `rvq` is the exact law of a random codebook.")
    precision: Number | None = Field(
        None, gt=0, description="Stop once the 95% half-width of the sum rate is below this, in bit/s/Hz."
    )


def check_cost(request: SimulateRequest, limits: ServiceLimits) -> None:
    cost = costs.trial(request.antennas, check_cell(request, limits))
    if request.csi == "codebook":
        case = Case(request)
        with engine_errors(case.ids):
            bits = case.paper_plan().bits
        require(limits, "max_codebook_bits", "csi", bits.max(), "use rvq, which has the same law")
        cost += costs.codebook_search(request.antennas, bits)
    require(limits, "max_work", "trials", request.trials * cost, f"use at most {int(limits.max_work / cost)} trials")


def simulate(case: Case, request: SimulateRequest, runtime: Runtime) -> SimulateAnswer:
    """Each user's ergodic rate, by Monte Carlo."""
    plan, options = case.paper_plan(), request.model_dump(include={"trials", "seed", "csi", "precision"})
    rates = engine.simulate(case.cell, plan, **options, **vars(runtime))
    case.notices += advice.about_rates(case.ids, rates, case.min_rate)
    if request.precision and (reached := Z95 * rates.sum_rate_standard_error) >= request.precision:
        message = f"The 95% half-width is still {reached:.2g} after {rates.trials} trials. Raise trials."
        case.notices.append(advice.notice("precision_not_reached", message))
    return build_answer(case, SimulateAnswer, plan, *simulated(case, rates))


OPERATION = Operation("/simulate", SimulateRequest, SimulateAnswer, simulate, check_cost, heavy=True, distributed=True)
