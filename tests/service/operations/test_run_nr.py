"""POST /run on the NR link and under traffic: known values, the users' own choices, warnings and refusals."""

import json

import numpy as np
import pytest

from benchmarks.common.cases import PAPER, ROOT, codes, column
from noma_engine import Outcome
from noma_planner.operations import OPERATIONS
from noma_planner.operations.looping import about_bler, loop_work
from noma_planner.settings import ServiceLimits

from .test_run import SMALL, on_trace, trace

NR = SMALL | {"link": {"model": "nr"}, "policies": ["mu_mimo"], "slot_count": 90}
FILES = NR | {"traffic": {"model": "ftp", "offered_mbps": 8, "file_bytes": 5000}, "slot_count": 600}
LONE = NR | {"users": [{"snr_db": 15}], "policies": ["single_user"]}
URBAN = json.loads((ROOT / "examples/urban.json").read_text())


def result(answer):
    (only,) = answer["policies"].values()
    return only


def with_own(body, **own):
    """The first user has these fields too."""
    return body | {"users": [body["users"][0] | own, *body["users"][1:]]}


def message(answer, code):
    (found,) = (warning["message"] for warning in answer["warnings"] if warning["code"] == code)
    return found


def test_a_lone_user_at_70_db_gets_the_peak_rate(post):
    """Four layers of the top MCS on 273 PRBs carry 2,360 Mbit/s; the formula of TS 38.306 gives 2,337."""
    link = {"model": "nr", "prb_count": 273, "data_elements": 144, "evm": 0}
    body = LONE | {"antennas": 8, "rx_antennas": 8, "report": "perfect", "link": link, "speed_kmh": 3}
    got = result(post("/run", body | {"users": [{"snr_db": 70}], "slot_count": 300}))
    assert 0.97 * 2360 <= got["throughput_mbps"] <= 2360.5
    assert got["users"][0]["rank"] == 4
    assert got["throughput_mbps"] == pytest.approx(got["sum_rate"] * 273 * 144 / 500)


@pytest.mark.slow
def test_at_a_light_load_files_travel_at_the_full_buffer_rate_and_all_arrive(post):
    full = result(post("/run", LONE | {"slot_count": 3000}))["throughput_mbps"]
    answer = post("/run", LONE | {"slot_count": None, "traffic": {"model": "ftp", "offered_mbps": 4}})
    got, counted_s = result(answer), answer["slots_run"] * 2 / 3 * 0.0005
    files = got["users"][0]["files"]
    assert abs(files - counted_s) < 4 * counted_s**0.5  # one file of 4 Mbit a second, as a Poisson count
    assert got["throughput_mbps"] == pytest.approx(4 * files / counted_s, abs=4 / counted_s)
    assert 0.85 * full < got["file_mbps"] < 1.05 * full
    assert got["delay_ms"] == pytest.approx(4000 / got["file_mbps"], rel=0.15)
    assert got["utilization"] == pytest.approx(got["throughput_mbps"] / full, rel=0.1)
    assert not {"few_files", "overloaded"} & set(codes(answer))


def test_the_simple_link_gains_no_field(post):
    answer = post("/run", SMALL | {"slot_count": 9, "policies": ["noma"], "link": {}})  # R writes NULL so
    assert set(result(answer)["users"][0]) == {"id", "rate", "bler", "time_share"}
    assert not {"utilization", "file_mbps"} & set(result(answer)) and "slots_run" not in answer


@pytest.mark.parametrize(
    ("change", "prbs", "slot_ms"),
    [
        ({}, 51, 0.5),
        ({"bandwidth_hz": 100e6}, 273, 0.5),
        ({"bandwidth_hz": 10e6, "link": {"subcarrier_khz": 15}}, 52, 1),
        ({"bandwidth_hz": 17e6, "link": {"subcarrier_khz": 60, "prb_count": 20}}, 20, 0.25),
    ],
)
def test_the_carrier_follows_the_bandwidth_and_reports_are_4_ms_late(post, change, prbs, slot_ms):
    answer = post("/run", LONE | {"slot_count": 12} | change)
    assert result(answer)["throughput_mbps"] / result(answer)["sum_rate"] == pytest.approx(prbs * 0.132 / slot_ms)
    assert f"every {10 * slot_ms:g} ms, 4 ms late" in answer["verdict"]


def test_a_given_delay_holds_even_if_it_is_the_simple_links_default(post):
    assert "2 ms late" in post("/run", LONE | {"slot_count": 1, "report_delay": 4})["verdict"]


@pytest.mark.parametrize("body", [NR, FILES | {"slot_count": 90}], ids=["full buffers", "files"])
def test_scenario_and_options_repeat_the_request(post, body):
    answer = post("/run", with_own(body, report="etype2_1", report_period=5, max_rank=1, subband_cqi=False))
    again = post("/run", answer["scenario"] | answer["options"])
    assert (again["policies"], again["warnings"]) == (answer["policies"], answer["warnings"])
    assert "link" in message(post("/rate/bound", answer), "option_ignored")


def test_the_totals_of_files_follow_from_the_users(post):
    body = with_own(FILES, offered_mbps=0) | {"policies": ["single_user", "mu_mimo", "noma"]}
    answer = post("/run", body)
    for got in answer["policies"].values():
        idle, *mbps = column(got, "file_mbps")
        assert (idle, got["users"][0]["files"], got["users"][0]["rank"], got["users"][0]["sinr_db"]) == (
            None,
            0,
            None,
            None,
        )
        assert got["file_mbps"] == pytest.approx(np.mean(mbps))
        assert got["fifth_percentile_file_mbps"] == pytest.approx(np.percentile(mbps, 5))
        assert got["geometric_mean_file_mbps"] == pytest.approx(np.prod(mbps) ** 0.5)
        assert got["geometric_mean"] == pytest.approx(np.prod(column(got, "rate")[1:]) ** 0.5)
    *baselines, noma = (got["geometric_mean_file_mbps"] for got in answer["policies"].values())
    assert answer["noma_gain"] == pytest.approx(noma / max(baselines) - 1)
    assert "geometric mean file throughput" in answer["verdict"] and "5.333 Mbit/s offered" in answer["verdict"]
    assert "never_served" not in codes(answer)


def test_users_choose_their_own_rank_period_and_subband_cqis(post):
    """Type I on 4 ports at rank 1 is 3 bits, 2 for each of 7 subbands and a CQI of 4. Subband CQIs add 2 each."""

    def kbps(**own):
        answer = post("/run", with_own(LONE, max_rank=1, **own))
        assert result(answer)["users"][0]["rank"] == 1
        return answer["feedback_kbps"]

    assert (kbps(subband_cqi=False), kbps(), kbps(report_period=5)) == pytest.approx((21 / 5, 35 / 5, 35 / 2.5))
    assert result(post("/run", LONE))["users"][0]["rank"] > 1


def test_a_users_own_spread_is_as_good_as_the_common_one(post):
    common, own = post("/run", LONE | {"delay_spread_ns": 700}), post("/run", with_own(LONE, delay_spread_ns=700))
    assert common["policies"] == own["policies"] != post("/run", LONE)["policies"]
    assert "100 to 700 ns" in post("/run", with_own(NR, delay_spread_ns=700))["verdict"]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (NR | {"snr_gap_db": 0}, "option_ignored", "snr_gap_db"),
        (NR | {"bandwidth_hz": 20e6, "link": {"prb_count": 106}}, "carrier_too_wide", "38.16 MHz"),
        (FILES | {"slot_count": 60}, "few_files", "from 60 to"),
        (FILES | {"slot_count": 1}, "few_files", "had 0 files"),
        (FILES | {"traffic": {"offered_mbps": 500, "file_bytes": 50000}, "slot_count": 150}, "overloaded", "mu_mimo"),
        (with_own(NR, offered_mbps=1), "option_ignored", "the users' offered_mbps"),
        (with_own(SMALL | {"slot_count": 1}, max_rank=1), "option_ignored", "the users' max_rank"),
        (with_own(LONE | {"traffic": {"offered_mbps": 1}}, offered_mbps=2), "option_ignored", "traffic.offered_mbps"),
        (with_own(FILES, min_throughput_mbps=900) | {"bandwidth_hz": 20e6}, "below_min_rate", "user 1 "),
        (on_trace(trace()[:30, :2]) | {"link": {"model": "nr"}, "slot_count": 6}, "few_points", "7 subbands"),
    ],
)
def test_doubts_are_named(post, body, code, words):
    assert words in message(post("/run", body), code)


def test_a_sound_request_has_no_warning_even_with_the_saved_gap(post):
    body = with_own(FILES, min_throughput_mbps=10) | {"snr_gap_db": 2, "bandwidth_hz": 20e6, "slot_count": 900}
    assert codes(post("/run", body)) == []


def test_other_endpoints_say_that_they_ignore_the_users_choices(post):
    own = {"report_period": 5, "max_rank": 1, "subband_cqi": False, "offered_mbps": 3}
    said = message(post("/cluster", with_own(PAPER, **own)), "loop_fields_ignored")
    assert all(name in said for name in own)


@pytest.mark.parametrize(
    ("blocks", "failed", "target", "warned"),
    [
        (5000, 55, 0.001, True),
        (5000, 90, 0.01, True),
        (200, 4, 0.01, False),
        (10**6, 110_000, 0.1, False),
        (0, 0, 0.1, False),
    ],
)
def test_a_miss_of_the_target_counts_if_it_is_large_and_beyond_chance(blocks, failed, target, warned):
    none = np.zeros(1)
    outcome = Outcome(none, np.array([failed / (blocks or 1)]), none, 0, 0, 0, none, none, np.array([blocks]))
    assert [warning.code for warning in about_bler({"noma": outcome}, target)] == ["bler_target_missed"] * warned


def test_a_target_that_old_reports_cannot_meet_gets_a_warning(post):
    answer = post("/run", SMALL | {"policies": ["mu_mimo"], "bler_target": 0.001, "slot_count": 600})
    assert f"{result(answer)['bler']:.2g} under mu_mimo" in message(answer, "bler_target_missed")


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"subbands": 4}, "subbands", "link.subband_prbs"),
        ({"slot_ms": 1}, "slot_ms", "link.subcarrier_khz"),
        ({"overhead": 0.2}, "overhead", "link.data_elements"),
        ({"link": {"subbands": 4}}, "link.subbands", "subband_prbs"),
        ({"bandwidth_hz": 17e6}, "bandwidth_hz", "prb_count"),
        ({"bandwidth_hz": 100e6, "link": {"subcarrier_khz": 15}}, "bandwidth_hz", "45, 50 MHz"),
        ({"link": {"subcarrier_khz": 120}}, "link.subcarrier_khz", "60"),
        ({"link": {"model": "lte"}}, "link.model", "nr"),
        ({"link": {"prb_count": 276}}, "link.prb_count", "275"),
        ({"link": {"prb_count": 273, "subband_prbs": 2}}, "link.subband_prbs", "at least 5"),
        ({"link": {"max_rank": 5}}, "link.max_rank", "4"),
        ({"link": {"evm": 3.5}}, "link.evm", "0.5"),
        ({"users": [{"snr_db": 9, "max_rank": 0}]}, "users[0].max_rank", "1"),
        ({"users": [{"snr_db": 9, "report": "etype2_7"}]}, "users[0].report", "etype2_2"),
        ({"report": "etype2_3"}, "report", "etype2_2"),
        ({"link": None, "traffic": {"offered_mbps": 1}}, "traffic", "link"),
        ({"traffic": {"model": "ftp"}}, "traffic.offered_mbps", "required"),
        ({"traffic": {"offered_mbps": 0}}, "traffic.offered_mbps", "greater"),
        ({"traffic": {"offered_mbps": 30e6}}, "traffic.offered_mbps", "100000"),
        ({"traffic": {"offered_mbps": 1, "file_bytes": 0.5}}, "traffic.file_bytes", "whole"),
        ({"traffic": {"model": "ftp"}, "users": [{"snr_db": 9, "offered_mbps": 0}]}, "traffic.offered_mbps", "above 0"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(post, change, field, cure):
    (error,) = post("/run", NR | change, 422)["errors"]
    assert error["field"] == field and cure in error["message"]


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"rx_antennas": 16, "subbands": 64, "slot_count": 1}, "subbands", "fewer subbands, rx_antennas"),
        ({"rx_antennas": 16, "link": {"subband_prbs": 1}}, "link.subband_prbs", "larger subbands"),
        ({"link": {"model": "nr"}, "slot_count": 10**6}, "slot_count", "fewer slots"),
        ({"link": {"model": "nr"}, "traffic": {"offered_mbps": 1000, "file_bytes": 20}}, "slot_count", "files"),
    ],
)
def test_a_run_over_the_limit_is_told_what_would_help(post, change, field, cure):
    problem = post("/run", URBAN | change, 422)
    assert (problem["code"], problem["errors"][0]["field"]) == ("over_limit", field) and cure in problem["detail"]


def test_the_estimate_follows_the_load_and_admits_a_default_run_at_any():
    def work(offered_mbps, **fields):
        body = URBAN | {"link": {"model": "nr"}, "traffic": {"offered_mbps": offered_mbps}} | fields
        return loop_work(OPERATIONS["/run"].admit(body, ServiceLimits()), 3)

    assert all(work(load) < ServiceLimits().max_work / 2 for load in (0.01, 1, 10, 30, 1000))
    assert work(1, slot_count=150_000) < work(30, slot_count=150_000) / 5
