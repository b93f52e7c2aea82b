"""A saved file is a scenario, a request or an answer. Any of them opens at any endpoint."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..problems import invalid
from ..scenario.advice import Notice, notice
from ..scenario.dialects import unboxed
from ..scenario.schema import Scenario
from ..wording import endpoint
from .base import Operation
from .one_cell import ONE_CELL

_EVALUATORS = ("/simulate", "/sweep", "/precode")  # they take the feedback models that the planners refuse


def open_saved(saved: Any, path: str) -> tuple[dict[str, Any], list[Notice]]:
    """The request for `path`. Options that only other endpoints take are left out, with a warning.

    What no endpoint takes stays in, so that it is refused with its cure.
    """
    if path not in ONE_CELL:
        return dict(saved), []
    options: Any = {}
    if isinstance(saved, Mapping) and "scenario" in saved:
        saved, options = unboxed(saved["scenario"]), unboxed(saved.get("options")) or {}
    if not isinstance(saved, Mapping) or not isinstance(options, Mapping):
        raise invalid("scenario", "must be a JSON object, {...}")
    fields = {**saved, **options}
    foreign = ["csi"] if "csi" in options and path not in _EVALUATORS else []
    for name in (name for name in fields if name not in Scenario.model_fields):
        takers = [other for other, operation in ONE_CELL.items() if _takes(operation, name, fields[name])]
        foreign += [name] if takers and path not in takers else []
    if not foreign:
        return fields, []
    names = ", ".join(_named(name, fields.pop(name)) for name in foreign)
    return fields, [notice("option_ignored", f"Saved options that do not apply to {endpoint(path)}: {names}.")]


def _takes(operation: Operation, name: str, value: Any) -> bool:
    if name not in operation.request.model_fields:
        return False
    try:
        operation.request.model_validate({name: value})
    except ValidationError as error:  # the required fields are missing too
        return all(fault["loc"][:1] != (name,) for fault in error.errors())
    return True


def _named(name: str, value: Any) -> str:
    return f"{name} {value}" if isinstance(value, str | int | float) else name
