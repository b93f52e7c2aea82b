"""What an endpoint consists of, and the options that several share."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import wraps
from typing import Annotated, Any, Generic, TypeVar

from pydantic import Field

from noma_engine.paper.power import MAX_DECAY
from noma_engine.parallel import Progress

from ..files.arrays import open_npy
from ..problems import engine_errors
from ..scenario.base import WHOLE, Input, Number, Output
from ..scenario.case import Case
from ..scenario.drop import with_network
from ..scenario.fading import loaded
from ..scenario.parsing import validate
from ..scenario.schema import Count, Natural, Scenario
from ..settings import ServiceLimits
from .limits import check_cell, check_lengths
from .methods import Method
from .paper_defaults import paper_defaults
from .unused import unused

Request = TypeVar("Request", bound=Input)
Trials = Annotated[int, Field(strict=True, ge=2, le=2**63), WHOLE]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**64), WHOLE]
Decay = Annotated[
    Number,
    Field(
        ge=0,
        le=MAX_DECAY,
        description="The exponent of fractional power allocation; no unit. A user's share of its cluster's power is "
        "proportional to SNR^(-decay).",
    ),
]


class Seeded(Scenario):
    seed: Seed = Field(0, description="Seed of the random numbers; the same seed gives the same answer.")


class Limited(Seeded):
    max_cluster_size: Count | None = Field(None, description="Most users in one cluster. Default: no limit.")
    max_user_bits: Natural | None = Field(None, description="Most feedback of one user, in bits. Default: no limit.")


@dataclass(frozen=True)
class Runtime:
    """Where long work runs, and who hears of its progress."""

    executor: Executor | None = None
    progress: Progress | None = None


@dataclass(frozen=True)
class Endpoint(Generic[Request]):
    """One endpoint, for any kind of request. The routes, the command line and the client are made from these."""

    path: str
    request: type[Request]
    answer: type[Output]
    work: Callable[[Request, Runtime], Output]  # its name and its docstring go into the OpenAPI document
    check_cost: Callable[[Request, ServiceLimits], object]  # refuses a request that is over the limits
    heavy: bool = False  # it goes to a worker
    distributed: bool = False  # it can use an executor
    formats: tuple[str, ...] = ("json", "csv")
    stream: Callable[[Request, Runtime], Iterator[Output]] | None = None  # the lines of "ndjson"
    example: Mapping[str, Any] = field(default_factory=dict)  # for the OpenAPI document

    @property
    def options(self) -> set[str]:
        """The request's fields beside those of a scenario."""
        return self.request.model_fields.keys() - Scenario.model_fields.keys()

    def admit(self, data: Any, limits: ServiceLimits) -> Request:
        """The request that parsed JSON stands for, if it is valid and within the limits."""
        check_lengths(data, limits)
        request = self.read(data, limits)
        self.check_cost(request, limits)
        return request

    def read(self, data: Any, limits: ServiceLimits) -> Request:
        return validate(self.request, data)

    def run(self, request: Request, runtime: Runtime) -> Any:
        with engine_errors([]):
            return self.work(request, runtime)


class Operation(Endpoint[Any]):
    """An endpoint whose request is a one-cell scenario. Its work starts from the scenario's `Case`.

    Its `method` declares which of the scenario's fields it uses, and may depend on the request.
    Its `example` holds only the changes to the paper's scenario.
    """

    def __init__(
        self,
        path: str,
        request: type[Scenario],
        answer: type[Output],
        work: Callable[[Case, Any, Runtime], Output],
        check_cost: Callable[[Any, ServiceLimits], object] = check_cell,
        *,
        method: Method | Callable[[Any], Method],
        **traits: Any,
    ) -> None:
        @wraps(work)
        def on_its_case(scenario: Scenario, runtime: Runtime) -> Output:
            case = self.case(scenario)
            with engine_errors(case.ids, case.promise_bandwidth_hz):
                return work(case, scenario, runtime)

        super().__init__(path, request, answer, on_its_case, check_cost, **traits)
        self.method = method

    def read(self, data: Any, limits: ServiceLimits) -> Any:
        return loaded(with_network(super().read(data, limits), limits), limits, open_npy)

    def run(self, request: Scenario, runtime: Runtime) -> Any:
        answer: Any = self.work(request, runtime)
        if "options" in self.answer.model_fields:
            left_out = {"csi"} - getattr(answer, "scenario", request).model_fields_set  # see `echo`
            answer.options = request.model_dump(mode="json", include=self.options | left_out, exclude_unset=True)
        return answer

    def case(self, request: Scenario) -> Case:
        case, method = Case(request), self.method(request) if callable(self.method) else self.method
        case.notices += [*unused(method, request), *paper_defaults(method, case)]
        return case
