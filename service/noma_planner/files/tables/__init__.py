"""The one reader of users from tables, behind /users/import, the command line and the page.

    bytes      foreign.py               refused if they are no table at all
    → grids    text.py, workbook.py     cells of text: a grid for each possible delimiter, or for each sheet
    → header   header.py, headings.py   the grid and the row that look most like headings
    → table    table.py                 the rows that are users: no comments, units or totals
    → columns  columns.py               which column gives which field
    → values   values.py, numbers.py    each cell in its field's unit
    → users    users.py

Whatever a step assumes or leaves out becomes a warning. What it cannot read is a `Problem` with the cell and the cure.
"""

from dataclasses import dataclass

from ...scenario.advice import Notice
from ...scenario.schema import User
from ...settings import ServiceLimits, require
from .columns import choose_columns
from .doubts import MATCHED_PLAN, about_columns
from .header import find_header
from .headings import parse_picks
from .table import read_table
from .text import text_grids
from .users import build_users
from .values import read_values, with_ratios
from .workbook import is_workbook, sheet_grids

__all__ = ["MATCHED_PLAN", "Imported", "read_users"]


@dataclass(frozen=True)
class Imported:
    users: list[User]
    headings: list[str]
    read_as: list[str | None]  # for each heading
    sheets: list[str]  # of a workbook; the first is the one that was read
    notices: list[Notice]


def read_users(
    data: bytes,
    limits: ServiceLimits,
    encoding: str | None,
    named_columns: str | None,
    sheet: str | None,
    require_strength: bool,
) -> Imported:
    require(limits, "max_table_bytes", "body", len(data), "keep only the rows and columns that are needed")
    notices: list[Notice] = []
    picks = parse_picks(named_columns or "")
    grids = sheet_grids(data, limits) if is_workbook(data) else text_grids(data, encoding, notices)
    header = find_header(grids, picks, sheet, notices)
    table, skipped = read_table(header, limits)
    columns = with_ratios(table, choose_columns(table, picks, require_strength), notices)
    values = read_values(table, columns, notices)
    notices += [*about_columns(table, columns, values), *skipped]
    users = build_users(table, columns, values, require_strength, notices)
    keys = {column.index: column.heading.key for column in columns}
    sheets = list(dict.fromkeys(grid.sheet for grid in (header.grid, *grids) if grid.sheet))
    return Imported(users, table.headings, [keys.get(n) for n in range(len(table.headings))], sheets, notices)
