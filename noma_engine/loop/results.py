"""What a run gave, and how sure its gain is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..checks import Bools, Floats, Ints

BATCHES = 8  # stretches of the counted slots, whose scatter gives the interval
LAST_SLOTS = 40
BASELINES = ("single_user", "mu_mimo")
_UNSEEN = 0.002  # a standard error for what stays put within one run, such as a pair that was never learned


def geometric_mean(values: Floats) -> float:
    """0 if there are none."""
    return float(np.exp(np.log(values).mean())) if values.size and values.all() else 0.0


@dataclass(frozen=True, eq=False)
class Files:
    """What came of the files that arrived in the counted slots."""

    mbps: Floats  # [user] the mean over its files of their size over their time; 0 if it had none
    count: Ints  # [user] of files
    geometric_mean: float  # of `mbps`, over the covered users that have a weight and a file
    delay_ms: float | None  # the mean time of the finished files
    overloaded: bool  # whether the queues grow without end
    batches: Floats  # as an `Outcome`'s, of `mbps`


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one policy gave over the counted slots of a run.

    Attributes
    ----------
    rate : float array [user]
        What arrived, in bit/s/Hz. On the NR link that is the delivered bits over all data elements.
    bler : float array [user]
        The share of its first transmissions that failed; 0 if it had none.
    time_share : float array [user]
        The share of the slots in which it was served.
    geometric_mean : float
        Of `rate`, over the covered users that have a weight, and with traffic a file.
    mean_beams : float
        The mean number of layers on a resource block. Two users that share a layer count once.
    mean_pairs : float
        The mean number of NOMA pairs on a resource block.
    last_slots : int array [slot, user, 4]
        Each user's cluster, order, MCS and ACK in the last 40 slots in which there was data.
    batches : float array
        For each eighth of the counted slots, the users' mean of their rate over `rate` (with traffic, of their files'
        throughput). Its scatter gives the gain's interval. It is empty if the run is too short.
    first_transmissions : int array [user]
        Its blocks of new data.
    rank : float array [user]
        The mean layers of its blocks; 0 if it had none.
    sinr : float array [user]
        The median SINR of its blocks on a layer, as a ratio; 0 if it had none.
    utilization : float
        The share of the resource blocks that were in use.
    throughput_mbps : float array [user]
        On the NR link, what arrived in Mbit/s. Otherwise None.
    files : optional
        With traffic, for the files that came in the counted slots: each user's mean throughput `mbps` and `count`,
        the `geometric_mean` of `mbps`, the mean `delay_ms` of the finished files, and whether it is `overloaded`.

    Examples
    --------
    >>> cell = noma.Cell(1, power_mw=1, feedback_bits=0, cnr=[1e6], channel=noma.Trace(np.ones((1, 4, 1, 1, 1))))
    >>> noma.run(cell, noma.Loop(slot_count=30), ["single_user"]).policies["single_user"].rate.round(2).tolist()
    [7.41]
    """

    rate: Floats
    bler: Floats
    time_share: Floats
    geometric_mean: float
    mean_beams: float
    mean_pairs: float
    last_slots: Ints
    batches: Floats
    first_transmissions: Ints | None = None
    rank: Floats | None = None
    sinr: Floats | None = None
    utilization: float = 1.0
    throughput_mbps: Floats | None = None
    files: Files | None = None

    @property
    def mean_bler(self) -> float:
        """The share of all first transmissions that failed."""
        blocks = self.time_share if self.first_transmissions is None else self.first_transmissions
        return float(self.bler @ blocks / (blocks.sum() or 1))

    @property
    def score(self) -> float:
        """What policies are compared by: `geometric_mean`, or with traffic that of the files' throughput."""
        return (self.files or self).geometric_mean


@dataclass(frozen=True, eq=False)
class Ran:
    """The policies of one run, all on the same fading and the same files.

    Attributes
    ----------
    policies : dict of str to Outcome
        What each policy or caller's scheduler gave.
    covered : bool array [user]
        Whose CQI was 2 or more for at least half of the time.
    feedback_kbps : float
        All users' reports, in kbit/s. It is infinite with perfect reports.

    Examples
    --------
    >>> ran = noma.run(noma.Cell(2, power_mw=1, feedback_bits=8, cnr=[100, 10]), noma.Loop(slot_count=30))
    >>> [*ran.policies], ran.feedback_kbps
    (['single_user', 'mu_mimo', 'noma'], 8.0)
    """

    policies: Mapping[str, Outcome]
    covered: Bools
    feedback_kbps: float

    @property
    def baseline(self) -> str | None:
        """The better of the policies without NOMA that ran."""
        ran = [name for name in BASELINES if name in self.policies]
        return max(reversed(ran), key=lambda name: self.policies[name].score, default=None)

    @property
    def noma_gain(self) -> float | None:
        """By how much the `score` of `noma` beats the baseline's (0.1 is 10%); None unless both are above 0."""
        means = [self.policies[name].score for name in ("noma", self.baseline or "") if name in self.policies]
        return means[0] / means[1] - 1 if len(means) == 2 and all(means) else None

    @property
    def noma_gain_interval(self) -> tuple[float, float] | None:
        """95% for the gain of an endless run, by Student's t on the stretches' paired differences."""
        if (gain := self.noma_gain) is None or self.baseline is None:
            return None
        difference = self.policies["noma"].batches - self.policies[self.baseline].batches
        if not difference.size:
            return None
        error = np.hypot(difference.std(ddof=1) / np.sqrt(BATCHES), _UNSEEN)
        low, high = (1 + gain) * np.exp(stdtrit(BATCHES - 1, [0.025, 0.975]) * error) - 1
        return float(low), float(high)
