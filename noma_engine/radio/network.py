"""Users dropped in a standard network: 3GPP TR 38.901, sections 7.2 to 7.4, set up as for the calibration of 7.8.1.

There are 19 sites of three sectors, on a hexagonal grid that wraps round. Shadowing is independent from site to site
and from user to user. Points of the plane are complex numbers, in metres.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .. import checks
from ..checks import Bools, Floats
from ..propagation import uma_db, umi_db

NetworkModel = Literal["uma", "umi"]
Points = NDArray[np.complex128]

_ELEMENTS, _TILT_DEG = 10, 12  # of the column behind one port
_INDOOR_SHADOWING_DB, _SIGHT_SHADOWING_DB = 7, 4


class _Streets(NamedTuple):
    loss_db: Callable[..., Floats]
    site_distance_m: float
    mast_m: float
    nearest_m: float  # that a user comes to a site
    sight_m: float  # over which the odds of a line of sight decay
    shadowing_db: float  # outdoors, without a line of sight


_STREETS = {"uma": _Streets(uma_db, 500, 25, 35, 63, 6), "umi": _Streets(umi_db, 200, 10, 10, 36, 7.82)}


@dataclass(frozen=True, eq=False)
class Drop:
    """Each user as the sector that it hears best sees it."""

    position_m: Points  # the site is at 0, and the sector faces +x
    gain: Floats  # power ratio from one port of that sector, with the antenna's gain
    other_gain: Floats  # the same, summed over the other 56 sectors


def drop_users(
    model: NetworkModel,
    user_count: int = 12,
    seed: int = 0,
    *,
    carrier_ghz: float = 3.5,
    site_distance_m: float | None = None,
    indoor_share: float = 0.8,
    high_loss_share: float = 0.2,
) -> Drop:
    """Draw users. `high_loss_share` is of the indoor users.

    A seed fixes each user's luck: more users leave the first ones as they are, and another carrier moves nobody.
    """
    checks.choice("model", model, NetworkModel)
    streets, users = _STREETS[model], checks.whole("user_count", user_count, 1)
    spacing_m = streets.site_distance_m if site_distance_m is None else site_distance_m
    checks.number("site_distance_m", spacing_m, 2 * streets.nearest_m)
    checks.positive("carrier_ghz", carrier_ghz)
    place_rng, home_rng, sight_rng, shadow_rng = np.random.default_rng(checks.whole("seed", seed, 0)).spawn(4)

    offset_m = _offsets_m(place_rng, users, spacing_m, streets.nearest_m)  # [user, site]
    ground_m: Floats = np.abs(offset_m)

    is_indoor, is_high_loss, floors, floor, *depths, wall = home_rng.random((users, 7, 1)).swapaxes(0, 1)  # [user, 1]
    indoor = is_indoor < checks.number("indoor_share", indoor_share, 0, 1)
    high_loss = is_high_loss < checks.number("high_loss_share", high_loss_share, 0, 1)
    height_m = 1.5 + 3 * indoor * np.floor(floor * np.floor(4 + 5 * floors))
    depth_m = 25 * indoor * np.minimum(*depths)

    in_sight = sight_rng.random(ground_m.shape) < _sight_odds(model, ground_m - depth_m, height_m)
    spread_db = np.where(indoor, _INDOOR_SHADOWING_DB, np.where(in_sight, _SIGHT_SHADOWING_DB, streets.shadowing_db))
    loss_db = _street_loss_db(streets, ground_m, height_m[:, 0], in_sight, carrier_ghz)
    loss_db += spread_db * shadow_rng.standard_normal(ground_m.shape)
    loss_db += indoor * _wall_loss_db(carrier_ghz, high_loss, ndtri(wall)) + 0.5 * depth_m

    # A site's sectors share its path, so the best is the one that faces the user. It comes first.
    facing_deg = (np.angle(offset_m, deg=True) + 30) % 120 - 60
    azimuth_deg = np.array([facing_deg, facing_deg - 120, facing_deg + 120])  # [sector, user, site]
    gain = 10 ** (-loss_db / 10) * port_gain(azimuth_deg, np.degrees(np.arctan2(streets.mast_m - height_m, ground_m)))
    best = np.arange(users), gain[0].argmax(axis=1)
    own, gain[0][best] = gain[0][best], 0
    return Drop(ground_m[best] * np.exp(1j * np.radians(facing_deg[best])), own, gain.sum(axis=0).sum(axis=1))


def port_gain(azimuth_deg: Floats, down_deg: Floats) -> Floats:
    """The power gain of a port, off its boresight and below the horizon: table 7.3-1's element, times its column's.

    element = 8 − min(12·(azimuth/65°)² + 12·(down/65°)², 30) dBi
    column  = |Σ exp(jπn·(sin down − sin tilt))|² / N, over N elements half a wavelength apart
    """
    element_db = 8 - np.minimum(12 * (azimuth_deg**2 + down_deg**2) / 65**2, 30)
    turns = (np.sin(np.radians(down_deg)) - np.sin(np.radians(_TILT_DEG))) / 2  # from one element to the next
    return 10 ** (element_db / 10) * (_ELEMENTS * (np.sinc(_ELEMENTS * turns) / np.sinc(turns)) ** 2)


def _offsets_m(rng: np.random.Generator, users: int, spacing_m: float, nearest_m: float) -> Points:
    """Where each user lies, seen from the nearest image of each site.

    On a grid that wraps round all sites are alike, so users are drawn in one tile of it: the rhombus of four sites.
    """
    a, b = spacing_m * np.exp(1j * np.radians([30, 90]))
    places = np.empty(0, complex)
    while places.size < users:
        drawn = rng.random((users, 2)) @ [a, b]
        places = np.append(places, drawn[abs(drawn[:, None] - [0, a, b, a + b]).min(axis=1) >= nearest_m])
    sites = [i * a + j * b for i in range(-2, 3) for j in range(-2, 3) if abs(i + j) <= 2]
    images = np.append(0, (3 * a + 2 * b) * np.exp(1j * np.radians(60 * np.arange(6))))
    places, nearest = places[:users], []
    for copies in np.add.outer(sites, images):  # |place − copy|² is least where place·copy − |copy|²/2 is largest
        closeness = np.c_[places.real, places.imag] @ [copies.real, copies.imag] - abs(copies) ** 2 / 2
        nearest.append(copies[closeness.argmax(axis=1)])
    return places[:, None] - np.transpose(nearest)


def _sight_odds(model: NetworkModel, outdoor_m: Floats, height_m: Floats) -> Floats:
    """The probability of a line of sight, table 7.4.2-1. It is at least 1 within 18 m."""
    d = np.maximum(outdoor_m, 18)
    odds = 18 / d + np.exp(-d / _STREETS[model].sight_m) * (1 - 18 / d)
    if model == "uma":
        odds *= 1 + (np.maximum(height_m - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150)
    return odds


def _street_loss_db(
    streets: _Streets, ground_m: Floats, height_m: Floats, in_sight: Bools, carrier_ghz: float
) -> Floats:
    loss_db = np.empty_like(ground_m)
    for height in np.unique(height_m):
        for los in (True, False):
            if (paths := (height_m == height)[:, None] & (in_sight == los)).any():
                loss_db[paths] = streets.loss_db(ground_m[paths], carrier_ghz, los, streets.mast_m, height)
    return loss_db


def _wall_loss_db(carrier_ghz: float, high_loss: Bools, normal: Floats) -> Floats:
    """Through the outer wall, tables 7.4.3-1 and 7.4.3-2. Its materials mix in linear power."""
    glass, coated, concrete = 10 ** -(np.array([[2, 0.2], [23, 0.3], [5, 4]]) @ [1, carrier_ghz] / 10)
    passed = np.where(high_loss, 0.7 * coated + 0.3 * concrete, 0.3 * glass + 0.7 * concrete)
    return 5 - 10 * np.log10(passed) + np.where(high_loss, 6.5, 4.4) * normal
