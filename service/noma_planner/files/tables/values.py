"""The values in the chosen columns, each in its field's unit."""

import math
from typing import Any

import numpy as np

from noma_engine import CQI_EFFICIENCY

from ...problems import MAX_ERRORS, at_fields
from ...scenario.advice import Notice, notice
from ...wording import option
from ..labels import NOT_GIVEN, read_id
from .columns import Column, first_result, pick, power_in_watts
from .headings import RATIO
from .numbers import decimal_marks, is_doubtful, is_missing, number, tidy, truth
from .table import Table

_CQI_GAP_DB = 2  # by which a handset is taken to fall short of Shannon's SNR, as in the closed loop


def with_ratios(table: Table, columns: list[Column], notices: list[Notice]) -> list[Column]:
    """An SNR with no unit is a ratio if the power beside it is in watts, as in the traces of ns-3."""
    bare = [column for column in columns if column.heading.key == "snr_db" and not column.heading.unit]
    if not bare or bare[0].picked or not (watts := power_in_watts(table)):
        return columns
    message = f"Column {table.title(bare[0].index)} was read as a ratio of powers, since {watts} is in watts."
    notices.append(notice("linear_gain", f"{message} If it is in dB, give {option('columns', pick(table, bare[0]))}."))
    return [Column(column.index, RATIO) if column in bare else column for column in columns]


def read_values(table: Table, columns: list[Column], notices: list[Notice]) -> dict[str, list[Any]]:
    """For each field, a value or None for each row."""
    values = {column.heading.field: _ids(table, column) for column in columns if column.heading.field == "id"}
    texts = {
        column: [tidy(row.cell(column.index), column.heading.symbol) for row in table.rows]
        for column in columns
        if column.heading.field != "id"
    }
    shown = decimal_marks(text for cells in texts.values() for text in cells)
    usual = "," if table.delimiter == ";" and len(table.headings) > 1 else "."
    faults = []
    for column, cells in texts.items():
        marks = shown or {usual}
        if not shown and (doubt := _thousands(table, column, cells)):
            notices.append(doubt)
            marks = {text[-4] for text in cells if is_doubtful(text)}
        read = values[column.heading.field] = []
        for row, text in zip(table.rows, cells, strict=True):
            try:
                read.append(None if is_missing(text) else _value(column, text, marks))
            except ValueError as error:
                faults.append((row.number, column.index, f"{row.cell(column.index).strip()[:40]!r} {error}"))
                if len(faults) > MAX_ERRORS:
                    break
    if faults:
        raise at_fields([(table.place(row, index), cure) for row, index, cure in sorted(faults)])
    for column in texts:
        if column.heading.field == "path_loss_db":
            values["path_loss_db"] = _losses(table, column, values["path_loss_db"], notices)
        elif column.heading.key == "cqi":
            notices.append(_about_cqi(table.title(column.index)))
    return values


def _ids(table: Table, column: Column) -> list[Any]:
    missing = NOT_GIVEN if first_result(table) is None else ()  # in our own tables NA is a name
    cells = (row.cell(column.index) for row in table.rows)
    return [None if cell.strip() in missing else read_id(cell) or None for cell in cells]


def _value(column: Column, text: str, marks: set[str]) -> float | bool | str | None:
    if column.heading.field == "report":
        return text
    if column.heading.field in ("los", "subband_cqi"):
        return truth(text)
    value = number(text, marks, column.heading.factor)
    if column.heading.key == "cqi":
        if not 0 <= value <= 15:
            raise ValueError("is not a CQI; write an index from 0 to 15")
        return round(_CQI_GAP_DB + _decibels(2 ** np.interp(value, range(16), CQI_EFFICIENCY) - 1), 2)
    return _decibels(value) if column.heading.key == "snr_linear" else value


def _decibels(ratio: float) -> float:
    if ratio < 0:
        raise ValueError("is negative, so it is no ratio of powers; if it is in dB, put dB in the heading")
    return 10 * math.log10(ratio) if ratio else -math.inf


def _about_cqi(title: str) -> Notice:
    return notice(
        "snr_from_cqi",
        f"Each snr_db is the least that gives the CQI in column {title}, by the 256-QAM table of TS 38.214 and a gap "
        f"of {_CQI_GAP_DB} dB to Shannon's SNR. That assumes one layer, one antenna at each end and full power. If the "
        "CQIs were measured with N transmit and M receive antennas, these SNRs are up to 10·log10(N·M) dB too high; "
        "with several layers, or at CQI 15, they are too low.",
    )


def _thousands(table: Table, column: Column, cells: list[str]) -> Notice | None:
    """1.250 among whole numbers is read as a fraction, but may be 1250 unless commas are the delimiter."""
    doubtful = [(row, text) for row, text in zip(table.rows, cells, strict=True) if is_doubtful(text)]
    if table.delimiter == "," or not doubtful or not any(text.lstrip("+-").isdecimal() for text in cells):
        return None
    row, text = doubtful[0]
    if text[-4] == "," and (table.delimiter != ";" or len(table.headings) == 1):
        return None  # nothing suggests a decimal comma, so this is refused
    more = f" So were {len(doubtful) - 1} more." if len(doubtful) > 1 else ""
    cure = f"If it means {text.replace(text[-4], '')}, write that."
    place = table.place(row.number, column.index)
    return notice("thousands_or_fraction", f"{text} in {place} was read as a fraction.{more} {cure}")


def _losses(table: Table, column: Column, losses: list[Any], notices: list[Notice]) -> list[Any]:
    """Losses that are negative throughout are gains. Those of a gain with no unit that lies in 0 to 1 are linear."""
    given = [loss for loss in losses if loss is not None and math.isfinite(loss)]
    if not given or max(given) > 0 or min(given) == 0:
        return losses
    title = table.title(column.index)
    if column.heading.factor > 0:
        notices.append(notice("sign_changed", f"Column {title} is negative throughout, and was read as a path gain."))
        return [loss and -loss for loss in losses]
    if not column.heading.unit and min(given) >= -1:
        notices.append(notice("linear_gain", f"Column {title} lies in 0 to 1, and was read as a ratio of powers."))
        return [None if loss is None else -10 * math.log10(-loss) if loss < 0 else math.inf for loss in losses]
    return losses
