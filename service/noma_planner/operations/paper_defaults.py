"""No default of the paper's is applied in silence to another model: the warning that says what was filled in."""

from collections.abc import Iterator
from typing import Any

from ..scenario.advice import Notice, listed, notice
from ..scenario.case import Case
from ..scenario.schema import STAGES
from ..wording import endpoint
from .methods import Method, loop_reports, varied

_STAGE_WORDS = dict(zip(STAGES, ("clusters", "powers", "bits"), strict=True))
_JOINT = "its plan (the scheme joint)"


def paper_defaults(method: Method, case: Case) -> Iterator[Notice]:
    if case.cell.as_in_the_paper and not method.loop:
        return
    plan, model = list(_of_plan(method, case)), list(_of_model(method, case.scenario))
    if plan or model:
        cure = f"Give your own, or let {endpoint('/plan')} plan for this model." if plan else "Give your own."
        if _JOINT in plan:
            cure = "Choose the schemes: mu_mimo and noma give what users would get."
        message = f"This is not the paper's model, but what was not given is the paper's: {listed(plan + model)}."
        yield notice("paper_defaults", f"{message} {cure}")


def _of_plan(method: Method, case: Case) -> Iterator[str]:
    request: Any = case.scenario
    if method.replays(request):
        return
    stages = STAGES[: method.fills]
    if method.given_reports(request):
        stages = stages[:2]  # whoever gave a report has paid for it
    yield from (f"its {_STAGE_WORDS[name]}" for name in stages if not case.stage(name))
    if hasattr(request, "schemes") and "schemes" not in request.model_fields_set:
        yield _JOINT
    steered = request.antennas > 1 and "regularization" in method.uses  # the others choose their own beams
    if steered and not request.beam and method.default_beam(request) == "random":
        yield "its random beam"


def _of_model(method: Method, request: Any) -> Iterator[str]:
    """The paper's own methods say that they ignore the model. A verdict names its residual and its reports."""
    if method.papers:
        return
    given = request.model_fields_set | {varied(request)}
    if method.uses_nr(request) and not request.channel and method.model == "whole":
        yield "Rayleigh fading (channel)"
    directional = request.channel and request.channel.model != "rayleigh" and request.antennas > 1
    by_csi = method.ideal or ("report" not in given and "rvq" in loop_reports(request))
    if directional and by_csi and "csi" not in given:
        yield "random codebooks (csi)"
    if method.silent_on_sic and "sic_residual" not in given and _may_share_a_beam(request):
        yield "perfect cancellation (sic_residual)"


def _may_share_a_beam(request: Any) -> bool:
    plans = [slot.users for slot in request.slots] if request.slots else [request.users]
    labels = [[user.cluster for user in users if user.cluster != 0] for users in plans]
    return getattr(request, "max_cluster_size", None) != 1 and any(len(set(own)) < len(own) for own in labels)
