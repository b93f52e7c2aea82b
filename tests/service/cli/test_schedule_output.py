"""A schedule as tables on a terminal, and as a picture."""

import json
import re

import numpy as np
import pytest

from benchmarks.common.array_files import mat5
from benchmarks.common.cases import uma_samples
from noma_planner.charts import cell_map
from noma_planner.operations.schedule import ScheduleAnswer
from tests.helpers.commands import rows, run, words

ODD_NAME = "[red]$x^$<b>"
# With one antenna, users 35 dB apart gain much from sharing its beam.
PAIRED = {
    "antennas": 1,
    "power_dbm": 30,
    "feedback_bits": 0,
    "bandwidth_hz": 1e7,
    "users": [{"id": ODD_NAME, "snr_db": 35}, {"id": "far", "snr_db": 0, "min_rate": 0.5}],
}
SECTOR = {
    "antennas": 4,
    "power_dbm": 30,
    "feedback_bits": 20,
    "noise_dbm": -70,
    "channel": {"model": "scattering", "angular_spread_deg": 2},
    "users": [{"id": "left", "x_m": 40, "y_m": 30}, {"id": "right", "distance_m": 100, "azimuth_deg": -30}],
}


def test_the_tables_hold_the_answers_numbers(post):
    answer, text = post("/schedule", PAIRED), run("schedule", PAIRED).stdout
    table = {row[0]: row[1:] for row in rows(text)}
    outcomes = {"this schedule": answer} | dict(
        zip(("round robin", "without NOMA"), answer["baselines"].values(), strict=True)
    )
    for index, user in enumerate(answer["users"]):
        snr, time, _, rate, _, without, in_turn = table[user["id"]]
        assert (float(snr), float(time[:-1])) == pytest.approx((user["snr_db"], 100 * user["time_share"]), abs=0.05)
        for shown, name in ((rate, "this schedule"), (without, "without NOMA"), (in_turn, "round robin")):
            assert float(shown) == pytest.approx(outcomes[name]["users"][index]["decodable_rate"], abs=5e-4)
    for name, outcome in outcomes.items():
        assert float(table[name][1]) == pytest.approx(outcome["geometric_mean"], abs=5e-4)
    assert [table[name][-1] for name in outcomes] == ["kept", "broken", "kept"]
    assert f"{ODD_NAME}+far" in text
    assert " ".join(text.split()).endswith(answer["verdict"])


def test_the_verdict_is_said_once_and_a_frame_is_listed():
    result = run("schedule --frame-slots 4", SECTOR)
    assert (result.stdout + result.stderr).count("NOMA does not pay") == 1
    assert re.search(r"The frame, by slot:( \d){4}\n", result.stdout)
    assert "NOMA does not pay" in run("schedule -f csv", SECTOR).stderr


def test_a_saved_schedule_is_simulated_slot_by_slot(post):
    answer = post("/schedule", PAIRED)
    text = run("simulate", answer).stdout
    assert f"{ODD_NAME}+far" in text
    assert float(re.search(r"geometric mean is ([\d.]+)\.", text)[1]) == pytest.approx(answer["geometric_mean"], 0.02)


def test_channels_need_no_users(tmp_path):
    (tmp_path / "h.mat").write_bytes(mat5(h=uma_samples()[:100, :3] * [[1], [0], [1]]))
    cell = {"antennas": 8, "power_dbm": 46, "feedback_bits": 30, "noise_dbm": -94}
    result = run(f"schedule --channels {tmp_path}/h.mat --chart {tmp_path}/s.svg", cell)
    assert ["2", "-", "0.0%"] in [row[:3] for row in rows(result.stdout)]
    assert "all zero for user 2" in result.stderr
    assert "by their mean SNR" in words((tmp_path / "s.svg").read_bytes())


@pytest.mark.parametrize(
    ("scenario", "phrases"),
    [
        (PAIRED, [f"{ODD_NAME}+far", "striped slots", "breaks a promise"]),
        (SECTOR, ["Lobes are", "100 m", "no slot puts two users on one beam"]),
        (PAIRED | {"users": [{"snr_db": snr} for snr in range(25)], "max_cluster_size": 1}, ["Share of the users"]),
    ],
)
def test_the_route_and_the_command_draw_one_picture(server, tmp_path, scenario, phrases):
    response = server.http.post("/schedule", json=scenario, headers={"Accept": "image/svg+xml"})
    answer = json.loads(run(f"schedule --chart {tmp_path}/s.svg -f json", scenario).stdout)
    assert response.content == (tmp_path / "s.svg").read_bytes()
    mean = f"Round robin: {answer['baselines']['round_robin']['geometric_mean']:#.3g}"
    assert [phrase for phrase in (answer["verdict"], mean, *phrases) if phrase not in words(response.content)] == []


def test_lobes_point_at_their_users(post):
    from matplotlib.figure import Figure

    answer, axes = ScheduleAnswer.model_validate(post("/schedule", SECTOR)), Figure().add_subplot()
    cell_map.draw_map(axes, answer, 0)
    places = {text.get_text(): text.xy for text in axes.texts if text.get_text() in ("left", "right")}
    assert places["left"] == pytest.approx((-0.3, 0.4))  # the radius is 100 m, and +y is to the left
    for seat, lobe in zip(answer.slots[0].users, axes.patches, strict=True):
        tip = max(lobe.get_xy(), key=np.linalg.norm)
        assert np.degrees(np.arctan2(*tip) - np.arctan2(*places[seat.id])) == pytest.approx(0, abs=6)


def test_a_sweep_of_schedules_is_drawn_by_their_objective(tmp_path):
    run(f"sweep --values 20,30 --schemes schedule,round_robin --trials 500 --chart {tmp_path}/s.svg", PAIRED)
    assert "Geometric mean rate" in words((tmp_path / "s.svg").read_bytes())
