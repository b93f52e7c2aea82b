"""From a user's Type I indices to the precoder that they stand for."""

from typing import Any

from noma_engine import Array
from noma_engine.link.pmi import codebook
from noma_engine.link.sampling import Complexes

from ..problems import invalid
from .dialects import as_list

_FROM_ONE = "; indices count from 0, as in TS 38.214. MATLAB's 5G Toolbox counts from 1, so subtract 1 from each"


def pmi_precoder(pmi: Any, antennas: int, array: Array, place: str, rank: int = 1) -> Complexes:
    """The unit precoder [layer, antenna], or [subband, layer, antenna] for a list of `i2`.

    `pmi` has the indices `i11`, `i12`, `i2` and perhaps `i13`. `place` is its path, for errors.
    """
    words, i2 = codebook(antennas, array).type1.words(rank).precoder, pmi.i2
    if pmi.i11 is None and len(words) > 1:
        raise invalid(f"{place}.i11", f"is required on {antennas} ports; give the beam's index, 0 to {len(words) - 1}")
    beam = pmi.i11 or 0, pmi.i12, vars(pmi).get("i13", 0)
    try:
        return words[beam].take(i2, axis=0)
    except IndexError:
        indices = zip(("i11", "i12", "i13", "i2"), (*beam, max(as_list(i2))), words.shape, strict=False)
    name, value, count = next((name, value, count) for name, value, count in indices if value >= count)
    allowed = f"from 0 to {count - 1}" if count > 1 else "0, or left out,"
    where = f"at rank {rank} " * (rank > 1 or name == "i13") + "on this array"
    raise invalid(f"{place}.{name}", f"must be {allowed} {where}" + _FROM_ONE * (value == count))
