"""One endpoint's whole answer is the next one's request: over HTTP, in the client and in a pipe."""

import json

import pytest
from typer.testing import CliRunner

from benchmarks.common.cases import PAPER, codes, column
from noma_planner.cli.commands import app
from noma_planner.client import Client

STAGES = {
    "/cluster": "cluster",
    "/allocate/power": "allocate-power",
    "/allocate/bits": "allocate-bits",
    "/rate/bound": "bound",
    "/simulate": "simulate",
}
PAPERS_BITS = [16, 14, 12, 0, 0, 0]


def piped(*lines):
    text = json.dumps(PAPER)
    for line in lines:
        result = CliRunner().invoke(app, [*line.split(), "-", "-f", "json"], input=text)
        assert result.exit_code == 0, result.stderr
        text = result.stdout
    return json.loads(text)


def test_the_five_stages_in_a_row_give_what_the_last_gives_alone(post):
    answer = PAPER
    for path in STAGES:
        answer = post(path, answer)
    alone = post("/simulate", PAPER)
    for chained in (answer, piped(*STAGES.values())):
        assert (chained["users"], chained["warnings"]) == (alone["users"], [])


def test_a_method_of_power_is_not_taken_for_a_method_of_bits(server, post):
    with Client(server.url) as client:
        by_client = client.allocate_bits(client.allocate_power(PAPER, method="equal")).model_dump()
    by_http = post("/allocate/bits", post("/allocate/power", PAPER | {"method": "equal"}))
    for answer in (by_client, by_http, piped("allocate-power --method equal", "allocate-bits")):
        assert (column(answer, "bits"), codes(answer)) == (PAPERS_BITS, [])


def test_a_method_of_bits_stays_with_its_own_stage(post):
    answer = post("/allocate/bits", PAPER | {"method": "equal"})
    assert column(post("/allocate/bits", answer), "bits") == [7] * 6
    earlier = post("/allocate/power", answer)
    assert earlier["users"] == post("/allocate/power", PAPER)["users"] and "option_ignored" in codes(earlier)


def test_options_beside_an_answer_are_honoured_but_its_results_are_not_options(post):
    assert post("/simulate", post("/rate/bound", PAPER) | {"trials": 100})["trials"] == 100
    powers = post("/allocate/power", PAPER | {"method": "water_filling"})
    answer = post("/allocate/bits", powers | {"method": "equal"})
    assert (column(answer, "bits"), codes(answer)) == ([7] * 6, ["plan_dropped"])
    assert post("/simulate", post("/plan", PAPER))["trials"] == 20_000


def test_an_unknown_field_beside_an_answer_is_named(post):
    answer = post("/rate/bound", post("/rate/bound", PAPER) | {"power_dmb": 40})
    assert codes(answer) == ["option_ignored"] and "power_dmb 40" in answer["warnings"][0]["message"]
    assert codes(post("/rate/bound", {"scenario": PAPER, "options": {}, "page": {"mode": "run"}})) == []


@pytest.mark.parametrize("padding", [0, 20_000, 100_000])
def test_an_answer_opens_in_whichever_process_its_size_sends_it_to(server, post, padding):
    body = json.dumps(post("/simulate", PAPER | {"trials": 100})) + " " * padding
    answer = server.http.post("/rate/bound", content=body).json()
    assert (answer["users"], codes(answer)) == (post("/rate/bound", PAPER)["users"], ["option_ignored"])


def test_a_streamed_sweep_warns_of_the_options_that_it_drops(server, post):
    body = post("/allocate/bits", PAPER | {"method": "dp"}) | {"vary": {"field": "power_dbm", "values": [30]}}
    response = server.http.post("/sweep", json=body, headers={"Accept": "application/x-ndjson"})
    assert codes(response.json())[0] == "option_ignored"


@pytest.mark.parametrize("command", STAGES.values())
def test_a_table_in_a_pipe_is_refused_with_its_cure(command):
    table = CliRunner().invoke(app, [command, "-"], input=json.dumps(PAPER)).stdout
    assert "--format json" in CliRunner().invoke(app, ["bound", "-"], input=table).stderr


def test_the_command_takes_a_regularization_as_a_number_or_as_auto():
    for given, read in (("auto", "auto"), ("1e-3", 0.001)):
        line = f"simulate --beam regularized --regularization {given} --trials 100"
        assert piped(line)["scenario"]["regularization"] == read
