"""From bytes to a validated request, with errors that say where and what to change."""

import json
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..problems import MAX_ERRORS, Problem, at_fields, invalid
from .dialects import unboxed

Model = TypeVar("Model", bound=BaseModel)

_CURES = {
    "missing": "is required; give it a value",
    "model_type": "must be a JSON object, {...}",
    "finite_number": "must be a finite number, not NaN or infinity",
    "float_type": "must be a finite number, without quotes",
    "int_type": "must be a whole number, without quotes",
}
_SHARES = ("sic_residual", "bler_target", "overhead", "_share")
_FEW_FIELDS = 6  # that an error lists


def load_json(body: bytes) -> Any:
    """JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return unboxed(_DECODER.decode(body.decode(json.detect_encoding(body), "surrogatepass")))
    except json.JSONDecodeError as error:
        place = f"{error.msg} at line {error.lineno}, column {error.colno}"
        reason = f"{place}; JSON has no comments, trailing commas or single quotes" if body.strip() else "it is empty"
    except UnicodeDecodeError as error:
        reason = f"byte {error.start} is not valid {error.encoding}; save it as UTF-8"
    except RecursionError:
        reason = "it is nested too deeply; a scenario has three levels"
    except ValueError:
        reason = "a number has too many digits"
    raise Problem("malformed", f"The input is not valid JSON: {reason}.")


def validate(model: type[Model], data: Any) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False)
        details.sort(key=lambda detail: detail["type"] != "extra_forbidden")  # a misspelling explains a missing field
        raise at_fields([explain(model, detail) for detail in details[: MAX_ERRORS + 1]]) from None


def explain(model: type[BaseModel], detail: ErrorDetails) -> tuple[str, str]:
    """The path of the field at fault, and the cure."""
    place = detail["loc"]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".") or "body"
    if detail["type"] == "extra_forbidden":
        parent, name = _model_at(model, place[:-1]), str(place[-1])[:50].lower()
        if hint := getattr(parent, "hints", {}).get(name):
            return field, f"unknown field; {hint}"
        names = list(parent.model_fields)
        near = get_close_matches(name, names, 1) or [known for known in names if known.startswith(name)]
        return field, "unknown field; " + (f"did you mean {near[0]}?" if near else f"use one of {', '.join(names)}")
    message = _CURES.get(detail["type"]) or detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if detail["type"] in ("float_type", "int_type") and not isinstance(detail["input"], str):
        message = message.removesuffix(", without quotes")
        if isinstance(detail["input"], list):
            message += ", not a list" + "; give one object for each user" * field.startswith("users")
    if detail["type"] in ("less_than_equal", "greater_than_equal") and field.endswith(("_dbm", "_db", "_ghz")):
        message += "; check the unit and the sign"
    if detail["type"].startswith(("less_than", "greater_than")) and field.endswith(_SHARES):
        message += "; give a share, such as 0.01 for 1% or for -20 dB"
    if detail["type"] == "model_type" and place:
        names = list(_model_at(model, place).model_fields)
        message += f", of {', '.join(names)}" * (len(names) <= _FEW_FIELDS)
    return field, message


def _model_at(model: Any, place: Sequence[int | str]) -> type[BaseModel]:
    """The model of the object at a path."""
    for name in (part for part in place if isinstance(part, str)):
        model = model.model_fields[name].annotation
        while get_args(model):  # a list of it, or it or None
            model = get_args(model)[0]
    return model


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise invalid(Counter(name for name, _ in pairs).most_common(1)[0][0], "is given twice; keep one")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)
