"""No default of the paper's is applied in silence to another model: the warning that says what was filled in."""

from collections.abc import Iterator
from typing import Any

from ..scenario.advice import Notice, listed, notice
from ..scenario.case import Case
from ..scenario.schema import STAGES
from ..wording import endpoint
from .methods import CURVE, PAPER, REPLAY, SPLIT, default_beam, loop_reports, methods, uses_nr, varied

_STAGE_WORDS = dict(zip(STAGES, ("clusters", "powers", "bits"), strict=True))
_JOINT = "its plan (the scheme joint)"
# The stages that a method takes from the paper where they are not given, and was not asked for by name.
_FILLED = {"/allocate/power": 1, "/allocate/bits": 2, "/rate/bound": 3, "/simulate": 3, "/precode": 3}


def paper_defaults(path: str, case: Case) -> Iterator[Notice]:
    runs = methods(path, case.scenario)
    if case.cell.as_in_the_paper and "/run" not in runs:
        return
    plan, model = list(_of_plan(runs, case)), list(_of_model(runs, case.scenario))
    if plan or model:
        cure = f"Give your own, or let {endpoint('/plan')} plan for this model." if plan else "Give your own."
        if _JOINT in plan:
            cure = "Choose the schemes: mu_mimo and noma give what users would get."
        message = f"This is not the paper's model, but what was not given is the paper's: {listed(plan + model)}."
        yield notice("paper_defaults", f"{message} {cure}")


def _of_plan(runs: set[str], case: Case) -> Iterator[str]:
    request: Any = case.scenario
    if REPLAY in runs:
        return
    stages = STAGES[: max(_FILLED.get(method, 0) for method in runs)]
    if "/precode" in runs and any(user.pmi for user in request.users):
        stages = stages[:2]  # whoever gave a report has paid for it
    yield from (f"its {_STAGE_WORDS[name]}" for name in stages if not case.stage(name))
    if CURVE in runs and "schemes" not in request.model_fields_set:
        yield _JOINT
    steered = request.antennas > 1 and runs & {"/simulate", "/precode", CURVE}
    if steered and not request.beam and default_beam(runs, request) == "random":
        yield "its random beam"


def _of_model(runs: set[str], request: Any) -> Iterator[str]:
    """The paper's own methods say that they ignore the model. A verdict names its residual and its reports."""
    if runs <= PAPER:
        return
    given = request.model_fields_set | {varied(request)}
    if uses_nr(runs, request) and not request.channel and "/precode" not in runs:
        yield "Rayleigh fading (channel)"
    directional = request.channel and request.channel.model != "rayleigh" and request.antennas > 1
    by_csi = runs != {"/run"} or ("report" not in given and "rvq" in loop_reports(request))
    if directional and by_csi and "csi" not in given:
        yield "random codebooks (csi)"
    cancels = runs & {"/simulate", "/plan", "/dimension", CURVE, SPLIT} or ("/schedule" in runs and varied(request))
    if cancels and "sic_residual" not in given and _may_share_a_beam(request):
        yield "perfect cancellation (sic_residual)"


def _may_share_a_beam(request: Any) -> bool:
    plans = [slot.users for slot in request.slots] if request.slots else [request.users]
    labels = [[user.cluster for user in users if user.cluster != 0] for users in plans]
    return getattr(request, "max_cluster_size", None) != 1 and any(len(set(own)) < len(own) for own in labels)
