"""The OpenAPI specification. The routes parse their own bodies, so they are described here."""

from typing import Any, get_args

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, Field
from pydantic.json_schema import models_json_schema

from noma_engine.radio.network import Preset

from ..examples import TITLES
from ..operations import OPERATIONS
from ..operations.base import Endpoint
from ..operations.evaluate.request import EvaluateRequest, fields_of, trials_of
from ..operations.uploads import UPLOADS, Upload
from ..problems import KINDS, MEDIA_TYPE, ProblemDocument
from ..scenario.base import Output
from ..scenario.schema import Scenario
from ..settings import ServiceLimits
from .media import JSON, NDJSON, PROGRESS, offered

_DISTANCES = (25, 27, 29, 35, 37, 39)
_PAPER = {"antennas": 6, "power_dbm": 30, "feedback_bits": 42, "cluster_count": 3, "noise_dbm": -50}
_BODY_PROBLEMS = ["malformed", "body_timeout", "too_large", "unsupported_encoding", "invalid", "over_limit"]
_WORKER_PROBLEMS = ["out_of_memory", "busy", "worker_lost", "deadline"]
_PROGRESS_LINES = 'Lines of `{"progress": 0.42}`, and last the answer or a problem.'
_FILE = {"type": "string", "format": "binary"}
# A field's unit, by the first of these that ends its name.
_UNITS = {
    "dbm": "dBm",
    "db": "dB",
    "mw": "mW",
    "hz": "Hz",
    "khz": "kHz",
    "ghz": "GHz",
    "m": "m",
    "deg": "°",
    "kmh": "km/h",
    "ms": "ms",
    "ns": "ns",
    "kbps": "kbit/s",
    "mbps": "Mbit/s",
    "bytes": "bytes",
    "min_rate": "bit/s/Hz",
    "max_rate": "bit/s/Hz",
    "report_period": "slots",
    "report_delay": "slots",
    "ack_delay": "slots",
    "element_spacing": "wavelengths",
}
_OPTIONAL_KEY: list[dict[str, Any]] = [{}, {"bearer": []}, {"header": []}]


class Health(Output):
    status: str = Field(description="Always `ok`. A service that cannot work answers with a problem.")


class Example(Output):
    name: str = Field(description="The last part of its path, /examples/NAME.")
    title: str = Field(description="What it shows.")


def operation(spec: Endpoint[Any]) -> dict[str, Any]:
    """Arguments for the route of an operation."""
    paper = _PAPER | {"users": [{"distance_m": d} for d in _DISTANCES]}
    example = (paper if issubclass(spec.request, Scenario) else {}) | dict(spec.example)
    codes = [*_BODY_PROBLEMS, "infeasible", *_WORKER_PROBLEMS] + ["dask_unavailable"] * spec.distributed
    content = {media: _schema(spec.answer if media == JSON else None) for media in offered(spec)}
    if NDJSON in content:
        own = f"A line for each point or cell, in order. With `Accept: {PROGRESS}` instead: " * bool(spec.stream)
        content[NDJSON]["schema"]["description"] = own + _PROGRESS_LINES
    body = {"required": True, "content": {JSON: _schema(spec.request) | {"example": example}}}
    names = {"name": spec.work.__name__, "description": spec.work.__doc__}
    return names | _route(content, codes, requestBody=body)


def upload(spec: Upload) -> dict[str, Any]:
    """Arguments for the route of an upload. Generators of clients know a file as an octet stream or in a form."""
    form = {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    file: dict[str, Any] = {"schema": _FILE}
    if spec.media_type.startswith("text/"):  # JSON has no place for a binary example
        file["example"] = spec.example.decode()
    content = {"application/octet-stream": file, "multipart/form-data": {"schema": form}}
    options = [
        {"name": name, "in": "query", "description": field["description"], "schema": field.get("anyOf", [field])[0]}
        for name, field in spec.options.model_json_schema()["properties"].items()
    ]
    about: dict[str, Any] = {"requestBody": {"required": True, "content": content}, "parameters": options}
    route = _route({JSON: _schema(spec.answer)}, _BODY_PROBLEMS + _WORKER_PROBLEMS, **about)
    return {"name": spec.name, "description": spec.summary} | route


def reading(model: type[BaseModel] | None) -> dict[str, Any]:
    """Arguments for a GET route that answers with a model, or else with plain text."""
    return _route({JSON if model else "text/plain": _schema(model)}, [])


def health() -> dict[str, Any]:
    return _route({JSON: _schema(Health)}, ["kernels_unavailable"], protected=False)


def examples() -> dict[str, Any]:
    return _route({JSON: {"schema": {"type": "array", "items": _schema(Example)["schema"]}}}, [], protected=False)


def example() -> dict[str, Any]:
    name = {"name": "name", "in": "path", "required": True, "schema": {"type": "string", "enum": list(TITLES)}}
    return _route({JSON: _schema(Scenario)}, ["not_found"], protected=False, parameters=[name])


def specification(app: FastAPI, root_path: str) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    models: list[type[BaseModel]] = [ProblemDocument, Health, Example, Scenario, ServiceLimits]
    models += [spec.answer for spec in UPLOADS.values()]
    models += [model for spec in OPERATIONS.values() for model in (spec.request, spec.answer)]
    _, schemas = models_json_schema([(m, "validation") for m in models], ref_template="#/components/schemas/{model}")
    for schema in schemas["$defs"].values():
        _add_units(schema.get("properties", {}))
    schemas["$defs"]["EvaluateRequest"]["properties"]["preset"]["x-presets"] = _presets()
    keys = {
        "bearer": {"type": "http", "scheme": "bearer"},
        "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
    }
    if root_path:
        document["servers"] = [{"url": root_path}]
    return document | {"components": {"schemas": schemas["$defs"], "securitySchemes": keys}}


def _presets() -> dict[str, dict[str, Any]]:
    """What each preset of /evaluate fills in. These are the defaults of its other fields."""
    return {name: fields_of(*trials_of(EvaluateRequest(preset=name))) for name in get_args(Preset)}


def _add_units(fields: dict[str, Any]) -> None:
    """As `x-unit`, for the page and for other clients that make forms."""
    for name, field in fields.items():
        if ending := next((ending for ending in _UNITS if f"_{name}".endswith(f"_{ending}")), None):
            field["x-unit"] = _UNITS[ending]


def _schema(model: type[BaseModel] | None) -> dict[str, Any]:
    return {"schema": {"$ref": f"#/components/schemas/{model.__name__}"} if model else {"type": "string"}}


def _route(content: dict[str, Any], codes: list[str], protected: bool = True, **extra: Any) -> dict[str, Any]:
    responses = {200: {"description": "The answer.", "content": content}}
    codes = codes + ["unauthorized"] * protected
    for status in sorted({KINDS[code][0] for code in codes}):
        kinds = " ".join(f"`{code}`: {KINDS[code][1]}." for code in codes if KINDS[code][0] == status)
        responses[status] = {"description": kinds, "content": {MEDIA_TYPE: _schema(ProblemDocument)}}
    security = {"security": _OPTIONAL_KEY} if protected else {}
    return {
        "response_class": Response,
        "response_model": None,
        "responses": responses,
        "openapi_extra": extra | security,
    }
