"""POST /evaluate: a whole network, in which every sector schedules and the neighbours' beams interfere."""

from collections.abc import Iterator, Mapping
from typing import Any

import noma_engine as engine
from noma_engine.studies.evaluation import Trial, evaluations
from noma_engine.studies.presets import PUBLISHED

from ...problems import invalid
from ...scenario.advice import Notice, notice
from ...scenario.dialects import unboxed
from ...settings import ServiceLimits, require
from ..base import Endpoint, Runtime
from ..verdict import unmeasured
from .answer import EvaluateAnswer, about, feedback_of, result_of, user_rows, verdict_of
from .request import Deployment, EvaluateRequest, fields_of, trials_of, value_in

__all__ = ["OPERATION", "EvaluateAnswer", "EvaluateRequest", "opened"]

_FREE = {"sites", "policies", "slot_count", "sic_residual"}  # that leave a preset what 3GPP ran
_ROW_COST = 4000  # of one user's results under one policy: far above its time, so as to bound the memory
_BYTE_COST = 0.35  # likewise, so that the default limit keeps a process under 1 GiB
_FASTEST_S = 2e-7  # that any machine takes for a unit of work; a usual one takes ten times as long


def evaluate(request: EvaluateRequest, runtime: Runtime) -> EvaluateAnswer:
    """A whole network of 3GPP TR 38.901 in the closed loop, with and without NOMA, beside 3GPP's published figures."""
    trials = trials_of(request)
    results = evaluations(trials, request.drops, request.seed, runtime.executor, runtime.progress)
    fields = _curves(request.vary.field, trials, results) if request.vary else _alone(request, trials[0], *results)
    fields["warnings"] = [*_unused(request, trials), *fields["warnings"]]
    return EvaluateAnswer.model_validate(fields | _echo(request, trials))


def _alone(request: EvaluateRequest, trial: Trial, evaluation: engine.Evaluation) -> dict[str, Any]:
    asked, usual = (fields_of(each) for each in (trial, *trials_of(EvaluateRequest(preset=request.preset))))
    unchanged = all(asked[name] == usual.get(name) for name in asked.keys() - _FREE)
    fields = {
        "policies": {name: result_of(figures) for name, figures in evaluation.policies.items()},
        "published": [figures._asdict() for figures in PUBLISHED[request.preset] if unchanged],
        "users": user_rows(evaluation, request.seed),
        "warnings": list(about(trial, evaluation)),
    }
    return fields | feedback_of(evaluation) | verdict_of(trial, evaluation)


def _curves(field: str, trials: list[Trial], results: Iterator[engine.Evaluation]) -> dict[str, Any]:
    points: dict[str, list[dict[str, Any]]] = {name: [] for name in trials[0].policies}
    warnings: dict[tuple[str, str], list[str]] = {}
    for trial, evaluation in zip(trials, results, strict=True):
        value = value_in(trial, field)
        for name, figures in evaluation.policies.items():
            point = {"value": value, "scheme": name} | result_of(figures) | feedback_of(evaluation)
            points[name].append(point | (verdict_of(trial, evaluation) if name == "noma" else {}))
        for warning in about(trial, evaluation):
            values = warnings.setdefault((warning.code, warning.message), [])
            values.append(value if isinstance(value, str) else f"{value:g}")
    return unmeasured(f"Against {field}, each point of noma has its own verdict." * ("noma" in points), ()) | {
        "policies": {},
        "published": [],
        "points": [point for curve in points.values() for point in curve],
        "users": [],
        "warnings": [notice(code, f"At {field} {', '.join(at)}: {text}") for (code, text), at in warnings.items()],
    }


def _echo(request: EvaluateRequest, trials: list[Trial]) -> dict[str, Any]:
    """A default that follows the varied field is left to do so again."""
    first, *others = map(fields_of, trials)
    fields = request.model_dump(exclude_unset=True, exclude_none=True) | {"drops": request.drops, "seed": request.seed}
    fields |= {name: value for name, value in first.items() if all(other[name] == value for other in others)}
    scenario = {name: fields.pop(name) for name in Deployment.model_fields if name in fields}
    return {"scenario": scenario, "options": dict(sorted(fields.items()))}


def _unused(request: EvaluateRequest, trials: list[Trial]) -> Iterator[Notice]:
    """A field counts as given if it differs from the preset's."""
    terrain, usual = trials[0].network.terrain(), fields_of(*trials_of(EvaluateRequest(preset=request.preset)))
    rules = {
        "high_loss_share": (terrain.wall != "mixed" or not terrain.indoor_share, "No user has a mixed wall."),
        "wall": (not terrain.indoor_share, "No user is indoors."),
        "in_cars": (terrain.indoor_share == 1, "No user is outdoors."),
        "outdoor_speed_kmh": (terrain.indoor_share == 1, "No user is outdoors."),
        "sic_residual": ("noma" not in request.policies, "Only the policy noma cancels."),
    }
    if trials[0].budget_kbps is None:
        rules["formats"] = True, "It counts only with budget_kbps."
    else:
        rules |= dict.fromkeys(("report", "report_period"), (True, "Under budget_kbps, each user's is chosen."))
    for name, (idle, reason) in rules.items():
        if idle and (
            getattr(request, name) not in (None, usual.get(name)) or (request.vary and request.vary.field == name)
        ):
            yield notice("option_ignored", f"No use is made here of {name}. {reason}")


def check_cost(request: EvaluateRequest, limits: ServiceLimits) -> None:
    points = len(request.vary.values) * len(set(request.policies)) if request.vary else 1
    require(limits, "max_sweep_points", "vary.values", points, "use fewer values or policies")
    trials = trials_of(request)
    for trial in trials:
        require(limits, "max_antennas", "antennas", trial.network.panel.antennas, "lower it")
        require(limits, "max_time_shared_users", "users_per_sector", trial.network.users_per_sector, "lower it")
        require(limits, "max_pool_users", "users_per_sector", trial.network.users, "use fewer users or sites")
        cure = "it would take too much memory; use fewer users, sites, antennas or subbands"
        require(limits, "max_work", "users_per_sector", _BYTE_COST * trial.memory, cure)
    work = sum(trial.work for trial in trials)
    cure = f"use fewer slots, policies{', values' * bool(request.vary)}, users or sites"
    require(limits, "max_work", "slot_count", work, cure)
    each = max(work, *(_ROW_COST * trial.network.users * len(trial.policies) for trial in trials))
    cure = f"use at most {limits.max_work // each:.0f} drops, or fewer slots or policies"
    require(limits, "max_work", "drops", each * request.drops, cure)
    together = request.drops * len(trials) if getattr(limits, "dask_scheduler", None) else 1
    seconds = _FASTEST_S * work * request.drops / together
    require(limits, "deadline_s", "slot_count", seconds, "it cannot end in time; use fewer slots, drops or policies")


def opened(saved: Any) -> dict[str, Any]:
    """The request in a saved request or answer."""
    parts = (
        [saved["scenario"], saved.get("options") or {}]
        if isinstance(saved, Mapping) and "scenario" in saved
        else [saved]
    )
    if not all(isinstance(unboxed(part), Mapping) for part in parts):
        raise invalid("body", 'must be a JSON object, such as {"preset": "dense_urban"}')
    added = saved.keys() - {*EvaluateAnswer.model_fields, "page"}  # beside an answer, or a file that the page saved
    return {name: value for part in parts for name, value in unboxed(part).items()} | {
        name: saved[name] for name in added
    }


class Evaluations(Endpoint[EvaluateRequest]):
    def read(self, data: Any, limits: ServiceLimits) -> EvaluateRequest:
        return super().read(opened(data), limits)


OPERATION = Evaluations(
    "/evaluate",
    EvaluateRequest,
    EvaluateAnswer,
    evaluate,
    check_cost,
    heavy=True,
    distributed=True,
    formats=("json", "csv", "svg"),
    example={"preset": "rural", "users_per_sector": 2, "antennas": 2, "policies": ["mu_mimo"], "slot_count": 300},
)
