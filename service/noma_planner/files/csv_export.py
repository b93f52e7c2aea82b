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

# Where a spreadsheet that splits at semicolons or tabs would see a formula begin
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")


def answer_csv(answer: Any) -> str:
    """A row for each point of a sweep or a curve, or for each user in each slot of a schedule or each cell of a batch.

    Otherwise a row for each user, which imports again whole.
    """
    if hasattr(answer, "answers"):
        return _batch_csv(answer)
    if hasattr(answer, "published"):
        return table_csv(_network_rows(answer))
    if hasattr(answer, "points"):
        points = [_point_row(point.model_dump(exclude_unset=True)) for point in answer.points]
        return table_csv(points, first=[name for point in points for name in point if ":" not in name])
    if getattr(answer, "curve", None):
        return table_csv([_budget_row(point.model_dump(exclude_unset=True)) for point in answer.curve], ["budget_kbps"])
    if getattr(answer, "slots", None):
        return table_csv(_slot_rows(answer))
    return table_csv(*_user_rows(answer))


def _batch_csv(batch: Any) -> str:
    """Each cell's own table, after its place in the batch. A cell that was refused has one row, with its error."""
    rows: list[dict[str, Any]] = []
    for cell, answer in enumerate(batch.answers):
        if isinstance(answer, ProblemDocument):
            rows.append({"cell": cell, "error": answer.detail})
        else:
            own = _slot_rows(answer) if getattr(answer, "slots", None) else _user_rows(answer)[0]
            warnings = " ".join(notice.code for notice in answer.warnings)
            rows += ({"cell": cell} | row | {"warnings": warnings} for row in own)
    last = ["warnings", "error"]
    return table_csv(rows, first=[*dict.fromkeys(name for row in rows for name in row if name not in last), *last])


def _network_rows(answer: Any) -> list[dict[str, Any]]:
    """A row for each point of an evaluation's curves, or else for each user."""
    if answer.points:
        points = (point.model_dump(exclude_unset=True) for point in answer.points)
        return [dict.fromkeys(("value", "scheme")) | _with_bounds(point) for point in points]
    rows = [user.model_dump(exclude_unset=True) for user in answer.users]
    for row in rows:
        row |= {f"{name}_{field}": value for name, got in row.pop("policies").items() for field, value in got.items()}
    return rows


def _user_rows(answer: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Each user's inputs and results, and the names of the inputs."""
    inputs = [user.model_dump(exclude_none=True, exclude={"pmi", "target_rate"}) for user in answer.scenario.users]
    given = [name for name in User.model_fields if name == "id" or any(name in user for user in inputs)]
    rows = []
    for index, (user, row) in enumerate(zip(inputs, answer.users, strict=True)):
        results = with_percentile_columns(row.model_dump(exclude_unset=True), answer)
        if hasattr(answer, "policies"):
            results = {"covered": row.covered} | results | _policy_columns(answer, index)  # the first marks the results
        results["snr_db"] = results.pop("snr_db")  # last, where the reader knows it from an input
        clashing = {"snr_db", "report"}.intersection(given)
        results = {f"result_{name}" if name in clashing else name: value for name, value in results.items()}
        if answer.scenario.beam:  # the plan means nothing under another beam
            results["beam"] = answer.scenario.beam
        if answer.scenario.beam == "regularized":
            results["regularization"] = answer.scenario.regularization or DEFAULT_REGULARIZATION
        rows.append(user | results)
    return rows, given


def with_percentile_columns(row: dict[str, Any], answer: Any) -> dict[str, Any]:
    """A user's row, with a column such as rate_p5 for each of its percentiles."""
    rates = zip(getattr(answer, "percentiles", None) or (), row.get("rate_percentiles", ()), strict=True)
    others = {name: value for name, value in row.items() if name != "rate_percentiles"}
    return others | {f"rate_p{level:.15g}": rate for level, rate in rates}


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


def _policy_columns(answer: Any, user: int) -> dict[str, Any]:
    return {
        f"{name}_{field}": value
        for name, policy in answer.policies.items()
        for field, value in policy.users[user].model_dump(exclude_unset=True, exclude={"id"}).items()
    }


def _slot_rows(answer: Any) -> list[dict[str, Any]]:
    """Each row ends with the user's rates over all of the time. A user that no slot serves has a row without one."""
    totals = {user.id: user.model_dump(exclude_unset=True) for user in answer.users}
    for name, baseline in getattr(answer, "baselines", ()):
        for user in baseline.users:
            totals[user.id][f"{name}_rate"] = user.decodable_rate
    rows = [
        {"slot": index, "share": slot.share, "regularization": slot.regularization}
        | user.model_dump(exclude_unset=True, exclude={"snr_db", "decodable_rate"})
        | {"slot_rate": user.decodable_rate}
        | totals[user.id]
        for index, slot in enumerate(answer.slots)
        for user in slot.users
    ]
    served = {row["id"] for row in rows}
    return rows + [row for name, row in totals.items() if name not in served]


def _with_bounds(fields: dict[str, Any]) -> dict[str, Any]:
    """An interval takes two columns."""
    row: dict[str, Any] = {}
    for name, value in fields.items():
        if name.endswith("_interval"):
            low, high = value or (None, None)
            row |= {name.replace("_interval", "_low"): low, name.replace("_interval", "_high"): high}
        else:
            row[name] = value
    return row


def _budget_row(point: dict[str, Any]) -> dict[str, Any]:
    equal = {f"equal_{name}": value for name, value in point.pop("equal").items()}
    return _with_bounds(point | equal)


def _point_row(point: dict[str, Any]) -> dict[str, Any]:
    """Each user or drop has a column."""
    users, drops, error = point.pop("users"), point.pop("by_drop", None) or (), point.pop("error")
    row = _with_bounds({name: value for name, value in point.items() if name != "warnings"})
    row |= {"error": error and error["detail"], "warnings": " ".join(notice["code"] for notice in point["warnings"])}
    row |= {f"decodable_rate:{user['id']}": user.get("decodable_rate", user["rate"]) for user in users}
    row |= {f"outage:{user['id']}": user["outage"] for user in users if "outage" in user}
    return row | {f"geometric_mean:{drop['seed']}": drop["geometric_mean"] for drop in drops}
