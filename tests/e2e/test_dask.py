"""A real scheduler and two workers on loopback."""

import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager

import dask.config
import psutil
import pytest
from distributed import Client

from benchmarks.common.cases import PAPER, ROOT
from benchmarks.common.servers import COMMAND, eventually, free_port, running, serve
from noma_planner.executors import open_executor
from noma_planner.problems import Problem
from noma_planner.resources import usable_cpus
from tests.helpers.documents import blocks

from .test_study import small_study


@contextmanager
def cluster(workers, preloads=("", "")):
    """`preloads` are code that the scheduler and the workers run first."""
    port, start = free_port(), "from dask.__main__ import main; main()"
    scheduler, worker = ([sys.executable, "-c", f"{preload}\n{start}"] for preload in preloads)
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*scheduler, "scheduler", "--port", str(port), *local]]
    commands += [[*worker, "worker", address, "--nthreads", "1", "--no-nanny", *local]] * workers
    with ExitStack() as stack:
        processes = [stack.enter_context(running(command, stderr=subprocess.DEVNULL)) for command in commands]
        client = stack.enter_context(Client(address, timeout=60))
        eventually(lambda: len(client.nthreads()) == workers)
        yield address, client, processes


def test_the_manuals_cluster_listens_only_on_loopback():
    (block,) = [block for block in blocks(ROOT / "docs" / "deployment.md", "console") if block.startswith("dask ")]
    port = str(free_port())
    scheduler, worker, _ = block.replace("8786", port).replace("8787", str(free_port())).splitlines()
    commands = [[sys.executable, "-m", *line.split()] for line in (f"{scheduler} --port {port}", worker)]
    with ExitStack() as stack:
        started = [stack.enter_context(running(command, stderr=subprocess.DEVNULL)) for command in commands]
        stack.enter_context(Client(f"tcp://127.0.0.1:{port}", timeout=60)).wait_for_workers(2, 60)
        parents = [psutil.Process(process.pid) for process in started]
        everyone = [each for parent in parents for each in (parent, *parent.children(recursive=True))]
        listening = [link for each in everyone for link in each.net_connections() if link.status == psutil.CONN_LISTEN]
        assert {link.laddr.ip for link in listening} == {"127.0.0.1"}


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
        network = {"preset": "rural", "users_per_sector": 2, "slot_count": 15, "drops": 3}
        assert server.http.post("/evaluate", json=network).json() == post("/evaluate", network)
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
        assert small_study(tmp_path / "dask", "--dask", address) == small_study(tmp_path / "here")


def test_an_unreachable_or_empty_cluster_is_a_clear_error():
    with pytest.raises(Problem, match="cannot be reached"), open_executor(f"tcp://127.0.0.1:{free_port()}"):
        pass
    with cluster(0) as (address, _, _), pytest.raises(Problem, match="has no workers"), open_executor(address):
        pass


@pytest.mark.parametrize("certificate", [None, "missing.pem", __file__])
def test_tls_without_certificates_is_a_clear_error(certificate):
    files = dict.fromkeys(["distributed.comm.tls.ca-file", "distributed.comm.tls.client.cert"], certificate)
    address = f"tls://127.0.0.1:{free_port()}"
    with dask.config.set(files), pytest.raises(Problem, match="certificates"), open_executor(address):
        pass


LACKING = "import sys; sys.modules['noma_engine'] = sys.modules['noma_planner'] = None"
OLD = "import noma_planner; noma_planner.__version__ = '0.0'"


@pytest.mark.parametrize(
    ("preloads", "cause"),
    [((LACKING, ""), "scheduler lacks"), (("", LACKING), "worker lacks"), (("", OLD), "worker has version 0.0")],
    ids=["scheduler", "worker", "version"],
)
def test_a_cluster_without_this_package_is_a_clear_error(preloads, cause):
    with cluster(1, preloads) as (address, _, _), pytest.raises(Problem, match=cause), open_executor(address) as pool:
        pool.submit(usable_cpus).result()


def test_a_dask_worker_without_memory_gives_a_refusal():
    starved = "import numpy; numpy.random.SeedSequence = lambda *_, **__: bytearray(2**60)"
    with cluster(1, ("", starved)) as (address, _, _), serve(workers=1, dask_scheduler=address) as server:
        assert server.http.post("/simulate", json=PAPER).json()["code"] == "out_of_memory"


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_losing_the_scheduler_while_a_result_is_fetched_ends_the_wait(tmp_path, sign):
    class Slow:
        def __reduce__(self):
            (tmp_path / "fetching").touch()
            time.sleep(100)

    with cluster(1) as (address, client, processes):
        client.close()
        with pytest.raises(Problem, match="lost midway"), open_executor(address) as executor:
            future = executor.submit(Slow)
            eventually((tmp_path / "fetching").exists)
            processes[0].send_signal(sign)
            ended = wait([future], 40).done
            future.result(0)
        assert ended  # out here, as the executor takes any failure for the loss


@pytest.mark.parametrize("victim", [0, 1], ids=["scheduler", "worker"])
def test_losing_the_scheduler_or_the_last_worker_ends_a_command(victim):
    with cluster(1) as (address, client, processes):
        command = [*COMMAND, "simulate", "examples/paper.json", "--trials", "1e8", "--dask-scheduler", address]
        with running(command, stderr=subprocess.PIPE, text=True) as process:
            eventually(lambda: busy(client) == 1)
            client.close()
            processes[victim].kill()
            message = process.communicate(timeout=60)[1]
        assert process.returncode != 0 and "lost midway" in " ".join(message.split()) and "Traceback" not in message
