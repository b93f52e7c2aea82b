"""All that can be checked of the containers without a Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
import yaml

from benchmarks.common.array_files import mat73
from benchmarks.common.cases import PAPER, ROOT
from benchmarks.common.servers import UNPRIVILEGED, eventually, free_port, running
from noma_planner import kernels
from noma_planner.operations import OPERATIONS
from noma_planner.settings import Settings
from tests.helpers.documents import blocks


def test_the_dockerfile_passes_hadolint():
    result = subprocess.run([Path(sys.executable).with_name("hadolint"), "Dockerfile"], cwd=ROOT, capture_output=True)
    assert (result.returncode, result.stdout) == (0, b"")


def test_compose_passes_every_setting_and_publishes_only_nginx():
    command = ["docker-compose", "--profile", "dask", "config"]
    settings = {f"NOMA_{name.upper()}": "7" for name in Settings.model_fields}
    environment = os.environ | settings | {"NOMA_CPUS": "8"}
    services = yaml.safe_load(subprocess.check_output(command, cwd=ROOT, env=environment))["services"]
    assert services["planner"]["cpus"] == 8 and services["planner"]["mem_limit"] == "8999m"
    assert services["planner"]["environment"] == settings
    assert services["planner"]["deploy"]["replicas"] == 2
    assert {name for name, service in services.items() if service.get("profiles")} == {"dask-scheduler", "dask-worker"}
    cache = re.search(r"NUMBA_CACHE_DIR=(\S+)", (ROOT / "Dockerfile").read_text())[1]
    assert all(cache in str(services[name]["volumes"]) for name in ("planner", "dask-worker"))
    assert [name for name, service in services.items() if "ports" in service] == ["nginx"]


@pytest.mark.parametrize("healthy", [True, False])
def test_the_manuals_restart_stops_the_old_replicas_only_once_new_ones_are_healthy(healthy):
    """Against a stand-in that only prints its arguments."""
    (block,) = [block for block in blocks(ROOT / "docs" / "deployment.md", "console") if "docker stop" in block]
    docker = f'docker() {{ case $2 in ps) echo a b;; up) echo "$*"; {str(healthy).lower()};; *) echo "$*";; esac; }}'
    start, *rest = subprocess.run(
        ["sh", "-c", f"{docker}\n{block}"], capture_output=True, text=True
    ).stdout.splitlines()
    assert {"--wait", "--no-recreate", "planner=4"} < set(start.split())
    assert rest == ["stop a b", "rm a b"] * healthy


def test_the_dockerfiles_own_commands_install_and_serve(tmp_path):
    """Only the files that it copies are present, and the second stage sees only the virtual environment, read-only."""
    port, source = free_port(), tmp_path / "src"
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    text = text.replace("/opt/venv", str(tmp_path / "venv")).replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1")
    text = text.replace("/var/cache/noma", str(tmp_path / "kernels"))
    build, final = text.split("\nFROM ")
    source.mkdir()
    for *names, target in (line.split() for line in re.findall(r"^COPY (.*)", build, re.M)):
        for name in names:
            assert f"!{name}\n" in (ROOT / ".dockerignore").read_text()
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / target, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, source / target)
    python, clean = Path(sys.executable).resolve(), {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    for line in re.findall(r"^RUN (.*)", build, re.M):
        subprocess.run(line.replace("python ", f"{python} ", 1), shell=True, cwd=source, env=clean, check=True)
    shutil.rmtree(source)
    for file in (tmp_path / "venv").glob("lib/*/site-packages/noma_engine/**/*.py"):
        os.utime(file, (int(file.stat().st_mtime),) * 2)  # an image's layer keeps only whole seconds
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "venv"], check=True)

    assert re.search(r"^USER [1-9]", final, re.M)
    health, start = (json.loads(command) for command in re.findall(r"CMD (\[.*\])", final))
    variables = re.findall(r"^ENV (.*)", final, re.M)[0].replace("$PATH", os.defpath).replace("/tmp/m", f"{tmp_path}/m")
    options = {
        "cwd": tmp_path,
        "env": dict(pair.split("=") for pair in variables.split())
        | {"HOME": os.devnull, "TMPDIR": str(tmp_path), "http_proxy": f"http://127.0.0.1:{free_port()}"},
    }
    assert subprocess.run(health, **options).returncode != 0
    with (
        (log := tmp_path / "log").open("w") as stderr,
        running([*UNPRIVILEGED, *start], stderr=stderr, **options),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as http,
    ):
        eventually(lambda: subprocess.run(health, **options).returncode == 0)
        assert all(http.get(path).is_success for path in ("/", "/web/main.js", "/docs"))
        curve = PAPER | {"vary": {"field": "power_dbm", "values": [20, 30]}}
        assert "<svg" in http.post("/sweep", json=curve, headers={"Accept": "image/svg+xml"}).text
        h = np.random.default_rng(0).normal(size=(50, 3, 4, 2)) @ [1, 1j]
        assert http.post("/channels/import?antennas=4", content=mat73(H=h)).is_success
        assert http.post("/grant", json=dict(OPERATIONS["/grant"].example)).is_success
        eventually(lambda: log.read_text().count("kernels are ready") == len(kernels.SETS))
    assert "Compiling" not in log.read_text()
    assert subprocess.run(["dask", "worker", "--help"], **options, stdout=subprocess.DEVNULL).returncode == 0
