"""The docstrings of the client's endpoint methods. They are made from the endpoints' own descriptions and examples."""

import json
import pprint
import textwrap
from collections.abc import Iterable

from pydantic import BaseModel

from .examples import read_example
from .operations import OPERATIONS
from .operations.base import Operation

_TEMPLATE = """{summary}

This calls POST {path}. With `AsyncClient`, await it.

Parameters
----------
scenario : dict or model
    The request's fields, or an earlier answer to go on from.
progress : callable, optional
    It is called with the share of the work that is done, from 0 to 1. If it raises, the work stops.
**options
    Fields to add to the request, or to override in it. {which}

Other Parameters
----------------
{options}

Returns
-------
{answer}
{fields}

Raises
------
ServiceError
    If the service refuses the request.

Examples
--------
>>> from noma_planner.client import Client
>>> request = {request}
>>> with Client("http://127.0.0.1:8000") as client:
...     answer = client.{name}(request)
"""
_CHANNELS = """channels : ndarray of complex, or the answer of `import_channels`
    Your own channel samples. `axes`, `layout`, `select` and `gain_db` say how to read them, as in `import_channels`."""


def endpoint_help(name: str, path: str) -> str:
    endpoint = OPERATIONS[path]
    one_cell = isinstance(endpoint, Operation)
    options = [field for field in endpoint.request.model_fields if field in endpoint.options or not one_cell]
    example = {**(json.loads(read_example("paper")) if one_cell else {}), **endpoint.example}
    return _TEMPLATE.format(
        summary=endpoint.work.__doc__,
        name=name,
        path=path,
        which="They are those below" + (", and those of `Scenario`." if one_cell else "."),
        options="\n".join(_entries(endpoint.request, options) + [_CHANNELS] * one_cell),
        answer=endpoint.answer.__name__,
        fields=textwrap.indent("\n".join(_entries(endpoint.answer, endpoint.answer.model_fields, False)), "    "),
        request=pprint.pformat(example, width=100, compact=True, sort_dicts=False).replace("\n", "\n..." + " " * 11),
    )


def _entries(model: type[BaseModel], names: Iterable[str], defaults: bool = True) -> list[str]:
    entries = []
    for name in names:
        field = model.model_fields[name]
        heading = name
        if defaults and field.is_required():
            heading += " : required"
        elif defaults and isinstance(field.default, str | int | float):
            heading += f" : default {field.default!r}"
        entries.append(f"{heading}\n" + textwrap.indent(textwrap.fill(field.description or "", 108), "    "))
    return entries
