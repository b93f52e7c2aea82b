"""One drop of users in a whole network, and its channels."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Bools, Floats, Ints
from ..link import sampling
from ..link.sampling import Complexes
from .layout import BEARINGS_DEG, Layout, Points
from .links import Links, form_links, mean_gain
from .network import INDOOR_SPEED_KMH, NEAREST_M, Network
from .panel import Handset
from .rays import Rays, draw_rays
from .tables import CONDITIONS, O2I, PARAMETERS

NEIGHBOURS = 6  # whose beams a user hears as they are
HOLD_S = 5e-3  # for which their channels stand still

_PLACES, _HOMES, _SIGHT, _SPREADS, _TURNS, _RAYS = range(2**22, 2**22 + 6)  # streams of random numbers
_SECTORS = len(BEARINGS_DEG)
_BATCH = 16  # links whose rays fit the processor's cache together


class Drop:
    """Users placed at random in a network. Each is served by the sector whose rays bring it the most power.

    Parameters
    ----------
    network
        The sites, their antennas, and what the users are like.
    seed
        The drop's number. It fixes the users and all of their rays.

    Attributes
    ----------
    position_m : [user]
        x + jy in metres, from the middle site.
    height_m, speed_kmh, indoor : [user]
        How high each user is, how fast it moves, and whether it is indoors.
    sector : [user]
        Who serves it, counted from 0. A sector may have no user.
    snr : [user]
        Its mean SNR from one port of that sector at full power, as a ratio over thermal noise.
    others : [user, sector]
        The same from every other sector, and 0 for its own.
    geometry : [user]
        Its mean SINR from one port while all sectors send, as a ratio.

    Examples
    --------
    >>> drop = noma.Drop(noma.Network.preset("rural"), seed=1)
    >>> drop.channels([-1e6, 0, 1e6], slot_s=1e-3).at([0, 1]).shape
    (210, 2, 3, 2, 8)
    """

    def __init__(self, network: Network, seed: int = 0) -> None:
        checks.instance("network", network, Network)
        self.network, self.seed = network, checks.whole("seed", seed, 0)
        layout, users = Layout(network.sites, network.site_distance_m), network.users
        self._terrain = terrain = network.terrain()
        self.position_m: Points = layout.everywhere(self._stream(_PLACES), users, NEAREST_M)
        self._paths = terrain.paths(layout.offsets_m(self.position_m), self._stream(_HOMES), self._stream(_SIGHT))
        normals = self._stream(_SPREADS).standard_normal((users, network.sites, len(PARAMETERS)))
        self._normals = terrain.alike_nearby(self.position_m, self._paths, normals)
        self._path_snr = network.power_mw / network.noise_mw * terrain.gain(self._paths, self._normals[..., 0])

        self.height_m: Floats = self._paths.height_m[:, 0]
        self.indoor: Bools = self._paths.condition[:, 0] == O2I
        self.speed_kmh: Floats = np.where(self.indoor, INDOOR_SPEED_KMH, float(network.outdoor_speed_kmh))

        heard, bearing_deg = np.empty((users, network.sites, _SECTORS)), np.array(BEARINGS_DEG)[:, None]
        for site, who, rays in self._rays():
            heard[who, site] = mean_gain(rays, network.panel, Handset(network.rx_antennas), bearing_deg).T
        self.others: Floats = (heard * self._path_snr[..., None]).reshape(users, -1)
        self.sector: Ints = self.others.argmax(axis=1)
        self.snr: Floats = self.others.max(axis=1)
        self.others[np.arange(users), self.sector] = 0
        self.geometry: Floats = self.snr / (1 + self.others.sum(axis=1))

    def channels(self, offsets_hz: ArrayLike, slot_s: float) -> "Channels":
        """The users' channels.

        Parameters
        ----------
        offsets_hz : float array [point]
            The frequencies at which they are wanted, from the carrier.
        slot_s : float
            The length of a slot, in seconds.

        Returns
        -------
        Channels
            Its `at(slots)` is `h[user, slot, point, rx, antenna]` from the serving sectors, with a mean power of 1.
            Its `interference(slot)` is `h[user, neighbour, point, rx, antenna]` from the sectors
            `neighbours[user, neighbour]`, where |h|² is the power over the noise.
        """
        return Channels(self, checks.per_user("offsets_hz", offsets_hz, signed=True), checks.positive("slot_s", slot_s))

    def _stream(self, *key: int) -> np.random.Generator:
        return sampling.generator(self.seed, *key)

    def _rays(self) -> Iterator[tuple[int, Ints, Rays]]:
        """Each site, some users, and the rays between them. Drawing them again is cheaper than keeping them all."""
        for site in range(self.network.sites):
            for condition in CONDITIONS:
                if (who := np.flatnonzero(self._paths.condition[:, site] == condition)).size:
                    paths, rng = self._paths.take((who, site)), self._stream(_RAYS, site, condition)
                    yield site, who, draw_rays(self._terrain, paths, self._normals[who, site], rng)

    def _links(self, sector: Ints, scale: Floats, offsets_hz: Floats) -> Iterator[tuple[Ints, Links]]:
        """The links from `sector[user, n]`, over the noise and times `scale[user]`, with their places in that array."""
        network = self.network
        facing_deg, heading_deg = self._stream(_TURNS).uniform(0, 360, (2, network.users))
        doppler_hz = self.speed_kmh / 3.6 * network.carrier_ghz / 0.299792458
        for site, who, rays in self._rays():
            paths, places = np.nonzero(sector[who] // _SECTORS == site)
            for first in range(0, paths.size, _BATCH):
                path, n = paths[first : first + _BATCH], places[first : first + _BATCH]
                user = who[path]
                links = form_links(
                    rays.take(path),
                    network.panel,
                    Handset(network.rx_antennas),
                    scale=scale[user] * self._path_snr[user, site],
                    bearing_deg=np.take(BEARINGS_DEG, sector[user, n] % _SECTORS),
                    facing_deg=facing_deg[user],
                    heading_deg=heading_deg[user],
                    doppler_hz=doppler_hz[user],
                    offsets_hz=offsets_hz,
                )
                yield user * sector.shape[1] + n, links


class Channels:
    """A drop's channels, formed from its rays as they are asked for.

    Attributes
    ----------
    shape
        Of one link in one slot: points, receive antennas and antennas.
    sector, snr, others
        The drop's.
    neighbours : [user, 6]
        Each user's strongest other sectors, the strongest first.
    """

    def __init__(self, drop: Drop, offsets_hz: Floats, slot_s: float) -> None:
        self.shape: tuple[int, ...] = (offsets_hz.size, drop.network.rx_antennas, drop.network.panel.antennas)
        self.sector, self.snr, self.others = drop.sector, drop.snr, drop.others
        self.neighbours: Ints = np.ascontiguousarray(np.argsort(-drop.others)[:, :NEIGHBOURS])
        self._serving = list(drop._links(drop.sector[:, None], 1 / drop.snr, offsets_hz))
        self._interfering = list(drop._links(self.neighbours, np.ones_like(drop.snr), offsets_hz))
        self._slot_s, self._hold = slot_s, max(round(HOLD_S / slot_s), 1)
        self._held: dict[int, Complexes] = {}

    def at(self, slots: ArrayLike) -> Complexes:
        """The channels [user, slot, point, rx, antenna] from the serving sectors, with a mean power of 1 on a port."""
        slots = np.asarray(slots)
        h = np.empty((self.sector.size, slots.size, *self.shape), np.complex64)
        for n, slot in enumerate(slots.tolist()):
            self._fill(h[:, n], self._serving, slot)
        return h

    def interference(self, slot: int) -> Complexes:
        """The channels [user, neighbour, point, rx, antenna], where |h|² is the power over the noise at full power.

        They are held for 5 ms, and the same array is returned for that long.
        """
        if (first := int(slot - slot % self._hold)) not in self._held:
            self._held.clear()
            self._held[first] = h = np.empty((*self.neighbours.shape, *self.shape), np.complex64)
            self._fill(h.reshape(-1, *self.shape), self._interfering, first)
        return self._held[first]

    def _fill(self, h: Complexes, batches: list[tuple[Ints, Links]], slot: int) -> None:
        for places, links in batches:
            h[places] = links.at(slot * self._slot_s).reshape(-1, *self.shape)
