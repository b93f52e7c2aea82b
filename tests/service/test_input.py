"""Input as people send it, and the errors for what is wrong with it."""

import json

import pytest

from ..cases import PAPER, column, with_users

TEXT = json.dumps(PAPER)
VARY = {"vary": {"field": "power_dbm", "values": [10]}}


def many(users):
    return {"antennas": 256, "cluster_count": None, "users": [{"distance_m": 20}] * users}


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_content_type_and_a_byte_order_mark(server, content_type, encoding):
    headers = {"Content-Type": content_type} if content_type else {}
    answer = server.http.post("/allocate/bits", content=TEXT.encode(encoding), headers=headers).json()
    assert column(answer, "bits") == [16, 14, 12, 0, 0, 0]


def test_matlabs_json(post):
    user = {"id": 7, "distance_m": 25, "path_loss_db": [], "min_rate": []}
    matlab = PAPER | {"antennas": 6.0, "cluster_count": [], "path_loss": [], "users": user, "trials": []}
    assert column(post("/simulate", matlab), "id") == ["7"]
    (point,) = post("/sweep", matlab | {"vary": {"field": "feedback_bits", "values": 8.0}, "schemes": "oma"})["points"]
    assert (point["value"], point["scheme"]) == (8, "oma")


@pytest.mark.parametrize("path", ["/allocate/power", "/allocate/bits", "/rate/bound", "/simulate", "/plan"])
@pytest.mark.parametrize(
    "change",
    [
        {"feedback_bits": 0},
        {"cluster_count": 1, "users": [{"distance_m": 25}]},
        {"users": [{"distance_m": 25}] * 6},
        with_users(PAPER, cluster=[1, 2, 3] * 2, power_mw=[500, 0, 0, 0, 0, 500.0005]),
        with_users(PAPER, power_mw=[0] * 6),
        {"users": [{"path_loss_db": loss} for loss in (0, 1, 100, 300, 499, 500)], "power_dbm": 300},
    ],
)
def test_edge_cases_are_valid(post, path, change):
    assert sum(column(post(path, PAPER | change), "power_mw")) <= 10 ** ((PAPER | change)["power_dbm"] / 10) * 1.000001


@pytest.mark.parametrize(
    ("path", "change", "field", "cure"),
    [
        ("/simulate", {"power_dbm": float("nan")}, "power_dbm", "finite"),
        ("/simulate", {"users": [{"distance_m": float("inf")}]}, "users[0].distance_m", "finite"),
        ("/simulate", {"power_dbm": 10**400}, "power_dbm", "finite"),
        ("/simulate", {"power_dbm": 1000}, "power_dbm", "unit"),
        ("/simulate", {"power_dbm": 400, "noise_dbm": -400}, "power_dbm", "signal-to-noise"),
        ("/simulate", {"users": [{"path_loss_db": -58}]}, "users[0].path_loss_db", "sign"),
        ("/simulate", {"users": [{"distance_m": 0}]}, "users[0].distance_m", "greater than 0"),
        ("/simulate", {"users": []}, "users", "required"),
        ("/simulate", with_users(PAPER, id=[1, "1", 3, 4, 5, 6]), "users[1].id", "duplicate"),
        ("/simulate", with_users(PAPER, id=["\ud800"] * 6), "users[0].id", "control"),
        ("/simulate", with_users(PAPER, bits=[1, 1, None, 1, 1, 1]), "users[2].bits", "all users or for none"),
        ("/simulate", with_users(PAPER, power_mw=[200] * 6), "users[].power_mw", "over the budget of 1000"),
        ("/simulate", with_users(PAPER, power_mw=[1e308] * 6), "users[].power_mw", "over the budget"),
        ("/rate/bound", with_users(PAPER, bits=[8] * 6), "users[].bits", "over the budget of 42"),
        ("/simulate", {"antenas": 6}, "antenas", "did you mean antennas?"),
        ("/simulate", {"\ud800": 6}, "body", "unicode"),
        ("/simulate", {"users": [{"distance": 6}]}, "users[0].distance", "did you mean distance_m?"),
        ("/simulate", {"users": {"distance_m": [30, 40]}}, "users[0].distance_m", "one object for each user"),
        ("/simulate", {"scenario": PAPER}, "scenario", "earlier answer"),
        ("/simulate", {"antennas": True}, "antennas", "whole number"),
        ("/simulate", {"feedback_bits": 4.5}, "feedback_bits", "whole number"),
        ("/simulate", {"csi": "ideal"}, "csi", "'perfect'"),
        ("/simulate", {"noise_dbm": None}, "noise_dbm", "bandwidth_hz"),
        ("/simulate", {"noise_figure_db": 7}, "noise_figure_db", "one way"),
        ("/cluster", {"path_loss": {"model": "uma"}}, "path_loss.carrier_ghz", "required"),
        ("/cluster", {"path_loss": {"carrier_ghz": 2}}, "path_loss.carrier_ghz", "does not apply"),
        ("/sweep", {"vary": {"field": "antennas", "values": [6, 1.5]}}, "vary.values[1]", "whole number"),
        ("/dimension", {}, "users[].min_rate", "at least one"),
    ],
)
def test_invalid_fields(server, path, change, field, cure):
    response = server.http.post(path, content=json.dumps(PAPER | change))
    assert (response.status_code, response.headers["content-type"]) == (422, "application/problem+json")
    problem = response.json()
    assert (problem["code"], problem["errors"][0]["field"]) == ("invalid", field)
    assert cure in problem["errors"][0]["message"]
    assert field in problem["detail"]


@pytest.mark.parametrize(
    ("body", "code", "detail"),
    [
        (b"", "malformed", "empty"),
        (b'{"antennas": 6,\n oops}', "malformed", "line 2, column 2"),
        (b'{"a": "\xff"}', "malformed", "UTF-8"),
        (b"[" * 200_000, "malformed", "nested"),
        (b"9" * 5000, "malformed", "digits"),
        (b"[1]", "invalid", "JSON object"),
        (b'{"antennas": 6, "antennas": 8}', "invalid", "twice"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bodies_that_are_no_scenario(server, body, code, detail):
    problem = server.http.post("/plan", content=body).json()
    assert problem["code"] == code
    assert detail in problem["detail"]


def test_too_few_antennas(post):
    problem = post("/cluster", PAPER | {"users": [{"distance_m": 20}] * 9}, 422)
    assert problem["code"] == "infeasible"
    assert "3 clusters of 3 users need at least 7 antennas; this scenario has 6" in problem["detail"]


@pytest.mark.parametrize(
    ("path", "change", "limit"),
    [
        ("/cluster", {"antennas": 257}, "max_antennas"),
        ("/cluster", many(257), "max_scheduled_users"),
        ("/cluster", many(10_001) | {"cluster_size": 2}, "max_pool_users"),
        ("/allocate/bits", {"feedback_bits": 10**9}, "max_feedback_bits"),
        ("/simulate", {"csi": "codebook", "feedback_bits": 90}, "max_codebook_bits"),
        ("/simulate", {"csi": "codebook", "trials": 10**6}, "max_work"),
        ("/simulate", {"trials": 10**12}, "max_work"),
        ("/sweep", VARY | {"trials": 10**12}, "max_work"),
        ("/sweep", {"vary": {"field": "antennas", "values": [6, 1e300]}}, "max_antennas"),
        ("/sweep", {"vary": {"field": "power_dbm", "values": [1] * 1001}}, "max_sweep_points"),
        ("/plan", many(256), "max_work"),
        ("/dimension", many(128), "max_work"),
    ],
)
def test_limits(server, post, path, change, limit):
    problem = post(path, PAPER | change, 422)
    assert problem["code"] == "over_limit"
    assert f"{limit} of {server.http.get('/limits').json()[limit]:.6g}" in problem["detail"]


def test_the_largest_cell_is_within_the_limits(post):
    users = [{"distance_m": 10 + n / 5} for n in range(256)]
    answer = post(
        "/simulate", PAPER | many(256) | {"users": users, "power_dbm": 70, "feedback_bits": 100_000, "trials": 20}
    )
    assert sum(column(answer, "bits")) == 100_000


def test_wrong_paths_and_methods_are_problems_too(server):
    assert server.http.get("/nowhere").json()["code"] == "not_found"
    response = server.http.get("/plan")
    assert (response.json()["code"], response.headers["allow"]) == ("method_not_allowed", "POST")
