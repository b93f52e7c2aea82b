"""Between the sectors and their users: the channels of each slot, and the reports that users make of them.

In one cell the other sectors are part of the noise, so all policies get the same reports. In a network users hear the
neighbours' real beams, and so each policy gets its own.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..checks import Bools, Floats, Ints
from ..link.sampling import Complexes
from ..mac.interface import Blocks
from ..nr.tables import LEAST_CQI
from ..phy.reception import Signal, whiten
from ..phy.reports import CsiReports
from .setting import NETWORK_POINTS, Setting

_MOST_SNR = 1e12  # more would change no rate, and overflow single precision
_STRETCH_VALUES, _STRETCH_SLOTS = 2**20, 200  # the most of the fading that is held at once
_TRAFFIC_SLOTS = 64  # shorter, so that little fading is made for empty slots


class Network(Protocol):
    """The channels of a drop of users among several sectors, at NETWORK_POINTS frequencies in each subband."""

    shape: tuple[int, ...]  # points, receive antennas, antennas
    sector: Ints  # [user] that serves it
    snr: Floats  # [user] from one port of that sector at full power
    neighbours: Ints  # [user, neighbour] its strongest other sectors
    others: Floats  # [user, sector] the mean power over the noise from each other sector

    def at(self, slots: Ints) -> Complexes:
        """[user, slot, point, rx, antenna] to the serving sector, of mean power 1."""

    def interference(self, slot: int) -> Complexes:
        """[user, neighbour, point, rx, antenna], in units of the noise at full power."""


class Delivery(NamedTuple):
    """Reports, and the slot from which the base station has them."""

    slot: int
    users: Ints
    precoder: Complexes
    rank: Ints
    cqi: Ints


class Air:
    """What both kinds share: the timetable of the reports, and what these add up to."""

    stretch: int  # slots that are loaded at once
    sector: Ints
    sectors: int
    sinr: Floats  # [user] the mean on one port, with all sectors sending

    def __init__(self, setting: Setting, subband: Ints, rx_antennas: int, seed: int) -> None:
        self.subband, self.rx_antennas, self._setting = subband, rx_antennas, setting
        self.reporters, users = setting.reporters(subband, rx_antennas, seed), setting.cell.users
        self._offset = np.arange(users) % setting.period * bool(setting.loop.link)
        self._reports, self._in_reach, self._bits = np.zeros((3, users))

    def load(self, slots: Ints) -> list[Delivery]:
        """Make ready for these slots. Returns the reports that all policies get."""
        raise NotImplementedError

    def hear(self, slot: int, signal: Signal, blocks: Blocks) -> tuple[tuple[Complexes, int, Floats], list[Delivery]]:
        """The channels for `receive` of the users that have blocks, and this policy's own reports."""
        raise NotImplementedError

    @property
    def covered(self) -> Bools:
        return 2 * self._in_reach >= self._reports

    @property
    def feedback_kbps(self) -> float:
        kbps = self._bits / np.maximum(self._reports, 1) / (self._setting.period * self._setting.slot_ms)
        return round(float(kbps.sum()), 9)

    def _report(self, users: Ints, h: Complexes, key: int) -> CsiReports:
        reports = self.reporters(users, h, key)
        if not self._setting.loop.link:  # the whole band is granted as one
            reports = reports._replace(cqi=reports.cqi[:, :1])
        np.add.at(self._reports, users, 1)
        np.add.at(self._in_reach, users, reports.cqi.mean(1) >= LEAST_CQI)
        np.add.at(self._bits, users, reports.bits)
        return reports


class OneCell(Air):
    def __init__(self, setting: Setting, seed: int) -> None:
        self._fading, subband = setting.fading(seed)
        super().__init__(setting, subband, self._fading.shape[1], seed)
        users, longest = setting.cell.users, _TRAFFIC_SLOTS if setting.loop.traffic else _STRETCH_SLOTS
        self.stretch = min(max(_STRETCH_VALUES // (users * math.prod(self._fading.shape)), 1), longest)
        self.sector, self.sectors, self.sinr = np.zeros(users, np.int64), 1, np.minimum(setting.cell.snr, _MOST_SNR)
        self._reported = -np.inf  # up to this slot

    def load(self, slots: Ints) -> list[Delivery]:
        (users, due), self._first, deliveries = self._due(slots), int(slots[0]), []
        if users.size:
            h = _at_snr(self._fading.of_users(users, due - self._setting.delay), self.sinr[users])
            order = np.argsort(due := np.maximum(due, slots[0]), kind="stable")
            parts: list[Any] = [part[order] for part in (users, *self._report(users, h, self._first)[:3])]
            times, starts = np.unique(due[order], return_index=True)
            for slot, first, end in zip(times.tolist(), starts.tolist(), [*starts[1:].tolist(), None], strict=True):
                deliveries.append(Delivery(slot, *(part[first:end] for part in parts)))
        self._h = self._fading.at(slots)
        return deliveries

    def hear(self, slot: int, signal: Signal, blocks: Blocks) -> tuple[tuple[Complexes, int, Floats], list[Delivery]]:
        return (self._h, slot - self._first, self.sinr), []

    def _due(self, slots: Ints) -> tuple[Ints, Ints]:
        """The users and the slots of the reports that hold in these slots, but for those that were made already."""
        period = self._setting.period
        start = slots[0] - (slots[0] - self._offset) % period  # of the report that holds in the first slot
        start += period * (start <= self._reported)
        counts, self._reported = np.maximum((slots[-1] - start) // period + 1, 0), slots[-1]
        users = np.repeat(np.arange(period.size), counts)
        return users, start[users] + period[users] * (np.arange(users.size) - (counts.cumsum() - counts)[users])


class Sectors(Air):
    """A user measures the interference of the slot that it reports on. Its first report takes all sectors for noise."""

    def __init__(self, setting: Setting, network: Network, seed: int) -> None:
        assert setting.loop.link
        super().__init__(setting, np.arange(network.shape[0]) // NETWORK_POINTS, network.shape[1], seed)
        self._network, self._evm, self._snr = network, setting.loop.link.evm, np.array(network.snr)
        self.stretch, self.sector, self.sectors = 1, np.array(network.sector), network.others.shape[1]
        self.sinr, self._distant, self._started = self._snr / (1 + network.others.sum(1)), network.others.copy(), False
        np.put_along_axis(self._distant, network.neighbours, 0, axis=1)

    def load(self, slots: Ints) -> list[Delivery]:
        slot, deliveries = int(slots[0]), []
        if not self._started:
            everybody = np.arange(self.sinr.size)
            h = _at_snr(self._network.at(slots - self._setting.delay)[:, 0], self.sinr)
            self._started, deliveries = True, [Delivery(slot, everybody, *self._report(everybody, h, 0)[:3])]
        self._h, self._across = self._network.at(slots), self._network.interference(slot)
        return deliveries

    def hear(self, slot: int, signal: Signal, blocks: Blocks) -> tuple[tuple[Complexes, int, Floats], list[Delivery]]:
        due = slot + self._setting.delay
        measuring = (due - self._offset) % self._setting.period == 0
        sent = blocks.power_mw > 0
        sent |= sent[blocks.cancels] & (blocks.cancels >= 0)[:, None]  # a near user also hears its partner's subbands
        heard = self._across, self._network.neighbours, self._distant, signal, self._evm
        h = whiten(self._h, self._snr, self.subband, sent | measuring[:, None], *heard)
        users = np.flatnonzero(measuring)
        deliveries = [Delivery(due, users, *self._report(users, h[users, 0], slot + 1)[:3])] if users.size else []
        return (h, 0, np.ones(len(h))), deliveries


def _at_snr(h: Complexes, snr: Floats) -> Complexes:
    """Channels [report, point, rx, antenna] of mean power 1, in units of the noise."""
    return h * np.sqrt(snr, dtype=np.float32)[:, None, None, None]
