"""Run an operation and encode its answer in the format that the client accepts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..charts import sweep_chart
from ..executors import open_executor
from ..files.csv_export import answer_csv
from ..operations import OPERATIONS
from ..operations.base import Runtime
from ..operations.sweep import stream_sweep

JSON, CSV, SVG, NDJSON = "application/json", "text/csv", "image/svg+xml", "application/x-ndjson"
WARNINGS_HEADER = "X-Noma-Warnings"


@dataclass(frozen=True)
class Chunk:
    """A whole body, or one line of a stream."""

    data: bytes
    warnings: tuple[str, ...] = ()  # their codes


def offered(path: str) -> tuple[str, ...]:
    return (JSON, CSV, SVG, NDJSON) if path == "/sweep" else (JSON, CSV)


def negotiate(path: str, accept: str) -> str:
    """The offered type that an Accept header ranks highest; JSON unless it names another."""
    best, best_quality = JSON, 0.0
    for entry in accept.replace("application/ndjson", NDJSON).lower().split(","):
        media, *parameters = (part.strip() for part in entry.split(";"))
        try:
            quality = next((float(part[2:]) for part in parameters if part.startswith("q=")), 1.0)
        except ValueError:
            continue
        if media in offered(path) and quality > best_quality:
            best, best_quality = media, quality
    return best


def reply(path: str, request: Any, media: str, dask_scheduler: str | None = None) -> Iterator[Chunk]:
    operation = OPERATIONS[path]
    with open_executor(dask_scheduler if operation.distributed else None) as executor:
        if media == NDJSON:
            yield from (Chunk(point.body() + b"\n") for point in stream_sweep(request, Runtime(executor)))
            return
        answer = operation.run(request, Runtime(executor))
    if media == JSON:
        data = answer.body()
    else:
        data = answer_csv(answer).encode() if media == CSV else sweep_chart(answer, request.vary.field)
    yield Chunk(data, tuple(notice.code for notice in answer.warnings))
