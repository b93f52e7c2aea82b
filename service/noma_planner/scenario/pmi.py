"""From a user's Type I indices to the precoder that they stand for."""

from collections.abc import Sequence

from noma_engine import Array
from noma_engine.link.pmi import codebook
from noma_engine.link.sampling import Complexes

from ..problems import invalid

_FROM_ONE = "; indices count from 0, as in TS 38.214. MATLAB's 5G Toolbox counts from 1, so subtract 1 from each"


def pmi_precoder(
    i11: int | None, i12: int, i2: int | Sequence[int], antennas: int, array: Array, place: str
) -> Complexes:
    """The unit precoder [antenna], or [subband, antenna] for a list of `i2`. `place` is the pmi's path, for errors."""
    book = codebook(antennas, array)
    columns, rows = book.extent
    if i11 is None and columns > 1:
        raise invalid(f"{place}.i11", f"is required on {antennas} ports; give the beam's index, 0 to {columns - 1}")
    phase = i2 if isinstance(i2, int) else max(i2)
    for name, value, count in (("i11", i11 or 0, columns), ("i12", i12, rows), ("i2", phase, 4)):
        if value >= count:
            allowed = f"from 0 to {count - 1}" if count > 1 else "0, or left out,"
            raise invalid(f"{place}.{name}", f"must be {allowed} on this array" + _FROM_ONE * (value == count))
    return book.words[i11 or 0, i12].take(i2, axis=0)
