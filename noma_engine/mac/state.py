"""What our scheduler keeps from slot to slot. `adaptation` and `harq` say how it changes."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats
from ..errors import InvalidInput
from .link import PROCESSES
from .station import Station
from .tuning import CORRECTIONS, REACH

Records = NDArray[Any]

MEMORY = 1000  # slots over which reports are averaged
TOP_LEVEL = 25.0  # of ln SINR
LONG_AGO = 10**6  # where counts of slots stop
FREE, WAITING, FAILED = range(3)  # a process holds nothing, a block with no result yet, or one to send again

# Each field has its length and its range. All are floats, so that a state can be checked and stored as one matrix.
_LEARNED = {
    "correction": (CORRECTIONS, -REACH, REACH),  # of each outer loop
    "evidence": (CORRECTIONS, 0, MEMORY),  # the blocks that each rests on
    "reports": (1, 0, MEMORY),  # the slots that `level` and the covariance are means over
    "level": (1, -2 * TOP_LEVEL, 2 * TOP_LEVEL),  # ln SINR of its first layer alone
    "nacks": (1, 0, LONG_AGO),  # in a row
    "waited": (1, 0, LONG_AGO),  # slots since it was served, while it had data
}
_PROCESS = {
    "status": (1, FREE, FAILED),
    "age": (1, 0, LONG_AGO),  # slots since it was last sent
    "sent": (1, 0, 16),  # transmissions
    "received": (1, 0, 16),  # those that the user noticed
    "layers": (1, 0, 4),
    "mcs": (1, 0, 28),
    "prbs": (1, 0, 275),
    "bits": (1, 0, 2**21),
    "chance": (1, 0, 1),  # of its first transmission, to arrive
    "dependence": (CORRECTIONS, -4 * TOP_LEVEL, 4 * TOP_LEVEL),  # of that chance on each correction
}
_COUNTS = [*_PROCESS].index("chance")  # the fields before it are whole numbers
LEARNED, PROCESS = (
    np.dtype([(name, float, (length,) * (length > 1)) for name, (length, *_) in fields.items()])
    for fields in (_LEARNED, _PROCESS)
)


class State(NamedTuple):
    """The first axis of each array is the user."""

    learned: Records  # [user] of LEARNED
    covariance: Floats  # [user, element, element] the mean spatial covariance of its reports, packed as in `beams`
    processes: Records  # [user, process] of PROCESS

    @classmethod
    def new(cls, station: Station, users: int) -> "State":
        """For users that were never heard."""
        size = station.antennas // station.array.polarizations
        return cls(np.zeros(users, LEARNED), np.zeros((users, size, size)), np.zeros((users, PROCESSES), PROCESS))

    def for_users(self, rows: Sequence[int | None]) -> "State":
        """The state after users joined or left. `rows` has each user's index in the last call, or None if it is new."""
        count = len(self.learned)
        known = isinstance(rows, Sequence | np.ndarray) and np.ndim(np.array(rows, object)) == 1
        if not known or not all(
            row is None or (isinstance(row, int | np.integer) and 0 <= row < count) for row in rows
        ):
            raise InvalidInput("rows", f"must list, for each user, its last index (under {count}) or None if it is new")
        index = [count if row is None else row for row in rows]
        return State(*(np.concatenate([part, np.zeros((1, *part.shape[1:]), part.dtype)])[index] for part in self))

    def fits(self, station: Station, users: int) -> bool:
        """Whether its arrays have the types and shapes for these users."""
        pairs = zip(self, State.new(station, 0), strict=True)
        return all(
            type(own) is np.ndarray and own.dtype == new.dtype and own.shape == (users, *new.shape[1:])
            for own, new in pairs
        )

    def sound(self, station: Station) -> bool:
        """Whether this station's scheduler could have left it. Ask this of any from outside that `fits`, in C order."""
        low, high, least, most, slack = _ranges(station.max_rank, station._rules.order.size, self.covariance.shape[1])
        learned, processes = self.learned.view(float).reshape(-1, low.size), self.processes.view(float)
        busy = processes.reshape(-1, least.size).compress(self.processes["status"].ravel() != FREE, axis=0)
        counts, packed = busy[:, :_COUNTS], self.covariance
        held = learned >= low, learned <= high, busy >= least, busy <= most, np.rint(counts) == counts, abs(packed) <= 2
        if not np.concatenate(held, axis=None).all():
            return False
        half = packed * (1 + 1j) + slack
        try:  # the mean of w·wᴴ has no negative eigenvalue
            np.linalg.cholesky(half + half.conj().mT)
        except np.linalg.LinAlgError:
            return False
        return True


@lru_cache(16)
def _ranges(max_rank: int, mcs_count: int, size: int) -> tuple[Floats, ...]:
    """The lowest and the highest value of each number of LEARNED, and of a PROCESS in use; and a slack for rounding."""
    in_use = {"status": (1, WAITING, FAILED), "sent": (1, 1, 16), "prbs": (1, 1, 275)}
    in_use |= {"layers": (1, 1, max_rank), "mcs": (1, 0, mcs_count - 1)}
    tables = [np.array([*fields.values()], float) for fields in (_LEARNED, _PROCESS | in_use)]
    learned, process = (np.repeat(table[:, 1:], table[:, 0].astype(int), axis=0).T.copy() for table in tables)
    return *learned, *process, 5e-4 * np.eye(size, dtype=complex)
