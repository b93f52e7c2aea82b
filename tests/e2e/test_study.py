"""The study runs, its figures are those of single runs, and a part that is saved is not measured again."""

import csv
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.common.cases import ROOT
from benchmarks.study import scenario

SLOTS = 120


def study(folder, *options):
    command = [sys.executable, "-m", "benchmarks.study", folder, "--drops", "2", "--users", "2", "--slots", str(SLOTS)]
    return subprocess.run([*command, *options], cwd=ROOT, check=True, capture_output=True, text=True)


def rows_of(folder, part):
    return list(csv.DictReader((folder / f"study_{part}.csv").read_text().splitlines()))


def small_study(folder, *options):
    """The part that has schemes of both kinds."""
    study(folder, "--parts", "ideal", *options)
    return rows_of(folder, "ideal")


def test_a_row_is_the_mean_over_its_drops(tmp_path, post):
    tables = study(tmp_path, "--processes", "1").stdout
    cell = scenario("umi", 2) | {"antennas": 4, "rx_antennas": 1, "sic_residual": 0.01, "slot_count": SLOTS}
    runs = [post("/run", cell | {"network": cell["network"] | {"seed": seed}, "seed": seed}) for seed in range(2)]
    setting = {"network": "umi", "ports": "4", "rx_antennas": "1", "sic_residual": "0.01"}
    rows = {row["scheme"]: row for row in rows_of(tmp_path, "gain") if setting.items() <= row.items()}
    assert rows.keys() == runs[0]["policies"].keys()
    for scheme, row in rows.items():
        mean = np.mean([run["policies"][scheme]["geometric_mean"] for run in runs])
        assert mean > 0 and float(row["geometric_mean"]) == pytest.approx(mean, abs=1e-5)
    assert "Gain from NOMA" in (tmp_path / "study_gain.svg").read_text()
    assert "kbit/s" in (tmp_path / "study_feedback.svg").read_text()

    again = study(tmp_path, "--parts")
    assert (again.stdout, again.stderr) == (tables, "") and tables.count("| --- |\n") == 3
