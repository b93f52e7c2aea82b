"""A saved file is a scenario, a request or an answer. Any of them opens at any endpoint."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from ..problems import invalid, printable
from ..scenario.advice import Notice, notice
from ..scenario.dialects import as_list, unboxed
from ..scenario.schema import Scenario
from ..wording import endpoint
from .allocate_bits import BitsRow
from .answers import ClusterRow, PowerRow
from .base import Operation
from .one_cell import ONE_CELL

_CHAIN = ("/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate", "/precode")
_PARTS = {"scenario", "options", "users", "warnings", "page"}  # of every answer, or of the file that the page saves
_EVALUATORS = ("/simulate", "/sweep", "/precode")  # they take the feedback models that the planners refuse


def open_answer(body: Any, path: str) -> tuple[Any, list[Notice]]:
    """As `open_saved`, for a body that is another endpoint's whole answer. Any other body is left as it is."""
    if path in ONE_CELL and isinstance(body, Mapping) and "scenario" in body:
        return open_saved(body, path)
    return body, []


def open_saved(saved: Any, path: str) -> tuple[dict[str, Any], list[Notice]]:
    """The request for `path`. Options that only other endpoints take are left out, with a warning.

    What no endpoint takes stays in, so that it is refused with its cure.
    """
    if path not in ONE_CELL:
        return dict(saved), []
    options: Any = {}
    answer = saved if isinstance(saved, Mapping) and "scenario" in saved else {}
    if answer:
        saved, options = unboxed(answer["scenario"]), unboxed(answer.get("options")) or {}
    if not isinstance(saved, Mapping) or not isinstance(options, Mapping):
        raise invalid("scenario", "must be a JSON object, {...}")
    fields = {**saved, **options}
    stage = _stage_of(answer)
    foreign = ["csi"] if "csi" in options and path not in _EVALUATORS else []
    foreign += ["method"] if "method" in options and stage not in (None, path) else []  # each stage has its own
    for name in (name for name in fields if name not in Scenario.model_fields and name not in foreign):
        takers = [other for other, operation in ONE_CELL.items() if _takes(operation, name, fields[name])]
        foreign += [name] if takers and path not in takers else []
    beside = _beside(answer, ONE_CELL[path])
    added = {name: beside.pop(name) for name in list(beside) if name in ONE_CELL[path].request.model_fields}
    dropped = {name: fields.pop(name) for name in foreign} | beside
    spent = options if stage and path in _CHAIN[_CHAIN.index(stage) + 1 :] else {}  # on the plan, which is kept
    names = ", ".join(_named(name, value) for name, value in dropped.items() if name not in {*added, *spent})
    message = f"Saved options that do not apply to {endpoint(path)}: {printable(names[:600])}."
    return fields | added, [notice("option_ignored", message)] if names else []


def warned(answer: Any, notices: list[Notice]) -> Any:
    """The answer, with the warnings from opening its request before its own."""
    return answer.model_copy(update={"warnings": notices + answer.warnings}) if notices else answer


def _stage_of(answer: Mapping[str, Any]) -> str | None:
    """Which of the paper's three stages gave an answer, if one did. Its rows tell."""
    if not isinstance(row := as_list(answer.get("users") or None)[0], Mapping):
        return None
    rows = zip(_CHAIN, (ClusterRow.model_fields, PowerRow.model_fields, BitsRow.model_fields), strict=False)
    return next((path for path, fields in rows if row.keys() <= fields.keys()), None)


def _beside(answer: Mapping[str, Any], operation: Operation) -> dict[str, Any]:
    """What the caller put beside an answer's own fields. `trials` is a result only next to a simulation's others."""
    names = answer.keys() - _PARTS
    telling = names - operation.request.model_fields.keys()
    for giver in ONE_CELL.values():
        if not telling.isdisjoint(results := giver.answer.model_fields):
            names -= results.keys()
    return {name: answer[name] for name in sorted(names)}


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
