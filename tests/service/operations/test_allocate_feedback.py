"""POST /allocate/feedback, and its command."""

import csv
import io
import json

import numpy as np
import pytest

from benchmarks.common.cases import samples_of, with_users
from noma_planner.examples import read_example
from tests.helpers.commands import run
from tests.helpers.textbook import gaussian

PATH = "/allocate/feedback"
CELL = {"antennas": 4, "array": {"polarizations": 2}, "power_dbm": 30, "slot_count": 60, "budget_kbps": 20}
CELL["users"] = [{"snr_db": snr, "speed_kmh": speed} for snr in (25, 17) for speed in (3, 120)]
NR = CELL | {"link": {"model": "nr", "prb_count": 24}}
CHOICES = ("report", "report_period", "max_rank", "subband_cqi")


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]} - {"few_fades", "paper_defaults", "bler_target_missed"}


@pytest.mark.parametrize(
    "body",
    [CELL, NR, NR | {"traffic": {"offered_mbps": 20, "file_bytes": 5000}}, CELL | {"antennas": 1, "array": None}],
    ids=["simple", "nr", "traffic", "one port"],
)
def test_the_answer_is_a_request_to_run(post, body):
    answer = post(PATH, body | {"policies": ["mu_mimo"], "seed": 2, "formats": ["type1", "type2_l2_psk8"]})
    assert answer["options"].keys() == {"policies", "seed", "slot_count"} | body.keys() & {"link", "traffic"}
    for user, row in zip(answer["scenario"]["users"], answer["users"], strict=True):
        assert [user.get(name) for name in CHOICES] == [row.get(name) for name in CHOICES]
        assert ("max_rank" in row) == ("link" in body) and row["report"] in ("type1", "type2_l2_psk8", None)
    ran = post("/run", answer["scenario"] | answer["options"])
    assert ran["feedback_kbps"] <= answer["feedback_kbps"] <= 20 >= answer["equal"]["feedback_kbps"]
    assert answer["feedback_kbps"] == pytest.approx(sum(user["feedback_kbps"] for user in answer["users"]))
    score = "geometric_mean_file_mbps" if "traffic" in body else "geometric_mean"
    assert ran["policies"]["mu_mimo"][score] == answer[score]
    assert answer["gain"] == pytest.approx(answer[score] / answer["equal"][score] - 1) and answer["gain"] >= 0


def test_the_users_of_a_network_come_back_with_their_choices(post):
    answer = post(PATH, json.loads(read_example("urban")) | {"budget_kbps": 40, "slot_count": 12})
    ran = post("/run", answer["scenario"] | answer["options"])
    assert (ran["feedback_kbps"], ran["policies"]["noma"]["sum_rate"]) == pytest.approx(
        (answer["feedback_kbps"], sum(user["rate"] for user in answer["users"]))
    )


def test_the_table_of_users_imports_with_their_choices(server, post):
    table = server.http.post(PATH, json=NR, headers={"Accept": "text/csv"}).content
    users = server.http.post("/users/import", content=table).json()["users"]
    chosen = post(PATH, NR)["scenario"]["users"]
    assert [[user[name] for name in CHOICES] for user in users] == [[user[name] for name in CHOICES] for user in chosen]


@pytest.mark.slow
def test_where_the_allocation_loses_the_equal_choice_is_the_answer(post):
    alike = with_users(CELL, snr_db=[20] * 4, speed_kmh=[120] * 4)
    answers = (post(PATH, alike | {"seed": seed}) for seed in range(20))
    lost = next(answer for answer in answers if "The best other choice" in answer["verdict"])
    assert lost["verdict"].startswith("Equal feedback is the answer") and lost["gain"] == 0
    chosen = {(user["report"], user["report_period"]) for user in lost["scenario"]["users"]}
    assert chosen == {(lost["equal"]["report"], lost["equal"]["report_period"])}


def test_own_values_are_kept_and_common_ones_are_warned_of(post):
    own = with_users(NR, report=[None, "etype2_2", None, None], report_period=[33, None, None, None], max_rank=[2] * 4)
    answer = post(PATH, own | {"report": "type1", "report_period": 5})
    first, second, *_ = answer["users"]
    assert (first["report_period"], second["report"], second["max_rank"]) == (33, "etype2_2", 2)
    assert answer["equal"]["max_rank"] is None and not answer["options"].keys() & set(CHOICES)
    assert codes(answer) == {"option_ignored"}
    assert codes(post(PATH, answer["scenario"] | answer["options"] | {"budget_kbps": 30})) == {"nothing_to_choose"}


def test_each_point_of_a_curve_is_that_budgets_own_answer(post):
    curve, alone = post(PATH, CELL | {"budget_kbps": [20, 1, 20]}), post(PATH, CELL | {"budget_kbps": 1})
    low, high = curve["curve"]
    assert low == {name: alone[name] for name in low} and high == {name: curve[name] for name in high}
    assert curve["enough_kbps"] == (1 if low["geometric_mean"] >= 0.99 * high["geometric_mean"] else 20)
    assert "curve" not in alone


def test_a_trace_is_halved_with_a_warning(post):
    h = 1e-5 * gaussian(np.random.default_rng(0), 80, 4, 3, 4)
    body = {name: CELL[name] for name in CELL if name != "users"} | {"noise_dbm": -90}
    assert "trace_halved" in codes(post(PATH, body | {"channel": samples_of(h, axes="time,frequency,user,antenna")}))


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (CELL | {"budget_kbps": [20, 0.1], "formats": ["type1"]}, "budget_kbps", "at least 0.375 kbit/s"),
        (CELL | {"budget_kbps": -1}, "budget_kbps[0]", "greater than 0"),
        (CELL | {"formats": ["etype2_5"]}, "formats", "must be among type1,"),
        (CELL | {"array": None, "formats": ["type1"]}, "formats", "dual-polarised array"),
        (CELL | {"array": None}, "feedback_bits", "two polarizations"),
        (with_users(CELL, report=[None, "etype2_5", None, None]), "users[1].report", "must be one of type1,"),
        (with_users(CELL, report=[None, "perfect", None, None]), "users[1].report", "fits no budget"),
    ],
)
def test_bad_input_names_the_field_and_the_cure(post, body, field, words):
    (error,) = post(PATH, body, 422)["errors"]
    assert error["field"] == field and words in error["message"]


def test_every_budget_counts_as_work(post):
    refusal = post(PATH, CELL | {"slot_count": 100_000, "budget_kbps": list(range(1, 50))}, 422)
    assert "fewer slots, budgets" in refusal["detail"]


@pytest.mark.slow
def test_the_command_prints_tables_and_csv_and_draws(post, tmp_path):
    answer = post(PATH, CELL | {"budget_kbps": [2, 20]})
    printed = run(f"allocate-feedback --budget-kbps 2,20 --chart {tmp_path / 'chart.svg'}", CELL).stdout
    chart = (tmp_path / "chart.svg").read_text()
    for user in answer["users"]:
        assert f"{user['report']} every {user['report_period']}" in printed and f"{user['rate']:.3f}" in printed
        assert f"{user['id']}: {user['report']} every {user['report_period']}" in chart
    assert "What a budget buys" in chart

    budgets, users = (run(f"allocate-feedback {flag} -f csv", CELL).stdout for flag in ("--budget-kbps 2,20", ""))
    for row, point in zip(csv.DictReader(io.StringIO(budgets)), answer["curve"], strict=True):
        assert (float(row["gain_high"]), row["equal_report"]) == (point["gain_interval"][1], point["equal"]["report"])
    rates = [float(row["rate"]) for row in csv.DictReader(io.StringIO(users))]
    assert rates == [user["rate"] for user in answer["users"]]


NETWORK = {"preset": "rural", "users_per_sector": 2, "antennas": 4, "slot_count": 6, "policies": ["mu_mimo"]}


def test_every_sector_of_a_network_keeps_its_budget_and_spends_it_on_the_slow(post):
    answer = post("/evaluate", NETWORK | {"budget_kbps": 4, "formats": ["type1", "type2_l2_psk8"], "report_period": 7})
    sector, speed, kbps = np.transpose(
        [[user[name] for name in ("sector", "speed_kmh", "feedback_kbps")] for user in answer["users"]]
    )
    assert (
        3 < np.bincount(sector.astype(int), kbps).max() <= 4 + 1e-9
        and 0 < 21 * answer["feedback_kbps"] <= kbps.sum() + 1e-6
    )
    assert kbps[speed == 3].mean() > kbps[speed == 120].mean()
    assert {user["report"] for user in answer["users"]} == {"type1", "type2_l2_psk8"}
    assert answer["options"]["budget_kbps"] == 4 and "report" not in answer["options"]
    assert answer["warnings"][0]["message"].startswith("No use is made here of report_period")


def test_a_budget_that_the_fullest_sector_cannot_keep_is_refused(post):
    (error,) = post("/evaluate", NETWORK | {"budget_kbps": 0.01}, 422)["errors"]
    assert error["field"] == "budget_kbps" and "must be at least" in error["message"]


@pytest.mark.slow
def test_it_pays_among_mixed_speeds_and_holds_on_another_seed(post):
    body = json.loads(read_example("urban")) | {"policies": ["mu_mimo"]}
    users = post("/run", body | {"slot_count": 1})["scenario"]["users"]
    own = [user | {"speed_kmh": speed} for user, speed in zip(users, [3, 30] * 6, strict=True)]
    answer = post(PATH, {name: body[name] for name in body if name != "network"} | {"users": own, "budget_kbps": 80})
    ran = post("/run", answer["scenario"] | answer["options"] | {"seed": 1})
    low, high = answer["geometric_mean_interval"]
    assert answer["gain"] > 0 and low < ran["policies"]["mu_mimo"]["geometric_mean"] < high < 1.15 * low
