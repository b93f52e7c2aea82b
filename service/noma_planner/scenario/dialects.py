"""JSON as MATLAB, R and pandas write it. Only a value that was refused is read again, so clean input pays nothing."""

import math
from collections.abc import Callable, Set
from typing import Any

from pydantic_core import ErrorDetails

_NOT_AVAILABLE = ("na", "nan", "n/a", "#n/a", "null")  # R, for one, writes a missing number as text
_BY_ROW = 'give one object for each user; in pandas, use to_dict(orient="records")'


def as_list(value: Any) -> Any:
    """MATLAB writes an array of one element as that element."""
    return value if isinstance(value, list | tuple) else [value]


def unboxed(value: Any) -> Any:
    """R writes a single value as a list of one."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def choice(value: Any) -> Any:
    """The name of a choice, as the schema spells it."""
    value = unboxed(value)
    return value.strip().lower() if isinstance(value, str) else value


def is_missing(value: Any) -> bool:
    """pandas' NaN and null, R's "NA" and {}, and MATLAB's []."""
    if isinstance(value, str):
        return value.strip().lower() in _NOT_AVAILABLE
    if isinstance(value, list | dict):
        return not value
    return value is None or (isinstance(value, float) and math.isnan(value))


def reread(data: dict[str, Any], faults: list[ErrorDetails], optional: set[str]) -> dict[str, Any] | None:
    """An object with another reading of the fields at fault, or None if there is none."""
    result, changed = dict(data), False
    for fault in faults:
        name, *inside = fault["loc"] or ("",)
        if name not in result or result[name] is not data[name]:
            continue
        value, read = result[name], choice if fault["type"] == "literal_error" else unboxed
        if (name in optional and is_missing(value)) or (value == [] and fault["type"] != "extra_forbidden"):
            del result[name]
        elif name == "_row" and "id" in optional:  # R's row names
            result.setdefault("id", result.pop(name))
        elif fault["type"] == "extra_forbidden" or len(inside) > 1 or not _differs(read, fault["input"]):
            continue
        elif isinstance(value, list) and len(value) > 1 and inside:
            result[name] = [read(item) for item in value]
        else:
            result[name] = read(value)
        changed = True
    return result if changed else None


def _differs(read: Callable[[Any], Any], value: Any) -> bool:
    return isinstance(value, str | list) and read(value) != value


def user_count(users: Any) -> int:
    """How many rows `user_list` would give."""
    users = unboxed(users)
    columns = users.values() if isinstance(users, dict) else [users]
    return max((len(column) for column in columns if isinstance(column, list | dict)), default=1)


def user_list(users: Any, fields: Set[str]) -> Any:
    """One object for each user, also from a table by column: {field: [values]}, or pandas' {field: {row: value}}."""
    users = unboxed(users)
    if isinstance(users, str):
        raise ValueError(f"is text; {_BY_ROW}")
    if not isinstance(users, dict):
        return as_list(users)
    columns = {name: column for name, column in users.items() if column != []}
    if not columns or not all(isinstance(column, list | dict) and column for column in columns.values()):
        return [users]
    if len(columns) > 2 * len(fields):
        raise ValueError(f"has more columns than a user has fields; {_BY_ROW}")
    cells = {name: column if isinstance(column, dict) else dict(enumerate(column)) for name, column in columns.items()}
    rows = next(iter(cells.values())).keys()
    if fields.isdisjoint(cells) or any(column.keys() != rows for column in cells.values()):
        raise ValueError(f"is not a table with known columns that all have the same rows; {_BY_ROW}")
    if "id" not in cells and [str(row) for row in rows] != [str(number) for number in range(len(rows))]:
        cells["id"] = {row: row for row in rows}  # an index that does more than count
    return [{name: column[row] for name, column in cells.items()} for row in rows]
