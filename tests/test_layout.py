"""The rules that keep the packages apart."""

import ast
import re
import subprocess
import sys

import pytest

from benchmarks.common.cases import ROOT

SERVICE = ROOT / "service" / "noma_planner"

LAYERS = {  # from the bottom up
    ROOT / "noma_engine": [
        "source",
        "errors heap parallel compiled",
        "checks",
        "propagation costs nr",
        "link",
        "model",
        "paper simulation precoding radio",
        "phy",
        "mac",
        "ideal loop",
        "studies",
        "__init__",
    ],
    SERVICE: [
        "__init__ __version__ problems resources wording",
        "settings executors kernels examples",
        "scenario",
        "files",
        "operations",
        "charts client_help",
        "http client",
        "cli",
        "__main__",
    ],
}


def imports(folder):
    return {
        (file, name)
        for file in folder.rglob("*.py")
        for name in re.findall(r"^\s*(?:from|import) ([\w.]+)", file.read_text(), re.M)
    }


@pytest.mark.parametrize("package", LAYERS, ids=lambda package: package.name)
def test_no_import_points_upward_or_sideways(package):
    height = {part: n for n, layer in enumerate(LAYERS[package]) for part in layer.split()}
    for file in package.rglob("*.py"):
        path = file.relative_to(package).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(path):
                for part in [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]:
                    assert part == path[0] or height[part] < height[path[0]], f"{file} imports {part}"
    assert not {file for file, name in imports(package) if name.startswith(f"{package.name}.")}  # all are relative


def test_the_service_keeps_out_of_the_search():
    assert not {name for _, name in imports(SERVICE) if name.startswith("noma_engine.ideal.search")}


def test_the_engine_needs_only_numpy_scipy_and_numba():
    used = {name.split(".")[0] for _, name in imports(ROOT / "noma_engine") if not name.startswith(".")}
    assert used - set(sys.stdlib_module_names) == {"numba", "numpy", "scipy"}


def test_benchmarks_take_only_the_plain_simulator_from_the_tests():
    plain = {"tests.helpers.textbook", "tests.helpers.textbook_chain"}
    for file in (ROOT / "benchmarks").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    module = getattr(node, "module", None) or alias.name
                    if module.split(".")[0] == "tests":
                        assert plain & {module, f"{module}.{alias.name}"}, f"{file} imports {alias.name}"


def test_importing_has_no_side_effect():
    code = """
import os, threading, tracemalloc, numpy, scipy.optimize, scipy.special
before = dict(os.environ)
tracemalloc.start()
import noma_engine
assert tracemalloc.get_traced_memory()[1] < 20e6
tracemalloc.stop()
import noma_planner.client, noma_planner.cli.commands, noma_planner.http.app
assert dict(os.environ) == before and threading.active_count() == 1
"""
    subprocess.run([sys.executable, "-c", code], check=True)
