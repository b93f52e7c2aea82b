"""The link and the reports of each standard network, and what has been published for it.

Settings and figures are 3GPP's, as the project HelloSYQ/NR_DL_SLS quotes them. The 111 data elements are that project's
estimate of the companies' overhead.
"""

from typing import Any, NamedTuple

from ..errors import InvalidInput
from ..mac.link import NrLink
from ..nr.carrier import prb_count
from ..phy.reports import format_names
from ..radio.network import Network, Preset
from ..radio.panel import Panel

REPORT_PERIOD_MS, REPORT_DELAY_MS = 5, 4

_IMT_2020 = {"subcarrier_khz": 15, "subband_prbs": 4, "data_elements": 111, "max_rank": 2}
LINKS: dict[Preset, dict[str, Any]] = {"dense_urban": _IMT_2020, "rural": _IMT_2020, "urban_macro": {}}


class Published(NamedTuple):
    """In bit/s/Hz of the channel's bandwidth, with full buffers."""

    source: str
    sector_efficiency: float
    fifth_percentile_efficiency: float


_MEAN, _REQUIRED = "3GPP TR 37.910, the companies' mean", "ITU-R M.2410, the requirement"
PUBLISHED: dict[Preset, tuple[Published, ...]] = {
    "dense_urban": (Published(_MEAN, 11.04, 0.37), Published(_REQUIRED, 7.8, 0.225)),
    "rural": (Published(_MEAN, 5.92, 0.16), Published(_REQUIRED, 3.3, 0.12)),
    "urban_macro": (),
}


def usual_link(network: Network) -> NrLink:
    fields = LINKS[network.based_on]
    return NrLink(prb_count(network.bandwidth_hz, fields.get("subcarrier_khz", NrLink.subcarrier_khz)), **fields)


def usual_report(panel: Panel) -> str:
    """Type II on four beams, or the nearest that so few ports allow. With one port, only a CQI is sent."""
    allowed = format_names(panel.antennas, panel.array)
    for name in ("type2_l4_psk8", "type2_l2_psk8", "type1", *["perfect"] * (panel.antennas == 1)):
        if name in allowed:
            return name
    raise InvalidInput(
        "antennas",
        f"NR has no codebook for {panel.antennas} ports with array.rows {panel.array.rows} and array.polarizations "
        f"{panel.array.polarizations}; on two polarisations, take 2, 4, 8, 12, 16, 24 or 32 ports in one row, or from "
        "8 on in two rows. Or set report to perfect",
    )
