"""The panels that have a codebook in 3GPP TS 38.214, and their grids of beams."""

import numpy as np
from numpy.typing import NDArray

# (N1, N2) of table 5.2.2.2.1-2, and two ports
PANELS = [(n1, 1) for n1 in (1, 2, 4, 6, 8, 12, 16)] + [(n1, 2) for n1 in (2, 3, 4, 6, 8)] + [(4, 3), (4, 4)]


class Panel:
    """The beams v_(l,m)[n1·N2 + n2] = exp(j2π(l·n1/(O1·N1) + m·n2/(O2·N2))) of N1 columns and N2 rows."""

    def __init__(self, columns: int, rows: int) -> None:
        o1, o2 = (4 if size > 1 else 1 for size in (columns, rows))
        self.columns, self.rows, self.size, self.ports = columns, rows, columns * rows, 2 * columns * rows
        self.oversampling, self.rotations, self.extent = (o1, o2), o1 * o2, (o1 * columns, o2 * rows)
        first, second = (
            np.exp(2j * np.pi * np.outer(np.arange(n * o), np.arange(n)) / (n * o))
            for n, o in ((columns, o1), (rows, o2))
        )
        self.grid: NDArray[np.complex128] = np.asarray(np.kron(first, second), complex)  # [l·O2·N2 + m, element]
        # [beam (a, b) · rotations + rotation (q1, q2), element], where l = O1·a + q1 and m = O2·b + q2
        self.rotated = self.grid.reshape(columns, o1, rows, o2, -1).swapaxes(1, 2).reshape(-1, self.size)


def width(choices: int) -> int:
    """⌈log2 choices⌉: the bits of a field."""
    return (choices - 1).bit_length()
