"""A batch gives each cell what its endpoint would."""

import csv
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.common.cases import PAPER, codes, column, samples_of
from noma_planner.cli.commands import app
from noma_planner.client import Client
from noma_planner.operations import OPERATIONS, bound
from noma_planner.operations.base import Runtime
from noma_planner.problems import Problem, ProblemDocument
from noma_planner.settings import ServiceLimits

BATCH = OPERATIONS["/batch"]
BAD = [{"antennas": 2}, {"users": [{"distance_m": -1}]}, {"antenas": 4}, {"antennas": 1000}, 5, None]
CELLS = [{}, {"power_dbm": 10}, *BAD, {"users": [{"snr_db": 20}] * 4, "cluster_count": 2}]


def answered(body, runtime=None, **limits):
    return json.loads(BATCH.run(BATCH.admit(body, ServiceLimits(**limits)), runtime or Runtime()).body())


def simulations(cells, **fields):
    return {"path": "/simulate", "shared": PAPER | {"trials": 200}, "cells": cells} | fields


@pytest.mark.parametrize("path", ["/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate"])
def test_each_cell_gets_its_endpoints_answer_or_problem(server, post, path):
    shared = PAPER | ({"trials": 200} if path == "/simulate" else {})
    answer = post("/batch", {"path": path, "shared": shared, "cells": CELLS})
    for index, (cell, got) in enumerate(zip(CELLS, answer["answers"], strict=True)):
        seed = {"seed": index} if path == "/simulate" else {}
        body = shared | cell | seed if isinstance(cell, dict) else cell
        assert got == server.http.post(path, content=json.dumps(body)).json()
    assert ["code" in got for got in answer["answers"]] == [cell in BAD for cell in CELLS]
    assert codes(answer) == ["cells_refused"] and "6 of the 9" in answer["warnings"][0]["message"]


def test_seeds_count_up_unless_a_cell_has_its_own():
    cells = [{}, {"seed": 3}, {"seed": None}, *[{}] * 40]
    in_shared = simulations(cells) | {"shared": PAPER | {"trials": 200, "seed": 10}}
    for body in (simulations(cells, seed=10), in_shared):
        assert [got["options"]["seed"] for got in answered(body)["answers"]] == [10, 3, *range(12, 53)]
    assert answered(simulations([{}, {}], seed=2**64 - 1))["answers"][1]["options"]["seed"] == 0
    assert codes(answered({"path": "/rate/bound", "cells": [PAPER], "seed": 1})) == ["option_ignored"]
    picks = answered({"path": "/cluster", "shared": PAPER | {"cluster_size": 1}, "cells": [{}] * 8})["answers"]
    assert len({tuple(column(got, "cluster")) for got in picks}) > 1


def test_the_cells_errors_are_independent():
    answers = answered(simulations([{}] * 150))["answers"]
    spread = np.std([got["sum_rate"] for got in answers], ddof=1)
    assert spread == pytest.approx(answers[0]["sum_rate_standard_error"], rel=0.25)


def test_one_batchs_answers_are_the_next_ones_cells(post):
    powers = answered({"path": "/allocate/power", "shared": PAPER | {"method": "equal"}, "cells": [{}]})
    (bits,) = answered({"path": "/allocate/bits", "cells": powers["answers"]})["answers"]
    assert bits == post("/allocate/bits", powers["answers"][0])
    (simulated,) = answered({"path": "/simulate", "shared": bits, "cells": [{"trials": 100}]})["answers"]
    assert column(simulated, "power_mw") == pytest.approx([1000 / 6] * 6)


def test_a_fault_of_ours_in_one_cell_spoils_no_other(monkeypatch):
    monkeypatch.setattr(bound, "throughput", lambda case, _: ({}, {}) if case.cell.antennas == 6 else 1 / 0)
    answers = answered({"path": "/rate/bound", "shared": PAPER, "cells": [{"antennas": 7}, {}]})["answers"]
    assert answers[0]["code"] == "internal" and "sum_lb1" in answers[1]


@pytest.mark.parametrize(
    ("body", "limits", "field", "words"),
    [
        (simulations([{}] * 11), {"max_batch_cells": 10}, "cells", "11 cells, over the limit max_batch_cells"),
        (simulations([{"trials": 8 * 10**7}] * 9), {}, "cells", "at most 2 of these cells"),
        (simulations([{}] * 9, path="/cluster", shared=PAPER), {"max_work": 5e4}, "cells", "at most 8 of these cells"),
        (
            simulations([{}] * 100, shared=PAPER | {"channel": samples_of(np.ones((50, 6, 6), complex))}),
            {"max_body_bytes": 10**6},
            "shared",
            "once for each cell",
        ),
        (simulations([{}], path="/plan"), {}, "path", "/rate/bound"),
        (simulations([]), {}, "cells", "required"),
        (simulations([{}], shared=[1, 2]), {}, "shared", "dictionary"),
        (simulations([{}], shared={"seed": -1}), {}, "seed", "0"),
    ],
)
def test_a_bad_or_oversized_batch_is_refused_before_it_starts(body, limits, field, words):
    with pytest.raises(Problem, match=words) as refusal:
        BATCH.admit(body, ServiceLimits(**limits))
    assert refusal.value.document.errors[0].field == field


def test_lines_and_csv_hold_the_same_answers(server, post):
    body = {"path": "/rate/bound", "shared": PAPER, "cells": [{"antennas": 2}, {}, {"power_dbm": 10}]}
    answers = post("/batch", body)["answers"]
    lines, table = (
        server.http.post("/batch", json=body, headers={"Accept": media}).text.splitlines()
        for media in ("application/x-ndjson", "text/csv")
    )
    assert list(map(json.loads, lines)) == answers
    refused, *rows = csv.DictReader(table)
    assert (refused["cell"], refused["error"]) == ("0", answers[0]["detail"])
    assert [(row["cell"], row["id"], float(row["lb1"]), row["warnings"]) for row in rows] == [
        (str(cell), user["id"], user["lb1"], warnings)
        for cell, warnings in ((1, ""), (2, "low_power"))
        for user in answers[cell]["users"]
    ]


def test_the_client_gives_typed_answers_and_progress(server):
    shares = []
    with Client(server.url) as client:
        cells = [client.cluster(PAPER), {"antennas": 0}]
        good, bad = client.batch({"path": "/rate/bound", "cells": cells}, progress=shares.append).answers
        assert good.users == client.bound(PAPER).users and isinstance(good, bound.BoundAnswer)
    assert isinstance(bad, ProblemDocument) and shares == [0.5, 1]


def test_the_command_reads_a_cell_on_each_line(tmp_path):
    (shared := tmp_path / "shared.json").write_text(json.dumps(PAPER))
    line = ["batch", "simulate", "-", "--shared", str(shared), "--set", "trials=200", "--seed", "5"]
    result = CliRunner().invoke(app, line, input='{}\n\n{"antennas": 0}\n')
    expected = answered(simulations([{}, {"antennas": 0}], seed=5))["answers"]
    assert list(map(json.loads, result.stdout.splitlines())) == expected and "1 of the 2 cells" in result.stderr
    assert "Line 2" in CliRunner().invoke(app, line, input="{}\n{\n").stderr
    assert "allocate-power" in CliRunner().invoke(app, ["batch", "plan", "-"]).stderr


@pytest.mark.slow
def test_other_processes_give_the_same_answers():
    body = simulations(CELLS * 3)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert answered(body, Runtime(executor)) == answered(body)
