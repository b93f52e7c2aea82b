"""A sweep over drops as tables, CSV and a picture."""

import csv
import io
import json

import pytest
from matplotlib.figure import Figure

from noma_planner.charts import lines
from noma_planner.operations.base import Runtime
from noma_planner.operations.sweep import OPERATION
from noma_planner.operations.verdict import shared_assumptions
from noma_planner.settings import ServiceLimits
from tests.helpers.commands import rows, run, words

NETWORK = {"antennas": 1, "power_dbm": 46, "feedback_bits": 0, "bandwidth_hz": 2e7}
NETWORK["network"] = {"model": "uma", "user_count": 3}
LINE = "sweep --vary sic_residual --values 0,0.0125 --schemes orthogonal,schedule --drops 3 --trials 200"


@pytest.fixture(scope="module")
def answer():
    options = {"vary": {"field": "sic_residual", "values": [0, 0.0125]}, "schemes": ["orthogonal", "schedule"]}
    request = OPERATION.admit(NETWORK | options | {"drops": 3, "trials": 200}, ServiceLimits())
    return OPERATION.run(request, Runtime())


def test_csv_has_a_column_for_each_end_of_an_interval_and_each_drop(answer):
    table = list(csv.DictReader(io.StringIO(run(f"{LINE} -f csv", NETWORK).stdout)))
    for row, point in zip(table, answer.points, strict=True):
        assert [float(row[f"geometric_mean_{end}"]) for end in ("low", "high")] == point.geometric_mean_interval
        assert float(row["geometric_mean:2"]) == point.by_drop[2].geometric_mean
    assert [float(table[-1][f"noma_gain_{end}"]) for end in ("low", "high")] == answer.points[-1].noma_gain_interval
    assert [row["noma_pays"] or None for row in table] == [point.noma_pays for point in answer.points]


def test_the_table_and_the_picture_give_the_verdicts(answer, tmp_path):
    text, last = run(f"{LINE} --chart {tmp_path}/s.svg", NETWORK).stdout, answer.points[-1]
    gain, interval, pays = next(row[2:] for row in reversed(rows(text)) if row[:2] == ["0.0125", "schedule"])
    assert f"{gain} ({interval})" in last.verdict
    assert pays.replace(" ", "_").startswith(last.noma_pays)
    assert "Means of 3 drops" in words((tmp_path / "s.svg").read_bytes())


def test_the_picture_draws_the_answers_intervals(answer, monkeypatch):
    figure = Figure()
    monkeypatch.setattr(lines, "render", lambda compose, *_: compose(figure))
    lines.sweep_chart(answer, "sic_residual")
    means, gains = ([list(line.get_ydata()) for line in axes.lines] for axes in figure.axes)
    assert all(point.geometric_mean_interval in means for point in answer.points)
    assert all([100 * end for end in point.noma_gain_interval] in gains for point in answer.points[2:])


def test_a_logarithmic_axis_is_filled():
    axes, residuals = Figure().add_subplot(), [0, 0.001, 0.01, 0.1]
    axes.plot(residuals, residuals)
    lines._scale(axes, residuals)
    (first, _), (last, _) = (axes.transScale + axes.transLimits).transform([(0, 0), (0.1, 0)])
    assert 0 < first < 0.1 and 0.9 < last < 1


def test_the_closed_loop_is_swept_over_names_of_reports(tmp_path):
    cell = NETWORK | {"antennas": 2, "array": {"polarizations": 2}, "csi": "nr"}
    line = "sweep --vary report --values type1,perfect --schemes mu_mimo,noma --slot-count 30 --speed-kmh 30 -f csv"
    table = list(csv.DictReader(io.StringIO(run(f"{line} --chart {tmp_path}/s.svg", cell).stdout)))
    alone = json.loads(run("run --report perfect --slot-count 30 --speed-kmh 30 -f json", cell).stdout)
    assert [row["value"] for row in table] == ["type1", "perfect"] * 2
    assert float(table[-1]["decodable_rate:3"]) == alone["policies"]["noma"]["users"][2]["rate"]
    assert "type1 perfect Report" in words((tmp_path / "s.svg").read_bytes())


def test_only_what_all_verdicts_assume_is_stated(answer):
    assert shared_assumptions(answer.points) == ""
    assert answer.points[-1].verdict.endswith(shared_assumptions(answer.points[-1:]))
    assert "0.0125" in shared_assumptions(answer.points[-1:])
