"""Files that the first release read or wrote open whole. tests/e2e runs its documented examples."""

import json

import pytest
from typer.testing import CliRunner

import noma_engine
from benchmarks.common.cases import ROOT
from noma_planner.cli.commands import app

RELEASE = ROOT / "tests" / "data" / "release-1"


def each(pattern):
    return pytest.mark.parametrize("file", sorted(RELEASE.glob(pattern)), ids=lambda file: file.stem)


def load(file):
    return json.loads(file.read_bytes())


def assert_holds(new, old):
    """All of the old is in the new."""
    if isinstance(old, dict):
        for name in old:
            assert_holds(new[name], old[name])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-6, abs=1e-9) if isinstance(old, float) else old)


def command(*words):
    result = CliRunner().invoke(app, [*map(str, words), "--format", "json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@each("scenarios/*")
def test_scenarios_open_whole(post, file):
    scenario = load(file)
    scenario["users"] = [user | {"id": str(user["id"])} if "id" in user else user for user in scenario["users"]]
    assert_holds(post("/simulate", load(file))["scenario"], scenario)
    assert_holds(command("simulate", file)["scenario"], scenario)


@each("answers/*")
def test_saved_answers_open_whole(post, file):
    scenario = load(file)["scenario"]
    assert_holds(post("/simulate", scenario)["scenario"], scenario)
    assert_holds(command("simulate", file)["scenario"], scenario)


@pytest.mark.parametrize("path", ["/cluster", "/allocate/power", "/allocate/bits", "/rate/bound"])
def test_the_papers_stages_answer_as_they_did(post, path):
    saved = load(RELEASE / "answers" / f"{path[1:].replace('/', '_')}.json")
    answer = post(path, load(RELEASE / "scenarios" / "umi.json"))
    assert [warning for warning in saved.pop("warnings") if warning not in answer["warnings"]] == []
    assert_holds(answer, saved)


@pytest.mark.parametrize("name", ["simulate", "command_simulate", "plan", "dimension"])
def test_saved_plans_still_give_their_rates(post, name):
    saved = load(RELEASE / "answers" / f"{name}.json")
    for new, old in zip(post("/simulate", saved["scenario"])["users"], saved["users"], strict=True):
        assert abs(new["rate"] - old["rate"]) <= 4.5 * (new["standard_error"] ** 2 + old["standard_error"] ** 2) ** 0.5


def test_a_schedule_that_the_page_saved_keeps_its_rates_and_its_options():
    saved = load(file := ROOT / "tests" / "data" / "saved" / "schedule-0.1.json")
    assert_holds((replayed := command("simulate", file))["scenario"], saved["scenario"])
    assert replayed["sum_rate"] == pytest.approx(saved["sum_rate"], rel=0.01)
    again = command("schedule", file)
    assert (again["options"], again["score"]) == (saved["options"], pytest.approx(saved["score"], rel=0.02))


@each("tables/*")
def test_exported_tables_import_whole(server, file):
    users = load(RELEASE / "answers" / f"{file.stem}.json")["scenario"]["users"]
    imported = server.http.post("/users/import", content=file.read_bytes()).json()
    assert [{k: v for k, v in user.items() if v is not None} for user in imported["users"]] == users


def test_the_library_keeps_its_names():
    assert set(load(RELEASE / "library.json")) <= set(noma_engine.__all__)
