"""Beams for the Type I reports or the samples that a caller gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.common.cases import column, samples_of, with_users
from tests.helpers.small_cells import NR, PAIR, STATION, message


def reporting(antennas, pmi):
    return NR | {"antennas": antennas, "users": [{"snr_db": 20, "pmi": pmi}]}


def test_given_pmis_get_beams_that_point_along_them(post):
    request = with_users(NR | {"antennas": 8, "feedback_bits": 12}, pmi=[{"i11": 3, "i2": 1}, {"i11": 11, "i2": 0}])
    answer = post("/precode", with_users(request, cluster=[1, 2]))
    beams, *asked = (
        np.array(parts["real"][0]) + 1j * np.array(parts["imag"][0])
        for parts in (answer["beams"], *column(answer, "precoder"))
    )
    assert_allclose(abs(np.conj(asked) @ beams), np.eye(2), atol=1e-6)  # these two reports are orthogonal
    assert answer["scenario"]["beam"] == "regularized"


def test_two_ports_have_only_a_phase(post):
    beam = post("/precode", reporting(2, {"i2": 1}))["beams"]
    assert_allclose(np.ravel(beam["real"]) + 1j * np.ravel(beam["imag"]), np.array([1, 1j]) / 2**0.5, atol=1e-6)
    granted = post("/grant", STATION | {"users": [{"cqi": 9, "pmi": {"i2": 1}}]})["beams"]
    assert abs(np.vdot(np.ravel(granted["real"]) + 1j * np.ravel(granted["imag"]), [1, 1j])) == pytest.approx(2**0.5)
    assert post("/precode", reporting(8, {"i2": 1}), 422)["errors"][0]["field"] == "users[0].pmi.i11"
    assert "rank 1" in post("/precode", reporting(2, {"i13": 0, "i2": 1}), 422)["detail"]


@pytest.mark.parametrize(("name", "count"), [("i11", 16), ("i12", 1), ("i2", 4)])
def test_an_index_one_past_the_end_is_taken_for_matlabs(post, name, count):
    just, far = (post("/precode", reporting(8, {"i11": 0, "i2": 0, name: count + over}), 422) for over in (0, 1))
    assert just["errors"][0]["field"] == far["errors"][0]["field"] == f"users[0].pmi.{name}"
    assert "MATLAB" in just["detail"] and "MATLAB" not in far["detail"]
    heard = {"antennas": 8, "users": [{"cqi": 9, "pmi": {"i11": 0, "i2": 0, name: count}}]}
    assert post("/grant", STATION | heard, 422)["errors"] == just["errors"]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/simulate", NR | {"antennas": 64}),
        ("/run", PAIR | {"antennas": 64, "array": NR["array"], "report": "type1"}),
        ("/grant", STATION | {"antennas": 64, "users": [{"cqi": 9, "pmi": {"i11": 0, "i2": 0}}]}),
    ],
)
def test_a_refusal_of_64_ports_blames_our_codebooks(post, path, body):
    assert "ours end at 32 ports" in post(path, body, 422)["detail"]


def test_pmis_that_are_not_used_point_to_the_scheduler(post):
    assert "/grant" in message(post("/plan", reporting(2, {"i2": 1})), "pmi_ignored")


def test_beams_line_up_with_an_array_that_has_empty_samples(post):
    h = np.random.default_rng(0).normal(size=(3, 2, 2, 2)) @ [1, 1j]
    full, gapped = (
        post("/precode", NR | {"beam": "regularized", "channel": samples_of(h * np.reshape(kept, (3, 1, 1)))})["beams"]
        for kept in ([1, 1, 1], [1, 0, 1])
    )
    assert_allclose(gapped["real"][::2], full["real"][::2], atol=1e-6)
