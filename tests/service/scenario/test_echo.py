"""The scenario and the options in an answer mean what the request did."""

from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.common.cases import column, samples_of, with_users
from tests.helpers.small_cells import PAIR


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("/allocate/power", {"method": "equal"}),
        ("/simulate", {"trials": 50, "seed": 3, "csi": "cell"}),
        ("/plan", {"objective": "max_min", "max_cluster_size": 1}),
    ],
)
def test_an_answer_holds_the_request_that_gives_it(post, path, options):
    answer = post(path, PAIR | options)
    assert answer["options"] == options
    again = post(path, answer["scenario"] | answer["options"])
    assert column(again, "power_mw") == pytest.approx(column(answer, "power_mw"), rel=0.02)


@pytest.mark.slow
def test_other_sites_keep_their_power_when_ours_is_lowered(post):
    h = np.random.default_rng(0).normal(size=(2, 50, 1, 2, 2)) @ [1, 1j] * np.reshape([1e-3, 1e-5], (2, 1, 1, 1))
    cell = PAIR | {"noise_dbm": -100, "channel": samples_of(h, axes="site,sample,user,antenna")}
    least = post("/dimension", cell | {"users": [{"min_rate": 1}]})
    assert least["scenario"]["power_dbm"] < 20
    assert column(post("/cluster", least["scenario"]), "snr_db") == pytest.approx(column(least, "snr_db"))


def test_an_id_is_text_that_xml_can_hold(post):
    names = column(post("/cluster", with_users(PAIR, id=["a\uffff", "b\ufffe"])), "id")
    assert ElementTree.fromstring(f"<text>{' '.join(names)}</text>").text == "a\ufffd b\ufffd"
