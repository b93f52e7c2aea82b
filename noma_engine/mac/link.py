"""The NR link: a carrier, its subbands, and what a grant on it may be."""

from dataclasses import dataclass
from typing import Literal

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..nr import blocks, carrier
from ..nr.tables import TABLES

TableName = Literal["qam256", "qam64"]

MAX_SUBBANDS = 64
PROCESSES = 16  # of HARQ, for each user
LONGEST_WAIT = 256  # slots after which a block with no result is given up
LINK_RANGES = {
    "prb_count": (1, 275),
    "subband_prbs": (1, 275),
    "data_elements": (12, 156),
    "max_rank": (1, 4),
    "max_layers": (1, 32),
    "retransmissions": (0, 15),
    "ack_delay": (1, 64),
}
MAX_EVM = 0.5


@dataclass(frozen=True)
class NrLink:
    """A 5G NR downlink with layers, subband grants, transport blocks and HARQ.

    Parameters
    ----------
    prb_count : int
        Physical resource blocks (PRBs) of the carrier. The default is that of 20 MHz at 30 kHz.
    subcarrier_khz : {15, 30, 60}
        Subcarrier spacing. It sets the length of a slot.
    subband_prbs : int, optional
        PRBs in a subband of reports and grants. Default: the larger size of TS 38.214 table 5.2.1.4-2.
    data_elements : int
        Resource elements of a PRB that carry data in a slot.
    table : {"qam256", "qam64"}
        The CQI and MCS tables of TS 38.214.
    max_rank : int
        Most layers of one user, from 1 to 4.
    max_layers : int
        Most layers in a subband. Two users that share a layer count once.
    subband_cqi : bool
        Whether users report a CQI for each subband.
    retransmissions : int
        How often a block may be sent again.
    ack_delay : int
        Slots from a block until the scheduler knows its result.
    evm : float
        The transmitter's error vector magnitude, as a share of the amplitude.

    Examples
    --------
    >>> link = noma.NrLink(prb_count=51)
    >>> link.subband_sizes.tolist(), link.block_bits(mcs=14, prb_count=24, layers=2)
    ([8, 8, 8, 8, 8, 8, 3], 23040)
    """

    prb_count: int = 51
    subcarrier_khz: int = 30
    subband_prbs: int | None = None
    data_elements: int = 132
    table: TableName = "qam256"
    max_rank: int = 4
    max_layers: int = 12
    subband_cqi: bool = True
    retransmissions: int = 3
    ack_delay: int = 4
    evm: float = 0.035

    def __post_init__(self) -> None:
        for name, (low, high) in LINK_RANGES.items():
            if (value := getattr(self, name)) is not None or name != "subband_prbs":
                vars(self)[name] = checks.whole(f"link.{name}", value, low, high)
        if checks.whole("link.subcarrier_khz", self.subcarrier_khz, 0) not in (15, 30, 60):
            raise InvalidInput("link.subcarrier_khz", f"must be 15, 30 or 60, not {self.subcarrier_khz}")
        checks.choice("link.table", self.table, TableName)
        checks.instance("link.subband_cqi", self.subband_cqi, bool)
        vars(self)["evm"] = checks.number("link.evm", self.evm, 0, MAX_EVM)
        if self.subband_sizes.size > MAX_SUBBANDS:
            least = -(-self.prb_count // MAX_SUBBANDS)
            raise InvalidInput("link.subband_prbs", f"gives over {MAX_SUBBANDS} subbands; use at least {least}")

    @property
    def subband_sizes(self) -> Ints:
        """The PRBs of each subband. The last may be short."""
        return carrier.subband_sizes(self.prb_count, self.subband_prbs or carrier.subband_prbs(self.prb_count))

    @property
    def slot_ms(self) -> float:
        """The length of a slot, in ms."""
        return 15 / self.subcarrier_khz

    @property
    def mcs_efficiency(self) -> Floats:
        """Bits on each resource element of a layer, for each MCS that new data can have."""
        return TABLES[self.table].efficiency

    @property
    def cqi_efficiency(self) -> Floats:
        """Bits on each resource element of a layer, for each CQI."""
        return TABLES[self.table].cqi_efficiency

    def block_bits(self, mcs: int, prb_count: int, layers: int = 1) -> int:
        """The size of a transport block, by TS 38.214 section 5.1.3.2.

        Parameters
        ----------
        mcs : int
            Index in the link's table.
        prb_count : int
            PRBs of the block.
        layers : int
            Layers of the block.

        Returns
        -------
        int
            Its size in bits.
        """
        table = TABLES[self.table]
        given = {"mcs": (mcs, 0, table.order.size - 1), "prb_count": (prb_count, 1, 275), "layers": (layers, 1, 4)}
        mcs, prbs, layers = (checks.whole(name, *span) for name, span in given.items())
        return blocks.block_bits(self.data_elements, prbs, layers, int(table.order[mcs]), float(table.code_rate[mcs]))
