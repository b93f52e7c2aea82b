"""The drops behind a point: the case of each, and the point that their outcomes make together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import noma_engine as engine
from noma_engine.checks import Bools
from noma_engine.simulation.results import jain_index
from noma_engine.studies.drops import mean_of

from ...problems import Problem, invalid
from ...scenario.advice import Notice, notice
from ...scenario.case import Case
from ..nr_answers import file_means
from ..outage import FEW_OUTAGES, few_outages, targets
from ..verdict import RATE_SCORE, Clauses, judged
from .answer import SweepPoint
from .request import SweepRequest, Value

_BLANK = dict.fromkeys(
    ("beam", "sum_rate", "sum_rate_standard_error", "sum_decodable_rate", "geometric_mean", "sum_lb1", "error")
) | {"trials": 0, "users": []}
_AVERAGED = (
    *("sum_decodable_rate", "sum_lb1", "throughput_mbps", "bler", "feedback_kbps", "covered_share"),
    *("mean_outage", "goodput", "jain_index", "private_streams", "common_share", "delay_ms", "utilization"),
)


class Gain(NamedTuple):
    """NOMA's gain in one drop."""

    value: float
    interval: Sequence[float] | None
    assumed: Clauses
    score: str = RATE_SCORE

    def judged(self, where: str = "here") -> dict[str, Any]:
        return judged(self.value, self.interval, self.assumed, score=self.score, where=where)


class LoopUsers(NamedTuple):
    """What it takes to find a policy's means again, over other users."""

    judged: Bools  # covered, with a weight, and under traffic with a file
    own: engine.Outcome
    baselines: list[engine.Outcome]  # that NOMA's gain is measured against
    assumed: Clauses


@dataclass(frozen=True)
class DropResult:
    """One scheme at one value, in one drop."""

    fields: dict[str, Any]  # of a `SweepPoint`
    notices: list[Notice] = field(default_factory=list)
    rates: Sequence[float] = ()  # that its users can decode
    gain: Gain | None = None
    loop: LoopUsers | None = None


class DropTask(NamedTuple):
    """Several schemes at one value, in one drop. Only the task leaves this process, so it alone must pickle."""

    task: Callable[[], Any]
    outcomes: Callable[[Any], dict[str, DropResult]]  # by scheme, from the task's result


def seed_of(request: SweepRequest, drop: int) -> int:
    """Each drop has its own fading too, or the drops would share its luck, which no interval would show."""
    return (request.seed + drop) % 2**64


def case_at(case: Case, request: SweepRequest, index: int, value: Value, drop: int = 0) -> Case:
    """The case with the varied field at one of its values. A network is drawn again, as its sectors share our power."""
    change: dict[str, Any] = request.change_to(value) | {"seed": seed_of(request, drop)}
    if network := request.network:
        change["network"] = network.model_copy(update={"seed": network.seed + drop})
    elif restated := case.link.restated:  # a measured SNR holds at the request's own power
        change["users"] = [
            user.model_copy(update={"snr_db": None} | restated[place]) if place in restated else user
            for place, user in enumerate(request.users)
        ]
    try:
        return Case(request.model_copy(update=change))
    except Problem as problem:
        raise misfit(index, problem) from None


def misfit(index: int, problem: Problem) -> Problem:
    return invalid(f"vary.values[{index}]", f"does not fit the scenario. {problem}")


def point_of(request: SweepRequest, scheme: str, value: Value, outcomes: list[DropResult]) -> SweepPoint:
    outcomes = [
        replace(outcome, fields=outcome.fields | {"jain_index": jain_index(np.array(outcome.rates))})
        for outcome in outcomes
    ]
    fields = _BLANK | (_alone(outcomes[0]) if len(outcomes) == 1 else _together(request, outcomes))
    if request.network:
        fields["drops"] = len(outcomes)
    if not fields["error"]:
        fields["fifth_percentile_rate"] = np.percentile([outcome.rates for outcome in outcomes], 5)
    return SweepPoint.model_validate(fields | {"value": value, "scheme": scheme})


def _alone(outcome: DropResult) -> dict[str, Any]:
    return outcome.fields | {"warnings": outcome.notices} | (outcome.gain.judged() if outcome.gain else {})


def _together(request: SweepRequest, outcomes: list[DropResult]) -> dict[str, Any]:
    assert request.network
    seeds = range(request.network.seed, request.network.seed + len(outcomes))
    drops: list[dict[str, Any]] = [
        outcome.fields | {"seed": seed} for seed, outcome in zip(seeds, outcomes, strict=True)
    ]
    for drop in drops:
        if error := drop.get("error"):  # a mean over the other drops would flatter the scheme
            detail = f"With network.seed {drop['seed']}: {error.detail}"
            return {"error": error.model_copy(update={"detail": detail}), "warnings": []}

    total = mean_of([drop["sum_rate"] for drop in drops])
    fields: dict[str, Any] = {name: drops[0][name] for name in ("beam", "trials") if name in drops[0]} | {
        "sum_rate": total.value,
        "sum_rate_standard_error": total.standard_error,
        "by_drop": drops,
        "warnings": list(_counted(seeds, outcomes)),
    }
    counted = [drop for drop in drops if drop.get("compared_users", 1)]  # the same drops at every point
    for name in drops[0].keys() & {"geometric_mean", "geometric_mean_file_mbps"}:
        means = [drop[name] for drop in counted or drops]
        fields[name] = None if None in means else fmean(means)
        if len(counted) > 1:
            fields[f"{name}_interval"] = [max(end, 0) for end in mean_of(means).interval]
    if files := [outcome.loop.own.files for outcome in outcomes if outcome.loop and outcome.loop.own.files]:
        fields |= file_means(np.concatenate([each.mbps[each.count > 0] for each in files]))
    if "compared_users" in drops[0]:
        fields["compared_users"] = sum(drop["compared_users"] for drop in drops)
    if 0 < len(counted) < len(drops):
        message = (
            f"At every point, geometric_mean, bler and noma_gain leave out {len(drops) - len(counted)} of the drops, "
            "in which nobody is covered at all of the values."
        )
        fields["warnings"].append(notice("drops_left_out", message))
    for name in _AVERAGED:
        if figures := [drop[name] for drop in drops if drop.get(name) is not None]:
            fields[name] = fmean(figures)
    if any(targets(request) or ()):
        together = len(drops) * len(request.users)
        if fields["mean_outage"] * fields["trials"] * together < FEW_OUTAGES:
            fields["warnings"].append(few_outages("in all", fields["mean_outage"], fields["trials"], None, together))

    for drop, outcome in zip(drops, outcomes, strict=True):
        drop |= {"noma_gain": outcome.gain.value} if outcome.gain else {}
        drop["geometric_mean"] = drop["geometric_mean"] or 0
    gains = [outcome.gain for outcome in outcomes if outcome.gain]
    if 0 < len(gains) < len(counted):
        message = f"noma_gain leaves out {len(counted) - len(gains)} of the drops, where a geometric mean rate is 0."
        fields["warnings"].append(notice("drops_left_out", message))
    if len(gains) > 1:
        mean = mean_of([gain.value for gain in gains])
        fields |= (
            gains[0]._replace(value=mean.value, interval=mean.interval).judged(f"on average over {len(gains)} drops")
        )
    elif gains:
        fields |= gains[0]._replace(interval=None).judged("in the one drop that has a gain")
    return fields


def _counted(seeds: range, outcomes: list[DropResult]) -> Iterator[Notice]:
    """One warning of each kind."""
    messages: dict[str, dict[int, str]] = defaultdict(dict)
    for seed, outcome in zip(seeds, outcomes, strict=True):
        for warning in outcome.notices:
            messages[warning.code].setdefault(seed, warning.message)
    for code, found in messages.items():
        first = min(found)
        yield notice(code, f"In {len(found)} of {len(seeds)} drops, as with network.seed {first}: {found[first]}")
