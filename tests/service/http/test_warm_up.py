"""Who imports Numba, and where a grant runs. A first use after an install is in the wheel's test."""

import json
import os
import select
import subprocess
import sys

import psutil
import pytest

from benchmarks.common.cases import PAPER, ROOT
from benchmarks.common.servers import COMMAND, serve
from noma_planner.operations import OPERATIONS

GRANT = dict(OPERATIONS["/grant"].example)
WIDE = GRANT | {"antennas": 64, "users": [{"cqi": 9, "precoder": {"real": [1] * 64, "imag": [0] * 64}}]}
CROWDED = GRANT | {"users": [{"cqi": 2 + n % 13, "pmi": {"i11": n % 16, "i2": n % 4}} for n in range(40)]}


def has_numba(pid):
    return any("llvmlite" in library.path for library in psutil.Process(pid).memory_maps())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the libraries of another process")
def test_only_the_process_that_runs_a_kernel_imports_numba():
    with serve(workers=1) as server:
        for path in ("/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate"):
            for size in (0, 2**15):  # the larger body goes to the quick worker
                assert server.http.post(path, content=json.dumps(PAPER).ljust(size)).is_success
        assert not any(has_numba(process.pid) for process in [server.process, *server.workers()])
        assert server.http.post("/run", json=PAPER | {"slot_count": 100}).is_success
        assert all(server.http.post("/grant", json=request).is_success for request in (WIDE, CROWDED))
        assert not has_numba(server.process.pid)
        assert server.http.post("/grant", json=GRANT).is_success
        assert has_numba(server.process.pid)


@pytest.mark.parametrize("arguments", [["--help"], ["simulate", "examples/paper.json", "--trials", "100"]])
def test_help_and_the_papers_commands_never_import_numba(arguments):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = subprocess.run([*COMMAND, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "numpy" in result.stderr and "numba" not in result.stderr


def test_no_grant_waits_for_the_other_workers(server):
    server.http.post("/users/import", content=b"?")
    stopped = [server.bulk_worker(), *server.heavy_workers()]
    for worker in stopped:
        worker.suspend()
    try:
        with server.posting("/users/import", b"?") as file:
            for request in (GRANT, WIDE, CROWDED):
                small, large = (json.dumps(request).ljust(size) for size in (0, 2**17))
                answers = [server.http.post("/grant", content=body, timeout=100) for body in (small, large)]
                assert answers[0].is_success and answers[0].content == answers[1].content
            assert select.select([file], [], [], 0)[0] == []
    finally:
        for worker in stopped:
            worker.resume()


@pytest.mark.slow
def test_the_warm_up_leaves_no_kernel_to_compile():
    """A kernel is compiled anew for other types of arguments, and in the main process that would stop everything."""
    code = """
import json, sys
import numba
from noma_planner import kernels
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.settings import ServiceLimits

def versions():
    modules = [module for name, module in sys.modules.items() if name.startswith("noma_engine")]
    found = [kernel for module in modules for kernel in vars(module).values() if numba.extending.is_jitted(kernel)]
    return {(kernel.__name__, str(types)) for kernel in found for types in kernel.signatures}

for warm_up in kernels.SETS.values():
    warm_up()
ready = versions()
for path, request in json.load(sys.stdin):
    OPERATIONS[path].run(OPERATIONS[path].admit(request, ServiceLimits()), Runtime())
assert ready and versions() == ready, versions() - ready
"""
    acks = [user | {"ack": [True, False], "snr_db": 20} for user in GRANT["users"]]
    grants = [GRANT, WIDE, CROWDED, GRANT | {"users": acks, "max_rate": 4, "max_cluster_size": 1, "rx_antennas": 1}]
    grants.append({"antennas": 1, "power_dbm": 30, "users": [{"cqi": 9, "weight": 0}]})
    urban, sector = (json.loads((ROOT / "examples" / f"{name}.json").read_text()) for name in ("urban", "urban_nr"))
    requests = [("/grant", grant) for grant in grants]
    requests += [("/grant/nr", dict(OPERATIONS["/grant/nr"].example)), ("/grant/nr", GRANT | {"users": [{}]})]
    requests += [("/run", cell | {"slot_count": 100}) for cell in (urban, sector, PAPER)]
    requests += [("/run", urban | {"slot_count": 100, "link": {"model": "nr"}, "traffic": {"offered_mbps": 500}})]
    requests += [("/evaluate", {"preset": "rural", "users_per_sector": 2, "slot_count": 9})]
    requests += [(path, cell) for path in ("/schedule", "/plan") for cell in (sector, PAPER)]
    result = subprocess.run([sys.executable, "-c", code], input=json.dumps(requests), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
