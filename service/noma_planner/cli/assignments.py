"""`--set PATH=VALUE`. The value is JSON, or else text; lists count from 0."""

import json
import re
from collections.abc import Iterable
from typing import Any

from ..files.arrays import open_npy
from ..operations.answers import echo
from ..problems import invalid
from ..scenario.case import Case
from ..scenario.drop import with_network
from ..scenario.fading import loaded
from ..scenario.parsing import validate
from ..scenario.schema import Scenario
from ..settings import ServiceLimits


def about_one_user(assignment: str) -> bool:
    return bool(re.match(r"\s*users[.\[]\d", assignment))


def assign(data: dict[str, Any], assignments: Iterable[str], limits: ServiceLimits) -> None:
    for assignment in assignments:
        path, equals, text = assignment.partition("=")
        steps = re.findall(r"[^.\[\]\s]+", path)
        if not equals or not steps:
            raise invalid("--set", f"{assignment!r} must be FIELD=VALUE, such as users.0.min_rate=1")
        if about_one_user(path) and not data.get("users"):
            _list_users(data, limits)
        parent: Any = data
        for step in steps[:-1]:
            key = _key(parent, step, path)
            if isinstance(parent, dict) and not parent.get(key):
                parent[key] = {}
            parent = parent[key]
        parent[_key(parent, steps[-1], path)] = _value(text)


def _list_users(data: dict[str, Any], limits: ServiceLimits) -> None:
    """Write out the users that a network or channel samples stand for, as an answer's scenario does."""
    fields = {"feedback_bits": 0} | {name: value for name, value in data.items() if name in Scenario.model_fields}
    listed = echo(Case(loaded(with_network(validate(Scenario, fields), limits), limits, open_npy)))
    data["users"] = listed["users"]
    if data.pop("network", None):
        for user in data["users"] if "delay_spread_ns" in data else ():  # an option, which the scenario did not see
            del user["delay_spread_ns"]
        data |= {name: listed[name].model_dump(exclude_unset=True) for name in listed.keys() & {"path_loss", "channel"}}


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return {"true": True, "false": False}.get(text.lower(), text)


def _key(parent: Any, step: str, path: str) -> Any:
    if isinstance(parent, dict):
        if step.isdecimal():
            raise invalid("--set", f"{path} finds no list to take place {step} from; set a whole list, as FIELD=[1,2]")
        return step
    if not isinstance(parent, list):
        raise invalid("--set", f"{path} leads into a single value, which has no {step}")
    if step not in map(str, range(len(parent))):
        raise invalid("--set", f"{path} needs a place in the list, from 0 to {len(parent) - 1}, instead of {step}")
    return int(step)
