"""The request of the `evaluate` command, from a preset's name or a file, and flags."""

import sys
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from noma_engine.radio.network import Preset

from ..operations.evaluate import opened
from ..problems import invalid
from ..scenario.dialects import unboxed
from ..scenario.parsing import load_json
from .assignments import assign
from .flags import Flag
from .inputs import Invocation, load_settings

_PRESETS = ", ".join(get_args(Preset))


def read_network(
    path: str,
    flags: dict[Flag, Any],
    source: Annotated[
        str | None, Argument(help=f"One of {_PRESETS}; or a file with a request or an answer; - is standard input.")
    ] = None,
    assignments: Annotated[
        list[str] | None, Option("--set", help="Change any field, as link.max_rank=1. Repeat it.", show_default=False)
    ] = None,
) -> Invocation:
    if source is None or source in get_args(Preset):
        data: dict[str, Any] = {"preset": source} if source else {}
    elif source == "-" or Path(source).exists():
        data = opened(load_json(sys.stdin.buffer.read() if source == "-" else Path(source).read_bytes()))
    else:
        raise invalid("preset", f"{source!r} is neither a preset nor a file; give one of {_PRESETS}, or a JSON file")
    for flag, value in flags.items():
        change = {flag.field: flag.value(value)}
        old = unboxed(data.get(flag.part))
        data |= {flag.part: (old if isinstance(old, dict) else {}) | change} if flag.part else change
    assign(data, assignments or (), load_settings())
    if "preset" not in data:
        raise invalid("preset", f"is required; name one of {_PRESETS}. For one cell's scenario, use `noma-planner run`")
    return Invocation(path, data, [])
