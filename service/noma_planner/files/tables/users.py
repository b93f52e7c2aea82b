"""Find the table in a file, and read a user from each of its rows."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pydantic import ValidationError

from ...problems import MAX_ERRORS, Problem, at_fields, invalid
from ...scenario.advice import Notice, notice
from ...scenario.case import user_faults
from ...scenario.parsing import explain
from ...scenario.schema import User
from ...settings import ServiceLimits, require
from ..csv_export import is_summary, unescape
from .headings import Heading, heading
from .numbers import decimal_marks, number, tidy
from .text import decode

MATCHED_PLAN = "matched_plan"

_HEADER_WITHIN = 100  # rows
_MAX_COLUMNS = 200

Row = tuple[int, list[str]]  # its number in a spreadsheet, and its cells


@dataclass(frozen=True)
class _Header:
    row: int
    cells: list[str]
    delimiter: str

    def place(self, row: int, column: int | None) -> str:
        title = self.cells[column].strip() if column is not None and column < len(self.cells) else ""
        return f"row {row}" + ("" if column is None else f", column {column + 1}") + (f" ({title})" if title else "")


def read_users(data: bytes, limits: ServiceLimits, encoding: str | None = None) -> tuple[list[User], list[Notice]]:
    """Raises a `Problem` that names the row and column of whatever is wrong or ambiguous."""
    notices: list[Notice] = []
    text = decode(data, encoding, notices)
    header = _find_header(text)
    columns = _columns(header, notices)
    rows = list(islice(_data_rows(text, header), limits.max_pool_users + 1))
    require(limits, "max_pool_users", "users", len(rows), "split the file")
    while len(rows) > 1 and is_summary(next(cell for cell in rows[-1][1] if cell.strip())):
        notices.append(notice("ignored_row", f"Row {rows.pop()[0]} looks like a summary, and was ignored."))
    notices += _doubts(header, rows)
    if not rows:
        raise invalid(f"row {header.row + 1}", "there are no users; write one row for each below the header")
    return _users(header, columns, rows), notices


def _rows(text: str, delimiter: str, *, check_quotes: bool = False) -> Iterator[Row]:
    lines, start = io.StringIO(text, newline="").readlines(), 0
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in enumerate(reader, 1):
            if check_quotes and reader.line_num > start + 1:  # a stray quote would swallow the rows below it
                list(csv.reader(lines[start : reader.line_num], reader.dialect, strict=True))
            start = reader.line_num
            yield row
    except csv.Error as error:
        raise Problem("malformed", f"Line {start + 1} is not CSV ({error}). Check its quotes.") from None


def _find_header(text: str) -> _Header:
    """The row and delimiter that show the most known headings, one of them a distance or a loss."""
    best, most, hint = None, 0.0, None
    for delimiter in ";\t,|":  # a table of one column is read with the first, which leaves decimal commas whole
        for row, cells in islice(_rows(text[:100_000], delimiter), _HEADER_WITHIN):
            fields = {found.field for cell in cells[:_MAX_COLUMNS] if (found := heading(cell))}
            score = len(fields) + (len(cells) > 1) / 2
            if fields & {"distance_m", "path_loss_db"} and score > most:
                best, most = _Header(row, cells, delimiter), score
            elif fields and len(cells) > 1 and hint is None:
                hint = row
    if best is None:
        raise invalid(
            f"row {hint or 1}",
            'no column is headed "distance_m", "Distance (km)", "path_loss_db" or the like; add a header row, '
            "with distances in m or km, and separate columns by commas, semicolons or tabs",
        )
    return best


def _columns(header: _Header, notices: list[Notice]) -> dict[int, Heading]:
    """The columns that are read. Of several that could be the id, the one with the best name is."""
    found = [(column, match) for column, cell in enumerate(header.cells[:_MAX_COLUMNS]) if (match := heading(cell))]
    chosen: dict[str, tuple[int, Heading]] = {}
    for column, match in sorted(found, key=lambda pair: pair[1].rank):
        if match.field not in chosen:
            chosen[match.field] = column, match
        elif match.field != "id" or match.rank == chosen["id"][1].rank:
            twin = chosen[match.field][0] + 1
            raise invalid(
                header.place(header.row, column),
                f"gives {match.field} again, as column {twin} does; keep one",
            )
        if not match.unit and "_" in match.field and match.field != "min_rate":
            message = f"Column {header.cells[column].strip()} has no unit, and was read as {match.field}."
            notices.append(notice("unit_assumed", message))
    columns = dict(chosen.values())
    if ignored := [cell.strip()[:60] for n, cell in enumerate(header.cells) if cell.strip() and n not in columns]:
        notices.append(notice("ignored_columns", f"These columns were ignored: {', '.join(ignored[:_MAX_COLUMNS])}."))
    return columns


def _data_rows(text: str, header: _Header) -> Iterator[Row]:
    """The rows below the header, without empty rows, # comments and repeats of the header."""
    for row, cells in islice(_rows(text, header.delimiter, check_quotes=True), header.row, None):
        if "".join(cells).strip() and cells != header.cells:
            comment = cells[0].startswith("# ") or (cells[0].startswith("#") and not "".join(cells[1:]).strip())
            if not comment:
                yield row, cells


def _doubts(header: _Header, rows: list[Row]) -> Iterator[Notice]:
    marked = [row for row, cells in rows if cells[0].startswith("#")]
    if 0 < len(marked) < len(rows):
        yield notice("comment_kept", f"Row {marked[0]} was read as a user. To skip it, put a space after its #.")
    if "beam" in header.cells and any("matched" in cells[header.cells.index("beam") :][:1] for _, cells in rows):
        yield notice(MATCHED_PLAN, "The plan in this file is for the matched beam; the scenario needs beam: matched.")


def _users(header: _Header, columns: dict[int, Heading], rows: list[Row]) -> list[User]:
    where = {match.field: column for column, match in columns.items()}
    texts = [
        {
            n: tidy(cells[n], match.symbol)
            for n, match in columns.items()
            if n < len(cells) and match.field != "id" and cells[n].strip()
        }
        for _, cells in rows
    ]
    marks = decimal_marks(text for row in texts for text in row.values())
    if not marks and len(header.cells) > 1:
        marks = {"," if header.delimiter == ";" else "."}
    users, faults = [], []
    for (row, cells), numbers in zip(rows, texts, strict=True):
        if "".join(cells[len(header.cells) :]).strip():
            cure = "lies beyond the header; add a heading, or put quotes around cells that hold the delimiter"
            faults.append((header.place(row, len(header.cells)), cure))
            continue
        fields: dict[str, Any] = {}
        if where.get("id", len(cells)) < len(cells) and (name := unescape(cells[where["id"]])):
            fields["id"] = name
        for column, text in numbers.items():
            try:
                fields[columns[column].field] = number(text, marks or {"."}, columns[column].factor)
            except ValueError as error:
                faults.append((header.place(row, column), f"{cells[column].strip()[:40]!r} {error}"))
        try:
            users.append(User.model_validate(fields))
        except ValidationError as error:
            explained = [explain(User, detail) for detail in error.errors()]
            faults += [(header.place(row, where[field]), cure) for field, cure in explained]
        if len(faults) > MAX_ERRORS:
            break
    faults = faults or [(header.place(rows[n][0], where.get(field)), cure) for n, field, cure in user_faults(users)]
    if faults:
        raise at_fields(faults)
    return users
