"""How a run is set: its reports, its time and its fading."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link.channel import Samples
from ..link.report import NR_CSI, bought, formats
from ..model import Cell
from ..phy.reports import Reporters, shannon_quality, subband_of
from ..radio.fading import Fading, Modelled, Trace

_LIGHT = 299_792_458  # m/s


@dataclass(frozen=True, eq=False, kw_only=True)
class Loop:
    """The options of a run. `report` and `speed_kmh` are one value for all users, or one for each.

    A report of None is the largest NR format that the cell's `csi` and `feedback_bits` allow one user on one band, and
    without NR `rvq`. Under that, a user spends its `bits` on each subband, by default an equal share of
    `feedback_bits`. A `Trace` brings its own speed, delay spread and receive antennas.
    """

    report: str | Sequence[str | None] | None = None
    bits: ArrayLike | None = None
    subbands: int = 4
    report_period: int = 10  # in slots
    report_delay: int = 4
    slot_ms: float = 0.5
    slot_count: int = 3000  # of which the first third warms up
    speed_kmh: ArrayLike = 3
    carrier_ghz: float = 3.5
    delay_spread_ns: float = 100
    bandwidth_hz: float = 20e6
    rx_antennas: int = 2
    bler_target: float = 0.1
    max_clusters: int | None = None

    def __post_init__(self) -> None:
        wholes = {"subbands": 1, "report_period": 1, "report_delay": 0, "slot_count": 1, "rx_antennas": 1}
        vars(self).update({name: checks.whole(name, getattr(self, name), low) for name, low in wholes.items()})
        for name in ("slot_ms", "carrier_ghz", "bandwidth_hz"):
            checks.positive(name, getattr(self, name))
        checks.number("delay_spread_ns", self.delay_spread_ns, 0)

    def reports(self, cell: Cell) -> list[str]:
        """Each user's format."""
        names = [self.report] * cell.users if self.report is None or isinstance(self.report, str) else self.report
        if len(names) != cell.users:
            raise InvalidInput("report", f"must be one name, or one for each of the {cell.users} users")
        return [name or _default_report(cell) for name in names]

    def rvq_bits(self, cell: Cell) -> Ints:
        equal = [cell.feedback_bits // cell.users] * cell.users
        return checks.whole_per_user("bits", equal if self.bits is None else self.bits, cell.users)

    def reporters(self, cell: Cell, seed: int, points: int | None = None) -> Reporters:
        subband, quality = subband_of(points or self.subbands, self.subbands), shannon_quality(cell.snr_gap)
        return Reporters(
            self.reports(cell), self.rvq_bits(cell), cell.antennas, cell.array, subband, seed, quality=quality
        )

    def doppler(self, cell: Cell) -> Floats:
        """Each user's largest Doppler shift, in cycles a slot."""
        speeds = self.speed_kmh if np.ndim(self.speed_kmh) else np.full(cell.users, self.speed_kmh)
        return checks.per_user("speed_kmh", speeds, cell.users) / 3.6 * self.carrier_ghz * 1e6 * self.slot_ms / _LIGHT

    def fading(self, cell: Cell, seed: int) -> Fading:
        if not isinstance(cell.channel, Samples):
            spread = self.delay_spread_ns * 1e-9 * self.bandwidth_hz
            return Modelled(cell, self.subbands, self.rx_antennas, self.doppler(cell), spread, seed)
        if not isinstance(cell.channel, Trace):
            raise InvalidInput("channel", "has samples with no order in time; give a Trace")
        if self.subbands > (points := cell.channel.shape[0]):
            cure = f"must be at most {points}, the trace's number of frequency points; lower it, or give more points"
            raise InvalidInput("subbands", cure)
        return cell.channel


def _default_report(cell: Cell) -> str:
    if cell.csi not in NR_CSI:
        return "perfect" if cell.csi == "perfect" else "rvq"
    offer = formats(cell.csi, cell.antennas, cell.array)
    if cell.feedback_bits < offer[0].bits:
        raise InvalidInput(
            "feedback_bits", f"must be at least {offer[0].bits} to buy a report; raise it, or give report"
        )
    return offer[int(bought(offer, np.array(cell.feedback_bits)))].name
