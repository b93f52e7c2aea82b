"""A heavy request's life in the pool: its chunks, its deadline and its client's patience."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from starlette.requests import ClientDisconnect, Request

from ..problems import Problem
from .pool import Job, Pool
from .replies import Chunk
from .worker import FINISHED


async def chunks(pool: Pool, request: Request, deadline_s: float, *arguments: Any) -> AsyncIterator[Chunk]:
    """Run `reply(*arguments)` in a worker. The work stops when the client leaves or the deadline passes."""
    loop, messages = asyncio.get_running_loop(), asyncio.Queue[Any]()

    def deliver(message: Any) -> None:
        with suppress(RuntimeError):  # the loop has closed, so nobody is waiting
            loop.call_soon_threadsafe(messages.put_nowait, message)

    async def watch() -> None:
        try:
            async with asyncio.timeout(deadline_s):
                while (await request.receive())["type"] != "http.disconnect":
                    pass
            messages.put_nowait(ClientDisconnect())
        except TimeoutError:
            cure = "Ask for less work, or raise NOMA_DEADLINE_S."
            messages.put_nowait(Problem("deadline", f"The request was stopped after {deadline_s:g} s. {cure}"))
        pool.cancel(job)

    job = Job(arguments, deliver)
    pool.submit(job)
    watcher, failure = asyncio.create_task(watch()), None
    try:
        while (message := await messages.get()) != FINISHED:
            if isinstance(message, Chunk):
                yield message
            elif watcher.done():
                raise failure or message
            else:
                failure = failure or message  # FINISHED follows; waiting for it spares the worker
        if failure:
            raise failure
    finally:
        watcher.cancel()
        pool.cancel(job)
