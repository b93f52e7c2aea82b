"""What each endpoint does. The routes and the command line both call these."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import noma_engine as engine
from noma_engine.parallel import Progress
from noma_engine.simulation.montecarlo import Z95

from ..problems import engine_errors
from ..scenario import advice
from ..scenario.case import Case
from ..scenario.parsing import validate
from ..scenario.schema import Scenario
from ..settings import ServiceLimits
from . import answers, requests
from .limits import check_lengths, check_request
from .sweep import sweep_points


@dataclass(frozen=True)
class Runtime:
    """Where long work runs, and who hears of its progress."""

    executor: Executor | None = None
    progress: Progress | None = None


def cluster(case: Case, request: requests.ClusterRequest, _: Runtime) -> answers.ClusterAnswer:
    """Sort the users by strength and deal them out to the clusters in turn."""
    labels = engine.cluster_users(
        case.cell, request.cluster_count, cluster_size=request.cluster_size, seed=request.seed
    )
    case.notices += advice.about_pool(request.cluster_size, labels)
    return case.answer(answers.ClusterAnswer, labels)


def allocate_power(case: Case, request: requests.PowerRequest, _: Runtime) -> answers.PowerAnswer:
    """Split the power among the clusters, and allocate the bits that go with it."""
    plan = case.paper_plan(keep=[], power_method=request.method, on_low_power=request.on_low_power)
    return case.answer(answers.PowerAnswer, plan)


def allocate_bits(case: Case, request: requests.BitsRequest, _: Runtime) -> answers.BitsAnswer:
    """Split the feedback bits among the users, for given clusters and powers."""
    plan = case.paper_plan(keep=["power_mw"], bits_method=request.method)
    return case.answer(answers.BitsAnswer, plan, {"relaxed_bits": engine.relaxed_bits(case.cell, plan, request.method)})


def bound(case: Case, request: requests.BoundRequest, _: Runtime) -> answers.BoundAnswer:
    """The paper's bounds on each user's ergodic rate."""
    plan = case.paper_plan()
    bounds = vars(engine.rate_bounds(case.cell, plan))
    case.notices += advice.about_bounds(case.cell, plan)
    columns, totals = case.throughput(bounds["lb1"])
    totals |= {f"sum_{name}": values.sum() for name, values in bounds.items()}
    return case.answer(answers.BoundAnswer, plan, bounds | columns, totals)


def simulate(case: Case, request: requests.SimulateRequest, runtime: Runtime) -> answers.SimulateAnswer:
    """Each user's ergodic rate, by Monte Carlo."""
    plan, options = case.paper_plan(), request.model_dump(include={"trials", "seed", "csi", "precision"})
    rates = engine.simulate(case.cell, plan, **options, **vars(runtime))
    case.notices += advice.about_rates(case.ids, rates, case.min_rate)
    if request.precision and (reached := Z95 * rates.sum_rate_standard_error) >= request.precision:
        message = f"The 95% half-width is still {reached:.2g} after {rates.trials} trials. Raise trials."
        case.notices.append(advice.notice("precision_not_reached", message))
    return case.answer(answers.SimulateAnswer, plan, *case.simulated(rates))


def sweep(case: Case, request: requests.SweepRequest, runtime: Runtime) -> answers.SweepAnswer:
    """Schemes against power, feedback bits or antennas, on shared draws."""
    points = list(sweep_points(case, request, eager=False, **vars(runtime)))
    return answers.SweepAnswer(points=points, warnings=case.notices)


def stream_sweep(request: requests.SweepRequest, runtime: Runtime) -> Iterator[answers.SweepPoint]:
    """The points of `sweep` as they finish. The first also carries the warnings of the whole sweep."""
    case = Case(request)
    with engine_errors(case.ids):
        for point in sweep_points(case, request, eager=True, **vars(runtime)):
            point.warnings, case.notices = case.notices + point.warnings, []
            yield point


def plan(case: Case, request: requests.PlanRequest, _: Runtime) -> answers.PlanAnswer:
    """Choose clusters, reporters, powers and bits together, for an objective."""
    limits = case.limits(request.max_cluster_size, request.max_user_bits)
    beam = request.beam or "matched"
    best = engine.optimize(case.cell, request.objective, limits, weight=case.weight, beam=beam, seed=request.seed)
    if request.objective != "proportional_fair" and len(set(case.weight)) > 1:
        case.notices.append(advice.notice("weight_ignored", "weight counts only under proportional_fair."))
    case.notices += advice.about_rates(case.ids, best.rates, case.min_rate)
    columns, totals = case.simulated(best.rates)
    columns |= {f"baseline_{name}": values for name, values in vars(best.baseline_plan).items() if name != "beam"}
    columns["baseline_rate"], totals["baseline_sum_rate"] = best.baseline.rate, best.baseline.sum_rate
    return case.answer(answers.PlanAnswer, best.plan, columns, totals, beam=beam)


def dimension(case: Case, request: requests.DimensionRequest, _: Runtime) -> answers.SimulateAnswer:
    """The least power, or the fewest feedback bits, at which every min_rate is met."""
    limits = case.limits(request.max_cluster_size, request.max_user_bits)
    beam, by_power = request.beam or "matched", request.minimize == "power_dbm"
    least = engine.dimension(case.cell, limits, "power" if by_power else "feedback_bits", beam=beam, seed=request.seed)
    value = min(10 * math.log10(least.cell.power_mw), request.power_dbm) if by_power else least.cell.feedback_bits
    case.notices += advice.about_rates(case.ids, least.rates, case.min_rate)
    decided: dict[str, Any] = {"beam": beam, request.minimize: value}
    return case.answer(answers.SimulateAnswer, least.plan, *case.simulated(least.rates), **decided)


@dataclass(frozen=True)
class Operation:
    request: type[Scenario]
    answer: type[answers.Output]
    function: Callable[[Case, Any, Runtime], answers.Output]
    heavy: bool = False  # it goes to a worker
    distributed: bool = False  # it can use an executor

    def admit(self, data: Any, limits: ServiceLimits) -> Any:
        """The request that parsed JSON stands for, if it is valid and within the limits."""
        check_lengths(data, limits)
        request = validate(self.request, data)
        check_request(request, limits)
        return request

    def run(self, request: Scenario, runtime: Runtime) -> Any:
        case = Case(request)
        with engine_errors(case.ids):
            return self.function(case, request, runtime)


OPERATIONS = {
    "/cluster": Operation(requests.ClusterRequest, answers.ClusterAnswer, cluster),
    "/allocate/power": Operation(requests.PowerRequest, answers.PowerAnswer, allocate_power),
    "/allocate/bits": Operation(requests.BitsRequest, answers.BitsAnswer, allocate_bits),
    "/rate/bound": Operation(requests.BoundRequest, answers.BoundAnswer, bound),
    "/simulate": Operation(requests.SimulateRequest, answers.SimulateAnswer, simulate, heavy=True, distributed=True),
    "/sweep": Operation(requests.SweepRequest, answers.SweepAnswer, sweep, heavy=True, distributed=True),
    "/plan": Operation(requests.PlanRequest, answers.PlanAnswer, plan, heavy=True),
    "/dimension": Operation(requests.DimensionRequest, answers.SimulateAnswer, dimension, heavy=True),
}
