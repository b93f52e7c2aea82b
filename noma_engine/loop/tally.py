"""What is counted of one policy's slots, in memory that does not grow with them."""

from collections import deque

import numpy as np

from ..checks import Bools, Floats, Ints
from ..mac.interface import NACK, Blocks
from ..mac.whole_band import seats
from .results import BATCHES, LAST_SLOTS, Files, Outcome, geometric_mean

_BINS, _LOWEST, _WIDTH = 1000, -7.0, 0.025  # of the histogram of ln SINR: from −30 dB in steps of 0.11 dB
_AT_ONCE = 2**15  # users × subbands × slots that are summed together


class Tally:
    """`prbs` is each subband's share of the band. The first third of the slots is not counted."""

    def __init__(self, sector: Ints, sectors: int, prbs: Floats, slot_count: int) -> None:
        self._first, self._counted, self._prbs = slot_count // 3, slot_count - slot_count // 3, prbs
        self._in_sector = np.equal.outer(range(sectors), sector).astype(np.float32)
        self._delivered, self._sinr = np.zeros((BATCHES, sector.size)), np.zeros((sector.size, _BINS), np.int64)
        self._sent, self._new, self._lost, self._layers = np.zeros((4, sector.size), np.int64)
        self._beams = self._pairs = self._used = 0.0
        self._slots: list[tuple[object, ...]] = []
        self._last: deque[tuple[Ints, ...]] = deque(maxlen=LAST_SLOTS)

    def add(self, slot: int, blocks: Blocks, ack: Ints, delivered: Floats, level: Floats) -> None:
        """`delivered` is in bit/s/Hz, and `level` is each block's mean of ln(1 + SINR)."""
        self._last.append((blocks.layers, blocks.cancels, blocks.mcs, ack))
        if slot >= self._first:
            self._slots.append(
                (slot, blocks.layers, blocks.power_mw, blocks.new_data, blocks.cancels, ack, delivered, level)
            )
            if len(self._slots) * blocks.power_mw.size > _AT_ONCE:
                self._sum()

    def outcome(self, judged: Bools, mbps: float | None, files: Files | None) -> Outcome:
        """`mbps` is what 1 bit/s/Hz comes to."""
        self._sum()
        rate, batches = self._delivered.sum(0) / self._counted, np.zeros(0)
        slots = np.diff(-(-np.arange(BATCHES + 1) * self._counted // BATCHES))
        if (mean := geometric_mean(rate[judged])) and slots.all():
            batches = (self._delivered[:, judged] / rate[judged]).mean(1) / slots
        middle = (2 * self._sinr.cumsum(1) >= self._sent[:, None]).argmax(1)
        last = np.array([(*seats(layers, cancels), mcs, ack) for layers, cancels, mcs, ack in self._last], np.int64)
        sector_slots = self._counted * len(self._in_sector)
        return Outcome(
            rate=rate,
            bler=self._lost / np.maximum(self._new, 1),
            time_share=self._sent / self._counted,
            geometric_mean=mean,
            mean_beams=round(self._beams / sector_slots, 12),
            mean_pairs=round(self._pairs / sector_slots, 12),
            last_slots=last.reshape(-1, 4, rate.size).swapaxes(1, 2),
            batches=files.batches if files else batches,
            first_transmissions=self._new,
            rank=self._layers / np.maximum(self._sent, 1),
            sinr=np.exp(_LOWEST + _WIDTH * (middle + 0.5)) * (self._sent > 0),
            utilization=round(self._used / sector_slots, 12),
            throughput_mbps=rate * mbps if mbps else None,
            files=files,
        )

    def _sum(self) -> None:
        if not self._slots:
            return
        slots, layers, power_mw, new_data, cancels, ack, delivered, level = map(
            np.array, zip(*self._slots, strict=True)
        )
        self._slots.clear()
        np.add.at(self._delivered, (slots - self._first) * BATCHES // self._counted, delivered)
        self._sent += (layers > 0).sum(0)
        self._new += new_data.sum(0)
        self._lost += (new_data & (ack == NACK)).sum(0)
        self._layers += layers.sum(0)
        on = (power_mw > 0).astype(np.float32)
        share = on @ self._prbs
        self._beams += float((share * layers)[cancels < 0].sum())
        self._pairs += float(share[cancels >= 0].sum())
        self._used += float(((self._in_sector @ on > 0) @ self._prbs).sum())
        place = (np.log(np.expm1(level[layers > 0]) + 1e-300) - _LOWEST) / _WIDTH
        np.add.at(self._sinr, (np.nonzero(layers)[1], np.clip(place, 0, _BINS - 1).astype(int)), 1)
