"""Channels in time and frequency. Each has a mean power of 1 on a port; the cell's `cnr` holds the path gain."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Ints
from ..errors import InvalidInput
from ..link import sampling
from ..link.channel import Samples, Scattering
from ..link.sampling import Complexes
from ..model import Cell

POINTS = 3  # at which a modelled subband is judged
WAVES = 32  # in one stretch of a user's fading
_STRETCH = 12  # Doppler periods from one stretch to the next
_SCATTERED, _DIRECT = 2**21, 2**21 + 1  # streams of random numbers


class Fading(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """Of one user's channel in one slot: points, receive antennas and antennas."""

    def at(self, slots: Ints) -> Complexes:
        """The channels [user, slot, point, rx, antenna] in these slots, which rise and may be negative."""

    def of_users(self, users: Ints, slots: Ints) -> Complexes:
        """The channels [entry, point, rx, antenna] of each user in its slot. Users rise, and so do each one's slots."""


class Trace(Samples):
    """Your own channels in order of time, for `run`.

    The loop plays them forth and back, one step a slot: 0, 1, …, T−1, T−2, …, 0, 1, … Elsewhere they are `Samples`.

    Parameters
    ----------
    h : array_like of complex, shape (time, frequency, users, rx, antennas)
        Channel amplitudes in linear units, with the ports in NR's order.

    Attributes
    ----------
    gain, fading
        As in `Samples`. If `h` carries the path gain, give the cell `cnr=trace.gain / noise_mw`.

    Examples
    --------
    >>> import numpy as np
    >>> import noma_engine as noma
    >>> noma.Trace(np.full((100, 4, 3, 2, 8), 0.5j)).gain
    array([0.25, 0.25, 0.25])
    """

    shape: tuple[int, ...]
    steps: int
    _h: Complexes

    def __init__(self, h: ArrayLike) -> None:
        array = checks.channels("channel", h)
        if array.ndim != 5:
            cure = f"must have the axes [time, frequency, user, rx, antenna]; its shape is {array.shape}"
            raise InvalidInput("channel", cure)
        steps, points, users, rx, antennas = array.shape
        super().__init__(array.swapaxes(2, 3).reshape(-1, users, antennas))
        unit = np.moveaxis(self.fading, 0, -1).reshape(users, steps, points, rx, antennas)
        vars(self).update(shape=unit.shape[2:], steps=steps, _h=np.ascontiguousarray(unit))

    def at(self, slots: Ints) -> Complexes:
        return self._h.take(self._step(slots), axis=1)

    def _step(self, slots: Ints) -> Ints:
        last = self.steps - 1
        return last - np.abs(slots % max(2 * last, 1) - last)


class Played:
    """A trace at some of its frequency `points`."""

    def __init__(self, trace: Trace, points: Ints) -> None:
        self._trace, self._points, self.shape = trace, points, (points.size, *trace.shape[1:])

    def at(self, slots: Ints) -> Complexes:
        return self._trace.at(slots).take(self._points, axis=2)

    def of_users(self, users: Ints, slots: Ints) -> Complexes:
        return self._trace._h[users, self._trace._step(slots)].take(self._points, axis=1)


class Modelled:
    """A cell's spatial law, with the correlation J0(2π·f_D·Δt) in time and 1/(1 + j2π·Δf·delay spread) in frequency.

    `doppler` is each user's f_D in cycles a slot, and `spread_s` its delay spread.
    """

    def __init__(self, cell: Cell, offsets_hz: Floats, rx: int, doppler: Floats, spread_s: Floats, seed: int) -> None:
        apart_hz, roots = np.subtract.outer(offsets_hz, offsets_hz), {}
        for spread in set(spread_s.tolist()):
            power, modes = np.linalg.eigh(1 / (1 + 2j * np.pi * apart_hz * spread))
            roots[spread] = (modes * np.sqrt(np.maximum(power, 0))).astype(np.complex64)
        self.shape = (offsets_hz.size, rx, cell.antennas)
        self._users = [_User(cell, n, rx, roots[spread_s[n]], float(doppler[n]), seed) for n in range(cell.users)]

    def at(self, slots: Ints) -> Complexes:
        h = np.empty((len(self._users), slots.size, *self.shape), np.complex64)
        for user, own in zip(self._users, h, strict=True):
            user.fill(own, slots)
        return h

    def of_users(self, users: Ints, slots: Ints) -> Complexes:
        h, edges = np.empty((users.size, *self.shape), np.complex64), users.searchsorted(range(len(self._users) + 1))
        for user, first, end in zip(self._users, edges, edges[1:], strict=False):
            if first < end:
                user.fill(h[first:end], slots[first:end])
        return h


@dataclass(eq=False)
class _User:
    """h(t) = Σ_k window_k(t)·Σ_n z_kn·exp(j2π·f_D·cos(α_kn)·t), plus any direct path.

    Each stretch k has its own Gaussian z and evenly spaced angles α, which give J0. One stretch alone would keep its
    z for ever, and a long run would not average over them; so each fades into the next, with Σ window² = 1.
    """

    cell: Cell
    user: int
    rx: int
    across_band: Complexes  # [point, mode], a root of the correlation in frequency
    doppler: float
    seed: int

    def __post_init__(self) -> None:
        channel, self._k_factor = self.cell.channel.of(np.array([self.user])), 0.0
        if isinstance(channel, Scattering):
            self._k_factor, self._azimuth = float(channel.k_factor[0]), np.radians(channel.azimuth_deg[0])
            channel = Scattering(channel.azimuth_deg, channel.angular_spread_deg)
        self._source = channel.source(self.cell.antennas, self.cell.array, np.zeros(1, np.int64))
        self._length = float(np.clip(_STRETCH / (self.doppler + 1e-300), 64, 1e15))  # in slots
        self._drawn: dict[int, tuple[Floats, Complexes]] = {}

    def fill(self, h: Complexes, slots: Ints) -> None:
        """Write [slot, point, rx, antenna]."""
        stretch, along = np.divmod(slots / self._length + 0.5, 1)
        for number in np.unique(stretch).astype(int).tolist():
            inside = slice(*np.searchsorted(stretch, [number, number + 1]))
            frequency, z = self._between(number)
            turn = (2 * np.pi * np.outer(slots[inside] - number * self._length, frequency)).astype(np.float32)
            blend = np.pi / 2 * along[inside, None]
            window = np.repeat(np.hstack([np.cos(blend), np.sin(blend)]).astype(np.float32), WAVES, axis=1)
            np.matmul(window * (np.cos(turn) + 1j * np.sin(turn)), z, out=h.reshape(len(h), -1)[inside])
        if self._k_factor:
            h += self._direct(slots)[:, None]

    def _between(self, number: int) -> tuple[Floats, Complexes]:
        """The waves of a stretch and of the next. Reports lag behind the slots, so the one before is kept too."""
        if number not in self._drawn:
            self._drawn = {near: waves for near, waves in self._drawn.items() if abs(near - number) == 1}
            (early, first), (late, second) = self._waves(number), self._waves(number + 1)
            # Time counts from each stretch's own start, which keeps the phases small.
            second *= np.exp(-2j * np.pi * late * self._length)[:, None].astype(np.complex64)
            self._drawn[number] = np.append(early, late), np.vstack([first, second])
        return self._drawn[number]

    def _waves(self, number: int) -> tuple[Floats, Complexes]:
        """Their frequencies in cycles a slot, and their amplitudes [wave, point·rx·antenna]."""
        rng, points = sampling.generator(self.seed, _SCATTERED, self.user, number % 2**32), len(self.across_band)
        frequency = self.doppler * np.cos(np.pi * (np.arange(WAVES) + rng.random()) / WAVES)
        z = self._source(rng, np.arange(WAVES * points * self.rx))[:, 0].T.reshape(WAVES, points, -1)
        return frequency, (self.across_band @ z).reshape(WAVES, -1) / np.float32(np.sqrt(WAVES * (1 + self._k_factor)))

    def _direct(self, slots: Ints) -> Complexes:
        """[slot, rx, antenna]. On each polarisation and receive antenna it has a Doppler shift of its own."""
        array, rng = self.cell.array, sampling.generator(self.seed, _DIRECT, self.user)
        start, angle = 2 * np.pi * rng.random((2, self.rx, array.polarizations, 1))
        steering = np.pi * np.sin(self._azimuth) * np.arange(array.columns(self.cell.antennas))
        phase = start + steering + 2 * np.pi * self.doppler * np.cos(angle) * slots[:, None, None, None]
        return np.sqrt(self._k_factor / (1 + self._k_factor)) * np.exp(1j * phase).reshape(slots.size, self.rx, -1)
