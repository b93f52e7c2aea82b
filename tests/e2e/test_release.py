"""The first release's documented commands and examples run unchanged, but for the service's port."""

import shutil
import sys

import pytest

from tests.helpers.documents import blocks, runner
from tests.service.test_release import RELEASE, each


@pytest.fixture
def run(server, tmp_path):
    shutil.copytree(RELEASE / "examples", tmp_path / "examples")
    return runner(server, tmp_path)


@each("manual/*")
def test_the_first_releases_manual_still_runs(run, file):
    for block in blocks(file, "sh"):
        assert run("bash", "-euo", "pipefail", "-c", block)
    if python := blocks(file, "python"):
        assert run(sys.executable, "-c", "\n".join(python))


def test_the_first_releases_examples_still_run(run):
    assert "served 30 of 30 users" in run(sys.executable, "examples/scheduler.py", "http://127.0.0.1:8000", "10")
    assert "mean sum rate over 10 drops" in run(sys.executable, "examples/numpy_simulation.py")
    assert len(run("octave", "--quiet", "--no-window-system", "examples/plan_cell.m").splitlines()) == 7
