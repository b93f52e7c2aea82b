"""Executors for long simulations: local processes, or a Dask cluster."""

import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from typing import Any

from .problems import Problem

_CONNECT_TIMEOUT_S = 3
_RESTART_S = 10  # time for Dask to replace a worker that died


@contextmanager
def open_executor(dask_scheduler: str | None, processes: int = 1) -> Iterator[Executor | None]:
    """Dask if a scheduler is named, else local processes; None means this process."""
    if dask_scheduler:
        with _dask(dask_scheduler) as executor:
            yield executor
    elif processes > 1:
        # A terminal sends Ctrl-C to the workers too. They leave it to this process, which cancels their tasks.
        with ProcessPoolExecutor(
            processes, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        ) as executor:
            yield executor
    else:
        yield None


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    def unavailable(what: str) -> Problem:
        return Problem("dask_unavailable", f"The Dask scheduler at {address} {what}, or run without a scheduler.")

    if address.rpartition("://")[0] not in ("", "tcp", "tls"):
        raise unavailable("has no address that Dask can use. Write it as tcp://HOST:PORT")
    try:
        import dask.config
        from distributed import Client, KilledWorker
    except ImportError:
        raise unavailable("needs the `dask` extra. Install this package with it") from None
    # The client would otherwise try for 30 s to reach a scheduler, and as long to find a lost one again.
    with dask.config.set({"distributed.comm.timeouts.connect": f"{_CONNECT_TIMEOUT_S}s"}):
        try:
            client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError):
            raise unavailable("cannot be reached. Check the address and start it") from None
        except (TypeError, RuntimeError):  # how Dask says that it has no certificates
            raise unavailable("needs TLS certificates. Set them in Dask's distributed.comm.tls") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
            except OSError:
                raise unavailable("has no workers. Start one with `dask worker`") from None
            try:
                with _closing_when_deserted(client):
                    yield client.get_executor(pure=False)
            except (CancelledError, KilledWorker, OSError):
                raise unavailable("or its workers were lost midway. Restart them and try again") from None


@contextmanager
def _closing_when_deserted(client: Any) -> Iterator[None]:
    """Dask waits for ever for a new worker. Closing its client cancels the tasks instead."""
    done = threading.Event()

    def watch() -> None:
        seen = time.monotonic()
        with suppress(OSError, RuntimeError, CancelledError):  # with the scheduler gone, the tasks fail by themselves
            while not done.wait(0.5):
                if client.nthreads():
                    seen = time.monotonic()
                elif time.monotonic() - seen > _RESTART_S:
                    return client.close()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
