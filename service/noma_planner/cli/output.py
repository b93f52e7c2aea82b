"""Results go to standard output; warnings, errors and progress to standard error."""

import inspect
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np
import rich.progress
import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from noma_engine.vocabulary import Progress

from ..files.csv_export import answer_csv
from ..operations.precode import Beams
from ..operations.sweep import SweepAnswer
from ..problems import Problem, printable
from ..scenario.advice import Notice
from ..wording import command_line, flag
from .inputs import read_scenario

_HEADINGS = {
    "snr_db": "SNR\n(dB)",
    "power_mw": "power\n(mW)",
    "standard_error": "std.\nerror",
    "decodable_rate": "decodable\nrate",
    "baseline_rate": "paper's\nrate",
    "throughput_mbps": "Mbit/s",
    "sum_rate": "sum rate",
    "sum_rate_standard_error": "std.\nerror",
    "sum_decodable_rate": "decodable",
    "sum_lb1": "lb1",
}
_HIDDEN = {
    "order",
    "baseline_cluster",
    "baseline_power_mw",
    "baseline_bits",
    "trials",
    "users",
    "error",
    "warnings",
}
_NOT_SUMMED = {"id", "cluster", "snr_db", "report", "time_share"}


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def show(answer: Any, form: Format, title: str = "") -> None:
    if form == Format.table:
        table = _table(answer, title)
        width = Console(width=10**4).measure(table).maximum  # wrapping would cut numbers short
        Console(width=max(width, 80)).print(table)
    else:
        text = (
            answer.model_dump_json(exclude_unset=True, indent=2) + "\n" if form == Format.json else answer_csv(answer)
        )
        sys.stdout.buffer.write(text.encode())
    warn(answer.warnings)
    for point in answer.points if isinstance(answer, SweepAnswer) else ():
        if point.error:
            _tell(f"warning: {point.scheme} at {point.value:g} is infeasible: {point.error.detail}")
        warn(point.warnings, f"{point.scheme} at {point.value:g}: ")


def save_beams(file: Path, beams: Beams) -> None:
    array = np.array(beams.real) + 1j * np.array(beams.imag)
    with file.open("wb") as stream:
        if file.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(stream, {"beams": array})
        else:
            np.save(stream, array)


def warn(notices: Iterable[Notice], about: str = "") -> None:
    for notice in notices:
        _tell(f"warning: {about}{notice.message}")


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """On a terminal, a bar that pulses until it is first told how far the work is."""
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.TimeElapsedColumn())
    with rich.progress.Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


@contextmanager
def clear_errors() -> Iterator[None]:
    """One message and exit status 1, instead of a traceback. Messages speak of commands and flags."""
    try:
        with command_line():
            yield
    except Problem as problem:
        _tell(f"error: {problem}{_flags_for(problem)}")
        raise typer.Exit(1) from None
    except BrokenPipeError:
        raise
    except OSError as error:
        _tell(f"error: {error.filename}: {error.strerror}. Check the path.")
        raise typer.Exit(1) from None


def _flags_for(problem: Problem) -> str:
    """The flags that set the scenario's fields at fault."""
    flags = inspect.signature(read_scenario).parameters
    names = [error.field.removeprefix("path_loss.").replace("model", "path_loss") for error in problem.document.errors]
    found = [flag(name) for name in names if name in flags and name != "file"]
    return f" See {', '.join(found)}." if found else ""


def _tell(line: str) -> None:
    print(printable(line), file=sys.stderr)


def _table(answer: Any, title: str) -> Table:
    totals = answer.model_dump(exclude_unset=True)
    rows = totals.get("points") or totals["users"]
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if name not in _HIDDEN]
    table = Table(title=title or None, box=box.SIMPLE_HEAD, caption="Rates are in bit/s/Hz.", padding=(0, 1, 0, 0))
    for name in names:
        table.add_column(_HEADINGS.get(name, name), justify="left" if name in ("id", "scheme", "beam") else "right")
    for row in rows:
        table.add_row(*(_cell(row.get(name)) for name in names))
    if "users" in totals:
        sums = {name: sum(row[name] for row in rows) for name in names if name not in _NOT_SUMMED}
        sums |= {"id": "total", "standard_error": totals.get("sum_rate_standard_error")}
        table.add_section()
        table.add_row(*(_cell(sums.get(name, "")) for name in names), style="bold")
    return table


def _cell(value: Any) -> Text:
    if isinstance(value, float):
        return Text(f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}" if abs(value) >= 0.1 else f"{value:.2g}")
    encoding = sys.stdout.encoding or "utf-8"  # what it lacks is spelt out before the columns are measured
    return Text("-" if value is None else printable(str(value)).encode(encoding, "backslashreplace").decode(encoding))
