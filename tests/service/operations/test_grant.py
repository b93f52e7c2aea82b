"""POST /grant: what it answers, what it refuses, and its state."""

import base64
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noma_engine as noma
from benchmarks.common.cases import codes, column
from noma_planner.operations import grant_state
from tests.helpers.grants import STATION, call, complex_of
from tests.helpers.textbook_chain import grid

USERS = [
    {"id": "a", "weight": 1.7, "cqi": 11, "pmi": {"i11": 3, "i2": [0, 1, 1, 2]}, "snr_db": 18},
    {"id": "b", "weight": 4.1, "cqi": 5, "pmi": {"i11": 12, "i2": 3}},
    {"id": "c", "weight": 1, "cqi": 15, "pmi": {"i11": 12, "i2": [3, 3, 3, 3]}, "snr_db": 35},
]


def granted(users=USERS, **fields):
    return call("/grant", STATION | {"users": users} | fields)


def after(acks, users=USERS[:1]):
    """The answer that follows these ACKs of all users."""
    answer = granted(users)
    for ack in acks:
        answer = granted([user | {"ack": ack} for user in users], state=answer["state"])
    return answer


def beams_of(answer):
    return complex_of(answer["beams"])


def test_a_pmi_means_its_codeword(post):
    v = grid(4, 1)[3, 0]
    words = np.array([np.concatenate([v, 1j**n * v]) for n in (0, 1, 1, 2)])
    precoder = {"real": (5 * words.real).tolist(), "imag": (5 * words.imag).tolist()}
    by_pmi = post("/grant", STATION | {"users": USERS})
    by_precoder = post("/grant", STATION | {"users": [USERS[0] | {"pmi": None, "precoder": precoder}, *USERS[1:]]})
    assert column(by_pmi, "mcs") == column(by_precoder, "mcs") and not codes(by_pmi)
    assert beams_of(by_pmi) == pytest.approx(beams_of(by_precoder), abs=1e-6)
    assert sum(column(by_pmi, "power_mw")) == pytest.approx(10_000)
    alone = granted(USERS[:1])
    assert beams_of(alone)[..., 0] == pytest.approx(words / 8**0.5, abs=1e-6)
    assert [*alone["users"][0].values()] == ["a", 1, 1, 10_000, 19, 6 * 873 / 1024]


def test_one_antenna_needs_only_the_cqi_and_max_cluster_size_rules_out_pairs():
    users, one = [{"cqi": 15, "snr_db": 40}, {"cqi": 6, "weight": 4}], {"antennas": 1, "array": None}
    assert column(granted(users, **one), "order") == [1, 2]
    assert sorted(column(granted(users, **one, max_cluster_size=1), "order")) == [0, 1]
    assert max(column(granted(cluster_count=1), "cluster")) == 1 < max(column(granted(), "cluster"))


def test_users_may_come_by_column():
    assert granted({name: [user.get(name) for user in USERS] for name in USERS[0]}) == granted()


def test_if_all_must_wait_the_grant_is_empty():
    answer = granted([USERS[0] | {"weight": 0}, USERS[1] | {"cqi": 1}])
    assert (column(answer, "cluster"), column(answer, "mcs"), column(answer, "rate")) == ([0, 0], [None] * 2, [0, 0])
    assert beams_of(answer).shape == (4, 8, 0) and codes(answer) == ["low_cqi"]


@pytest.mark.parametrize("new", [{}, {"cqi": 3}, {"pmi": {"i11": 1, "i2": 0}}])
def test_a_user_with_no_report_waits(new):
    answer = granted([USERS[0], new])
    assert answer["users"][0] == granted(USERS[:1])["users"][0] and column(answer, "cluster") == [1, 0]
    assert codes(answer) == ["no_report"] and "user 2" in answer["warnings"][0]["message"]


def test_a_cell_may_be_empty():
    answer = granted([], state=granted()["state"])
    assert answer["users"] == answer["warnings"] == [] and granted(state=answer["state"]) == granted()


def test_an_ack_may_be_a_number():
    assert after([0, 1, [0], 1.0]) == after([False, True, False, True])


@pytest.mark.parametrize("boxed", [True, False])
def test_a_lone_users_lists_are_not_taken_for_a_table(post, boxed):
    user = {"cqi": [11, 12], "pmi": {"i11": 3, "i2": 0}}
    (error,) = post("/grant", STATION | {"users": [user] if boxed else user}, 422)["errors"]
    assert error["field"] == "users[0].cqi" and "one CQI for the whole band" in error["message"]


def after_false_nacks(count, users, slots):
    """The rates [slot, user] of users with a CQI of 9, whose blocks arrive up to that CQI at their power.

    The first user's first blocks are all reported lost.
    """
    heard, state, rates = [{"cqi": 9, "pmi": {"i11": 4 * n, "i2": 0}} for n in range(users)], None, []
    for _ in range(slots):
        answer = granted(heard, state=state)
        for user, sent in zip(heard, answer["users"], strict=True):
            sinr = (2 ** noma.CQI_EFFICIENCY[9] - 1) * sent["power_mw"] / 10_000
            user["ack"] = bool(sent["rate"] < np.log2(1 + sinr) + 0.01) if sent["cluster"] else None
        if count and answer["users"][0]["cluster"]:
            heard[0]["ack"], count = False, count - 1
        state = answer["state"]
        rates.append([sent["rate"] * bool(user["ack"]) for user, sent in zip(heard, answer["users"], strict=True)])
    return np.array(rates)


def test_a_lone_user_soon_recovers_from_100_false_nacks():
    assert after_false_nacks(100, users=1, slots=500)[100:].mean() >= 0.8 * noma.CQI_EFFICIENCY[9]


def test_11_false_nacks_do_not_shut_one_of_four_users_out():
    first, *others = after_false_nacks(11, users=4, slots=400)[100:].mean(0)
    assert first >= 0.7 * np.mean(others)


def test_the_state_follows_each_id_as_users_join_and_leave():
    (first,), (lowered,), (raised,) = (column(after(acks), "mcs") for acks in ([], [False] * 3, [True] * 20))
    assert lowered < first < raised
    state, idle = after([False] * 3)["state"], {"weight": 0}
    kept = column(granted(USERS[:1], state=state), "mcs")
    assert column(granted([USERS[1] | idle, USERS[0]], state=state), "mcs") == [None, *kept] != [None, first]
    assert column(granted([USERS[0] | {"id": "new"}], state=state), "mcs") == [first]


def test_acks_may_come_late_and_in_lists():
    late, short = after([None] * 2)["state"], after([None] * 15)
    assert not codes(granted([USERS[0] | {"ack": [True, False, False]}], state=late)) and not codes(short)
    assert codes(granted([USERS[0] | {"ack": [True] * 4}], state=late)) == ["ack_ignored"]
    assert codes(granted(USERS[:1], state=short["state"])) == ["acks_missing"]
    lost, arrived = (granted([USERS[0] | {"ack": [ack] * 3}], state=late) for ack in (False, True))
    assert column(lost, "mcs") < column(arrived, "mcs")


def test_a_state_from_another_array_or_release_is_dropped(monkeypatch):
    state = after([False] * 3)["state"]
    assert codes(granted(state=state, antennas=16)) == ["state_dropped"]
    monkeypatch.setattr(grant_state, "__version__", "0.0")
    monkeypatch.setattr(grant_state, "_origin", grant_state._origin.__wrapped__)
    assert granted(state=state) | {"warnings": []} == granted()


@given(st.integers(0, 2000), st.integers(0, 50), st.text(max_size=20))
def test_a_damaged_state_is_dropped(start, length, text):
    state = granted()["state"]
    if (damaged := state[:start] + text + state[start + length :]) and damaged.rstrip("=") != state.rstrip("="):
        answer = granted(state=damaged)
        assert codes(answer) == ["state_dropped"] and answer["users"] == granted()["users"]


@settings(max_examples=300)
@given(
    st.dictionaries(
        st.integers(0, 500),
        st.floats(width=32) | st.sampled_from([-50, -25, -6, -2, -1, 0, 1, 2, 6, 16, 25, 50, 1000]),
        max_size=6,
    ),
    st.binary(max_size=2),
)
def test_no_forged_state_gives_a_bad_grant(changes, counts):
    """Anybody can compute the checksum, so the numbers behind it must be harmless too."""
    body = base64.urlsafe_b64decode(granted()["state"])[4:]
    start = 4 + 10 * len(USERS)
    numbers = np.frombuffer(body[start:], "<f4").copy()
    for place, value in changes.items():
        numbers[place % numbers.size] = value
    body = (counts if not changes else b"") + body[0 if changes else len(counts) : start] + numbers.tobytes()
    checksum = grant_state._checksum(body, noma.Station(8, 1, array=noma.Array(2)))
    answer = {"state": base64.urlsafe_b64encode(checksum + body).decode()}
    for ack in (False, True):
        answer = granted([user | {"ack": ack} for user in USERS], state=answer["state"])
        assert min(column(answer, "power_mw")) >= 0 and 0 < sum(column(answer, "power_mw")) < 10_000.001
        assert np.linalg.norm(beams_of(answer), axis=1) == pytest.approx(1)


def precoder(rows, value=1, antennas=8):
    return {"pmi": None, "precoder": {"real": [[value] * antennas] * rows, "imag": [[0] * antennas] * rows}}


@pytest.mark.parametrize(
    ("change", "field", "cure"),
    [
        ({"cqi": 16}, "cqi", "15"),
        ({"pmi": {"i11": 16, "i2": 0}}, "pmi.i11", "0 to 15"),
        ({"pmi": {"i11": 1, "i2": [0, 1, 4, 0]}}, "pmi.i2", "count from 0"),
        ({"pmi": {"i11": 1, "i2": [0, 1]}}, "pmi.i2", "has 2 subbands, but users[0].pmi.i2 has 4"),
        ({"pmi": {"i11": 1, "i2": [0, -1, 0, 0]}}, "pmi.i2", "or one for each subband"),
        ({"cqi": [11, 12]}, "cqi", "/grant/nr takes one for each subband"),
        ({"ack": 2}, "ack", "1 or 0"),
        ({"ri": 2}, "ri", "post to /grant/nr"),
        (precoder(4, 0), "precoder", "is zero"),
        (precoder(4, float("inf")), "precoder.real[0][0]", "finite"),
        (precoder(3), "precoder", "give all users as many"),
        (precoder(4, antennas=7), "precoder.real", "8 numbers"),
        ({"ack": [True] * 17}, "ack", "16"),
        ({"ack": "yes"}, "ack", "true or false"),
        ({"id": "a"}, "id", "unique"),
    ],
)
def test_bad_reports_are_refused_by_name(server, change, field, cure):
    response = server.http.post("/grant", content=json.dumps(STATION | {"users": [USERS[0], USERS[1] | change]}))
    (error,) = response.json()["errors"]
    assert (response.status_code, error["field"]) == (422, f"users[1].{field}") and cure in error["message"]


def test_a_grant_that_would_hold_up_others_is_refused(post):
    users = [{"cqi": 9, "pmi": {"i11": 0, "i2": [0] * 64}}] * 250
    assert "lower cluster_count" in post("/grant", STATION | {"antennas": 32, "users": users}, 422)["detail"]
