"""The speed of a drop, and of a sweep over drops, against their targets: `make bench`."""

import json
from functools import partial

from noma_engine import paper_plan
from noma_planner.examples import read_example
from noma_planner.executors import open_executor
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.scenario.drop import drawn
from noma_planner.settings import ServiceLimits
from tests.helpers import textbook

from .common.cases import cell_at
from .measure import medians, report

URBAN = json.loads(read_example("urban"))


def dropping():
    """From the request to the scenario's users, and not the engine's part alone."""
    cell, users = cell_at(), 10_000
    body = URBAN | {"network": {"model": "uma", "user_count": users}}
    request = OPERATIONS["/cluster"].admit(body | {"cluster_size": 2, "cluster_count": 2}, ServiceLimits())
    plain, ours = medians(
        partial(textbook.simulate, cell, paper_plan(cell, 3), users), partial(drawn, request), rounds=5
    )
    report("10,000 users drawn, in plain trials", users * ours / plain, at_most=10_000, note=f"{ours:.3f} s")


def scaling():
    operation = OPERATIONS["/sweep"]
    body = URBAN | {
        "schemes": ["mu_mimo", "noma"],
        "drops": 12,
        "slot_count": 1000,
        "vary": {"field": "speed_kmh", "values": [3]},
    }
    sweep = partial(operation.run, operation.admit(body, ServiceLimits()))
    with open_executor(None, 2) as pool:
        assert sweep(Runtime()) == sweep(Runtime(pool))
        one, two = medians(partial(sweep, Runtime()), partial(sweep, Runtime(pool)), rounds=9)
    report("sweep of 12 drops, two cores over one, identical results", one / two, at_least=1.7, note=f"{two:.1f} s")


if __name__ == "__main__":
    dropping()
    scaling()
