"""What a batch saves, and how it scales: `python -m benchmarks.batch`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from noma_engine.heap import warm_allocator
from noma_planner.client import Client
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.settings import ServiceLimits

from .common.servers import serve
from .measure import caller, medians, report

SHARED = {"antennas": 8, "power_dbm": 30, "feedback_bits": 64, "noise_dbm": -50}


def batch_of(count):
    """Cells of eight users at 10 to 60 m."""
    distances = np.random.default_rng(0).uniform(10, 60, (count, 8)).round(1).tolist()
    cells = [{"users": [{"distance_m": distance} for distance in cell]} for cell in distances]
    return {"path": "/rate/bound", "shared": SHARED, "cells": cells}


def answer(body, executor=None):
    operation = OPERATIONS["/batch"]
    return operation.run(operation.admit(body, ServiceLimits()), Runtime(executor)).body()


def against_requests(count=500):
    body = batch_of(count)
    with serve(workers=1) as server, Client(server.url) as client:
        call = caller(server.port)
        ways = {
            "the Python client": (client.bound, client.batch),
            "a bare connection": (partial(call, "/rate/bound"), partial(call, "/batch")),
        }
        for name, (one, many) in ways.items():
            apart, together = medians(
                lambda one=one: [one(SHARED | cell) for cell in body["cells"]], partial(many, body), rounds=5
            )
            note = f"{1e3 * together / count:.2f} against {1e3 * apart / count:.2f} ms a cell"
            report(f"a batch over {count} requests, by {name}", apart / together, at_least=2, note=note)


def growth():
    few, many = medians(partial(answer, batch_of(500)), partial(answer, batch_of(10_000)), rounds=3)
    report("time a cell, 10,000 cells over 500", many / 20 / few, at_most=1.1, note=f"{many:.1f} s")


def two_cores():
    body = batch_of(4000)
    with ProcessPoolExecutor(2, get_context("spawn"), warm_allocator) as pool:
        assert answer(body) == answer(body, pool)
        one, two = medians(partial(answer, body), partial(answer, body, pool), rounds=3)
    report("a batch on two cores over one, identical results", one / two, at_least=1.7)


if __name__ == "__main__":
    warm_allocator()
    for part in (against_requests, growth, two_cores):
        part()
