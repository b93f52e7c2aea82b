"""A station and its link as plain numbers, which is how the kernels take them."""

from typing import NamedTuple

from ..checks import Floats, Ints
from .tuning import Tuning


class Rules(NamedTuple):
    """A *band* is what is granted as one: a subband on the NR link, and all subbands together without it.

    The scheduler's SINRs are over the gap, so that an SINR x carries log2(1 + x) bits on a resource element.
    """

    prbs: Ints  # [band]
    data_elements: int  # 0 where blocks have no size, and are never sent again
    retransmissions: int
    order: Ints  # [MCS] of the modulation
    code_rate: Floats  # [MCS]
    needed: Floats  # [MCS] the SINR of each that may be used
    retransmission_mcs: Ints  # [order // 2]
    cqi_level: Floats  # [CQI] ln SINR
    least_cqi: int  # under it a user waits
    power_mw: float
    gap: float
    residual: float  # what is left of a cancelled signal, with its distortion
    max_rank: int
    max_layers: int  # in a band
    max_beams: int  # users with beams of their own, in a band
    pairs: bool
    tuning: Tuning  # as a record
