"""One-layer rate splitting: a common stream that every user decodes and cancels, over private streams for some."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..checks import Floats, Ints
from ..link import linalg
from ..link.beam import Aim, beams
from ..link.channel import Rayleigh
from ..link.gain import gains
from ..link.report import Feedback, reporting
from ..link.sampling import Complexes
from ..model import Cell
from .blocks import Run
from .fades import Fades
from .full_chain import Chain
from .results import Moments, Simulation, with_outage

_POWER_ITERATIONS = 12


@dataclass(frozen=True, eq=False)
class RateSplit:
    """The decisions of rate splitting, as `Point.split` holds them.

    Attributes
    ----------
    private : ndarray of int, shape (streams,)
        The users that have a private stream, on a regularised zero-forcing beam. Only they report.
    bits : ndarray of int, shape (streams,)
        Their feedback, in bits.
    pull : ndarray, shape (streams,)
        The weight of each report in the common beam, which is the top singular vector of the weighted reports.
        If all are 0, that beam is random.
    regularization : float
        The λ of the private beams.
    shares : ndarray, shape (1 + streams,)
        The shares of the power: first that of the common stream, and then those of the private ones.
    """

    private: Ints
    bits: Ints
    pull: Floats
    regularization: float
    shares: Floats


@dataclass(frozen=True, eq=False)
class Streams:
    """The gains of a split in some fades, over the noise at full power. They hold for any shares of the power.

    A *link* is each user receiving the common stream, and then each private stream at its user.
    """

    stream: Ints  # [link], 0 for the common one
    signal: Floats  # [link, trial], over the SNR gap
    interference: Floats  # [stream, link, trial]
    cap: float  # in nat/s/Hz

    @classmethod
    def of(cls, cell: Cell, split: RateSplit, feedback: Feedback) -> "Streams":
        """Every user of the cell has a channel."""
        private, users, own = split.private, cell.users, np.arange(1, split.private.size + 1)
        gain = gains(feedback.h, _beams(cell, split, feedback)) * cell.snr[:, None, None]
        links = np.concatenate([gain, gain[private]]).swapaxes(0, 1).copy()
        stream, link = np.concatenate([np.zeros(users, np.int64), own]), np.arange(users + own.size)
        signal = links[stream, link] / cell.snr_gap
        links[stream, link] = 0
        links[0] *= cell.sic_residual
        return cls(stream, signal, links, np.log(2) * (cell.max_rate or np.inf))

    def received(self, shares: Floats) -> tuple[Floats, Floats]:
        """The signal, and the noise with the interference, as [link, trial]."""
        return shares[self.stream, None] * self.signal, 1 + np.tensordot(shares, self.interference, 1)

    def rates(self, shares: Floats) -> Floats:
        """[link, trial] in nat/s/Hz."""
        signal, clutter = self.received(shares)
        return np.minimum(np.log1p(signal / clutter), self.cap)


def _beams(cell: Cell, split: RateSplit, feedback: Feedback) -> Complexes:
    """[antenna, stream, trial]. A user whose bits buy no report gets a random beam."""
    told = reporting(cell.csi, cell.antennas, cell.array, split.bits)
    vectors = feedback.blind(split.private)
    common = vectors[:, :1].copy()
    vectors[:, told] = feedback.reports(split.private[told], split.bits[told])
    if split.pull.any():
        pulled = vectors * split.pull[:, None].astype(vectors.dtype)
        gram, mix = linalg.gram(pulled), np.ones((told.size, 1, vectors.shape[2]), vectors.dtype)
        for _ in range(_POWER_ITERATIONS):
            mix = linalg.normalised(linalg.product(gram, mix))
        common = linalg.normalised(linalg.product(pulled, mix))
    aim = Aim(split.private, np.arange(told.size), ~told)
    return np.concatenate([common, beams(vectors, aim, split.regularization)], axis=1)


def poorest_first(private_rate: Floats, common_rate: float) -> Floats:
    """The users' rates once the common rate has lifted the lowest to one level, as in water-filling."""
    levels = (common_rate + np.sort(private_rate).cumsum()) / np.arange(1, private_rate.size + 1)
    return np.maximum(private_rate, levels.min())


def outages(rates: Floats, private: Ints, target: Floats, on_private: Floats) -> Ints:
    """Per user, the fades in which it misses its `target`, of which the private streams carry the parts `on_private`.

    The common stream carries all the rest, and a user must decode all of that. Rates are per link, in nat/s/Hz.
    """
    carried = target.copy()
    carried[private] -= on_private
    lost = rates[: target.size] < carried.sum()
    lost[private] |= rates[target.size :] < on_private[:, None]
    return np.count_nonzero(lost, axis=1)


def simulate_split(
    cell: Cell, split: RateSplit, run: Run, fades: Fades, on_private: Floats | None
) -> tuple[Simulation, Floats]:
    """The ergodic rates, and each user's part of the common rate. That is the least of all users' rates for it."""
    users, chain = cell.users, Chain.of(cell, np.arange(cell.users))
    target = fades.target_nats(np.arange(users))
    drawn = replace(cell, channel=Rayleigh())  # the chain holds the samples, and one copy is enough
    (moments,) = chain.merged(partial(_block, chain, drawn, split, target, on_private), run, random=True)
    mean, error, slowest = moments.mean, moments.standard_error(cell.samples), int(moments.mean[:users].argmin())
    private_rate, rate_error = np.zeros((2, users))
    private_rate[split.private], rate_error[split.private] = mean[users:-users], error[users:-users]
    rate = poorest_first(private_rate, mean[slowest])
    if (lifted := rate > private_rate).any():  # the error of a sum is at most the sum of the errors
        rate_error[lifted] = (error[slowest] + rate_error[lifted].sum()) / lifted.sum()
    total, total_error = float(rate.sum()), float(error[slowest - users])
    rates = Simulation(rate, rate_error, rate, rate_error, total, total_error, moments.trials)
    return with_outage(rates, fades, np.arange(users), moments, cell.samples), rate - private_rate


def _block(
    chain: Chain,
    cell: Cell,
    split: RateSplit,
    target: Floats | None,
    on_private: Floats | None,
    key: tuple[int, int, int],
    span: range,
) -> list[Moments]:
    """The links' rates, and then the sum rate if each user in turn were the slowest at the common stream."""
    rates = Streams.of(cell, split, chain.feedback(key, span)).rates(split.shares)
    moments = Moments.of(np.vstack([rates, rates[: cell.users] + rates[cell.users :].sum(0)]))
    if target is None or on_private is None:
        return [moments]
    return [replace(moments, outages=outages(rates, split.private, target[:, 0], on_private))]
