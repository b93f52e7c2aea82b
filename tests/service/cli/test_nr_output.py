"""The NR link and its traffic in sweeps, on the command line, in the client, in CSV and in charts."""

import csv
import io
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.common.cases import codes, column
from noma_planner.charts import lines
from noma_planner.charts import run as picture
from noma_planner.client import Client
from noma_planner.operations.run import RunAnswer
from noma_planner.operations.sweep import SweepAnswer
from tests.helpers.commands import rows, run
from tests.service.operations.test_run_nr import FILES, NR, SMALL, result, with_own

TOTALS = ("file_mbps", "fifth_percentile_file_mbps", "geometric_mean_file_mbps", "delay_ms", "utilization")
BUSY = FILES | {"slot_count": 300, "traffic": {"model": "ftp", "offered_mbps": 12, "file_bytes": 2000}}
LOADS = {name: value for name, value in BUSY.items() if name != "policies"} | {"schemes": ["mu_mimo", "noma"]}
LOADS |= {"vary": {"field": "offered_mbps", "values": [6, 12]}, "traffic": {"file_bytes": 2000}}
DROPS = {"users": None, "network": {"model": "umi", "user_count": 3}, "bandwidth_hz": 20e6, "schemes": ["mu_mimo"]}


@pytest.fixture(scope="module")
def ran(post):
    return post("/run", BUSY)


@pytest.fixture(scope="module")
def swept(post):
    return post("/sweep", LOADS)


def drawn(module, monkeypatch, chart, *arguments):
    figure = Figure(layout="constrained")
    monkeypatch.setattr(module, "render", lambda compose, *_: compose(figure))
    chart(*arguments)
    return figure.axes


def test_a_point_is_the_run_at_its_load(ran, swept):
    light, heavy, _, noma = swept["points"]
    assert [heavy[name] for name in TOTALS] == [result(ran)[name] for name in TOTALS]
    assert column(heavy, "file_mbps") == column(result(ran), "file_mbps")
    assert light["utilization"] < heavy["utilization"]
    assert noma["noma_gain"] == pytest.approx(noma["geometric_mean_file_mbps"] / heavy["geometric_mean_file_mbps"] - 1)
    assert "file throughput" in noma["verdict"] and "12 Mbit/s offered" in noma["verdict"]


def test_points_compare_the_users_that_had_files_at_every_value(post):
    body = LOADS | {"schemes": ["mu_mimo"], "vary": {"field": "offered_mbps", "values": [0.8, 12]}}
    body["users"] = SMALL["users"] * 2
    light, heavy = post("/sweep", body)["points"]
    both = np.array(column(light, "files")) > 0
    assert 0 < both.sum() == heavy["compared_users"] < 6 and "compared_users" in codes(heavy)
    mbps = np.array(column(heavy, "file_mbps"))[both]
    assert heavy["geometric_mean_file_mbps"] == pytest.approx(np.exp(np.log(mbps).mean()))


def test_drops_pool_their_users_and_average_the_rest(post):
    body = LOADS | DROPS | {"vary": {"field": "offered_mbps", "values": [6]}}
    (point,) = post("/sweep", body | {"drops": 2})["points"]
    alone = [post("/sweep", body | {"seed": n, "network": DROPS["network"] | {"seed": n}})["points"][0] for n in (0, 1)]
    mbps = [speed for drop in alone for speed in column(drop, "file_mbps")]
    assert [point[name] for name in TOTALS[:2]] == pytest.approx([np.mean(mbps), np.percentile(mbps, 5)])
    for name in TOTALS[2:]:
        assert point[name] == pytest.approx(np.mean([drop[name] for drop in alone]))
    low, high = point["geometric_mean_file_mbps_interval"]
    assert low < point["geometric_mean_file_mbps"] < high


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"link": None}, "traffic"),
        ({"subbands": 2}, "subbands"),
        ({"schemes": ["joint"]}, "vary.field"),
        ({"vary": {"field": "offered_mbps", "values": [1, -1]}}, "vary.values[1]"),
        ({"vary": {"field": "power_dbm", "values": [1]}}, "traffic.offered_mbps"),
    ],
)
def test_a_sweep_refuses_before_it_starts(post, change, field):
    assert post("/sweep", LOADS | change, 422)["errors"][0]["field"] == field


def test_flags_and_the_client_give_the_routes_answer(ran, server):
    flags = "run --link nr --offered-mbps 12 --file-bytes 2000 --policies mu_mimo --slot-count 300 -f json"
    assert json.loads(run(flags, SMALL).stdout)["policies"] == ran["policies"]
    with Client(server.url) as client:
        answer = client.run(SMALL, **{name: BUSY[name] for name in ("link", "traffic", "policies", "slot_count")})
        assert client.run(answer).policies == answer.policies == RunAnswer.model_validate(ran).policies


def test_the_tables_hold_the_files_figures(ran, swept):
    printed, got = rows(run("run", BUSY).stdout), result(ran)
    for row, user in zip((row for row in printed if row[0] in ("1", "2", "3")), got["users"], strict=True):
        shown = [user[name] for name in ("rank", "sinr_db", "files", "file_mbps")]
        assert list(map(float, row[3:])) == pytest.approx(shown, abs=0.0051)
    shown = [got[name] for name in ("geometric_mean_file_mbps", "file_mbps", "fifth_percentile_file_mbps", "delay_ms")]
    for lines_of, first in ((printed, ["Multi-user MIMO"]), (rows(run("sweep", LOADS).stdout), ["12", "mu_mimo"])):
        *figures, used = [row[len(first) :] for row in lines_of if row[: len(first)] == first][-1]
        assert list(map(float, figures)) == pytest.approx(shown, rel=1e-3)
        assert used == f"{got['utilization']:.1%}"


def test_a_runs_csv_has_the_new_columns_and_imports_the_users_own_choices(server):
    own = {"report_period": 5, "max_rank": 1, "subband_cqi": False, "offered_mbps": 3, "delay_spread_ns": 30}
    table = server.http.post("/run", json=with_own(BUSY | {"slot_count": 60}, **own), headers={"Accept": "text/csv"})
    row = next(csv.DictReader(io.StringIO(table.text)))
    assert float(row["mu_mimo_rank"]) == 1 and float(row["mu_mimo_file_mbps"]) > 0
    first, second, _ = server.http.post("/users/import", content=table.content).json()["users"]
    assert own.items() <= first.items() and not own.keys() & second.keys()


def test_a_base_stations_subband_cqis_are_not_taken_for_the_switch(server):
    imported = server.http.post("/users/import", content=b"snr_db,subband_cqi\n10,1\n20,12\n").json()
    assert column(imported, "snr_db") == [10, 20] and "subband_cqi" not in imported["users"][0]


def test_the_pictures_show_the_files_throughput(post, ran, swept, monkeypatch):
    bars = drawn(picture, monkeypatch, picture.run_chart, RunAnswer.model_validate(ran))[0]
    assert [bar.get_width() for bar in bars.containers[0]] == column(result(ran), "file_mbps")
    full = drawn(picture, monkeypatch, picture.run_chart, RunAnswer.model_validate(post("/run", NR)))[0]
    assert (bars.get_xlabel(), full.get_xlabel()) == ("File throughput (Mbit/s)", "Throughput (Mbit/s)")
    top, *_, bottom = drawn(lines, monkeypatch, lines.sweep_chart, SweepAnswer.model_validate(swept), "offered_mbps")
    assert list(top.lines[0].get_ydata()) == [point["geometric_mean_file_mbps"] for point in swept["points"][:2]]
    assert list(bottom.lines[0].get_ydata()) == [100 * point["utilization"] for point in swept["points"][:2]]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["text/csv", "image/svg+xml"])
@pytest.mark.parametrize(
    ("path", "body"), [("/run", FILES), ("/sweep", LOADS), ("/sweep", LOADS | DROPS | {"drops": 2})]
)
def test_a_run_in_which_no_file_came_is_still_drawn(server, path, body, form):
    assert server.http.post(path, json=body | {"slot_count": 1}, headers={"Accept": form}).status_code == 200
