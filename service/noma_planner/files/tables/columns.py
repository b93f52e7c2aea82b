"""Which column gives which field."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import get_args

from ...problems import Problem, invalid
from ...scenario.schema import STAGES, STRENGTHS, Report
from ...wording import option
from .grid import Uncalculated
from .headings import Heading, heading, squashed
from .numbers import is_missing, is_number, number, tidy, truth
from .table import Table, check_calculated, check_shape, listed

# Under their own names these are always read, so that a fault in them is refused. Others only if they can be.
_ALWAYS = ("id", "path_loss_db", "distance_m", "noise_dbm", "min_rate", "weight", *STAGES)
_RESULTS = ("decodable_rate", "standard_error", "rate", "throughput_mbps")
_OF_A_STATION = {"pusch", "bsr"}  # headings that only a base station's own metrics have
_MOST_WATTS = 1e-3  # that a handset receives
_ROW_NAMES = Heading("id", "", "", "", Decimal(1), 0)


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    picked: bool = False  # by the user


def choose_columns(table: Table, picks: list[tuple[Heading, str]], require_strength: bool) -> list[Column]:
    """The columns that the user names, and for each other field the one with the best heading."""
    if not picks and {"slot", "share", "slot_rate"} <= set(table.headings):
        cure = "is an exported schedule, which does not import again; save it as JSON, which serves as a scenario"
        raise invalid("table", cure)
    chosen = [Column(_index(table, name), meaning, picked=True) for meaning, name in picks if name]
    taken, settled = {column.index for column in chosen}, {meaning.field for meaning, _ in picks}
    found = [column for column in _recognised(table) if column.index not in taken]
    cqis = [column for column in found if column.heading.key == "cqi"]
    found = [column for column in found if column not in cqis and not _of_the_uplink(table, column)]
    for field in dict.fromkeys([*STRENGTHS, *(column.heading.field for column in found)]):
        if field not in settled:
            needed = field in STRENGTHS and not strengths(chosen)
            chosen += _best(table, [column for column in found if column.heading.field == field], needed)
    if not {"x_m", "y_m"} <= {column.heading.field for column in chosen}:  # half a position is something else
        chosen = [column for column in chosen if column.picked or column.heading.field not in ("x_m", "y_m")]
    if require_strength and not strengths(chosen) and "snr_db" not in settled:
        chosen += _best(table, cqis, needed=True)
    if not chosen or (require_strength and not strengths(chosen)):
        fault = "no column gives a path loss in dB, a distance in m or km, x and y, an SNR, an RSRP or a CQI"
        raise _unclear(table, table.place(max(table.header_row, 1)), fault, "path_loss_db:HEADING")
    check_shape(table)
    check_calculated(table, table.rows, [column.index for column in chosen])
    return sorted(chosen, key=lambda column: column.index)


def first_result(table: Table) -> int | None:
    """In a table that we exported, the column where the results begin."""
    names = table.headings
    if "order" in names and "cluster" in names[: names.index("order")]:
        return names.index("order")
    if "covered" in names and any(name.endswith(("_time_share", "equal_rate")) for name in names):  # of the closed loop
        return names.index("covered")
    results = [names.index(name) for name in _RESULTS if name in names]
    return min(results) if "id" in names and len(results) > 1 else None


def strengths(columns: list[Column]) -> list[Column]:
    """Those that give a strength, the one that counts first."""
    return [column for field in STRENGTHS for column in columns if column.heading.field == field]


def power_in_watts(table: Table) -> str | None:
    """The heading of a received power with no unit that can only be in watts. Such a table is in linear units."""
    for index in table.columns_of("rsrp_dbm"):
        found, given = heading(table.title(index)), [tidy(row.cell(index)) for row in table.rows]
        with suppress(ValueError):
            powers = [number(text, {"."}, Decimal(1)) for text in given if not is_missing(text)]
            if found and not found.unit and powers and min(powers) >= 0 and 0 < max(powers) < _MOST_WATTS:
                return table.title(index)
    return None


def _of_the_uplink(table: Table, column: Column) -> bool:
    """A base station measures only the uplink, and often does not say so in the heading."""
    measured = column.heading.field in STRENGTHS and column.heading.symbol in ("db", "dbm")
    downlink = squashed(table.headings[column.index]).startswith(("dl", "downlink"))
    return measured and not downlink and not _OF_A_STATION.isdisjoint(map(squashed, table.headings))


def _index(table: Table, name: str) -> int:
    """The column with this heading: to the letter, or else but for case and punctuation, or else by its number."""
    for same in (str, squashed):
        matches = [n for n, cell in enumerate(table.headings) if same(cell) == same(name) != ""]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise _unclear(table, "columns", f"several columns are headed {name[:60]!r}", f"FIELD:{matches[0] + 1}")
    if name.isdecimal() and 0 < int(name[:9]) <= len(table.headings):
        return int(name[:9]) - 1
    raise _unclear(table, "columns", f"no column is headed {name[:60]!r}", "FIELD:HEADING")


def _recognised(table: Table) -> Iterator[Column]:
    results = first_result(table) or len(table.headings)
    for index in range(len(table.headings)):
        found = heading(table.title(index))
        if found and (index < results or (found.field not in ("snr_db", "report") and not found.loose)):
            given = [text for row in table.rows if not is_missing(text := tidy(row.cell(index), found.symbol))]
            if _holds(found, given) or any(isinstance(row.cell(index), Uncalculated) for row in table.rows):
                yield Column(index, found)
    named = [n for n, name in enumerate(table.headings) if name and not re.fullmatch(r"Unnamed: \d+|Row", name)]
    if named and named[0]:  # an unnamed first column of text
        cells = [row.cell(named[0] - 1) for row in table.rows]
        if all(cell.strip() for cell in cells) and not all(map(is_number, cells)):
            yield Column(named[0] - 1, replace(_ROW_NAMES, rank=10**6))


def _holds(found: Heading, given: list[str]) -> bool:
    """Whether a column's values bear its heading out."""
    negative = sum(text.startswith("-") for text in given)
    if found.field == "power_mw" and not found.unit:  # if negative it is received, not allocated
        return 2 * negative <= len(given)
    if found.field == "id" or (found.field in _ALWAYS and not found.loose):
        return True
    if found.field == "rsrp_dbm" and not found.unit and not negative:  # watts, or the index that a phone reports
        return False
    if found.field == "report":
        return not given or any(text in get_args(Report) for text in given)
    if found.field == "subband_cqi":  # a base station's column of that name holds CQIs
        return all(_is_truth(text) and not is_number(text) for text in given)
    return not given or any(map(_is_truth if found.field == "los" else is_number, given))


def _is_truth(text: str) -> bool:
    try:
        truth(text)
    except ValueError:
        return False
    return True


def _best(table: Table, rivals: list[Column], needed: bool) -> list[Column]:
    """The rival with the best heading. A tie is refused where it matters, and otherwise neither is read."""
    best = [column for column in rivals if column.heading.rank == min(rival.heading.rank for rival in rivals)]
    if len(best) < 2:
        return best
    first, second = best[:2]
    if needed or (first.heading.field in _ALWAYS and not first.heading.loose):
        fault = f"gives {first.heading.field} again, as column {first.index + 1} does; keep one"
        raise _unclear(table, table.place(table.header_row, second.index), fault, pick(table, first))
    return []


def pick(table: Table, column: Column, key: str | None = None) -> str:
    """How the user would name this column."""
    name = table.headings[column.index]
    return f"{key or column.heading.key}:{name if name and table.headings.count(name) == 1 else column.index + 1}"


def _unclear(table: Table, place: str, fault: str, example: str) -> Problem:
    names = [name[:40] for name in table.headings if name]
    cure = f"Name the columns, as in {option('columns', example)}."
    headings = f"The headings are: {listed(names, 25)}" if names else "The file has no header row"
    return invalid(place, f"{fault}. {cure} {headings}", choices=table.headings)
