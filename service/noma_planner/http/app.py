"""The ASGI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.exceptions import ExceptionMiddleware

from noma_engine.vocabulary import warm_allocator

from .. import __version__
from ..settings import Settings
from .errors import respond
from .openapi import specification
from .pool import Pool
from .replies import WARNINGS_HEADER
from .routes import add_routes
from .telemetry import REQUEST_ID_HEADER, Metrics, Telemetry


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    pool = Pool(settings.workers, settings.queue_size)
    metrics = Metrics(pool)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        warm_allocator()
        pool.start()
        yield
        await asyncio.to_thread(pool.close)

    app = FastAPIOffline(
        title="NOMA Planner",
        version=__version__,
        description="Plans and evaluates a multi-antenna NOMA downlink with limited feedback. Rates are in bit/s/Hz.",
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers={HTTPException: respond},
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},  # or /docs would call a public validator
    )
    add_routes(app, settings, pool, metrics)
    app.openapi = cache(lambda: specification(app))  # type: ignore[method-assign]
    app.add_middleware(
        ExceptionMiddleware, handlers={Exception: respond}
    )  # innermost, so that errors get the headers below
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            expose_headers=[REQUEST_ID_HEADER, WARNINGS_HEADER, "Retry-After"],
        )
    app.add_middleware(Telemetry, metrics=metrics)
    return app
