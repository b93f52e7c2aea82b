"""About the most that a run costs, in the unit of `costs`."""

from typing import NamedTuple

import numpy as np

from ..radio.fading import POINTS, WAVES
from .setting import Setting

# For what is held throughout: far above its time, so as to bound the memory
_KEPT_VALUE, _QUEUED_FILE = 16, 100
_EFFICIENCY = 2  # bits a data element, which a cell of usual users is taken to deliver at least
_SLOTS_AROUND = 64  # whose fading is made for a file, however small
_LEAST_BUSY = 0.05  # share of the slots, as the queue of a user out of coverage never empties


class Cost(NamedTuple):
    """A run is as costly as the larger of these."""

    time: float
    memory: float  # it does not depend on the number of slots


def decision_work(users: int, antennas: int, elements: int, subbands: int, beams: int) -> float:
    """One decision among up to so many beams. `elements` are the antennas of one polarisation."""
    beams = min(beams, users, antennas)
    pair = subbands * (antennas + 15) + elements**2 / 4  # of a user and a beam
    forming = beams * (elements**3 + subbands * antennas * (2 * elements + 3 * beams)) + beams**2 * pair
    each_user = users * pair + subbands * antennas * elements + beams**3
    return 100 + 5 * users + (users * each_user + (3 + beams) * forming) / 1500


def run_cost(setting: Setting, policies: int, points_and_rx: tuple[int, ...] | None = None) -> Cost:
    """`points_and_rx` are a trace's frequency points and receive antennas. Empty slots cost next to nothing."""
    cell, loop, subbands = setting.cell, setting.loop, setting.prbs.size
    points, rx = points_and_rx or (POINTS * subbands, loop.rx_antennas)
    values = cell.users * max(points, subbands) * rx * cell.antennas  # of the channels of one slot
    elements, beams = cell.antennas // cell.array.polarizations, loop.max_clusters or cell.antennas
    slot = policies * decision_work(cell.users, cell.antennas, elements, subbands, beams)
    slot += values * (0.01 + 0.25 * float(np.mean(1 / setting.period)))
    if loop.link and loop.traffic and setting.files_per_slot is not None:
        files = float(setting.files_per_slot.sum())
        slots_each = 8 * loop.traffic.file_bytes / (_EFFICIENCY * loop.link.data_elements * loop.link.prb_count)
        slot = slot * min(files * (slots_each + _SLOTS_AROUND) + _LEAST_BUSY, 1) + policies * files * _QUEUED_FILE
    return Cost(setting.slot_count * slot, _KEPT_VALUE * 6 * WAVES * values)
