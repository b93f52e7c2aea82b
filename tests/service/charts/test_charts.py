"""What holds for every chart."""

import os
import subprocess

import matplotlib
import pytest

from benchmarks.common.cases import ROOT
from benchmarks.common.servers import COMMAND
from tests.helpers.commands import run, words

SCENARIO = {"antennas": 1, "power_dbm": 30, "feedback_bits": 0}
SCENARIO["users"] = [{"id": "a\uffff<\u200e", "snr_db": 25}, {"id": "$\\b$", "snr_db": 0}]


@pytest.mark.parametrize("command", ["plan", "schedule", "run --slot-count 30"])
def test_any_id_is_text_in_xml_whatever_the_users_settings(tmp_path, command):
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "#123456", "savefig.facecolor": "#123456"}):
        run(f"{command} --chart {tmp_path}/c.svg", SCENARIO)
        assert matplotlib.rcParams["text.usetex"]
    picture = (tmp_path / "c.svg").read_bytes()
    assert "<\\u200e" in words(picture)
    assert "$\\b$" in words(picture)
    assert b"#123456" not in picture


@pytest.mark.slow
def test_a_matplotlibrc_and_a_notebooks_backend_change_nothing(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfont.size: 30\nsavefig.bbox: tight\n")
    line = f"sweep {ROOT}/examples/paper.json --values 10,20 --trials 100 --chart {tmp_path}"
    theirs = {"MATPLOTLIBRC": str(tmp_path), "MPLBACKEND": "inline"}
    subprocess.run([*COMMAND, *f"{line}/a.svg".split()], env=os.environ | theirs, check=True, capture_output=True)
    run(f"{line}/b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
