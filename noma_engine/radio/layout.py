"""A hexagonal grid of 7 or 19 sites that wraps round. Points of the plane are complex numbers, in metres."""

from cmath import rect
from dataclasses import dataclass
from math import radians

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]

BEARINGS_DEG = (30, 150, 270)  # that a site's sectors face
RINGS = {7: 1, 19: 2}  # round the middle site, by the number of sites


@dataclass(frozen=True)
class Layout:
    sites: int
    site_distance_m: float

    @property
    def site_m(self) -> Points:
        (a, b), rings = self._steps, RINGS[self.sites]
        reach = range(-rings, rings + 1)
        return np.array([i * a + j * b for i in reach for j in reach if abs(i + j) <= rings])

    def in_one_tile(self, rng: np.random.Generator, users: int, nearest_m: float) -> Points:
        """Uniform places in the rhombus of four sites, none within `nearest_m` of one. All such tiles are alike."""
        places = np.empty(0, complex)
        while places.size < users:
            drawn = rng.random((users, 2)) @ self._steps
            places = np.append(places, drawn[abs(drawn[:, None] - self._corners).min(axis=1) >= nearest_m])
        return places[:users]

    def everywhere(self, rng: np.random.Generator, users: int, nearest_m: float) -> Points:
        """Uniform places in the hexagons of all sites."""
        from_corner = self.in_one_tile(rng, users, nearest_m)[:, None] - self._corners
        from_site: Points = from_corner[np.arange(users), abs(from_corner).argmin(axis=1)]
        return from_site + rng.choice(self.site_m, users)

    def offsets_m(self, places: Points) -> Points:
        """Where each place lies, seen from the nearest image of each site: [place, site]."""
        (a, b), rings, nearest = self._steps, RINGS[self.sites], []
        images = np.append(0, ((rings + 1) * a + rings * b) * np.exp(1j * np.radians(60 * np.arange(6))))
        for copies in np.add.outer(self.site_m, images):  # the nearest has the largest place·copy − |copy|²/2
            closeness = np.c_[places.real, places.imag] @ [copies.real, copies.imag] - abs(copies) ** 2 / 2
            nearest.append(copies[closeness.argmax(axis=1)])
        return places[:, None] - np.transpose(nearest)

    @property
    def _steps(self) -> Points:
        return np.array([rect(self.site_distance_m, radians(angle_deg)) for angle_deg in (30, 90)])

    @property
    def _corners(self) -> Points:
        a, b = self._steps
        return np.array([0, a, b, a + b])
