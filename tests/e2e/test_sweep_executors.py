"""A sweep over drops gives the same bytes in one process, on local workers, and on a Dask cluster on loopback."""

import json

from benchmarks.common.cases import PAPER
from benchmarks.common.servers import serve
from noma_planner.examples import read_example
from noma_planner.executors import open_executor
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.settings import ServiceLimits

from .test_dask import cluster

REQUEST = json.loads(read_example("urban")) | {
    "network": {"model": "uma", "user_count": 4},
    "vary": {"field": "sic_residual", "values": [0.001, 0.01]},
    "schemes": ["single_user", "mu_mimo", "noma", "oma"],
    "drops": 3,
    "slot_count": 300,
    "trials": 500,
}


def test_the_answer_is_the_same_wherever_the_drops_run():
    def body(*where):
        with open_executor(*where) as executor:
            return sweep.run(sweep.admit(REQUEST, ServiceLimits()), Runtime(executor)).body()

    sweep = OPERATIONS["/sweep"]
    alone = body(None)
    assert all(point["geometric_mean"] > 0 for point in json.loads(alone)["points"])
    assert body(None, 2) == alone
    with cluster(2) as (address, _, _):
        assert body(address) == alone


def test_a_batch_is_the_same_on_dask(post):
    batch = {"path": "/simulate", "shared": PAPER | {"trials": 500}, "cells": [{}, {"antennas": 2}] * 10}
    with cluster(1) as (address, _, _), serve(workers=1, dask_scheduler=address) as server:
        assert server.http.post("/batch", json=batch).json() == post("/batch", batch)
