"""A sweep request as the engine's cells, and the engine's points as answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import noma_engine as engine
from noma_engine.studies.schemes import OBJECTIVES

from ..problems import infeasible, invalid
from ..scenario import advice
from ..scenario.case import Case
from ..scenario.schema import STAGES
from .answers import SweepPoint
from .requests import SweepRequest

_RANGES = {"power_dbm": (-400, 400), "feedback_bits": (0, np.inf), "antennas": (2, np.inf)}
_TOTALS = ("beam", "sum_rate", "sum_rate_standard_error", "sum_decodable_rate", "sum_lb1", "error")


def sweep_points(case: Case, request: SweepRequest, **how: Any) -> Iterator[SweepPoint]:
    """`how` goes to the engine: `eager`, `executor` and `progress`."""
    field, values = request.vary.field, _values(request)
    cells = [case.varied(field, value, f"vary.values[{index}]") for index, value in enumerate(values)]
    limits = case.limits(request.max_cluster_size, request.max_user_bits)
    if (request.max_cluster_size or request.max_user_bits is not None) and not set(request.schemes) & set(OBJECTIVES):
        message = "max_cluster_size and max_user_bits bind only /plan's objectives, and no scheme here is one."
        case.notices.append(advice.notice("limits_ignored", message))
    if request.csi != "rvq" and set(request.schemes) & set(OBJECTIVES):
        message = f"/plan's objectives optimise for rvq feedback; their plans are only evaluated under {request.csi}."
        case.notices.append(advice.notice("planned_for_rvq", message))
    if min(cell.antennas for cell in cells) <= 3:
        case.notices.append(advice.LOOSE_LB1)
    options = request.model_dump(include={"beam", "trials", "seed", "csi"})
    for point in engine.sweep(cells, request.schemes, limits, weight=case.weight, **options, **how):
        fields = dict.fromkeys(_TOTALS) | {"value": values[point.index], "scheme": point.scheme}
        if point.error is not None:
            fields |= {
                "trials": 0,
                "users": [],
                "warnings": [],
                "error": infeasible(point.error, case.ids).document,
            }
        else:
            fields |= _results(case, cells[point.index], point)
        yield SweepPoint.model_validate(fields)


def _values(request: SweepRequest) -> list[float]:
    field, values = request.vary.field, request.vary.values
    (low, high), whole = _RANGES[field], field != "power_dbm"
    for index, value in enumerate(values):
        if not low <= value <= high or (whole and value % 1):
            cure = f"a whole number of at least {low}" if whole else f"from {low} to {high} dBm"
            raise invalid(f"vary.values[{index}]", f"must be {cure}, as {field} must")
    return [int(value) for value in values] if whole else values


def _results(case: Case, cell: engine.Cell, point: engine.Point) -> dict[str, Any]:
    assert point.rates is not None
    columns, totals = case.simulated(point.rates)
    # Each user is served in one slot at most, so sums over the slots pick out its own.
    columns |= {name: sum(getattr(plan, name) for plan in point.slots) for name in STAGES}
    columns["slot"] = sum(number * (plan.cluster > 0) for number, plan in enumerate(point.slots, 1))
    columns["lb1"] = np.full(cell.users, None) if point.lb1 is None else point.lb1
    notices = list(advice.about_rates(case.ids, point.rates, case.min_rate))
    if cell.power_mw != case.cell.power_mw:
        notices += case.snr_notices(cell)
    if point.scheme not in OBJECTIVES:
        notices += advice.about_merging(case.clusters_asked(cell), columns["cluster"])
    return totals | {
        "beam": point.slots[0].beam,
        "sum_lb1": None if point.lb1 is None else point.lb1.sum(),
        "users": case.rows(**columns),
        "warnings": notices,
    }
