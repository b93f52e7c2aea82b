"""The routes. Each reads its own body, so that any content type will do."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from fastapi import FastAPI
from prometheus_client import generate_latest
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.staticfiles import StaticFiles

from ..operations import OPERATIONS
from ..operations.import_users import import_users
from ..scenario.parsing import load_json
from ..settings import ServiceLimits, Settings
from . import jobs, openapi
from .errors import as_problem
from .guards import SMALL_BODY, Guard
from .pool import Pool
from .replies import JSON, NDJSON, WARNINGS_HEADER, Chunk, negotiate, reply
from .telemetry import Metrics

T = TypeVar("T")

_WEB = Path(__file__).parent.parent / "web"
_PAGE_POLICY = "default-src 'self'; img-src 'self' blob: data:; style-src 'self' 'unsafe-inline'; base-uri 'none'"
_FEW_USERS = 32  # the paper's stages take a few milliseconds at most for this many


def add_routes(app: FastAPI, settings: Settings, pool: Pool, metrics: Metrics) -> None:
    guard, side_thread = Guard(settings), ThreadPoolExecutor(1)

    async def call(small: bool, function: Callable[[], T]) -> T:
        """Small work runs at once. Larger work takes turns on one thread, to leave the event loop free."""
        return function() if small else await asyncio.get_running_loop().run_in_executor(side_thread, function)

    def endpoint(path: str) -> Callable[[Request], Any]:
        operation = OPERATIONS[path]

        async def handle(request: Request) -> Response:
            media = negotiate(path, request.headers.get("accept", ""))
            async with guard.body(request) as body:
                parsed = await call(len(body) <= SMALL_BODY, lambda: operation.admit(load_json(body), settings))
                if not operation.heavy:
                    (chunk,) = await call(len(parsed.users) <= _FEW_USERS, lambda: list(reply(path, parsed, media)))
                    return _response(chunk, media)
            stream = jobs.chunks(pool, request, settings.deadline_s, path, parsed, media, settings.dask_scheduler)
            if media == NDJSON:
                return StreamingResponse(_lines(request, await anext(stream), stream), media_type=media)
            (chunk,) = [chunk async for chunk in stream]
            return _response(chunk, media)

        return handle

    @app.get("/healthz", **openapi.reading(openapi.Health, protected=False))
    async def health() -> Response:
        """For probes: answers while the service runs, however busy its workers are."""
        return Response(openapi.Health(status="ok").body(), media_type=JSON)

    for path in OPERATIONS:
        app.post(path, **openapi.operation(path))(endpoint(path))

    @app.post("/users/import", name="import_users", **openapi.user_import())
    async def read_table(request: Request) -> Response:
        """Read users from a CSV file, as spreadsheets and people write it."""
        encoding = request.query_params.get("encoding")
        async with guard.body(request) as body:
            data = await call(len(body) <= SMALL_BODY, lambda: import_users(body, settings, encoding).body())
        return Response(data, media_type=JSON)

    @app.get("/limits", **openapi.reading(ServiceLimits))
    async def limits(request: Request) -> Response:
        """What one request may ask for."""
        guard.authorize(request)
        return Response(settings.model_dump_json(include=set(ServiceLimits.model_fields)), media_type=JSON)

    @app.get("/metrics", **openapi.reading(None))
    async def prometheus_metrics(request: Request) -> Response:
        """Counts, times and the state of the workers, in Prometheus' text format."""
        guard.authorize(request)
        return Response(generate_latest(metrics.registry), media_type="text/plain; version=0.0.4")

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_WEB / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY})

    app.mount("/web", StaticFiles(directory=_WEB))


def _response(chunk: Chunk, media: str) -> Response:
    """The header matters for CSV and SVG, which have no place for warnings."""
    return Response(
        chunk.data,
        headers={WARNINGS_HEADER: ", ".join(chunk.warnings)} if chunk.warnings else None,
        media_type=media,
    )


async def _lines(request: Request, first: Chunk, rest: AsyncIterator[Chunk]) -> AsyncIterator[bytes]:
    """The status has been sent by now, so a failure becomes the last line."""
    yield first.data
    try:
        async for chunk in rest:
            yield chunk.data
    except ClientDisconnect:
        pass
    except Exception as error:
        yield as_problem(request, error).body() + b"\n"
