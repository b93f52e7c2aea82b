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
from tests.helpers.textbook import gaussian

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


def looped(cell=CELL, **fields):
    """Feedback may be infinite, and is left out."""
    return noma.run(cell, noma.Loop(**{"slot_count": 6} | fields), ["noma"]).policies


def granted(station=None, **fields):
    """Two slots, so that the second has the first's state and its results."""
    station = station or noma.Station(4, 1, link=LINK)
    if not station.link:
        heard = noma.Heard(**HEARD | fields)
        return noma.grant(station, heard, noma.grant(station, heard)[1])
    uplink = noma.Uplink(**UPLINK | fields)
    return noma.grant_nr(station, uplink, noma.grant_nr(station, uplink)[1])


def sending(sent, **fields):
    return noma.run(CELL, noma.Loop(slot_count=1, **fields), [], schedulers={"own": lambda *_: (sent, None)}).policies


LINK, STATION = noma.NrLink(24, subband_prbs=12, max_rank=2), noma.Station(4, 1)
HEARD = {"precoder": H[:2].swapaxes(0, 1), "cqi": [15, 9, 4], "weight": [1.0, 2, 9], "ack": [1, 0, -1], "snr": CNR}
UPLINK = HEARD | {"precoder": H[:4].reshape(3, 2, 2, 4), "rank": [2, 1, 1], "ack": np.zeros((3, 16), int)}
UPLINK |= {"buffer_bytes": [6e4, 300, 6e4], "rx_antennas": [2, 2, 1], "bler_target": [0.1] * 3, "can_cancel": [1, 1, 0]}
GRANT = {"cluster": [1, 1, 0], "order": [1, 2, 0], "power_mw": [0.2, 0.8, 0], "mcs": [5, 3, 0]}
BLOCKS = {
    "layers": [1, 1, 0],
    "power_mw": np.array([[0.1, 0.1], [0.4, 0.4], [0, 0]]),
    "mcs": [3, 3, 0],
    "harq": [0, 1, 0],
}
BLOCKS |= {"tbs_bits": [LINK.block_bits(3, 24)] * 3, "new_data": [1, 1, 0], "rv": [0, 0, 0], "cancels": [1, -1, -1]}
BLOCKS |= {"precoder": np.full((3, 1, 2, 4), 0.5), "dropped": np.zeros((3, 16), int)}
LOOP = {"report": ["rvq"] * 3, "bits": BITS, "report_period": [2, 3, 4], "speed_kmh": CNR, "slot_count": 6}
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
    "Blocks": Call(BLOCKS, lambda blocks: sending(blocks, link=LINK), True),
    "Grant": Call(GRANT | {"beams": np.full((4, 4, 1), 0.5)}, sending, True),
    "Heard": Call(HEARD, lambda heard: granted(STATION, **heard._asdict())),
    "Loop": Call(LOOP, lambda loop: looped(**vars(loop)), True),
    "Loop, on NR": Call(LOOP | {"link": LINK, "max_rank": [2, 1, 2]}, lambda loop: looped(**vars(loop)), True),
    "NrLink": Call({"prb_count": 24}, lambda link: looped(link=link), True),
    "NrLink.block_bits": Call({"self": LINK, "mcs": 3, "prb_count": 24}),
    "Station": Call({"antennas": 4, "power_mw": 1}, granted),
    "Station, on NR": Call({"antennas": 4, "power_mw": 1, "link": LINK}, granted, True),
    "Trace": Call({"h": H.reshape(1, 6, 3, 1, 4)}, lambda it: looped(dataclasses.replace(CELL, channel=it)), True),
    "Traffic": Call({"offered_mbps": CNR, "file_bytes": 5000}, lambda it: looped(link=LINK, traffic=it), True),
    "Uplink": Call(UPLINK, lambda uplink: granted(**uplink._asdict())),
    "Cell, in the loop": Call({"antennas": 4, "power_mw": 1, "feedback_bits": 8, "cnr": CNR}, looped, True),
    "grant": Call({"station": STATION, "heard": noma.Heard(**HEARD)}),
    "grant_nr": Call({"station": noma.Station(4, 1, link=LINK), "uplink": noma.Uplink(**UPLINK)}),
    "run": Call({"cell": CELL, "loop": noma.Loop(slot_count=3), "weight": CNR}, lambda ran: ran.policies, True),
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
ANSWERS = {"Bounds", "Dimensioned", "Optimized", "Outcome", "Point", "Ran", "Rated", "Reports", "Scheduled"}
ANSWERS |= {"FeedbackAllocation", "Reporting"}
ANSWERS |= {"Evaluation", "RateSplit", "Simulation", "Infeasible", "InvalidInput", "RatesUnmet"}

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
    if isinstance(answer, np.ndarray) and answer.dtype.names:
        return is_finite([answer[name] for name in answer.dtype.names])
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
    assert names - {name.partition(",")[0] for name in CALLS} - ANSWERS == set()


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


def test_a_whole_limit_is_printed_whole():
    with pytest.raises(noma.InvalidInput, match="from 1 to 1048576, not 0"):
        noma.Cell(0, 1, 1, [1])
