"""Means that are compared are over the same users, though the closed loop covers other users at each value."""

from dataclasses import replace
from typing import Any

import numpy as np

from noma_engine.checks import Bools, Floats

from ...scenario.advice import notice
from .drops import Gain, Outcome

Finished = tuple[str, int, list[Outcome]]  # a scheme, the index of a value, and the outcome in each drop


def over_the_same_users(points: list[Finished]) -> list[Finished]:
    """In each drop, those that are covered at every value. A value that covers nobody in any drop has no say."""
    loops = [[outcome.loop.judged for outcome in drops if outcome.loop] for *_, drops in points if drops[0].loop]
    live = [drops for drops in loops if any(map(np.any, drops))] or loops
    common = [np.all(masks, axis=0) for masks in zip(*live, strict=True)]
    return [
        (scheme, index, [_over(*pair) for pair in zip(drops, common, strict=True)]) for scheme, index, drops in points
    ]


def _over(outcome: Outcome, users: Bools) -> Outcome:
    if outcome.fields.get("error"):
        return outcome
    loop, gain, notices = outcome.loop, outcome.gain, outcome.notices
    mean = _geometric_mean(np.array(outcome.rates), users)
    fields: dict[str, Any] = {"compared_users": int(users.sum())}
    if loop:
        sent = loop.blocks[users]
        fields |= {"bler": loop.bler[users] @ sent / sent.sum() if sent.any() else None}
    own = loop.judged if loop else np.ones(users.size, bool)
    if (own == users).all():
        return replace(outcome, fields=outcome.fields | fields)
    if loop and loop.rivals:  # the run's own interval is for other users
        noma, *others = (_geometric_mean(figures, users & ~np.isnan(figures)) for figures in loop.rivals)
        gain = Gain(noma / max(others) - 1, None, loop.assumed) if noma and max(others) else None
    if (own & ~users).any():
        message = (
            f"So that points compare, geometric_mean{', bler and noma_gain are' if loop else ' is'} over only the "
            f"{users.sum()} of {users.size} users that are covered at every value. To count more of them, leave out "
            "the values with the lowest covered_share."
        )
        notices = [*notices, notice("compared_users", message)]
    known = users.any() or not own.any()
    fields |= {"geometric_mean": mean if known else None}
    return replace(outcome, fields=outcome.fields | fields, gain=gain, notices=notices)


def _geometric_mean(rate: Floats, users: Bools) -> float:
    return float(np.exp(np.log(rate[users]).mean())) if users.any() and rate[users].all() else 0.0
