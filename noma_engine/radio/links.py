"""From rays to channels: 3GPP TR 38.901, section 7.5, step 11. A link is a path as one sector's panel sends on it."""

from dataclasses import dataclass

import numpy as np

from ..checks import Floats
from ..link.sampling import Complexes, Reals
from .panel import Handset, Panel, phasor
from .rays import SPLIT, SUBCLUSTERS, Rays

# The clusters and rays that share a delay, and so make one tap for each of those clusters.
_TAPS = ((slice(SPLIT, None), slice(0, None)), *((slice(0, SPLIT), rays) for rays in SUBCLUSTERS))


def mean_gain(rays: Rays, panel: Panel, handset: Handset, bearing_deg: Reals) -> Floats:
    """The power that the rays bring from a port to a receive antenna, in the mean over both and over time.

    This is the RSRP of TR 36.873, (8.1-1). `bearing_deg[..., path]` is where the panel faces.
    """
    aligned = float(np.mean(handset.slants**2 @ (panel.slants**2).T))
    power = rays.power * (aligned + (1 - aligned) * rays.leakage)
    gain = panel.gain(rays.aod_deg - bearing_deg[..., None, None].astype(np.float32), rays.zod_deg)
    return np.einsum("...pcr,pcr->...p", gain, power).astype(float)


@dataclass(frozen=True, eq=False)
class Links:
    """h(t, f) = Σ_tap exp(−j2π·f·τ_tap) · Σ_ray exp(j2π·ν_ray·t) · coupling_ray ⊗ steering_ray

    A ray's share of the channel is an outer product, so only its two factors are kept.
    """

    coupling: Complexes  # [link, rx·polarisation, cluster, ray]
    steering: Complexes  # [link, cluster, ray, column·row]
    doppler_hz: Floats  # ν: [link, 1, cluster, ray]
    across_band: Complexes  # [link, point, tap]

    def at(self, time_s: float) -> Complexes:
        """The channels [link, point, rx·antenna]."""
        waves = (self.coupling * phasor(self.doppler_hz * time_s)).swapaxes(1, 2)
        parts = [waves[:, clusters, :, rays] @ self.steering[:, clusters, rays] for clusters, rays in _TAPS]
        taps = np.concatenate(parts, axis=1)
        return self.across_band @ taps.reshape(*taps.shape[:2], -1)


def form_links(
    rays: Rays,
    panel: Panel,
    handset: Handset,
    *,
    scale: Floats,
    bearing_deg: Floats,
    facing_deg: Floats,
    heading_deg: Floats,
    doppler_hz: Floats,
    offsets_hz: Floats,
) -> Links:
    """(7.5-28) and (7.5-29), with each link's power times `scale`, at frequencies `offsets_hz` from the carrier.

    For each link, the panel faces `bearing_deg` and the handset `facing_deg`. The user moves towards `heading_deg`,
    and a ray from straight ahead is shifted by `doppler_hz`.
    """
    scale_, bearing, facing, heading = np.array([scale, bearing_deg, facing_deg, heading_deg], np.float32)[
        ..., None, None
    ]
    departure = rays.aod_deg - bearing, rays.zod_deg
    field = phasor(rays.phase) * np.sqrt(scale_ * rays.power * panel.gain(*departure))[..., None, None]
    field[..., [0, 1], [1, 0]] *= np.sqrt(rays.leakage)[..., None]
    slants = np.kron(handset.slants, panel.slants).astype(np.complex64)  # [rx·polarisation, 4]
    coupling = (field.reshape(-1, 4) @ slants.T).reshape(*rays.power.shape, handset.antennas, -1)
    coupling *= handset.steering(rays.aoa_deg - facing, rays.zoa_deg)[..., None]
    towards = np.sin(np.radians(rays.zoa_deg)) * np.cos(np.radians(rays.aoa_deg - heading))
    delay_s = np.concatenate([rays.delay_s[:, clusters, shared.start] for clusters, shared in _TAPS], axis=1)
    return Links(
        np.ascontiguousarray(np.moveaxis(coupling.reshape(*rays.power.shape, -1), -1, 1)),
        panel.steering(*departure),
        (doppler_hz[:, None, None] * towards)[:, None],
        phasor(-offsets_hz[:, None] * delay_s[:, None]),
    )
