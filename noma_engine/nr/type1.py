"""The Type I single-panel codebook in mode 1 (3GPP TS 38.214, 5.2.2.2.1), for ranks 1 to 4."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checks import Ints
from .panel import Panel, width

# By rank: which of the two beams each layer takes, and the sign of its co-phase (tables 5.2.2.2.1-5 to -8)
_LAYERS = {1: ([0], [1]), 2: ([0, 1], [1, -1]), 3: ([0, 1, 0], [1, 1, -1]), 4: ([0, 1, 0, 1], [1, 1, -1, -1])}
# By (N1, N2): the second beam's offsets (k1/O1, k2/O2) at ranks 3 and 4 under 16 ports (table 5.2.2.2.1-4)
_OFFSETS = {
    (2, 1): [(1, 0)],
    (4, 1): [(1, 0), (2, 0), (3, 0)],
    (6, 1): [(1, 0), (2, 0), (3, 0), (4, 0)],
    (2, 2): [(1, 0), (0, 1), (1, 1)],
    (3, 2): [(1, 0), (0, 1), (1, 1), (2, 0)],
}


class Words(NamedTuple):
    """The precoders of one rank. Each layer is [v; ±jⁿ·v], where n = i2 and v is one of two beams."""

    precoder: NDArray[np.complex128]  # [i11, i12, i13, i2, layer, port] unit vectors, read-only
    beams: NDArray[np.complex128]  # [beam, element]
    pair: Ints  # [i11, i12, i13, 2] the two beams


class Type1:
    """One or two beams for the band, and a co-phase of the polarisations for each subband."""

    name = "type1"

    def __init__(self, panel: Panel) -> None:
        self.panel, self.words = panel, cache(self._words)
        self.bits = self.pmi_bits(1, 1)  # of a wideband report of rank 1

    def max_rank(self, subbands: int) -> int:
        return min(self.panel.ports, 4)

    def pmi_bits(self, rank: int, subbands: int) -> int:
        """TS 38.212, table 6.3.1.1.2-1."""
        *wideband, cophases = self.words(rank).precoder.shape[:4]
        return sum(map(width, wideband)) + subbands * width(cophases)

    def count_bits(self, max_rank: int, subbands: int) -> int:
        """There are no coefficients to count."""
        return 0

    def _words(self, rank: int) -> Words:
        panel, (beam, sign) = self.panel, _LAYERS[rank]
        beams, pair = _halves(panel) if rank > 2 and panel.ports >= 16 else _neighbours(panel, rank)
        cophase = np.outer([1, 1j, -1, -1j][: 4 if rank == 1 else 2], sign)[..., None]  # [i2, layer, 1]
        v = beams[pair[..., None, beam]] / np.sqrt(panel.ports)
        precoder = np.concatenate(np.broadcast_arrays(v, cophase * v), axis=-1)
        precoder.flags.writeable = False
        return Words(precoder, beams, pair)


def _neighbours(panel: Panel, rank: int) -> tuple[NDArray[np.complex128], Ints]:
    """The beams v_(l,m) and v_(l+k1,m+k2), where i13 chooses the offset."""
    if rank == 1:
        offsets = [(0, 0)]
    elif rank > 2:
        offsets = _OFFSETS[panel.columns, panel.rows]
    elif panel.rows == 1:  # table 5.2.2.2.1-3
        offsets = [(k, 0) for k in range(min(panel.columns, 4))]
    else:
        offsets = [(0, 0), (1, 0), (0, 1), (1, 1) if panel.columns == panel.rows else (2, 0)]
    (k1, k2), (i11, i12) = np.multiply(offsets, panel.oversampling).T, np.indices(panel.extent)[..., None]
    first, second = (np.ravel_multi_index(at, panel.extent, mode="wrap") for at in ((i11, i12), (i11 + k1, i12 + k2)))
    return panel.grid, np.stack(np.broadcast_arrays(first, second), axis=-1)


def _halves(panel: Panel) -> tuple[NDArray[np.complex128], Ints]:
    """The beams [u; ±θ·u], where u is the first half of v_(2l,m), and θ = exp(jπ·i13/4)."""
    u = panel.grid.reshape(*panel.extent, 1, 1, -1)[::2, ..., : panel.size // 2]
    theta = np.outer(np.exp(1j * np.pi * np.arange(4) / 4), [1, -1])[..., None]
    beams = np.concatenate(np.broadcast_arrays(u, theta * u), axis=-1)  # [i11, i12, i13, 2, element]
    return beams.reshape(-1, panel.size), np.arange(beams.size // panel.size).reshape(beams.shape[:-1])
