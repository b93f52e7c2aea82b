"""Input as people send it, and the errors for what is wrong with it."""

import json

import pytest
from pydantic import ValidationError

from benchmarks.common.cases import PAPER, column, with_users
from noma_planner.operations import OPERATIONS
from noma_planner.operations.sweep import SweepRequest
from noma_planner.settings import ServiceLimits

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


def test_json_as_matlab_writes_it_is_accepted(post):
    user = {"id": 7, "distance_m": 25, "path_loss_db": [], "min_rate": []}
    matlab = PAPER | {"antennas": 6.0, "cluster_count": [], "path_loss": [], "users": user, "trials": []}
    assert column(post("/simulate", matlab), "id") == ["7"]
    (point,) = post("/sweep", matlab | {"vary": {"field": "feedback_bits", "values": 8.0}, "schemes": "oma"})["points"]
    assert (point["value"], point["scheme"]) == (8, "oma")


NAN = float("nan")
PAIR = PAPER | {
    "cluster_count": 1,
    "users": [{"id": "a", "distance_m": 25}, {"id": "b", "distance_m": 39, "min_rate": 1}],
}


def boxed(value):
    """As R's jsonlite writes a list."""
    if isinstance(value, dict):
        return {key: boxed(item) for key, item in value.items()}
    return [boxed(item) for item in value] if isinstance(value, list) else [value]


@pytest.mark.parametrize(
    "body",
    [
        boxed(PAIR),
        [PAIR],
        PAIR | {"users": [PAIR["users"]]},
        *(
            with_users(PAIR, weight=[gap, gap]) | {"seed": gap, "sic_residual": gap}
            for gap in (NAN, "NA", "n/a", ["NA"], [None], {})
        ),
        PAIR | {"sic_residual": None, "path_loss": "NA"},
        PAIR | {"users": {"id": ["a", "b"], "distance_m": [25, 39], "min_rate": ["NA", 1]}},
        PAIR
        | {"users": {"id": {"0": "a", "1": "b"}, "distance_m": {"1": 39, "0": 25}, "min_rate": {"0": NAN, "1": 1}}},
        PAIR | {"users": {"distance_m": {"a": 25, "b": 39}, "min_rate": {"a": None, "b": 1}}},
        PAIR | {"users": [{"_row": "a", "distance_m": 25}, {"_row": "b", "distance_m": 39, "min_rate": 1}]},
    ],
)
def test_json_of_r_and_pandas(server, post, body):
    assert server.http.post("/cluster", content=json.dumps(body)).json() == post("/cluster", PAIR)


def test_choices_ignore_case_and_spaces(post):
    clean = {"vary": {"field": "power_dbm", "values": [20, 30]}, "schemes": ["joint", "oma"], "beam": "matched"}
    typed = {
        "vary": {"field": "Power_dBm", "values": [[20], [30]]},
        "schemes": [["Joint"], ["OMA "]],
        "beam": [" MATCHED"],
    }
    cell, model = PAPER | {"trials": 100, "noise_dbm": -90}, {"carrier_ghz": 2, "los": True}
    assert post("/sweep", cell | typed | {"path_loss": model | {"model": "UMa"}}) == post(
        "/sweep", cell | clean | {"path_loss": model | {"model": "uma"}}
    )


def test_an_id_that_looks_missing_stays_an_id(post):
    ids = ["NA", "null", "NaN", " Up ", ["NA "], ["nan"]]
    answer = post("/cluster", with_users(PAPER, id=ids, min_rate=["NA"] * 6))
    assert column(answer, "id") == ["NA", "null", "NaN", " Up ", "NA ", "nan"]


@pytest.mark.parametrize(
    "change",
    [
        {"users": [{f"k{n}": 1 for n in range(62)}] * 10_000},
        {"users": [{"distance_m": -1}] * 10_000},
        {f"k{n}": 1 for n in range(50_000)},
        {"path_loss": {f"k{n}": 1 for n in range(50_000)}},
        {"vary": {"field": "power_dbm", "values": ["x"] * 50_000}, "schemes": ["x"] * 50_000},
    ],
)
def test_validation_stops_after_the_first_faults(change):
    with pytest.raises(ValidationError) as refusal:
        SweepRequest.model_validate(PAPER | VARY | change)
    assert 20 < refusal.value.error_count() <= 21 * 21


def test_late_faults_keep_their_places(post):
    users = [{"distance_m": -1 if n in (500, 502) else 20} for n in range(1000)]
    errors = post("/cluster", PAPER | {"users": users}, 422)["errors"]
    assert [error["field"] for error in errors] == ["users[500].distance_m", "users[502].distance_m"]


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
        ("/simulate", {"users": {"id": 1, "distance_m": [30, 40]}}, "users[0].distance_m", "one object for each user"),
        ("/simulate", {"users": {"id": [1, 2, 3], "distance_m": [30, 40]}}, "users", 'orient="records"'),
        ("/simulate", {"users": {"0": {"distance_m": 30}, "1": {"distance_m": 40}}}, "users", 'orient="records"'),
        ("/simulate", {"users": {"columns": ["x_m"], "index": [0], "data": [[30]]}}, "users", 'orient="records"'),
        ("/simulate", {"users": '[{"distance_m": 30}]'}, "users", 'orient="records"'),
        ("/simulate", {"antennas": "NA"}, "antennas", "whole number"),
        ("/simulate", {"antennas": [6, 8]}, "antennas", "not a list"),
        ("/simulate", {"antennas": 0}, "antennas", "greater than or equal to 1"),
        ("/simulate", {"users": [{"distance_m": "NA"}]}, "users[0].distance_m", "snr_db or rsrp_dbm"),
        ("/simulate", {"users": [{"x_m": 3}]}, "users[0].y_m", "both"),
        ("/simulate", {"users": [{"x_m": 0, "y_m": 0}]}, "users[0].x_m", "base station"),
        ("/simulate", {"users": [{"rsrp_dbm": -90}]}, "reference_signal_dbm", "required"),
        ("/simulate", {"users": [{"rsrp_dbm": 50}], "reference_signal_dbm": 15}, "users[0].rsrp_dbm", "sign"),
        ("/simulate", {"users": [{"snr_db": 400}], "power_dbm": -400}, "users[0].snr_db", "units"),
        ("/simulate", {"users": [{"snr_db": 9}, {"distance_m": 9}], "noise_dbm": None}, "noise_dbm", "required"),
        ("/plan", with_users(PAPER, min_throughput_mbps=[1] * 6), "bandwidth_hz", "required"),
        (
            "/plan",
            with_users(PAPER, min_throughput_mbps=[1] * 6) | {"bandwidth_hz": 20},
            "users[0].min_throughput_mbps",
            "in Hz",
        ),
        ("/simulate", with_users(PAPER, power_mw=[1001.1 / 6] * 6), "users[].power_mw", "over the budget"),
        (
            "/cluster",
            {"path_loss": {"model": "uma", "carrier_ghz": 2, "user_height_m": 1}},
            "path_loss.user_height_m",
            "greater than 1",
        ),
        (
            "/cluster",
            {"path_loss": {"model": "uma", "carrier_ghz": 2, "street_width_m": 9}},
            "path_loss.street_width_m",
            "does not apply",
        ),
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
def test_an_invalid_field_is_named_with_its_cure(server, path, change, field, cure):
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


def test_too_few_antennas_are_refused_with_the_number_needed(post):
    problem = post("/cluster", PAPER | {"users": [{"distance_m": 20}] * 9}, 422)
    assert problem["code"] == "infeasible"
    assert "3 clusters of 3 users need at least 7 antennas; this scenario has 6" in problem["detail"]


@pytest.mark.parametrize(
    ("path", "change", "limit"),
    [
        ("/cluster", {"antennas": 257}, "max_antennas"),
        ("/cluster", many(257), "max_scheduled_users"),
        ("/cluster", many(10_001) | {"cluster_size": 2}, "max_pool_users"),
        ("/cluster", {"users": [[{"distance_m": [20] * 10_001}]], "cluster_size": 2}, "max_pool_users"),
        ("/sweep", {"vary": [{"field": "power_dbm", "values": [[1] * 1001]}]}, "max_sweep_points"),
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
def test_a_request_over_a_limit_is_told_the_limit(server, post, path, change, limit):
    problem = post(path, PAPER | change, 422)
    assert problem["code"] == "over_limit"
    assert f"{limit} of {server.http.get('/limits').json()[limit]:.6g}" in problem["detail"]


def test_the_draws_that_all_budgets_share_count_once_against_the_work_limit():
    users = [{"distance_m": 20 + n, "min_rate": 0.3} for n in range(48)]
    request = OPERATIONS["/dimension"].admit(PAPER | {"antennas": 256, "users": users}, ServiceLimits())
    assert len(request.users) == 48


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
