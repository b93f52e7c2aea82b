"""Our scheduler: learn from what was heard, fill the subbands, add pairs, and size the blocks."""

import math

import numpy as np

from ..checks import Floats
from ..compiled import inlined, kernel
from .adaptation import Expected, hear
from .allocation import allocate
from .blocks import send
from .interface import Blocks, Uplink
from .pairs import pair
from .rules import Rules
from .state import State
from .station import Station

_ANYBODY = -1


def decide(station: Station, uplink: Uplink, state: State | None) -> tuple[Blocks, State]:
    """The blocks with about the largest Σ weight·expected rate. It trusts its arguments, and updates `state`."""
    state = state or State.new(station, uplink.rank.size)
    return _decide(state, uplink, station._rules), state


@kernel
def _decide(state: State, uplink: Uplink, rules: Rules) -> Blocks:
    """Where few beams are sent, the best pair may be on a beam that would not be chosen for one user."""
    expected, dropped = hear(state, uplink, rules)
    alone, only, best, tries = _worth_alone(expected, rules), _ANYBODY, -math.inf, 0
    while True:
        worth, crowd, allocation = allocate(expected, uplink.buffer_bytes, only, rules)
        if rules.pairs:
            worth += pair(expected, allocation, state.learned, uplink, rules)
        if only == _ANYBODY or worth > best:
            best, chosen = worth, allocation
        if only == _ANYBODY and rules.pairs and crowd < 2.01:
            tries = rules.tuning.lone_beams
        only = int(alone.argmax())
        if not tries or not alone[only]:
            return send(state, uplink, expected, chosen, dropped, rules)
        alone[only], tries = 0, tries - 1


@inlined
def _worth_alone(e: Expected, rules: Rules) -> Floats:
    alone = np.zeros(e.rank.size)
    for user in range(alone.size):
        own = e.prospects[0, user * e.v.shape[1]]
        alone[user] = (e.rank[user] > 0) * own["weight"] * math.log1p(min(own["gain"], rules.needed[-1]))
    return alone
