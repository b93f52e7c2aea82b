"""Ordered results from any `concurrent.futures` executor, in bounded memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]  # called with the share of the work that is done

_IN_FLIGHT = 256


def in_order(tasks: Iterable[Callable[[], T]], executor: Executor | None) -> Generator[T, None, None]:
    """Each task's result, in the tasks' order. Closing the generator cancels what has not started."""
    if executor is None:
        yield from (task() for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(task))
            if len(pending) >= _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
