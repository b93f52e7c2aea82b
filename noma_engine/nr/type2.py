"""The Type II (3GPP TS 38.214, 5.2.2.2.3) and enhanced Type II (5.2.2.2.5) codebooks: their alphabets and their bits.

In both, each layer is a sum of the same L orthogonal beams, with a coefficient for each beam on each polarisation.
Payloads are the largest at a rank, in which no coefficient is zero that could be reported.
"""

import math

import numpy as np

from .panel import Panel, width

AMPLITUDES = np.sqrt([0, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])  # table 5.2.2.2.3-2
REFERENCE_AMPLITUDES = 2 ** (np.arange(-14, 1) / 4)  # table 5.2.2.2.5-2
DIFFERENTIAL_AMPLITUDES = 2 ** (np.arange(-7, 1) / 2)  # table 5.2.2.2.5-3
WINDOW_FROM = 20  # with this many subbands, enhanced Type II's delays lie in a window

# Table 5.2.2.2.5-1: L, p at ranks 1 and 2, p at ranks 3 and 4, and β; then the fewest ports that may use the row
COMBINATIONS = {
    1: (2, 1 / 4, 1 / 8, 1 / 4, 4),
    2: (2, 1 / 4, 1 / 8, 1 / 2, 4),
    3: (4, 1 / 4, 1 / 8, 1 / 4, 8),
    4: (4, 1 / 4, 1 / 8, 1 / 2, 8),
    5: (4, 1 / 4, 1 / 4, 3 / 4, 8),
    6: (4, 1 / 2, 1 / 4, 1 / 2, 8),
    7: (6, 1 / 4, 0, 1 / 2, 32),
    8: (6, 1 / 4, 0, 3 / 4, 32),
}


class Type2:
    """A coefficient has one amplitude for the band, and one of N_PSK `phases` in each subband."""

    def __init__(self, panel: Panel, beams: int, phases: int) -> None:
        self.name, self.panel, self.beams, self.phases = f"type2_l{beams}_psk{phases}", panel, beams, phases
        self.bits = self.pmi_bits(1, 1)  # of a wideband report of rank 1

    def max_rank(self, subbands: int) -> int:
        return 2

    def pmi_bits(self, rank: int, subbands: int) -> int:
        """TS 38.212, table 6.3.2.1.2-1, without subband amplitudes."""
        layer = width(2 * self.beams) + (2 * self.beams - 1) * (3 + subbands * width(self.phases))
        return _basis_bits(self.panel, self.beams) + rank * layer

    def count_bits(self, max_rank: int, subbands: int) -> int:
        """To say how many amplitudes of each allowed layer are not zero: table 6.3.1.1.2-5."""
        return max_rank * width(2 * self.beams - 1)


class EnhancedType2:
    """Over the N3 subbands t, a coefficient is Σ x_f·exp(j2π·t·n_f/N3) for M delays n_f, with R = 1.

    Of a layer's 2L·M values x, K0 at most are not zero, and of all layers' 2·K0.
    """

    phases = 16

    def __init__(self, panel: Panel, row: int) -> None:
        self.name, self.panel = f"etype2_{row}", panel
        self.beams, self._p_low, self._p_high, self._beta, _ = COMBINATIONS[row]

    def delays(self, rank: int, subbands: int) -> int:
        """M."""
        return math.ceil((self._p_low if rank <= 2 else self._p_high) * subbands)

    def nonzero(self, subbands: int) -> int:
        """K0."""
        return math.ceil(self._beta * 2 * self.beams * self.delays(1, subbands))

    def max_rank(self, subbands: int) -> int:
        return min(4 if self._p_high else 2, 2 * self.nonzero(subbands))  # each layer needs a coefficient

    def pmi_bits(self, rank: int, subbands: int) -> int:
        """TS 38.212, table 6.3.2.1.2-1A."""
        delays, nonzero = self.delays(rank, subbands), min(rank, 2) * self.nonzero(subbands)
        window, among = (width(2 * delays), 2 * delays) if subbands >= WINDOW_FROM else (0, subbands)
        strongest, bitmap = width(nonzero if rank == 1 else 2 * self.beams), 2 * self.beams * delays
        layer = width(math.comb(among - 1, delays - 1)) + bitmap + strongest + 4  # and the reference amplitude
        return _basis_bits(self.panel, self.beams) + window + rank * layer + (3 + 4) * (nonzero - rank)

    def count_bits(self, max_rank: int, subbands: int) -> int:
        """To say how many coefficients are not zero: table 6.3.2.1.2-8."""
        return width(min(max_rank, 2) * self.nonzero(subbands))


def _basis_bits(panel: Panel, beams: int) -> int:
    """To choose the rotation and its L beams."""
    return width(panel.rotations) + width(math.comb(panel.size, beams))
