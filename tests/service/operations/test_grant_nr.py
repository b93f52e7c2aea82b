"""POST /grant/nr: what it answers, its HARQ processes, what it refuses, and its state."""

import base64

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noma_engine as noma
from benchmarks.common.cases import codes
from noma_planner.client import Client
from noma_planner.operations import grant_state
from tests.helpers.grants import STATION, call, complex_of
from tests.helpers.textbook_nr import codebook

A = {"id": "a", "weight": 1.7, "ri": 2, "cqi": 11, "pmi": {"i11": 3, "i13": 1, "i2": 0}}
B = {"id": "b", "buffer_bytes": 1500, "cqi": 5, "subband_cqi": [4, 5, 6, 5, 5, 4, 7], "pmi": {"i11": 12, "i2": 3}}
IDLE = {"buffer_bytes": 0}
SUBBAND_MW = 10_000 * np.array([8] * 6 + [3]) / 51


def granted(*users, **fields):
    return call("/grant/nr", STATION | {"link": {"prb_count": 51}, "users": list(users)} | fields)


def result(name, harq=0):
    return {"acks": [{"harq": harq, "result": name}]}


def precoder(w):
    return {"pmi": None, "precoder": {"real": np.real(w).tolist(), "imag": np.imag(w).tolist()}}


def test_a_lone_user_gets_its_report_and_the_standards_size(post):
    answer = post("/grant/nr", STATION | {"link": {"prb_count": 24}, "users": [A | {"cqi": 8}]})
    (block,), (beams, words) = answer["blocks"], codebook(8, 2)
    assert complex_of(block.pop("precoder")) == pytest.approx(np.array([words[beams.index((3, 1)), 0]] * 3), abs=1e-6)
    assert block.pop("power_mw") == pytest.approx([10_000 / 3] * 3)
    first = {"user": "a", "harq": 0, "new_data": True, "rv": 0, "subbands": [0, 1, 2], "prb_count": 24, "layers": 2}
    coding = {"mcs": 13, "modulation_order": 6, "code_rate": 567 / 1024, "tbs_bits": 21000, "cancels": None}
    assert block == first | coding and answer["dropped"] == answer["warnings"] == []


def test_the_service_the_client_and_the_library_agree(server):
    with Client(server.url) as client:
        answer = client.grant_nr(STATION, users=[A | {"buffer_bytes": np.int64(3000)}, B])
    w = np.zeros((2, 2, 7, 8), complex)
    w[0], w[1, 0] = noma.type1_precoder([3, 0, 1, 0], 8, rank=2).T[:, None], noma.type1_precoder([12, 0, 3], 8)
    uplink = noma.Uplink(w, [[11] * 7, B["subband_cqi"]], rank=[2, 1], weight=[1.7, 1], buffer_bytes=[3000, 1500])
    blocks, _ = noma.grant_nr(noma.Station(8, 10_000, array=noma.Array(2), link=noma.NrLink()), uplink)
    assert [block.tbs_bits for block in answer.blocks] == blocks.tbs_bits.tolist()
    assert [block.subbands for block in answer.blocks] == [np.flatnonzero(own).tolist() for own in blocks.power_mw]


def test_a_precoder_stands_for_a_pmi_and_one_subband_for_all():
    word, flat = 5 * noma.type1_precoder([3, 0, 1, 0], 8, rank=2), noma.type1_precoder([12, 0, 3], 8)
    same = [
        (A | {"pmi": A["pmi"] | {"i2": [0] * 7}}, B | {"pmi": B["pmi"] | {"i2": [3]}}),
        (A | precoder([word] * 7), B | precoder([flat] * 7)),
        (A | precoder([word]), B | precoder(flat)),
    ]
    for users in same:
        for block, by_pmi in zip(granted(*users)["blocks"], granted(A, B)["blocks"], strict=True):
            assert complex_of(block["precoder"]) == pytest.approx(complex_of(by_pmi["precoder"]), abs=1e-6)
            assert block["tbs_bits"] == by_pmi["tbs_bits"]


def test_a_short_queue_gets_one_subband_and_its_best():
    (block,) = granted(B | {"buffer_bytes": 100, "subband_cqi": [4, 5, 7, 5, 5, 4, 6]})["blocks"]
    assert block["subbands"] == [2] and 800 <= block["tbs_bits"] < 1100
    assert granted(B | IDLE)["blocks"] == []


def test_the_carrier_follows_the_bandwidth():
    (block,) = granted(A, link={"subcarrier_khz": 15}, bandwidth_hz=10e6)["blocks"]
    assert block["prb_count"] == 52


def test_a_failed_block_is_sent_again_until_it_is_dropped():
    answer = granted(A)
    (first,), versions = answer["blocks"], []
    for name in ("dtx", "nack", "nack"):
        answer = granted(A | result(name), state=answer["state"])
        (block,) = answer["blocks"]
        assert not block["new_data"] and not answer["dropped"]
        assert all(block[field] == first[field] for field in ("harq", "tbs_bits", "layers", "code_rate"))
        assert block["mcs"] == (first["mcs"] if block["prb_count"] == 51 else 30)
        versions.append(block["rv"])
    answer = granted(A | IDLE | result("nack"), state=answer["state"])
    assert versions == [0, 2, 3] and answer["dropped"] == [{"user": "a", "harq": 0}]
    assert answer["blocks"] == answer["warnings"] == []


def test_a_retransmission_keeps_its_layers_when_the_rank_falls():
    lower = {"ri": 1, "pmi": B["pmi"]}
    (block,) = granted(A | lower | result("nack"), state=granted(A)["state"])["blocks"]
    assert block["layers"] == 2 and np.linalg.norm(complex_of(block["precoder"]), axis=1) == pytest.approx(1)


def test_a_process_waits_256_calls_for_its_result():
    answer = granted(A)
    for _ in range(256):
        answer = granted(A | IDLE, state=answer["state"])
        assert answer["dropped"] == answer["warnings"] == []
    in_time, never = (granted(A | IDLE | last, state=answer["state"]) for last in (result("ack"), {}))
    assert in_time["dropped"] == in_time["warnings"] == []
    assert (never["dropped"], codes(never)) == ([{"user": "a", "harq": 0}], ["acks_missing"])


@pytest.mark.parametrize("acks", [result("nack", 5)["acks"], result("ack")["acks"] + result("nack")["acks"]])
def test_a_result_that_nothing_waits_for_is_ignored_with_a_warning(acks):
    answer = granted(A | {"acks": acks}, state=granted(A)["state"])
    assert codes(answer) == ["ack_ignored"] and answer["blocks"][0]["new_data"]


def test_a_user_with_no_report_waits_and_is_remembered():
    answer = granted({"id": "a"} | result("nack"), B, state=granted(A)["state"])
    assert [block["user"] for block in answer["blocks"]] == ["b"] and codes(answer) == ["no_report"]
    (block,) = granted(A, state=answer["state"])["blocks"]
    assert (block["new_data"], block["rv"]) == (False, 2)
    assert codes(granted({"cqi": 3})) == ["no_report"] and not codes(granted(IDLE))


def test_a_user_that_leaves_takes_its_blocks_with_it():
    empty = granted(state=granted(A)["state"])
    assert empty["blocks"] == empty["dropped"] == empty["warnings"] == []
    back = granted(A | result("nack"), state=empty["state"])
    assert back["blocks"] == granted(A)["blocks"] and codes(back) == ["ack_ignored"]


@pytest.mark.parametrize(("cqi", "retransmissions", "served"), [(0, 3, False), (1, 3, True), (1, 0, False)])
def test_a_user_that_waits_for_its_cqi_is_warned_of(cqi, retransmissions, served):
    answer = granted(A | {"cqi": cqi}, link={"retransmissions": retransmissions})
    assert (bool(answer["blocks"]), codes(answer)) == (served, [] if served else ["low_cqi"])


def test_only_a_user_that_can_cancels():
    near, far, port = {"cqi": 15, "snr_db": 40}, {"cqi": 6, "weight": 4}, {"antennas": 1, "array": None}
    assert [block["cancels"] for block in granted(near, far, **port)["blocks"]] == ["2", None]
    assert not any(block["cancels"] for block in granted(near | {"can_cancel": False}, far, **port)["blocks"])


@pytest.mark.parametrize("fields", [{"snr_gap_db": 5}, {"link": {"subband_cqi": False}}])
def test_an_option_with_no_effect_is_warned_of(fields):
    answer, flat = granted(B, **fields), B | {"subband_cqi": None} if "link" in fields else B
    assert codes(answer) == ["option_ignored"] and answer["blocks"] == granted(flat)["blocks"]


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"ri": 0}, "ri", "1"),
        ({"ri": 5}, "ri", "4"),
        ({"ri": 4}, "ri", "at most 3, the limit of link.max_rank"),
        ({"rx_antennas": 1}, "ri", "rx_antennas"),
        ({"cqi": [11, 12]}, "cqi", "subband_cqi"),
        ({"cqi": None, "subband_cqi": [9] * 7}, "cqi", "wideband"),
        ({"subband_cqi": [9] * 6}, "subband_cqi", "has 6 subbands, but the link's 51 PRBs make 7"),
        ({"subband_cqi": [9] * 6 + [-1]}, "subband_cqi[6]", "0"),
        ({"pmi": {"i11": 16, "i2": 0}}, "pmi.i11", "0 to 15 at rank 2"),
        ({"pmi": {"i11": 3, "i13": 4, "i2": 0}}, "pmi.i13", "0 to 3"),
        ({"pmi": {"i11": 3, "i2": 2}}, "pmi.i2", "0 to 1 at rank 2"),
        ({"pmi": {"i11": 3, "i2": [0, 1]}}, "pmi.i2", "give 7"),
        ({"ri": 1}, "pmi.i13", "left out, at rank 1"),
        (precoder(np.ones((4, 8, 2))), "precoder", "give 7"),
        (precoder(np.ones((7, 8, 1))), "precoder.real", "7 × 8 × 2; ri is the number of layers"),
        (precoder(np.ones((7, 2, 8))), "precoder.real", "subbands × antennas × layers"),
        (precoder(np.ones((7, 8, 2)) * [1, 0]), "precoder", "is zero"),
        ({"pmi": None, "precoder": {"real": [[[1, 0]] * 7 + [[1]]], "imag": [0]}}, "precoder.real", "1 × 8 × 2"),
        ({"precoder": precoder(np.ones((7, 8, 2)))["precoder"]}, "precoder", "keep one"),
        (result("ack", 16), "acks[0].harq", "15"),
        (result(0), "acks[0].result", "'ack', 'nack' or 'dtx'"),
        ({"ack": True}, "ack", "give acks"),
        ({"buffer_bytes": -1}, "buffer_bytes", "0"),
    ],
)
def test_bad_reports_are_refused_by_name(post, change, field, cure):
    (error,) = post("/grant/nr", STATION | {"link": {"max_rank": 3}, "users": [A | change]}, 422)["errors"]
    assert error["field"] == f"users[0].{field}" and cure in error["message"]


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"link": {"subcarrier_khz": 120}}, "link.subcarrier_khz", "15, 30 or 60"),
        ({"link": {"prb_count": 276}}, "link.prb_count", "275"),
        ({"link": {"prb_count": 273, "subband_prbs": 2}}, "link.subband_prbs", "at least 5"),
        ({"bandwidth_hz": 22e6}, "bandwidth_hz", "NR has no carrier of 22 MHz"),
        ({"antennas": 1, "array": None}, "users[0].ri", "at most 1, the limit of antennas"),
        ({"array": None}, "array.polarizations", "must be 2 for a pmi"),
        ({"antennas": 32, "link": {"prb_count": 256, "subband_prbs": 4}, "users": [A] * 250}, "users", "lower"),
    ],
)
def test_a_bad_station_is_refused_by_name(post, change, field, cure):
    (error,) = post("/grant/nr", STATION | {"users": [A]} | change, 422)["errors"]
    assert error["field"] == field and cure in error["message"]


@pytest.mark.parametrize("link", [{"prb_count": 50}, {"table": "qam64"}, {"data_elements": 144}, {"max_rank": 1}])
def test_a_state_whose_blocks_do_not_fit_the_link_is_dropped(link):
    answer = granted(B | {"id": "a"} | result("nack"), link=link, state=granted(A)["state"])
    assert codes(answer) == ["state_dropped"] and answer["blocks"][0]["new_data"]


def test_the_two_endpoints_drop_each_others_states():
    user = {name: B[name] for name in ("id", "cqi", "pmi")}
    assert codes(call("/grant", STATION | {"users": [user], "state": granted(user)["state"]})) == ["state_dropped"]
    assert codes(granted(user, state=call("/grant", STATION | {"users": [user]})["state"])) == ["state_dropped"]


@settings(max_examples=200)
@given(
    st.dictionaries(
        st.integers(-76, 90),  # the processes are at the end
        st.sampled_from([-100, -50, -6, -1, 0, 0.5, 1, 2, 3, 4, 6, 16, 27, 28, 50, 100, 275, 2**21])
        | st.floats(width=32),
        min_size=1,
        max_size=4,
    )
)
def test_no_forged_state_gives_a_bad_grant(changes):
    """Anybody can compute the checksum, so the numbers behind it must be harmless too."""
    users = A | {"buffer_bytes": 3000}, B
    body, start = base64.urlsafe_b64decode(granted(*users, state=granted(*users)["state"])["state"])[4:], 4 + 10 * 2
    numbers = np.frombuffer(body[start:], "<f4").copy()
    numbers[list(changes)] = list(changes.values())
    body = body[:start] + numbers.tobytes()
    checksum = grant_state._checksum(body, noma.Station(8, 1, array=noma.Array(2), link=noma.NrLink()))
    answer = {"state": base64.urlsafe_b64encode(checksum + body).decode()}
    for harq, name in enumerate(("nack", "dtx")):
        answer, power_mw = granted(*(user | result(name, harq) for user in users), state=answer["state"]), np.zeros(7)
        for block in answer["blocks"]:
            power_mw[block["subbands"]] += block["power_mw"]
            assert min(block["power_mw"]) > 0 and 0 <= block["mcs"] <= 31
            assert np.linalg.norm(complex_of(block["precoder"]), axis=1) == pytest.approx(1)
        assert power_mw.any() and (power_mw <= SUBBAND_MW * (1 + 1e-9)).all()
