"""The service under load, and its costliest requests: `make bench-load`. It takes about 25 minutes.

All traffic goes to a service that this script starts on loopback.
"""

import json
import statistics
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
import psutil

from noma_planner.operations import OPERATIONS
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits
from tests.cases import PAPER
from tests.servers import serve

from .measure import caller, report, seconds


@contextmanager
def peak_memory(server):
    """Fills a list with the peak resident MiB of the service and its workers together."""
    peak, done = [0], threading.Event()

    def watch():
        while not done.wait(0.05):
            with suppress(psutil.Error):
                processes = [psutil.Process(server.process.pid), *server.workers()]
                peak[0] = max(peak[0], sum(process.memory_info().rss for process in processes) / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def overload(queue_size):
    """64 clients keep a heavy request in flight for 15 s; one that is refused asks again after 0.1 s."""
    with serve(queue_size=queue_size) as server, ThreadPoolExecutor(64) as threads:
        call, statuses = caller(server.port), Counter()

        def latencies(path, body=None):
            return [(time.sleep(0.005), seconds(partial(call, path, body)))[1] for _ in range(500)]

        def heavy(path, body):
            while time.monotonic() < end:
                statuses[status := server.http.post(path, json=body).status_code] += 1
                time.sleep(0.1 * (status == 503))

        with peak_memory(server) as rest:
            call("/simulate", PAPER)
            idle = statistics.median(latencies("/allocate/power", PAPER))
        end = time.monotonic() + 15
        with peak_memory(server) as peak:
            clients = [
                threads.submit(heavy, *job)
                for job in [("/simulate", PAPER | {"trials": 300_000}), ("/plan", PAPER)] * 32
            ]
            time.sleep(1)
            loaded, health = statistics.median(latencies("/allocate/power", PAPER)), max(latencies("/healthz"))
            for client in clients:
                client.result()
    report(f"/allocate/power under load over idle, queue of {queue_size}", loaded / idle, at_most=10)
    print(f"  {loaded * 1e3:.2f} against {idle * 1e3:.2f} ms; slowest /healthz {health * 1e3:.0f} ms; ", end="")
    print(f"{rest[0]:.0f} MiB idle, {peak[0]:.0f} MiB at the peak; statuses {dict(statuses)}")


def largest(path, make, high):
    """The request make(n) with the largest n that the default limits admit."""
    low = 1
    while low < high:
        middle = (low + high + 1) // 2
        try:
            OPERATIONS[path].admit(make(middle), ServiceLimits())
            low = middle
        except Problem:
            high = middle - 1
    return low, make(low)


def cell(antennas, users, **fields):
    listed = [{"distance_m": distance, "min_rate": 0.02} for distance in np.linspace(10, 60, users).tolist()]
    return {"antennas": antennas, "power_dbm": 70, "feedback_bits": 100_000, "noise_dbm": -50, "users": listed} | fields


def pool_sweep(points):
    users = [{"distance_m": 20 + n / 500, "cluster": int(n < 6)} for n in range(10_000)]
    return PAPER | {"users": users, "vary": {"field": "power_dbm", "values": np.linspace(20, 50, points).tolist()}}


COSTLY = [
    ("/simulate", "trials, 6 users", lambda n: PAPER | {"trials": n}, 10**10),
    ("/simulate", "trials, 256 users and antennas", lambda n: cell(256, 256, trials=n), 10**10),
    ("/simulate", "trials, 256 users in a cluster", lambda n: cell(2, 256, trials=n), 10**10),
    ("/simulate", "trials, codebooks of 16 bits", lambda n: PAPER | {"csi": "codebook", "trials": n + 1}, 10**10),
    ("/sweep", "points, a pool of 10,000", pool_sweep, 1000),
    ("/plan", "users, 256 antennas", lambda n: cell(256, n, objective="no_user_worse"), 256),
    ("/plan", "users, 8 antennas, random beam", lambda n: cell(8, n, objective="max_min", beam="random"), 256),
    ("/dimension", "users, 64 antennas", lambda n: cell(64, n), 256),
]


def costliest():
    for path, what, make, high in COSTLY:
        size, request = largest(path, make, high)
        with serve(workers=1) as server, peak_memory(server) as peak:
            start = time.perf_counter()
            status = server.http.post(path, content=json.dumps(request)).status_code
            print(
                f"{path} with {size:,} {what}: status {status}, {time.perf_counter() - start:.0f} s, {peak[0]:.0f} MiB",
                flush=True,
            )


def refusals():
    bodies = {"oversized": b" " * (5 << 20), "chunked": iter([b" " * 2**16] * 80), "nested": b"[" * (4 << 20)}
    with serve(workers=1) as server:
        server.http.post("/simulate", json=PAPER)
        for name, body in bodies.items():
            response = server.http.post("/simulate", content=body)
            print(f"{name} body: status {response.status_code} in {response.elapsed.total_seconds() * 1e3:.0f} ms")


if __name__ == "__main__":
    overload(queue_size=32)
    overload(queue_size=64)
    refusals()
    costliest()
