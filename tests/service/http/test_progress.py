"""Answers as lines: progress, and then the answer or a problem."""

import json

import pytest

from benchmarks.common.cases import PAPER
from benchmarks.common.servers import eventually, serve
from noma_planner.http.media import NDJSON, PROGRESS, offered
from noma_planner.http.replies import progress_lines
from noma_planner.operations import OPERATIONS

LINES = {"Accept": NDJSON}
ENDLESS = PAPER | {"trials": 15 * 10**7}


@pytest.fixture(scope="module")
def small():
    with serve(workers=1) as server:
        yield server


def test_every_heavy_endpoint_streams_and_no_other():
    assert [path for path, operation in OPERATIONS.items() if operation.heavy != (NDJSON in offered(operation))] == []


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/simulate", {"trials": 100_000}),
        ("/plan", {}),
        ("/dimension", {"cluster_count": 1, "users": [{"distance_m": d, "min_rate": 1} for d in (25, 35)]}),
        ("/schedule", {"cluster_count": 1, "users": PAPER["users"][:2]}),
        ("/run", {"slot_count": 300}),
    ],
)
def test_progress_rises_and_the_last_line_is_the_plain_answer(server, post, path, fields):
    request = PAPER | fields
    response = server.http.post(path, json=request, headers=LINES)
    *lines, answer = map(json.loads, response.text.splitlines())
    shares = [line["progress"] for line in lines]
    assert len(shares) > 1 and shares == sorted(set(shares)) and shares[0] >= 0 and shares[-1] == 1
    assert answer == post(path, request)


def test_a_sweep_tells_its_progress_in_place_of_its_points_if_asked(server, post):
    request = PAPER | {"vary": {"field": "power_dbm", "values": [20, 30]}, "trials": 100}
    *lines, answer = server.http.post("/sweep", json=request, headers={"Accept": PROGRESS}).text.splitlines()
    assert lines[-1] == '{"progress": 1}' and json.loads(answer) == post("/sweep", request)


def test_lines_are_few_however_often_the_engine_reports():
    lines = []
    report = progress_lines(lines.append)
    for step in [*range(10_001), 5000, 10_500]:
        report(step / 10_000)
    assert [json.loads(line.data) for line in lines] == [{"progress": percent / 100} for percent in range(101)]


def test_a_refusal_before_the_first_line_has_its_own_status(server):
    assert server.http.post("/simulate", json=PAPER | {"antennas": 2}, headers=LINES).status_code == 422


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/simulate", ENDLESS),
        ("/sweep", PAPER | {"vary": {"field": "power_dbm", "values": [30] * 100}, "schemes": "max_min"}),
    ],
)
def test_a_failure_midway_is_the_last_line_and_is_counted_as_one(small, path, body):
    with small.http.stream("POST", path, json=body, headers=LINES) as response:
        lines = response.iter_lines()
        next(lines)
        small.heavy_workers()[0].kill()
        assert json.loads(list(lines)[-1])["code"] == "worker_lost"
    assert small.count(path, 503) == 1


@pytest.mark.parametrize(("path", "body"), [("/simulate", ENDLESS), ("/evaluate", {"preset": "rural", "drops": 10})])
def test_leaving_stops_the_work_and_is_counted(small, path, body):
    left = small.count(path, 499)
    with small.http.stream("POST", path, json=body, headers=LINES) as response:
        lines = response.iter_lines()
        assert json.loads(next(lines)) == {"progress": 0}
        (worker,) = small.heavy_workers()
    eventually(lambda: not worker.is_running() and small.count(path, 499) == left + 1)
