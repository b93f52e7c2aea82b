"""The clusters and rays of a path: 3GPP TR 38.901 V16.1, section 7.5, steps 5 to 10, with its equations' numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..checks import Floats
from ..link import sampling
from ..link.sampling import Reals
from .paths import Paths, Terrain
from .tables import ANGLE_SCALING, LOS, O2I

RAYS = 20  # in a cluster
SPLIT = 2  # the strongest clusters, which spread in delay
SUBCLUSTERS = (slice(0, 10), slice(10, 16), slice(16, 20))  # their rays

# Tables 7.5-3 and 7.5-5, in an order that keeps each subcluster's rays together.
_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 2.1551, 0.5129, 0.6797, 1.5195, 0.8844, 1.1481)
_SUBCLUSTER_DELAYS = (0,) * 10 + (1.28,) * 6 + (2.56,) * 4


class Rays(NamedTuple):
    """Each array is [path, cluster, ray], with the strongest cluster first.

    In line of sight there is one more cluster at the end, and only its first ray has power: the direct one.
    """

    power: Reals  # a path's add up to 1, less the clusters that were too weak to keep
    delay_s: Reals
    aod_deg: Reals  # the azimuth and the zenith of departure, from the site
    zod_deg: Reals
    aoa_deg: Reals  # and of arrival, at the user
    zoa_deg: Reals
    leakage: Reals  # the power ratio that passes into the other polarisation, 1/κ
    phase: Reals  # [..., 2, 2], in turns: to the vertical and horizontal field, from each of them

    def take(self, index: Any) -> "Rays":
        return Rays(*(values[index] for values in self))


def draw_rays(terrain: Terrain, paths: Paths, normals: Floats, rng: np.random.Generator) -> Rays:
    """The rays of a list of paths in one condition. `normals` give their spreads, as in `Terrain.spreads`."""
    condition = int(paths.condition[0])
    table, los = terrain.tables[condition], condition == LOS
    k_db, ds, asd, asa, zsd, zsa, median_zsd, zod_offset = (s[:, None] for s in terrain.spreads(paths, normals))
    k, r, shape = los * 10 ** (k_db / 10), table.delay_scaling, (len(normals), table.clusters)

    # τ = −r·DS·ln X, and P = exp(−τ·(r − 1)/(r·DS))·10^(−Z/10): (7.5-1) to (7.5-6)
    delay = np.sort(r * ds * rng.standard_exponential(shape))
    delay -= delay[:, :1]
    power = np.exp(-delay * (r - 1) / (r * ds)) * 10 ** (table.cluster_shadowing_db * rng.standard_normal(shape) / 10)
    power /= power.sum(axis=1, keepdims=True) * (1 + k)

    # The weaker a cluster, the further it lies from the mean direction: (7.5-9) and (7.5-14)
    with_direct = power + k / (1 + k) * (np.arange(table.clusters) == 0)
    weakness = np.log(with_direct.max(axis=1, keepdims=True) / with_direct)
    c_phi, c_theta = (np.full(k.shape, scaling) for scaling in ANGLE_SCALING[table.clusters])
    if los:  # the direct ray narrows the spreads, and these fits undo that: (7.5-3), (7.5-10) and (7.5-15)
        delay /= polyval(k_db, [0.7705, -0.0433, 0.0002, 0.000017])
        c_phi *= polyval(k_db, [1.1035, -0.028, -0.002, 0.0001])
        c_theta *= polyval(k_db, [1.3086, 0.0339, -0.0077, 0.0002])
    in_azimuth, in_zenith = 2 / 1.4 * np.sqrt(weakness) / c_phi, weakness / c_theta

    order = np.arange(len(power))[:, None], np.argsort(-power)
    offsets = np.outer(_OFFSETS, [1, -1]).ravel().astype(np.float32)
    subcluster = np.outer(np.arange(table.clusters) < SPLIT, _SUBCLUSTER_DELAYS).astype(np.float32)

    def angles(mean_deg: Floats, spread_deg: Floats, distance: Floats, cluster_deg: Any) -> Reals:
        """(7.5-11) to (7.5-13). Shuffling a cluster's rays, or a subcluster's, couples the four angles at random."""
        centre = spread_deg * (rng.choice([-1, 1], shape) * distance + rng.standard_normal(shape) / 7)
        centre += mean_deg - los * centre[:, :1]
        shuffled = offsets[np.argsort(subcluster + sampling.uniform(rng, *shape, RAYS))]
        return centre[order][..., None].astype(np.float32) + np.asarray(cluster_deg, np.float32)[..., None] * shuffled

    azimuth, zenith = np.angle(paths.offset_m, deg=True)[:, None], terrain.zenith_deg(paths)[:, None]
    (c_asd, c_asa, c_zsa), (xpr_db, xpr_deviation_db) = table.cluster_spread_deg, table.xpr_db
    power = power[order]
    power *= power >= power[:, :1] * 10**-2.5
    rays = Rays(
        np.repeat((power / RAYS).astype(np.float32)[..., None], RAYS, axis=2),
        delay[order][..., None].astype(np.float32) + 1e-9 * table.cluster_ds_ns * subcluster,
        angles(azimuth, asd, in_azimuth, c_asd),
        _folded(angles(zenith + zod_offset, zsd, in_zenith, 3 / 8 * median_zsd)),
        angles(azimuth + 180, asa, in_azimuth, c_asa),
        _folded(angles(np.where(condition == O2I, 90, 180 - zenith), zsa, in_zenith, c_zsa)),
        10 ** ((xpr_deviation_db * rng.standard_normal((*shape, RAYS), np.float32) - xpr_db) / 10),
        sampling.uniform(rng, *shape, RAYS, 2, 2),
    )
    if not los:
        return rays
    phase = rng.random((len(power), 1, 1, 1)) + np.diag([0, 0.5])  # (7.5-29)
    direct = k / (1 + k) * (np.arange(RAYS) == 0), 0, azimuth, zenith, azimuth + 180, 180 - zenith, 0, phase
    return Rays(*map(_with_cluster, rays, direct))


def _folded(zenith_deg: Reals) -> Reals:
    return np.abs(zenith_deg - 360 * np.rint(zenith_deg / 360))


def _with_cluster(clusters: Reals, last: Any) -> Reals:
    return np.concatenate([clusters, np.broadcast_to(last, clusters[:, 0].shape)[:, None]], axis=1, dtype=np.float32)
