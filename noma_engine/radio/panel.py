"""The antennas at both ends of a path: 3GPP TR 38.901, section 7.3, with its second model of polarisation.

Angles are in degrees. An azimuth counts from where the antennas face, and a zenith from straight up.
"""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Floats
from ..link.array import Array
from ..link.sampling import Complexes, Reals

RANGES = {"antennas": (1, 256), "elements_per_port": (1, 64), "element_spacing": (0.1, 4), "tilt_deg": (-90, 90)}


@dataclass(frozen=True)
class Panel:
    """A sector's antennas: an upright panel, whose columns stand half a wavelength apart.

    Parameters
    ----------
    antennas
        The number of ports.
    array
        Their rows and polarisations. Two polarisations are slanted by ±45°, and a single one is vertical.
    elements_per_port
        How many elements of 8 dBi, one above the other, make up a port.
    element_spacing
        The vertical distance between elements, in wavelengths.
    tilt_deg
        How far below the horizon each port's elements are phased to point, in degrees.

    Examples
    --------
    >>> noma.Panel(32, noma.Array(polarizations=2, rows=2), elements_per_port=4, element_spacing=0.8).antennas
    32
    """

    antennas: int = 8
    array: Array = Array(polarizations=2)  # noqa: RUF009 (it is frozen)
    elements_per_port: int = 10
    element_spacing: float = 0.5
    tilt_deg: float = 12

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            vars(self)[name] = checks.number(name, getattr(self, name), low, high)
        for name in ("antennas", "elements_per_port"):
            vars(self)[name] = checks.whole(name, getattr(self, name), 1)
        checks.instance("array", self.array, Array)
        self.array.columns(self.antennas)

    @property
    def slants(self) -> Floats:
        """The vertical and horizontal field of each polarisation: [polarisation, 2]."""
        return np.array([[1, 1], [1, -1]]) / np.sqrt(2) if self.array.polarizations == 2 else np.array([[1.0, 0]])

    def gain(self, azimuth_deg: Reals, zenith_deg: Reals) -> Reals:
        """The power gain of a port: table 7.3-1's element, times the gain of its N elements d apart.

        element = 8 − min(12·(azimuth/65°)² + 12·((zenith − 90°)/65°)², 30) dBi
        column  = |Σ exp(j2π·n·d·(cos zenith + sin tilt))|² / N
        """
        azimuth_deg = azimuth_deg - 360 * np.rint(azimuth_deg / 360)
        element_db = 8 - np.minimum(12 / 65**2 * (azimuth_deg**2 + (zenith_deg - 90) ** 2), 30)
        turns = self.element_spacing * (np.cos(np.radians(zenith_deg)) + float(np.sin(np.radians(self.tilt_deg))))
        turns, n = turns - np.rint(turns), self.elements_per_port
        gain: Reals = 10 ** (element_db / 10) * (n * (np.sinc(n * turns) / np.sinc(turns)) ** 2)
        return gain

    def steering(self, azimuth_deg: Reals, zenith_deg: Reals) -> Complexes:
        """The phase of a ray at each port of one polarisation, in NR order: [..., column·row]."""
        column, row = np.divmod(np.arange(self.antennas // self.array.polarizations, dtype=np.float32), self.array.rows)
        up = self.elements_per_port * self.element_spacing * np.cos(np.radians(zenith_deg))
        return phasor(_across(azimuth_deg, zenith_deg)[..., None] * column + up[..., None] * row)


@dataclass(frozen=True)
class Handset:
    """Isotropic antennas in pairs of a vertical and a horizontal one. The pairs stand half a wavelength apart."""

    antennas: int

    @property
    def slants(self) -> Floats:
        """The vertical and horizontal field of each antenna: [antenna, 2]."""
        return np.eye(2)[np.arange(self.antennas) % 2]

    def steering(self, azimuth_deg: Reals, zenith_deg: Reals) -> Complexes:
        """The phase of a ray at each antenna: [..., antenna]."""
        return phasor(_across(azimuth_deg, zenith_deg)[..., None] * (np.arange(self.antennas, dtype=np.float32) // 2))


def phasor(turns: Reals) -> Complexes:
    """exp(j2π·turns), in single precision."""
    angle = (turns - np.rint(turns)).astype(np.float32, copy=False)
    angle *= np.float32(2 * np.pi)
    values = np.empty(angle.shape, np.complex64)
    values.real, values.imag = np.cos(angle), np.sin(angle)
    return values


def _across(azimuth_deg: Reals, zenith_deg: Reals) -> Reals:
    """The turns of phase from one antenna to the next, half a wavelength to its left."""
    return np.sin(np.radians(zenith_deg)) * np.sin(np.radians(azimuth_deg)) / 2
