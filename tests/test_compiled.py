"""Where compiled kernels are kept, when they are compiled again, and who is told why."""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.common.cases import ROOT
from benchmarks.common.servers import UNPRIVILEGED

pytestmark = pytest.mark.slow

FILES = {
    "__init__.py": "from . import source, parts",
    "factor.csv": "2",
    "parts.py": "from .source import ROOT\nFACTOR = int((ROOT / 'factor.csv').read_text())\ndef offset(): return 0",
    "sums.py": """
from . import parts
from .compiled import inlined, kernel
offset = inlined(parts.offset)
@kernel
def scaled(x): return parts.FACTOR * x + offset()
""",
}


@pytest.fixture
def engine(tmp_path):
    """A package whose one kernel takes a function from another file, and a constant from a table."""
    (package := tmp_path / "install" / "engine").mkdir(parents=True)
    for name in ("compiled.py", "source.py"):
        shutil.copy(ROOT / "noma_engine" / name, package)
    for name, text in FILES.items():
        (package / name).write_text(text)
    return package


@pytest.fixture
def compiles(engine, tmp_path):
    """Whether a new process compiles the kernel, and says so. The user has no cache folder."""
    (tmp_path / "tmp").mkdir()

    def call(answer=8, before="", **variables):
        code = f"{before}\nfrom engine.sums import scaled\nprint(scaled(4), len(scaled.stats.cache_misses))"
        command = [*UNPRIVILEGED, sys.executable, "-B", "-c", code]
        environment = {"HOME": os.devnull, "TMPDIR": str(tmp_path / "tmp")} | variables
        result = subprocess.run(command, cwd=engine.parent, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        value, misses = map(int, result.stdout.split())
        assert (value, result.stderr.count("Compiling")) == (answer, misses)
        return bool(misses)

    return call


def test_a_change_to_another_file_or_to_a_table_reaches_the_kernel(compiles, engine):
    assert compiles()
    (engine / "factor.csv").write_text("3")
    assert compiles(12)
    (engine / "parts.py").write_text(FILES["parts.py"].replace("return 0", "return 1"))
    assert compiles(13)
    assert len(list(engine.rglob("*.kernel"))) == 1


def test_a_process_that_runs_through_an_upgrade_leaves_no_old_kernel_behind(compiles):
    upgrade = "import engine, time; time.sleep(0.05); (engine.source.ROOT / 'factor.csv').write_text('3')"
    assert compiles(8, upgrade)
    assert compiles(12)


def test_a_damaged_kernel_is_compiled_again_and_replaced(compiles, engine):
    assert compiles()
    (file,) = engine.rglob("*.kernel")
    flipped = bytearray(file.read_bytes())
    flipped[len(flipped) // 3] ^= 1
    for damaged in (b"", flipped):
        file.write_bytes(damaged)
        assert compiles()
    assert not compiles()


def test_a_full_disk_only_costs_time(compiles, tmp_path):
    assert compiles(before="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert not [*tmp_path.rglob("*.kernel"), *tmp_path.rglob("*.draft")]


def test_a_read_only_install_serves_its_own_processor_and_another_compiles_once(compiles, engine, tmp_path):
    assert compiles()
    (engine / "__pycache__").chmod(0o555)
    volume = {"NUMBA_CACHE_DIR": str(tmp_path / "volume")}
    assert not compiles(**volume)
    assert compiles(**volume, NUMBA_CPU_NAME="generic")
    shutil.rmtree(tmp_path / "tmp")
    assert not compiles(**volume, NUMBA_CPU_NAME="generic")


def test_a_read_only_install_keeps_kernels_in_a_temporary_folder_if_that_is_private(compiles, engine, tmp_path):
    engine.chmod(0o555)
    assert compiles() and not compiles()
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)
    assert compiles()
