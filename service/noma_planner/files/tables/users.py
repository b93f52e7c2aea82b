"""A user from each row."""

import math
from typing import Any

from pydantic import ValidationError

from ...problems import MAX_ERRORS, at_fields, invalid
from ...scenario.advice import Notice, notice
from ...scenario.case import user_faults
from ...scenario.parsing import explain
from ...scenario.schema import STRENGTHS, User
from ...wording import option
from .columns import Column
from .doubts import about_rows
from .table import Table, listed

_NAMED = 50  # users that a warning names


def build_users(
    table: Table, columns: list[Column], values: dict[str, list[Any]], require_strength: bool, notices: list[Notice]
) -> list[User]:
    """Rows with no strength are left out, unless something else will give the strengths."""
    rows: dict[int, dict[str, Any]] = {}
    left_out = []
    for n, row in enumerate(table.rows):
        fields = _usable({field: column[n] for field, column in values.items() if column[n] is not None})
        if any(field in fields for field in STRENGTHS) or not require_strength:
            rows[row.number] = fields
        else:
            left_out.append(f"{fields['id'][:60]} (row {row.number})" if "id" in fields else f"row {row.number}")
    where = {column.heading.field: column.index for column in columns}
    if not rows:
        place = table.place(table.rows[0].number, next(where[field] for field in STRENGTHS if field in where))
        raise invalid(place, "no row has a strength; give each user a loss, a distance, a position, an SNR or an RSRP")
    if left_out:
        message = f"These have no strength or an infinite loss, and were left out: {listed(left_out, _NAMED)}."
        notices.append(notice("users_left_out", message))
    notices += about_rows(table, rows)
    return _validated(table, rows, where)


def _usable(fields: dict[str, Any]) -> dict[str, Any]:
    """Without half a position. A user whom no signal reaches has no strength, whatever its distance."""
    unusable = {field for field in ("snr_db", "rsrp_dbm") if fields.get(field) == -math.inf}
    if abs(fields.get("path_loss_db", 0)) == math.inf or fields.get("distance_m") == math.inf:
        unusable |= {*STRENGTHS, "y_m"}
    if fields.get("distance_m") == 0 and "path_loss_db" in fields:  # a drive test that starts at the mast
        unusable.add("distance_m")
    if ("x_m" in fields) != ("y_m" in fields):
        unusable |= {"x_m", "y_m"}
    return {field: value for field, value in fields.items() if field not in unusable} if unusable else fields


def _validated(table: Table, rows: dict[int, dict[str, Any]], where: dict[str, int]) -> list[User]:
    users, faults = [], []
    for row, fields in rows.items():
        try:
            users.append(User.model_validate(fields))
        except ValidationError as error:
            faults += [(row, *explain(User, detail)) for detail in error.errors()]
        if len(faults) > MAX_ERRORS:
            break
    if not faults:
        numbers = list(rows)
        for n, field, cure in user_faults(users):
            repeats = f". Keep one row for each user, or give {option('columns', 'id:')} to make each row a user"
            faults.append((numbers[n], field, cure + repeats * (field == "id")))
    if faults:
        raise at_fields([(table.place(row, where.get(field)), cure) for row, field, cure in faults[: MAX_ERRORS + 1]])
    return users
