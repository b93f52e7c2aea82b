"""The command that starts the HTTP service."""

import os
import signal
import sys
from typing import Annotated

from typer import Option

from .inputs import load_settings
from .output import clear_errors


def serve(
    host: Annotated[str, Option(help="Address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="Port to listen on.")] = 8000,
    root_path: Annotated[
        str | None, Option(help="The prefix under which a proxy shows the service, such as /noma.")
    ] = None,
) -> None:
    """Start the HTTP service and its web page. Other settings come from NOMA_* variables."""
    if root_path is not None:
        os.environ["NOMA_ROOT_PATH"] = root_path
    with clear_errors():
        load_settings()
    import uvicorn

    from ..http.logs import LOG_CONFIG

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises it again once it has drained
    uvicorn.run(
        "noma_planner.http.app:create_app",
        factory=True,
        host=host,
        port=port,
        workers=1,  # or WEB_CONCURRENCY would start several services, each with its own pool, limits and metrics
        access_log=False,
        log_config=LOG_CONFIG,
        timeout_keep_alive=75,
    )
