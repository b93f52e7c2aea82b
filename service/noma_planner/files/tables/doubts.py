"""Warnings about what was assumed of the columns, and about rows that differ from the rest."""

from collections.abc import Iterator
from typing import Any

from ...scenario.advice import Notice, notice
from ...scenario.schema import STRENGTHS
from ...wording import option
from .columns import Column, first_result, pick, strengths
from .headings import heading
from .table import Table, listed

MATCHED_PLAN = "matched_plan"

_KILOMETRES_UNDER = 10  # distances with no unit
_RATIOS_OVER = 50  # SNRs with no unit


def about_columns(table: Table, columns: list[Column], values: dict[str, list[Any]]) -> Iterator[Notice]:
    for column in columns:
        yield from _about_column(table, column, values[column.heading.field])
    ranked = strengths(columns)
    if (picked := [column for column in ranked if column.picked]) and not ranked[0].picked:
        first, second = (table.title(column.index) for column in (ranked[0], picked[0]))
        cure = f"To ignore {first}, add {option('columns', ranked[0].heading.field + ':')} with no heading."
        yield notice("column_outranked", f"Strengths come from {first} rather than {second}. {cure}")
    read = {column.index for column in columns}
    if ignored := [name[:60] for n, name in enumerate(table.headings) if name and n not in read]:
        cure = f"To read one, give {option('columns', 'FIELD:HEADING')}."
        yield notice("ignored_columns", f"These columns were ignored: {', '.join(ignored)}. {cure}")


def _about_column(table: Table, column: Column, values: list[Any]) -> Iterator[Notice]:
    meaning, title = column.heading, table.title(column.index)
    if column.picked:
        if (own := heading(title)) and own.unit and own.field == meaning.field and own.key != meaning.key:
            yield notice("unit_overridden", f"Column {title} was read as {meaning.key}, as asked, not as {own.key}.")
    elif meaning.symbol and not meaning.unit and meaning.field != "min_rate":
        message = f"Column {title} has no unit, and was read as {meaning.key}."
        if meaning.field == "distance_m" and 0 < max(value or 0 for value in values) < _KILOMETRES_UNDER:
            cure = option("columns", pick(table, column, "distance_km"))
            message += f" All of it lies under {_KILOMETRES_UNDER}, which suggests km; if so, give {cure}."
        given = [value for value in values if value is not None] or [0]
        if meaning.field == "snr_db" and min(given) >= 0 and max(given) > _RATIOS_OVER:
            cure = option("columns", pick(table, column, "snr_linear"))
            message += f" It is never negative and reaches {max(given):g}, which suggests a ratio; if so, give {cure}."
        yield notice("unit_assumed", message)
    elif meaning.loose and meaning.name and meaning.key != "cqi":
        yield notice("column_assumed", f"Column {title} was read as {meaning.key}.")


def about_rows(table: Table, rows: dict[int, dict[str, Any]]) -> Iterator[Notice]:
    """`rows` holds each user's fields, by the number of its row."""
    best = next((field for field in STRENGTHS if any(field in fields for fields in rows.values())), None)
    if best and first_result(table) is None and (others := [row for row in rows if best not in rows[row]]):
        message = f"Strengths come from {best}, but not in row {listed(others)}. Check that they are comparable."
        yield notice("mixed_strengths", message)
    if [row for row in rows if "id" not in rows[row]] == [last := max(rows)] and len(rows) > 2:
        message = f"Row {last} alone has no id, and was read as a user. Remove it if it is a sum."
        yield notice("last_row_unnamed", message)
    beam, load = (_first_cell(table, heading) for heading in ("beam", "regularization"))
    if beam == "matched":
        yield notice(MATCHED_PLAN, "The plan in this file is for the matched beam; the scenario needs beam: matched.")
    if beam == "regularized":
        message = f"The plan in this file needs beam: regularized and regularization: {load[:30]} in the scenario."
        yield notice("regularized_plan", message)


def _first_cell(table: Table, heading: str) -> str:
    cells = (row.cell(table.headings.index(heading)) for row in table.rows if heading in table.headings)
    return next(filter(None, cells), "")
