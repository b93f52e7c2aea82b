"""An answer's tables, as flat rows. CSV has all of their columns, and the terminal shows a choice of them."""

from collections.abc import Mapping
from typing import Any

Row = dict[str, Any]


def user_rows(answer: Any) -> list[Row]:
    """Each user's results, with a column for each percentile, each baseline's rate and each policy's results."""
    rows = [_fields(user) for user in answer.users]
    for index, row in enumerate(rows):
        rates = zip(getattr(answer, "percentiles", None) or (), row.pop("rate_percentiles", ()), strict=True)
        row |= {f"rate_p{level:.15g}": rate for level, rate in rates}
        for name, baseline in getattr(answer, "baselines", ()):
            row[f"{name}_rate"] = baseline.users[index].decodable_rate
        policies = row.pop("policies", None) or {
            name: _fields(policy.users[index], "id") for name, policy in getattr(answer, "policies", {}).items()
        }  # a network's users hold their own
        for name, results in policies.items():
            row |= _prefixed(name, results)
    return rows


def slot_rows(answer: Any) -> list[Row]:
    """Each user in each slot, then its rates over all of the time. A user that no slot serves has a row without one."""
    totals = {row["id"]: row for row in user_rows(answer)}
    rows = [
        {"slot": index, "share": slot.share, "regularization": slot.regularization}
        | _fields(user, "snr_db", "decodable_rate")
        | {"slot_rate": user.decodable_rate}
        | totals[user.id]
        for index, slot in enumerate(answer.slots)
        for user in slot.users
    ]
    served = {row["id"] for row in rows}
    return rows + [row for name, row in totals.items() if name not in served]


def point_row(point: Any) -> Row:
    """One point of a sweep. Each user or drop has a column."""
    row = _fields(point)
    users, drops, error, warnings = (row.pop(name, None) or () for name in ("users", "by_drop", "error", "warnings"))
    row |= {"error": error["detail"] if error else None, "warnings": " ".join(notice["code"] for notice in warnings)}
    row |= {f"decodable_rate:{user['id']}": user.get("decodable_rate", user["rate"]) for user in users}
    row |= {f"outage:{user['id']}": user["outage"] for user in users if "outage" in user}
    return row | {f"geometric_mean:{drop['seed']}": drop["geometric_mean"] for drop in drops}


def network_row(point: Any) -> Row:
    """One point of an evaluation's curves."""
    return dict.fromkeys(("value", "scheme")) | _fields(point)


def budget_row(point: Any) -> Row:
    """One budget of a feedback allocation, beside the equal choice."""
    return _fields(point, "equal") | _prefixed("equal", _fields(point.equal))


def _fields(model: Any, *left_out: str) -> Row:
    row: Row = model.model_dump(exclude_unset=True, exclude=set(left_out))
    return row


def _prefixed(prefix: str, row: Mapping[str, Any]) -> Row:
    return {f"{prefix}_{name}": value for name, value in row.items()}
