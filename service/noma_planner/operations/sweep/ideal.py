"""The schemes that assume ideal feedback: the paper's, the plans and the schedules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import noma_engine as engine
from noma_engine.link.beam import DEFAULT_REGULARIZATION
from noma_engine.link.report import PLANNED_CSI
from noma_engine.model import check_budgets
from noma_engine.paper.bounds import lb1_may_exceed
from noma_engine.paper.clustering import deal
from noma_engine.studies.schemes import OBJECTIVES, SCHEDULES

from ...problems import engine_errors, infeasible
from ...scenario import advice
from ...scenario.advice import Notice, notice
from ...scenario.case import Case
from ...scenario.schema import STAGES
from ..answers import report_column, simulated, user_rows
from ..outage import about_outage, outage_fields, targets
from ..time_sharing import geometric_mean, shared
from ..verdict import ideal_assumptions
from .drops import DropResult, DropTask, Gain, seed_of
from .request import SweepRequest


class Ideal:
    """The request's schemes of this kind, with what all of their points share."""

    def __init__(self, case: Case, request: SweepRequest) -> None:
        self.request, self.schemes = request, request.ideal_schemes
        self.limits = case.limits(request.max_cluster_size, request.max_user_bits)
        self.options: dict[str, Any] = request.model_dump(include={"beam", "trials", "decay"}) | {
            "schemes": self.schemes,
            "target_rate": targets(request),
            "weight": case.weight,
            "regularization": case.regularization,
        }
        if "given" in self.schemes:
            with engine_errors(case.ids):
                plan = _given_plan(case, request)
            self.options |= {"given": plan, "given_budget_mw": case.cell.power_mw}
            case.notices += _about_given(case, plan, self.schemes)

    def warnings(self, known: list[Notice], cases: Sequence[Case]) -> Iterator[Notice]:
        """Those that hold at every value."""
        yield from known
        request, searched = self.request, set(self.schemes) & {*OBJECTIVES, *SCHEDULES, "rate_splitting"}
        if request.csi not in PLANNED_CSI and searched:
            message = f"The schemes that search optimise for rvq feedback, and are only evaluated under {request.csi}."
            yield notice("planned_for_rvq", message)
        if any(1 < case.cell.antennas <= 3 and case.cell.as_in_the_paper for case in cases):
            yield advice.LOOSE_LB1

    def at_once(self, cases: Sequence[Case], **how: Any) -> Iterator[tuple[str, int, DropResult]]:
        """One drop at all values, which is quicker than a job for each, as they share draws."""
        cells, limits = [case.cell for case in cases], list(map(self._limits, cases))
        for point in engine.sweep(cells, limits=limits, seed=self.request.seed, **self.options, **how):
            yield point.scheme, point.index, self._outcome(cases[point.index], point)

    def job(self, case: Case, index: int, drop: int) -> DropTask:
        return DropTask(
            partial(_points, case.cell, limits=self._limits(case), seed=seed_of(self.request, drop), **self.options),
            lambda points: {point.scheme: self._outcome(case, point) for point in points},
        )

    def _limits(self, case: Case) -> engine.Limits:
        return replace(self.limits, max_clusters=case.scenario.cluster_count)

    def _outcome(self, case: Case, point: engine.Point) -> DropResult:
        if point.error is not None:
            error = infeasible(point.error, case.ids, case.promise_bandwidth_hz).document
            if point.scheme in OBJECTIVES and error.shortfalls:
                error.detail += " A plan serves everybody at once; the scheme schedule shares the time."
            return DropResult({"error": error})
        assert point.rates is not None
        scenario, rates, gain = case.scenario, point.rates, None
        notices = list(case.about_rates(rates))
        if self.request.drops == 1:  # else only the mean over the users and the drops is shown
            notices += about_outage(case.ids, rates, case.cell.samples)
        if point.scheme not in (*SCHEDULES, *OBJECTIVES, "rate_splitting"):
            notices += _about_plans(case, point)
        if point.noma_gain is not None and self.request.max_cluster_size != 1:
            gain = Gain(point.noma_gain, point.noma_gain_interval, ideal_assumptions(scenario))
        return DropResult(_fields(case, point, rates), notices, rates.decodable_rate.tolist(), gain)


def _given_plan(case: Case, request: SweepRequest) -> engine.Plan:
    """It must fit the request's own power. Bits and antennas are checked at each point."""
    cluster, power, bits = map(case.stage, STAGES)
    assert cluster and power
    beam, bits = case.scenario.beam or "random", bits or [0] * len(power)
    fixed = DEFAULT_REGULARIZATION if case.regularization == "auto" else case.regularization
    plan = engine.Plan(cluster, case.within_budget(power), bits, beam, fixed)
    varied = request.vary.field == "feedback_bits"
    check_budgets(case.cell, replace(plan, bits=0 * plan.bits) if varied else plan)
    return plan


def _about_given(case: Case, plan: engine.Plan, schemes: list[str]) -> Iterator[Notice]:
    yield from advice.about_given_power(case.cell, plan)
    groups, users = case.cell.members(plan.cluster), case.cell.by_strength()
    layered = case.cell.members(deal(case.cell, users, min(len(groups), users.size)))
    others = [name for name in schemes if name not in ("given", "random_pairing", "rate_splitting", *SCHEDULES)]
    if others and sorted(groups) != sorted(layered):
        message = (
            f"The given clusters, which are not the paper's, also hold for {advice.listed(others)}. For a scheme's "
            "own clusters, sweep again without the plan."
        )
        yield notice("clusters_kept", message)


def _about_plans(case: Case, point: engine.Point) -> Iterator[Notice]:
    """What /simulate and /rate/bound would say of plans that no search chose."""
    cell, plans = case.cell, point.slots
    if point.scheme == "given":
        yield from advice.about_given_bits(cell, *plans)
    elif point.scheme != "oma":
        fewest = min((plan.cluster for plan in plans), key=advice.cluster_total)
        yield from advice.about_merging(case.clusters_asked, fewest)
        yield from advice.about_dealt_clusters(fewest, case.stage("cluster"))
    if point.scheme == "joint":
        yield from advice.about_starving(case.ids, plans[0])
    if case.scenario.regularization is None:
        yield from advice.about_default_regularization(cell, *plans)
    if point.lb1 is not None and cell.antennas > 3:  # with fewer, the whole sweep has this warning
        bounds = (point.lb1 * len(plans) * (plan.cluster > 0) for plan in plans)
        yield from [advice.LOOSE_LB1] * any(map(partial(lb1_may_exceed, cell), plans, bounds))


def _points(cell: engine.Cell, **options: Any) -> list[engine.Point]:
    return list(engine.sweep([cell], **options))


def _planned(case: Case, point: engine.Point, rates: engine.Simulation) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns and the totals that tell of a point's decisions."""
    if split := point.split:
        power, bits = np.zeros((2, case.cell.users))
        power[split.private], bits[split.private] = split.shares[1:] * case.cell.power_mw, split.bits
        columns: dict[str, Any] = {
            "time_share": 1.0 * (rates.rate > 0),
            "common_rate": point.common_rate,
            "power_mw": power,
            "bits": bits,
        }
        return columns, {"beam": "regularized", "private_streams": split.private.size, "common_share": split.shares[0]}
    if point.scheme == "random_pairing":
        error = np.maximum(rates.standard_error, rates.decodable_standard_error)
        served = np.mean([plan.power_mw > 0 for plan in point.slots], axis=0)
        return {"time_share": served, "standard_error": error}, {"beam": point.slots[0].beam}
    # Each user is served in one slot at most, so sums over the slots pick out its own.
    columns = {name: sum(getattr(plan, name) for plan in point.slots) for name in STAGES}
    columns |= report_column(case.cell, columns["bits"])
    columns["slot"] = sum(number * (plan.cluster > 0) for number, plan in enumerate(point.slots, 1))
    columns["lb1"] = np.full(case.cell.users, None) if point.lb1 is None else point.lb1
    return columns, {"beam": point.slots[0].beam, "sum_lb1": None if point.lb1 is None else point.lb1.sum()}


def _fields(case: Case, point: engine.Point, rates: engine.Simulation) -> dict[str, Any]:
    if point.scheme in SCHEDULES:
        return shared(case, engine.Schedule(point.shares, point.slots), rates) | {"beam": point.slots[0].beam}
    columns: dict[str, Any] = {}
    totals: dict[str, Any] = {"geometric_mean": geometric_mean(case, rates.decodable_rate)}
    for more_columns, more_totals in (simulated(case, rates), outage_fields(rates), _planned(case, point, rates)):
        columns, totals = columns | more_columns, totals | more_totals
    return totals | {"users": user_rows(case, case.scenario.power_dbm, **columns)}
