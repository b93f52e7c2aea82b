"""What a base station knows of itself."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from .. import checks
from ..checks import Floats
from ..errors import InvalidInput
from ..link.array import Array
from ..nr.tables import LEAST_CQI, TABLES
from .link import NrLink
from .rules import Rules
from .tuning import as_record, tuned

MAX_ANTENNAS = 1024
MAX_RX_ANTENNAS = 16
BLER_RANGE = (0.001, 0.5)
_CQI_0 = 0.07  # the efficiency that it is taken for
_CQI_15 = 0.3  # what is added to its ln SINR, as it has no upper end


@dataclass(frozen=True, eq=False)
class Station:
    """What a base station knows of itself and of its users' receivers.

    Parameters
    ----------
    antennas : int
        Antenna ports.
    power_mw : float
        Total transmit power, in mW.
    array : Array
        How the ports are arranged.
    rx_antennas : int
        Each user's receive antennas.
    snr_gap : float
        How far real codes fall short of Shannon's SNR, as a ratio. The default is 2 dB.
    sic_residual : float
        The share of a cancelled signal's power that remains.
    bler_target : float
        The share of first transmissions that may fail.
    max_rate : float, optional
        The highest efficiency of an MCS, in bit/s/Hz on one layer.
    max_cluster_size : {1, 2}
        Most users on a beam. 1 rules out NOMA.
    max_clusters : int, optional
        Most users with beams of their own in a subband. 1 rules out multi-user MIMO.
    link : NrLink, optional
        The NR link, which `grant_nr` needs. `grant` takes a station without one.

    Examples
    --------
    >>> noma.Station(8, power_mw=40_000, array=noma.Array(polarizations=2), link=noma.NrLink(51)).max_rank
    4
    """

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
    link: NrLink | None = None

    def __post_init__(self) -> None:
        checks.instance("array", self.array, Array)
        checks.instance("link", self.link, NrLink | None)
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
        checks.number("antennas", self.antennas, 1, MAX_ANTENNAS)
        checks.number("rx_antennas", self.rx_antennas, 1, MAX_RX_ANTENNAS)
        checks.number("max_cluster_size", self.max_cluster_size, 1, 2)
        lowest = TABLES["qam256"].efficiency[0]
        if self.max_rate is not None and checks.positive("max_rate", self.max_rate) < lowest:
            raise InvalidInput("max_rate", f"must be at least {lowest}, the efficiency of MCS 0")

    @property
    def max_rank(self) -> int:
        """The most layers that one user can be sent."""
        return min(self.link.max_rank, self.link.max_layers, self.antennas) if self.link else 1

    @property
    def needed(self) -> Floats:
        """The SINR, over the gap, of each MCS that may be used. A `max_rate` of 7.4 admits the 7.406 of 256-QAM."""
        return self._rules.needed.copy()

    @cached_property
    def _rules(self) -> Rules:
        link, table = self.link, TABLES[self.link.table if self.link else "qam256"]
        usable = np.maximum.accumulate(table.efficiency) < (self.max_rate or np.inf) + 0.01
        prbs = np.array(link.subband_sizes if link else [1], np.int64)
        return Rules(
            prbs=prbs,
            data_elements=link.data_elements if link else 0,
            retransmissions=link.retransmissions if link else 0,
            order=table.order.copy(),
            code_rate=table.code_rate.copy(),
            needed=2 ** table.efficiency[usable] - 1,
            retransmission_mcs=table.retransmission_mcs.copy(),
            cqi_level=np.log(2 ** np.maximum(table.cqi_efficiency, _CQI_0) - 1) + _CQI_15 * (np.arange(16) == 15),
            least_cqi=1 if link and link.retransmissions else LEAST_CQI,  # retransmissions reach under MCS 0
            power_mw=self.power_mw,
            gap=self.snr_gap,
            residual=self.sic_residual + (link.evm**2 if link else 0.0),
            max_rank=self.max_rank,
            max_layers=min(link.max_layers, self.antennas) if link else self.antennas,
            max_beams=min(self.max_clusters or self.antennas, self.antennas),
            pairs=self.max_cluster_size > 1,
            tuning=as_record(tuned(self.antennas, prbs.size)),
        )
