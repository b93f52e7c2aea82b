"""Whether NOMA pays: the one rule and the one sentence, for every answer, chart and page."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, get_args

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

import noma_engine as engine

from ..scenario.base import Output
from ..scenario.schema import Report, Scenario
from .nr_answers import FILE_SCORE

# The least gain that pays. A search or a run is itself uncertain by about a point, so under a lower one, a gain of
# nothing could never be called. With one threshold for both calls, answers whose intervals overlap never disagree.
_WORTHWHILE = 0.02
_RARE = 0.005  # of the beams; pairs on fewer cannot add what would pay

Pays = Literal["yes", "no", "too_close"]
Interval = Annotated[list[float], Field(min_length=2, max_length=2)]
Clauses = tuple[str, ...]  # what a verdict assumed
# A point keeps them for the note under its chart or table. They are not sent, as its verdict states them.
KeptClauses = Annotated[SkipJsonSchema[Clauses], Field(exclude=True, description="What its verdict assumed.")]

RATE_SCORE = "geometric mean rate"
_BASELINES = {"single_user": "one user at a time", "mu_mimo": "multi-user MIMO"}
_OPENINGS = {"yes": "NOMA pays {}", "no": "NOMA does not pay {}", "too_close": "It is too close to call {}"}
_REPORTS = {
    "rvq": "random-codebook",
    "nr_type1": "Type I",
    "type1": "Type I",
    "nr": "Type I or II",
    "cell": "cell-model",
    "constant": "constant-error",
} | {name: f"Type II ({name})" for name in get_args(Report) if name.startswith("type2")}
_REPORTS |= {name: f"enhanced Type II ({name})" for name in get_args(Report) if name.startswith("etype2")}


class Judged(Output):
    """The fields of every answer that says whether NOMA pays."""

    noma_gain: float | None = Field(
        description="NOMA's lead over the best baseline without it; 0.1 is 10%. Null where there is no such ratio."
    )
    noma_gain_interval: Interval | None = Field(description="Its 95% interval, as [low, high].")
    noma_pays: Pays | None = Field(
        description="`yes` if all of the interval is above 2%, `no` if all of it is below 2%, else `too_close`. "
        "Null where nothing was compared."
    )
    verdict: str = Field(description="The same in words, with the assumptions that decide it.")


def noma_pays(interval: Iterable[float] | None) -> Pays | None:
    if interval is None:
        return None
    low, high = interval
    return "yes" if low > _WORTHWHILE else "no" if high < _WORTHWHILE else "too_close"


def assumptions(sic_residual: float, reports: Iterable[str], timing: str = "", others: Iterable[str] = ()) -> Clauses:
    """The clauses that end a verdict.

    `reports` holds values of `csi` or of `report`, and is empty where there are none, as with one antenna.
    `timing` says when they arrive, such as "every 5 ms, 2 ms late". `others` are further clauses.
    """
    cancelling = f"{100 * sic_residual:.3g}% of a cancelled signal remains" if sic_residual else "perfect cancellation"
    kinds = " and ".join(dict.fromkeys(_REPORTS.get(name, name) for name in reports))
    clauses = [f"{cancelling} (sic_residual {sic_residual:g})"]
    if kinds or timing:
        clauses.append(f"{kinds} reports {timing}".strip())
    return (*clauses, *others)


def stated(assumed: Sequence[str]) -> str:
    return f"Assumed: {'; '.join(assumed)}." if assumed else ""


def shared_assumptions(points: Iterable[Any]) -> str:
    """What all of the points' verdicts assumed, as a sentence."""
    first, *others = [point.assumed for point in points if point.verdict] or [()]
    return stated([clause for clause in first if all(clause in other for other in others)])


def ideal_assumptions(scenario: Scenario) -> Clauses:
    """Those of a schedule."""
    reports, timing = ([scenario.csi], "with no delay, on a flat band") if scenario.antennas > 1 else ([], "")
    return assumptions(scenario.sic_residual, reports, timing)


def judged(
    gain: float,
    interval: Iterable[float] | None,
    assumed: Clauses,
    *,
    score: str = RATE_SCORE,
    baseline: str = "one user a beam",
    where: str = "here",
    remark: str = "",
) -> dict[str, Any]:
    """The fields of `Judged` for a measured gain. With no interval, as from one drop, it is too close to call."""
    bounds = None if interval is None else [float(end) for end in interval]
    pays = noma_pays(bounds) or "too_close"
    spread = f"{signed_percent(bounds[0])} to {signed_percent(bounds[1])}" if bounds else "of unknown spread"
    change = f"Against {baseline}, the {score} changes by {signed_percent(gain)} ({spread})."
    finding = f"{_OPENINGS[pays].format(where)}. {change} {remark}".strip()
    return unmeasured(finding, assumed, pays) | {"noma_gain": float(gain), "noma_gain_interval": bounds}


def score_name(outcome: engine.Outcome) -> str:
    """What the closed loop's policies are compared by."""
    return FILE_SCORE if outcome.files else RATE_SCORE


def judged_run(ran: engine.Ran, assumed: Clauses, where: str = "here") -> dict[str, Any]:
    """The fields of `Judged` for one run of the closed loop. Under traffic they are about the files."""
    if "noma" not in ran.policies or ran.baseline is None:
        return unmeasured("Nothing was compared: that takes the policies noma and mu_mimo.", assumed)
    score = score_name(ran.policies["noma"])
    if ran.noma_gain is None:
        return unmeasured(f"Nothing can be compared, as a {score} is 0.", assumed)
    if "mu_mimo" not in ran.policies:
        finding = f"NOMA's gain of {ran.noma_gain:+.1%} holds that of several beams too; add mu_mimo to policies."
        measured = judged(ran.noma_gain, ran.noma_gain_interval, assumed)
        return measured | {"noma_pays": None, "verdict": f"{finding} {stated(assumed)}"}
    baseline, remark = _BASELINES[ran.baseline], _about_pairs(ran.policies["noma"], ran.baseline)
    return judged(
        ran.noma_gain, ran.noma_gain_interval, assumed, score=score, baseline=baseline, where=where, remark=remark
    )


def _about_pairs(noma: engine.Outcome, baseline: str) -> str:
    """Without pairs, the policy `noma` is multi-user MIMO, and what it changes says nothing of NOMA."""
    if noma.mean_pairs >= _RARE * noma.mean_beams > 0:
        return ""
    seen = "Under 0.5% of the beams carried a pair" if noma.mean_pairs else "No pair was sent in the counted slots"
    return f"{seen}, so {'any change is chance' if baseline == 'mu_mimo' else 'NOMA added nothing to multi-user MIMO'}."


def unmeasured(finding: str, assumed: Clauses, pays: Pays | None = None) -> dict[str, Any]:
    """The fields of `Judged` where there is no ratio: nothing was compared, or only NOMA can do what was asked."""
    verdict = f"{finding} {stated(assumed)}".strip()
    return {"noma_gain": None, "noma_gain_interval": None, "noma_pays": pays, "verdict": verdict, "assumed": assumed}


def signed_percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:+.1f}%"  # adding 0.0 turns -0.0 into 0.0
