"""Where compiled kernels are kept, who waits for them, and who is told why."""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.common.cases import ROOT
from benchmarks.common.servers import UNPRIVILEGED

pytestmark = pytest.mark.slow


@pytest.fixture
def compiles(tmp_path):
    """Whether a new process compiles a small kernel, and says so. The user has no cache folder."""
    for name in ("install", "tmp"):
        (tmp_path / name).mkdir()
    shutil.copy(ROOT / "noma_engine" / "compiled.py", tmp_path / "install")
    (tmp_path / "install" / "sums.py").write_text("from compiled import kernel\n@kernel\ndef twice(x): return 2 * x")
    code = "from sums import twice; assert twice(4) == 8; print(len(twice.stats.cache_misses))"
    environment = {"HOME": os.devnull, "TMPDIR": str(tmp_path / "tmp")}

    def call():
        command = [*UNPRIVILEGED, sys.executable, "-c", code]
        result = subprocess.run(command, cwd=tmp_path / "install", env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        assert result.stderr.count("Compiling") == int(result.stdout)
        return bool(int(result.stdout))

    return call


def test_only_the_first_process_compiles_even_if_the_install_is_then_read_only(compiles, tmp_path):
    assert compiles()
    (tmp_path / "install" / "__pycache__").chmod(0o555)
    assert not compiles()
    assert list((tmp_path / "tmp").rglob("*.nbi"))


def test_a_read_only_install_keeps_kernels_in_a_temporary_folder_if_that_is_private(compiles, tmp_path):
    (tmp_path / "install").chmod(0o555)
    assert compiles() and not compiles()
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)
    assert compiles()
