"""From a body to the bytes of its answer. All of this can run in a worker."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from noma_engine.parallel import Progress

from ..charts.answers import answer_chart
from ..executors import open_executor
from ..files.csv_export import answer_csv
from ..operations import OPERATIONS
from ..operations.base import Runtime
from ..operations.saved import open_answer, warned
from ..operations.uploads import UPLOADS
from ..scenario.advice import Notice
from ..scenario.parsing import load_json
from ..settings import Settings, require
from .media import CSV, JSON, NDJSON, PROGRESS

# What each mark of JSON costs once it is parsed, in numbers (of about 32 bytes). A string has two quotes.
_WEIGHTS = {b",": 1, b"[": 2, b'"': 2, b"{": 8}


@dataclass(frozen=True)
class Chunk:
    """A whole body, or one line of a stream."""

    data: bytes
    warnings: tuple[str, ...] = ()  # their codes


Send = Callable[[Chunk], None]  # passes a line on at once, from the middle of the work


def parse(body: bytes, settings: Settings) -> Any:
    if len(body) * max(_WEIGHTS.values()) > settings.max_json_values:
        # Parsed, `[{},{},...` takes 25 times its size. Counting takes no memory.
        values = sum(weight * body.count(mark) for mark, weight in _WEIGHTS.items())
        require(settings, "max_json_values", "body", values, "send less, or a large array in base64")
    return load_json(body)


def admit(body: bytes, path: str, settings: Settings) -> tuple[Any, list[Notice]]:
    """The request in a body, if it is valid and within the limits, and the warnings from reading it."""
    data, notices = open_answer(parse(body, settings), path)
    return OPERATIONS[path].admit(data, settings), notices


def reply(
    request: Any,
    notices: list[Notice],
    path: str,
    media: str,
    dask_scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[Chunk]:
    """Run an admitted request, and encode its answer. The `notices` join its warnings, or its first line's."""
    operation = OPERATIONS[path]
    with open_executor(dask_scheduler if operation.distributed else None) as executor:
        if operation.stream and media == NDJSON:
            for number, line in enumerate(operation.stream(request, Runtime(executor))):
                yield Chunk((line if number else warned(line, notices)).body() + b"\n")
            return
        answer = operation.run(request, Runtime(executor, progress))
    yield encode(request, warned(answer, notices), media)


def encode(request: Any, answer: Any, media: str) -> Chunk:
    if media in (JSON, PROGRESS):
        data = answer.body() + b"\n" * (media == PROGRESS)
    else:
        data = answer_csv(answer).encode() if media == CSV else answer_chart(request, answer)
    return Chunk(data, tuple(notice.code for notice in answer.warnings))


def progress_lines(send: Send) -> Progress:
    """A line for each new whole percent, so that they rise and are few."""
    sent = -1

    def report(share: float) -> None:
        nonlocal sent
        if (percent := min(int(100 * share), 100)) > sent:
            sent = percent
            send(Chunk(b'{"progress": %g}\n' % (percent / 100)))

    return report


# The tasks of workers. Each takes a body, and lets go of it before the long part of its work.


def check(body: bytes, _: Send, path: str, settings: Settings) -> list[Chunk]:
    admit(body, path, settings)
    return []


def solve(body: bytes, send: Send, path: str, media: str, settings: Settings) -> Iterator[Chunk]:
    progress = progress_lines(send) if media == PROGRESS else None
    return reply(*admit(body, path, settings), path, media, settings.dask_scheduler, progress)


def read_file(
    body: bytes, _: Send, path: str, content_type: str, query: list[tuple[str, str]], settings: Settings
) -> list[Chunk]:
    return [Chunk(UPLOADS[path].run(body, content_type, query, settings).body())]
