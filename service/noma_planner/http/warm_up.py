"""Getting compiled kernels ready without holding up the main process, whose lock a compiler would keep for seconds."""

import asyncio
import subprocess
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from .. import kernels
from ..problems import Problem
from .pool import Process, start_module
from .telemetry import log


class WarmUp:
    """Other processes compile onto the disk, one at a time. This one imports Numba only for a request that needs it."""

    def __init__(self) -> None:
        self._compiling, self._loading = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._on_disk: dict[str, Future[None]] = {}
        self._loaded: dict[str, Future[None]] = {}
        self._compiler: Process | None = None
        self._lock, self._open = threading.Lock(), True
        self._broken: set[str] = set()

    def check(self) -> None:
        """Refuse while a set of kernels can be neither loaded nor compiled, as the requests that need it then fail."""
        if broken := sorted(self._broken.copy()):
            detail = f"The {' and '.join(broken)} kernels cannot be compiled, and the log says why."
            raise Problem("kernels_unavailable", f"{detail} Repair the install, and start the service again.")

    def compile(self, name: str) -> Future[None]:
        """Compile a set of kernels, once. If that fails, whoever needs one of them compiles it."""
        if name not in self._on_disk:
            self._on_disk[name] = self._compiling.submit(self._compile, name)
        return self._on_disk[name]

    async def load(self, name: str) -> None:
        """Wait until this process can call a set of kernels at once."""
        if name not in self._loaded:
            self._loaded[name] = self._loading.submit(self._load, name, self.compile(name))
        if not self._loaded[name].done():
            await asyncio.shield(asyncio.wrap_future(self._loaded[name]))  # other requests wait for it too

    def close(self) -> None:
        with self._lock:
            self._open = False
            if self._compiler:
                self._compiler.kill()

    def _compile(self, name: str) -> None:
        with self._lock:
            if not self._open:
                return
            self._compiler = start_module(kernels.__name__, name, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT)
        if self._compiler:
            with self._compiler as compiler:
                for line in compiler.stdout or ():
                    log.info(line.decode(errors="replace").rstrip())
            if compiler.returncode > 0 and self._open:  # an error of its own, and not a signal
                self._broken.add(name)

    def _load(self, name: str, on_disk: Future[None]) -> None:
        on_disk.result()
        if self._open:
            try:
                kernels.SETS[name]()
            except Exception:  # it shows again in the request, which logs it
                self._broken.add(name)
            else:
                self._broken.discard(name)
