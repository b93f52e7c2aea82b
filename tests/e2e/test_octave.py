import os
import subprocess

import pytest

from ..cases import ROOT


def test_the_matlab_script_runs_in_octave(server):
    command = ["octave", "--quiet", "--no-window-system", "examples/plan_cell.m"]
    lines = subprocess.check_output(
        command, cwd=ROOT, env=os.environ | {"NOMA_URL": server.url}, text=True
    ).splitlines()
    assert len(lines) == 7
    assert float(lines[5].split()[-2]) >= 0.99 * 0.3  # the one user with a min_rate
    assert float(lines[6].split()[4]) == pytest.approx(4.93, abs=0.05)
