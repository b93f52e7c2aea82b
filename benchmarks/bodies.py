"""What the largest bodies cost, valid or not: `make bench-bodies`. It reads peak memory from Linux's /proc."""

import io
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from noma_planner.operations.uploads import UPLOADS
from noma_planner.settings import ServiceLimits

from .common.cases import PAPER
from .common.servers import serve
from .load import sampled_cell
from .measure import caller, report, seconds

SIZE = ServiceLimits().max_body_bytes


def filled(start, item, end=b""):
    return start + item * ((SIZE - len(start) - len(end)) // len(item)) + end


def scenario(**fields):
    return json.dumps(PAPER | fields, separators=(",", ":")).encode()


def cases():
    keys = dict.fromkeys(map(str, range(62)), 0)
    yield "10,000 users", "/cluster", scenario(cluster_size=2, users=[{"distance_m": 20}] * 10_000)
    yield "10,000 users with 62 unknown keys", "/cluster", scenario(users=[keys] * 10_000)
    yield "790,000 unknown keys", "/cluster", scenario(**dict.fromkeys(map(str, range(790_000)), 0))
    yield "empty objects", "/plan", filled(b"[", b"{},", b"{}]")
    yield "empty lists", "/cluster", filled(b"[", b"[],", b"[]]")
    yield "3 million numbers", "/simulate", scenario(extra=[[[0.123456789] * 32] * 48] * 2000)
    yield "one text", "/cluster", filled('{"beam": "😀'.encode(), b"a", b'"}')
    yield "padding", "/simulate", filled(scenario(), b" ")
    for path in UPLOADS:
        yield "short rows", path, filled(b"distance_m\n", b"1\n")
    yield "short rows", "/users/import", filled(b"distance_m\n", b"1\n")[: ServiceLimits().max_table_bytes]
    np.save(file := io.BytesIO(), np.ones((1000, 48, 32), complex))
    yield "1,000 samples of 48 users on 32 ports", "/channels/import", file.getvalue()
    yield "the same in a scenario", "/simulate", json.dumps(sampled_cell()).encode()


def peak_mib(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def measure(name, path, body, copies=1):
    """On a new service: the slowest /healthz meanwhile, and how far the processes' peaks rose."""
    with serve(workers=1) as server, ThreadPoolExecutor(copies) as threads:
        for warm in ("/simulate", "/cluster"):
            server.http.post(warm, content=scenario().ljust(10_000))
        pids, health = [server.process.pid, server.bulk_worker().pid], caller(server.port)
        pids += [worker.pid for worker in server.heavy_workers()]
        before, start, slowest = [peak_mib(pid) for pid in pids], time.perf_counter(), 0
        calls = [threads.submit(server.http.post, path, content=body) for _ in range(copies)]
        while not all(call.done() for call in calls):
            slowest = max(slowest, seconds(partial(health, "/healthz")))
            time.sleep(0.005)
        took = time.perf_counter() - start
        main, *workers = (peak_mib(pid) - was for pid, was in zip(pids, before, strict=True))
    statuses = sorted({call.result().status_code for call in calls})
    print(f"{path}, {name}: {copies} × {len(body) / 2**20:.1f} MiB, {statuses} in {took:.2f} s")
    report("  slowest /healthz, s", slowest, at_most=0.5)
    report("  main process, MiB more", main, at_most=150 * min(copies, 2), note=f"workers {sum(workers):.0f}")


if __name__ == "__main__":
    for case in cases():
        measure(*case)
    measure("many at once", "/simulate", filled(scenario(), b" "), copies=16)
