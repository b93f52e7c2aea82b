import os
import re
import subprocess

import pytest

from benchmarks.common.cases import ROOT


def test_the_matlab_script_gets_a_schedule_in_octave(server):
    command = ["octave", "--quiet", "--no-window-system", "examples/schedule_cell.m"]
    text = subprocess.check_output(command, cwd=ROOT, env=os.environ | {"NOMA_URL": server.url}, text=True)
    shares, mbps = (list(map(float, re.findall(rf"([\d.]+){unit}", text))) for unit in ("% of the time", " Mbit/s"))
    assert sum(shares) == pytest.approx(100, abs=0.3)
    assert len(mbps) == 6 and min(mbps) > 0
    assert mbps[5] >= 0.99 * 40  # the one user with a promise
    assert "NOMA" in text.splitlines()[-1]
