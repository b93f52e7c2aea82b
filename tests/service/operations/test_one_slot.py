"""/plan and /dimension, as a scheduler calls them."""

import pytest

from benchmarks.common.cases import column, with_users
from noma_planner.operations import OPERATIONS
from noma_planner.operations.base import Runtime
from noma_planner.settings import ServiceLimits
from tests.helpers.small_cells import NR, PAIR


def test_empty_queues_give_an_empty_slot(server, post):
    idle = with_users(NR, weight=[0, 0]) | {"objective": "weighted_sum_rate"}
    answer = post("/plan", idle)
    assert column(answer, "cluster") == column(answer, "power_mw") == column(answer, "rate") == [0, 0]
    assert server.http.post("/plan", json=idle, headers={"Accept": "text/csv"}).status_code == 200
    beams = post("/precode", with_users(answer["scenario"], pmi=[{"i2": 0}, {"i2": 1}]))["beams"]
    assert beams == {"real": [[[], []]], "imag": [[[], []]]}


@pytest.mark.parametrize("path", ["/plan", "/dimension"])
def test_planners_report_their_progress(path):
    operation, shares = OPERATIONS[path], []
    operation.run(operation.admit(with_users(PAIR, min_rate=[1, 0.2]), ServiceLimits()), Runtime(None, shares.append))
    assert shares == sorted(shares) and shares[0] < 0.9 and shares[-1] == pytest.approx(1)
