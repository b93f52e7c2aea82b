"""The draws of the channel on which all slots are compared."""

import numpy as np

from ...checks import Floats, Ints
from ...link import linalg, sampling
from ...link.channel import Rayleigh
from ...link.report import Feedback
from ...link.sampling import Reals
from ...model import Cell
from .gains import beam_gains
from .rules import Rules
from .slots import Slots


class Draws:
    """Channels in a whole number of blocks of trials. They depend on neither the cell's power nor its bits."""

    def __init__(self, cell: Cell, trials: int, seed: int, stream: int) -> None:
        self.trials, self._alike = trials, isinstance(cell.channel, Rayleigh)
        rng, channels = sampling.generator(seed, stream), np.arange(cell.users + self._alike)
        numbers = np.resize(rng.permutation(cell.samples or trials), trials)
        h = cell.channel.source(cell.antennas, cell.array, channels)(rng, numbers)
        h = np.ascontiguousarray(h, np.complex64)
        self._feedback = Feedback(h, cell.csi, cell.array, seed, stream, 0, estimation_error=cell.estimation_error)
        self._blind = self._feedback.blind(channels)

        # [channel]: the noise at an SNR of 1, raised by as much as the draws happen to be stronger than their mean
        self.noise: Floats = linalg.squared_norms(self._feedback.h).mean(1, dtype=float) / cell.antennas + 1e-12

        self.overlap: Floats = np.full((cell.users, cell.users), 1 / cell.antennas)  # mean cos² between two channels
        if not self._alike:
            unit = linalg.normalised(self._feedback.h).swapaxes(0, 1)
            covariance = (unit @ unit.conj().swapaxes(1, 2)).reshape(len(unit), -1) / trials
            self.overlap = (covariance @ covariance.conj().T).real.astype(float)

    def gains(self, rules: Rules, slots: Slots, trials: slice) -> tuple[Reals, Ints]:
        """|h·w|² as [slot, seat, beam, trial], where the served users sit in order; and each user's channel.

        Under Rayleigh fading any channel can stand for any user. There the nth nulled user of every slot gets the nth
        channel and all others get channel 0, so that slots differ by what they are and not by chance.
        """
        nulled, users = rules.nulled(slots), np.arange(slots.cluster.shape[1])
        channel = np.where(nulled, np.cumsum(nulled, axis=1), 0) if self._alike else users + 0 * slots.cluster
        wanted, index = np.unique((slots.bits * (users.size + 1) + channel)[nulled], return_inverse=True)
        reports = self._feedback.reports(wanted % (users.size + 1), wanted // (users.size + 1), trials)
        report = np.full(nulled.shape, -1)
        report[nulled] = index
        may_steer = nulled if rules.beam == "regularized" else slots.served
        steers = slots.strongest(may_steer) & nulled & (rules.beam != "random")

        gain = np.zeros((len(slots), slots.served.sum(1).max(), slots.beams.max(), reports.shape[2]), np.float32)
        vectors = (self._feedback.h, self._blind, reports.astype(np.complex64, copy=False))
        beam_gains(*vectors, trials.start, slots.cluster, channel, report, steers, slots.regularization, gain)
        if self._alike:  # a beam's mean gain at a user whom it ignores is exactly 1, so chance need not decide it
            ignored, seat = slots.served & ~nulled, np.cumsum(slots.served, axis=1) - 1
            place = ignored.nonzero()[0], seat[ignored]
            gain[place] /= gain[place].mean(2, keepdims=True) / np.float32(self.noise[0]) + 1e-30
        return gain, channel
