"""How users' channels fade. Each has a mean power of 1 on a port; the cell's `cnr` holds the path gain."""

from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from . import sampling
from .array import Array
from .sampling import Complexes


class Source(Protocol):
    def __call__(self, rng: np.random.Generator, trials: Ints) -> Complexes:
        """The channels [antenna, user, trial] of the trials with these numbers."""


@dataclass(frozen=True)
class Rayleigh:
    """Rayleigh fading that is independent between ports and users. It is the paper's channel, and a cell's default.

    Examples
    --------
    >>> import noma_engine as noma
    >>> noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[1.0, 0.1]).channel
    Rayleigh()
    """

    def check(self, antennas: int, users: int, array: Array) -> None:
        """It fits any cell."""

    def of(self, users: Ints) -> "Rayleigh":
        """The channels of some of the users."""
        return self

    def source(self, antennas: int, array: Array, users: Ints) -> Source:
        return _Independent(antennas, users.size)


@dataclass(frozen=True, eq=False, init=False)
class Scattering:
    """Spatially correlated fading: Gaussian local scattering around each user's direction.

    The array is a line of ports half a wavelength apart, so it must have one row. The model is that of Björnson, Hoydis
    and Sanguinetti, *Massive MIMO Networks*, section 2.6.

    Parameters
    ----------
    azimuth_deg : array_like, shape (users,)
        Each user's direction from the array's broadside, in degrees.
    angular_spread_deg : float or array_like, shape (users,), default 10
        The standard deviation of the paths' directions, in degrees.
    k_factor : float or array_like, shape (users,), default 0
        The Rician factor: the direct path's power over the scattered power, as a ratio.

    Examples
    --------
    >>> import noma_engine as noma
    >>> channel = noma.Scattering(azimuth_deg=[-30, 20], angular_spread_deg=8)
    >>> cell = noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=[1.0, 0.1], channel=channel)
    >>> cell.channel.angular_spread_deg
    array([8., 8.])
    """

    azimuth_deg: Floats
    angular_spread_deg: Floats
    k_factor: Floats

    def __init__(self, azimuth_deg: ArrayLike, angular_spread_deg: ArrayLike = 10, k_factor: ArrayLike = 0) -> None:
        azimuth = checks.per_user("azimuth_deg", azimuth_deg, signed=True)
        vars(self)["azimuth_deg"] = azimuth
        for name, value in (("angular_spread_deg", angular_spread_deg), ("k_factor", k_factor)):
            values = value if checks.rectangular(name, value).ndim else np.full(azimuth.size, value)
            vars(self)[name] = checks.per_user(name, values, azimuth.size)

    def check(self, antennas: int, users: int, array: Array) -> None:
        if self.azimuth_deg.size != users:
            raise InvalidInput("azimuth_deg", f"must hold one number for each of the {users} users")
        if array.rows > 1:
            raise InvalidInput("array.rows", "must be 1 under scattering, which has no elevation; or give samples")

    def of(self, users: Ints) -> "Scattering":
        return Scattering(self.azimuth_deg[users], self.angular_spread_deg[users], self.k_factor[users])

    def covariance(self, columns: int, users: Ints) -> Complexes:
        """E h_l·conj(h_m) = Σ_n J_n(π(l−m))·exp(jnθ − n²σ²/2) of the scattered part, as [user, l, m]."""
        nodes = 8 * columns + 64  # J_n(x) dies out beyond |n| = x; its values are the spectrum of exp(jx·sin φ)
        lag, n = np.arange(1 - columns, columns), np.fft.fftfreq(nodes, 1 / nodes)
        bessel = np.fft.fft(np.exp(1j * np.pi * np.outer(lag, np.sin(2 * np.pi * np.arange(nodes) / nodes)))) / nodes
        spread_deg = np.minimum(self.angular_spread_deg[users], 1e6)  # a wider one changes nothing
        theta, sigma = np.radians([self.azimuth_deg[users], spread_deg])[:, :, None]
        by_lag = np.exp(1j * n * theta - (n * sigma) ** 2 / 2) @ bessel.T
        return by_lag[:, np.subtract.outer(np.arange(columns), np.arange(columns)) + columns - 1]

    def source(self, antennas: int, array: Array, users: Ints) -> Source:
        columns, k = array.columns(antennas), self.k_factor[users, None, None]
        power, modes = np.linalg.eigh(self.covariance(columns, users))
        kept = np.count_nonzero(power.max(0) > 1e-12)  # the covariance is often singular
        factor = modes[:, :, -kept:] * np.sqrt(np.maximum(power[:, None, -kept:], 0))
        if rician := bool(k.any()):
            steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(self.azimuth_deg[users])), np.arange(columns)))
            factor = np.concatenate([factor, np.sqrt(k) * steering[:, :, None]], axis=2) / np.sqrt(1 + k)
        return _Correlated(factor.astype(np.complex64), array.polarizations, rician)


@dataclass(frozen=True, eq=False, init=False)
class Samples:
    """Your own channels, from measurements or a ray tracer. A simulation replays them in place of a fading model.

    Parameters
    ----------
    h : array_like of complex, shape (samples, users, antennas)
        Channel amplitudes in linear units, with the ports in NR's order. A user receives `h @ w` from the beam `w`.

    Attributes
    ----------
    gain : ndarray, shape (users,)
        Each user's mean |h|². A cell takes only the fading from the samples, so if they carry the path gain, give it
        `cnr=samples.gain / noise_mw`.
    fading : ndarray of complex, shape (antennas, users, samples)
        The channels, scaled to a mean power of 1 for each user.
    count : int
        The number of samples.

    Examples
    --------
    >>> import numpy as np
    >>> import noma_engine as noma
    >>> phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (500, 2, 4))
    >>> samples = noma.Samples(np.exp(1j * phases) * [[1e-4], [1e-5]])
    >>> noma.Cell(antennas=4, power_mw=1000, feedback_bits=24, cnr=samples.gain / 1e-9, channel=samples).snr.round()
    array([10000.,   100.])
    """

    gain: Floats
    fading: Complexes

    def __init__(self, h: ArrayLike) -> None:
        array = checks.channels("channel", h)
        if array.ndim != 3:
            raise InvalidInput("channel", f"must have the axes [sample, user, antenna]; its shape is {array.shape}")
        parts = np.ascontiguousarray(array).view(array.real.dtype)
        pieces = [slice(first, first + 512) for first in range(0, len(array), 512)]  # that stay in the cache
        doubled = (parts[piece].reshape(-1, parts[0].size).astype(float) for piece in pieces)
        energy = np.sum([np.einsum("sk,sk->k", values, values) for values in doubled], axis=0)
        gain = energy.reshape(array.shape[1], -1).sum(1) / (array.size / array.shape[1])
        if not (gain < 1e60).all() or (gain[gain > 0] < 1e-60).any():
            raise InvalidInput("channel", "has a mean power beyond ±600 dB; give amplitudes in linear units")
        scale = (1 / np.sqrt(np.where(gain > 0, gain, 1))).astype(parts.dtype)
        scale = np.repeat(scale[:, None], parts.shape[2], axis=1)
        fading = np.empty(array.shape[::-1], np.complex64)
        for piece in pieces:
            fading[:, :, piece] = (parts[piece] * scale).view(array.dtype).T
        vars(self).update(gain=gain, fading=fading)

    @property
    def count(self) -> int:
        return self.fading.shape[2]

    def check(self, antennas: int, users: int, array: Array) -> None:
        if self.fading.shape[:2] != (antennas, users):
            raise InvalidInput(
                "channel",
                f"has samples of {self.fading.shape[1]} users on {len(self.fading)} antennas, "
                f"but the cell has {users} users and {antennas} antennas",
            )

    def of(self, users: Ints) -> "Samples":
        part = copy(self)
        vars(part).update(gain=self.gain[users], fading=self.fading.take(users, axis=1))
        return part

    def source(self, antennas: int, array: Array, users: Ints) -> Source:
        return _Replayed(self.fading, users)


Channel = Rayleigh | Scattering | Samples


@dataclass(frozen=True)
class _Independent:
    antennas: int
    users: int

    def __call__(self, rng: np.random.Generator, trials: Ints) -> Complexes:
        return sampling.normal(rng, self.antennas, self.users, trials.size)


@dataclass(frozen=True, eq=False)
class _Correlated:
    """h = factor·z on each polarisation. z is Gaussian, but for a last entry e^(jψ) that carries the direct path."""

    factor: Complexes  # [user, column, mode]
    polarizations: int
    rician: bool

    def __call__(self, rng: np.random.Generator, trials: Ints) -> Complexes:
        users, columns, modes = self.factor.shape
        z = sampling.normal(rng, self.polarizations, users, modes, trials.size)
        if self.rician:
            z[:, :, -1] /= np.abs(z[:, :, -1])
        h = np.empty((self.polarizations, columns, users, trials.size), np.complex64)
        np.matmul(self.factor, z, out=h.swapaxes(1, 2))
        return h.reshape(-1, users, trials.size)


@dataclass(frozen=True, eq=False)
class _Replayed:
    """Trial t is sample t, starting over when they run out."""

    fading: Complexes
    users: Ints

    def __call__(self, rng: np.random.Generator, trials: Ints) -> Complexes:
        index = trials % self.fading.shape[2]
        if (np.diff(index) == 1).all():
            return self.fading[:, :, index[0] : index[-1] + 1].take(self.users, axis=1)
        return np.ascontiguousarray(self.fading[:, self.users[:, None], index])
