"""No field is dropped in silence: at every endpoint, each one changes the answer, is warned of, or is refused."""

import copy
import json
import re
from functools import cache
from typing import get_args

import pytest
from pydantic import BaseModel

from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits
from tests.helpers.probes import (
    CELL,
    GRANT_PROBES,
    NR,
    NR_GRANT_PROBES,
    NR_STATION,
    PMIS,
    PROBES,
    SAMPLES,
    SLOTS,
    STATION,
    TRACE,
)

CURVE = {"vary.field": "power_dbm", "vary.values": [30], "trials": 50}
LOOP = {"slot_count": 60, "speed_kmh": 100, "sic_residual": 0}
# Each way in which an endpoint can work
USES = {
    "/cluster": {},
    "/allocate/power": {},
    "/allocate/bits": {},
    "/rate/bound": {},
    "/simulate": {"trials": 50},
    "/simulate slots": {"trials": 50} | SLOTS,
    "/precode samples": SAMPLES | NR,
    "/precode pmi": PMIS,
    "/precode slots": SAMPLES | NR | SLOTS | {"slot": 0},
    "/plan": {},
    "/dimension": {"users.min_rate": [2, 0, 0.5]},
    "/schedule": {},
    "/sweep paper": CURVE,
    "/sweep plan": CURVE | {"schemes": ["max_min"]},
    "/sweep schedule": CURVE | {"schemes": ["schedule"]},
    "/sweep loop": CURVE | LOOP | {"schemes": ["noma"], "trials": None},
    "/allocate/feedback": LOOP | {"slot_count": 24, "budget_kbps": 20, "array.polarizations": 2},
    "/run": LOOP,
    "/run trace": LOOP | TRACE | {"speed_kmh": None},
}
STAGES = ("/cluster", "/allocate/power", "/allocate/bits")
SEARCHES = ("/plan", "/dimension", "/schedule", "/sweep plan", "/sweep schedule")
SLOW = (*SEARCHES, "/sweep loop", "/allocate/feedback")
# Fields that are read and honoured, where the question asked leaves them nothing to change
IDLE = {
    "feedback_bits": ("/cluster", "/allocate/feedback"),  # every scenario needs it
    "channel.antenna_axis": STAGES,  # a user's strength is the same in any order of the antennas
    "channel.port_order": STAGES,
    "on_low_power": ("/allocate/power",),  # while the power is not low
    "seed": ("/precode pmi", "/precode slots", "/run trace"),  # nothing is random where everybody reports under NR
    "link.max_rank": ("/run trace",),  # its users have one receive antenna
    "users.max_rank": ("/run trace",),
    "slots.share": ("/precode slots",),  # the beams are those of one slot
}


def leaves(model, prefix=""):
    """The path of every field that holds no further ones."""
    for name, field in model.model_fields.items():
        inner = next(models_in(field.annotation), None)
        yield from leaves(inner, f"{prefix}{name}.") if inner else [prefix + name]


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def request_of(setting):
    request = {"users": [{}, {}, {}]}
    for path, value in copy.deepcopy(setting).items():
        root, _, name = path.partition(".")
        if root == "users" and name:
            for user, own in zip(request["users"] or (), value or [None] * 3, strict=False):
                user[name] = own
        elif name:
            request.setdefault(root, {})[name] = value
        else:
            request[root] = value
    return json.dumps(request, sort_keys=True)


@cache
def admitted(path, text):
    """What is known before any work: the warnings, and each user's SNR, which every answer states."""
    operation = OPERATIONS[path]
    case = operation.case(request := operation.admit(json.loads(text), ServiceLimits()))
    return [warning.model_dump() for warning in case.notices], case.snr_db(request.power_dbm)


@cache
def answered(path, text):
    """The warnings, and the answer without what merely repeats the request."""
    operation = OPERATIONS[path]
    answer = json.loads(operation.run(operation.admit(json.loads(text), ServiceLimits()), Runtime()).body())
    results = {warning["code"] for warning in answer["warnings"]} - {"paper_defaults"}
    return answer["warnings"], answer | {"scenario": None, "options": None, "warnings": results}


def names(warning, field):
    unused = warning["code"].endswith(("_ignored", "_dropped", "_unused"))
    return unused and field in re.findall(r"\w+", warning["message"].split(". ")[0])


def tells(path, field, before, after):
    """Whether a change is warned of, changes the answer, or is refused. The work is done only where needed."""
    root, name, *_ = [*field.split("."), None]
    word = name if root == "users" else root
    for look in (admitted, answered):
        try:
            warnings, new = look(path, after)
            if any(names(warning, word) for warning in warnings) or new != look(path, before)[1]:
                return True
        except Problem:
            return True
    return False


def dropped(use, field):
    """Whether no value of the field tells, in its setting or, where the work is quick, without it."""
    path, (setting, *values) = use.split()[0], PROBES[field]
    changes = [value if isinstance(value, dict) else {field: value} for value in values]
    for base in [CELL | USES[use] | setting] + [CELL | USES[use]] * (use not in SEARCHES):
        tried = [request_of(base | change) for change in changes if base | change != base]
        if not any(tells(path, field, request_of(base), after) for after in tried):
            return True
    return False


@pytest.mark.parametrize("use", [pytest.param(use, marks=[pytest.mark.slow] * (use in SLOW)) for use in USES])
def test_no_field_is_dropped_in_silence(use):
    fields = leaves(OPERATIONS[use.split()[0]].request)
    assert {field for field in fields if dropped(use, field)} == {field for field in IDLE if use in IDLE[field]}


GRANTS = {"/grant": (STATION | {"users.ack": [True] * 3}, GRANT_PROBES), "/grant/nr": (NR_STATION, NR_GRANT_PROBES)}
IDLE_IN_A_GRANT = ("link.model", "link.ack_delay")  # there is one model, and a process waits however long it takes


@pytest.mark.parametrize(
    ("path", "field"),
    [(path, field) for path in GRANTS for field in leaves(OPERATIONS[path].request) if field not in IDLE_IN_A_GRANT],
)
def test_no_field_of_a_grant_is_dropped_in_silence(path, field):
    def second_grant(setting):
        fresh = {name: value for name, value in setting.items() if name not in ("users.ack", "users.acks", "state")}
        try:
            return answered(path, request_of({"state": answered(path, request_of(fresh))[1]["state"]} | setting))[1]
        except Problem:
            return None

    station, probes = GRANTS[path]
    setting, value = probes[field]
    before, change = second_grant(station | setting), value if isinstance(value, dict) else {field: value}
    assert before and second_grant(station | setting | change) != before


def test_every_endpoint_is_walked():
    assert {*GRANTS, "/batch", "/evaluate", *(use.split()[0] for use in USES)} == set(OPERATIONS)
