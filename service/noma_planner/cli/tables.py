"""Answers as tables for a terminal."""

import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..problems import printable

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


def print_tables(answer: Any, title: str) -> None:
    table = _table(answer, title)
    width = Console(width=10**4).measure(table).maximum  # wrapping would cut numbers short
    Console(width=max(width, 80)).print(table)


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
