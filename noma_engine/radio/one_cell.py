"""The users of one cell, drawn in a standard network that is set up as for the calibration of TR 38.901, section 7.8.1.

There are 19 sites of three sectors. Users are independent, and a port's gain is that of the straight line.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import checks
from ..checks import Bools, Floats
from .layout import BEARINGS_DEG, Layout, Points
from .panel import Panel
from .paths import USUAL, Terrain
from .tables import O2I, PARAMETERS

NetworkModel = Literal["uma", "umi"]


@dataclass(frozen=True, eq=False)
class Users:
    """Each user as the sector that it hears best sees it."""

    position_m: Points  # the site is at 0, and the sector faces +x
    indoor: Bools
    gain: Floats  # power ratio from one port of that sector, with the antenna's gain
    other_gain: Floats  # the same, summed over the other 56 sectors
    angular_spread_deg: Floats  # in azimuth, at the site
    delay_spread_s: Floats


def drop_users(
    model: NetworkModel,
    user_count: int = 12,
    seed: int = 0,
    *,
    carrier_ghz: float = 3.5,
    site_distance_m: float | None = None,
    indoor_share: float = 0.8,
    high_loss_share: float = 0.2,
) -> Users:
    """Draw users. `high_loss_share` is of the indoor users.

    A seed fixes each user's luck: more users leave the first ones as they are, and another carrier moves nobody.
    """
    checks.choice("model", model, NetworkModel)
    usual, users = USUAL[model], checks.whole("user_count", user_count, 1)
    spacing_m = usual.site_distance_m if site_distance_m is None else site_distance_m
    layout = Layout(19, checks.number("site_distance_m", spacing_m, 2 * usual.nearest_m))
    checks.positive("carrier_ghz", carrier_ghz)
    checks.number("indoor_share", indoor_share, 0, 1)
    checks.number("high_loss_share", high_loss_share, 0, 1)
    terrain = Terrain(model, carrier_ghz, usual.mast_m, indoor_share, usual.wall, high_loss_share, in_cars=False)
    rng = np.random.default_rng(checks.whole("seed", seed, 0))
    place_rng, home_rng, sight_rng, shadow_rng, spread_rng = rng.spawn(5)

    paths = terrain.paths(layout.offsets_m(layout.in_one_tile(place_rng, users, usual.nearest_m)), home_rng, sight_rng)
    shadowing = -shadow_rng.standard_normal(paths.offset_m.shape)

    # A site's sectors share its path, so the best is the one that faces the user. It comes first.
    facing_deg = (np.angle(paths.offset_m, deg=True) - BEARINGS_DEG[0] + 60) % 120 - 60
    azimuth_deg = np.array([facing_deg, facing_deg - 120, facing_deg + 120])  # [sector, user, site]
    gain = terrain.gain(paths, shadowing) * Panel().gain(azimuth_deg, terrain.zenith_deg(paths))
    best = np.arange(users), gain[0].argmax(axis=1)
    own, gain[0][best] = gain[0][best], 0

    served = paths.take(best)
    spreads = terrain.spreads(served, np.c_[shadowing[best], spread_rng.standard_normal((users, len(PARAMETERS) - 1))])
    position_m = abs(served.offset_m) * np.exp(1j * np.radians(facing_deg[best]))
    return Users(position_m, served.condition == O2I, own, gain.sum(axis=0).sum(axis=1), spreads.asd_deg, spreads.ds_s)
