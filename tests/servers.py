"""Real processes on loopback, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from .cases import ROOT

COMMAND = [sys.executable, "-m", "noma_planner"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, patience_s=60):
    """The condition's first true value. The patience is there to end a hang, not to measure speed."""
    end = time.monotonic() + patience_s
    while time.monotonic() < end:
        with suppress(httpx.TransportError, OSError):
            if value := condition():
                return value
        time.sleep(0.02)
    raise AssertionError("the condition never came true")


@contextmanager
def running(command, **options):
    """A process that is gone afterwards, with its children."""
    with subprocess.Popen(command, **{"cwd": ROOT} | options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(psutil.Error):
                    children = psutil.Process(process.pid).children(recursive=True)
                    process.kill()
                    for child in children:
                        child.kill()


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    http: httpx.Client
    log: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def gauge(self, name):
        lines = self.http.get("/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"noma_{name} "))


@contextmanager
def serve(**settings):
    """`noma-planner serve`, with settings such as workers=1."""
    port = free_port()
    environment = os.environ | {f"NOMA_{name.upper()}": str(value) for name, value in settings.items()}
    with (
        tempfile.NamedTemporaryFile() as log,
        running([*COMMAND, "serve", "--port", str(port)], env=environment, stderr=log) as process,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=700, limits=httpx.Limits(max_connections=None)
        ) as http,
    ):
        eventually(lambda: http.get("/healthz").is_success)
        yield Server(process, port, http, Path(log.name))
