import asyncio
import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import numpy as np
import pytest

from benchmarks.common.array_files import npz
from benchmarks.common.cases import PAPER, with_users
from benchmarks.common.table_files import workbook
from noma_planner import client as module
from noma_planner.client import AsyncClient, Busy, Client, Scenario, ServiceError
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

CALLS = {
    "run": ("/run", {"slot_count": 30}),
    "cluster": ("/cluster", {}),
    "allocate_power": ("/allocate/power", {"method": "equal"}),
    "allocate_bits": ("/allocate/bits", {}),
    "allocate_feedback": ("/allocate/feedback", {"budget_kbps": 2, "slot_count": 6}),
    "bound": ("/rate/bound", {}),
    "simulate": ("/simulate", {"trials": 500}),
    "sweep": ("/sweep", {"vary": {"field": "antennas", "values": [3, 6]}}),
    "plan": ("/plan", {}),
    "dimension": ("/dimension", {"minimize": "feedback_bits", "users": [{"distance_m": 9, "min_rate": 1}]}),
}


@pytest.mark.parametrize("name", CALLS)
def test_both_clients_give_the_endpoints_answer(server, post, name):
    path, options = CALLS[name]

    async def call():
        async with AsyncClient(server.url) as client:
            return await getattr(client, name)(Scenario(**PAPER), **options)

    with Client(server.url) as client:
        answers = getattr(client, name)(PAPER, **options), asyncio.run(call())
    assert [json.loads(answer.body()) for answer in answers] == [post(path, PAPER | options)] * 2


def test_answers_feed_the_next_call(server):
    with Client(server.url) as client:
        users = client.import_users(b"distance_m\n20\n30\n").users
        plan = client.plan(PAPER, users=users, antennas=np.int64(4))
        assert client.simulate(plan.scenario, trials=plan.trials).sum_rate == plan.sum_rate
        assert client.limits().max_antennas == 256


def test_errors_carry_the_problems_code(server):
    with Client(server.url) as client:
        with pytest.raises(ServiceError) as invalid:
            client.bound(PAPER, power_dbm=np.nan)
        with pytest.raises(ServiceError) as infeasible:
            client.plan(with_users(PAPER, min_rate=[20, 0, 0, 0, 0, 0]))
    assert (invalid.value.code, invalid.value.status, invalid.value.errors[0].field) == ("invalid", 422, "power_dbm")
    assert (infeasible.value.code, infeasible.value.shortfalls[0].id) == ("infeasible", "1")


@contextmanager
def scripted(*replies):
    """A server that gives these (status, Retry-After, body) in turn."""
    script = iter(replies)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, wait, body = next(script)
            self.send_response(status)
            self.send_header("Retry-After", wait)
            self.end_headers()
            self.wfile.write(body)

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.do_GET()

    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{mock.server_port}"
        mock.shutdown()


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_busy_is_retried_after_the_stated_wait_and_not_for_ever(monkeypatch, kind):
    waits, busy = [], Problem("busy", "Full.").body()

    def call(url, retries):
        result = kind(url, retries=retries).limits()
        return asyncio.run(result) if kind is AsyncClient else result

    real = module._seconds
    monkeypatch.setattr(module, "_seconds", lambda header: waits.append(real(header)) or 0)
    good = (200, "", ServiceLimits().model_dump_json().encode())
    with scripted((503, "7", busy), (503, "Wed, 21 Oct 2015 07:28:00 GMT", busy), good) as url:
        assert call(url, 2) == ServiceLimits()
    assert waits == [7, 0]
    with scripted((503, "1", busy), (503, "1", busy), good) as url, pytest.raises(Busy):
        call(url, 1)
    with scripted((502, "1", b"<html>"), good) as url, pytest.raises(ServiceError, match="http_error"):
        call(url, 3)


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_files_are_imported_with_their_options(server, kind):
    def call(name, *arguments, **options):
        result = getattr(kind(server.url), name)(*arguments, **options)
        return asyncio.run(result) if kind is AsyncClient else result

    book = workbook(A=[["distance_m"], [1]], B=[["d"], [2]])
    assert call("import_users", book, columns={"distance_km": "d"}, sheet="B").users[0].distance_m == 2000
    assert call("import_users", b"id,weight\na,2\n", require_strength=False).users[0].weight == 2
    channels = call(
        "import_channels", npz(H=np.full((2, 4, 3), 1j), G=np.full(2, 1j)), variable="H", user_axis=0, antennas=4
    )
    assert (channels.shape, channels.user_axis, channels.antenna_axis) == ([2, 4, 3], 0, 1)


@pytest.mark.parametrize("kind", [Client, AsyncClient])
@pytest.mark.parametrize("name", ["run", "plan", "sweep", "cluster"])
def test_progress_is_reported_on_the_way_to_the_same_answer(server, post, kind, name):
    (path, options), shares = CALLS[name], []
    scenario = with_users(PAPER, id=["a\u2028b", '{"progress": 1}\n', 3, 4, 5, 6])
    result = getattr(kind(server.url), name)(scenario, progress=shares.append, **options)
    answer = asyncio.run(result) if kind is AsyncClient else result
    assert json.loads(answer.body()) == post(path, scenario | options)
    assert shares == sorted(shares)
    assert bool(shares) == (name != "cluster")


def test_a_problem_at_the_end_of_a_stream_is_raised():
    lines, shares = b'{"progress": 0}\n{"progress": 0.5}\n' + Problem("deadline", "Late.").body() + b"\n", []
    with scripted((200, "", lines)) as url, pytest.raises(ServiceError, match="deadline: Late"):
        Client(url).plan(PAPER, progress=shares.append)
    assert shares == [0, 0.5]


def test_grants_take_numpy_values_and_carry_their_state(server, post):
    beam = np.array([[1, 1j], [1, -1j]])
    request = {"antennas": 2, "power_dbm": 30, "max_cluster_size": 1}
    plain = {"id": "a", "cqi": 9, "precoder": {"real": beam.real.tolist(), "imag": beam.imag.tolist()}}
    user = {"id": "a", "cqi": np.int64(9), "precoder": beam}
    with Client(server.url) as client:
        first = client.grant(request, users=[user])
        second = client.grant(request, users=[user | {"ack": np.False_}], state=first.state)
    assert json.loads(first.body()) == post("/grant", request | {"users": [plain]})
    assert json.loads(second.body()) == post(
        "/grant", request | {"users": [plain | {"ack": False}], "state": first.state}
    )
