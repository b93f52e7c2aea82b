"""Whatever a public function is given, it refuses with `InvalidInput` or `Infeasible`, or gives a finite answer.

`CALLS` has a sound call of each public name. Every parameter in its signature is then given each wrong value, alone
and in random pairs. What a class accepts is passed on to the functions that use it, so that it reaches the kernels.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pytest

import noma_engine as noma
from noma_engine import propagation

from ..textbook import gaussian

H = gaussian(np.random.default_rng(0), 6, 3, 4)
CNR, CLUSTER, POWER, BITS = [100.0, 30.0, 5.0], [1, 2, 1], [0.2, 0.4, 0.4], [3, 3, 2]
CELL, PLAN = noma.Cell(4, 1, 8, CNR), noma.Plan(CLUSTER, POWER, BITS)
ONE_USER, ITS_PLAN = noma.Cell(2, 1, 2, [10]), noma.Plan([1], [1], [2])
FEW = {"trials": 20}


class Call(NamedTuple):
    arguments: dict
    use: Callable = lambda made: made  # what a caller would go on to do with the result
    searches: bool = False  # which takes longer


def in_a_cell(**fields):
    cell = dataclasses.replace(CELL, **fields)
    return noma.simulate(cell, noma.paper_plan(cell, 2), **FEW)


def rated(cell):
    plan = noma.paper_plan(cell)
    return noma.rate_bounds(cell, plan), noma.simulate(cell, plan, **FEW)


def dropped(network):
    channels = noma.Drop(network).channels([0], 1e-3)
    return channels.snr, channels.others, channels.at([0]), channels.interference(0)


SPARSE = noma.Network(users_per_sector=1)
LOSS = {"distance_m": [40.0, 300.0], "carrier_ghz": 3.5}
CALLS = {
    "Array": Call({"polarizations": 2, "rows": 1}, lambda array: in_a_cell(array=array, csi="nr")),
    "Array.columns": Call({"self": noma.Array(2), "antennas": 4}),
    "Array.ports": Call({"self": noma.Array(2), "antennas": 4, "port_order": "quadriga"}),
    "Cell": Call({"antennas": 4, "power_mw": 1, "feedback_bits": 8, "cnr": CNR}, rated),
    "Cell, searched": Call({"antennas": 2, "power_mw": 1, "feedback_bits": 4, "cnr": CNR[:2]}, noma.optimize, True),
    "Limits": Call({"min_rate": [0, 0, 0.1], "cluster": CLUSTER}, lambda it: noma.optimize(CELL, limits=it), True),
    "Drop": Call({"network": SPARSE}, vars),
    "Network": Call({"users_per_sector": 1}, dropped, True),
    "Panel": Call({}, lambda panel: dropped(dataclasses.replace(SPARSE, panel=panel)), True),
    "evaluate": Call({"network": SPARSE, "policies": ["single_user"], "slot_count": 1}, lambda it: it.policies, True),
    "Plan": Call(
        {"cluster": CLUSTER, "power_mw": POWER, "bits": BITS, "beam": "regularized"},
        lambda plan: (noma.simulate(CELL, plan, **FEW), noma.rate_bounds(CELL, plan)),
    ),
    "Rayleigh": Call({}, lambda channel: in_a_cell(channel=channel)),
    "Samples": Call({"h": H}, lambda channel: in_a_cell(channel=channel)),
    "Scattering": Call({"azimuth_deg": [-30.0, 0.0, 40.0]}, lambda channel: in_a_cell(channel=channel)),
    "Schedule": Call({"shares": [0.5, 0.5], "slots": [PLAN, PLAN]}, lambda it: noma.simulate(CELL, it, **FEW)),
    "allocate_feedback": Call(
        {"cell": ONE_USER, "budget_kbps": 0.1, "loop": noma.Loop(slot_count=3), "kept": {"report_period": [None]}},
        lambda found: [each.best.feedback_kbps for each in np.atleast_1d(found)],
        True,
    ),
    "block_error_rate": Call({"sinr": [[10.0, 20.0]], "mcs": 15, "bits": 8000}),
    "cluster_users": Call({"cell": CELL, "cluster_count": 2}),
    "dimension": Call({"cell": ONE_USER, "limits": noma.Limits(min_rate=[0.5])}, searches=True),
    "form_beams": Call({"precoder": H, "cluster": CLUSTER, "strength": CNR}),
    "high_power_bits": Call({"cell": CELL, "cluster": [1, 2, 3]}),
    "independent_rate": Call({"cell": CELL, "plan": PLAN}),
    "limit_bits": Call({"cell": CELL, "cluster": [1, 2, 3]}),
    "optimize": Call({"cell": CELL, "objective": "weighted_sum_rate", "weight": [1.0, 2.0, 3.0]}, searches=True),
    "paper_plan": Call({"cell": CELL, "cluster": CLUSTER, "power_mw": POWER, "bits": BITS}),
    "paper_plan, deciding": Call({"cell": CELL, "cluster_count": 2}),
    "rate_bounds": Call({"cell": CELL, "plan": PLAN}),
    "relaxed_bits": Call({"cell": CELL, "plan": PLAN}),
    "report_channels": Call({"h": H, "bits": BITS}),
    "report_channels, under NR": Call({"h": H, "bits": [5, 40, 0], "csi": "nr"}),
    "schedule": Call({"cell": noma.Cell(2, 1, 4, CNR[:2]), "weight": [1.0, 2.0], "frame_slots": 4}, searches=True),
    "simulate": Call({"cell": CELL, "plan": PLAN} | FEW),
    "sweep": Call({"cells": [CELL], "schemes": ["joint", "oma"], "weight": [1.0, 2.0, 3.0]} | FEW),
    "theta": Call({"a": 2.0, "b": 0.5, "antennas": 4}),
    "type1_precoder": Call({"pmi": [3, 0, 1], "antennas": 4}),
    "free_space_db": Call(LOSS),
    "power_law_db": Call({"distance_m": LOSS["distance_m"]}),
    **{name: Call(LOSS | {"los": False}) for name in ("rma_db", "uma_db", "umi_db")},
}
# Callers only read or catch these.
ANSWERS = {"Bounds", "Dimensioned", "Grant", "Optimized", "Outcome", "Point", "Ran", "Rated", "Reports", "Scheduled"}
ANSWERS |= {"FeedbackAllocation", "Reporting"}
ANSWERS |= {"Evaluation", "RateSplit", "Simulation", "Infeasible", "InvalidInput", "RatesUnmet"}
# GAP: the closed loop's names still need their rows in CALLS.
NOT_YET_TRIED = {"Heard", "Loop", "Station", "Trace", "grant", "run"}

WRONG_TYPES = [None, "text", b"bytes", True, 1j, object(), {}, {"a": 1}, {1, 2}, ONE_USER, ITS_PLAN]
WRONG_SHAPES = [[], [[]], [None], ["text"], [[1], [1, 2]], np.ones(2), np.ones((2, 2)), np.array(1.0), np.array("nr")]
WRONG_NUMBERS = [np.nan, np.inf, -np.inf, -1, 0, 1, 0.5, 5e-324, 1e-300]
HUGE_NUMBERS = [2**40, 2**63, 1e300, 10**400]
WORK = {"drops", "slot_count", "trials"}  # a huge number of these is sound, and takes as long as it asks for
PAIRS = 150  # of wrong arguments at once, drawn at random


def wrong_values(name, sound):
    yield from (*WRONG_TYPES, *WRONG_SHAPES, *WRONG_NUMBERS, *HUGE_NUMBERS * (name not in WORK))
    if not isinstance(sound, list | np.ndarray):
        return
    yield from (sound[:-1], [*sound, sound[0]], [sound], iter(sound), [*sound[:-1], None], [*sound[:-1], ONE_USER])
    if (array := np.asarray(sound)).dtype.kind not in "ifc":
        return
    yield from (array.astype(kind) for kind in (str, object, bool, np.complex64, np.clongdouble))
    yield from (array.real.astype(kind) for kind in (np.int8, np.float16, ">f8"))
    yield from (array.T, array[::-1], array[..., :0], array[..., :1], array * 0, array * 1e300, array * 1e-300)
    yield np.ma.masked_array(array)
    for value in (np.nan, np.inf, -1, 0, 0.5, 2**40, 1e300, 1e-300):
        yield np.where(np.arange(array.size).reshape(array.shape) == 0, value, array)


def public(name):
    first, *members = name.partition(",")[0].split(".")
    found = getattr(noma if first in noma.__all__ else propagation, first)
    return getattr(found, members[0]) if members else found


def is_finite(answer):
    if dataclasses.is_dataclass(answer):
        return is_finite(vars(answer))
    if isinstance(answer, Mapping):
        return is_finite(list(answer.values()))
    if isinstance(answer, list | tuple | Iterator):
        return all(map(is_finite, list(answer)))
    return not isinstance(answer, float | complex | np.ndarray | np.inexact) or bool(np.isfinite(answer).all())


def fault(name, changes):
    """What is wrong with the outcome of a call, or None."""
    call = CALLS[name]
    try:
        return None if is_finite(call.use(public(name)(**call.arguments | changes))) else "an answer that is not finite"
    except (noma.InvalidInput, noma.Infeasible) as refusal:
        return None if changes else repr(refusal)
    except Exception as error:
        return repr(error)[:200]


def test_every_public_callable_has_a_sound_call():
    names = {name for name in (*noma.__all__, *propagation.__all__) if callable(public(name))}
    assert names - {name.partition(",")[0] for name in CALLS} - ANSWERS - NOT_YET_TRIED == set()


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * call.searches) for name, call in CALLS.items()]
)
def test_a_wrong_argument_gives_a_refusal_or_a_finite_answer(name):
    assert fault(name, {}) is None
    parameters = [each for each in inspect.signature(public(name)).parameters if each != "self"]
    cases = [{each: value} for each in parameters for value in wrong_values(each, CALLS[name].arguments.get(each))]
    if cases:
        cases += [cases[a] | cases[b] for a, b in np.random.default_rng(0).integers(len(cases), size=(PAIRS, 2))]
    assert [f"{changes!r:.100}: {found}" for changes in cases if (found := fault(name, changes))] == []
