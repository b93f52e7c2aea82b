"""A typed client for the service, synchronous and asynchronous."""

import asyncio
import json
import time
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Generic, Protocol, Self, TypedDict, TypeVar, Unpack, overload

import httpx
from pydantic import BaseModel, ValidationError

from .operations.allocate_bits import BitsAnswer
from .operations.allocate_power import PowerAnswer
from .operations.bound import BoundAnswer
from .operations.cluster import ClusterAnswer
from .operations.import_channels import ChannelsAnswer
from .operations.import_users import ImportAnswer
from .operations.plan import PlanAnswer
from .operations.precode import PrecodeAnswer
from .operations.schedule import ScheduleAnswer
from .operations.simulate import SimulateAnswer
from .operations.sweep import SweepAnswer
from .problems import FieldError, ProblemDocument, Shortfall
from .scenario.channel import LAYOUT, samples_field
from .scenario.schema import Scenario
from .settings import ServiceLimits

__all__ = ["AsyncClient", "Busy", "Client", "Scenario", "ServiceError"]

Model = TypeVar("Model", bound=BaseModel)
Result = TypeVar("Result", covariant=True)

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
    user_axis: int | None
    antenna_axis: int | None


class _Call(Protocol[Result]):
    def __call__(self, scenario: Scenario | Mapping[str, Any], **options: Any) -> Result: ...


@dataclass(frozen=True)
class _Endpoint(Generic[Model]):
    """A method `(scenario, **options)` of both clients. The options are the endpoint's, or any field to override.

    `channels` is an array of channel samples; `user_axis`, `antenna_axis` and `port_order` say how it is laid out.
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
        def call(scenario: Scenario | Mapping[str, Any], **options: Any) -> Any:
            fields = _plain(scenario) if isinstance(scenario, BaseModel) else dict(scenario)
            body = json.dumps(_with_samples(fields | options), default=_plain)
            return client._send(
                self.answer, "POST", self.path, content=body, headers={"Content-Type": "application/json"}
            )

        return self if client is None else call


class _Endpoints:
    cluster = _Endpoint("/cluster", ClusterAnswer)
    allocate_power = _Endpoint("/allocate/power", PowerAnswer)
    allocate_bits = _Endpoint("/allocate/bits", BitsAnswer)
    bound = _Endpoint("/rate/bound", BoundAnswer)
    simulate = _Endpoint("/simulate", SimulateAnswer)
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

    def _wait_or_raise(self, response: httpx.Response, attempt: int) -> float:
        """The seconds to wait before the next attempt, if a failed one deserves another."""
        try:
            problem = ProblemDocument.model_validate_json(response.content)
        except ValidationError:
            status, title = response.status_code, response.reason_phrase
            detail = f"HTTP {status} {title}, from something other than the planner."
            problem = ProblemDocument(type="about:blank", title=title, status=status, code="http_error", detail=detail)
        if problem.code != "busy":
            raise ServiceError(problem)
        wait_s = _seconds(response.headers.get("Retry-After", "1"))
        if attempt >= self._retries or wait_s > _LONGEST_WAIT_S:
            raise Busy(problem)
        return wait_s


class Client(_Endpoints):
    """Calls the service and waits for each answer. Use it in a `with` block, or `close` it."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    def import_users(self, csv: bytes, encoding: str = "", **options: Unpack[_TableOptions]) -> ImportAnswer:
        """The users in the bytes of a CSV file or an xlsx workbook."""
        return self._send(ImportAnswer, "POST", "/users/import", **_upload(csv, encoding=encoding, **options))

    def import_channels(self, file: bytes, **options: Unpack[_ChannelOptions]) -> ChannelsAnswer:
        """The channel samples in the bytes of a .npy, .npz or .mat file."""
        return self._send(ChannelsAnswer, "POST", "/channels/import", **_upload(file, **options))

    def limits(self) -> ServiceLimits:
        return self._send(ServiceLimits, "GET", "/limits")

    def _send(self, answer: type[Model], method: str, path: str, **request: Any) -> Model:
        attempt = 0
        while not (response := self._http.request(method, path, **request)).is_success:
            time.sleep(self._wait_or_raise(response, attempt))
            attempt += 1
        return answer.model_validate_json(response.content)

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
        return await self._send(ImportAnswer, "POST", "/users/import", **_upload(csv, encoding=encoding, **options))

    async def import_channels(self, file: bytes, **options: Unpack[_ChannelOptions]) -> ChannelsAnswer:
        return await self._send(ChannelsAnswer, "POST", "/channels/import", **_upload(file, **options))

    async def limits(self) -> ServiceLimits:
        return await self._send(ServiceLimits, "GET", "/limits")

    async def _send(self, answer: type[Model], method: str, path: str, **request: Any) -> Model:
        attempt = 0
        while not (response := await self._http.request(method, path, **request)).is_success:
            await asyncio.sleep(self._wait_or_raise(response, attempt))
            attempt += 1
        return answer.model_validate_json(response.content)

    async def close(self) -> None:
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def _with_samples(fields: dict[str, Any]) -> dict[str, Any]:
    """An array given as `channels`, or as the `channel` itself, in the service's form."""
    if hasattr(fields.get("channel"), "__array__"):
        fields["channels"] = fields.pop("channel")
    if (samples := fields.pop("channels", None)) is None:
        return fields
    channel = fields.get("channel") or {}
    layout = {name: fields.pop(name) for name in LAYOUT if name in fields}
    old = _plain(channel) if isinstance(channel, BaseModel) else dict(channel)
    return fields | {"channel": samples_field(samples, old | layout)}


def _upload(file: bytes, **options: Any) -> dict[str, Any]:
    if isinstance(columns := options.get("columns"), Mapping):
        options["columns"] = ",".join(f"{field}:{heading}" for field, heading in columns.items())
    return {"content": file, "params": {name: value for name, value in options.items() if value not in (None, "")}}


def _plain(value: Any) -> Any:
    """Models and NumPy values as JSON's own types."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON; use a list, a dict or a number")


def _seconds(retry_after: str) -> float:
    """Retry-After is a number of seconds or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(0, (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return 1
