"""Feedback under a budget against its targets. Its speed is part of `make bench`, and the rest of `bench-planner`.

The cell has 12 users of `uma`, alternately at 3 and 30 km/h. The prediction was designed on the drops from 100 up.
"""

import json
import sys
from dataclasses import replace
from functools import partial

import numpy as np

import noma_engine as noma
from noma_engine.studies.feedback.allocation import shortlists
from noma_engine.studies.feedback.menu import Menu
from noma_engine.studies.feedback.prediction import DRAWS, FEW_DRAWS, draws_of_cell, predict
from noma_planner.examples import read_example
from noma_planner.operations import OPERATIONS
from noma_planner.operations.looping import task
from noma_planner.settings import ServiceLimits

from .measure import medians, report

URBAN = json.loads(read_example("urban")) | {"channel": {"model": "scattering", "angular_spread_deg": 10}}
BUDGET, DROPS = 80, range(12)
NR = {"link": {"model": "nr"}}
WIDE = NR | {"antennas": 32}


def setting(drop, **changes):
    """The cell and the loop of a drop."""
    body = URBAN | {"network": URBAN["network"] | {"seed": drop}, "delay_spread_ns": 100} | changes
    request = OPERATIONS["/run"].admit(body, ServiceLimits(max_work=1e15))
    cell, loop, _ = task(OPERATIONS["/run"].case(request), request, []).args
    return cell, replace(loop, speed_kmh=[3, 30] * 6)


def predicted(cell, loop, budget, draws=FEW_DRAWS):
    """The loops of the knapsack's choice and of the equal one, from the predictions alone."""
    menu = Menu(cell, loop, loop.rx_antennas)
    finalists = shortlists(menu, predict(menu, draws_of_cell(menu, 2**40, draws)), budget, 1)
    return [replace(loop, **menu.fields(choices)) for (choices,) in finalists]


def score(cell, loop, seed):
    return noma.run(cell, loop, ["noma"], seed=seed).policies["noma"].score


def percent(name, ours, theirs, at_least=None):
    """The mean over the drops of a lead."""
    lead = 100 * (np.array(ours) / theirs - 1)
    verdict = "" if at_least is None else f"{'ok' if lead.mean() >= at_least else 'MISSED'}: at least {at_least}"
    report(name, lead.mean(), note=f"± {lead.std(ddof=1) / np.sqrt(lead.size):.2f} standard error  {verdict}")


def speed():
    """The run is that of /run's default reports."""
    for name, changes in (("simple link", {}), ("NR link", NR)):
        cell, loop = setting(0, **changes)
        work = partial(noma.allocate_feedback, cell, BUDGET, loop), partial(predicted, cell, loop, BUDGET)
        one, request, alone = medians(partial(score, cell, loop, 0), *work, rounds=1)
        report(f"a request in runs of one policy, {name}", request / one, at_most=10, note=f"{request:.1f} s")
        report("  choosing from the predictions alone", alone / one, at_most=0.1, note=f"{1e3 * alone:.0f} ms")


def gain():
    """The knapsack's choice counts even where it loses, so that no gain comes from picking the winner of a judging."""
    rows, held = [], 0
    for drop in DROPS:
        cell, loop = setting(drop)
        half, whole = noma.allocate_feedback(cell, [BUDGET / 2, BUDGET], loop, seed=drop)
        alone, quarter = predicted(cell, loop, BUDGET)[0], predicted(cell, loop, BUDGET / 4, DRAWS)[0]
        judged = [each.outcome.score for each in (whole.equal, whole.unequal, half.unequal)]
        rows.append([*judged, score(cell, quarter, drop), score(cell, alone, drop)])
        low, high = whole.best.score_interval
        held += low <= score(cell, whole.best.loop, 1000 + drop) <= high
    equal, *others = np.transpose(rows)
    names = (f"gain in percent over equal feedback, at {BUDGET} kbit/s", "  on half of its bits", "  on a quarter")
    for name, ours, least in zip((*names, "  from the predictions alone"), others, (2.5, 0, None, None), strict=True):
        percent(name, ours, equal, least)
    report(f"drops of {len(DROPS)} in which another seed's rate is in the interval", held, at_least=10)


def wider(name, changes, budget, drops):
    """Here both choices come from the predictions alone."""
    rows = []
    for drop in drops:
        cell, loop = setting(drop, **changes)
        unequal, equal = predicted(cell, loop, budget, DRAWS)
        less = (predicted(cell, loop, budget / part, DRAWS)[0] for part in (2, 4))
        rows.append([score(cell, each, drop) for each in (equal, unequal, *less)])
    equal, *others = np.transpose(rows)
    names = (f"gain in percent, {name}, at {budget} kbit/s", "  on half of its bits", "  on a quarter")
    for label, ours in zip(names, others, strict=True):
        percent(label, ours, equal)


PARTS = {
    "speed": speed,
    "gain": gain,
    "nr": partial(wider, "NR link", NR, BUDGET, DROPS),
    "wide": partial(wider, "NR link on 32 ports", WIDE, 2 * BUDGET, DROPS[:4]),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
