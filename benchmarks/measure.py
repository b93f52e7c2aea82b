"""Timing and reporting."""

import json
import statistics
import time
from functools import partial
from http.client import HTTPConnection

from noma_engine import paper_plan
from tests.helpers import textbook

from .common.cases import cell_at


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def medians(*functions, rounds=7):
    """Median seconds of each function. They take turns, so that a slow spell hits them all."""
    for function in functions:
        function()
    return [
        statistics.median(column)
        for column in zip(*([seconds(f) for f in functions] for _ in range(rounds)), strict=True)
    ]


def plain_trials(work, rounds):
    """What the work takes in trials of the plain simulator on the paper's cell, and in seconds."""
    cell, trials = cell_at(), 5000
    plain, ours = medians(partial(textbook.simulate, cell, paper_plan(cell, 3), trials), work, rounds=rounds)
    return trials * ours / plain, ours


def report(name, figure, at_least=None, at_most=None, note=""):
    target, verdict = "", ""
    if at_least or at_most:
        target = f">= {at_least}" if at_least else f"<= {at_most}"
        verdict = "ok" if (figure >= at_least if at_least else figure <= at_most) else "MISSED"
    print(f"{name:<58}{figure:>9.{0 if figure > 99 else 2}f}  {target:<10}{verdict:<7}{note}", flush=True)


def caller(port):
    """Calls over one kept-alive connection, by the lightest client there is, so as not to flatter a ratio."""
    connection = HTTPConnection("127.0.0.1", port)

    def call(path, body=None):
        connection.request("POST" if body else "GET", path, body and json.dumps(body).encode())
        response = connection.getresponse()
        data = response.read()
        assert response.status == 200, data

    return call
