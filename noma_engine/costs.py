"""About the most that each call can cost, from sizes alone. The unit is a trial of six users on six antennas."""

from dataclasses import dataclass

import numpy as np

from .checks import Ints

CAREFUL = 4  # times the usual trials, where a promise is only just within reach
ROOT_STEPS = 20  # the most budgets that `dimension` tries


@dataclass(frozen=True)
class Effort:
    """How hard the slot search works."""

    rounds: int
    brood: int  # slots that a round looks at, on one page of trials
    keep: int  # of those, how many it tunes on all trials
    page: int
    trials: int
    calibration_trials: int
    reported_trials: int


def schedule_effort(antennas: int, users: int, exact: bool) -> Effort:
    brood = min(max(20 * users, 60), 2000) if users > 6 else 8 * users + 8
    rounds = 12 if users > 6 else 6
    return Effort(rounds, brood, brood // 8, 64, 512, 16384 if exact else 2048, 16384 if exact else 4096)


def slot_effort(antennas: int, required: int) -> Effort:
    return Effort(12 if required else 5, 80, 5, 64, 512 if required else 256, 0, 0)


def shortlist_size(antennas: int) -> int:
    """How many users of a pool the next slot is chosen from."""
    return max(64, 3 * antennas)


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


def chain_trial(antennas: int, users: int, *, nr: bool, zero_forcing: bool, slots: int = 0) -> float:
    """One trial away from the shortcut: of a plan, or of a schedule with `users` seats in each of its `slots`."""
    beams = 0.3 + users * antennas * (0.02 + 0.15 * nr + users / 300) + users**3 / 500 + users**2 / 100
    return max(slots, 1) * (
        beams + zero_forcing * min(users, antennas) * (5 + antennas * users * min(users, antennas) / 150)
    )


def schedule(antennas: int, users: int) -> float:
    return 2e4 * users * antennas


def sampled_plan(antennas: int, users: int) -> float:
    return 3e5 * chain_trial(antennas, users, nr=False, zero_forcing=False)


def plan(antennas: int, users: int) -> float:
    """One `optimize`."""
    simulations = (2 * CAREFUL + 9) * calibration_trials(antennas, users) * trial(antennas, users)
    return simulations + 3000 * users**2 + 20 * users**3


def dimension(antennas: int, users: int) -> float:
    """One `dimension`."""
    return ROOT_STEPS * plan(antennas, users) / 3
