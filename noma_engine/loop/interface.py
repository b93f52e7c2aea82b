"""What a scheduler is given and what it returns. No channel passes through here."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link.array import Array
from ..link.sampling import Complexes
from ..nr.tables import MCS_EFFICIENCY

MAX_RX_ANTENNAS = 16
MAX_OUTSTANDING = 16  # blocks of one user that wait for their ACKs
BLER_RANGE = (0.001, 0.5)


@dataclass(frozen=True, eq=False)
class Station:
    """What a base station knows of itself and of its users' receivers. `snr_gap` is a ratio, by default 2 dB."""

    antennas: int
    power_mw: float
    _: KW_ONLY
    array: Array = field(default_factory=Array)
    rx_antennas: int = 2
    snr_gap: float = 10**0.2
    sic_residual: float = 0.01
    bler_target: float = 0.1
    max_rate: float | None = None
    max_cluster_size: int = 2
    max_clusters: int | None = None

    def __post_init__(self) -> None:
        checks.instance("array", self.array, Array)
        vars(self).update(
            antennas=checks.whole("antennas", self.antennas, 1),
            power_mw=checks.positive("power_mw", self.power_mw),
            rx_antennas=checks.whole("rx_antennas", self.rx_antennas, 1),
            snr_gap=checks.number("snr_gap", self.snr_gap, 1, 1e10),
            sic_residual=checks.number("sic_residual", self.sic_residual, 0, 1),
            bler_target=checks.number("bler_target", self.bler_target, *BLER_RANGE),
            max_cluster_size=checks.whole("max_cluster_size", self.max_cluster_size, 1),
            max_clusters=None if self.max_clusters is None else checks.whole("max_clusters", self.max_clusters, 1),
        )
        self.array.columns(self.antennas)
        checks.number("rx_antennas", self.rx_antennas, 1, MAX_RX_ANTENNAS)
        checks.number("max_cluster_size", self.max_cluster_size, 1, 2)
        if self.max_rate is not None and checks.positive("max_rate", self.max_rate) < MCS_EFFICIENCY[0]:
            raise InvalidInput("max_rate", f"must be at least {MCS_EFFICIENCY[0]}, the efficiency of MCS 0")

    @cached_property
    def needed(self) -> Floats:
        """The SINR, over the gap, of each MCS that may be used. A `max_rate` of 7.4 admits the 7.406 of 256-QAM."""
        return 2 ** MCS_EFFICIENCY[: np.searchsorted(MCS_EFFICIENCY, (self.max_rate or np.inf) + 0.01)] - 1


class Heard(NamedTuple):
    """What the base station knows of its users before a slot."""

    precoder: Complexes  # [user, subband, antenna] of the latest report, of unit length
    cqi: Ints  # [user] of that report
    weight: Floats  # [user] what a unit of its rate is worth now
    ack: Ints  # [user, block] for its oldest unanswered blocks: 1 arrived, 0 lost, −1 no news
    snr: Floats  # [user] its mean SNR with all of the power on one antenna, as a ratio; 0 if that is not known


class Grant(NamedTuple):
    """What is sent in one slot."""

    cluster: Ints  # [user] its beam, from 1; 0 waits
    order: Ints  # [user] 1, or 2 for the one whose signal the other on its beam cancels; 0 waits
    power_mw: Floats  # [user]
    mcs: Ints  # [user] of no meaning for one that waits
    beams: Complexes  # [subband, antenna, cluster], with unit columns


# From the station, what it has heard and its last state (None at first), to a grant and its next state.
Scheduler = Callable[[Station, Heard, Any], tuple[Grant, Any]]
