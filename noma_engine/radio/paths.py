"""The large scale of the path from a site to a user: 3GPP TR 38.901, section 7.4, and steps 1 to 4 of section 7.5."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..checks import Bools, Floats, Ints
from ..propagation import rma_db, uma_db, umi_db
from .layout import Points
from .tables import LOS, NLOS, O2I, Model, Table, tables, zenith_of_departure

Wall = Literal["mixed", "low_loss", "legacy"]


class Usual(NamedTuple):
    """What goes with a model: tables 7.2-1, 7.2-3 and 7.4.3-2."""

    loss_db: Callable[..., Floats]
    site_distance_m: float
    mast_m: float
    nearest_m: float  # that a user comes to a site
    depth_m: float  # of a building
    wall: Wall


USUAL = {
    "uma": Usual(uma_db, 500, 25, 35, 25, "mixed"),
    "umi": Usual(umi_db, 200, 10, 10, 25, "mixed"),
    "rma": Usual(rma_db, 1732, 35, 35, 10, "low_loss"),
}


class Paths(NamedTuple):
    """Each array is [user, site], or a selection from that."""

    offset_m: Points  # of the user from the site
    height_m: Floats  # of the user
    in_sight: Bools  # as far as the wall, for a user indoors
    condition: Ints  # LOS, NLOS or O2I
    penetration_db: Floats  # into a building or a car

    def take(self, index: Any) -> "Paths":
        return Paths(*(values[index] for values in self))


class Spreads(NamedTuple):
    """The large-scale parameters of paths, other than their shadowing."""

    k_db: Floats  # it counts only in LOS
    ds_s: Floats
    asd_deg: Floats
    asa_deg: Floats
    zsd_deg: Floats
    zsa_deg: Floats
    median_zsd_deg: Floats
    zod_offset_deg: Floats


@dataclass(frozen=True)
class Terrain:
    """What lies between the sites and the users."""

    model: Model
    carrier_ghz: float
    bs_height_m: float
    indoor_share: float
    wall: Wall
    high_loss_share: float  # of the mixed walls
    in_cars: bool  # the users outdoors

    @property
    def tables(self) -> tuple[Table, Table, Table]:
        return tables(self.model, self.carrier_ghz)

    def paths(self, offset_m: Points, home_rng: np.random.Generator, sight_rng: np.random.Generator) -> Paths:
        """Put the users indoors or outdoors, and draw which sites each can see."""
        draws = home_rng.random((len(offset_m), 7, 1)).swapaxes(0, 1)  # each is [user, 1]
        is_indoor, is_high_loss, floors, floor, *depths, luck = draws
        indoor = is_indoor < self.indoor_share
        height_m = 1.5 + 3 * (indoor & (self.model != "rma")) * np.floor(floor * np.floor(4 + 5 * floors))
        if self.wall == "legacy":  # table 7.4.3-3, where each site has a depth of its own
            wall_db, depth = np.full(indoor.shape, 20.0), home_rng.random(offset_m.shape)
        else:
            high_loss = (is_high_loss < self.high_loss_share) & (self.wall == "mixed")
            wall_db, depth = _wall_loss_db(self.carrier_ghz, high_loss, ndtri(luck)), np.minimum(*depths)
        depth_m = USUAL[self.model].depth_m * indoor * depth
        penetration_db = np.where(indoor, wall_db + 0.5 * depth_m, self.in_cars * (9 + 5 * ndtri(luck)))
        in_sight = sight_rng.random(offset_m.shape) < _sight_odds(self.model, abs(offset_m) - depth_m, height_m)
        condition = np.where(indoor, O2I, np.where(in_sight, LOS, NLOS))
        return Paths(*np.broadcast_arrays(offset_m, height_m, in_sight, condition, penetration_db))

    def gain(self, paths: Paths, shadowing: Floats) -> Floats:
        """The power ratio between isotropic antennas. `shadowing` is standard normal, and above 0 it adds power."""
        ground_m, loss_db = np.abs(paths.offset_m), np.empty(shadowing.shape)
        for height_m in np.unique(paths.height_m[:, 0]):
            for los in (True, False):
                if (alike := (paths.height_m == height_m) & (paths.in_sight == los)).any():
                    street = ground_m[alike], self.carrier_ghz, los, self.bs_height_m, height_m
                    loss_db[alike] = USUAL[self.model].loss_db(*street)
        deviation_db = np.array([table.shadowing_db for table in self.tables], float)[paths.condition]
        if self.model == "rma":
            breakpoint_m = 2 * np.pi * self.bs_height_m * paths.height_m * self.carrier_ghz / 0.3
            deviation_db[(paths.condition == LOS) & (ground_m > breakpoint_m)] = 6
        return 10 ** ((deviation_db * shadowing - loss_db - paths.penetration_db) / 10)

    def zenith_deg(self, paths: Paths) -> Floats:
        """Of the straight line to the user, at the site."""
        return 90 + np.degrees(np.arctan2(self.bs_height_m - paths.height_m, np.abs(paths.offset_m)))

    def spreads(self, paths: Paths, normals: Floats) -> Spreads:
        """From independent standard `normals[..., parameter]`, of which the first is the path's shadowing.

        The Cholesky factor of the cross-correlations leaves that one as it is, and ties the others to it.
        """
        mixed, laws = np.empty_like(normals), np.empty((*normals.shape[:-1], 5, 2))
        for condition, table in enumerate(self.tables):
            alike = paths.condition == condition
            mixed[alike] = normals[alike] @ np.linalg.cholesky(table.correlation()).T
            laws[alike] = table.k_db, table.ds, table.asd, table.asa, table.zsa
        k_db, ds, asd, asa, zsa = np.moveaxis(laws[..., 0] + laws[..., 1] * mixed[..., [1, 2, 3, 4, 6]], -1, 0)
        in_sight = paths.condition == LOS if self.model == "rma" else paths.in_sight
        mean, deviation, offset_deg = zenith_of_departure(
            self.model, self.carrier_ghz, self.bs_height_m, np.abs(paths.offset_m), paths.height_m, in_sight
        )
        zsd = mean + deviation * mixed[..., 5]
        asd, asa, zsd, zsa = (np.minimum(10**lg, most) for lg, most in ((asd, 104), (asa, 104), (zsd, 52), (zsa, 52)))
        return Spreads(k_db, 10**ds, asd, asa, zsd, zsa, 10**mean, offset_deg)

    def alike_nearby(self, position_m: Points, paths: Paths, normals: Floats) -> Floats:
        """Give `normals[user, site, parameter]` the correlation exp(−distance/table's distance) between users.

        It holds among the paths from one site that are in the same condition and end on the same floor.
        """
        result, height_m = np.empty_like(normals), paths.height_m[:, 0]
        for condition, table in enumerate(self.tables):
            alike = paths.condition == condition
            for floor_m in np.unique(height_m[alike.any(axis=1)]):
                users = np.flatnonzero(alike.any(axis=1) & (height_m == floor_m))
                apart_m = abs(position_m[users, None] - position_m[users])
                for n, distance_m in enumerate(table.distance_m):
                    field = np.linalg.cholesky(np.exp(-np.minimum(apart_m / distance_m, 50))) @ normals[users, :, n]
                    result[users, :, n] = np.where(alike[users], field, result[users, :, n])
        return result


def _sight_odds(model: Model, outdoor_m: Floats, height_m: Floats) -> Floats:
    """The probability of a line of sight, table 7.4.2-1. Close to the site it is at least 1."""
    if model == "rma":
        return np.exp((10 - outdoor_m) / 1000)
    d = np.maximum(outdoor_m, 18)
    odds = 18 / d + np.exp(-d / (63 if model == "uma" else 36)) * (1 - 18 / d)
    if model == "uma":
        odds *= 1 + (np.maximum(height_m - 13, 0) / 10) ** 1.5 * 1.25 * (d / 100) ** 3 * np.exp(-d / 150)
    return odds


def _wall_loss_db(carrier_ghz: float, high_loss: Bools, normal: Floats) -> Floats:
    """Through the outer wall, tables 7.4.3-1 and 7.4.3-2. Its materials mix in linear power."""
    glass, coated, concrete = 10 ** -(np.array([[2, 0.2], [23, 0.3], [5, 4]]) @ [1, carrier_ghz] / 10)
    passed = np.where(high_loss, 0.7 * coated + 0.3 * concrete, 0.3 * glass + 0.7 * concrete)
    return 5 - 10 * np.log10(passed) + np.where(high_loss, 6.5, 4.4) * normal
