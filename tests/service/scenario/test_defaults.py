"""Warnings about defaults that a caller may not expect, and about fields that do nothing."""

import json

import numpy as np
import pytest

from benchmarks.common.cases import PAPER, ROOT, codes, samples_of, uma_samples, with_users
from noma_engine import Array
from noma_planner.operations import OPERATIONS
from noma_planner.settings import ServiceLimits
from tests.helpers.small_cells import NR, PAIR, STATION, message

URBAN = json.loads((ROOT / "examples" / "urban_nr.json").read_text()) | {"trials": 100}


def test_the_papers_defaults_are_named_away_from_its_model(post):
    filled = message(post("/simulate", URBAN), "paper_defaults")
    assert all(word in filled for word in ("clusters", "powers", "bits", "random beam"))
    curve = message(post("/sweep", URBAN | {"vary": {"field": "power_dbm", "values": [40]}}), "paper_defaults")
    assert "joint" in curve and "random beam" in curve and "mu_mimo and noma" in curve
    assert "paper_defaults" not in codes(post("/simulate", PAPER | {"trials": 100}))


@pytest.mark.parametrize("name", ["beam", "csi", "channel", "sic_residual"])
def test_only_what_was_left_out_is_named(post, name):
    planned = post("/simulate", URBAN | {"beam": "regularized"})["scenario"] | {"trials": 100}
    assert "paper_defaults" not in codes(post("/simulate", planned))
    del planned[name]
    assert name in message(post("/simulate", planned), "paper_defaults")


def notices(path, body):
    """What is known before any work."""
    operation = OPERATIONS[path]
    return {notice.code: notice.message for notice in operation.case(operation.admit(body, ServiceLimits())).notices}


def test_the_loop_names_the_papers_defaults_by_what_users_report():
    over_reports = {"vary": {"field": "report", "values": ["type1"]}, "schemes": ["noma"]}
    assert "Rayleigh" in notices("/sweep", PAIR | {"array": NR["array"]} | over_reports)["paper_defaults"]
    placed = with_users(PAIR, azimuth_deg=[0, 30]) | {"channel": {"model": "scattering"}}
    assert "random codebooks" in notices("/run", placed)["paper_defaults"]
    assert notices("/run", with_users(placed, report=["perfect"] * 2)) == {}


def test_the_port_order_is_doubted_where_only_report_asks_for_nr():
    h = uma_samples()[:120, :, np.argsort(Array(2).ports(8, "quadriga"))]
    cell = STATION | {"antennas": 8, "noise_dbm": -94, "channel": samples_of(h, axes="time,user,antenna")}
    assert "port_order_doubt" in notices("/run", cell | {"report": "type1"})
    assert "port_order_doubt" not in notices("/run", cell | {"report": "perfect"})


def test_a_sweep_says_so_where_its_field_changes_nothing():
    over_bits = NR | {"vary": {"field": "feedback_bits", "values": [4, 40]}, "schemes": ["noma"], "feedback_bits": None}
    assert "feedback_ignored" in notices("/sweep", over_bits | {"report": "type1"})
    assert "feedback_ignored" not in notices("/sweep", over_bits)
