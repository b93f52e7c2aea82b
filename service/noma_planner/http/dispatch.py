"""Where a request runs, so that none waits behind a much slower one.

Parsing holds the interpreter's lock, so the main process does only what takes milliseconds: it admits requests of a few
users, and answers those that are not heavy. The quick worker does the same for a few hundred users, and the bulk worker
for any larger body, and for files. The pool does the heavy work. Larger grants have a worker of their own: a
scheduler cannot wait for a file, and the paper's stages must not wait for Numba.
"""

import math
from collections.abc import AsyncIterator
from functools import partial
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse

from .. import kernels
from ..operations.base import Endpoint, Runtime
from ..operations.saved import open_answer
from ..operations.uploads import Upload
from ..scenario.dialects import unboxed, user_count
from ..settings import Settings
from . import jobs, replies
from .errors import CLIENT_LEFT, as_problem
from .guards import PIECE, SMALL_BODY, Guard, LargeResponse
from .media import JSON, NDJSON, PROGRESS, choose
from .pool import Pool
from .replies import Chunk
from .warm_up import WarmUp
from .worker import Task

WARNINGS_HEADER = "X-Noma-Warnings"
_FEW_USERS = 32  # the paper's stages take a few milliseconds at most for this many
_FEW_ANTENNAS = 16  # and so does a grant, on this many
_QUICK_USERS, _QUICK_BODY = 256, 2**16  # and some tens of milliseconds for this many, and this many bytes
_SIDE_QUEUE = 1000  # requests; the guard bounds their bytes


class Dispatcher:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.guard = settings, Guard(settings)
        self.pool = Pool(settings.workers, settings.queue_size, settings.queue_bytes, niceness=10)
        self.quick, self.grants, self.bulk = (Pool(1, _SIDE_QUEUE, settings.queue_bytes, nice) for nice in (1, 2, 5))
        self.warm_up = WarmUp()

    def start(self) -> None:
        """What is not started here starts at its first use."""
        self.pool.start()
        if self.settings.warm_up:
            self.quick.start()
            self.bulk.start()
            for name in kernels.SETS:
                self.warm_up.compile(name)

    def close(self) -> None:
        for part in (self.warm_up, self.pool, self.quick, self.grants, self.bulk):
            part.close()

    async def answer(self, operation: Endpoint[Any], request: Request) -> Response:
        if operation.path.startswith("/grant"):
            return await self._grant(operation, request)
        path, settings = operation.path, self.settings
        media = choose(operation, request.headers.get("accept", ""))
        solve = partial(replies.solve, path=path, media=media, settings=settings)
        async with self.guard.body(request) as body:
            data, notices = open_answer(
                replies.parse(bytes(body), settings) if len(body) <= _QUICK_BODY else None, path
            )
            users = _users_asked(data) if len(body) <= _QUICK_BODY else math.inf
            side = self.quick if users <= _QUICK_USERS else self.bulk
            if len(body) <= SMALL_BODY and users <= _FEW_USERS:
                admitted = operation.admit(data, settings)
                if not operation.heavy and len(admitted.users) <= _FEW_USERS:  # samples bring users of their own
                    return self._response([*replies.reply(admitted, notices, path, media)], media)
            elif operation.heavy and not self.pool.idle:  # or its refusal would wait in the queue
                await self._aside(side, partial(replies.check, path=path, settings=settings), body)
            del data
            if not operation.heavy:
                return self._response(await self._aside(side, solve, body), media)
        stream = jobs.chunks(self.pool, solve, body, settings.deadline_s, request)
        del body
        if media in (NDJSON, PROGRESS):
            return StreamingResponse(_lines(request, await anext(stream), stream), media_type=NDJSON)
        return self._response([chunk async for chunk in stream], media)

    async def read(self, upload: Upload, request: Request) -> Response:
        """A file never opens in the main process: a small one can unpack to a large one, or crash its reader."""
        task = partial(
            replies.read_file,
            path=upload.path,
            content_type=request.headers.get("content-type", ""),
            query=request.query_params.multi_items(),
            settings=self.settings,
        )
        async with self.guard.body(request) as body:
            return self._response(await self._aside(self.bulk, task, body), JSON)

    async def _grant(self, operation: Endpoint[Any], request: Request) -> Response:
        settings = self.settings
        async with self.guard.body(request) as body:
            if len(body) <= _QUICK_BODY and _users_asked(data := replies.parse(bytes(body), settings)) <= _FEW_USERS:
                admitted = operation.admit(data, settings)
                if admitted.antennas <= _FEW_ANTENNAS:
                    await self.warm_up.load("loop")
                    return self._response([replies.encode(admitted, operation.run(admitted, Runtime()), JSON)], JSON)
            solve = partial(replies.solve, path=operation.path, media=JSON, settings=settings)
            return self._response(await self._aside(self.grants, solve, body), JSON)

    async def _aside(self, worker: Pool, task: Task, body: bytearray) -> list[Chunk]:
        """The task ends even if its client leaves, as that is quicker than starting a new worker."""
        return [chunk async for chunk in jobs.chunks(worker, task, body, self.settings.deadline_s)]

    def _response(self, chunks: list[Chunk], media: str) -> Response:
        """The header matters for CSV and SVG, which have no place for warnings."""
        (chunk,) = chunks
        headers = {WARNINGS_HEADER: ", ".join(chunk.warnings)} if chunk.warnings else None
        if len(chunk.data) > PIECE:
            return LargeResponse(self.guard, chunk.data, headers, media)
        return Response(chunk.data, headers=headers, media_type=media)


def _users_asked(data: Any) -> float:
    """How many users unchecked JSON lists, or would have drawn in a network. In doubt, many."""
    if not isinstance(data, dict):
        return 0
    if "cells" in data:
        return math.inf
    network = unboxed(data.get("network"))
    drawn = unboxed(network.get("user_count", 0)) if isinstance(network, dict) else 0
    return max(user_count(data.get("users")), drawn) if isinstance(drawn, int | float) else math.inf


async def _lines(request: Request, first: Chunk, rest: AsyncIterator[Chunk]) -> AsyncIterator[bytes]:
    """The status has been sent by now, so a failure becomes the last line. Logs and metrics get the true outcome."""
    request.scope["outcome"] = CLIENT_LEFT
    yield first.data
    try:
        async for chunk in rest:
            yield chunk.data
        request.scope["outcome"] = 200
    except ClientDisconnect:
        pass
    except Exception as error:
        problem = as_problem(request, error)
        request.scope["outcome"] = problem.document.status
        yield problem.body() + b"\n"
