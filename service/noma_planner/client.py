"""A typed client for the service, synchronous and asynchronous."""

import asyncio
import json
import re
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from types import MethodType
from typing import Any, Generic, Protocol, Self, TypedDict, TypeVar, Unpack, overload

import httpx
import numpy as np
from pydantic import BaseModel, ValidationError

from noma_engine.parallel import Progress

from .client_help import endpoint_help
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
    """The service refused a request.

    Parameters
    ----------
    problem : ProblemDocument
        The service's answer.

    Attributes
    ----------
    code : str
        The problem's stable name, such as `infeasible`. An error page from a proxy has `http_error`.
    status : int
        The HTTP status.
    detail : str
        What is wrong, and what to change.
    errors : list of FieldError
        The `field` and `message` of each field at fault.
    shortfalls : list of Shortfall
        The users whose minimum rate cannot be met, with rates in bit/s/Hz.

    Examples
    --------
    >>> from noma_planner.client import Client, ServiceError
    >>> with Client("http://127.0.0.1:8000") as client:
    ...     try:
    ...         client.cluster({"antennas": 0, "power_dbm": 30, "feedback_bits": 8, "users": [{"snr_db": 20}]})
    ...     except ServiceError as error:
    ...         print(error.code, error.errors[0].field)
    invalid antennas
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
    """The service was still busy after the last retry. This is a kind of `ServiceError`.

    Parameters
    ----------
    problem : ProblemDocument
        The service's last answer.
    """


class _TableOptions(TypedDict, total=False):
    columns: str | Mapping[str, str | int] | None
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
    select: str | Mapping[str, Any] | None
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


@dataclass
class _Endpoint(Generic[Model]):
    """A method `(scenario, **options)` of both clients."""

    path: str
    answer: type[Model]

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, client: None, owner: type) -> Callable[..., Any]: ...
    @overload
    def __get__(self, client: "Client", owner: type) -> _Call[Model]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> _Call[Coroutine[Any, Any, Model]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._function if client is None else MethodType(self._function, client)

    @cached_property
    def _function(self) -> Callable[..., Any]:
        path, answer = self.path, self.answer

        def call(self: Any, /, scenario: _Saved, *, progress: Progress | None = None, **options: Any) -> Any:
            try:
                fields, warnings = open_saved(_fields(scenario), path)
            except Problem as problem:
                raise ServiceError(problem.document) from None
            body = json.dumps(_with_samples(fields | options), default=_plain)
            headers = {"Content-Type": "application/json"} | ({"Accept": _STREAM} if progress else {})
            request = {"method": "POST", "url": path, "content": body, "headers": headers}
            return self._send(_Exchange(answer, request, progress, warnings))

        call.__name__ = call.__qualname__ = self.name
        call.__doc__ = endpoint_help(self.name, path)
        return call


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
        self._retries = retries
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._connect(base_url=url, headers=headers, timeout=httpx.Timeout(timeout_s, connect=min(timeout_s, 10)))

    def _connect(self, **options: Any) -> None:
        raise NotImplementedError


class Client(_Endpoints):
    """Calls the service and waits for each answer. Use it in a `with` block, or `close` it.

    Parameters
    ----------
    url : str, default "http://127.0.0.1:8000"
        Where the service is.
    api_key : str, optional
        Its key, if it asks for one.
    retries : int, default 3
        How often a `busy` answer is tried again, each time after the wait that the service asks for.
    timeout_s : float, default 630
        The longest wait for the service, in seconds.

    Examples
    --------
    An answer can be the next call's request.

    >>> from noma_planner.client import Client
    >>> cell = {"antennas": 4, "power_dbm": 30, "feedback_bits": 24, "users": {"snr_db": [25, 23, 20, 17]}}
    >>> with Client("http://127.0.0.1:8000") as client:
    ...     answer = client.allocate_bits(client.cluster(cell), method="equal")
    >>> [(user.cluster, user.bits) for user in answer.users]
    [(1, 6), (2, 6), (1, 6), (2, 6)]
    """

    def _connect(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    def import_users(self, csv: bytes, encoding: str = "", **options: Unpack[_TableOptions]) -> ImportAnswer:
        """Read users from a CSV file or an xlsx workbook.

        Parameters
        ----------
        csv : bytes
            The file's content.
        encoding : str, optional
            A text file's code page, such as "cp1250", if it is not Unicode.
        **options
            Those below.

        Other Parameters
        ----------------
        columns : str or dict, optional
            Which column holds which field, as "distance_km:dist" or {"distance_km": "dist"}.
        sheet : str or int, optional
            A workbook's sheet, by its name or its number from 1.
        require_strength : bool, default True
            False keeps users that have no strength, for a table that goes with channel samples.

        Returns
        -------
        ImportAnswer
            Its `users` are ready for a scenario. Its `warnings` say what was assumed or left out.

        Examples
        --------
        >>> from noma_planner.client import Client
        >>> table = b"id,Distance (km)\\nnear,0.02\\nfar,0.4"
        >>> with Client("http://127.0.0.1:8000") as client:
        ...     [(user.id, user.distance_m) for user in client.import_users(table).users]
        [('near', 20.0), ('far', 400.0)]
        """
        return self._send(_upload(ImportAnswer, "/users/import", csv, encoding=encoding, **options))

    def import_channels(self, file: bytes, **options: Unpack[_ChannelOptions]) -> ChannelsAnswer:
        """Read channel samples from a .npy, .npz, .mat or HDF5 file.

        Parameters
        ----------
        file : bytes
            The file's content.
        **options
            Those below. All are optional.

        Other Parameters
        ----------------
        variable : str
            Which of the file's arrays holds the channels.
        antennas : int
            The number of antennas, which helps to find the array and its axis.
        axes : str or sequence of str
            A name for each axis, such as "time,frequency,user,rx,antenna".
        layout : str
            In place of `axes` and `port_order`, the name of a tool's layout.
        user_axis, antenna_axis : int
            In place of `axes`, only the axes of the users and of the base station's antennas, counted from 0.
        port_order : {"nr", "deepmimo", "quadriga"}
            The order of the antennas. The default is the layout's, or "nr".
        select : str or dict
            The indices to keep, from 0, as "drop=1,user=0-7" or {"drop": 1, "user": range(8)}.
        gain_db : float
            A gain to add to all samples, in dB.
        site_power_dbm : float
            The power of each other site in the file, in dBm.
        peek : bool
            True only describes the file, and loads no values.

        Returns
        -------
        ChannelsAnswer
            The array and how it was read. Give it to another method as `channels`.

        Examples
        --------
        >>> import io
        >>> import numpy as np
        >>> from noma_planner.client import Client
        >>> np.save(file := io.BytesIO(), np.random.default_rng(0).normal(size=(200, 3, 4, 2)) @ [1, 1j])
        >>> with Client("http://127.0.0.1:8000") as client:
        ...     found = client.import_channels(file.getvalue(), axes="sample,user,antenna")
        >>> found.sample_count, found.antennas
        (200, 4)
        """
        return self._send(_upload(ChannelsAnswer, "/channels/import", file, **options))

    def limits(self) -> ServiceLimits:
        """Ask how much one request may ask for.

        Returns
        -------
        ServiceLimits
            The limits that this service was started with.

        Examples
        --------
        >>> from noma_planner.client import Client
        >>> with Client("http://127.0.0.1:8000") as client:
        ...     client.limits().max_antennas >= 32
        True
        """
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
        """Close the connections. The end of a `with` block does so too."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_Endpoints):
    """As `Client`, with methods to await. Use it in an `async with` block, or await its `close`.

    Parameters
    ----------
    url, api_key, retries, timeout_s
        As for `Client`.

    Examples
    --------
    >>> import asyncio
    >>> from noma_planner.client import AsyncClient
    >>> cell = {"antennas": 4, "power_dbm": 30, "feedback_bits": 24, "users": {"snr_db": [25, 23, 20, 17]}}
    >>> async def clusters():
    ...     async with AsyncClient("http://127.0.0.1:8000") as client:
    ...         return [user.cluster for user in (await client.cluster(cell)).users]
    >>> asyncio.run(clusters())
    [1, 2, 1, 2]
    """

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

    import_users.__doc__ = Client.import_users.__doc__
    import_channels.__doc__ = Client.import_channels.__doc__
    limits.__doc__ = Client.limits.__doc__
    close.__doc__ = Client.close.__doc__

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
