"""Answers as CSV tables. Text that a spreadsheet would run as a formula is marked as text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..scenario.schema import User


def answer_csv(answer: Any) -> str:
    """A row for each point of a sweep. Otherwise a row for each user, which imports again whole."""
    if hasattr(answer, "points"):
        return table_csv([_point_row(point.model_dump(exclude_unset=True)) for point in answer.points])
    pairs = zip(answer.scenario.users, answer.users, strict=True)
    rows = [given.model_dump(exclude_none=True) | row.model_dump(exclude_unset=True) for given, row in pairs]
    if answer.scenario.beam:  # the plan means nothing under another beam
        rows = [row | {"beam": answer.scenario.beam} for row in rows]
    return table_csv(rows, first=[name for name in User.model_fields if any(name in row for row in rows)])


def table_csv(rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> str:
    """The columns are `first`, then all other keys in the order that they appear."""
    columns = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    text = io.StringIO()
    csv.writer(text).writerow(columns)
    cells = ([escape(row.get(name)) for name in columns] for row in rows)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
    return text.getvalue()


def escape(value: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run, or that importing would change or skip."""
    risky = isinstance(value, str) and (
        value.startswith(tuple("=+-@'#")) or value != value.strip() or is_summary(value)
    )
    return f"'{value}" if risky else value


def unescape(cell: str) -> str:
    """The inverse of `escape`; other text is trimmed."""
    return cell[1:] if cell.startswith("'") and escape(cell[1:]) == cell else cell.strip()


def is_summary(cell: str) -> bool:
    """Whether a row's label marks it as a table's footer."""
    return bool(re.fullmatch(r"(grand )?totals?\b.*|sum|average|mean", cell.strip(" :").casefold()))


def _point_row(point: dict[str, Any]) -> dict[str, Any]:
    users, error, warnings = point.pop("users"), point.pop("error"), point.pop("warnings")
    notes = {
        "error": error and error["detail"],
        "warnings": " ".join(warning["code"] for warning in warnings),
    }
    return point | notes | {f"decodable_rate:{user['id']}": user["decodable_rate"] for user in users}
