"""What the command line and the client take: examples, saved files, flags and --set."""

import json
import re

import numpy as np
import pytest
import typer

from benchmarks.common.cases import PAPER, ROOT, column
from noma_planner.cli.commands import app
from noma_planner.client import Client, ServiceError
from noma_planner.examples import TITLES
from noma_planner.operations import OPERATIONS
from tests.helpers.commands import run

CELL = {"antennas": 4, "power_dbm": 46, "feedback_bits": 12, "bandwidth_hz": 2e7}
SMALL = CELL | {"users": [{"snr_db": 25}, {"snr_db": 12}, {"snr_db": 0}]}
NETWORK = CELL | {"network": {"model": "umi", "user_count": 3}}


def answer(line, scenario):
    result = run(f"{line} -f json", scenario)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_examples_are_listed_printed_and_at_their_old_paths():
    assert re.findall(r"^\w+", run("example").stdout, re.M) == list(TITLES)
    assert {file.stem for file in (ROOT / "service/noma_planner/examples").glob("*.json")} == set(TITLES)
    for name in TITLES:
        assert run(f"example {name}").stdout == (ROOT / "examples" / f"{name}.json").read_text()
    assert "Pick one of urban," in run("example ../paper").stderr


def test_a_saved_request_and_a_saved_answer_keep_their_options(server, post):
    options = {"objective": "sum_rate", "max_cluster_size": 1, "seed": 3}
    first = post("/plan", SMALL | options)
    assert first["sum_rate"] != post("/plan", SMALL)["sum_rate"]
    with Client(server.url) as client:
        for saved in (SMALL | options, first | {"scenario": SMALL}):
            assert answer("plan", saved)["sum_rate"] == client.plan(saved).sum_rate == first["sum_rate"]
        assert client.plan(client.plan(SMALL, **options)).options == options
    assert answer("plan --seed 4", first)["options"] == options | {"seed": 4}


def test_saved_options_that_do_not_apply_are_named(server):
    saved = SMALL | {"objective": "no_user_worse", "max_cluster_size": 1, "trials": 100}
    result = run("schedule -f json", saved)
    assert json.loads(result.stdout)["options"] == {"max_cluster_size": 1}
    assert "`noma-planner schedule`: objective no_user_worse, trials 100." in result.stderr
    with Client(server.url) as client:
        assert client.simulate(saved).trials == 100
        assert client.cluster(saved).warnings[0].code == "option_ignored"
        with pytest.raises(ServiceError, match="objective: unknown field"):
            client.cluster(SMALL, objective="sum_rate")


@pytest.mark.parametrize(
    ("line", "saved", "message"),
    [
        ("plan", SMALL | {"objective": "sum_rat"}, "objective: must be"),
        ("plan", SMALL | {"objectiv": "sum_rate"}, "did you mean objective?"),
        ("plan", {"scenario": SMALL, "options": 3}, "must be a JSON object"),
        ("bound --set objective=sum_rate", SMALL, "objective: unknown field"),
        ("bound --set slots.0.share=1", SMALL, "finds no list"),
        ("bound --set users.0.weight=2", CELL, "users: is required"),
        ("bound --set users.3.weight=2", NETWORK, "from 0 to 2"),
        ("sweep --values 30 --set users.0.weight=2", NETWORK, "save one drop"),
        ("bound --load 2", NETWORK, "See --load."),
    ],
)
def test_slips_are_refused_with_their_cure(line, saved, message):
    result = run(line, saved)
    assert result.exit_code == 1
    assert message in result.stderr


def test_an_answer_under_a_study_model_of_feedback_can_be_planned():
    saved = answer("simulate --csi perfect --trials 100", SMALL)
    assert "csi" not in answer("plan", saved)["scenario"]


def test_set_reaches_the_users_of_channel_samples(tmp_path):
    np.save(tmp_path / "h.npy", np.random.default_rng(0).normal(size=(50, 3, 4, 2)) @ [1e-6, 1e-6j])
    line = f"simulate --channels {tmp_path}/h.npy --trials 50 --set users.1.weight=2 --set antennas=4"
    users = answer(line, CELL | {"antennas": 5})["scenario"]["users"]
    assert [(user["id"], user.get("weight")) for user in users] == [("1", None), ("2", 2), ("3", None)]


def test_set_reaches_the_users_of_a_network_and_changes_nothing_else():
    plain, changed = (answer(f"simulate --trials 50 {more}", NETWORK) for more in ("", "--set users.1.id=far"))
    assert column(changed, "id") == ["1", "far", "3"]
    assert column(changed, "rate") == column(plain, "rate")


def test_flags_make_a_network_in_place_of_the_users(post):
    network = {"model": "umi", "user_count": 3, "seed": 5, "carrier_ghz": 6, "load": 0.5}
    line = "simulate --trials 50 --network umi --user-count 3 --network-seed 5 --carrier-ghz 6 --set network.load=0.5"
    expected = post("/simulate", CELL | {"network": network, "trials": 50})["users"]
    assert answer(line, SMALL | {"path_loss": {"exponent": 3}})["users"] == expected
    assert column(answer(f"bound --users {ROOT}/examples/users.csv --antennas 8", NETWORK), "id")[0] == "depot"


@pytest.mark.parametrize("path", ["/run", "/schedule", "/plan", "/simulate", "/sweep", "/dimension", "/precode"])
def test_every_option_has_a_flag(path):
    flags = {parameter.name for parameter in typer.main.get_command(app).commands[path[1:]].params}
    assert flags >= OPERATIONS[path].options | set(PAPER)


@pytest.fixture
def drops(tmp_path):
    """A file of two drops, as antenna × drop × user × sample, beside an array that is no channel."""
    h = np.random.default_rng(1).normal(size=(4, 2, 5, 120, 2)) @ [1e-6, 1e-6j]
    np.savez(tmp_path / "h.npz", h=h, pilots=np.full(5, 1j))
    return tmp_path / "h.npz", h


def test_flags_and_the_clients_arguments_name_and_select_axes(server, drops):
    file, h = drops
    snr_db = 46 + 174 - 10 * np.log10(2e7) + 3 + 10 * np.log10(np.mean(abs(h[:, 1, [0, 2, 3]]) ** 2, (0, 2)))
    line = f"bound --channels {file} --axes antenna,drop,user,sample --select drop=1 --select user=0,2-3 --gain-db 3"
    typed = answer(line, CELL | {"channel": {"model": "samples", "layout": "deepmimo", "port_order": "nr"}})
    how = {"axes": ("antenna", "drop", "user", "sample"), "select": {"drop": 1, "user": np.array([0, 2, 3])}}
    with Client(server.url) as client:
        imported = client.import_channels(file.read_bytes(), **how)
        called = client.bound(CELL, channels=h, gain_db=3, **how), client.bound(CELL, channels=imported, gain_db=3)
        louder = client.bound(typed, gain_db=13)
    for result in (typed, answer("bound", typed), *(json.loads(each.body()) for each in called)):
        assert column(result, "id") == ["1", "3", "4"]
        assert column(result, "snr_db") == pytest.approx(snr_db, abs=0.02)
    assert [user.snr_db for user in louder.users] == pytest.approx(snr_db + 10, abs=0.02)


def test_what_only_the_file_shows_is_told_once_and_saved(drops):
    result = run(f"bound --channels {drops[0]} --set channel.axes=antenna,drop,user,sample -f json", CELL)
    assumed = next(notice for notice in json.loads(result.stdout)["warnings"] if notice["code"] == "array_assumed")
    assert result.stderr.count(assumed["message"]) == 1
    assert "does not apply to samples" in run(f"bound --channels {drops[0]} --k-factor-db 3", CELL).stderr
