"""The efficiencies of 3GPP TS 38.214, in bit/s/Hz: the modulation order times the code rate."""

import numpy as np

from ..checks import Floats, Ints


def _efficiencies(*rates: list[float]) -> Floats:
    """From the code rates of QPSK and of 16-, 64- and 256-QAM, in 1024ths."""
    return np.concatenate([np.multiply(row, order / 1024) for order, row in zip((2, 4, 6, 8), rates, strict=True)])


# Table 5.1.3.1-2, MCS 0 to 27
MCS_EFFICIENCY = _efficiencies(
    [120, 193, 308, 449, 602],
    [378, 434, 490, 553, 616, 658],
    [466, 517, 567, 616, 666, 719, 772, 822, 873],
    [682.5, 711, 754, 797, 841, 885, 916.5, 948],
)
# Table 5.2.2.1-3, CQI 0 (out of range) to 15
CQI_EFFICIENCY = _efficiencies([0, 78, 193, 449], [378, 490, 616], [466, 567, 666, 772, 873], [711, 797, 885, 948])
MCS_EFFICIENCY.flags.writeable = CQI_EFFICIENCY.flags.writeable = False

LEAST_CQI = 2  # a lower one does not reach MCS 0
CQI_BITS = 4


def cqi_of(efficiency: Floats) -> Ints:
    """The highest CQI that each efficiency reaches."""
    return np.searchsorted(CQI_EFFICIENCY, efficiency, side="right") - 1
