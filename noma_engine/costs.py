"""About the most that each call can cost, from sizes alone. The unit is a trial of six users on six antennas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .checks import Ints

CAREFUL = 4  # times the usual trials, where a promise is only just within reach
ROOT_STEPS = 20  # the most budgets that `dimension` tries
NEXT_SLOT_TRIALS = 4096  # a scheduler calls often, and averages over its calls
PAIRINGS = 128  # the most random clusterings behind a mean; 8 users have 105 pairings
SPLIT_STEPS = 30  # about the most steps that tune the powers of rate splitting
_KEPT_VALUE = 16  # for a channel value that a search keeps: far above its time, so as to bound the memory


def useful_seats(antennas: int, bits: int) -> int:
    """About the most users that a good slot serves."""
    return min(antennas + 2, 6 + bits // 16)


def shortlist_size(antennas: int, bits: int) -> int:
    """How many users of a pool the next slot is chosen from."""
    return max(64, 3 * useful_seats(antennas, bits))


@dataclass(frozen=True)
class Size:
    """What a cost depends on."""

    antennas: int
    users: int  # that can be served
    nr: bool = False  # reports
    rayleigh: bool = True
    zero_forcing: bool = True  # else the beam is regularised
    samples: int = 0
    bits: int = 0  # of feedback


@dataclass(frozen=True)
class Effort:
    """How hard the slot search works."""

    rounds: int
    candidates: int  # slots that a round looks at, on one block of 32 trials
    keep: int  # of those, how many it tunes on all trials
    trials: int  # a whole number of blocks
    calibration_trials: int = 0
    reported_trials: int = 0
    extra_rounds: int = 0  # the most that follow, while they gain


def schedule_effort(size: Size, exact: bool) -> Effort:
    """Rayleigh fading with random codebooks has few local optima. `exact` rates must be met."""
    users, smooth = size.users, size.rayleigh and not size.nr
    if smooth and users <= 6:
        effort = Effort(4, 12 * users + 4, 6, 320, 1000, 3000)
    elif users <= 32:
        candidates = int((45 if smooth else 80) * max(users, 4) ** 0.5)
        effort = Effort(14 if users > 4 else 8, candidates, max(14, users // 2), 384 if smooth else 608, 1500, 3000)
    else:  # each slot matters less, and their errors average out
        effort = Effort(12, int(60 * users**0.5), 2 * users // 3, 32 * max(7, 640 // users), 500, 1500)
    trials = min(max(400_000 // users, 3000), 16_000)
    return replace(effort, calibration_trials=trials, reported_trials=trials) if exact else effort


def plan_effort(size: Size, required: int) -> Effort:
    """For one slot, in which so many users must be served."""
    if size.rayleigh and not size.nr:
        if not required and not size.zero_forcing:
            return Effort(4, 60, 4, 224)
        if size.users <= 8:
            return Effort(6, 80, 4, 768, extra_rounds=12)
        ease = int(np.clip(min(64 // min(size.antennas, 2 * size.users), 128 // size.users), 1, 4))  # trials are cheap
        return Effort(6 * ease, 40 + 20 * ease, 4, 128 + 128 * ease, extra_rounds=6 * ease)
    return Effort(18, 240, 8, 512) if required else Effort(12, 360, 8, 512)


def split_effort(antennas: int, users: int) -> Effort:
    """For rate splitting: one round, whose best designs are compared on the calibration trials."""
    values = users * (antennas + 1)
    trials, calibration = (int(np.clip(most // values, 64, cap)) for most, cap in ((2**17, 1024), (2**20, 8192)))
    return Effort(1, 200 if values <= 1024 else 80, 4, trials, calibration)


def pairing_trials(trials: int, pairings: int) -> int:
    """For each pairing. A decodable rate is the least of several means, which too few trials would bias."""
    return max(-(-trials // min(pairings, 16)), 2)


def trial(size: Size, *, shortcut: bool = True) -> float:
    """One trial of `simulate` for a plan."""
    antennas, users, rank = size.antennas, size.users, min(size.antennas, size.users)
    if shortcut and size.rayleigh and size.zero_forcing and not size.nr:
        return 0.1 + users * (rank * (0.025 + rank / 2000) + users / 400)
    reports = users * antennas * (0.03 + 0.06 * size.nr + antennas / 5000)
    beams = users**2 * (0.01 + antennas / 1000 + users / 1500)
    nulling = size.zero_forcing * rank * (8 + rank * (0.5 + antennas * rank / 500))
    return 0.3 + reports + beams + nulling


def long_trial(size: Size, *, shortcut: bool = True, counted: bool = False) -> float:
    """As `trial`, for a run that may last until a deadline. It has the terms that count only in some shapes.

    Those are the links within a large cluster, the beams of many clusters, and the lengths of long channel vectors.
    `counted` adds outage and percentiles.
    """
    users, rank = size.users, min(size.antennas, size.users)
    shapes = max(users - 6, 0) / 600 + 0.03 * min(max(rank - 6, 0), 16) + 0.08 * (size.antennas > users + 4)
    shapes += (users**2 / 4000 + 0.015 * size.antennas) * (not size.zero_forcing)
    return trial(size, shortcut=shortcut) + users * (shapes + counted * (0.03 + users / 400))


def codebook_search(antennas: int, bits: Ints) -> float:
    """What real codebooks add to a trial."""
    return 0.007 * antennas * (2.0 ** bits[bits > 0]).sum()


def calibration_trials(antennas: int, users: int) -> int:
    """Trials that measure a rate to about 0.6%, or to 1% in a cell where trials are dear."""
    return int(np.clip(3e5 / trial(Size(antennas, users)), 8192, 24576))


def search(effort: Effort, size: Size, seats: int, times: float) -> float:
    """So many searches among slots of about `seats` users, or what stands for the memory of their draws."""
    slot_trial = 0.5 + seats * (0.1 + size.antennas / 100 + seats * (0.02 + size.antennas / 2000 + seats / 2000))
    trials = effort.candidates * 32 + effort.keep * effort.trials
    rounds = times * (effort.rounds + effort.extra_rounds)
    work = rounds * (trials * slot_trial / 4 + effort.candidates * (50 + 10 * seats))
    return max(work, _KEPT_VALUE * size.users * size.antennas * effort.trials)


def schedule(size: Size, *, exact: bool = False, framed: bool = False, trials: int = 0) -> float:
    """One `schedule`, with `exact` as for its effort. A sweep rates it on its own number of `trials`."""
    effort = schedule_effort(size, exact)
    seats = min(size.users, useful_seats(size.antennas, size.bits))
    runs = (effort.calibration_trials * (1 + 2 * framed), trials or effort.reported_trials)
    measured = sum(max(count, size.samples) for count in runs) * schedule_trial(size, [seats] * size.users)
    return search(effort, size, seats, 2 + exact + 2 * framed) + measured


def schedule_trial(size: Size, seats: Sequence[int]) -> float:
    """One trial of `simulate` for a schedule whose slots serve so many users each. They share the NR reports."""
    slots = (trial(replace(size, users=count, nr=False), shortcut=False) for count in seats)
    return sum(slots) + size.antennas * (0.03 * size.users + 0.06 * size.nr * min(sum(seats), 4 * size.users))


def next_slot(size: Size, promised: int) -> float:
    """One `optimize` for `weighted_sum_rate`, with promises to so many users."""
    pool = replace(size, users=min(size.users, promised + shortlist_size(size.antennas, size.bits)))
    served = replace(size, users=min(size.users, promised + useful_seats(size.antennas, size.bits)))
    searched = search(plan_effort(pool, promised), pool, served.users, 1)
    return searched + (plan(served) if promised else 2 * max(NEXT_SLOT_TRIALS, size.samples) * trial(served))


def plan(size: Size, times: float = 1) -> float:
    """One `optimize`, or so many on the same draws."""
    antennas, users = size.antennas, size.users
    simulations = (2 * CAREFUL + 9) * max(calibration_trials(antennas, users), size.samples) * trial(size)
    return times * simulations + search(plan_effort(size, users), size, users, 2 * times)


def random_pairing(size: Size, trials: int) -> float:
    """One point of a sweep."""
    return PAIRINGS * (1000 + 100 * size.users + (pairing_trials(trials, PAIRINGS) + size.samples) * trial(size))


def rate_splitting(size: Size, trials: int) -> float:
    """One point of a sweep."""
    effort, streams = split_effort(size.antennas, size.users), min(size.antennas + 2, size.users)
    links = (size.users + streams) * (0.004 + streams / 2500)  # one look at the rates
    chain = trial(replace(size, users=streams, zero_forcing=False)) + streams**2 / 25 + 10 * links
    chain += size.users * size.antennas * (0.03 + streams / 1000)
    searched = effort.candidates * effort.trials + (effort.keep + 1) * effort.calibration_trials
    return (searched + trials + size.samples) * chain + SPLIT_STEPS * (searched * links + 100 * effort.candidates)


def dimension(size: Size) -> float:
    """One `dimension`."""
    return plan(size, ROOT_STEPS / 3)
