"""Which of the product's methods a request runs. What becomes of its fields depends on that, not on its path."""

from typing import Any

from noma_engine.link.beam import Beam
from noma_engine.link.report import NR_CSI
from noma_engine.loop.running import POLICIES
from noma_engine.studies.schemes import OBJECTIVES, SCHEDULES

STAGE = {"/cluster", "/allocate/power", "/allocate/bits"}
PAPER = STAGE | {"/rate/bound"}
SEARCH = {"/plan", "/dimension", "/schedule"}
REPLAY, CURVE = "replay", "curve"  # a given schedule at /simulate or /precode; one of the paper's schemes in a sweep
GIVEN, SPLIT = "given", "rate_splitting"  # these two schemes


def methods(path: str, request: Any) -> set[str]:
    """A method is called by its own endpoint. A sweep runs those of its schemes."""
    if path == "/sweep":
        return set(map(_of_scheme, request.schemes)) | {GIVEN} & set(request.schemes)
    return {path, REPLAY} if request.slots and path in ("/simulate", "/precode") else {path}


def default_beam(runs: set[str], request: Any) -> Beam:
    """The beam of a given plan or schedule that names none. The paper's would not point along a given PMI."""
    given_reports = "/precode" in runs and any(user.pmi for user in request.users)
    return "regularized" if REPLAY in runs or given_reports else "random"


def varied(request: Any) -> str | None:
    """The field that a sweep varies."""
    return request.vary.field if hasattr(request, "vary") else None


def loop_reports(request: Any) -> set[str]:
    """What the users report in the closed loop: the names of formats, or else `csi`."""
    common = request.vary.values if varied(request) == "report" else [request.report or request.csi]
    return {user.report or name for user in request.users for name in common}


def uses_nr(runs: set[str], request: Any) -> bool:
    """Whether any report comes from NR's codebooks."""
    reports = (loop_reports(request) if "/run" in runs else set()) | ({request.csi} if runs != {"/run"} else set())
    return any(name in NR_CSI or name.startswith(("type", "etype")) for name in reports)


def _of_scheme(scheme: str) -> str:
    if scheme in POLICIES:
        return "/run"
    if scheme == SPLIT:
        return SPLIT
    return "/plan" if scheme in OBJECTIVES else "/schedule" if scheme in SCHEDULES else CURVE
