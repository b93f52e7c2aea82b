"""The wheel, installed outside the tree, beside the lowest versions that it declares."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import openpyxl
import pytest

from benchmarks.common.array_files import mat73
from benchmarks.common.cases import PAPER, ROOT, column
from benchmarks.common.servers import eventually, free_port, running, serve
from noma_planner import kernels
from noma_planner.examples import TITLES, read_example
from noma_planner.operations import OPERATIONS
from noma_planner.operations.uploads import UPLOADS

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def run(folder, *command):
    result = subprocess.run(command, cwd=folder, env=ENVIRONMENT, input="", capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def install(folder, floors, *wheels):
    assert all(">=" in floor for floor in floors)
    pins = [floor.replace(">=", "==") for floor in floors]
    run(folder, "./pip", "install", "-q", "--no-compile", "--only-binary", ":all:", *wheels, *pins)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The `bin` folder of a new virtual environment. It has no extras, until a test asks for them."""
    folder = tmp_path_factory.mktemp("wheel")
    for name in ("noma_engine", "service"):
        shutil.copytree(ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder / "source")
    run(folder, sys.executable, "-m", "venv", "venv")
    run(folder, "venv/bin/pip", "wheel", "--no-deps", "./source")
    shutil.rmtree(folder / "source")
    install(folder / "venv" / "bin", PROJECT["dependencies"], *folder.glob("*.whl"))
    return folder / "venv" / "bin"


@pytest.fixture(scope="module")
def extras(installed):
    optional = PROJECT["optional-dependencies"]
    install(installed, [*PROJECT["dependencies"], *optional["dask"], *optional["hdf5"]])


@pytest.fixture
def project(tmp_path):
    """A user's folder, with a service.py that nothing of ours may import."""
    (tmp_path / "service.py").write_text("raise SystemExit('the user’s service.py was imported')")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def test_a_new_install_compiles_once_and_in_the_background(installed, tmp_path):
    """This must be the first test, as it needs an install that has compiled nothing."""
    options, grant = {"cwd": tmp_path, "env": ENVIRONMENT}, dict(OPERATIONS["/grant"].example)
    with (
        serve(command=[installed / "noma-planner"], options=options, workers=1, warm_up=1) as server,
        ThreadPoolExecutor() as threads,
    ):
        with server.posting("/grant", json.dumps(grant).encode()):  # a client that gives up must not harm the next
            patient = threads.submit(server.http.post, "/grant", json=grant)
            eventually(lambda: "Compiling" in server.log.read_text())
        assert all(server.http.post(path, json=PAPER).is_success for path in ("/cluster", "/simulate"))
        assert not patient.done()
        assert patient.result().is_success
        eventually(lambda: server.log.read_text().count("kernels are ready") == len(kernels.SETS), 300)
        entries = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert sum("Compiling" in entry["message"] for entry in entries) == len(kernels.SETS)
    assert {entry["level"] for entry in entries} == {"info"}


def test_the_examples_ship_and_run_outside_a_clone(installed, tmp_path):
    command = installed / "noma-planner"
    code = "from noma_planner.examples import *; print(*map(read_example, TITLES))"
    assert run(tmp_path, installed / "python", "-c", code) == " ".join(map(str, map(read_example, TITLES))) + "\n"
    printed = run(tmp_path, "bash", "-o", "pipefail", "-c", f"{command} example urban | {command} run - 2>&1")
    assert "Mbit/s" in printed and "NOMA" in printed and "Compiling" not in printed


def test_the_commands_work_beside_a_users_service_py(installed, project):
    command, paper = installed / "noma-planner", "examples/paper.json"
    assert "simulate" in run(project, command, "--help")
    assert "--users" in run(project, command, "plan", "--help")
    answer = json.loads(run(project, command, "simulate", paper, "--trials", "200000", "--workers", "2", "-f", "json"))
    assert answer["sum_rate"] == pytest.approx(4.93, abs=0.04)
    run(project, command, "plan", "examples/urban_macro.json", "--users", "examples/users.csv", "--chart", "plan.png")
    assert (project / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_service_and_the_client_work_beside_a_users_service_py(installed, project):
    options = {"cwd": project, "env": ENVIRONMENT}
    with serve("--root-path", "/noma", command=[installed / "noma-planner"], options=options, workers=1) as server:
        code = f"from noma_planner.client import Client; print(Client({server.url!r}).simulate({PAPER}).sum_rate)"
        assert float(run(project, installed / "python", "-c", code)) == pytest.approx(4.93, abs=0.04)
        web = ROOT / "service" / "noma_planner" / "web"
        for file in filter(os.path.isfile, web.rglob("*")):
            assert server.http.get(f"/web/{file.relative_to(web).as_posix()}").content == file.read_bytes()
        (script,) = re.findall(r'src="([^"]+)"', server.http.get("/docs").text)
        assert server.http.get(script).is_success
        for path, methods in server.http.get("/openapi.json").json()["paths"].items():
            if path in UPLOADS:
                response = server.http.post(path, files={"file": UPLOADS[path].example})
            elif post := methods.get("post"):
                response = server.http.post(path, json=post["requestBody"]["content"]["application/json"]["example"])
            else:
                response = server.http.get(path.replace("{name}", "urban"))
            assert response.is_success, response.text
        assert server.http.post("/plan", json=PAPER | {"antenas": 6}).json()["code"] == "invalid"


def test_workbooks_and_hdf5_are_read(installed, extras, project):
    book = openpyxl.Workbook()
    for row in (["id", "distance_m"], ["near", 20], ["far", 45]):
        book.active.append(row)
    book.save(project / "users.xlsx")
    command = [installed / "noma-planner", "bound", "examples/urban_macro.json", "--users", "users.xlsx", "-f", "json"]
    assert column(json.loads(run(project, *command)), "id") == ["near", "far"]
    (project / "h.mat").write_bytes(mat73(H=np.ones((5, 3, 4), complex)))
    code = "from noma_planner.files.arrays import read_array; from noma_planner.settings import Settings; "
    code += "print(read_array(open('h.mat', 'rb').read(), Settings()).shape)"
    assert run(project, installed / "python", "-c", code) == "(5, 3, 4)\n"


def test_the_installed_command_simulates_on_a_dask_cluster(installed, extras, project):
    port, dask = free_port(), installed / "dask"
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    options = {"cwd": project, "env": ENVIRONMENT, "stderr": subprocess.DEVNULL}
    with (
        running([dask, "scheduler", "--port", str(port), *local], **options),
        running([dask, "worker", address, "--nthreads", "1", "--no-nanny", *local], **options),
    ):
        wait = f"import distributed; distributed.Client({address!r}, timeout=60).wait_for_workers(1, 60)"
        run(project, installed / "python", "-c", wait)
        command = [installed / "noma-planner", "simulate", "examples/paper.json", "--dask-scheduler", address]
        assert json.loads(run(project, *command, "-f", "json"))["sum_rate"] == pytest.approx(4.93, abs=0.04)


@pytest.mark.parametrize(
    ("module", "files"),
    [
        ("service", ["service.py"]),
        ("service.own", ["service/own.py"]),
        ("service.client", ["service/client.py"]),
        ("service.app", ["service/app.py", "service/__init__.py"]),
    ],
)
def test_a_users_own_service_is_not_hidden(installed, tmp_path, module, files):
    for name in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("OWNER = 'user'")
    code = f"import noma_planner.client, {module}; print({module}.OWNER)"
    assert run(tmp_path, installed / "python", "-c", code) == "user\n"


def test_the_released_names_work_elsewhere(installed, tmp_path):
    port = free_port()
    code = f"from service.client import Client; print(Client('http://127.0.0.1:{port}').simulate({PAPER}).trials)"
    command = [installed / "uvicorn", "service.app:app", "--port", str(port)]
    with running(command, cwd=tmp_path, env=ENVIRONMENT | {"NOMA_WORKERS": "1"}, stderr=subprocess.DEVNULL):
        eventually(lambda: httpx.get(f"http://127.0.0.1:{port}/healthz").is_success)
        assert run(tmp_path, installed / "python", "-c", code) == "20000\n"
