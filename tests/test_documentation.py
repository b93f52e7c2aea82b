"""The examples, and every `sh` and `python` block of the README and the docs, run as written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import noma_engine
from noma_planner.problems import KINDS
from noma_planner.settings import Settings

from .cases import ROOT, column

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture
def run(server, tmp_path):
    """Run code beside examples/, with the test's service in place of the default one."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def call(*command):
        command = [str(part).replace("127.0.0.1:8000", f"127.0.0.1:{server.port}") for part in command]
        result = subprocess.run(command, cwd=tmp_path, env=environment, input="", capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return call


def test_the_readmes_first_curl_plans_the_papers_scenario(run, post):
    answer = json.loads(run("bash", "-c", next(block for block in blocks(PAGES[0], "sh") if "curl" in block)))
    assert column(answer, "bits") == [16, 14, 12, 0, 0, 0]
    assert post("/simulate", answer["scenario"])["sum_rate"] == pytest.approx(4.93, abs=0.04)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda page: page.name)
def test_the_documented_commands(run, page):
    for block in blocks(page, "sh"):
        assert "urn:noma-planner:problem" not in run("bash", "-euo", "pipefail", "-c", block)
    if python := blocks(page, "python"):
        assert run(sys.executable, "-c", "\n".join(python))


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_docs_name_all_that_is_public():
    for page, names in {
        "library.md": noma_engine.__all__,
        "api.md": KINDS,
        "deployment.md": [f"NOMA_{name.upper()}" for name in Settings.model_fields],
    }.items():
        text = (ROOT / "docs" / page).read_text()
        assert [name for name in names if f"`{name}" not in text] == []


def test_the_scheduler_serves_its_whole_pool(run):
    assert "served 30 of 30 users" in run(sys.executable, "examples/scheduler.py", "http://127.0.0.1:8000", 10)


def test_the_numpy_simulation_gains_on_the_paper(run):
    paper, ours = map(float, re.findall(r"\d+\.\d+", run(sys.executable, "examples/numpy_simulation.py")))
    assert ours > 1.5 * paper


def test_the_urban_macro_scenario_keeps_its_promises(run):
    answer = json.loads(run("noma-planner", "plan", "examples/urban_macro.json", "-f", "json"))
    assert answer["warnings"] == []
    for user, given in zip(answer["users"], answer["scenario"]["users"], strict=True):
        assert user["throughput_mbps"] > 0.99 * 20 * given.get("min_rate", 0)
