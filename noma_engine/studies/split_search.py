"""Rate splitting for the largest geometric mean, searched over what `optimize` searches for a NOMA plan.

It starts from the usual designs, in which the N strongest users share the bits equally. A local search then changes
who has a private stream, their bits, the regularisation and the common beam. Each design gets its best powers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from .. import checks, costs
from ..checks import Floats
from ..ideal.demand import SEARCH_STREAM, Limits
from ..link import sampling
from ..link.report import Feedback, formats, reporting
from ..model import Cell
from ..simulation.fades import Fades
from ..simulation.full_chain import Chain
from ..simulation.splitting import RateSplit, Streams, outages, poorest_first

_TILTS = (0.0, 0.25, 1.0, None)  # a report pulls the common beam by SNR^(−tilt); None leaves that beam random
_SHARPNESS = 100  # of the smooth minimum over the users' common rates
_FINALISTS = 4
_TINY = 1e-300


class _Design(NamedTuple):
    bits: tuple[tuple[int, int], ...]  # (user, bits) for each private stream
    log_regularization: int = -1  # λ is 3 to this power
    tilt: float | None = 0.0


@dataclass(frozen=True, eq=False)
class _Budget:
    """What the cell and the limits allow."""

    total: int
    sizes: list[int]  # of a report, rising from 0
    streams: int

    @classmethod
    def of(cls, cell: Cell, limits: Limits) -> "_Budget":
        most, streams = cell.feedback_bits * (cell.antennas > 1), min(cell.users, cell.antennas + 2)
        if limits.max_user_bits is not None:
            most = min(most, checks.whole("max_user_bits", limits.max_user_bits, 0))
        if limits.max_clusters is not None:
            streams = min(streams, checks.whole("max_clusters", limits.max_clusters, 1))
        offer = [form.bits for form in formats(cell.csi, cell.antennas, cell.array)]
        sizes = [size for size in offer if size <= most] if offer else range(1, min(most, 200 * cell.antennas) + 1)
        return cls(cell.feedback_bits, [0, *sizes], streams)

    def buys(self, bits: int) -> int:
        return self.sizes[int(np.searchsorted(self.sizes, max(bits, 0), "right")) - 1]

    def shared(self, users: list[int]) -> tuple[tuple[int, int], ...]:
        """Equal bits. What is left over goes to the first."""
        bits = dict.fromkeys(users, self.buys(self.total // len(users)))
        for user in users:
            spare = self.total - sum(bits.values())
            bits[user] = min(self.buys(bits[user] + spare), self.above(bits[user]))
        return tuple(sorted(bits.items()))

    def above(self, bits: int, steps: int = 1) -> int:
        return self.sizes[min(self.sizes.index(bits) + steps, len(self.sizes) - 1)]


def choose_split(cell: Cell, limits: Limits, seed: int, fades: Fades) -> tuple[RateSplit, Floats | None]:
    """For a cell whose users all have a channel. With targets, also the parts that the private streams carry."""
    budget, effort = _Budget.of(cell, limits), costs.split_effort(cell.antennas, cell.users)
    rng, feedback = sampling.generator(seed, SEARCH_STREAM), _draws(cell, effort.trials, seed, 0)
    ranked, scores = cell.by_strength().tolist(), {}

    def best_of(designs: list[_Design]) -> _Design:
        for design in designs:
            if design not in scores:
                scores[design] = _tuned(cell, design, feedback)[0]
        return max(designs, key=scores.__getitem__)

    counts = np.unique(np.geomspace(1, budget.streams, 12).round().astype(int))
    starts = [_Design(budget.shared(ranked[:count])) for count in counts]
    best_of(starts)
    leaders = sorted(starts, key=scores.__getitem__)[-2:]
    best = usual = best_of([start._replace(log_regularization=n) for start in leaders for n in (-5, -3, -1, 1)])
    while len(scores) < effort.candidates:
        untried = (design for design in _neighbours(best, budget, ranked, rng) if design not in scores)
        if (design := next(untried, None)) is None:
            break
        best = best_of([best, design])

    feedback = _draws(cell, effort.calibration_trials, seed, 1)  # the search has fitted the noise of its own draws
    finalists = dict.fromkeys([usual, *sorted(scores, key=scores.__getitem__)[1 - _FINALISTS :]])
    split = max((_tuned(cell, design, feedback) for design in finalists), key=lambda tuned: tuned[0])[1]
    target = fades.target_nats(np.arange(cell.users))
    return split, None if target is None else _private_targets(cell, split, feedback, target[:, 0])


def _draws(cell: Cell, trials: int, seed: int, number: int) -> Feedback:
    order = sampling.generator(seed, SEARCH_STREAM, number, 5).permutation(cell.samples or trials)
    return Chain.of(cell, np.arange(cell.users)).feedback((seed, SEARCH_STREAM, number), np.resize(order, trials))


def _neighbours(design: _Design, budget: _Budget, ranked: list[int], rng: np.random.Generator) -> Iterator[_Design]:
    """First other beams, and then other users and bits, at random."""
    for step in (-1, 1):
        yield design._replace(log_regularization=int(np.clip(design.log_regularization + step, -16, 4)))
    yield from (design._replace(tilt=tilt) for tilt in _TILTS)
    bits = dict(design.bits)
    inside, outside = [user for user in ranked if user in bits], [user for user in ranked if user not in bits]
    for move in rng.integers(4, size=200).tolist():
        one, other = rng.choice(inside, 2).tolist()
        newcomer = outside[int(len(outside) * rng.random() ** 2)] if outside else None  # more often a strong one
        if move == 0 and newcomer is not None and len(inside) < budget.streams:
            yield design._replace(bits=budget.shared([*inside, newcomer]))
        elif move == 1 and len(inside) > 1:
            yield design._replace(bits=budget.shared([user for user in inside if user != one]))
        elif move == 2 and newcomer is not None:
            yield design._replace(bits=tuple(sorted((newcomer if u == one else u, b) for u, b in design.bits)))
        elif move == 3 and one != other:
            raised = budget.above(bits[one], max(1, budget.sizes.index(bits[one]) // 4))
            left = budget.total - sum(bits.values()) + bits[one] + bits[other] - raised
            if left >= 0:
                yield design._replace(bits=tuple(sorted((bits | {one: raised, other: budget.buys(left)}).items())))


def _tuned(cell: Cell, design: _Design, feedback: Feedback) -> tuple[float, RateSplit]:
    """The mean log rate of a design under its best powers, and the design with those."""
    private, bits = np.array(design.bits).T
    pull = reporting(cell.csi, cell.antennas, cell.array, bits) * (design.tilt is not None)
    if pull.any():
        pull = pull * np.minimum(cell.snr[private[pull > 0]].min() / cell.snr[private], 1) ** (design.tilt or 0)
    split = RateSplit(private, bits, pull.astype(float), 3.0**design.log_regularization, np.zeros(0))
    streams = Streams.of(cell, split, feedback)

    def score(logs: Floats) -> float:
        mean = streams.rates(softmax(logs)).mean(1)
        own = np.bincount(private, mean[cell.users :], cell.users).astype(float)
        return float(np.log(poorest_first(own, mean[: cell.users].min()) + _TINY).mean())

    # The private streams' power lies between that which just reaches the strongest user's noise, and all of it.
    levels = np.linspace(-np.log1p(cell.snr[private].max() * cell.antennas), 2, 6)
    start = max((np.array([0, *[level] * private.size]) for level in levels), key=score)
    options = {"maxfun": costs.SPLIT_STEPS, "ftol": 1e-5}
    found = minimize(_loss, start, (streams, split, cell.users), "L-BFGS-B", jac=True, options=options)
    logs = max(start, found.x, key=score)
    return score(logs), replace(split, shares=softmax(logs))


def _loss(logs: Floats, streams: Streams, split: RateSplit, users: int) -> tuple[float, Floats]:
    """−Σ ln R_k, and its gradient by the logarithms of the shares.

    A link's rate is ln(1 + S/I), with slopes 1/(S + I) by S and −S/(I·(S + I)) by I, or none at the cap. A private rate
    is worth 1/R_k, and the common rate 1/min R, since it goes to the poorest.
    """
    shares = softmax(logs)
    signal, clutter = streams.received(shares)
    uncapped = np.log1p(signal / clutter)
    mean = np.minimum(uncapped, streams.cap).mean(1) + _TINY
    nearness = (mean[:users].min() / mean[:users]) ** _SHARPNESS
    common = mean[:users].min() * nearness.sum() ** (-1 / _SHARPNESS)
    rate = poorest_first(np.bincount(split.private, mean[users:], users).astype(float), common) + _TINY
    worth = np.concatenate([nearness / nearness.sum() * common / mean[:users] / rate.min(), 1 / rate[split.private]])
    slope = signal / (signal + clutter) * (uncapped < streams.cap) * (worth[:, None] / signal.shape[1])
    gradient = np.bincount(streams.stream, slope.sum(1)) - shares * np.tensordot(streams.interference, slope / clutter)
    return -float(np.log(rate).sum()), shares * gradient.sum() - gradient


def _private_targets(cell: Cell, split: RateSplit, feedback: Feedback, target: Floats) -> Floats:
    """The parts of their users' targets that the private streams carry, at one risk for all, for the least outage."""
    rates, whole = Streams.of(cell, split, feedback).rates(split.shares), target[split.private]
    parts = np.quantile(rates[cell.users :], np.geomspace(1e-4, 0.9, 30), axis=1)
    options = [whole, 0 * whole, *np.minimum(parts, whole)]
    return min(options, key=lambda part: outages(rates, split.private, target, part).sum())
