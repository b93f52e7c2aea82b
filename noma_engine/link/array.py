"""The base station's antenna array, and the order of its ports."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import checks
from ..checks import Ints
from ..errors import InvalidInput

PortOrder = Literal["nr", "deepmimo", "quadriga"]

_AXES = {"nr": (0, 1, 2), "deepmimo": (0, 2, 1), "quadriga": (1, 2, 0)}  # of polarisation, column, row; slowest first


@dataclass(frozen=True)
class Array:
    """The layout of the base station's antenna ports: a panel of N1 columns and N2 rows.

    The number of columns follows from the cell's `antennas`. Ports are in NR's order, in which a port's number is
    polarisation·N1·N2 + column·N2 + row.

    Parameters
    ----------
    polarizations : {1, 2}, default 1
        NR's codebooks need 2.
    rows : int, default 1
        N2, the number of ports above one another.

    Examples
    --------
    >>> import noma_engine as noma
    >>> noma.Array(polarizations=2, rows=2).columns(antennas=16)
    4
    """

    polarizations: int = 1
    rows: int = 1

    def __post_init__(self) -> None:
        for name in ("polarizations", "rows"):
            vars(self)[name] = checks.whole(f"array.{name}", getattr(self, name), 1)
        checks.number("array.polarizations", self.polarizations, 1, 2)

    def columns(self, antennas: int) -> int:
        """N1."""
        antennas = checks.antennas(antennas)
        if antennas % (group := self.polarizations * self.rows):
            cure = "change one" if antennas > 1 else "set both to 1, and csi to rvq, as NR reports need two ports"
            raise InvalidInput(
                "array", f"polarizations × rows is {group}, which does not divide {antennas} antennas; {cure}"
            )
        return antennas // group

    def ports(self, antennas: int, port_order: PortOrder) -> Ints:
        """Give the indices that put another tool's ports in NR's order, as `h[..., ports]`.

        Parameters
        ----------
        antennas : int
            The number of ports.
        port_order : {"nr", "deepmimo", "quadriga"}
            The order that the channels have now.

        Returns
        -------
        ndarray of int, shape (antennas,)
            Where that tool keeps each of NR's ports.

        Examples
        --------
        >>> import noma_engine as noma
        >>> noma.Array(polarizations=2).ports(4, "quadriga")
        array([0, 2, 1, 3])
        """
        checks.choice("port_order", port_order, PortOrder)
        sizes, axes = (self.polarizations, self.columns(antennas), self.rows), _AXES[port_order]
        return np.arange(int(antennas)).reshape([sizes[axis] for axis in axes]).transpose(np.argsort(axes)).ravel()
