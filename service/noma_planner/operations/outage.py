"""What /simulate and /sweep share beyond mean rates: targets and outage, estimation error, and fairness."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from noma_engine import Simulation
from noma_engine.simulation.fades import NO_SINGLE_FADE

from ..problems import Problem, invalid
from ..scenario.advice import Notice, named, notice
from ..scenario.base import Input, Number, Output
from ..scenario.schema import MAX_PROMISE

FEW_OUTAGES, _ENOUGH_OUTAGES = 20, 100  # so many leave a standard error of 22% of the outage, and of 10%

MeanOutage = Annotated[float | None, Field(description="With a target: the mean of all users' `outage`, from 0 to 1.")]
Goodput = Annotated[float | None, Field(description="With a target: the sum of target · (1 − outage), in bit/s/Hz.")]
JainIndex = Annotated[
    float | None,
    Field(description="Jain's fairness index of all users' decodable rates, from 1/users to 1; null if all are 0."),
]


class OutageOptions(Input):
    target_rate: Number | None = Field(
        None,
        ge=0,
        le=MAX_PROMISE,
        description="The rate at which each user's signal is sent, in bit/s/Hz, unless it gives its own. It adds "
        "outage probabilities to the answer.",
    )
    estimation_error: Number = Field(
        0,
        ge=0,
        lt=1,
        description="Share of noise in the channel estimate that a user reports on, from 0 to under 1. It still "
        "decodes with its true gain.",
    )


class UserOutage(Output):
    target_rate: float | None = Field(None, description="With a target: its own, in bit/s/Hz.")
    outage: float | None = Field(
        None,
        description="With a target: the share of the fades in which its own signal, or one that it must cancel, "
        "reaches it at less than that signal's target. It is 1 for a user that is not served.",
    )
    outage_standard_error: float | None = Field(None, description="Standard error of `outage`; no unit.")


def targets(request: Any) -> list[float] | None:
    """Each user's target, if any is given."""
    rates = [request.target_rate if user.target_rate is None else user.target_rate for user in request.users]
    if 0 < rates.count(None) < len(rates):
        cure = "give it for every user, or give the request a target_rate for those without their own"
        raise invalid(f"users[{rates.index(None)}].target_rate", f"is missing here but given for other users; {cure}")
    return None if rates[0] is None else rates


def target_field(request: Any) -> str:
    return "users[0].target_rate" if request.target_rate is None else "target_rate"


def no_single_fade(field: str, what: str, cure: str) -> Problem:
    return invalid(field, f"does not fit {what}: {NO_SINGLE_FADE}. Leave it out, or {cure}")


def outage_fields(rates: Simulation) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns and the totals. Both are empty without a target."""
    if rates.outage is None:
        return {}, {}
    columns = {name: getattr(rates, name) for name in UserOutage.model_fields}
    return columns, {"mean_outage": rates.mean_outage, "goodput": rates.goodput}


def about_outage(ids: list[str], rates: Simulation, samples: int | None) -> Iterator[Notice]:
    if rates.outage is not None and rates.target_rate is not None:
        few = (rates.outage * min(rates.trials, samples or rates.trials) < FEW_OUTAGES) & (rates.target_rate > 0)
        if who := named(ids, few):
            yield few_outages(f"for {who}", float(rates.outage[few].min()), rates.trials, samples)


def few_outages(whom: str, outage: float, trials: int, samples: int | None, together: int = 1) -> Notice:
    """`together` counts the users and drops whose trials all went into this outage.

    With none seen in n independent trials, the outage is under 3/n at 95% confidence.
    """
    seen = min(trials, samples or trials) * together
    needed = _ENOUGH_OUTAGES / (outage or 3 / seen) / together
    step = 10 ** max(math.floor(np.log10(needed)) - 1, 0)
    count = f"{'about' if outage else 'at least'} {math.ceil(needed / step) * step}"
    cure = f"give {count} channel samples" if samples and needed > samples else f"set trials to {count}"
    found = f"Fewer than {FEW_OUTAGES} outages were seen {whom}, too few to tell the probability."
    found += "" if outage else f" Where there was none, it is likely under {min(3 / seen, 1):.2g}."
    return notice("few_outages", f"{found} To know it within 10%, {cure}.")
