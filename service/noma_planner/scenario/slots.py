"""A scenario's `slots` as the engine's schedule, and back."""

from typing import Any

import numpy as np

from noma_engine import Infeasible, InvalidInput, Plan, Schedule, paper_plan

from ..problems import Problem, invalid
from .advice import about_default_regularization, about_given_bits, about_given_power
from .case import Case
from .schema import STAGES, Slot

_SHARE_TOLERANCE = 1e-3  # what rounding the shares for a table can lose


def schedule_of(case: Case) -> Schedule:
    slots = case.scenario.slots or []
    if given := [name for name in STAGES if case.stage(name)]:
        raise invalid("slots", f"and the users' {given[0]} both give a plan; keep one of them")
    if abs((total := sum(slot.share for slot in slots)) - 1) > _SHARE_TOLERANCE:
        raise invalid("slots", f"have shares that add up to {total:.6g}; make them add up to 1")
    index = {name: number for number, name in enumerate(case.ids)}
    plans = [_plan(case, slot, f"slots[{number}]", index) for number, slot in enumerate(slots)]
    case.notices += [*about_given_power(case.cell, *plans), *about_given_bits(case.cell, *plans)]
    if case.scenario.regularization is None:
        unset = [plan for plan, slot in zip(plans, slots, strict=True) if slot.regularization is None]
        case.notices += about_default_regularization(case.cell, *unset)
    scale = 1 if abs(total - 1) < 1e-9 else total
    return Schedule([slot.share / scale for slot in slots], plans)


def slots_of(case: Case, schedule: Schedule) -> list[dict[str, Any]]:
    return [
        {
            "share": share,
            "regularization": plan.regularization,
            "users": [
                {"id": case.ids[user]} | {name: getattr(plan, name)[user].item() for name in STAGES}
                for group in case.cell.members(plan.cluster)
                for user in group
            ],
        }
        for share, plan in zip(schedule.shares.tolist(), schedule.slots, strict=True)
    ]


def _plan(case: Case, slot: Slot, place: str, index: dict[str, int]) -> Plan:
    stages, seen = np.zeros((3, len(index))), set()
    for number, user in enumerate(slot.users):
        if user.id not in index or user.id in seen:
            cure = "is twice in this slot; keep one" if user.id in seen else "is not among the scenario's users"
            raise invalid(f"{place}.users[{number}].id", f"{user.id!r} {cure}")
        seen.add(user.id)
        stages[:, index[user.id]] = user.cluster, user.power_mw, user.bits
    beam, load = case.scenario.beam or "regularized", slot.regularization or case.regularization
    try:
        cluster, power_mw, bits = stages[0], case.within_budget(stages[1].tolist()), stages[2]
        return paper_plan(case.cell, cluster=cluster, power_mw=power_mw, bits=bits, beam=beam, regularization=load)
    except InvalidInput as error:
        raise invalid(f"{place}.users[].{error.field}", error.message) from None
    except Infeasible as error:
        raise Problem("infeasible", f"{place}: {error}") from None
