"""What callers can see of the library, the commands and the HTTP API, and what an older release had that is lost."""

import dataclasses
import inspect
from importlib import import_module

import numpy as np
import typer

from noma_planner.cli.commands import app

MODULES = ("noma_engine", "noma_engine.propagation", "noma_planner.client", "service.client")
# Callers read these and never make them, so they may gain fields without defaults.
RESULTS = {"Bounds", "Dimensioned", "Optimized", "Outcome", "Point", "Ran", "Rated", "Scheduled", "Simulation"}
_OUR_PACKAGES = ("noma_engine", "noma_planner")
_PROTOCOLS = ("__enter__", "__exit__", "__aenter__", "__aexit__")
_LOWER = ("minimum", "exclusiveMinimum", "minItems", "minLength")
_UPPER = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


def library():
    """Each public name and member, with its parameters if it can be called, or its values if it is a table."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, place = getattr(module, name), f"{module.__name__}.{name}"
            if isinstance(value, np.ndarray):
                found[place] = {"values": value.tolist()}
                continue
            found[place] = {} if name in {*RESULTS, "Scenario"} else _call(value)
            if isinstance(value, type):
                found[place]["bases"] = [base.__name__ for base in value.__mro__[1:] if base in _promised_bases()]
                found |= {f"{place}.{member}": about for member, about in _members(value)}
    return found


def _promised_bases():
    engine, client = import_module("noma_engine"), import_module("noma_planner.client")
    return tuple, ValueError, engine.Infeasible, engine.Samples, engine.Rated, client.ServiceError


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(_OUR_PACKAGES)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    if hasattr(kind, "model_fields"):
        names = set(kind.model_fields)
    for name in sorted(name for name in names if not name.startswith("_") or name in _PROTOCOLS):
        member = inspect.getattr_static(kind, name, None)
        if kind.__name__.endswith("Client"):
            with_no_connection = object.__new__(kind)
            yield name, _call(getattr(with_no_connection, name))
        else:
            yield name, _call(member) if inspect.isfunction(member) else {}
    if dataclasses.is_dataclass(kind):
        yield "__dataclass_fields__", {}


def _call(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    call = {"positional": [], "keywords": [], "defaults": {}}
    for each in parameters:
        if each.kind is each.VAR_KEYWORD:
            call["keywords"].append("**")
        elif each.kind is not each.VAR_POSITIONAL and not each.name.startswith("_"):
            call["keywords" if each.kind is each.KEYWORD_ONLY else "positional"].append(each.name)
            if each.default is not each.empty:
                call["defaults"][each.name] = repr(each.default)
    return call


def lost_from_library(old, new):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        if was.get("values") != now.get("values"):
            yield f"{name} has other values"
        yield from (f"{name} is no {base}" for base in was.get("bases", ()) if base not in now.get("bases", ()))
        if "positional" in was:
            yield from (f"{name}: {loss}" for loss in _lost_from_call(was, now))


def _lost_from_call(was, now):
    if "positional" not in now:
        yield "cannot be called"
        return
    if now["positional"][: len(was["positional"])] != was["positional"]:
        yield f"must start with {was['positional']}"
    before, after = ({*call["positional"], *call["keywords"]} for call in (was, now))
    yield from (f"{name} is gone" for name in before - after)
    yield from (f"the new {name} has no default" for name in after - before - {"**", *now["defaults"]})
    for name, default in was["defaults"].items():
        if now["defaults"].get(name) != default:
            yield f"{name} must default to {default}"


def commands():
    """For each command, a line for each argument, flag and default."""
    group = typer.main.get_command(app)
    return {name: sorted(_flags(command)) for name, command in ({"": group} | group.commands).items()}


def _flags(command):
    for index, each in enumerate(each for each in command.params if each.param_type_name == "argument"):
        yield f"argument {index + 1}"
        if not each.required:
            yield f"argument {index + 1} is optional"
    for each in command.params:
        for flag in (*each.opts, *each.secondary_opts) if each.param_type_name == "option" else ():
            yield f"{flag} alone" if each.is_flag else flag
            if each.default not in (None, False):
                yield f"{flag} defaults to {getattr(each.default, 'value', each.default)}"


def lost_from_api(old, new):
    """Compares two OpenAPI documents by what goes over the wire, so schemas may be renamed."""
    comparison = _Schemas(old["components"]["schemas"], new["components"]["schemas"])
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            place = f"{method.upper()} {path}"
            if (now := new["paths"].get(path, {}).get(method)) is None:
                yield f"{place} is gone"
                continue
            if was.get("operationId") != now.get("operationId"):
                yield f"{place} has another operationId"
            before, after = _parts(was), _parts(now)
            for (side, name), schema in before.items():
                if (side, name) in after:
                    yield from comparison.lost(f"{place} {side} ", schema, after[side, name], side == "request")
                else:
                    yield f"{place} {side} {name} is gone"


def _parts(operation):
    parts = {("request", each["name"]): each.get("schema", {}) for each in operation.get("parameters", ())}
    for side, body in {"request": operation.get("requestBody", {}), **operation["responses"]}.items():
        parts |= {(side, media): about.get("schema", {}) for media, about in body.get("content", {}).items()}
    return parts


class _Schemas:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def lost(self, place, was, now, sent):
        """Each form of the old schema must live on in some form of the new."""
        if "default" in was and was["default"] != now.get("default"):
            yield f"{place} must default to {was['default']!r}"
        forms = list(_forms(now, self.new))
        for form in _forms(was, self.old):
            alike = [other for other in forms if _covers(other.get("type"), form.get("type"))]
            losses = [list(self._lost_from_form(place, form, other, sent)) for other in alike]
            yield from min(losses, key=len, default=[f"{place} is no longer {form.get('type')}"])

    def _lost_from_form(self, place, was, now, sent):
        if "const" in now and now["const"] != was.get("const"):
            yield f"{place} lost the value {was.get('const')!r}"
        for bound, sign in [*((name, 1) for name in _LOWER), *((name, -1) for name in _UPPER)]:
            if sent and bound in was and bound in now and sign * now[bound] > sign * was[bound]:
                yield f"{place} has a tighter {bound}"
        before, after = set(was.get("required", ())), set(now.get("required", ()))
        for name in after - before if sent else before - after:
            yield f"{place}.{name} is now " + ("required" if sent else "optional")
        for name, schema in was.get("properties", {}).items():
            if name in now.get("properties", {}):
                yield from self.lost(f"{place}.{name}", schema, now["properties"][name], sent)
            else:
                yield f"{place}.{name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(was.get(inner), dict) and isinstance(now.get(inner), dict):
                yield from self.lost(f"{place}[]", was[inner], now[inner], sent)


def _forms(schema, named):
    """The alternatives of a schema, with one for each value of an enum."""
    if "$ref" in schema:
        yield from _forms(named[schema["$ref"].rpartition("/")[2]], named)
    elif options := schema.get("anyOf") or schema.get("oneOf"):
        for option in options:
            yield from _forms(option, named)
    elif "enum" in schema:
        yield from (schema | {"const": value} for value in schema["enum"])
    else:
        yield schema


def _covers(now, was):
    return now in (was, None) or (now, was) == ("number", "integer")
