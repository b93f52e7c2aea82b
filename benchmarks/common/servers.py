"""Real processes on loopback, for tests and benchmarks."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

from .cases import ROOT

COMMAND = [sys.executable, "-m", "noma_planner"]
# A prefix for a command that must obey the modes of files, as root otherwise does not.
UNPRIVILEGED = ["setpriv", "--bounding-set", "-dac_override", "--inh-caps", "-dac_override"] * (os.geteuid() == 0)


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


def refusal(url, size):
    """The problem document for a body of this size. urllib asks to close, and sends all before it reads."""
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, b" " * size, timeout=60)
    except urllib.error.HTTPError as error:
        return json.load(error)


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

    def heavy_workers(self):
        return [worker for worker in self.workers() if self._has_niceness(worker, 10)]

    def bulk_worker(self):
        (worker,) = [worker for worker in self.workers() if self._has_niceness(worker, 5)]
        return worker

    @staticmethod
    def _has_niceness(worker, niceness):
        """That is a worker's last argument. One that has died has none."""
        with suppress(psutil.Error):
            return worker.cmdline()[-1:] == [str(niceness)]

    @contextmanager
    def raw(self, head, body=b""):
        """A connection on which a request, or the start of one, was sent."""
        with socket.create_connection(("127.0.0.1", self.port), timeout=60) as connection:
            connection.sendall(head.encode() + body)
            yield connection

    def posting(self, path, body):
        """A request whose client leaves when the block ends."""
        return self.raw(f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n", body)

    def gauge(self, name):
        lines = self.http.get("/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith(f"noma_{name} "))

    def count(self, route, status):
        """The requests that ended so, by the metrics."""
        with suppress(StopIteration):
            return self.gauge(f'requests_total{{route="{route}",status="{status}"}}')
        return 0


@contextmanager
def serve(*flags, port=None, command=COMMAND, options=None, **settings):
    """`noma-planner serve`, with settings such as workers=1. `options` are for the process."""
    port, options = port or free_port(), dict(options or {})
    host = flags[flags.index("--host") + 1] if "--host" in flags else "127.0.0.1"
    options["env"] = options.get("env", os.environ) | {f"NOMA_{k.upper()}": str(v) for k, v in settings.items()}
    with (
        tempfile.NamedTemporaryFile() as log,
        running([*command, "serve", "--port", str(port), *flags], stderr=log, **options) as process,
        httpx.Client(base_url=f"http://{host}:{port}", timeout=700, limits=httpx.Limits(max_connections=None)) as http,
    ):
        eventually(lambda: process.poll() is not None or http.get("/healthz").is_success)
        assert process.poll() is None, Path(log.name).read_text()
        yield Server(process, port, http, Path(log.name))
