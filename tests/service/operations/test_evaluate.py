"""POST /evaluate and its command."""

import csv
import io
import json
import subprocess

import numpy as np
import pytest

from benchmarks.common.servers import COMMAND
from noma_planner.client import Client
from noma_planner.operations import OPERATIONS
from noma_planner.operations.evaluate.request import fields_of, trials_of
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

SMALL = {"preset": "rural", "users_per_sector": 1, "slot_count": 75}


def filled(body, **limits):
    return fields_of(*trials_of(OPERATIONS["/evaluate"].admit(body, ServiceLimits(**limits))))


@pytest.fixture(scope="module")
def answer(post):
    return post("/evaluate", SMALL | {"drops": 2, "seed": 7})


def test_a_preset_fills_in_field_by_field():
    fields = filled({"preset": "dense_urban", "drops": 2, "antennas": 16, "array": {"rows": 1}, "link": {"evm": 0}})
    assert fields["array"] == {"polarizations": 2, "rows": 1} and (fields["power_dbm"], fields["wall"]) == (
        41,
        "legacy",
    )
    link = {"subcarrier_khz": 15, "prb_count": 52, "subband_prbs": 4, "data_elements": 111, "max_rank": 2, "evm": 0}
    assert fields["link"].items() >= link.items()
    assert [fields[name] for name in ("report", "report_period", "report_delay")] == ["type2_l4_psk8", 5, 4]
    fields = filled({"preset": "dense_urban", "model": "umi", "antennas": 2, "link": {"subcarrier_khz": 30}})
    names = ("bs_height_m", "wall", "report", "report_period", "report_delay")
    assert [fields[name] for name in names] == [10, "mixed", "type1", 10, 8] and fields["link"]["prb_count"] == 24


CHANGES = {"model": "umi", "sites": 19, "users_per_sector": 3, "site_distance_m": 300, "bs_height_m": 30}
CHANGES |= {"carrier_ghz": 2, "bandwidth_hz": 5e6, "power_dbm": 40.3, "antennas": 16, "elements_per_port": 2}
CHANGES |= {"array": {"polarizations": 2, "rows": 2}, "element_spacing": 0.7, "tilt_deg": 6, "rx_antennas": 4}
CHANGES |= {"noise_figure_db": 9, "indoor_share": 0.3, "outdoor_speed_kmh": 50, "wall": "legacy", "in_cars": True}
CHANGES |= {"high_loss_share": 0.5, "slot_count": 12, "report": "etype2_1", "report_period": 7, "report_delay": 0}
CHANGES |= {"traffic": {"model": "ftp", "offered_mbps": 3, "file_bytes": 900}, "policies": ["single_user"]}
CHANGES |= {"bler_target": 0.2, "sic_residual": 0}


def test_every_field_reaches_the_engine():
    others = {
        "preset",
        "link",
        "drops",
        "seed",
        "vary",
        "budget_kbps",
        "formats",
    }  # the last two: test_allocate_feedback
    assert CHANGES.keys() == OPERATIONS["/evaluate"].request.model_fields.keys() - others
    assert filled({"preset": "urban_macro"} | CHANGES).items() >= CHANGES.items()


def test_the_figures_are_those_of_the_rows(answer):
    users = answer["users"]
    assert [user["drop"] for user in users] == [0] * 21 + [1] * 21
    assert {(user["indoor"], user["speed_kmh"]) for user in users} == {(True, 3), (False, 120)}
    for name, result in answer["policies"].items():
        efficiency = np.array([user["policies"][name]["throughput_mbps"] for user in users]) / 10
        assert result["sector_efficiency"] == pytest.approx(efficiency.sum() / 42)
        assert result["fifth_percentile_efficiency"] == pytest.approx(np.percentile(efficiency, 5))
        assert result["geometric_mean"] == pytest.approx(efficiency.prod() ** (1 / 42))
    noma, baseline = (answer["policies"][name]["geometric_mean"] for name in ("noma", "mu_mimo"))
    assert answer["noma_gain"] == pytest.approx(noma / baseline - 1) and "multi-user MIMO" in answer["verdict"]
    assert answer["published"] == [] and "few_slots" in str(answer["warnings"])


def test_the_client_gets_the_same_from_an_answer(server, answer):
    shares = []
    with Client(server.url) as client:
        again = client.evaluate(answer, progress=shares.append)
    assert json.loads(again.body()) == answer and len(shares) > 20


def test_the_chart_of_an_unchanged_preset_marks_3gpps_figures(server):
    body = {"preset": "rural", "slot_count": 3, "policies": ["mu_mimo"]}
    chart = server.http.post("/evaluate", json=body, headers={"Accept": "image/svg+xml"}).text
    assert "TR 37.910  5.92" in chart and "M.2410  0.12" in chart


def test_the_csv_has_a_row_for_each_user(server, answer):
    text = server.http.post("/evaluate", json=SMALL | {"seed": 8}, headers={"Accept": "text/csv"}).text
    rows = [(float(row["geometry_db"]), float(row["noma_efficiency"])) for row in csv.DictReader(io.StringIO(text))]
    assert rows == [(user["geometry_db"], user["policies"]["noma"]["efficiency"]) for user in answer["users"][21:]]


def test_a_curve_over_the_load_has_the_points_of_single_evaluations(post, server):
    body = SMALL | {"traffic": {"file_bytes": 2000}, "vary": {"field": "offered_mbps", "values": [1, 8]}}
    curves = post("/evaluate", body)
    alone = post("/evaluate", SMALL | {"traffic": {"file_bytes": 2000, "offered_mbps": 8}})
    assert [(p["scheme"], p["value"]) for p in curves["points"]] == [
        ("mu_mimo", 1),
        ("mu_mimo", 8),
        ("noma", 1),
        ("noma", 8),
    ]
    light, heavy = curves["points"][2:]
    assert heavy.items() >= alone["policies"]["noma"].items() and heavy["verdict"] == alone["verdict"]
    assert light["utilization"] < heavy["utilization"] and "file throughput" in heavy["verdict"]
    assert "Load of a sector" in server.http.post("/evaluate", json=curves, headers={"Accept": "image/svg+xml"}).text


def test_a_field_without_effect_is_warned_of(post):
    answer = post(
        "/evaluate", SMALL | {"slot_count": 1, "high_loss_share": 1, "policies": ["mu_mimo"], "sic_residual": 0}
    )
    assert [warning["code"] for warning in answer["warnings"]].count("option_ignored") == 2


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"preset": "suburban"}, "preset", "dense_urban"),
        ({"preset": "dense_urban", "antennas": 6}, "antennas", "multiple of 4"),
        ({"array": {"rows": 3}}, "array.rows", "multiple of 6"),
        ({"antennas": 10}, "antennas", "no codebook"),
        ({"antennas": 2, "report": "type2_l4_psk8"}, "report", "type1"),
        ({"report": "rvq"}, "report", "perfect"),
        ({"sites": 3}, "sites", "7 or 19"),
        ({"bandwidth_hz": 11e6}, "bandwidth_hz", "prb_count"),
        ({"link": {"prb_count": 100}}, "link.prb_count", "bandwidth_hz"),
        ({"traffic": {"model": "ftp"}}, "traffic.offered_mbps", "required"),
        ({"users": [{"snr_db": 3}]}, "users", "/run"),
        ({"vary": {"field": "users_per_sector", "values": [2, 0.5]}}, "vary.values[1]", "whole number"),
        ({"slot_count": 10**7}, "slot_count", "max_work"),
        ({"drops": 10**5}, "drops", "at most"),
        ({"preset": "dense_urban", "users_per_sector": 100}, "users_per_sector", "memory"),
    ],
)
def test_a_fault_is_named_with_its_cure(post, change, field, cure):
    (error,) = post("/evaluate", SMALL | change, 422)["errors"]
    assert error["field"] == field and cure in error["message"]


def test_what_cannot_end_before_the_deadline_is_refused():
    with pytest.raises(Problem, match="deadline_s"):
        filled({"preset": "dense_urban"}, deadline_s=2)


@pytest.mark.slow
def test_the_command_gives_the_same_on_two_workers(answer, tmp_path):
    flags = ["--users-per-sector", "1", "--set", "slot_count=75", "--drops", "2", "--seed", "7", "--workers", "2"]
    printed = subprocess.check_output([*COMMAND, "evaluate", "rural", *flags, "-f", "json"])
    assert json.loads(printed) == answer
    table = subprocess.check_output(
        [*COMMAND, "evaluate", "-", "--chart", tmp_path / "users.png"], input=printed
    ).decode()
    assert f"{answer['policies']['noma']['sector_efficiency']:.3f}" in table and (tmp_path / "users.png").exists()
