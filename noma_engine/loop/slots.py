"""One policy, slot by slot: files arrive, reports and ACKs come in, all sectors decide, and all users receive."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..checks import Bools, Floats, Ints
from ..link import sampling
from ..mac.interface import ACK, NO_RESULT, Blocks, Scheduler, Uplink
from ..mac.link import PROCESSES, NrLink
from ..mac.station import Station
from ..nr.tables import MCS_EFFICIENCY, TABLES
from ..phy import decoders, decoding
from ..phy.reception import receive, transmit
from .air import Air, Delivery
from .results import Outcome
from .setting import Setting
from .tally import Tally
from .traffic import Queues

_LUCK = 2**21 + 4  # a stream of random numbers
# A user's average rate is over at most so many slots in which it had data. Its first guess counts as so many.
_AVERAGING, _GUESSED, _LEAST_AVERAGE = 1000, 100, 0.001


class Threshold:
    """The simple link's decoder. What it delivers is counted in bit/s/Hz."""

    elements = 1.0

    def __init__(self, station: Station) -> None:
        self._gap = station.snr_gap

    def __call__(self, sinr: Floats, blocks: Blocks) -> tuple[Ints, Floats]:
        """Each block's result, and its bits."""
        bits = MCS_EFFICIENCY[blocks.mcs]
        return decoders.by_threshold(sinr, blocks.layers, bits, blocks.cancels, self._gap), bits


class Ldpc:
    """The NR link's decoder, with each user's soft buffers."""

    def __init__(self, link: NrLink, subband: Ints, users: int, seed: int) -> None:
        self.elements = link.data_elements * link.prb_count  # of one layer in a slot
        self._by_point = (link.data_elements * link.subband_sizes / np.bincount(subband))[subband]
        self._soft, self._rng = np.zeros((users, PROCESSES), decoders.SOFT_BUFFER), sampling.generator(seed, _LUCK)
        self._tables = TABLES[link.table], decoding.curves()

    def __call__(self, sinr: Floats, blocks: Blocks) -> tuple[Ints, Floats]:
        sent = blocks.layers, blocks.mcs, blocks.tbs_bits, blocks.harq, blocks.new_data, blocks.cancels
        luck = self._rng.random((len(sinr), 2))
        return decoders.by_ldpc(sinr, self._by_point, *sent, self._soft, luck, *self._tables), blocks.tbs_bits


class Slots:
    """One scheduler in every sector, and what its users have got so far."""

    def __init__(self, scheduler: Scheduler, station: Station, setting: Setting, air: Air, weight: Floats, seed: int):
        users, link, subbands = weight.size, station.link, setting.prbs.size
        self._scheduler, self._station, self._setting, self._air, self._weight = (
            scheduler,
            station,
            setting,
            air,
            weight,
        )
        self._members = [own for n in range(air.sectors) if (own := np.flatnonzero(air.sector == n)).size]
        self._states: list[Any] = [None] * len(self._members)
        self._decoder = Ldpc(link, air.subband, users, seed) if link else Threshold(station)
        self._ack_delay, self._evm = (link.ack_delay, link.evm) if link else (1, 0.0)
        self._full_mw = station.power_mw * setting.prbs / setting.prbs.sum()
        self._queues = None
        if setting.loop.traffic and setting.files_per_slot is not None:
            self._queues = Queues(setting.files_per_slot, setting.loop.traffic.file_bytes, setting.slot_count, seed)
        self._uplink = Uplink(
            precoder=np.zeros((users, air.reporters.max_rank, subbands, station.antennas), complex),
            cqi=np.zeros((users, subbands if link else 1), np.int64),
            rank=np.zeros(users, np.int64),
            weight=np.zeros(users),
            buffer_bytes=self._queues.buffer_bytes if self._queues else np.full(users, np.inf),
            ack=np.full((users, PROCESSES), NO_RESULT),
            snr=air.sinr,
            rx_antennas=np.full(users, station.rx_antennas),
            bler_target=np.full(users, station.bler_target),
            can_cancel=np.ones(users, bool),
        )
        alone = np.log2(1 + np.minimum(air.sinr, station.needed[-1]))
        self._average = np.maximum(alone / np.bincount(air.sector)[air.sector], _LEAST_AVERAGE)
        self._busy_slots, self._everybody = np.zeros(users), np.arange(users)
        self._nothing: Floats = np.zeros(users)
        self._reports: deque[Delivery] = deque()
        self._results: deque[tuple[int, Ints, Ints, Floats]] = deque()  # when each is known; process, ACK and rate
        self._tally = Tally(air.sector, air.sectors, setting.prbs / setting.prbs.sum(), setting.slot_count)

    @property
    def idle_until(self) -> float:
        """The time before which nothing happens, if no block is under way and no file waits."""
        return self._queues.next_arrival if self._queues and self._queues.empty and not self._results else 0

    def advance(self, slots: Iterable[int], reports: list[Delivery]) -> None:
        self._reports += reports
        for slot in slots:
            while self._reports and self._reports[0].slot <= slot:
                _, users, *parts = self._reports.popleft()
                self._uplink.precoder[users], self._uplink.rank[users], self._uplink.cqi[users] = parts
            if self._queues:
                self._queues.arrive(slot)
            if self._air.sectors > 1 or slot >= self.idle_until:
                self._take_results(slot)
                self._send(slot, self._decide())

    def outcome(self, judged: Bools) -> Outcome:
        slot_ms = self._setting.slot_ms
        mbps = self._decoder.elements / slot_ms / 1e3 if self._station.link else None
        files = self._queues.files(judged, slot_ms) if self._queues else None
        return self._tally.outcome(judged & (files.count > 0) if files else judged, mbps, files)

    def _take_results(self, slot: int) -> None:
        """The ACKs that are due, and the proportional-fair weights: a user's own, over its average rate."""
        uplink, rate = self._uplink, self._nothing
        uplink.ack.fill(NO_RESULT)
        if self._results and self._results[0][0] <= slot:
            _, process, ack, rate = self._results.popleft()
            uplink.ack[self._everybody, process] = ack
        if self._queues:
            busy = (uplink.buffer_bytes > 0) | (rate > 0)
            step = busy / np.minimum(_GUESSED + self._busy_slots, _AVERAGING)
            self._busy_slots += busy
        else:
            step = 1 / min(_GUESSED + slot, _AVERAGING)
        self._average = np.maximum(self._average + (rate - self._average) * step, _LEAST_AVERAGE)
        np.divide(self._weight, self._average, out=uplink.weight)

    def _decide(self) -> Blocks:
        """The blocks of all sectors."""
        if len(self._members) == 1:
            blocks, self._states[0] = self._scheduler(self._station, self._uplink, self._states[0])
            return blocks
        parts = []
        for n, users in enumerate(self._members):
            uplink = Uplink(*(part[users] for part in self._uplink))
            blocks, self._states[n] = self._scheduler(self._station, uplink, self._states[n])
            parts.append(blocks._replace(cancels=np.where(blocks.cancels < 0, -1, users[blocks.cancels])))
        place = np.argsort(np.concatenate(self._members))
        return Blocks(*(np.concatenate(field)[place] for field in zip(*parts, strict=True)))

    def _send(self, slot: int, blocks: Blocks) -> None:
        air, residual = self._air, self._station.sic_residual
        signal = transmit(blocks.layers, blocks.power_mw, blocks.precoder, self._full_mw, air.sector, air.sectors)
        channel, reports = air.hear(slot, signal, blocks)
        self._reports += reports
        sinr, level = receive(
            *channel, air.subband, air.sector, signal, blocks.layers, blocks.cancels, residual, self._evm
        )
        ack, bits = self._decoder(sinr, blocks)
        rate = (self._queues.carry(slot, blocks, ack) if self._queues else bits * (ack == ACK)) / self._decoder.elements
        if not self._queues or blocks.layers.any():
            self._results.append((slot + self._ack_delay, blocks.harq, ack, rate))
        self._tally.add(slot, blocks, ack, rate, level)
