import csv
import io
import json
import os
import pty
import subprocess
from contextlib import nullcontext
from xml.etree import ElementTree

import pytest

from benchmarks.common.cases import PAPER, ROOT, column, with_users
from benchmarks.common.servers import COMMAND
from noma_planner.cli import commands
from tests.helpers.commands import SCENARIO, run


@pytest.mark.parametrize(
    ("line", "path", "options"),
    [
        ("plan --objective max_min --max-user-bits 9", "/plan", {"objective": "max_min", "max_user_bits": 9}),
        ("simulate - --trials 300000 --seed 2 --workers 2", "/simulate", {"trials": 300_000, "seed": 2}),
        ("bound --power-dbm 25 --exponent 3.5", "/rate/bound", {"power_dbm": 25, "path_loss": {"exponent": 3.5}}),
        ("dimension --minimize feedback_bits", "/dimension", {"minimize": "feedback_bits"}),
        (
            "sweep --values 10:10:30 --schemes joint,oma",
            "/sweep",
            {"vary": {"field": "power_dbm", "values": [10, 20, 30]}, "schemes": ["joint", "oma"]},
        ),
    ],
)
def test_commands_give_the_routes_answers(post, line, path, options):
    ours, theirs = json.loads(run(f"{line} --format json").stdout), post(path, SCENARIO | options)
    assert column(ours, "code", "warnings") == column(theirs, "code", "warnings")  # the messages name flags or routes
    assert ours | {"warnings": None} == theirs | {"warnings": None}


def test_a_spreadsheet_and_flags_give_a_plan_and_a_picture(tmp_path):
    (tmp_path / "u.csv").write_text("Name;Distance (km);Notes\n[red]$x^$;0,025;a\nfar;0,04;b\n", encoding="utf-16")
    cell = "--antennas 4 --power-dbm 30 --feedback-bits 20 --noise-dbm -50"
    result = run(f"plan --users {tmp_path}/u.csv {cell} --chart {tmp_path}/plan.svg")
    assert "[red]$x^$" in result.stdout
    assert "ignored: Notes" in result.stderr
    assert "[red]$x^$" in "".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())


def test_a_saved_answer_is_a_scenario_file(tmp_path):
    saved = ROOT / "tests" / "data" / "saved" / "plan-0.1.json"
    rows = list(csv.DictReader(io.StringIO(run(f"simulate {saved} -f csv").stdout)))
    assert [float(row["power_mw"]) for row in rows] == column(json.loads(saved.read_text()), "power_mw")
    run(f"sweep {saved} --vary antennas --values 8,16 --chart {tmp_path}/curve.png")
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan missing.json", "missing.json: No such file"),
        ("plan --users missing.csv", "missing.csv: No such file"),
        ("plan --chart plan.doc", "--chart: must end in"),
        ("bound --antennas 3", "need at least 5 antennas"),
        ("simulate --csi ideal", "csi: must be"),
        ("bound --path-loss rma", "See --carrier-ghz."),
        ("bound --set antennas", "must be FIELD=VALUE"),
        ("bound --set users.6.weight=1", "from 0 to 5"),
        ("bound --set antennas.rows=1", "single value"),
        ("bound --set antenas=4", "did you mean antennas?"),
        ("bound --sheet 2", "--sheet: describes a table"),
        ("sweep", "--values: is required"),
        ("sweep --values 1:0:3", "--values: must be"),
    ],
)
def test_errors_are_one_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (1, "", 1)
    assert message in result.stderr


def test_an_exported_plan_keeps_its_beam_and_can_be_planned_anew(tmp_path):
    (tmp_path / "plan.csv").write_text(run("plan --objective sum_rate -f csv", PAPER).stdout)
    plan = json.loads(run("plan --objective sum_rate -f json", PAPER).stdout)
    again = json.loads(run(f"simulate --users {tmp_path}/plan.csv --trials {plan['trials']} -f json", PAPER).stdout)
    assert again["sum_rate"] == plan["sum_rate"]
    assert 0 in column(plan, "rate")
    assert 0 not in column(
        json.loads(run("plan --ignore-plan --objective proportional_fair -f json", plan).stdout), "rate"
    )


def test_piped_input_counts_even_when_the_flags_would_do():
    flags = "--users examples/users.csv --antennas 8 --power-dbm 46 --feedback-bits 64 --noise-dbm -94 -f json"
    with (ROOT / "examples" / "urban_macro.json").open() as file:
        answer = subprocess.check_output([*COMMAND, "bound", *flags.split()], stdin=file, cwd=ROOT)
    assert json.loads(answer)["scenario"]["path_loss"]["model"] == "uma"


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("NOMA_WORKERS", "many")
    assert run("serve").stderr.startswith("error: NOMA_WORKERS")


def test_progress_shows_on_a_terminal_only():
    command = [*COMMAND, "simulate", "examples/paper.json", "--trials", "100000"]
    assert subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    subprocess.run(
        command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=terminal, check=True, env=os.environ | {"TERM": "xterm"}
    )
    assert b"100%" in os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    "line", ["run --slot-count 300", "schedule", "plan", "dimension", "simulate", "sweep --values 20,30 --trials 100"]
)
def test_every_long_command_moves_its_bar(monkeypatch, line):
    shares = []
    monkeypatch.setattr(commands, "progress_bar", lambda _: nullcontext(shares.append))
    run(line, SCENARIO | {"antennas": 2, "cluster_count": 1, "users": SCENARIO["users"][:2]})
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1


def test_figures_redraw_the_documented_ones(tmp_path):
    assert len(run(f"figures {tmp_path} --trials 1000").stdout.splitlines()) == 12
    for file in sorted(tmp_path.glob("*.csv")):
        ElementTree.parse(file.with_suffix(".svg"))
        fresh, kept = (
            list(csv.DictReader(f.read_text().splitlines())) for f in (file, ROOT / "docs/figures" / file.name)
        )
        for new, old in zip(fresh, kept, strict=True):
            noise = 5 * float(new["standard_error"] or 0) + 1e-5
            assert float(new["value"]) == pytest.approx(float(old["value"]), abs=noise), (file.name, new)


def test_flags_and_set_reach_every_field():
    flags = "--path-loss RMa --carrier-ghz 0.8 --no-los --bs-height-m 40 --user-height-m 2 --antenna-gain-db 15"
    sets = "--set path_loss.street_width_m=30 --set users[1].id=far --set users.0.los=True --set beam=matched"
    scenario = json.loads(run(f"bound {flags} {sets} --reference-signal-dbm 18 -f json", PAPER).stdout)["scenario"]
    heights = {"bs_height_m": 40, "user_height_m": 2, "street_width_m": 30}
    assert scenario["path_loss"] == {"model": "rma", "carrier_ghz": 0.8, "los": False} | heights
    assert (scenario["antenna_gain_db"], scenario["reference_signal_dbm"], scenario["beam"]) == (15, 18, "matched")
    assert (scenario["users"][0]["los"], scenario["users"][1]["id"]) == (True, "far")


def test_flags_change_a_scenario_of_r_or_pandas():
    users = {"distance_m": [25, 39], "cluster": [1, 0]}
    scenario = PAPER | {"cluster_count": [1], "path_loss": {"model": ["UMa"], "carrier_ghz": [2]}, "users": users}
    answer = json.loads(run("bound --ignore-plan --path-loss uma --los -f json", scenario).stdout)
    assert column(answer, "cluster") == [1, 1]
    assert answer["scenario"]["path_loss"] == {"model": "uma", "carrier_ghz": 2, "los": True}


def test_columns_can_be_named(tmp_path):
    (tmp_path / "u.csv").write_text("who,A,B\nnear,60,1\nfar,70,2\n")
    line = f"bound --users {tmp_path}/u.csv --column path_loss_db:A,weight:B --column id:who --cluster-count 1 -f json"
    users = json.loads(run(line, PAPER).stdout)["scenario"]["users"]
    assert [(user["id"], user["path_loss_db"], user["weight"]) for user in users] == [("near", 60, 1), ("far", 70, 2)]


def test_messages_name_commands_and_leave_users_text_alone(post):
    scenario = with_users(PAPER, id=["/simulate", 2, 3, 4, 5, 6], snr_db=[9, *[None] * 5]) | {"beam": "matched"}
    messages = run("bound", scenario).stderr
    assert "use `noma-planner simulate`." in messages
    assert "user /simulate comes" in messages
    assert "use /simulate." in post("/rate/bound", scenario)["warnings"][-1]["message"]


def test_the_total_row_has_no_snr():
    rows = [line.split() for line in run("bound", PAPER).stdout.splitlines()]
    assert ["1", "1", "24.08"] in [row[:3] for row in rows]  # 30 dBm - 40·log10(25) + 50
    assert ["total", "1000", "42"] in [row[:3] for row in rows]


def test_a_table_prints_in_any_encoding():
    scenario = json.dumps(with_users(PAPER, id=["北", "é", "😀", 4, 5, 6])).encode()
    table = subprocess.check_output(
        [*COMMAND, "bound"], input=scenario, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert {"\\u5317", "é"} <= set(table.decode("cp1252").replace("|", " ").split())
