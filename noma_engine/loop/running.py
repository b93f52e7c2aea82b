"""Schedulers slot by slot, on the same fading and the same reports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..heap import warm_allocator
from ..link.sampling import Complexes
from ..model import Cell
from ..nr.tables import LEAST_CQI, MCS_EFFICIENCY
from ..parallel import Progress
from ..phy.reports import subband_of
from .granting import checked_grant
from .interface import Grant, Heard, Scheduler, Station
from .results import Ran, Tally
from .setting import Loop

Policy = Literal["single_user", "mu_mimo", "noma"]
POLICIES: tuple[Policy, ...] = get_args(Policy)

_LIMITS: dict[str, Any] = {
    "single_user": {"max_cluster_size": 1, "max_clusters": 1},
    "mu_mimo": {"max_cluster_size": 1},
    "noma": {},
}
_BLOCK_VALUES, _BLOCK_SLOTS = 2**20, 200  # the most of the fading that is held at once
_AVERAGING, _LEAST_AVERAGE = 1000, 0.001  # of the rates behind the proportional-fair weights


def run(
    cell: Cell,
    loop: Loop | None = None,
    policies: Sequence[Policy] = POLICIES,
    *,
    schedulers: Mapping[str, Scheduler] | None = None,
    weight: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Ran:
    """What users get from a base station that knows only late reports and ACKs.

    Each policy is `grant`: with one beam and one user, with one user a beam, or with pairs. `schedulers` adds the
    caller's own, by name, which have `grant`'s arguments and results. The receivers have the cell's `snr_gap` and
    `sic_residual`. In each slot a user's weight is its `weight` over its average rate.
    """
    from .scheduler import decide

    warm_allocator()
    checks.instance("cell", cell, Cell)
    checks.instance("loop", loop := loop or Loop(), Loop)
    weights = np.ones(cell.users) if weight is None else checks.per_user("weight", weight, cell.users)
    fading = loop.fading(cell, seed := checks.whole("seed", seed, 0))
    reporters = loop.reporters(cell, seed, fading.shape[0])
    station, subband = _station(cell, loop, fading.shape[1]), subband_of(fading.shape[0], loop.subbands)
    for name in policies:
        checks.choice("policies", name, Policy)
    if taken := set(schedulers or ()) & set(POLICIES):
        raise InvalidInput("schedulers", f"must not use the name {taken.pop()}, which is a policy of ours")
    entrants: dict[str, tuple[Scheduler, Station]]
    entrants = {name: (decide, replace(station, **_LIMITS[name])) for name in policies}
    entrants |= {name: (_guarded(scheduler), station) for name, scheduler in (schedulers or {}).items()}
    runs = {name: _Running(*entrant, cell.snr, weights, subband, loop.slot_count) for name, entrant in entrants.items()}

    period, in_reach = loop.report_period, np.zeros(cell.users)
    block = min(max(_BLOCK_VALUES // (cell.users * math.prod(fading.shape)), 1), _BLOCK_SLOTS)
    precoder = np.zeros((0, cell.users, loop.subbands, cell.antennas), complex)
    cqi = np.zeros((0, cell.users), np.int64)
    for first in range(0, loop.slot_count, block):
        slots = np.arange(first, min(first + block, loop.slot_count))
        if (due := slots[slots % period == 0]).size:  # the last report of the block before may still hold
            h = fading.at(due - loop.report_delay) * np.sqrt(cell.snr).astype(np.float32).reshape(-1, 1, 1, 1, 1)
            new = reporters(np.arange(cell.users).repeat(due.size), h.reshape(-1, *h.shape[2:]), first)
            by_time = np.arange(len(new.rank)).reshape(cell.users, -1).T
            precoder, cqi = (
                np.vstack([precoder[-1:], new.precoder[by_time, 0]]),
                np.vstack([cqi[-1:], new.cqi[by_time, 0]]),
            )
        latest, h = slots // period - slots[-1] // period - 1, fading.at(slots)
        in_reach += (cqi[latest] >= LEAST_CQI).sum(0)
        for running in runs.values():
            running.advance(slots, h, precoder, cqi, latest)
        if progress:
            progress(float(slots[-1] + 1) / loop.slot_count)
    covered = 2 * in_reach >= loop.slot_count
    outcomes = {name: running.tally.outcome(covered & (weights > 0)) for name, running in runs.items()}
    return Ran(outcomes, covered, float(reporters.most_bits.sum()) / (period * loop.slot_ms))


class _Running:
    """One scheduler, and what its users have got so far."""

    def __init__(
        self, scheduler: Scheduler, station: Station, snr: Floats, weight: Floats, subband: Ints, slot_count: int
    ) -> None:
        self._scheduler, self._station, self._subband = scheduler, station, subband
        self._snr, self._weight = snr, weight
        self._average = np.maximum(np.log2(1 + snr) / snr.size, _LEAST_AVERAGE)
        self._ack, self._state, self.tally = np.full(snr.size, -1), None, Tally(snr.size, slot_count)

    def advance(self, slots: Ints, h: Complexes, precoder: Complexes, cqi: Ints, latest: Ints) -> None:
        """Through slots with the channels h[user, slot, ...], in which the reports of index `latest` hold."""
        from .reception import acks, capacities

        station, snr, gap, residual = self._station, self._snr, self._station.snr_gap, self._station.sic_residual
        record, delivered = np.empty((slots.size, 4, snr.size), np.int64), np.empty((slots.size, snr.size))
        for slot, report in enumerate(latest.tolist()):
            heard = Heard(precoder[report], cqi[report], self._weight / self._average, self._ack[:, None].copy(), snr)
            (cluster, order, power_mw, mcs, beams), self._state = self._scheduler(station, heard, self._state)
            share, efficiency = power_mw / station.power_mw, MCS_EFFICIENCY[mcs]
            own, partner = capacities(h, slot, snr, self._subband, beams, cluster, share, order, gap, residual)
            self._ack = acks(own, partner, cluster, order, efficiency)
            record[slot], delivered[slot] = (cluster, order, mcs, self._ack), efficiency * (self._ack > 0)
            self._average = np.maximum(self._average + (delivered[slot] - self._average) / _AVERAGING, _LEAST_AVERAGE)
        self.tally.add(slots, record.swapaxes(1, 2), delivered)


def _station(cell: Cell, loop: Loop, rx_antennas: int) -> Station:
    return Station(
        cell.antennas,
        cell.power_mw,
        array=cell.array,
        rx_antennas=rx_antennas,
        snr_gap=cell.snr_gap,
        sic_residual=cell.sic_residual,
        bler_target=loop.bler_target,
        max_rate=cell.max_rate,
        max_clusters=loop.max_clusters,
    )


def _guarded(scheduler: Scheduler) -> Scheduler:
    """A caller's scheduler gets copies, so that it can neither see later reports nor change those of the others."""

    def guarded(station: Station, heard: Heard, state: Any) -> tuple[Grant, Any]:
        returned = scheduler(station, Heard._make(part.copy() for part in heard), state)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise InvalidInput("schedulers", "must each return (Grant, state); the state may be None")
        return checked_grant(station, heard, returned[0]), returned[1]

    return guarded
