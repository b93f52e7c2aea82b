"""The `batch` command: a file with a cell on each line in, and an answer on each line out."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Any, get_args

from ..files.csv_export import answer_csv
from ..operations import batch
from ..operations.saved import open_saved
from ..problems import Problem, invalid
from ..scenario.parsing import load_json
from ..wording import command
from .assignments import assign
from .inputs import load_settings
from .output import warn

_PATHS = {command(path): path for path in get_args(batch.Path)}
STAGE_NAMES = ", ".join(_PATHS)


class BatchFormat(StrEnum):
    ndjson = "ndjson"
    json = "json"
    csv = "csv"


def read_batch(stage: str, file: str, shared: Path | None, assignments: Iterable[str]) -> dict[str, Any]:
    """The request for a stage, which is named as its command or as its route."""
    if stage not in (*_PATHS, *_PATHS.values()):
        raise invalid("stage", f"must be one of {STAGE_NAMES}, and come before the file")
    text = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    cells = [_cell(line, number) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    path = _PATHS.get(stage, stage)
    fields, notices = open_saved(load_json(shared.read_bytes()) if shared else {}, path)
    warn(notices)
    assign(fields, assignments, load_settings())
    return {"path": path, "shared": fields, "cells": cells}


def _cell(line: bytes, number: int) -> Any:
    try:
        return load_json(line)
    except Problem as problem:
        cure = "Write each cell as a JSON object on one line, in UTF-8."
        raise Problem(problem.document.code, f"Line {number}: {problem} {cure}") from None


def print_batch(answer: batch.Lines, form: BatchFormat) -> None:
    if form == BatchFormat.ndjson:
        sys.stdout.buffer.writelines(line.body() + b"\n" for line in answer.lines)
    else:
        sys.stdout.buffer.write(answer.body() + b"\n" if form == BatchFormat.json else answer_csv(answer).encode())
    warn(answer.warnings)
