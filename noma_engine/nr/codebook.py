"""A panel's beams and report formats in 3GPP TS 38.214: Type I (5.2.2.2.1, mode 1) and Type II (5.2.2.2.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Ints

# (N1, N2) of table 5.2.2.2.1-2, and two ports
PANELS = [(n1, 1) for n1 in (1, 2, 4, 6, 8, 12, 16)] + [(n1, 2) for n1 in (2, 3, 4, 6, 8)] + [(4, 3), (4, 4)]
AMPLITUDES = np.sqrt([0, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])


@dataclass(frozen=True)
class Format:
    name: str
    bits: int  # the largest payload, without CQI and RI
    beams: int = 1  # L
    phases: int = 4  # N_PSK

    @property
    def subband_bits(self) -> int:
        """What each subband after the first adds: the phases of all coefficients but the strongest."""
        return (2 * self.beams - 1) * (self.phases.bit_length() - 1)


class Codebook:
    """The grid of beams v_(l,m)[n1·N2 + n2] = exp(j2π(l·n1/(O1·N1) + m·n2/(O2·N2))) of one panel."""

    def __init__(self, columns: int, rows: int) -> None:
        o1, o2 = (4 if size > 1 else 1 for size in (columns, rows))
        self.size, self.rotations, self.extent = columns * rows, o1 * o2, (o1 * columns, o2 * rows)
        first, second = (
            np.exp(2j * np.pi * np.outer(np.arange(n * o), np.arange(n)) / (n * o))
            for n, o in ((columns, o1), (rows, o2))
        )
        self.grid = np.kron(first, second)  # [l·O2·N2 + m, element]
        # [beam (a, b) · rotations + rotation (q1, q2), element], where l = O1·a + q1 and m = O2·b + q2
        self.rotated = self.grid.reshape(columns, o1, rows, o2, -1).swapaxes(1, 2).reshape(-1, self.size)
        halves = np.tile(self.grid.T[:, :, None], 4) / np.sqrt(2 * self.size)
        self._words = np.concatenate([halves, halves * [1, 1j, -1, -1j]]).reshape(2 * self.size, -1)
        self._words.flags.writeable = False
        self.words = self._words.T.reshape(*self.extent, 4, -1)  # Type I, as [i11, i12, i2, port]

        def width(choices: int) -> int:
            return (choices - 1).bit_length()

        formats = [Format("type1", width(self.extent[0]) + width(self.extent[1]) + 2)]
        for beams in range(2, min(self.size, 4) + 1):
            choice = width(self.rotations) + width(math.comb(self.size, beams)) + width(2 * beams)
            formats += [
                Format(f"type2_l{beams}_psk{phases}", choice + (2 * beams - 1) * (3 + width(phases)), beams, phases)
                for phases in (4, 8)
            ]
        self.formats = tuple(sorted(formats, key=lambda form: form.bits))

    def type1(self, pmi: Ints, dtype: np.dtype) -> NDArray[np.complexfloating]:
        """The unit precoders [port, ...] that PMIs [3, ...] stand for."""
        return self._words.astype(dtype).take((pmi[0] * self.extent[1] + pmi[1]) * 4 + pmi[2], axis=1)
