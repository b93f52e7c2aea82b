"""How a message names an endpoint or an option: as a route over HTTP, as a command or a flag on the command line.

A message asks for the name where it is written. Finished messages are never rewritten, as they hold users' own text.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_COMMAND_LINE = ContextVar("command_line", default=False)
_FLAGS = {"columns": "column"}  # where the flag is not the option's own name


@contextmanager
def command_line() -> Iterator[None]:
    """Messages written inside this block are for the command line."""
    token = _COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _COMMAND_LINE.reset(token)


def on_command_line() -> bool:
    return _COMMAND_LINE.get()


def either(http: str, command: str) -> str:
    return command if on_command_line() else http


def command(path: str) -> str:
    """The command for a route: `bound`, or `allocate-power`."""
    return path.removeprefix("/rate").strip("/").replace("/", "-")


def endpoint(path: str) -> str:
    """`/rate/bound`, or `noma-planner bound`."""
    return either(path, f"`noma-planner {command(path)}`")


def option(name: str, value: str) -> str:
    """A query parameter with a value: `?sheet=NAME`, or `--sheet NAME`."""
    return either(f"?{name}={value}", f"{flag(name)} {value}")


def flag(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")
