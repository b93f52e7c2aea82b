"""Running means of rates, and the result that they add up to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..checks import Bools, Floats, Ints
from ..link.sampling import Reals
from .fades import Fades, Histogram
from .links import Links

_ROUNDING = 2.0**-22  # relative, of a rate in single precision
_LN2 = np.log(2)  # a NumPy double, so that dividing by it widens single precision


@dataclass(frozen=True, eq=False)
class Simulation:
    """What a simulation found. Rates are in bit/s/Hz, and are 0 for a user that is not served.

    Attributes
    ----------
    rate, standard_error : ndarray, shape (users,)
        The ergodic rate if every cancellation succeeds, as the paper assumes, and its standard error.
    decodable_rate, decodable_standard_error : ndarray, shape (users,)
        The most that the user, and all who must cancel its signal, can decode, and its standard error.
    sum_rate, sum_rate_standard_error : float
        The sum of `rate`, and its standard error.
    trials : int
        The number of fading draws behind the rates.
    slots : tuple of Simulation
        Where several plans share the time, the rates while each lasts.
    target_rate : ndarray, shape (users,), or None
        The targets, if any were given.
    outage, outage_standard_error : ndarray, shape (users,), or None
        The share of the fades in which the user's own signal, or one that it must cancel, reaches it at less than that
        signal's target; and its standard error. A user that is not served has an outage of 1.
    rate_percentiles : ndarray, shape (users, percentiles), or None
        The percentiles of the user's rate in a fade, if any were asked for, to 0.01 bit/s/Hz.
    """

    rate: Floats
    standard_error: Floats
    decodable_rate: Floats
    decodable_standard_error: Floats
    sum_rate: float
    sum_rate_standard_error: float
    trials: int
    slots: tuple["Simulation", ...] = ()
    target_rate: Floats | None = None
    outage: Floats | None = None
    outage_standard_error: Floats | None = None
    rate_percentiles: Floats | None = None

    @property
    def mean_outage(self) -> float | None:
        """The mean of `outage` over all users, or None without a target."""
        return None if self.outage is None else float(self.outage.mean())

    @property
    def goodput(self) -> float | None:
        """Σ target · (1 − outage) in bit/s/Hz, or None without a target."""
        return None if self.outage is None or self.target_rate is None else float(self.target_rate @ (1 - self.outage))

    @property
    def jain_index(self) -> float | None:
        """Jain's fairness index of all users' decodable rates, from 1/users to 1; None if they are all 0."""
        return jain_index(self.decodable_rate)

    @property
    def sic_fails(self) -> Bools:
        """Per user: its decodable rate is below its rate by more than sampling noise explains."""
        noise = np.hypot(self.standard_error, self.decodable_standard_error)
        return self.rate - self.decodable_rate > 4 * noise


def jain_index(rate: Floats) -> float | None:
    """(Σ r)² / (n·Σ r²)."""
    if not rate.any():
        return None
    relative = rate / rate.max()
    return min(float(relative.sum() ** 2 / (rate.size * relative @ relative)), 1.0)


@dataclass(frozen=True, eq=False)
class Moments:
    """Means, and sums of squared deviations, of rows of rates in bit/s/Hz; and what was counted for served users."""

    trials: int
    mean: Floats
    scatter: Floats
    outages: Ints | None = None
    histogram: Histogram | None = None

    @classmethod
    def of(cls, rates: Reals) -> Self:
        """Of rates [row, trial] in nat/s/Hz."""
        mean = rates.mean(1, keepdims=True)
        deviation = rates - mean
        return cls(rates.shape[1], mean[:, 0] / _LN2, np.vecdot(deviation, deviation) / _LN2**2)

    @classmethod
    def of_links(cls, links: Links, rates: Reals) -> Self:
        """With what the links are asked about single fades."""
        histogram = None if links.fades.percentiles is None else Histogram.of(rates[: links.served])
        return replace(cls.of(rates), outages=links.outages(rates), histogram=histogram)

    def __add__(self, other: "Moments") -> "Moments":
        """The sum takes over the histogram of the first."""
        trials, step = self.trials + other.trials, other.mean - self.mean
        share = other.trials / trials
        scatter = self.scatter + other.scatter + step**2 * self.trials * share
        outages = None if self.outages is None or other.outages is None else self.outages + other.outages
        if self.histogram and other.histogram:
            self.histogram.absorb(other.histogram)
        return Moments(trials, self.mean + step * share, scatter, outages, self.histogram)

    def standard_error(self, samples: int | None = None) -> Floats:
        """Sampling noise, and the rounding that outweighs it where a rate hardly varies.

        Trials that go round a number of channel `samples` count as only that many. One sample shows no spread at all,
        so its error is the rate itself.
        """
        if samples == 1:
            return self.mean
        independent = min(self.trials, samples or self.trials)
        return np.hypot(np.sqrt(self.scatter / (self.trials * max(independent - 1, 1))), _ROUNDING * self.mean)


def summarise(users: int, links: Links, moments: Moments, samples: int | None = None) -> Simulation:
    """Per-user rates from the moments of a plan's links."""
    mean, error = moments.mean, moments.standard_error(samples)
    own, binding = np.arange(links.served), links.binding(mean)
    columns = np.zeros((4, users))
    columns[:, links.owner[own]] = mean[own], error[own], mean[binding], error[binding]
    rate, rate_error, decodable, decodable_error = columns
    rates = Simulation(
        rate, rate_error, decodable, decodable_error, float(rate.sum()), float(error[-1]), moments.trials
    )
    if moments.histogram and (levels := links.fades.percentiles) is not None:
        percentiles = np.zeros((users, levels.size))
        percentiles[links.owner[own]] = np.minimum(moments.histogram.percentiles(levels), (links.cap or np.inf) / _LN2)
        rates = replace(rates, rate_percentiles=percentiles)
    return with_outage(rates, links.fades, links.owner[own], moments, samples)


def with_outage(rates: Simulation, fades: Fades, served: Ints, moments: Moments, samples: int | None) -> Simulation:
    """With the outages that were counted for the `served` users, if any were. All others are always in outage."""
    if moments.outages is None:
        return rates
    outage, independent = np.ones(rates.rate.size), min(moments.trials, samples or moments.trials)
    outage[served] = moments.outages / moments.trials
    error = np.sqrt(outage * (1 - outage) / max(independent - 1, 1))
    return replace(rates, target_rate=fades.target_rate, outage=outage, outage_standard_error=error)
