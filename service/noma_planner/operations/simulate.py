"""POST /simulate: the rates of a given plan or schedule."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field, PrivateAttr

import noma_engine as engine
from noma_engine import costs
from noma_engine.link.beam import SINGLE_PRECISION_FROM
from noma_engine.simulation.blocks import Z95
from noma_engine.simulation.full_chain import DOUBLE_FROM_SNR

from ..problems import engine_errors
from ..scenario import advice
from ..scenario.base import LISTED, Number
from ..scenario.case import Case
from ..scenario.slots import schedule_of
from ..settings import ServiceLimits, require
from .answers import ROWS, ErgodicRow, Simulated, build_answer, echo, simulated
from .base import Operation, Runtime, Seeded, Trials
from .limits import check_cell, size_of
from .methods import Method
from .outage import (
    Goodput,
    JainIndex,
    MeanOutage,
    OutageOptions,
    UserOutage,
    about_outage,
    no_single_fade,
    outage_fields,
    target_field,
    targets,
)
from .time_sharing import GEOMETRIC_MEAN, ShareRow, SlotResult, shared, slot_results

DISTRIBUTION = np.linspace(0.5, 99.5, 100)  # the percentiles that a chart draws

Percentile = Annotated[Number, Field(ge=0, le=100)]


class SimulateRequest(OutageOptions, Seeded):
    trials: Trials = Field(20_000, description="Number of fading draws; with `precision`, the most to use.")
    precision: Number | None = Field(
        None, gt=0, description="Stop once the 95% half-width of the sum rate is below this, in bit/s/Hz."
    )
    percentiles: Annotated[list[Percentile], Field(min_length=1, max_length=1001), LISTED] | None = Field(
        None, description="Percentiles of each user's rate in a fade to add to the answer, each from 0 to 100."
    )


class RateRow(UserOutage, ErgodicRow):
    rate_percentiles: list[float] | None = Field(
        None, description="Its rate in a fade at each of `percentiles`, to 0.01 bit/s/Hz."
    )


class SimulateAnswer(Simulated):
    users: list[RateRow | ShareRow] = Field(description=f"{ROWS} For a schedule they hold no plan.")
    geometric_mean: float | None = Field(None, description=f"For a schedule: {GEOMETRIC_MEAN}")
    slots: list[SlotResult] | None = Field(
        None, description="For a schedule: its time shares, with their users' reports and rates."
    )
    jain_index: JainIndex = None
    mean_outage: MeanOutage = None
    goodput: Goodput = None
    percentiles: list[float] | None = Field(None, description="The percentiles that you asked for, from 0 to 100.")
    _distribution: list[list[float]] = PrivateAttr([])

    @property
    def distribution(self) -> list[list[float]]:
        """With `percentiles`, each user's rate at those of `DISTRIBUTION`. It is for the chart, and is not sent."""
        return self._distribution


def check_cost(request: SimulateRequest, limits: ServiceLimits) -> float:
    """Returns the work, which a batch adds up."""
    asked = target_field(request) if targets(request) else "percentiles" if request.percentiles else None
    if request.slots and asked:
        raise no_single_fade(asked, "slots", "simulate one slot's plan")
    loads = [request.regularization, *(slot.regularization for slot in request.slots or ())]
    nulling = any(isinstance(load, float) and load < SINGLE_PRECISION_FROM for load in loads)  # as dear as zero-forcing
    if request.slots:  # every user's channel is drawn, and each slot is worked out
        size = size_of(request, check_cell(request, limits, len(request.users)), request.beam or "regularized")
        size = replace(size, zero_forcing=size.zero_forcing or nulling)
        cost = costs.schedule_trial(size, [len(slot.users) for slot in request.slots])
    else:
        size = size_of(request, check_cell(request, limits), request.beam or "random")
        shortcut = size.zero_forcing and not request.estimation_error
        size = replace(size, zero_forcing=size.zero_forcing or nulling)
        cost = costs.long_trial(size, shortcut=shortcut, counted=bool(asked))
    if 2 * (request.trials + size.samples) * cost > limits.max_work and Case(request).cell.snr.max() > DOUBLE_FROM_SNR:
        cost *= 2  # in double precision; the cell is built only where that can decide
    if request.csi == "codebook":
        case = Case(request)
        with engine_errors(case.ids):
            plans = schedule_of(case).slots if request.slots else [case.paper_plan()]
        bits = np.concatenate([plan.bits for plan in plans])
        require(limits, "max_codebook_bits", "csi", bits.max(), "use rvq, which has the same law")
        cost += costs.codebook_search(request.antennas, bits)
    cure = f"use at most {int(limits.max_work / cost)} trials" + " or samples" * bool(size.samples)
    require(limits, "max_work", "trials", work := (request.trials + size.samples) * cost, cure)
    return work


def simulate(case: Case, request: SimulateRequest, runtime: Runtime) -> SimulateAnswer:
    """Each user's ergodic rate, its outage and its percentiles, by Monte Carlo."""
    plan = schedule_of(case) if request.slots else case.paper_plan()
    options = request.model_dump(include={"trials", "seed", "precision"})
    levels = request.percentiles and [*request.percentiles, *DISTRIBUTION]
    rates = engine.simulate(
        case.cell, plan, target_rate=targets(request), percentiles=levels, **options, **vars(runtime)
    )
    case.notices += [*case.about_rates(rates), *about_outage(case.ids, rates, case.cell.samples)]
    if request.precision and (reached := Z95 * rates.sum_rate_standard_error) >= request.precision:
        cure = "Give more channel samples." if case.cell.samples else "Raise trials."
        message = f"The 95% half-width is still {reached:.2g} after {rates.trials} trials. {cure}"
        case.notices.append(advice.notice("precision_not_reached", message))
    if isinstance(plan, engine.Plan):
        return _of_plan(case, request, plan, rates)
    fields = shared(case, plan, rates) | {"slots": slot_results(case, plan, rates), "jain_index": rates.jain_index}
    return SimulateAnswer.model_validate(
        fields | {"scenario": echo(case, slots=request.slots), "warnings": case.notices}
    )


def _of_plan(case: Case, request: SimulateRequest, plan: engine.Plan, rates: engine.Simulation) -> SimulateAnswer:
    (columns, totals), (outages, outage_totals) = simulated(case, rates), outage_fields(rates)
    columns, totals, drawn = columns | outages, totals | outage_totals | {"jain_index": rates.jain_index}, []
    if rates.rate_percentiles is not None:
        columns["rate_percentiles"], rest = np.hsplit(rates.rate_percentiles, [-DISTRIBUTION.size])
        totals["percentiles"], drawn = request.percentiles, rest.tolist()
    answer = build_answer(case, SimulateAnswer, plan, columns, totals)
    answer._distribution = drawn
    return answer


METHOD = Method(uses={"slots", "min_rate", "beam", "regularization"}, keeps=3, fills=3, silent_on_sic=True)
OPERATION = Operation(
    "/simulate",
    SimulateRequest,
    SimulateAnswer,
    simulate,
    check_cost,
    method=METHOD,
    heavy=True,
    distributed=True,
    formats=("json", "csv", "svg"),
)
