"""Scenarios with directional or supplied channels, NR reports and practical rates, and /precode."""

import json

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from benchmarks.common.cases import (
    PAPER,
    cell_of,
    codes,
    column,
    plan_of,
    reference,
    request_of,
    samples_of,
    uma_samples,
    with_users,
)
from noma_engine import Array, simulate
from noma_planner.client import Client
from tests.helpers import textbook_chain as plain
from tests.helpers.commands import run
from tests.helpers.textbook import gaussian

H = uma_samples()[:200, :4]
CELL = {"antennas": 8, "array": {"polarizations": 2}, "power_dbm": 46, "noise_dbm": -94, "feedback_bits": 64}
CELL |= {"csi": "nr", "max_rate": 7.4, "beam": "regularized"}
STAGES = {"cluster": [1, 2, 2, 1], "power_mw": [15e3, 5e3, 15e3, 4e3], "bits": [30, 6, 7, 0]}
PLANNED = with_users(CELL | {"users": [{}] * 4, "channel": samples_of(H)}, **STAGES)
SCATTERED = with_users(PAPER, azimuth_deg=[0, 10, 20, 30, 40, 50]) | {"channel": {"model": "scattering"}}


def complex_of(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


@pytest.mark.parametrize("case", reference("links"))
def test_the_reference_requests_give_the_engines_numbers_and_come_back_whole(post, case):
    answer = post("/simulate", request_of(case) | {"trials": 1000})
    expected = simulate(cell_of(case["request"]), plan_of(case["request"]), trials=1000)
    assert_allclose(column(answer, "decodable_rate"), expected.decodable_rate, rtol=1e-4)
    assert answer["scenario"] == request_of(case)


def test_rows_name_the_report_and_show_the_samples_snr(post):
    answer = post("/simulate", PLANNED)
    assert column(answer, "report") == ["type2_l2_psk8", "type1", "type1", None]
    assert_allclose(column(answer, "snr_db"), 10 * np.log10((np.abs(H) ** 2).mean((0, 2))) + 140, atol=1e-4)
    assert answer["trials"] == 200
    assert column(post("/cluster", CELL | {"channel": samples_of(H)}), "id") == ["1", "2", "3", "4"]


TWO_ROWS = H.reshape(200, 4, 2, 2, 2)  # sample, user, polarisation, column, row
LAYOUTS = {
    "Sionna": samples_of(H.transpose(1, 2, 0).reshape(1, 4, 1, 1, 8, 5, 40), antenna_axis=4),
    "DeepMIMO": samples_of(TWO_ROWS.transpose(1, 2, 4, 3, 0).reshape(4, 1, 8, 200), user_axis=0, port_order="deepmimo"),
    "QuaDRiGa": samples_of(
        TWO_ROWS.transpose(3, 4, 2, 0, 1).reshape(1, 8, 20, 10, 4), user_axis=-1, antenna_axis=1, port_order="quadriga"
    ),
    "MATLAB": samples_of(H.swapaxes(1, 2).reshape(100, 2, 1, 8, 4).astype(complex), user_axis=4, antenna_axis=3),
    "lists": {"model": "samples", "real": H.real.tolist(), "imag": H.imag.tolist()},
}


@pytest.mark.parametrize("tool", LAYOUTS)
def test_each_tools_layout_gives_the_same_rates_and_its_own_port_order_back(post, tool):
    base = PLANNED | {"array": {"polarizations": 2, "rows": 2}}
    theirs = base | {"channel": LAYOUTS[tool]}
    assert_allclose(column(post("/simulate", theirs), "rate"), column(post("/simulate", base), "rate"), rtol=1e-4)
    ports = Array(2, 2).ports(8, LAYOUTS[tool].get("port_order", "nr"))
    beams = [complex_of(post("/precode", request)["beams"]) for request in (theirs, base)]
    assert_allclose(beams[0][:, ports], beams[1], atol=1e-4)


def test_precoded_beams_give_the_simulated_rates(post):
    answer = post("/precode", PLANNED)
    w, cell = complex_of(answer["beams"]), cell_of(reference("links")[6]["request"])
    assert w.shape == (200, 8, 2)
    assert_allclose(np.linalg.norm(w, axis=1), 1)
    gains = np.abs(H @ w) ** 2 * 10**9.4
    head = np.log2(1 + gains[:, 1, 1] * 5e3 / (1 + gains[:, 1, 0] * 19e3))
    assert column(post("/simulate", PLANNED), "rate")[1] == pytest.approx(np.minimum(head, cell.max_rate).mean(), 1e-4)
    precoder, pmi = plain.type1(H[:, 1].astype(complex), 4, 1)
    assert [list(entry.values()) for entry in answer["users"][1]["pmi"]] == pmi.tolist()
    assert_allclose(complex_of(answer["users"][1]["precoder"]), precoder, atol=1e-8)
    assert [sorted(row.keys() & {"pmi", "precoder"}) for row in answer["users"]][::3] == [["precoder"], []]


def test_one_sample_orders_a_cluster_only_with_a_warning(post):
    faded = PLANNED | {"channel": samples_of(H[:1] * np.array([1, 1e-4, 1, 1])[:, None])}
    planned, guessed = post("/precode", PLANNED), post("/precode", faded)
    assert column(guessed, "order") != column(planned, "order")
    assert "order_from_samples" in codes(guessed)
    told = post("/precode", with_users(faded, snr_db=column(planned, "snr_db")))
    assert (column(told, "order"), codes(told)) == (column(planned, "order"), ["model_ignored", "bits_unused"])
    assert_allclose(complex_of(told["beams"])[0], complex_of(planned["beams"])[0], atol=1e-5)


def test_given_pmis_give_the_beams_of_the_channels_behind_them(post):
    sampled = post("/precode", PLANNED | {"csi": "nr_type1", "channel": samples_of(H[:1])})
    pmi, snr_db = [row.get("pmi", [None])[0] for row in sampled["users"]], column(sampled, "snr_db")
    told = with_users(CELL | {"users": [{}] * 4}, **STAGES, pmi=pmi, snr_db=snr_db)
    assert_allclose(complex_of(post("/precode", told)["beams"]), complex_of(sampled["beams"]), atol=1e-8)
    assert column(post("/precode", with_users(told, bits=[None] * 4)), "bits") == [6, 6, 6, 0]
    beyond = with_users(told, pmi=[{"i11": 16, "i2": 0}, *pmi[1:]])
    assert post("/precode", beyond, 422)["errors"][0]["field"] == "users[0].pmi.i11"
    assert post("/precode", with_users(told, pmi=[None, *pmi[1:]]), 422)["errors"][0]["field"] == "users[0].pmi"


def test_a_position_gives_the_azimuth_and_a_user_overrides_the_channel(post):
    users = [{"x_m": 30, "y_m": 30, "angular_spread_deg": 2, "k_factor_db": 9}, {"x_m": 20, "y_m": 0}]
    base = CELL | {"power_dbm": 0, "noise_dbm": -70, "cluster_count": 2}
    spelt = [
        {"distance_m": np.hypot(30, 30), "azimuth_deg": 45},
        {"distance_m": 20, "azimuth_deg": 0, "angular_spread_deg": 10, "k_factor_db": -100},
    ]
    first = post("/simulate", base | {"users": users, "channel": {"model": "scattering"}})
    channel = {"model": "scattering", "angular_spread_deg": 2, "k_factor_db": 9}
    second = post("/simulate", base | {"users": spelt, "channel": channel})
    assert_allclose(column(first, "rate"), column(second, "rate"), rtol=1e-3)


DEAD = H * np.array([1, 1, 0, 1])[:, None]
NORMALISED = samples_of(gaussian(np.random.default_rng(0), 200, 4, 8))


@pytest.mark.parametrize("path", ["/allocate/bits", "/rate/bound", "/simulate", "/plan", "/precode"])
def test_a_user_without_a_channel_goes_unserved(post, path):
    answer = post(path, CELL | {"channel": samples_of(DEAD)})
    assert [answer["users"][2][name] for name in ("cluster", "power_mw", "snr_db")] == [0, 0, None]
    assert "no_channel" in codes(answer)


@pytest.mark.parametrize(
    ("path", "request_", "code"),
    [
        ("/cluster", CELL | {"channel": samples_of(H[:99])}, "few_samples"),
        ("/cluster", CELL | {"channel": samples_of(abs(H))}, "real_channels"),
        ("/cluster", CELL | {"channel": NORMALISED}, "samples_normalized"),
        ("/cluster", CELL | {"channel": NORMALISED, "users": [{"snr_db": 9}] * 4}, "samples_rescaled"),
        ("/cluster", PLANNED | {"antenna_gain_db": 3}, "antenna_gain_ignored"),
        ("/cluster", with_users(SCATTERED, azimuth_deg=[170] * 6), "behind_array"),
        ("/cluster", with_users(PAPER, k_factor_db=[9] * 6), "spread_ignored"),
        ("/cluster", CELL | {"channel": samples_of(H), "feedback_bits": 5}, "no_reports"),
        ("/plan", CELL | {"users": [{"snr_db": 9}], "max_user_bits": 5}, "no_reports"),
        ("/schedule", CELL | {"users": [{"snr_db": 9}], "max_user_bits": 5}, "no_reports"),
        ("/rate/bound", SCATTERED, "model_ignored"),
        ("/rate/bound", PAPER | {"regularization": 1}, "regularization_ignored"),
        ("/simulate", PAPER | {"users": [{"snr_db": 40}], "cluster_count": 1}, "beyond_modulation"),
    ],
)
def test_a_doubtful_channel_gets_its_warning(post, path, request_, code):
    assert code in codes(post(path, request_))


def test_a_layout_that_fits_the_default_axes_by_chance_is_not_read_in_silence(post):
    deepmimo, cell = H.transpose(1, 2, 0)[:, None], CELL | {"beam": "random"}
    guessed = post("/cluster", cell | {"channel": samples_of(deepmimo)})
    assert (len(guessed["users"]), codes(guessed)) == (1, ["user_axis_assumed", "mixed_drops", "model_ignored"])
    assert "(4, 1, 8, 200)" in guessed["warnings"][0]["message"]
    named = post("/cluster", cell | {"channel": samples_of(deepmimo, user_axis=0)})
    assert (len(named["users"]), codes(named)) == (4, ["model_ignored"])
    assert codes(post("/cluster", cell | {"channel": samples_of(H[..., None]), "users": [{}] * 4})) == ["model_ignored"]


@pytest.mark.parametrize(
    ("path", "request_", "field", "cure"),
    [
        ("/simulate", PLANNED | {"channel": samples_of(H.swapaxes(1, 2))}, "channel", "user_axis=2 and antenna_axis=1"),
        ("/simulate", PLANNED | {"channel": samples_of(H * np.nan)}, "channel", "finite"),
        ("/simulate", PLANNED | {"channel": samples_of(H.astype(object))}, "channel", "pickle"),
        ("/simulate", PLANNED | {"channel": samples_of(0 * H)}, "channel", "zero for every user"),
        ("/simulate", PLANNED | {"channel": samples_of(1e200 * H.astype(complex))}, "channel", "linear units"),
        (
            "/simulate",
            PLANNED | {"channel": {"model": "samples", "npy_base64": "h.npy"}},
            "channel.npy_base64",
            "base64",
        ),
        ("/simulate", PLANNED | {"channel": {"model": "samples"}}, "channel", "one way"),
        ("/simulate", PLANNED | {"channel": LAYOUTS["lists"] | {"imag": [[1], []]}}, "channel.imag", "equal lengths"),
        ("/simulate", PLANNED | {"channel": {"npy_base64": "AA"}}, "channel.npy_base64", "set channel.model"),
        ("/simulate", PLANNED | {"array": {"polarizations": 1}}, "array.polarizations", "must be 2"),
        ("/simulate", PLANNED | {"array": {"polarizations": 2, "rows": 3}}, "array", "does not divide"),
        ("/simulate", SCATTERED | {"csi": "nr", "array": {"polarizations": 2}}, "array", "2, 4, 8, 12, 16, 24, 32"),
        ("/simulate", SCATTERED | {"array": {"rows": 2}}, "array.rows", "no elevation"),
        ("/simulate", PAPER | {"channel": {"model": "scattering"}}, "users[0].azimuth_deg", "x_m and y_m"),
        ("/plan", SCATTERED | {"csi": "perfect"}, "csi", "rvq, nr_type1, nr"),
        ("/sweep", PLANNED | {"vary": {"field": "antennas", "values": [4]}}, "vary.field", "samples fix"),
        ("/precode", PAPER, "channel", "pmi"),
    ],
)
def test_a_bad_channel_is_refused_with_its_field_and_cure(post, path, request_, field, cure):
    (error,) = post(path, request_, 422)["errors"]
    assert error["field"] == field
    assert cure in error["message"]


def test_a_study_models_answer_still_goes_to_the_planner(post):
    assert "csi" not in post("/simulate", PAPER | {"csi": "perfect", "trials": 9})["scenario"]


def test_the_client_takes_an_array_and_the_command_a_file(server, post, tmp_path):
    expected, cell = column(post("/simulate", PLANNED), "rate"), PLANNED | {"channel": None}
    with Client(server.url) as client:
        turned = client.simulate(cell, channels=H.T, channel={"antenna_axis": 0})
        assert [user.rate for user in client.simulate(cell, channel=H).users] == expected
        assert [user.rate for user in turned.users] == expected
        assert client.simulate(cell, channels=H.T, user_axis=1, antenna_axis=0).users == turned.users
        beams = client.precode(turned.scenario).beams
    scipy.io.savemat(tmp_path / "h.mat", {"h": H.T})
    flags = f"--channels {tmp_path}/h.mat --antenna-axis 0"
    assert column(json.loads(run(f"simulate {flags} -f json", cell).stdout), "rate") == expected
    run(f"precode {flags} --save {tmp_path}/w.npy", cell)
    assert_allclose(np.load(tmp_path / "w.npy"), complex_of(beams.model_dump()))
    assert "--user-axis 1 --antenna-axis 0" in run(f"simulate --channels {tmp_path}/h.mat", cell).stderr


def test_an_exported_plan_says_which_beam_it_needs(server):
    exported = server.http.post("/simulate", json=PLANNED | {"regularization": 0.03}, headers={"Accept": "text/csv"})
    answer = server.http.post("/users/import?require_strength=false", content=exported.content).json()
    assert answer["users"] == with_users(PLANNED, id=list("1234"))["users"]
    assert "regularization: 0.03" in str(answer["warnings"])
