"""Calling /grant and /grant/nr with no server, as some tests make thousands of calls."""

import json

import numpy as np

from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.settings import ServiceLimits

STATION = {"antennas": 8, "array": {"polarizations": 2}, "power_dbm": 40}
_LIMITS = ServiceLimits()


def call(path, body):
    operation = OPERATIONS[path]
    return json.loads(operation.run(operation.admit(body, _LIMITS), Runtime()).body())


def complex_of(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])
