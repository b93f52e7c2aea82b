"""Files that arrive for the users, the queues that they wait in, and what they come to."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Bools, Floats, Ints
from ..errors import InvalidInput
from ..link import sampling
from ..mac.interface import ACK, Blocks
from .results import BATCHES, Files, geometric_mean

MAX_OFFERED_MBPS = 1e5
FILE_BYTES = (20, 10**10)
_STREAM = 2**21 + 3
_ENOUGH_EACH, _ENOUGH = 6, 60  # files in the counted slots: of a user on average, and of all
_SLOTS = (3000, 150_000)  # the range of a run's default length
_LOST, _LOST_BY_ONE, _BACKLOG = 0.1, 0.3, 8  # queues grow without end if they keep such shares, and so many files


@dataclass(frozen=True, eq=False)
class Traffic:
    """3GPP's FTP model 3: files of one size reach each user as a Poisson process.

    Parameters
    ----------
    offered_mbps : float, or float array [user]
        The load in Mbit/s: a sector's, which its users share equally, or each user's own.
    file_bytes : int
        The size of a file.

    Examples
    --------
    >>> loop = noma.Loop(link=noma.NrLink(51), traffic=noma.Traffic(offered_mbps=30))
    >>> loop.traffic.file_bytes
    500000
    """

    offered_mbps: ArrayLike
    file_bytes: int = 500_000

    def __post_init__(self) -> None:
        given, field = self.offered_mbps, "traffic.offered_mbps"
        load = checks.positive(field, given) if np.isscalar(given) else checks.per_user(field, given)
        if not 1e-9 <= np.sum(load) <= MAX_OFFERED_MBPS:
            raise InvalidInput(field, f"must be above 0 and at most {MAX_OFFERED_MBPS:g} in all; it is in Mbit/s")
        size = checks.whole("traffic.file_bytes", self.file_bytes, *FILE_BYTES)
        vars(self).update(offered_mbps=load, file_bytes=size)

    def _files_per_slot(self, users: int, slot_ms: float, sectors: int = 1) -> Floats:
        load: Any = self.offered_mbps
        each = checks.per_user(
            "traffic.offered_mbps", load if np.ndim(load) else [load * sectors / users] * users, users
        )
        return each * 1e3 * slot_ms / (8 * self.file_bytes)


def slots_for(files_per_slot: Floats) -> int:
    """A run that is long enough to count some files of each user."""
    wanted = max(_ENOUGH_EACH * int(np.count_nonzero(files_per_slot)), _ENOUGH)
    return int(np.clip(1.5 * wanted / files_per_slot.sum(), *_SLOTS))


@dataclass(slots=True, eq=False)
class _File:
    user: int
    arrival: float  # in slots
    unsent: int  # bytes
    undelivered: int


class Queues:
    """One policy's queues. All policies get the same files for a seed. Those of the warm-up are not counted."""

    def __init__(self, files_per_slot: Floats, file_bytes: int, slot_count: int, seed: int) -> None:
        users = files_per_slot.size
        self._rates, self._size, self._end, self._start = (
            files_per_slot.cumsum(),
            file_bytes,
            slot_count,
            slot_count // 3,
        )
        self._rng, self.buffer_bytes = sampling.generator(seed, _STREAM), np.zeros(users)
        self.next_arrival = self._rng.exponential(1 / self._rates[-1])
        self._unsent: list[deque[_File]] = [deque() for _ in range(users)]
        self._sent: dict[tuple[int, int], list[tuple[_File, int]]] = {}  # by user and process
        self._speed, self._count = np.zeros((2, BATCHES, users))  # Σ bytes a slot, and files; by when they came
        self._delay, self._finished, self._delivered = 0.0, 0, np.zeros(users)

    @property
    def empty(self) -> bool:
        return not self._sent and not self.buffer_bytes.any()

    def arrive(self, slot: int) -> None:
        """Queue the files that came before this slot began."""
        while self.next_arrival <= slot:
            user = int(self._rates.searchsorted(self._rng.random() * self._rates[-1], "right"))
            self._unsent[user].append(_File(user, self.next_arrival, self._size, self._size))
            self.buffer_bytes[user] += self._size
            self.next_arrival += self._rng.exponential(1 / self._rates[-1])

    def carry(self, slot: int, blocks: Blocks, ack: Ints) -> Floats:
        """Fill the new blocks, and take back those that were given up. Returns the bits that each user received."""
        for user, process in np.argwhere(blocks.dropped).tolist() if blocks.dropped.any() else ():
            for file, size in reversed(self._sent.pop((user, process))):
                if not file.unsent:
                    self._unsent[user].appendleft(file)
                file.unsent += size
                self.buffer_bytes[user] += size
        received = np.zeros(ack.size)
        for user in np.flatnonzero(blocks.layers).tolist():
            key = user, int(blocks.harq[user])
            if blocks.new_data[user]:
                self._sent[key] = self._take(user, int(blocks.tbs_bits[user]) // 8)
            for file, size in self._sent.pop(key) if ack[user] == ACK else ():
                file.undelivered -= size
                received[user] += 8 * size
                self._delivered[user] += size * (slot >= self._start)
                if not file.undelivered:
                    self._close(file, slot + 1)
        return received

    def files(self, judged: Bools, slot_ms: float) -> Files:
        """At the end of the run. An unfinished file counts with what has arrived."""
        waiting = [file for queue in self._unsent for file in queue]
        for file in dict.fromkeys(waiting + [file for parts in self._sent.values() for file, _ in parts]):
            self._close(file, self._end)
        count = self._count.sum(0)
        speed, judged = self._speed.sum(0) / np.maximum(count, 1), judged & (count > 0)
        mean, batches = geometric_mean(speed[judged]), np.zeros(0)
        if mean and self._count[:, judged].any(1).all():
            # To first order, a file moves ln(mean) by (its speed/its user's − 1)/(its user's files · the users).
            moves = (self._speed[:, judged] / speed[judged] - self._count[:, judged]) / count[judged]
            batches = 1 + BATCHES * moves.mean(1)
        delay_ms, mbps = self._delay / self._finished * slot_ms if self._finished else None, 8e-3 / slot_ms
        return Files(speed * mbps, count.astype(np.int64), mean * mbps, delay_ms, self._overloaded(count), batches)

    def _overloaded(self, count: Floats) -> bool:
        """Whether all queues together, or one alone, have grown by much of the `count` of files that came."""
        growth = count - self._delivered / self._size
        together = growth.sum() > max(_LOST * count.sum(), _BACKLOG)
        return bool(together or (growth > np.maximum(_LOST_BY_ONE * count, _BACKLOG)).any())

    def _take(self, user: int, room: int) -> list[tuple[_File, int]]:
        queue, parts = self._unsent[user], []
        while room and queue:
            size = min(room, queue[0].unsent)
            parts.append((queue[0], size))
            queue[0].unsent, room = queue[0].unsent - size, room - size
            self.buffer_bytes[user] -= size
            if not queue[0].unsent:
                queue.popleft()
        return parts

    def _close(self, file: _File, time: int) -> None:
        if file.arrival >= self._start:
            place = int((file.arrival - self._start) * BATCHES / (self._end - self._start)), file.user
            self._speed[place] += (self._size - file.undelivered) / (time - file.arrival)
            self._count[place] += 1
            if not file.undelivered:
                self._delay, self._finished = self._delay + time - file.arrival, self._finished + 1
