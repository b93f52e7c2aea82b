"""The first release's documented commands and examples run unchanged, but for the service's port."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ..service.test_release import RELEASE, each
from ..test_documentation import blocks


@pytest.fixture
def run(server, tmp_path):
    shutil.copytree(RELEASE / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def call(*command):
        command = [part.replace("http://127.0.0.1:8000", server.url) for part in command]
        options = {"cwd": tmp_path, "env": environment | {"NOMA_URL": server.url}, "input": "", "text": True}
        result = subprocess.run(command, capture_output=True, **options)
        assert result.returncode == 0, result.stderr
        assert result.stdout and "urn:noma-planner:problem" not in result.stdout
        return result.stdout

    return call


@each("manual/*")
def test_its_manual(run, file):
    for block in blocks(file, "sh"):
        run("bash", "-euo", "pipefail", "-c", block)
    if python := blocks(file, "python"):
        run(sys.executable, "-c", "\n".join(python))


def test_its_examples(run):
    assert "served 30 of 30 users" in run(sys.executable, "examples/scheduler.py", "http://127.0.0.1:8000", "10")
    assert "mean sum rate over 10 drops" in run(sys.executable, "examples/numpy_simulation.py")
    assert len(run("octave", "--quiet", "--no-window-system", "examples/plan_cell.m").splitlines()) == 7
