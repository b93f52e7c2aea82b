"""Our scheduler: learn from what was heard, fill the subbands, add pairs, and size the blocks."""

import numpy as np

from .adaptation import hear
from .allocation import allocate
from .blocks import send
from .interface import Blocks, Uplink
from .pairs import pair
from .state import State
from .station import Station


def decide(station: Station, uplink: Uplink, state: State | None) -> tuple[Blocks, State]:
    """The blocks with about the largest Σ weight·expected rate. It trusts its arguments, and updates `state`."""
    rules, queues = station._rules, uplink.buffer_bytes
    state = state or State.new(station, queues.size)
    expected, dropped = hear(state, uplink, rules)
    best, crowd, allocation = allocate(expected, queues, -1, rules)
    if rules.pairs:
        best += pair(expected, allocation, state.learned, uplink, rules)
        if 0 < crowd < 2.01 and rules.tuning.lone_beams:
            first = expected.prospects[0, :: expected.v.shape[1]]
            alone = (expected.rank > 0) * first["weight"] * np.log1p(np.minimum(first["gain"], rules.needed[-1]))
            for owner in np.argsort(-alone)[: rules.tuning.lone_beams].tolist():
                worth, _, other = allocate(expected, queues, owner, rules)
                if (worth := worth + pair(expected, other, state.learned, uplink, rules)) > best:
                    best, allocation = worth, other
    return send(state, uplink, expected, allocation, dropped, rules), state
