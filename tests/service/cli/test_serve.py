"""The command that starts the service."""

import os
import subprocess
import sys

import httpx
import pytest

from benchmarks.common.servers import COMMAND, eventually, free_port, running, serve
from noma_planner.operations import OPERATIONS


def test_web_concurrency_starts_no_second_service():
    with serve(workers=1, options={"env": os.environ | {"WEB_CONCURRENCY": "2"}}) as server:
        assert server.log.read_text().count("Started server process") == 1
        assert f"Started server process [{server.process.pid}]" in server.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("warm_up", [0, 1])
def test_health_is_not_ok_while_no_kernel_can_be_compiled(tmp_path, warm_up):
    (tmp_path / "numba.py").write_text("raise ImportError('a broken install')")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]), "NOMA_WORKERS": "1"}
    environment["NOMA_WARM_UP"], port = str(warm_up), free_port()
    with (
        running([*COMMAND, "serve", "--port", str(port)], env=environment, stderr=subprocess.DEVNULL),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as http,
    ):
        eventually(lambda: http.get("/limits").is_success)
        if not warm_up:
            assert http.post("/grant", json=dict(OPERATIONS["/grant"].example)).status_code == 500
        eventually(lambda: http.get("/healthz").status_code == 503)
        assert http.get("/healthz").json()["code"] == "kernels_unavailable"
