"""Overload, faults and settings, against real processes."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.common.cases import PAPER
from benchmarks.common.servers import eventually, serve
from noma_planner.client import Busy, Client
from noma_planner.executors import open_executor
from noma_planner.problems import Problem
from noma_planner.resources import usable_cpus

ENDLESS = PAPER | {"trials": 2 * 10**8}  # minutes of work


def occupying(server):
    """An endless simulation, whose client leaves when the block ends."""
    return server.posting("/simulate", json.dumps(ENDLESS).encode())


def working(server):
    """The worker that is computing."""
    return eventually(lambda: next((w for w in server.heavy_workers() if w.cpu_percent(0.1) > 20), None))


@pytest.fixture(scope="module")
def small():
    with serve(workers=1, queue_size=1, body_timeout_s=0.5, max_body_bytes=10_000) as server:
        server.http.post("/simulate", json=PAPER).raise_for_status()
        yield server


def test_a_full_queue_refuses_heavy_work_only_and_departed_clients_free_it(small):
    with ThreadPoolExecutor() as threads:
        with occupying(small), occupying(small):
            eventually(lambda: small.gauge("jobs_running") == small.gauge("jobs_waiting") == 1)
            refused = small.http.post("/plan", json=PAPER)
            assert (refused.status_code, refused.json()["code"], refused.headers["retry-after"]) == (503, "busy", "1")
            assert small.http.post("/allocate/power", json=PAPER).is_success
            assert small.http.get("/healthz").is_success
            with pytest.raises(Busy):
                Client(small.url, retries=0).simulate(PAPER)
            patient, abandoned = threads.submit(Client(small.url, retries=30).simulate, PAPER), working(small)
        assert patient.result().trials == 20_000
    assert not abandoned.is_running()


def test_a_worker_that_dies_fails_its_own_request_only(small):
    small.http.post("/simulate", json=PAPER)
    with ThreadPoolExecutor() as threads:
        doomed = threads.submit(small.http.post, "/simulate", json=ENDLESS)
        victim = working(small)
        queued = threads.submit(small.http.post, "/simulate", json=PAPER)
        eventually(lambda: small.gauge("jobs_waiting") == 1)
        victim.kill()
        assert (doomed.result().status_code, doomed.result().json()["code"]) == (503, "worker_lost")
        assert queued.result().is_success
    small.heavy_workers()[0].kill()  # an idle one costs no request at all
    assert small.http.post("/simulate", json=PAPER).is_success


def test_a_refusal_keeps_the_worker_and_its_single_blas_thread(small):
    small.http.post("/simulate", json=PAPER)
    (worker,) = small.heavy_workers()
    assert small.http.post("/simulate", json=PAPER | {"antennas": 2}).status_code == 422
    assert small.http.post("/simulate", json=PAPER).is_success
    assert (small.heavy_workers(), worker.num_threads()) == ([worker], 2)  # its own, and the one that reads jobs


def test_points_stream_before_the_sweep_ends_and_leaving_stops_it(small):
    request = PAPER | {"vary": {"field": "power_dbm", "values": [30] * 100}, "schemes": "max_min"}
    with small.http.stream("POST", "/sweep", json=request, headers={"Accept": "application/x-ndjson"}) as response:
        lines = response.iter_lines()
        assert json.loads(next(lines))["scheme"] == "max_min"
        assert small.gauge("jobs_running") == 1
        (worker,) = small.heavy_workers()
    eventually(lambda: not worker.is_running())


@pytest.mark.parametrize(
    ("rest", "status"),
    [
        ("Content-Length: 1000000000\r\n\r\n", 413),
        ("Transfer-Encoding: chunked\r\n\r\n" + f"1000\r\n{' ' * 4096}\r\n" * 3, 413),
        ("Content-Length: 100\r\n\r\n{", 408),
    ],
    ids=["oversized", "chunked", "stalled"],
)
def test_bad_bodies_are_refused_before_they_end(small, rest, status):
    with small.raw(f"POST /simulate HTTP/1.1\r\nHost: x\r\n{rest}") as connection:
        assert connection.recv(4096).startswith(f"HTTP/1.1 {status}".encode())


def test_logs_are_json_with_a_request_id_and_metrics_count(small):
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    small.http.post("/users/import", content=b"--x\r\n[\r\n--x--", headers=form)  # a worker's parser warns of it
    response = small.http.get("/x%0Aforged", headers={"X-Request-ID": "trace-1"})
    assert response.headers["x-request-id"] == "trace-1"
    assert 'noma_requests_total{route="other",status="404"} 1.0' in small.http.get("/metrics").text
    entries = [json.loads(line) for line in small.log.read_text().splitlines()]
    assert [(e["path"], e["status"]) for e in entries if e.get("request_id") == "trace-1"] == [("/x\nforged", 404)]
    assert {entry["level"] for entry in entries} == {"info", "warning"}


def test_the_deadline_stops_the_work():
    with serve(workers=1, deadline_s=0.3) as server:
        (worker,) = eventually(server.heavy_workers)
        response = server.http.post("/simulate", json=ENDLESS)
        assert (response.status_code, response.json()["code"]) == (504, "deadline")
        eventually(lambda: not worker.is_running())


@pytest.mark.slow
def test_sigterm_finishes_running_requests_and_leaves_no_process():
    with serve(workers=2) as server, ThreadPoolExecutor() as threads:
        server.http.post("/users/import", content=b"distance_m\n10")
        workers = eventually(lambda: len(server.workers()) == 3 and server.workers())
        running = threads.submit(server.http.post, "/simulate", json=PAPER | {"trials": 10**6})
        eventually(lambda: server.gauge("jobs_running") == 1)
        server.process.send_signal(signal.SIGTERM)
        assert running.result().json()["trials"] == 10**6
        assert server.process.wait(60) == 0
        assert [worker.is_running() for worker in workers] == [False] * 3


@pytest.mark.slow
def test_workers_do_not_outlive_a_killed_service():
    with serve(workers=1) as server, occupying(server):
        worker = working(server)
        server.process.kill()
        eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_the_api_key_and_cors():
    origin = {"Origin": "https://lab.example"}
    with serve(workers=1, api_key="s3cret", cors_origins="https://a.example,https://lab.example/") as server:
        for key in ({}, {"X-API-Key": "wrong"}, {"Authorization": "Bearer é".encode()}):
            refused = server.http.post("/cluster", json=PAPER, headers=origin | key)
            assert (refused.status_code, refused.json()["code"]) == (401, "unauthorized")
            assert refused.headers["access-control-allow-origin"] == origin["Origin"]
        statuses = [
            server.http.get(path).status_code for path in ("/healthz", "/", "/docs", "/examples", "/limits", "/metrics")
        ]
        assert statuses == [200, 200, 200, 200, 401, 401]
        assert server.http.post("/cluster", json=PAPER, headers={"X-API-Key": "s3cret"}).is_success
        assert Client(server.url, api_key="s3cret").cluster(PAPER).users[0].cluster == 1
        assert "s3cret" not in server.log.read_text() + server.http.get("/limits", headers={"X-API-Key": "s3cret"}).text
        assert (
            "access-control-allow-origin"
            not in server.http.get("/healthz", headers={"Origin": "https://b.example"}).headers
        )


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({"cpu.max": "250000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_the_pool_follows_the_cpu_quota(tmp_path, monkeypatch, files, cpus):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert usable_cpus(tmp_path) == cpus


def test_local_workers_leave_ctrl_c_to_the_command_and_one_that_is_killed_is_a_clear_error():
    with pytest.raises(Problem, match="Lower --workers"), open_executor(None, 2) as executor:
        assert executor.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
        executor.submit(signal.raise_signal, signal.SIGKILL).result()
