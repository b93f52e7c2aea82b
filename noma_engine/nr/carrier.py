"""NR's carriers: their physical resource blocks (PRBs), and how those are grouped into subbands."""

import math

import numpy as np

from ..checks import Ints
from ..errors import InvalidInput

# Subcarrier spacing in kHz → bandwidth in MHz → PRBs, by table 5.3.2-1 of TS 38.101-1. 200 MHz is from that of
# TS 38.101-2, whose 50 and 100 MHz have other counts than these.
# fmt: off
_PRBS = {
    15: {3: 15, 5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133,
         60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65,
         60: 79, 70: 93, 80: 107, 90: 121, 100: 135, 200: 264},
}
# fmt: on


def prb_count(bandwidth_hz: float, subcarrier_khz: int) -> int:
    """The PRBs of a carrier, which leave its guard bands free."""
    if subcarrier_khz not in _PRBS:
        raise InvalidInput("subcarrier_khz", f"must be 15, 30 or 60, not {subcarrier_khz!r}")
    carriers = _PRBS[subcarrier_khz]
    for mhz, prbs in carriers.items():
        if math.isclose(bandwidth_hz, mhz * 1e6):
            return prbs
    raise InvalidInput(
        "bandwidth_hz",
        f"NR has no carrier of {bandwidth_hz / 1e6:.9g} MHz with subcarriers of {subcarrier_khz} kHz; "
        f"choose one of {', '.join(map(str, carriers))} MHz, or give the link's prb_count",
    )


def subband_prbs(prb_count: int) -> int:
    """The larger subband size of TS 38.214 table 5.2.1.4-2. A carrier of under 24 PRBs is one subband."""
    if prb_count < 24:
        return prb_count
    return 8 if prb_count <= 72 else 16 if prb_count <= 144 else 32


def subband_sizes(prb_count: int, subband_prbs: int) -> Ints:
    """The PRBs in each subband. The last may be short."""
    return np.minimum(subband_prbs, prb_count - np.arange(0, prb_count, subband_prbs))
