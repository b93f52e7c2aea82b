"""What the scheduler learns of each user from its reports and ACKs, and what it then expects of it.

ACKs move *corrections* to the logarithm of the expected SINR. A block moves each by

    step · how much the block depended on it · (arrived − its chance to arrive),

where that chance is 1 − `bler_target` unless the MCS was at an end of its table. So the error rate settles at the
target in each kind of slot, and what is learned in one kind does not mislead in another.
"""

import math

import numpy as np

from ..checks import Floats, Ints
from ..compiled import inlined, kernel
from ..nr.tables import CQI_EFFICIENCY, LEAST_CQI
from .interface import MAX_OUTSTANDING, Heard
from .state import MEMORY, REACH, TOP_LEVEL, Learned

# The corrections: against noise; against what the report misses; how much of a CQI's rise over its mean is still there;
# for the last few slots; and then one for each of the four roles in a pair. A role is rare, so its steps are short.
_NOISE, _BLUR, _FRESH, _LATELY, _ROLES = range(5)
_STEP = np.array([0.06, 0.3, 0.03, 0.18, *[0.05] * 4])
_HASTE = np.array([3, 4, 3, 0, *[0] * 4])  # the first steps are longer by this many, which halves in _SETTLING blocks
_FADE = np.array([0.00005, 0.0005, 0, 0.04, *[0.0005] * 4])  # in each slot, so that no choice stays untried for ever
_LOWEST = np.array([-REACH, -REACH, -1, -REACH, *[-REACH] * 4])
_HIGHEST = np.array([REACH, REACH, 0.2, REACH, *[REACH] * 4])
_SETTLING = 30
_ROLE_CAUTION = 0.05  # where their corrections start from
_USUAL_BLUR, _USUAL_SPARE = 0.6, 0.4  # over the mean gain
_UNFORESEEN = 0.15  # of R, the share that is spread evenly
_CQI_LEVEL = np.log(2 ** np.maximum(CQI_EFFICIENCY, 0.07) - 1) + 0.3 * (np.arange(16) == 15)  # ln(SINR/gap)
_FIT = 0.3  # at CQI 15, a report is taken to catch at least this share of the channel's mean power
_STEEPNESS = 4  # of the odds of an error against the SINR, beyond the ends of the table


@kernel
def hear(
    learned: Learned, heard: Heard, outline: Floats, rx: int, gap: float
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats]:
    """Take in the ACKs and the reports. Returns `weight`, `gain`, `blur`, `spare` and R of `search`, `trust` of
    `pairs`, and each CQI's rise over its mean. The largest weight is 1, and it is 0 where the CQI is too low.
    """
    _hear_acks(learned, heard.ack)
    (users, size, _), antennas, cqi, snr = outline.shape, heard.precoder.shape[2], heard.cqi, heard.snr
    weight, gain, blur, spare = np.zeros(users), np.zeros(users), np.zeros(users), np.zeros(users)
    rise, heaviest = np.zeros(users), 0.0
    directions, trust, c, mean = np.empty(outline.shape), np.empty((users, 4)), learned.correction, learned.outline
    for user in range(users):
        level = _CQI_LEVEL[cqi[user]]
        if cqi[user] == 15:
            level = min(max(level, math.log(_FIT * snr[user] * antennas * rx / gap + 1e-300)), TOP_LEVEL)
        learned.reports[user] = count = min(learned.reports[user] + 1, MEMORY)
        learned.level[user] += (level - learned.level[user]) / count
        for i in range(size):
            for j in range(size):
                mean[user, i, j] += (outline[user, i, j] - mean[user, i, j]) / count
                foreseen = (1 - _UNFORESEEN) * size * mean[user, i, j]
                directions[user, i, j] = (foreseen + _UNFORESEEN * (i == j)) / antennas
        for role in range(4):
            trust[user, role] = math.exp(c[user, _ROLES + role] - _ROLE_CAUTION)
        if cqi[user] >= LEAST_CQI:
            rise[user], margin = level - learned.level[user], c[user, _NOISE] + c[user, _LATELY]
            gain[user] = math.exp(level + c[user, _FRESH] * rise[user] + margin)
            blur[user] = _USUAL_BLUR * math.exp(learned.level[user] - c[user, _BLUR] + margin)
            spare[user] = _USUAL_SPARE * gap * math.exp(learned.level[user])
            weight[user], heaviest = heard.weight[user], max(heaviest, heard.weight[user])
    for user in range(users):
        if weight[user]:
            weight[user] /= heaviest
    return weight, gain, blur, spare, directions, trust, rise


@inlined
def _hear_acks(learned: Learned, ack: Ints) -> None:
    """Move the corrections by the ACKs of the oldest outstanding blocks, and let them fade by one slot."""
    correction, evidence, sent = learned.correction, learned.evidence, learned.sent
    for user in range(len(ack)):
        for block in range(ack.shape[1]):
            if ack[user, block] >= 0 and learned.outstanding[user]:
                for k in range(_STEP.size):
                    evidence[user, k] = min(evidence[user, k] + abs(sent[user, 0, k]), MEMORY)
                    step = _STEP[k] * (1 + _HASTE[k] / (1 + evidence[user, k] / _SETTLING))
                    correction[user, k] += step * sent[user, 0, k] * (ack[user, block] - sent[user, 0, -1])
                _forget_oldest(learned.outstanding, sent, user)
        for k in range(_STEP.size):
            correction[user, k] = min(max(correction[user, k] * (1 - _FADE[k]), _LOWEST[k]), _HIGHEST[k])


@kernel
def send(
    learned: Learned,
    cluster: Ints,
    role: Ints,
    sinr: Floats,
    blurred: Floats,
    rise: Floats,
    needed: Floats,
    bler: float,
) -> Ints:
    """Each served user's MCS: the highest whose `needed` SINR is expected. The block is kept until its ACK.

    `blurred` is, for each beam, the share of its host's disturbance that is blur.
    """
    mcs, sent = np.zeros(cluster.size, np.int64), learned.sent
    for user in range(cluster.size):
        if not cluster[user]:
            continue
        for threshold in needed[1:]:
            mcs[user] += sinr[user] >= threshold * (1 - 1e-4)  # a CQI promises exactly this, but for rounding
        if learned.outstanding[user] == MAX_OUTSTANDING:
            _forget_oldest(learned.outstanding, sent, user)
        block = int(learned.outstanding[user])
        learned.outstanding[user] += 1
        beyond = min(max(sinr[user], needed[0]), 1.3 * needed[-1]) / (sinr[user] + 1e-9)
        sent[user, block, _LATELY], sent[user, block, -1] = 1, 1 / (1 + bler / (1 - bler) * beyond**_STEEPNESS)
        share = blurred[cluster[user] - 1]
        sent[user, block, _NOISE], sent[user, block, _BLUR], sent[user, block, _FRESH] = 1 - share, share, rise[user]
        if role[user] >= 0:
            sent[user, block, _ROLES + role[user]] = 1
    return mcs


@inlined
def _forget_oldest(outstanding: Floats, sent: Floats, user: int) -> None:
    outstanding[user] -= 1
    last = int(outstanding[user])
    for block in range(last + 1):
        for k in range(sent.shape[2]):
            sent[user, block, k] = sent[user, block + 1, k] if block < last else 0
