"""The study runs, and its figures are those of single schedules."""

import csv
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.study import drop
from noma_engine import schedule

from ..cases import ROOT


def small_study(folder, *options):
    command = [sys.executable, "-m", "benchmarks.study", folder, "--drops", "2", "--users", "2", "--bits", "8"]
    subprocess.run([*command, *options], cwd=ROOT, check=True, capture_output=True)
    return list(csv.DictReader((folder / "study.csv").read_text().splitlines()))


def test_a_row_is_the_mean_over_its_drops(tmp_path):
    rows = {(row["channel"], row["receiver"], row["csi"]): row for row in small_study(tmp_path, "--processes", "2")}
    cells = [replace(drop(number, 2), csi="nr_type1", feedback_bits=8, max_rate=7.4) for number in range(2)]
    gains, row = [100 * schedule(cell).noma_gain for cell in cells], rows["directional", "256-QAM", "nr_type1"]
    assert float(row["gain_percent"]) == pytest.approx(np.mean(gains), abs=1)
    assert float(row["gain_standard_error"]) == pytest.approx(np.ptp(gains) / 2, abs=1)
    assert len(rows) == 18 and "Gain from NOMA" in (tmp_path / "study.svg").read_text()
