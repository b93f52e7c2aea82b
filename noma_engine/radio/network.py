"""A whole network's settings, and the standard ones."""

from dataclasses import dataclass, replace
from typing import Literal

from .. import checks
from ..errors import InvalidInput
from ..link.array import Array
from .layout import BEARINGS_DEG, RINGS
from .panel import Panel
from .paths import USUAL, Terrain, Wall
from .tables import Model

Preset = Literal["dense_urban", "rural", "urban_macro"]

NEAREST_M = 10  # that a user comes to a site
INDOOR_SPEED_KMH = 3
RANGES = {
    "users_per_sector": (1, 250),
    "site_distance_m": (3 * NEAREST_M, 10_000),
    "bs_height_m": (2, 150),
    "carrier_ghz": (0.5, 100),
    "bandwidth_hz": (1.8e5, 2e9),
    "power_mw": (1e-3, 1e8),
    "rx_antennas": (1, 16),
    "noise_factor": (1, 1e4),
    "indoor_share": (0, 1),
    "outdoor_speed_kmh": (0, 1000),
    "high_loss_share": (0, 1),
}
_THERMAL_MW_PER_HZ = 10**-17.4


@dataclass(frozen=True, kw_only=True)
class Network:
    """Sites of three sectors on a hexagonal grid that wraps round, and their users, by 3GPP TR 38.901.

    The defaults are the preset `urban_macro`.

    Parameters
    ----------
    model
        Urban macro (`uma`), urban micro (`umi`) or rural macro (`rma`).
    sites
        7 or 19.
    users_per_sector
        The mean number of users. They are uniform over the whole area, at least 10 m from a site.
    site_distance_m
        The distance between neighbouring sites, in metres.
    bs_height_m
        The height of the masts, in metres. By default it is the model's: 25, 10 or 35.
    carrier_ghz, bandwidth_hz
        The carrier's frequency, and the channel's bandwidth.
    power_mw
        A sector's transmit power, in mW.
    panel
        A sector's antennas.
    rx_antennas
        A user's antennas, in cross-polarised pairs.
    noise_factor
        A user's noise figure, as a power ratio.
    indoor_share
        The share of the users that are indoors, from 0 to 1. They move at 3 km/h.
    outdoor_speed_kmh
        The speed of the others, in km/h.
    wall
        The loss into a building: `low_loss`, `mixed` with high-loss walls, or `legacy`, which is 20 dB. Each metre
        indoors adds 0.5 dB. By default it is `low_loss` under `rma`, and else `mixed`.
    high_loss_share
        The share of high-loss walls among `mixed` ones, from 0 to 1.
    in_cars
        Whether the users outdoors sit in cars, which take 9 dB with a deviation of 5 dB.
    based_on
        The preset whose link `evaluate` takes by default.

    Examples
    --------
    >>> noma.Network.preset("rural", users_per_sector=5).users
    105
    """

    model: Model = "uma"
    sites: int = 7
    users_per_sector: int = 10
    site_distance_m: float = 500
    bs_height_m: float | None = None
    carrier_ghz: float = 3.5
    bandwidth_hz: float = 20e6
    power_mw: float = 10**4.6
    panel: Panel = Panel()  # noqa: RUF009 (it is frozen)
    rx_antennas: int = 2
    noise_factor: float = 10**0.7
    indoor_share: float = 0.8
    outdoor_speed_kmh: float = 3
    wall: Wall | None = None
    high_loss_share: float = 0.2
    in_cars: bool = False
    based_on: Preset = "urban_macro"

    def __post_init__(self) -> None:
        checks.choice("model", self.model, Model)
        checks.choice("based_on", self.based_on, Preset)
        for name, (low, high) in RANGES.items():
            if (value := getattr(self, name)) is not None or name != "bs_height_m":
                vars(self)[name] = checks.number(name, value, low, high)
        for name in ("sites", "users_per_sector", "rx_antennas"):
            vars(self)[name] = checks.whole(name, getattr(self, name), 1)
        if self.sites not in RINGS:
            raise InvalidInput("sites", f"must be 7 or 19, which are the grids that wrap round, not {self.sites}")
        if self.wall is not None:
            checks.choice("wall", self.wall, Wall)
        checks.instance("panel", self.panel, Panel)
        checks.instance("in_cars", self.in_cars, bool)

    @staticmethod
    def preset(name: Preset, **changes: object) -> "Network":
        """A standard network.

        Parameters
        ----------
        name
            `dense_urban` and `rural` are the eMBB test environments of ITU-R M.2412, in configuration A.
            `urban_macro` is TR 38.901's, at 3.5 GHz.
        **changes
            Fields to set otherwise. With another `model`, the mast and the wall follow it unless they are given.
        """
        checks.choice("preset", name, Preset)
        network = replace(_preset(name), based_on=name)
        if changes.get("model", network.model) != network.model:
            network = replace(network, bs_height_m=None, wall=None)
        for unknown in changes.keys() - vars(network).keys():
            raise InvalidInput(unknown, f"is no field of a Network; use one of {', '.join(vars(network))}")
        return replace(network, **changes)  # type: ignore[arg-type]

    @property
    def sectors(self) -> int:
        """How many sectors there are. Those of site n are 3n to 3n + 2, and face 30°, 150° and 270°."""
        return self.sites * len(BEARINGS_DEG)

    @property
    def users(self) -> int:
        """How many users a drop has."""
        return self.sectors * self.users_per_sector

    @property
    def noise_mw(self) -> float:
        """A user's thermal noise over the channel's bandwidth, in mW."""
        return _THERMAL_MW_PER_HZ * self.bandwidth_hz * self.noise_factor

    def terrain(self) -> Terrain:
        """What lies between sites and users, with the model's mast and wall where none is given."""
        usual = USUAL[self.model]
        mast_m, wall = usual.mast_m if self.bs_height_m is None else self.bs_height_m, self.wall or usual.wall
        return Terrain(
            self.model, self.carrier_ghz, mast_m, self.indoor_share, wall, self.high_loss_share, self.in_cars
        )


def _preset(name: Preset) -> Network:
    """The settings of RP-180524 and TR 37.910, as the project HelloSYQ/NR_DL_SLS quotes them."""
    if name == "dense_urban":
        return Network(
            site_distance_m=200,
            carrier_ghz=4,
            bandwidth_hz=10e6,
            power_mw=10**4.1,
            panel=Panel(32, Array(polarizations=2, rows=2), elements_per_port=4, element_spacing=0.8),
            rx_antennas=4,
            outdoor_speed_kmh=30,
            wall="legacy",
            in_cars=True,
        )
    if name == "rural":
        return Network(
            model="rma",
            site_distance_m=1732,
            carrier_ghz=0.7,
            bandwidth_hz=10e6,
            panel=Panel(elements_per_port=8, element_spacing=0.8, tilt_deg=10),
            indoor_share=0.5,
            outdoor_speed_kmh=120,
            in_cars=True,
        )
    return Network()
