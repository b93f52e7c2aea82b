"""The command that starts the service."""

import os

from benchmarks.common.servers import serve


def test_web_concurrency_starts_no_second_service():
    with serve(workers=1, options={"env": os.environ | {"WEB_CONCURRENCY": "2"}}) as server:
        assert server.log.read_text().count("Started server process") == 1
        assert f"Started server process [{server.process.pid}]" in server.log.read_text()
