"""About the most that each call can cost, from sizes alone. The unit is a trial of six users on six antennas."""

import numpy as np

from .checks import Ints

CAREFUL = 4  # times the usual trials, where a promise is only just within reach
ROOT_STEPS = 20  # the most budgets that `dimension` tries


def trial(antennas: int, users: int) -> float:
    """One trial of `simulate`."""
    rank = min(antennas, users)
    return 0.1 + users * (rank * (0.025 + rank / 2000) + users / 400)


def codebook_search(antennas: int, bits: Ints) -> float:
    """What real codebooks add to a trial."""
    return 0.007 * antennas * (2.0 ** bits[bits > 0]).sum()


def calibration_trials(antennas: int, users: int) -> int:
    """Trials that measure a rate to about 0.6%, or to 1% in a cell where trials are dear."""
    return int(np.clip(3e5 / trial(antennas, users), 8192, 24576))


def plan(antennas: int, users: int) -> float:
    """One `optimize`."""
    simulations = (2 * CAREFUL + 9) * calibration_trials(antennas, users) * trial(antennas, users)
    return simulations + 3000 * users**2 + 20 * users**3


def dimension(antennas: int, users: int) -> float:
    """One `dimension`."""
    return ROOT_STEPS * plan(antennas, users) / 3
