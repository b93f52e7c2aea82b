"""A real scheduler and two workers on loopback."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from distributed import Client

from noma_planner.executors import open_executor
from noma_planner.problems import Problem

from ..cases import PAPER, ROOT
from ..servers import COMMAND, eventually, free_port, running, serve
from .test_study import small_study


@contextmanager
def cluster(workers):
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *local]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * workers
    with ExitStack() as stack:
        processes = [stack.enter_context(running(command, stderr=subprocess.DEVNULL)) for command in commands]
        client = stack.enter_context(Client(address, timeout=60))
        eventually(lambda: len(client.nthreads()) == workers)
        yield address, client, processes


def busy(client):
    return len([tasks for tasks in client.processing().values() if tasks])


def test_results_equal_the_local_ones_also_when_a_worker_is_killed(post):
    long = PAPER | {"trials": 4_000_000}
    curve = PAPER | {"vary": {"field": "power_dbm", "values": [10, 30]}, "schemes": ["joint", "oma", "sum_rate"]}
    with (
        cluster(2) as (address, client, processes),
        serve(workers=1, dask_scheduler=address) as server,
        ThreadPoolExecutor() as threads,
    ):
        assert server.http.post("/sweep", json=curve).json() == post("/sweep", curve)
        command = [*COMMAND, "simulate", "examples/paper.json", "-f", "json", "--dask-scheduler", address]
        assert json.loads(subprocess.check_output(command, cwd=ROOT)) == post("/simulate", PAPER)

        answer = threads.submit(server.http.post, "/simulate", json=long)
        eventually(lambda: busy(client) == 2)
        processes[1].kill()
        assert not answer.done()
        assert answer.result().json() == post("/simulate", long)

        answer = threads.submit(server.http.post, "/simulate", json=PAPER | {"trials": 10**8})
        eventually(lambda: busy(client) == 1)
        client.close()
        processes[0].kill()
        assert answer.result().json()["code"] == "dask_unavailable"


def test_the_study_gives_the_same_figures_on_dask(tmp_path):
    with cluster(2) as (address, _, _):
        assert small_study(tmp_path, "--dask", address) == small_study(tmp_path, "--processes", "2")


def test_an_unreachable_or_empty_cluster_is_a_clear_error():
    with pytest.raises(Problem, match="cannot be reached"), open_executor(f"tcp://127.0.0.1:{free_port()}"):
        pass
    with cluster(0) as (address, _, _), pytest.raises(Problem, match="has no workers"), open_executor(address):
        pass
    with pytest.raises(Problem, match="certificates"), open_executor(f"tls://127.0.0.1:{free_port()}"):
        pass


def test_losing_the_last_worker_ends_a_command():
    with cluster(1) as (address, client, processes):
        command = [*COMMAND, "simulate", "examples/paper.json", "--trials", "1e8", "--dask-scheduler", address]
        with running(command, stderr=subprocess.PIPE, text=True) as process:
            eventually(lambda: busy(client) == 1)
            processes[1].kill()
            message = process.communicate(timeout=60)[1]
        assert process.returncode != 0 and "lost midway" in " ".join(message.split()) and "Traceback" not in message
