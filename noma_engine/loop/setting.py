"""How a run is set: its link, its reports, its time and its fading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link.channel import Samples
from ..link.report import NR_CSI, bought, formats
from ..mac.link import MAX_SUBBANDS, NrLink
from ..mac.station import MAX_RX_ANTENNAS, Station
from ..model import Cell
from ..nr.tables import TABLES
from ..phy.decoding import needed_sinr
from ..phy.reports import Quality, Reporters, shannon_quality, subband_of
from ..radio.fading import POINTS, Fading, Modelled, Played, Trace
from .traffic import Traffic, slots_for

NETWORK_POINTS = 2  # at which a subband is judged in a network
_LIGHT = 299_792_458  # m/s
_NR_DELAY_MS = 4  # of a report, TS 38.214 section 5.2.2.5
_MOST_SLOTS = 2**40
_CODING_GAP = 10**0.2  # by which a handset averages its SINRs


class _Usual(int):
    """A default that the link or the traffic may replace, unlike the same number from a caller."""


_DELAY, _SLOT_COUNT = _Usual(4), _Usual(3000)


@dataclass(frozen=True, eq=False, kw_only=True)
class Loop:
    """The options of a run of the closed loop.

    Without a `link` it is the simple link: one layer for each user, grants of the whole band, queues that never empty,
    a threshold decoder and no retransmissions.

    Parameters
    ----------
    report : str or list of str, optional
        The format of all users' reports, or of each one's. Default: the largest NR format that the cell's `csi` and
        `feedback_bits` allow one user on one band, and without NR `rvq`.
    bits : int array [user], optional
        Under `rvq`, its bits for each subband. Default: an equal share of the cell's `feedback_bits`.
    subbands : int
        Subbands of the reports and the beams. The NR link has its own.
    report_period : int or int array [user]
        Slots from one report to the next. On the NR link the users' reports are staggered.
    report_delay : int
        How old a report is when it is first used, in slots. On the NR link the default is 4 ms.
    slot_ms : float
        The length of a slot. The NR link has its own.
    slot_count : int
        Slots of the run, of which the first third warms up. With `traffic` the default is enough for some files each.
    speed_kmh : float or float array [user]
        The users' speed. A `Trace` brings its own speed, delay spread and receive antennas.
    carrier_ghz : float
        The carrier frequency, for the Doppler shift.
    delay_spread_ns : float or float array [user]
        The root mean square delay spread.
    bandwidth_hz : float
        The width of the band that fades. The NR link has its own.
    rx_antennas : int
        Each user's receive antennas.
    bler_target : float
        The share of first transmissions that may fail.
    max_clusters : int, optional
        Most users with beams of their own in a subband.
    link : NrLink, optional
        The NR link, with layers, subband grants, block sizes and HARQ.
    traffic : Traffic, optional
        Files that arrive at random, on the NR link. Without it the queues never empty.
    max_rank : int array [user], optional
        On the NR link, each user's own highest rank. The link's limit holds too.
    subband_cqi : bool array [user], optional
        On the NR link, whether each user reports subband CQIs, in place of the link's setting.

    Examples
    --------
    >>> noma.Loop(report="type1", speed_kmh=30, link=noma.NrLink(51)).report_period
    10
    """

    report: str | Sequence[str | None] | None = None
    bits: ArrayLike | None = None
    subbands: int = 4
    report_period: ArrayLike = 10
    report_delay: int = _DELAY
    slot_ms: float = 0.5
    slot_count: int = _SLOT_COUNT
    speed_kmh: ArrayLike = 3
    carrier_ghz: float = 3.5
    delay_spread_ns: ArrayLike = 100
    bandwidth_hz: float = 20e6
    rx_antennas: int = Station.rx_antennas
    bler_target: float = Station.bler_target
    max_clusters: int | None = None
    link: NrLink | None = None
    traffic: Traffic | None = None
    max_rank: ArrayLike | None = None
    subband_cqi: ArrayLike | None = None

    def __post_init__(self) -> None:
        spans = {"subbands": (1, 16 * MAX_SUBBANDS), "report_delay": (0, _MOST_SLOTS), "slot_count": (1, _MOST_SLOTS)}
        for name, (low, high) in (spans | {"rx_antennas": (1, MAX_RX_ANTENNAS)}).items():
            if not isinstance(value := getattr(self, name), _Usual):
                vars(self)[name] = checks.whole(name, value, low, high)
        for name in ("slot_ms", "carrier_ghz", "bandwidth_hz"):
            checks.number(name, checks.positive(name, getattr(self, name)), 1e-15, 1e15)
        for name, span in _EACH.items():
            _each(name, getattr(self, name), None, *span)
        checks.instance("link", self.link, NrLink | None)
        checks.instance("traffic", self.traffic, Traffic | None)
        replaced = {"subbands": "subband_prbs", "slot_ms": "subcarrier_khz", "bandwidth_hz": "prb_count"}
        for name, replacement in replaced.items() if self.link else ():
            if getattr(self, name) != getattr(Loop, name):
                raise InvalidInput(name, f"has no meaning on the NR link; give the link's {replacement}")
        for name in () if self.link else ("traffic", "max_rank", "subband_cqi"):
            if getattr(self, name) is not None:
                raise InvalidInput(name, "needs the NR link; give link too")

    def reports(self, cell: Cell) -> list[str]:
        """Each user's report format."""
        checks.instance("cell", cell, Cell)
        names = [self.report] * cell.users if self.report is None or isinstance(self.report, str) else self.report
        listed = isinstance(names, Sequence | np.ndarray) and np.ndim(np.array(names, object)) == 1
        if not listed or len(names) != cell.users or not all(isinstance(name, str | None) for name in names):
            raise InvalidInput("report", f"must be one name, or one for each of the {cell.users} users")
        return [name or _default_report(cell) for name in names]

    def rvq_bits(self, cell: Cell) -> Ints:
        """Each user's bits for a subband, if it reports from a random codebook."""
        equal = [cell.feedback_bits // cell.users] * cell.users
        return checks.whole_per_user("bits", equal if self.bits is None else self.bits, cell.users)

    def doppler(self, cell: Cell) -> Floats:
        """Each user's largest Doppler shift, in cycles a slot."""
        return Setting(cell, self).doppler

    def fading(self, cell: Cell, seed: int) -> Fading:
        """The channels that a run with this seed has."""
        return Setting(cell, self).fading(seed)[0]

    def reporters(self, cell: Cell, seed: int) -> Reporters:
        """The users as reporters, on one point of each subband. A format that the array lacks is refused."""
        setting, trace = Setting(cell, self), cell.channel if isinstance(cell.channel, Trace) else None
        return setting.reporters(np.arange(setting.prbs.size), trace.shape[1] if trace else self.rx_antennas, seed)


_EACH = {"report_period": (1, _MOST_SLOTS), "speed_kmh": (0, 1e9), "delay_spread_ns": (0, 1e12)}


class Setting:
    """A loop for one cell, with all that its defaults stand for. `sectors` share the users, in a network."""

    def __init__(self, cell: Cell, loop: Loop, sectors: int = 1) -> None:
        checks.instance("cell", cell, Cell)
        checks.instance("loop", loop, Loop)
        if cell.estimation_error:
            raise InvalidInput("estimation_error", "must be 0 in the closed loop, whose users know their channels")
        self.cell, self.loop, link, users = cell, loop, loop.link, cell.users
        self.prbs: Ints = link.subband_sizes if link else np.ones(loop.subbands, np.int64)
        self.slot_ms = link.slot_ms if link else loop.slot_ms
        period, speed_kmh, self._spread_ns = (_each(name, getattr(loop, name), users, *_EACH[name]) for name in _EACH)
        self.period = checks.whole_per_user("report_period", period)
        usual_delay = link and isinstance(loop.report_delay, _Usual)
        self.delay = round(_NR_DELAY_MS / self.slot_ms) if usual_delay else int(loop.report_delay)
        self.doppler: Floats = speed_kmh / 3.6 * loop.carrier_ghz * 1e6 * self.slot_ms / _LIGHT  # in cycles a slot
        self.slot_count, self.files_per_slot = int(loop.slot_count), None
        if loop.traffic:
            self.files_per_slot = loop.traffic._files_per_slot(users, self.slot_ms, sectors)
            if isinstance(loop.slot_count, _Usual):
                self.slot_count = slots_for(self.files_per_slot)

    def station(self, rx_antennas: int) -> Station:
        cell, loop = self.cell, self.loop
        return Station(
            cell.antennas,
            cell.power_mw,
            array=cell.array,
            rx_antennas=rx_antennas,
            snr_gap=_CODING_GAP if loop.link else cell.snr_gap,
            sic_residual=cell.sic_residual,
            bler_target=loop.bler_target,
            max_rate=cell.max_rate,
            max_clusters=loop.max_clusters,
            link=loop.link,
        )

    def fading(self, seed: int) -> tuple[Fading, Ints]:
        """The cell's channels, and the subband of each of their frequency points."""
        cell, loop, link, subbands = self.cell, self.loop, self.loop.link, self.prbs.size
        if not isinstance(cell.channel, Samples):
            points = POINTS * subbands
            offsets_hz = point_offsets_hz(link, POINTS) if link else np.arange(points) / points * loop.bandwidth_hz
            fading = Modelled(cell, offsets_hz, loop.rx_antennas, self.doppler, self._spread_ns * 1e-9, seed)
            return fading, subband_of(points, subbands)
        if not isinstance(cell.channel, Trace):
            raise InvalidInput("channel", "has samples with no order in time; give a Trace")
        points = cell.channel.shape[0]
        if link:
            point, subband = _trace_points(points, self.prbs)
            return Played(cell.channel, point), subband
        if subbands > points:
            cure = f"must be at most {points}, the trace's number of frequency points; lower it, or give more points"
            raise InvalidInput("subbands", cure)
        return Played(cell.channel, np.arange(points)), subband_of(points, subbands)

    def reporters(self, subband: Ints, rx_antennas: int, seed: int) -> Reporters:
        """For frequency points in these subbands."""
        cell, loop, link, users = self.cell, self.loop, self.loop.link, self.cell.users
        shared = loop.reports(cell), loop.rvq_bits(cell), cell.antennas, cell.array, subband, seed
        if not link:
            return Reporters(*shared, quality=shannon_quality(cell.snr_gap))
        station = self.station(rx_antennas)
        own_rank = _each("max_rank", link.max_rank if loop.max_rank is None else loop.max_rank, users, 1, 4)
        by_subband = _each(
            "subband_cqi", link.subband_cqi if loop.subband_cqi is None else loop.subband_cqi, users, 0, 1
        )
        return Reporters(
            *shared,
            max_rank=np.minimum(checks.whole_per_user("max_rank", own_rank), station.max_rank),
            subband_cqi=by_subband > 0,
            rx_antennas=rx_antennas,
            evm=link.evm,
            quality=_nr_quality(link, station),
        )


def point_offsets_hz(link: NrLink, each: int) -> Floats:
    """The frequencies at which the link is judged, from the carrier's centre: so many, evenly, in each subband."""
    sizes = link.subband_sizes[:, None]
    prbs = sizes.cumsum(0) - sizes * (1 - (np.arange(each) + 0.5) / each)
    return (prbs.ravel() - link.prb_count / 2) * 12e3 * link.subcarrier_khz


def _trace_points(points: int, prbs: Ints) -> tuple[Ints, Ints]:
    """Points that lie evenly over the band, and their subbands. A subband that has none takes the nearest."""
    edges = prbs.cumsum() / prbs.sum()
    subband = edges.searchsorted((np.arange(points) + 0.5) / points)
    empty = np.setdiff1d(np.arange(prbs.size), subband)
    nearest = ((edges - prbs / prbs.sum() / 2)[empty] * points).astype(np.int64)
    order = np.argsort(subband := np.append(subband, empty), kind="stable")
    return np.append(np.arange(points), nearest)[order], subband[order]


def _nr_quality(link: NrLink, station: Station) -> Quality:
    """A CQI is reached where its blocks fail once in ten (TS 38.214 section 5.2.2.1)."""
    table = TABLES[link.table]

    def information(sinr: Floats) -> Floats:
        return np.minimum(np.log2(1 + sinr / _CODING_GAP), int(table.order[-1]))

    needed = information(needed_sinr(table.cqi_order, table.cqi_efficiency / table.cqi_order))
    return Quality(information, needed, np.minimum(table.cqi_efficiency, np.log2(1 + station.needed[-1])))


def _each(field: str, value: Any, users: int | None, low: float, high: float) -> Floats:
    """One number for each user, from those or from one for all."""
    one = np.isscalar(value) or value is None or getattr(value, "ndim", 1) == 0
    values = checks.per_user(field, [value] * (users or 1) if one else value, users)
    if not low <= values.min() <= values.max() <= high:
        raise InvalidInput(field, f"must be from {low:g} to {high:g}")
    return values


def _default_report(cell: Cell) -> str:
    if cell.csi not in NR_CSI:
        return "perfect" if cell.csi == "perfect" else "rvq"
    offer = formats(cell.csi, cell.antennas, cell.array)
    if cell.feedback_bits < offer[0].bits:
        raise InvalidInput(
            "feedback_bits", f"must be at least {offer[0].bits} to buy a report; raise it, or give report"
        )
    return offer[int(bought(offer, np.array(cell.feedback_bits)))].name
