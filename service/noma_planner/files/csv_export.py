"""Answers as CSV tables. Text that a spreadsheet would run as a formula is marked as text."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from noma_engine.link.beam import DEFAULT_REGULARIZATION

from ..problems import ProblemDocument
from ..scenario.schema import User
from .labels import escape
from .rows import Row, budget_row, network_row, point_row, slot_rows, user_rows

# Where a spreadsheet that splits at semicolons or tabs would see a formula begin
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")


def answer_csv(answer: Any) -> str:
    """A row for each point of a sweep or a curve, or for each user in each slot of a schedule or each cell of a batch.

    Otherwise a row for each user, which imports again whole.
    """
    if hasattr(answer, "answers"):
        return _batch_csv(answer)
    if hasattr(answer, "published"):
        return table_csv([_with_bounds(network_row(point)) for point in answer.points or ()] or user_rows(answer))
    if hasattr(answer, "points"):
        points = [_with_bounds(point_row(point)) for point in answer.points]
        return table_csv(points, first=[name for point in points for name in point if ":" not in name])
    if getattr(answer, "curve", None):
        return table_csv([_with_bounds(budget_row(point)) for point in answer.curve], ["budget_kbps"])
    if getattr(answer, "slots", None):
        return table_csv(slot_rows(answer))
    return table_csv(*_with_inputs(answer))


def _batch_csv(batch: Any) -> str:
    """Each cell's own table, after its place in the batch. A cell that was refused has one row, with its error."""
    rows: list[Row] = []
    for cell, answer in enumerate(batch.answers):
        if isinstance(answer, ProblemDocument):
            rows.append({"cell": cell, "error": answer.detail})
        else:
            own = slot_rows(answer) if getattr(answer, "slots", None) else _with_inputs(answer)[0]
            warnings = " ".join(notice.code for notice in answer.warnings)
            rows += ({"cell": cell} | row | {"warnings": warnings} for row in own)
    last = ["warnings", "error"]
    return table_csv(rows, first=[*dict.fromkeys(name for row in rows for name in row if name not in last), *last])


def _with_inputs(answer: Any) -> tuple[list[Row], list[str]]:
    """Each user's inputs and results, and the names of the inputs."""
    inputs = [user.model_dump(exclude_none=True, exclude={"pmi", "target_rate"}) for user in answer.scenario.users]
    given = [name for name in User.model_fields if name == "id" or any(name in user for user in inputs)]
    rows = []
    for user, results in zip(inputs, user_rows(answer), strict=True):
        if hasattr(answer, "policies"):
            results = {"covered": None} | results  # first, where it tells the reader that the results begin
        results["snr_db"] = results.pop("snr_db")  # last, where the reader knows it from an input
        clashing = {"snr_db", "report"}.intersection(given)
        results = {f"result_{name}" if name in clashing else name: value for name, value in results.items()}
        if answer.scenario.beam:  # the plan means nothing under another beam
            results["beam"] = answer.scenario.beam
        if answer.scenario.beam == "regularized":
            results["regularization"] = answer.scenario.regularization or DEFAULT_REGULARIZATION
        rows.append(user | results)
    return rows, given


def table_csv(rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> str:
    """The columns are any `cell` and `id`, then `first`, then all other keys in the order that they appear."""
    columns = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    columns.sort(key=lambda name: (name != "cell", name != "id"))
    text = io.StringIO()
    csv.writer(text).writerow(_inert(name, whole=False) for name in columns)
    cells = ([_inert(row.get(name), whole=name == columns[0]) for name in columns] for row in rows)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(cells)
    return text.getvalue()


def _inert(value: Any, *, whole: bool) -> Any:
    """Quotes keep only a line's first cell `whole` under another delimiter; in the others, each piece is marked."""
    if not isinstance(value, str):
        return value
    return escape(value) if whole else _INNER_FORMULA.sub("'", escape(value))


def _with_bounds(fields: Row) -> Row:
    """An interval takes two columns."""
    row: Row = {}
    for name, value in fields.items():
        if name.endswith("_interval"):
            low, high = value or (None, None)
            row |= {name.replace("_interval", "_low"): low, name.replace("_interval", "_high"): high}
        else:
            row[name] = value
    return row
