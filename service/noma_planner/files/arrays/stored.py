"""An array in a file, before it is loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problems import Problem, invalid

Channels = NDArray[np.complexfloating[Any, Any]]

FIELD = "channel"  # that refusals name
MAX_VARIABLES = 1000


@dataclass(frozen=True)
class Stored:
    name: str
    shape: tuple[int, ...]
    kind: str  # "complex", "real", or else what it is, such as "text" or "pickled Python objects"
    load: Callable[[], NDArray[Any]]

    @property
    def numeric(self) -> bool:
        return self.kind in ("complex", "real")

    def __str__(self) -> str:
        return f"{self.name[:60]} {self.shape}" if self.numeric else f"{self.name[:60]} ({self.kind})"


def damaged(reason: object) -> Problem:
    return invalid(FIELD, f"the file is damaged ({str(reason)[:100]}); save or copy it again")


def combined(real: NDArray[Any], imag: NDArray[Any]) -> Channels:
    """real + j·imag, in the precision of the parts and with no array in between."""
    array = np.empty_like(real, np.result_type(real, imag, np.complex64))
    with np.errstate(invalid="ignore"):
        array.real, array.imag = real, imag
    return array
