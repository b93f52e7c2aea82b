"""What an endpoint that reads a file consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict

from ..files.multipart import unwrap
from ..scenario.base import Output
from ..scenario.parsing import validate
from ..settings import ServiceLimits


class Query(BaseModel):
    """An upload's options. They come as text, in the query or as fields of a form; unknown ones are ignored."""

    model_config = ConfigDict(frozen=True)


@dataclass(frozen=True)
class Upload:
    """One endpoint whose body is a file. Its route and its description are made from this."""

    path: str
    name: str  # of the operation, and of the client's method
    summary: str
    options: type[Query]
    answer: type[Output]
    work: Callable[..., Output]  # (file, limits, **options)
    example: bytes
    media_type: str  # of the example

    def run(self, body: bytes, content_type: str, query: Mapping[str, str], limits: ServiceLimits) -> Any:
        data, fields = unwrap(body, content_type)
        given = {name: text for name, text in (fields | dict(query)).items() if text}
        return self.work(data, limits, **dict(validate(self.options, given)))
