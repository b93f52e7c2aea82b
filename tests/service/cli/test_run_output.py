"""A closed loop from the command line: its flags, tables, CSV and picture."""

import csv
import io
import json

import pytest
from matplotlib.figure import Figure

from noma_planner.charts import run as picture
from noma_planner.operations.run import RunAnswer
from tests.helpers.commands import rows, run, words

# On one antenna, users this far apart share the beam. The last is out of reach.
CELL = {"antennas": 1, "power_dbm": 30, "bandwidth_hz": 1e7, "slot_count": 300, "speed_kmh": 30, "sic_residual": 0}
CELL["users"] = [{"id": "far", "snr_db": 3}, {"id": "near", "snr_db": 35}, {"id": "lost", "snr_db": -30}]


@pytest.fixture(scope="module")
def answer(post):
    return RunAnswer.model_validate(post("/run", CELL))


def test_flags_give_the_routes_answer_and_a_saved_one_gives_it_again(post):
    saved = run("run --policies mu_mimo,noma --report-delay 2 --carrier-ghz 2 --seed 1 -f json", CELL).stdout
    options = {"policies": ["mu_mimo", "noma"], "report_delay": 2, "carrier_ghz": 2, "seed": 1}
    expected = post("/run", CELL | options)["policies"]
    assert json.loads(saved)["policies"] == expected
    assert json.loads(run("run -f json", json.loads(saved)).stdout)["policies"] == expected


def test_the_tables_hold_the_answers_numbers(answer):
    result = run("run", CELL)
    table = {row[0]: row[1:] for row in rows(result.stdout)}
    for index, user in enumerate(answer.users):
        expected = [policy.users[index].throughput_mbps for policy in answer.policies.values()]
        assert list(map(float, table[user.id][2:5])) == pytest.approx(expected, abs=0.005)
    assert table["lost"][-1] == "not covered"
    assert float(table["NOMA"][0]) == pytest.approx(answer.policies["noma"].geometric_mean, abs=5e-4)
    assert " ".join(result.stdout.split()).endswith(answer.verdict)


def test_csv_has_each_policys_columns_and_the_verdict_goes_beside_it(answer):
    result = run("run -f csv", CELL)
    table = list(csv.DictReader(io.StringIO(result.stdout)))
    for name, policy in answer.policies.items():
        assert [float(row[f"{name}_rate"]) for row in table] == [user.rate for user in policy.users]
    assert result.stderr.count(answer.verdict) == 1


def test_csv_keeps_a_users_own_report_apart_from_the_one_that_it_got():
    cell = CELL | {"antennas": 2, "feedback_bits": 6, "slot_count": 1}
    table = list(csv.DictReader(io.StringIO(run("run -f csv --set users.0.report=perfect", cell).stdout)))
    assert [(row["report"], row["result_report"]) for row in table[:2]] == [("perfect", "perfect"), ("", "rvq")]


def test_the_picture_has_a_bar_for_each_rate_and_a_mark_for_each_block(answer, monkeypatch):
    figure = Figure(layout="constrained")
    monkeypatch.setattr(picture, "render", lambda compose, *_: compose(figure))
    picture.run_chart(answer)
    rates, slots, *_ = figure.axes
    noma, order = answer.policies["noma"], ["near", "far", "lost"]
    assert [label.get_text().split()[0] for label in rates.get_yticklabels()] == order
    assert [bar.get_width() for bar in rates.containers[0]] == [noma.users[n].throughput_mbps for n in (1, 0, 2)]
    marks = {(*(round(end) for end in bar.get_center()), bar.get_facecolor() != (1, 1, 1, 1)) for bar in slots.patches}
    blocks = [(time, block) for time, slot in enumerate(noma.last_slots, -39) for block in slot]
    assert marks == {(time, order.index(block.id), block.ack) for time, block in blocks}
    assert len(slots.lines) == sum(block.order == 2 for _, block in blocks) > 0


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({}, "lost (−30 dB, not covered)"),
        ({"slot_count": 1}, "net of 14% overhead"),
        ({"slot_count": 1, "overhead": 0.26}, "net of 26% overhead"),
        ({"policies": ["mu_mimo"], "slot_count": 1, "users": [{"snr_db": snr} for snr in range(25)]}, "Share of the"),
    ],
)
def test_the_picture_leads_with_the_verdict(tmp_path, change, phrase):
    verdict = json.loads(run(f"run --chart {tmp_path}/run.svg -f json", CELL | change).stdout)["verdict"]
    text = words((tmp_path / "run.svg").read_bytes())
    assert verdict in text
    assert phrase in text


def test_the_route_gives_the_commands_table_and_picture(server, tmp_path):
    table, picture = (
        server.http.post("/run", json=CELL, headers={"Accept": media}) for media in ("text/csv", "image/svg+xml")
    )
    assert table.content == run(f"run -f csv --chart {tmp_path}/run.svg", CELL).stdout_bytes
    assert picture.content == (tmp_path / "run.svg").read_bytes()
