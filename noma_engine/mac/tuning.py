"""Every constant that our scheduler was tuned by. `benchmarks/tuning.py` measures what each is worth."""

from typing import Any, NamedTuple

import numpy as np

from ..checks import Floats

# The outer loops. Each corrects the logarithm of a user's SINR for one thing that a report cannot tell.
NOISE = 0  # where the noise limits it
LEAKAGE = 1  # where other users' beams limit it
LAYERED = 2  # the same, when it has several layers
FRESH = 3  # how much of a CQI's rise over its mean is still there
FEWER = 4  # what it gains from fewer layers than it asked for
LATELY = 5  # the last few slots
ROLES = 6  # and one for each of the four roles in a pair
CORRECTIONS = ROLES + 4

REACH = 6.0  # of a correction
STEP, HASTE, FADE, LOWEST, HIGHEST = range(5)
_LOOPS = (
    # step; how much longer the first steps are; what fades in a slot; its range
    (0.06, 3, 0.00005, -REACH, REACH),
    (0.3, 4, 0.0005, -REACH, REACH),
    (0.3, 4, 0.0005, -REACH, REACH),
    (0.03, 3, 0, -1, 0.2),
    (0.1, 3, 0.0005, -2, 2),
    (0.18, 0, 0.04, -REACH, REACH),
    *[(0.05, 0, 0.0005, -REACH, REACH)] * 4,
)


class Tuning(NamedTuple):
    loops: Floats  # [correction, STEP | HASTE | FADE | LOWEST | HIGHEST]

    # What a report is taken to say
    error: float = 0.6  # the part of the channel that it misses, over the mean gain
    aside: float = 0.4  # what a further receive antenna hears, over the mean gain
    unforeseen: float = 0.15  # of the spatial covariance, the share that is spread evenly
    useful_error: float = 0.2  # of what it misses, the share that counts as signal; it fades too much for more
    nulls: int = 3  # the most free receive antennas that help, as a user's channel has few directions at the array
    fit: float = 0.3  # at CQI 15, the least share of the channel's mean power that it catches
    first_layers: float = 0.3  # n of r reported layers have (r/n) to this power of the mean gain of all

    # Link adaptation
    settling: float = 30.0  # blocks in which the haste of an outer loop halves
    burst: float = 4.0  # NACKs in a row, after which only the loop for the last few slots listens
    patience: float = 100.0  # slots, and more among many users, after which a waiting user's losses are forgiven
    forgiving: float = 0.02  # the share of them that is then forgiven in a slot
    resent_share: float = 0.25  # of a block's PRBs, what its first retransmission needs

    # The search
    tries: int = 2  # users for whom beams are formed at each step; with 0 the reports alone decide
    swaps: int = 1  # at each step
    near: float = 0.97  # beams are formed only for those that look to be worth this share of the best
    beam_hurdle: float = 1.05  # several users must promise this much of what one gets alone
    layer_hurdle: float = 0.4  # what a further layer must add to a band's worth, if all users are left out
    rough_null: float = 0.1  # before beams are formed, a null is taken to leave at least this share
    null_price: float = 2.0  # of a leak along a report, over its price; a null helps as the report ages, too
    power_steps: int = 2
    rounds: int = 2  # of forming the final beams, each at the prices that the last gave

    # Pairs
    hurdle: float = 1.02  # a pair must promise this much of what its beam's user gets alone
    role_caution: float = 0.05  # where the roles' corrections start from
    lone_beams: int = 3  # where two beams or fewer are sent, pairs are also tried on the lone beams of so many users


def as_record(tuning: Tuning) -> Any:
    """The same fields in one block of memory, which a kernel takes far faster than twenty numbers."""
    fields = [(name, np.asarray(value).dtype, np.shape(value)) for name, value in tuning._asdict().items()]
    return np.array([tuple(tuning)], fields).view(np.recarray)[0]


def tuned(antennas: int, bands: int) -> Tuning:
    """On few antennas the reports alone say little of who can share a subband, so more beams are formed.

    Where subbands are granted apart, each gets a shorter search, and the last few slots say less about the next.
    """
    usual = Tuning(np.array(_LOOPS, float))
    if bands > 1:
        usual = usual._replace(lone_beams=0, rounds=1)
        usual.loops[LATELY, STEP], usual.loops[FRESH, STEP] = 0.05, 0.08
        return usual._replace(tries=2, swaps=1, near=0.0) if 1 < antennas <= 4 else usual._replace(tries=0, swaps=0)
    if antennas == 2:
        return usual._replace(tries=12, swaps=3, near=0.0)
    return usual._replace(tries=4, swaps=2, near=0.0) if antennas in (3, 4) else usual
