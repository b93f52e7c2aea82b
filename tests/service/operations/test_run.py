"""POST /run: its floors, its agreement with /grant, its warnings and its refusals."""

import numpy as np
import pytest

from benchmarks.common.cases import DATA, PAPER, codes, column, reference, request_of, samples_of, with_users
from tests.helpers import textbook_loop

from .test_grant import granted

RUNS, AXES = reference("runs"), ["time", "frequency", "user", "rx", "antenna"]
SMALL = {"antennas": 4, "array": {"polarizations": 2}, "power_dbm": 40, "report": "type1", "slot_count": 150}
SMALL |= {"channel": {"model": "rayleigh"}, "speed_kmh": 60}
SMALL |= {"users": [{"snr_db": 25}, {"snr_db": 12}, {"snr_db": 4}]}
ONE_PORT = {"antennas": 1, "array": None, "policies": ["mu_mimo", "noma"]}


def on_trace(h, **fields):
    return {name: SMALL[name] for name in ("array", "power_dbm", "report", "slot_count")} | {
        "antennas": h.shape[-1],
        "noise_dbm": -100,
        "channel": samples_of(h, **{"axes": AXES} | fields),
    }


def trace():
    return np.load(DATA / "uma8_trace.npy")


def means(answer):
    return {name: policy["geometric_mean"] for name, policy in answer["policies"].items()}


def assert_sound(answer):
    assert max(policy["bler"] for policy in answer["policies"].values()) <= 0.15
    assert means(answer)["noma"] >= 0.98 * means(answer)["mu_mimo"]


@pytest.mark.parametrize(
    ("number", "seed"),
    [(3, 0), (6, 0), *(pytest.param(number, 1, marks=pytest.mark.slow) for number in range(len(RUNS)) if number != 6)],
)
def test_the_floors_hold(post, number, seed):
    floors = RUNS[number]["geometric_mean"]
    answer = post("/run", request_of(RUNS[number]) | {"seed": seed})
    for name, floor in (floors | {"noma": max(floors["noma"], floors["mu_mimo"])}).items():
        assert means(answer)[name] >= 0.97 * floor, name
    assert_sound(answer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("antennas", "rx_antennas", "speed_kmh", "power_dbm"),
    [(1, 1, 3, 46), (2, 2, 30, 46), (4, 1, 120, 46), (8, 2, 30, 20), (16, 4, 10, 46)],
)
def test_other_cells_keep_their_error_rate_and_lose_nothing_to_pairs(post, antennas, rx_antennas, speed_kmh, power_dbm):
    body = {"network": {"model": "umi", "seed": antennas}, "antennas": antennas, "power_dbm": power_dbm}
    body |= {"array": {"polarizations": 2}, "report": "type1"} if antennas > 1 else {}
    answer = post("/run", body | {"bandwidth_hz": 20e6, "rx_antennas": rx_antennas, "speed_kmh": speed_kmh})
    assert_sound(answer)
    assert means(answer)["mu_mimo"] >= 0.98 * means(answer)["single_user"]


@pytest.mark.parametrize(
    ("policy", "ports", "slots"),
    [
        ("noma", [0, 4], 900),
        *(pytest.param(name, range(8), 3000, marks=pytest.mark.slow) for name in ("mu_mimo", "noma")),
    ],
)
def test_a_plain_loop_around_grant_gets_the_same_rates(post, policy, ports, slots):
    h = trace()[..., list(ports)]
    receivers = {"snr_gap_db": 2, "sic_residual": 0.001}
    ran = post("/run", on_trace(h) | receivers | {"policies": [policy], "slot_count": slots})["policies"][policy]
    station = receivers | {"antennas": len(ports), "power_dbm": 40, "max_cluster_size": 1 + (policy == "noma")}
    plain = textbook_loop.rates(lambda body: granted(**body), station, h.astype(complex) * 1e7, slots)
    assert column(ran, "rate") == pytest.approx(plain, rel=0.03)
    assert (ran["mean_pairs"] > 0) == (policy == "noma")


def test_the_answer_adds_up(post):
    answer = post("/run", with_users(SMALL, snr_db=[25, 12, -30]) | {"bandwidth_hz": 10e6, "overhead": 0.2})
    assert column(answer, "covered") == [True, True, False] and codes(answer) == ["not_covered"]
    assert answer["feedback_kbps"] == pytest.approx(3 * (3 + 4 * 2 + 4) / 5)
    for policy in answer["policies"].values():
        rate = np.array(column(policy, "rate"))
        assert policy["geometric_mean"] == pytest.approx(np.sqrt(rate[0] * rate[1]))
        assert column(policy, "throughput_mbps") == pytest.approx(8 * rate)
        assert sum(column(policy, "time_share")) == pytest.approx(policy["mean_beams"] + policy["mean_pairs"])
    single, multi, paired = means(answer).values()
    low, high = answer["noma_gain_interval"]
    assert low < answer["noma_gain"] < high and answer["noma_gain"] == pytest.approx(paired / max(single, multi) - 1)
    assert "sic_residual 0.01" in answer["verdict"] and "every 5 ms, 2 ms late" in answer["verdict"]


def test_the_report_defaults_to_what_the_bits_buy_and_a_user_may_have_its_own(post):
    bought = SMALL | {"report": None, "csi": "nr", "feedback_bits": 21, "slot_count": 3}
    answer = post("/run", with_users(bought, report=[None, "type1", "perfect"]))
    assert column(answer, "report") == ["type2_l2_psk4", "type1", "perfect"] and answer["feedback_kbps"] is None


def test_the_papers_bits_can_be_tried(post):
    scenario = post("/allocate/bits", PAPER)["scenario"]
    answer = post("/run", scenario | {"slot_count": 900, "speed_kmh": 10, "policies": ["single_user"]})
    assert answer["feedback_kbps"] == pytest.approx((4 * 42 + 6 * 4) / 5) and answer["noma_pays"] is None
    assert column(answer["scenario"], "bits") == [16, 14, 12, 0, 0, 0]


def test_the_verdict_names_the_receivers_and_the_fading(post):
    modelled = post("/run", with_users(SMALL, speed_kmh=[3, None, None]) | {"rx_antennas": 1})["verdict"]
    assert modelled.endswith("; 1 receive antenna; 3 to 60 km/h; 100 ns of delay spread.")
    assert post("/run", on_trace(trace()))["verdict"].endswith("late; 2 receive antennas.")


@pytest.mark.parametrize(("residual", "paired"), [(1, False), (0, True)])
def test_the_verdict_says_if_no_pair_was_sent(post, residual, paired):
    answer = post("/run", SMALL | ONE_PORT | {"sic_residual": residual, "slot_count": 600, "speed_kmh": 3})
    assert (answer["policies"]["noma"]["mean_pairs"] > 0) == paired == ("No pair" not in answer["verdict"])


def test_noma_is_not_judged_against_one_beam_alone(post):
    answer = post("/run", SMALL | {"policies": ["single_user", "noma"]})
    assert answer["noma_pays"] is None and "add mu_mimo" in answer["verdict"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (lambda: with_users(SMALL, min_rate=[0.1, 0, 7]), ["below_min_rate"]),
        (lambda: SMALL | {"speed_kmh": 0}, ["few_fades"]),
        (lambda: SMALL | {"delay_spread_ns": 100e-9}, ["small_delay_spread"]),
        (lambda: SMALL | {"delay_spread_ns": 0}, []),
        (lambda: on_trace(trace()), []),
        (lambda: on_trace(trace()[::20]), ["short_trace"]),
        (lambda: on_trace(trace()[:8]), ["short_trace"]),
        (lambda: on_trace(trace()[:, :2]), ["few_points"]),
        (lambda: on_trace(trace()) | {"speed_kmh": 30}, ["option_ignored"]),
    ],
)
def test_warnings(post, body, expected):
    assert codes(post("/run", body() | {"slot_count": 900, "policies": ["mu_mimo"]})) == expected


@pytest.mark.parametrize(
    ("body", "field", "cure"),
    [
        (lambda: on_trace(trace()[:9]) | {"subbands": 9}, "subbands", "at most 8"),
        (lambda: on_trace(trace()[:9], axes=["sample", *AXES[1:]]), "channel.axes", "time axis"),
        (lambda: SMALL | {"report": "type2_l4_psk8"}, "report", "type2_l2_psk8"),
        (lambda: with_users(SMALL, report=[None, "type2_l3_psk4", None]), "users[1].report", "type1"),
        (lambda: SMALL | {"report": None}, "feedback_bits", "report such as type1"),
        (lambda: SMALL | {"sic_residual": -20}, "sic_residual", "0.01 for 1% or for -20 dB"),
        (lambda: SMALL | {"bler_target": 10}, "bler_target", "give a share"),
        (lambda: SMALL | {"array": 2}, "array", "of polarizations, rows"),
        (lambda: SMALL | {"max_rate": 0.1}, "max_rate", "MCS 0"),
    ],
)
def test_bad_settings_are_refused_by_name(post, body, field, cure):
    (error,) = post("/run", body(), 422)["errors"]
    assert error["field"] == field and cure in error["message"]


def test_slots_count_against_the_work_limit(post):
    assert "fewer slots" in post("/run", SMALL | {"slot_count": 10**8}, 422)["detail"]


def test_the_verdict_says_that_no_pair_was_sent_whatever_the_baseline(post):
    lone = {"users": [{"snr_db": 10}], "link": {"model": "nr"}}
    assert "No pair was sent" in post("/run", SMALL | lone)["verdict"]
