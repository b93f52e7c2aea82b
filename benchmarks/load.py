"""The service under load, and its costliest requests: `make bench-load`. It takes about an hour.

With arguments, it runs only those parts: grant, quick, overload, refusals, or costliest.

All traffic goes to a service that this script starts on loopback.
"""

import base64
import json
import random
import select
import statistics
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
import psutil

from noma_planner import kernels
from noma_planner.examples import read_example
from noma_planner.operations import OPERATIONS
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits
from tests.helpers.textbook import gaussian

from .common.cases import PAPER, ROOT, column, samples_of
from .common.servers import eventually, serve
from .measure import caller, medians, report, seconds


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


def sampled_cell(samples=1000, users=48, **fields):
    """By default 12 MB of channels on 32 ports."""
    h = 1e-6 * gaussian(np.random.default_rng(0), samples, users, 32).astype(np.complex64)
    link = {"antennas": 32, "array": {"polarizations": 2}, "csi": "nr", "beam": "regularized", "channel": samples_of(h)}
    return link | {"power_dbm": 46, "noise_dbm": -94, "feedback_bits": 200} | fields


def overload(queue_size):
    """64 clients keep a heavy request in flight for 15 s; one that is refused asks again after 0.1 s."""
    mix = [("/simulate", PAPER | {"trials": 300_000}), ("/plan", PAPER)] * 20
    mix += [("/schedule", json.loads((ROOT / "examples" / "urban_nr.json").read_text()))] * 16
    jobs = [(path, json.dumps(body).encode()) for path, body in mix] + [
        ("/simulate", json.dumps(sampled_cell()).encode())
    ] * 4
    jobs += [("/channels/import", base64.b64decode(sampled_cell()["channel"]["npy_base64"]))] * 4
    random.Random(0).shuffle(jobs)
    with serve(queue_size=queue_size) as server, ThreadPoolExecutor(64) as threads:
        call, statuses = caller(server.port), Counter()

        def latencies(path, body=None):
            return [(time.sleep(0.005), seconds(partial(call, path, body)))[1] for _ in range(500)]

        def heavy(path, body):
            while time.monotonic() < end:
                status = server.http.post(path, content=body).status_code
                statuses[path + " (large)" * (len(body) > 2**20), status] += 1
                time.sleep(0.1 * (status == 503))

        with peak_memory(server) as rest:
            call("/simulate", PAPER)
            idle = statistics.median(latencies("/allocate/power", PAPER))
        end = time.monotonic() + 15
        with peak_memory(server) as peak:
            clients = [threads.submit(heavy, *job) for job in jobs]
            time.sleep(1)
            loaded, health = statistics.median(latencies("/allocate/power", PAPER)), max(latencies("/healthz"))
            for client in clients:
                client.result()
    report(f"/allocate/power under load over idle, queue of {queue_size}", loaded / idle, at_most=3)
    print(f"  {loaded * 1e3:.2f} against {idle * 1e3:.2f} ms; slowest /healthz {health * 1e3:.0f} ms; ", end="")
    print(f"{rest[0]:.0f} MiB idle, {peak[0]:.0f} MiB at the peak; statuses {sorted(statuses.items())}")


def settled_grant(server):
    """A call in mid-run: 12 users on 8 ports, with Type I reports on 4 subbands, ACKs and the last answer's state."""
    rng = np.random.default_rng(0)
    users = [
        {"id": f"ue{n}", "cqi": int(cqi), "pmi": {"i11": int(rng.integers(16)), "i2": rng.integers(4, size=4).tolist()}}
        for n, cqi in enumerate(rng.integers(3, 16, 12))
    ]
    request, mean_rate = {"antennas": 8, "array": {"polarizations": 2}, "power_dbm": 46, "users": users}, np.ones(12)
    for _ in range(100):
        answer = server.http.post("/grant", json=request).raise_for_status().json()
        mean_rate += 0.05 * (np.array(column(answer, "rate")) - mean_rate)
        request["state"] = answer["state"]
        for user, granted, rate in zip(users, answer["users"], mean_rate.tolist(), strict=True):
            user.pop("ack", None)
            user |= {"weight": 1 / rate} | ({"ack": bool(rng.random() < 0.9)} if granted["cluster"] else {})
    assert answer["warnings"] == [] and any(column(answer, "cluster"))
    return request


def settled_nr_grant(server):
    """The same for 6 users on 7 subbands, of whom half have rank 2. Results come 4 slots late."""
    rng = np.random.default_rng(0)
    users = [
        {"id": f"ue{n}", "buffer_bytes": 90_000, "ri": 1 + n % 2, "cqi": int(cqi)}
        | {"subband_cqi": (cqi + rng.integers(-1, 2, 7)).tolist()}
        | {"pmi": {"i11": int(rng.integers(16)), "i13": n % 2, "i2": rng.integers(2, size=7).tolist()}}
        for n, cqi in enumerate(rng.integers(3, 15, 6))
    ]
    request, mean_bits, sent = OPERATIONS["/grant/nr"].example | {"users": users}, np.full(6, 1000.0), [[]] * 3
    for _ in range(100):
        answer = server.http.post("/grant/nr", json=request).raise_for_status().json()
        request["state"], (due, *sent) = answer["state"], [*sent, answer["blocks"]]
        for n, user in enumerate(users):
            own, result = [block for block in due if block["user"] == user["id"]], rng.choice(["ack"] * 9 + ["nack"])
            mean_bits[n] += 0.05 * (sum(block["tbs_bits"] for block in own) - mean_bits[n])
            user |= {"weight": 1 / mean_bits[n], "acks": [{"harq": block["harq"], "result": result} for block in own]}
    assert answer["warnings"] == [] and answer["blocks"]
    return request


@contextmanager
def warm_service():
    """One that has nothing left to do in the background."""
    with serve() as server:
        eventually(lambda: server.log.read_text().count("kernels are ready") == len(kernels.SETS), 300)
        yield server


def cpu_seconds(server, call, count=2000):
    """The main process's, for one call."""
    process = psutil.Process(server.process.pid)
    before = sum(process.cpu_times()[:2])
    for _ in range(count):
        call()
    return (sum(process.cpu_times()[:2]) - before) / count


def grant():
    with warm_service() as server:
        call = caller(server.port)
        for path, settled, most in (("/grant", settled_grant, 4), ("/grant/nr", settled_nr_grant, 6)):
            calls = partial(call, "/healthz"), partial(call, path, settled(server))
            health, granted = medians(*calls, rounds=2000)
            note = f"{granted * 1e3:.2f} and {health * 1e3:.2f} ms"
            report(f"{path} over /healthz", granted / health, at_most=most, note=note)
            health, granted = (cpu_seconds(server, each) for each in calls)
            note = f"{granted * 1e3:.2f} and {health * 1e3:.2f} ms; the client's share is left out"
            report("  the same in the service's processor time", granted / health, note=note)


def quick():
    """Quick requests, one every 5 ms, while imports and long runs fill every worker and queue behind them."""
    rows = "".join(f"{n},{20 + n / 100}{',note' * 100}\n" for n in range(10_000))
    table = ("id,distance_m" + "".join(f",note{n}" for n in range(100)) + "\n" + rows).encode()
    channels = base64.b64decode(sampled_cell()["channel"]["npy_base64"])
    run = json.dumps(json.loads(read_example("urban")) | {"slot_count": 30_000}).encode()
    slow = [("/users/import", table), ("/channels/import?antennas=32", channels), ("/run", run)] * 4
    crowd = PAPER | {"cluster_size": 2, "users": [{"distance_m": 20 + n / 10} for n in range(200)]}
    with warm_service() as server, ThreadPoolExecutor(len(slow)) as threads:
        call, done, answered = caller(server.port), threading.Event(), Counter()
        requests = {
            "/healthz": ("/healthz", None),
            "/grant": ("/grant", settled_grant(server)),
            "/cluster": ("/cluster", PAPER),
            "/cluster of 200 users": ("/cluster", crowd),
        }

        def times():
            """Seconds by request, sorted. The requests take turns, so that a slow spell hits them all."""
            calls = [partial(call, *request) for request in requests.values()]
            turns = [[(time.sleep(0.005), seconds(each))[1] for each in calls] for _ in range(300)]
            return dict(zip(requests, np.sort(turns[10:], axis=0).T, strict=True))

        def keep_busy(path, body):
            while not done.is_set():
                with server.posting(path, body) as connection:
                    while not (done.is_set() or select.select([connection], [], [], 0.2)[0]):
                        pass
                    if not done.is_set():
                        answered[path, int(connection.recv(12)[9:])] += 1

        times()
        idle, clients = times(), [threads.submit(keep_busy, *job) for job in slow]
        try:
            eventually(lambda: server.gauge("jobs_waiting") and answered)
            loaded = times()
        finally:
            done.set()
        for client in clients:
            client.result()
    for name in requests:
        usual, (median, p99, most) = np.median(idle[name]), np.quantile(loaded[name], [0.5, 0.99, 1])
        note = f"{1e3 * usual:.2f} ms idle, then {1e3 * median:.2f}; 99% in {1e3 * p99:.0f}, all in {1e3 * most:.0f}"
        report(f"{name} under load over idle", median / usual, at_most=10, note=note)
    print(f"  answered meanwhile: {sorted(answered.items())}")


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


def sector(antennas, users, promise=0, **fields):
    """Strong users with directions, so that slots serve many."""
    rng = np.random.default_rng(0)
    rows = zip(rng.uniform(80, 120, users).tolist(), rng.uniform(-60, 60, users).tolist(), strict=True)
    listed = [{"path_loss_db": loss, "azimuth_deg": azimuth, "min_rate": promise} for loss, azimuth in rows]
    link = {"antennas": antennas, "array": {"polarizations": 2}, "channel": {"model": "scattering"}, "csi": "nr"}
    budgets = {"power_dbm": 46, "noise_dbm": -94, "feedback_bits": 100_000, "max_rate": 7.4, "beam": "regularized"}
    return link | budgets | {"users": listed} | fields


def schedule_sweep(points):
    return sector(
        8, 24, schemes="schedule", vary={"field": "power_dbm", "values": np.linspace(30, 50, points).tolist()}
    )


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
    ("/simulate", "trials, 48 users on 32 ports, NR", lambda n: sector(32, 48, trials=n + 1), 10**10),
    ("/precode", "samples, 16 users on 32 ports", lambda n: sampled_cell(n, 16), 8000),
    ("/plan", "users on 32 ports, NR", lambda n: sector(32, n, 0.02, objective="no_user_worse"), 256),
    (
        "/plan",
        "pairs of antennas, next slot",
        lambda n: sector(2 * n, 1000, csi="rvq", objective="weighted_sum_rate"),
        128,
    ),
    ("/dimension", "users on 32 ports, NR", lambda n: sector(32, n, 0.02), 256),
    ("/schedule", "users on 32 ports, NR", lambda n: sector(32, n), 256),
    (
        "/schedule",
        "users on 32 ports, promises, frame",
        lambda n: sector(32, n, 0.05, csi="rvq", frame_slots=2 * n),
        256,
    ),
    ("/schedule", "users on 256 antennas", lambda n: sector(256, n, csi="rvq"), 256),
    ("/sweep", "schedules of 24 users", schedule_sweep, 1000),
    ("/run", "slots, 12 users on 8 ports", lambda n: sector(8, 12, slot_count=99 + n), 10**8),
    ("/run", "users on 32 ports", lambda n: sector(32, n), 256),
    ("/run", "users on 128 antennas", lambda n: sector(128, n, report="perfect", csi="rvq", slot_count=100), 256),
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
    most = ServiceLimits().max_body_bytes
    bodies = {
        "oversized": b" " * (most + 1),
        "chunked": iter([b" " * 2**16] * (most // 2**16 + 1)),
        "nested": b"[" * 10**6,
    }
    with serve(workers=1) as server:
        server.http.post("/simulate", json=PAPER)
        for name, body in bodies.items():
            response = server.http.post("/simulate", content=body)
            print(f"{name} body: status {response.status_code} in {response.elapsed.total_seconds() * 1e3:.0f} ms")


if __name__ == "__main__":
    parts = {
        "grant": grant,
        "quick": quick,
        "overload": lambda: [overload(32), overload(64)],
        "refusals": refusals,
        "costliest": costliest,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
