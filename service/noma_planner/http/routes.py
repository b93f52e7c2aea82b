"""The routes. Each reads its own body, so that any content type will do."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from prometheus_client import generate_latest
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.staticfiles import StaticFiles

from ..examples import TITLES, read_example
from ..operations import OPERATIONS
from ..operations.uploads import UPLOADS
from ..settings import ServiceLimits
from . import openapi
from .dispatch import Dispatcher
from .media import JSON
from .telemetry import Metrics

_WEB = Path(__file__).parent.parent / "web"
_PAGE_POLICY = "default-src 'self'; img-src 'self' blob: data:; style-src 'self' 'unsafe-inline'; base-uri 'none'"
_REVALIDATE = {"Cache-Control": "no-cache"}  # or after an upgrade a browser may mix old scripts with new ones


class _PageFiles(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        response.headers.update(_REVALIDATE)
        return response


def add_routes(app: FastAPI, dispatcher: Dispatcher, metrics: Metrics) -> None:
    guard, settings = dispatcher.guard, dispatcher.settings

    def post(path: str, handler: Callable[[Any, Request], Awaitable[Response]], endpoint: Any, **about: Any) -> None:
        @app.post(path, **about)
        async def handle(request: Request) -> Response:
            return await handler(endpoint, request)

    @app.get("/healthz", **openapi.health())
    async def health() -> Response:
        """For probes: answers while the service can work, however busy its workers are."""
        dispatcher.warm_up.check()
        return Response(openapi.Health(status="ok").body(), media_type=JSON)

    for path, operation in OPERATIONS.items():
        post(path, dispatcher.answer, operation, **openapi.operation(operation))
    for path, upload in UPLOADS.items():
        post(path, dispatcher.read, upload, **openapi.upload(upload))

    @app.get("/limits", **openapi.reading(ServiceLimits))
    async def limits(request: Request) -> Response:
        """What one request may ask for."""
        guard.authorize(request)
        return Response(settings.model_dump_json(include=set(ServiceLimits.model_fields)), media_type=JSON)

    @app.get("/examples", **openapi.examples())
    async def examples() -> Response:
        """The names and titles of the examples that ship with the service."""
        return JSONResponse([{"name": name, "title": title} for name, title in TITLES.items()])

    @app.get("/examples/{name}", **openapi.example())
    async def example(request: Request) -> Response:
        """An example's scenario."""
        return Response(read_example(request.path_params["name"]), media_type=JSON)

    @app.get("/metrics", **openapi.reading(None))
    async def prometheus_metrics(request: Request) -> Response:
        """Counts, times and the state of the workers, in Prometheus' text format."""
        guard.authorize(request)
        return Response(generate_latest(metrics.registry), media_type="text/plain; version=0.0.4")

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_WEB / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY} | _REVALIDATE)

    for route in list[Any](app.routes):  # HEAD works wherever GET does; the server drops the body
        if getattr(route, "methods", None) == {"GET"}:
            app.head(route.path, include_in_schema=False)(route.endpoint)
    app.mount("/web", _PageFiles(directory=_WEB))
