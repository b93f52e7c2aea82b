"""What single fades show beyond their mean: outages, and the distribution of each rate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link.sampling import Reals

NO_SINGLE_FADE = "a schedule's users add up their rates over several time shares, so they have no single fade"

# A rate r in bit/s/Hz falls in bin ⌊4096·√r⌋. So small rates keep their digits, and no bin is wider than 0.008.
_BINS_PER_ROOT, _BINS = 4096, 2**16


@dataclass(frozen=True, eq=False)
class Fades:
    """What a caller asks about single fades."""

    target_rate: Floats | None = None  # per user, in bit/s/Hz
    percentiles: Floats | None = None

    @classmethod
    def of(cls, users: int, target_rate: ArrayLike | None, percentiles: ArrayLike | None = None) -> Self:
        """From a caller's arguments, of which the target is one number for all users, or one for each."""
        target = levels = None
        if isinstance(target_rate, list | tuple) or np.ndim(target_rate):  # type: ignore[arg-type]
            target = checks.per_user("target_rate", target_rate, users)  # type: ignore[arg-type]
        elif target_rate is not None:
            target = np.full(users, checks.number("target_rate", target_rate, 0))
        if percentiles is not None:
            listed = np.atleast_1d(np.asarray(percentiles, object)).tolist()
            levels = np.array([checks.number("percentiles", level, 0, 100) for level in listed])
            if not levels.size:
                raise InvalidInput("percentiles", "is empty; give some from 0 to 100, such as [5, 50, 95]")
        return cls(target, levels)

    def within(self, share: float) -> "Fades":
        """For users that must reach their targets in a share of the time."""
        return self if self.target_rate is None else Fades(self.target_rate / share, self.percentiles)

    def target_nats(self, users: Ints) -> Floats | None:
        """A column for these users. Every rate is far below its ceiling, which fits single precision."""
        return None if self.target_rate is None else np.minimum(self.target_rate[users, None], 1e30) * np.log(2)


MEANS_ONLY = Fades()


@dataclass(eq=False)
class Histogram:
    """The rates of one block, which then absorbs the others. Its size does not grow with the trials."""

    bins: NDArray[np.uint16]  # [row, trial]
    highest: int

    @classmethod
    def of(cls, rates: Reals) -> Self:
        """Of rates [row, trial] in nat/s/Hz."""
        roots = np.sqrt(rates)
        roots *= float(_BINS_PER_ROOT / np.sqrt(np.log(2)))
        bins = roots.astype(np.uint16)
        return cls(bins, int(bins.max(initial=0)))

    @cached_property
    def _counts(self) -> Ints:
        counts = np.zeros((len(self.bins), _BINS), np.int64)
        self._count(counts)
        return counts

    def _count(self, counts: Ints) -> None:
        np.add.at(counts.ravel(), (self.bins + _BINS * np.arange(len(counts))[:, None]).ravel(), 1)

    def absorb(self, other: "Histogram") -> None:
        other._count(self._counts)
        self.highest = max(self.highest, other.highest)

    def percentiles(self, levels: Floats) -> Floats:
        """[row, level] in bit/s/Hz: the least rate that so many percent of the trials do not exceed."""
        below = self._counts[:, : self.highest + 1].cumsum(1)
        bins = [np.searchsorted(row, np.maximum(row[-1] * levels / 100, 1)) for row in below]
        return ((np.reshape(bins, (-1, levels.size)) + 0.5) / _BINS_PER_ROOT) ** 2
