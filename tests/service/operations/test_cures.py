"""A refusal says how to get an answer."""

import json

import pytest

from benchmarks.common.cases import ROOT, with_users
from noma_planner.operations import OPERATIONS
from noma_planner.settings import ServiceLimits
from tests.helpers.small_cells import NR, PAIR


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/plan", "/dimension"])
def test_promises_that_one_slot_cannot_keep_point_to_a_schedule(post, path):
    demand = with_users(PAIR | {"feedback_bits": 0, "max_cluster_size": 1}, min_rate=[1.2, 1.2])
    refusal = post(path, demand, 422)
    assert "at once" in refusal["detail"] and "/schedule" in refusal["detail"]
    assert refusal["shortfalls"]
    assert "/schedule" not in post(path, demand | {"max_rate": 1}, 422)["detail"]  # no schedule could either


def test_the_refusals_of_one_antenna_lead_to_an_answer(post):
    body = NR | {"antennas": 1, "slot_count": 30}
    assert "set both to 1, and csi to rvq" in post("/run", body, 422)["detail"]
    assert "set csi to rvq" in post("/run", body | {"array": {"polarizations": 1}}, 422)["detail"]
    assert post("/run", body | {"array": {"polarizations": 1}, "csi": "rvq"})["policies"]


def test_a_sweep_of_too_many_drops_says_how_many_fit(post):
    body = json.loads((ROOT / "examples" / "urban.json").read_text()) | {"schemes": ["noma"], "drops": 10**4}
    body |= {"vary": {"field": "speed_kmh", "values": [3]}}
    most = int(post("/sweep", body, 422)["detail"].partition("at most ")[2].split()[0])
    assert OPERATIONS["/sweep"].admit(body | {"drops": most}, ServiceLimits()).drops == most
    post("/sweep", body | {"drops": most + 1}, 422)
