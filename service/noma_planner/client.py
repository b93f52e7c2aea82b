"""A typed client for the service, synchronous and asynchronous."""

import asyncio
import json
import re
import time
from collections.abc import Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Generic, Protocol, Self, TypedDict, TypeVar, Unpack, overload

import httpx
import numpy as np
from pydantic import BaseModel, ValidationError

from noma_engine.parallel import Progress

from .operations.allocate_bits import BitsAnswer
from .operations.allocate_feedback import FeedbackAnswer
from .operations.allocate_power import PowerAnswer
from .operations.batch import BatchAnswer
from .operations.bound import BoundAnswer
from .operations.cluster import ClusterAnswer
from .operations.evaluate import EvaluateAnswer
from .operations.grant import GrantAnswer
from .operations.grant_nr import NrGrantAnswer
from .operations.import_channels import ChannelsAnswer
from .operations.import_users import ImportAnswer
from .operations.plan import PlanAnswer
from .operations.precode import PrecodeAnswer
from .operations.run import RunAnswer
from .operations.saved import open_saved
from .operations.schedule import ScheduleAnswer
from .operations.simulate import SimulateAnswer
from .operations.sweep import SweepAnswer
from .problems import FieldError, Problem, ProblemDocument, Shortfall
from .scenario.advice import Notice
from .scenario.channel import LAYOUT, changed, samples_field
from .scenario.schema import Scenario
from .settings import ServiceLimits

__all__ = ["AsyncClient", "Busy", "Client", "Scenario", "ServiceError"]

Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result", covariant=True)
_Saved = BaseModel | Mapping[str, Any]  # a scenario, a request or an answer

_STREAM = "application/x-ndjson; lines=progress"
_PROGRESS_LINE = re.compile(rb'{"progress": ?([^}]+)}\n')
_PROBLEM_START = b'{"type":"urn:noma-planner:problem:'
_LONGEST_WAIT_S = 60.0  # a Retry-After beyond this is raised, not slept through


class ServiceError(Exception):
    """The service refused a request. `code` is the problem's stable name, such as `infeasible`.

    An error page from elsewhere, such as a proxy, has the code `http_error`.
    """

    def __init__(self, problem: ProblemDocument) -> None:
        super().__init__(problem)
        self.code: str = problem.code
        self.status: int = problem.status
        self.detail: str = problem.detail
        self.errors: list[FieldError] = problem.errors
        self.shortfalls: list[Shortfall] = problem.shortfalls

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


class Busy(ServiceError):
    """The service was still busy after the last retry."""


class _TableOptions(TypedDict, total=False):
    columns: str | Mapping[str, str | int] | None  # "distance_km:dist", or {"distance_km": "dist"}
    sheet: str | int | None
    require_strength: bool


class _ChannelOptions(TypedDict, total=False):
    variable: str | None
    antennas: int | None
    axes: str | Sequence[str] | None
    layout: str | None
    user_axis: int | None
    antenna_axis: int | None
    port_order: str | None
    select: str | Mapping[str, Any] | None  # "drop=1,user=0-7", or {"drop": 1, "user": range(8)}
    gain_db: float | None
    site_power_dbm: float | None
    peek: bool


class _Call(Protocol[Result]):
    def __call__(self, scenario: _Saved, *, progress: Progress | None = None, **options: Any) -> Result: ...


@dataclass
class _Exchange(Generic[Model]):
    """One call, apart from its input and output, which the two clients do in their own ways."""

    answer: type[Model]
    request: dict[str, Any]  # for httpx
    progress: Progress | None = None
    warnings: Sequence[Notice] = ()  # the client's own
    attempts: int = 0
    body: bytearray = field(default_factory=bytearray)

    def receive(self, chunk: bytes) -> None:
        self.body += chunk
        while self.progress and (line := _PROGRESS_LINE.match(self.body)):
            share = float(line[1])
            del self.body[: line.end()]
            self.progress(share)

    def finish(self, response: httpx.Response, retries: int) -> Model | float:
        """The answer, or the seconds to wait before another attempt."""
        body, self.body = self.body, bytearray()
        if response.is_success and not body.startswith(_PROBLEM_START):  # a stream can end in a problem
            answer: Any = self.answer.model_validate_json(body)
            if self.warnings:
                answer.warnings = [*self.warnings, *answer.warnings]
            return answer
        try:
            problem = ProblemDocument.model_validate_json(body)
        except ValidationError:
            status, title = response.status_code, response.reason_phrase
            detail = f"HTTP {status} {title}, from something other than the planner."
            problem = ProblemDocument(type="about:blank", title=title, status=status, code="http_error", detail=detail)
        if problem.code != "busy":
            raise ServiceError(problem)
        self.attempts += 1
        wait_s = _seconds(response.headers.get("Retry-After", "1"))
        if self.attempts > retries or wait_s > _LONGEST_WAIT_S:
            raise Busy(problem)
        return wait_s


@dataclass(frozen=True)
class _Endpoint(Generic[Model]):
    """A method `(scenario, **options)` of both clients. The options are the endpoint's, or any field to override.

    `channels` is an array, or the answer of `import_channels`; `axes`, `layout` and the like say how to read it.
    `progress` is called with the share of the work that is done. If it raises, the work stops.
    """

    path: str
    answer: type[Model]

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: "Client", owner: type) -> _Call[Model]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> _Call[Coroutine[Any, Any, Model]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        def call(scenario: _Saved, *, progress: Progress | None = None, **options: Any) -> Any:
            try:
                fields, warnings = open_saved(_fields(scenario), self.path)
            except Problem as problem:
                raise ServiceError(problem.document) from None
            body = json.dumps(_with_samples(fields | options), default=_plain)
            headers = {"Content-Type": "application/json"} | ({"Accept": _STREAM} if progress else {})
            request = {"method": "POST", "url": self.path, "content": body, "headers": headers}
            return client._send(_Exchange(self.answer, request, progress, warnings))

        return self if client is None else call


class _Endpoints:
    run = _Endpoint("/run", RunAnswer)
    grant = _Endpoint("/grant", GrantAnswer)
    grant_nr = _Endpoint("/grant/nr", NrGrantAnswer)
    evaluate = _Endpoint("/evaluate", EvaluateAnswer)
    cluster = _Endpoint("/cluster", ClusterAnswer)
    allocate_power = _Endpoint("/allocate/power", PowerAnswer)
    allocate_bits = _Endpoint("/allocate/bits", BitsAnswer)
    allocate_feedback = _Endpoint("/allocate/feedback", FeedbackAnswer)
    bound = _Endpoint("/rate/bound", BoundAnswer)
    simulate = _Endpoint("/simulate", SimulateAnswer)
    batch = _Endpoint("/batch", BatchAnswer)
    sweep = _Endpoint("/sweep", SweepAnswer)
    plan = _Endpoint("/plan", PlanAnswer)
    dimension = _Endpoint("/dimension", SimulateAnswer)
    schedule = _Endpoint("/schedule", ScheduleAnswer)
    precode = _Endpoint("/precode", PrecodeAnswer)

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retries: int = 3,
        timeout_s: float = 630,
    ) -> None:
        """`retries` bounds how often a `busy` answer is tried again, each time after its Retry-After."""
        self._retries = retries
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._connect(base_url=url, headers=headers, timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, 10)))

    def _connect(self, **options: Any) -> None:
        raise NotImplementedError


class Client(_Endpoints):
    """Calls the service and waits for each answer. Use it in a `with` block, or `close` it."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    def import_users(self, csv: bytes, encoding: str = "", **options: Unpack[_TableOptions]) -> ImportAnswer:
        """The users in the bytes of a CSV file or an xlsx workbook."""
        return self._send(_upload(ImportAnswer, "/users/import", csv, encoding=encoding, **options))

    def import_channels(self, file: bytes, **options: Unpack[_ChannelOptions]) -> ChannelsAnswer:
        """The channel samples in the bytes of a .npy, .npz, .mat or HDF5 file."""
        return self._send(_upload(ChannelsAnswer, "/channels/import", file, **options))

    def limits(self) -> ServiceLimits:
        return self._send(_Exchange(ServiceLimits, {"method": "GET", "url": "/limits"}))

    def _send(self, exchange: _Exchange[Model]) -> Model:
        while True:
            with self._http.stream(**exchange.request) as response:
                for chunk in response.iter_bytes():
                    exchange.receive(chunk)
            if isinstance(result := exchange.finish(response, self._retries), BaseModel):
                return result
            time.sleep(result)

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Endpoints):
    """As `Client`, with methods to await."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.AsyncClient(**options)

    async def import_users(self, csv: bytes, encoding: str = "", **options: Unpack[_TableOptions]) -> ImportAnswer:
        return await self._send(_upload(ImportAnswer, "/users/import", csv, encoding=encoding, **options))

    async def import_channels(self, file: bytes, **options: Unpack[_ChannelOptions]) -> ChannelsAnswer:
        return await self._send(_upload(ChannelsAnswer, "/channels/import", file, **options))

    async def limits(self) -> ServiceLimits:
        return await self._send(_Exchange(ServiceLimits, {"method": "GET", "url": "/limits"}))

    async def _send(self, exchange: _Exchange[Model]) -> Model:
        while True:
            async with self._http.stream(**exchange.request) as response:
                async for chunk in response.aiter_bytes():
                    exchange.receive(chunk)
            if isinstance(result := exchange.finish(response, self._retries), BaseModel):
                return result
            await asyncio.sleep(result)

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def _with_samples(fields: dict[str, Any]) -> dict[str, Any]:
    """The `channel` in the service's form, from `channels` and the options that say how to read them."""
    if hasattr(fields.get("channel"), "__array__"):
        fields["channels"] = fields.pop("channel")
    samples, layout = fields.pop("channels", None), {name: fields.pop(name) for name in LAYOUT if name in fields}
    if samples is None and not layout:
        return fields
    channel = _fields(fields.get("channel") or {})
    if isinstance(samples, ChannelsAnswer):
        channel = _plain(samples.channel) | {"npy_base64": samples.npy_base64}
    elif samples is not None:
        channel = samples_field(samples, channel)
    return fields | {"channel": changed(channel, layout)}


def _upload(answer: type[Model], path: str, file: bytes, **options: Any) -> _Exchange[Model]:
    if isinstance(columns := options.get("columns"), Mapping):
        options["columns"] = ",".join(f"{name}:{heading}" for name, heading in columns.items())
    if isinstance(axes := options.get("axes"), list | tuple):
        options["axes"] = ",".join(axes)
    if isinstance(select := options.get("select"), Mapping):
        options["select"] = json.dumps(dict(select), default=_plain)
    query = {name: value for name, value in options.items() if value not in (None, "")}
    return _Exchange(answer, {"method": "POST", "url": path, "content": file, "params": query})


def _fields(saved: _Saved) -> dict[str, Any]:
    return _plain(saved) if isinstance(saved, BaseModel) else dict(saved)


def _plain(value: Any) -> Any:
    """Models and NumPy values as JSON's own types."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):  # such as a precoder
        return {"real": value.real, "imag": value.imag}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON; use a list, a dict or a number")


def _seconds(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return 1
