"""POST /batch: one of the paper's five endpoints, for many cells."""

import logging
from collections.abc import Iterator
from contextlib import closing, nullcontext, suppress
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, ValidatorFunctionWrapHandler, field_validator

from noma_engine.parallel import in_order

from ..problems import Problem, ProblemDocument
from ..scenario.advice import Notice, notice
from ..scenario.base import LISTED, Input, Output
from ..scenario.dialects import is_missing, unboxed
from ..settings import ServiceLimits, require
from ..wording import command_line, on_command_line
from .allocate_bits import BitsAnswer
from .allocate_power import PowerAnswer
from .answers import Notices
from .base import Endpoint, Runtime, Seed
from .bound import BoundAnswer
from .cluster import ClusterAnswer
from .one_cell import ONE_CELL
from .saved import open_answer, warned
from .simulate import SimulateAnswer
from .simulate import check_cost as simulation_work

Path = Literal["/cluster", "/allocate/power", "/allocate/bits", "/rate/bound", "/simulate"]
Fields = dict[str, Any]
CellAnswer = ClusterAnswer | PowerAnswer | BitsAnswer | BoundAnswer | SimulateAnswer | ProblemDocument

_USER_WORK = 1000  # what planning for one user counts as: above its usual time, so as to bound the answer's size too
_PROBLEM_START = b'{"type":'


class BatchRequest(Input):
    """Many requests to one endpoint."""

    hints: ClassVar = {"answers": "send the answers of an earlier batch as cells"}

    path: Path = Field(description="The endpoint that answers each cell.")
    shared: Fields = Field({}, description="The fields that the cells have in common.")
    cells: Annotated[list[Any], Field(min_length=1), LISTED] = Field(
        description="Each cell's own fields, which replace those of `shared`; or an earlier answer for that cell."
    )
    seed: Seed = Field(
        0, description="Cell i, from 0, has this seed + i unless it gives its own. It may be in `shared`."
    )
    _limits: ServiceLimits = PrivateAttr(default_factory=ServiceLimits)  # under which it was admitted
    _notices: list[Notice] = PrivateAttr([])  # from opening `shared`

    def part(self, first: int, count: int) -> Self:
        """Some of the cells, with the seeds that they have in the whole."""
        return self.model_copy(update={"cells": self.cells[first : first + count], "seed": self.seed + first})


class BatchAnswer(Output):
    path: Path = Field(description="The endpoint that answered.")
    answers: list[CellAnswer] = Field(description="For each cell, in order: its answer, or its problem.")
    warnings: Notices

    @field_validator("answers", mode="wrap")
    @classmethod
    def _of_its_path(cls, answers: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        """The stages' answers are too much alike to be told apart by their fields."""
        if "path" not in info.data or not isinstance(answers, list):
            return validate(answers)
        kind = ONE_CELL[info.data["path"]].answer
        return [(ProblemDocument if "code" in answer else kind).model_validate(answer) for answer in answers]


class Line(Output):
    """One cell's answer or problem, as the JSON that its worker wrote."""

    json_text: bytes

    @property
    def failed(self) -> bool:
        return self.json_text.startswith(_PROBLEM_START)

    def body(self) -> bytes:
        return self.json_text


class Lines(Output):
    """A `BatchAnswer` whose cells stay JSON. As objects they would take ten times the memory."""

    path: Path
    lines: list[Line]
    warnings: list[Notice]

    @property
    def answers(self) -> Iterator[Any]:
        kind = ONE_CELL[self.path].answer
        return ((ProblemDocument if line.failed else kind).model_validate_json(line.body()) for line in self.lines)

    def body(self) -> bytes:
        answers = b",".join(line.body() for line in self.lines)
        return b'{"answers":[%b],%b' % (answers, self.model_dump_json(exclude={"lines"}).encode()[1:])


def batch(request: BatchRequest, runtime: Runtime) -> Lines:
    """One of the paper's five endpoints, for many cells. A cell that is refused spoils no other."""
    lines, notices = list(stream_batch(request, runtime)), [*request._notices]
    if request.seed and request.path not in ("/cluster", "/simulate"):
        notices.append(notice("option_ignored", "No use is made here of seed. This stage draws nothing at random."))
    if failed := [index for index, line in enumerate(lines) if line.failed]:
        why = ProblemDocument.model_validate_json(lines[failed[0]].body()).detail
        message = f"{len(failed)} of the {len(lines)} cells have no answer. The first is cells[{failed[0]}]: {why}"
        notices.append(notice("cells_refused", message))
    return Lines(path=request.path, lines=lines, warnings=notices)


def stream_batch(request: BatchRequest, runtime: Runtime) -> Iterator[Line]:
    """Each cell's line, in order. A task takes some tens of milliseconds, and a small batch still makes several."""
    cells, done = request.cells, 0
    size = min(4 if request.path == "/simulate" else 50, 1 + len(cells) // 16)
    parts = (request.part(first, size) for first in range(0, len(cells), size))
    with closing(in_order((partial(_answers, part, on_command_line()) for part in parts), runtime.executor)) as results:
        for texts in results:
            yield from (Line(json_text=text) for text in texts)
            done += len(texts)
            if runtime.progress:
                runtime.progress(done / len(cells))


def _answers(request: BatchRequest, for_command_line: bool) -> list[bytes]:
    with command_line() if for_command_line else nullcontext():
        return [_answer(request, index) for index in range(len(request.cells))]


def _answer(request: BatchRequest, index: int) -> bytes:
    operation = ONE_CELL[request.path]
    try:
        fields, notices = _cell(request, index)
        answer: Output = warned(operation.run(operation.admit(fields, request._limits), Runtime()), notices)
        return answer.body()
    except Problem as problem:
        return problem.body()
    except Exception:
        logging.getLogger(__name__).exception("a cell of a batch failed")
        return Problem("internal", "This is a fault of the service. Its log has the details.").body()


def _cell(request: BatchRequest, index: int) -> tuple[Any, list[Notice]]:
    """The body that the endpoint would get for one cell, and the warnings from opening it."""
    own, notices = open_answer(unboxed(request.cells[index]), request.path)
    if not isinstance(own, dict):  # the endpoint refuses it
        return own, notices
    fields = request.shared | own
    draws = request.path == "/simulate" or (request.path == "/cluster" and fields.get("cluster_size"))
    if draws and is_missing(own.get("seed")):
        fields["seed"] = (request.seed + index) % 2**64
    return fields, notices


def check_cost(request: BatchRequest, limits: ServiceLimits) -> None:
    """Every cell is admitted once before any starts. One that is refused costs nothing more."""
    operation, count, work = ONE_CELL[request.path], len(request.cells), 0.0
    repeated = count * len(repr(request.shared))  # each answer repeats its scenario
    require(limits, "max_body_bytes", "shared", repeated, "it counts once for each cell, so send fewer cells at a time")
    for index in range(count):
        with suppress(Problem):
            cell = operation.admit(_cell(request, index)[0], limits)
            work += _USER_WORK * len(cell.users) + (simulation_work(cell, limits) if operation.heavy else 0)
        if work > limits.max_work:
            cure = f"send at most {index} of these cells at a time" * bool(index)
            cure = " or ".join(filter(None, [cure, "use fewer trials" * operation.heavy])) or "give fewer users"
            require(limits, "max_work", "cells", work * count / (index + 1), cure)


class Batches(Endpoint[BatchRequest]):
    def read(self, data: Any, limits: ServiceLimits) -> BatchRequest:
        """A `seed` in `shared` becomes the batch's, or all cells would have the same fading."""
        if isinstance(data, dict) and isinstance(cells := data.get("cells"), list):
            require(limits, "max_batch_cells", "cells", len(cells), "send fewer cells at a time")
        request = super().read(data, limits)
        shared, notices = open_answer(request.shared, request.path)
        if "seed" in shared and "seed" not in request.model_fields_set:
            request = super().read(data | {"seed": shared["seed"]}, limits)
        request = request.model_copy(update={"shared": {name: shared[name] for name in shared if name != "seed"}})
        request._limits = ServiceLimits(**limits.model_dump(include=set(ServiceLimits.model_fields)))  # no API key
        request._notices = notices
        return request


OPERATION = Batches(
    "/batch",
    BatchRequest,
    BatchAnswer,
    batch,
    check_cost,
    heavy=True,
    distributed=True,
    formats=("json", "csv", "ndjson"),
    stream=stream_batch,
    example={
        "path": "/rate/bound",
        "shared": {"antennas": 8, "power_dbm": 30, "feedback_bits": 64, "cluster_count": 2, "noise_dbm": -50},
        "cells": [
            {"users": [{"distance_m": 12}, {"distance_m": 35}]},
            {"users": [{"distance_m": 20}, {"distance_m": 41}], "power_dbm": 36},
        ],
    },
)
