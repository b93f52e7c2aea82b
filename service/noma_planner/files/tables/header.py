"""Which grid holds the table, and which of its rows is the header."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from ...problems import invalid
from ...scenario.advice import Notice, notice
from ...scenario.schema import STRENGTHS
from ...wording import option
from .grid import GAPS, Grid, Row
from .headings import Heading, heading, squashed
from .numbers import is_number

_LOOK_AHEAD = 5  # rows in which a heading's numbers are sought


class _Score(NamedTuple):
    """How much a row looks like a header. Each item counts only where those before it are equal."""

    picked: int = 0  # headings that the user has named
    has_strength: bool = False
    known: float = 0  # fields that it names
    numbers_below: int = 0  # in the first row of numbers, if it has none itself
    width: int = 0


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: Row  # of a table without a header: the columns' numbers, as if they stood above it
    score: _Score


def find_header(
    grids: list[Grid], picks: list[tuple[Heading, str]], sheet: str | None, notices: list[Notice]
) -> Header:
    """In a text file, the best row under any delimiter. In a workbook, that of the first sheet with users."""
    names = {squashed(name) for _, name in picks if name and not name.isdecimal()}
    if not grids[0].sheet:  # spaces separate columns only where nothing else does
        header = _best([grid for grid in grids if grid.delimiter not in GAPS], names)
        return header if header.score.has_strength and len(header.row.cells) > 1 else _best(grids, names)
    if sheet:
        return _best([_named(grids, sheet)], names)
    headers = [_best([grid], names) for grid in sorted(grids, key=lambda grid: grid.hidden)]
    first = max(headers, key=lambda header: (header.score.picked, header.score.has_strength, bool(header.row.cells)))
    if others := [header.grid.sheet for header in headers if header is not first and header.score.has_strength]:
        message = f"The sheet {first.grid.sheet} was read, and not {', '.join(others[:10])}."
        notices.append(notice("sheet_assumed", f"{message} To read another, give {option('sheet', others[0])}."))
    return first


def _named(grids: list[Grid], sheet: str) -> Grid:
    for names in ([grid.sheet.strip().casefold() for grid in grids], [str(n + 1) for n in range(len(grids))]):
        if sheet.strip().casefold() in names:
            return grids[names.index(sheet.strip().casefold())]
    sheets = [grid.sheet for grid in grids]
    raise invalid("sheet", f"is not in the workbook; name one of {', '.join(sheets)}", choices=sheets)


def _best(grids: list[Grid], names: set[str]) -> Header:
    headers = [header for grid in grids for header in _headers(grid, names)]
    best = max(headers, key=lambda header: header.score, default=Header(grids[0], Row(0, []), _Score()))
    if best.score.picked or best.score.known > 0 or best.score.numbers_below:
        return best
    first = max(headers, key=lambda header: _count_numbers(header.row), default=best)
    if not _count_numbers(first.row):
        return best
    top = next(row for row in first.grid.top if _count_numbers(row))
    return Header(first.grid, Row(top.number - 1, [str(n + 1) for n in range(len(first.row.cells))]), _Score())


def _headers(grid: Grid, names: set[str]) -> Iterator[Header]:
    rows = [row for row in grid.top if not row.blank]
    numbers = [{n for n, cell in enumerate(row.cells) if is_number(cell)} for row in rows]
    headed = [not found and any(map(_is_strength, row.cells)) for row, found in zip(rows, numbers, strict=True)]
    for index, row in enumerate(rows):
        ahead = takewhile(lambda n: not headed[n], range(index + 1, len(rows))[:_LOOK_AHEAD])
        below = [(rows[n], numbers[n]) for n in ahead if numbers[n] and _lines_up(grid, row, rows[n])]
        if grid.delimiter in GAPS and not numbers[index] and (not below or _is_one_heading(row)):
            continue  # any title splits at spaces, and so does "Path loss"
        yield Header(grid, row, _score(row, numbers[index], below, names))


def _lines_up(grid: Grid, header: Row, row: Row) -> bool:
    extra = len(row.cells) - len(header.cells)
    named = row.labelled or len(header.cells) > 1 or row.cells[0] in ("0", "1")
    return grid.delimiter not in GAPS or extra == 0 or (extra == 1 and named)


def _score(row: Row, numbers: set[int], below: list[tuple[Row, set[int]]], names: set[str]) -> _Score:
    """A name with words around it could be a title, so it counts for less, and only above numbers."""
    shifted = bool(below) and len(below[0][0].cells) == len(row.cells) + 1  # by R's row names
    numeric = {n - shift for _, columns in below for n in columns for shift in {0, shifted}}
    fields: dict[str, float] = {}
    for n, cell in enumerate(row.cells):
        found = None if n in numbers else heading(cell)
        if found and (not found.loose or (n in numeric and not numbers)):
            fields[found.field] = max(fields.get(found.field, 0), 0.4 if found.loose else 1)
    split = len(row.cells) > 1 or (shifted and below[0][0].labelled)
    fits = below and not numbers and len(below[0][0].cells) <= len(row.cells) + split
    return _Score(
        picked=len(names.intersection(map(squashed, row.cells))) if names else 0,
        has_strength=not fields.keys().isdisjoint(STRENGTHS) and (bool(below) or not numbers),
        known=sum(fields.values()) + 0.5 * split - 0.7 * bool(numbers) if fields else 0,
        numbers_below=len(below[0][1]) if fits else 0,
        width=sum(bool(cell.strip()) for cell in row.cells),
    )


def _is_one_heading(row: Row) -> bool:
    found = heading(" ".join(row.cells))
    return len(row.cells) > 1 and found is not None and not found.loose


def _is_strength(cell: str) -> bool:
    found = heading(cell)
    return found is not None and found.field in STRENGTHS


def _count_numbers(row: Row) -> int:
    return sum(map(is_number, row.cells))
