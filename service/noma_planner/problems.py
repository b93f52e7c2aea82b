"""Errors as RFC 9457 problem documents, for the routes and the command line alike."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import BaseModel, Field

from noma_engine import Infeasible, InvalidInput, RatesUnmet

MEDIA_TYPE = "application/problem+json"
MAX_ERRORS = 20
LESS_MEMORY = "Use fewer users, antennas, channel samples or sweep points, or give the work more memory."
KINDS = {
    "malformed": (400, "The body cannot be read"),
    "unauthorized": (401, "An API key is needed"),
    "not_found": (404, "No such path"),
    "method_not_allowed": (405, "Wrong HTTP method"),
    "body_timeout": (408, "The body stalled"),
    "too_large": (413, "The body is too large"),
    "unsupported_encoding": (415, "The body is compressed"),
    "invalid": (422, "A field is invalid"),
    "infeasible": (422, "No plan can do this"),
    "over_limit": (422, "The request is over a limit"),
    "out_of_memory": (422, "The request needs too much memory"),
    "internal": (500, "The service failed"),
    "busy": (503, "The queue is full"),
    "worker_lost": (503, "A worker died"),
    "dask_unavailable": (503, "The Dask cluster is unavailable"),
    "kernels_unavailable": (503, "The kernels cannot be compiled"),
    "deadline": (504, "The deadline passed"),
}


class FieldError(BaseModel):
    field: str = Field(description="Path of the field, such as `users[2].distance_m`; lists count from 0.")
    message: str = Field(description="What to change.")


class Shortfall(BaseModel):
    id: str = Field(description="The user's id.")
    promised_rate: float = Field(description="The rate that the user must get, in bit/s/Hz.")
    rate: float = Field(description="Its decodable rate under the closest plan, in bit/s/Hz.")


class ProblemDocument(BaseModel):
    type: str = Field(description="A URI for the kind of problem.")
    title: str = Field(description="The kind of problem, in words.")
    status: int = Field(description="The HTTP status.")
    code: str = Field(description=f"Stable name of the kind: {', '.join(KINDS)}.")
    detail: str = Field(description="What went wrong and what to change.")
    errors: list[FieldError] = Field([], description="The fields at fault, if any.")
    shortfalls: list[Shortfall] = Field([], description="The users whose minimum rate cannot be met, if any.")
    choices: list[str] = Field([], description="The file's headings, sheets or arrays, if one must be picked.")


class Problem(Exception):
    """A refusal that the caller can act on."""

    def __init__(
        self,
        code: str,
        detail: str,
        errors: Sequence[FieldError] = (),
        shortfalls: Sequence[Shortfall] = (),
        choices: Sequence[str] = (),
    ) -> None:
        super().__init__(code, detail, errors, shortfalls, choices)
        status, title = KINDS[code]
        self.document = ProblemDocument(
            type=f"urn:noma-planner:problem:{code}",
            title=title,
            status=status,
            code=code,
            detail=detail,
            errors=list(errors),
            shortfalls=list(shortfalls),
            choices=list(choices),
        )

    def __str__(self) -> str:
        return self.document.detail

    def body(self) -> bytes:
        return self.document.model_dump_json(exclude_defaults=True).encode()


def at_fields(errors: Sequence[tuple[str, str]], code: str = "invalid", choices: Sequence[str] = ()) -> Problem:
    """A problem from (field, message) pairs."""
    shown = [
        FieldError(field=printable(field[:200]), message=printable(text[:600])) for field, text in errors[:MAX_ERRORS]
    ]
    detail = " ".join(f"{error.field}: {error.message.rstrip('.')}.".replace("?.", "?") for error in shown[:3])
    return Problem(code, detail + (" More fields are at fault." if len(errors) > 3 else ""), shown, choices=choices)


def invalid(field: str, message: str, choices: Sequence[str] = ()) -> Problem:
    return at_fields([(field, message)], choices=choices)


def out_of_memory() -> Problem:
    return Problem("out_of_memory", f"The work ran out of memory. {LESS_MEMORY}")


def infeasible(error: Infeasible, ids: list[str], bandwidth_hz: float | None = None) -> Problem:
    """The engine's refusal, with users called by their ids. With a bandwidth, shortfalls are in Mbit/s too."""
    if not isinstance(error, RatesUnmet):
        return Problem("infeasible", str(error))
    short = [Shortfall(id=ids[user], promised_rate=need, rate=got) for user, (need, got) in error.shortfalls.items()]
    detail = error.describe(ids)
    if bandwidth_hz:
        mhz = bandwidth_hz / 1e6
        pairs = "; ".join(f"{user.rate * mhz:.5g} of {user.promised_rate * mhz:.5g}" for user in short)
        detail += f" In Mbit/s, as for min_throughput_mbps, that is {pairs}."
    return Problem("infeasible", detail, shortfalls=short)


@contextmanager
def engine_errors(ids: list[str], bandwidth_hz: float | None = None) -> Iterator[None]:
    """Turn the engine's exceptions into problems."""
    try:
        yield
    except InvalidInput as error:
        per_user = error.field in ("cluster", "power_mw", "bits", "min_rate", "weight")
        raise invalid(f"users[].{error.field}" if per_user else error.field, error.message) from None
    except Infeasible as error:
        raise infeasible(error, ids, bandwidth_hz) from None
    except MemoryError:
        raise out_of_memory() from None


def printable(text: str) -> str:
    """Users' text with control characters and lone surrogates spelt out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
