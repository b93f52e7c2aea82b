"""Large bodies are parsed in workers, and what they hold is bounded. `make bench-bodies` has the figures."""

import json
import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from benchmarks.common.cases import PAPER, column
from benchmarks.common.servers import eventually, refusal, serve
from noma_planner.http.replies import admit
from noma_planner.operations import OPERATIONS
from noma_planner.operations.uploads import UPLOADS
from noma_planner.problems import Problem
from noma_planner.settings import Settings

MIB = 2**20
ENDLESS = PAPER | {"trials": 2 * 10**8}
POOL = PAPER | {"cluster_size": 2, "users": [{"id": f"{n:0100}", "distance_m": 10 + n / 100} for n in range(10_000)]}


def padded(request, size):
    return json.dumps(request).encode().ljust(size)


@pytest.fixture(scope="module")
def tight():
    with serve(workers=1, queue_bytes=6 * MIB) as server:
        yield server


@pytest.mark.parametrize("path", ["/cluster", "/simulate"])
def test_a_body_of_the_largest_size_gets_the_same_answer(server, post, path):
    assert server.http.post(path, content=padded(PAPER, 40 * MIB)).json() == post(path, PAPER)


def test_a_large_answer_arrives_whole(post):
    assert column(post("/cluster", POOL), "id") == column(POOL, "id")


def test_no_route_parses_a_large_body_in_the_main_process(tight):
    """While the workers are suspended nothing is refused, although no body is valid; small requests go on."""
    tight.http.post("/simulate", json=PAPER)
    tight.http.post("/users/import", content=b"?")
    tight.http.post("/grant", content=b"?" * 70_000)
    workers = tight.workers()
    with ExitStack() as stack:
        for worker in workers:
            worker.suspend()
        try:
            calls = [stack.enter_context(tight.posting(path, b"?" * 70_000)) for path in [*OPERATIONS, *UPLOADS]]
            assert tight.http.post("/cluster", json=PAPER).is_success
            assert select.select(calls, [], [], 0.2)[0] == []
        finally:
            for worker in workers:
                worker.resume()
        assert {call.recv(4096)[:10] for call in calls} == {b"HTTP/1.1 4"}


@pytest.mark.parametrize("item", [b"{},", b"[],", b'"ab",', b"1,", b'{"a":'])
def test_json_that_would_fill_the_memory_is_refused_unparsed(item):
    with pytest.raises(Problem, match="max_json_values"):
        admit(b"[" + item * (40 * MIB // len(item) - 1), "/cluster", Settings())


def test_a_thousand_samples_of_48_users_on_32_ports_pass_as_nested_lists(monkeypatch):
    sample = json.dumps([[0.5] * 32] * 48)
    part = f"[{','.join([sample] * 1000)}]"
    monkeypatch.setattr("noma_planner.http.replies.load_json", lambda _: PAPER)
    assert admit(f'{{"real": {part}, "imag": {part}}}'.encode(), "/cluster", Settings())[0].antennas == 6


def test_refusals_files_and_quick_work_do_not_wait_behind_long_jobs(tight):
    with tight.posting("/simulate", padded(ENDLESS, 0)):
        eventually(lambda: tight.gauge("jobs_running") == 1)
        for change, code in (({"trials": 10**12}, "over_limit"), ({"trials": "many"}, "invalid")):
            assert tight.http.post("/simulate", content=padded(PAPER | change, MIB)).json()["code"] == code
        assert tight.http.post("/cluster", json=POOL).is_success
        assert tight.http.post("/users/import", content=UPLOADS["/users/import"].example).is_success


def test_the_queue_is_bounded_in_bytes_and_a_full_one_holds_up_no_quick_work(tight):
    eventually(lambda: tight.gauge("jobs_running") == 0)
    with ThreadPoolExecutor() as threads:
        with tight.posting("/simulate", padded(ENDLESS, 0)):
            eventually(lambda: tight.gauge("jobs_running") == 1)
            queued = threads.submit(tight.http.post, "/simulate", content=padded(PAPER, 4 * MIB))
            eventually(lambda: tight.gauge("jobs_waiting") == 1)
            assert tight.http.post("/simulate", content=padded(PAPER, 4 * MIB)).json()["code"] == "busy"
            assert tight.http.post("/cluster", content=padded(PAPER, 4 * MIB)).is_success
        assert queued.result().is_success


def test_bodies_in_transit_are_bounded_and_leave_room_for_smaller_ones(tight):
    def status(size):
        """Whether the service asks for a body of this size."""
        with tight.raw(f"{head}Content-Length: {size}\r\nExpect: 100-continue\r\n\r\n") as connection:
            return int(connection.recv(4096).split()[1])

    head = "POST /cluster HTTP/1.1\r\nHost: x\r\n"
    with tight.raw(f"{head}Content-Length: {5 * MIB}\r\n\r\n", b" " * 3 * MIB):
        eventually(lambda: status(2 * MIB) == 503)
        assert status(MIB) == 100
    eventually(lambda: status(2 * MIB) == 100)


def test_quick_requests_pass_the_files_and_the_large_networks_that_wait(tight):
    crowd = {"antennas": 8, "power_dbm": 46, "feedback_bits": 42, "network": {"model": "uma", "user_count": 5000}}
    tight.http.post("/users/import", content=b"?")
    (worker := tight.bulk_worker()).suspend()
    try:
        with tight.posting("/channels/import", b"?") as file, tight.posting("/cluster", padded(crowd, 0)) as drawn:
            for request in (PAPER, POOL | {"users": POOL["users"][:200]}):
                assert tight.http.post("/cluster", json=request, timeout=60).is_success
            assert select.select([file, drawn], [], [], 0)[0] == []
    finally:
        worker.resume()


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="needs Linux's limits on another process")
def test_a_worker_without_memory_says_what_to_lower(tight):
    request = PAPER | {"antennas": 256, "users": [{"distance_m": 20}] * 256, "beam": "regularized", "trials": 100}
    tight.http.post("/simulate", json=PAPER)
    (worker,) = tight.heavy_workers()
    usual = worker.rlimit(psutil.RLIMIT_AS)
    worker.rlimit(psutil.RLIMIT_AS, (worker.memory_info().vms // 2, usual[1]))
    problem = tight.http.post("/simulate", json=request).json()
    worker.rlimit(psutil.RLIMIT_AS, usual)
    assert (problem["status"], problem["code"]) == (422, "out_of_memory") and "fewer users" in problem["detail"]


@pytest.mark.parametrize(("path", "size", "status"), [("/cluster", 41 * MIB, 413), ("/nowhere", 16 * MIB, 404)])
def test_an_early_refusal_reaches_a_client_that_reads_only_after_sending(tight, path, size, status):
    assert refusal(tight.url + path, size)["status"] == status


def test_a_bulk_worker_that_dies_is_replaced(tight):
    tight.http.post("/users/import", content=b"?")
    tight.bulk_worker().kill()
    assert tight.http.post("/cluster", content=padded(PAPER, MIB)).is_success
