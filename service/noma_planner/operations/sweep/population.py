"""Means that are compared are over the same users, though the closed loop covers other users at each value."""

from dataclasses import replace
from typing import Any

import numpy as np

import noma_engine as engine
from noma_engine.checks import Bools
from noma_engine.loop.results import geometric_mean

from ...scenario.advice import notice
from ..verdict import score_name
from .drops import DropResult, Gain

Finished = tuple[str, int, list[DropResult]]  # a scheme, the index of a value, and the outcome in each drop


def over_the_same_users(points: list[Finished]) -> list[Finished]:
    """In each drop, those that are covered at every value. A value that covers nobody in any drop has no say."""
    loops = [[outcome.loop.judged for outcome in drops if outcome.loop] for *_, drops in points if drops[0].loop]
    live = [drops for drops in loops if any(map(np.any, drops))] or loops
    common = [np.all(masks, axis=0) for masks in zip(*live, strict=True)]
    return [
        (scheme, index, [_over(*pair) for pair in zip(drops, common, strict=True)]) for scheme, index, drops in points
    ]


def _over(outcome: DropResult, users: Bools) -> DropResult:
    if outcome.fields.get("error"):
        return outcome
    loop, gain, notices = outcome.loop, outcome.gain, outcome.notices
    means = {"geometric_mean": geometric_mean(np.array(outcome.rates)[users])}
    fields: dict[str, Any] = {"compared_users": int(users.sum())}
    if loop and loop.own.first_transmissions is not None:
        sent = loop.own.first_transmissions[users]
        fields |= {"bler": loop.own.bler[users] @ sent / sent.sum() if sent.any() else None}
    if loop and loop.own.files:
        means["geometric_mean_file_mbps"] = _score(loop.own, users)
    own = loop.judged if loop else np.ones(users.size, bool)
    if (own == users).all():
        return replace(outcome, fields=outcome.fields | fields)
    if loop and loop.baselines:  # the run's own interval is for other users
        mean, baseline = _score(loop.own, users), max(_score(other, users) for other in loop.baselines)
        gain = Gain(mean / baseline - 1, None, loop.assumed, score_name(loop.own)) if mean and baseline else None
    if (own & ~users).any():
        who = "are covered and have files" if loop and loop.own.files else "are covered"
        message = (
            f"So that points compare, geometric_mean{', bler and noma_gain are' if loop else ' is'} over only the "
            f"{users.sum()} of {users.size} users that {who} at every value. To count more of them, leave out "
            "the values with the lowest covered_share" + ", or raise slot_count" * (who != "are covered") + "."
        )
        notices = [*notices, notice("compared_users", message)]
    known = users.any() or not own.any()
    fields |= means if known else dict.fromkeys(means)
    return replace(outcome, fields=outcome.fields | fields, gain=gain, notices=notices)


def _score(outcome: engine.Outcome, users: Bools) -> float:
    return geometric_mean((outcome.files.mbps if outcome.files else outcome.rate)[users])
