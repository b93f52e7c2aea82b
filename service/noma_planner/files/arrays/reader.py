"""Tell a file's format, choose its array, check it and load it."""

import math
import re
from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from ...problems import invalid
from ...settings import ServiceLimits, require
from ...wording import option
from ..archive import ZIP_MAGIC
from .mat5 import BYTE_ORDERS, mat5_arrays
from .mat73 import HDF5_MAGIC, mat73_arrays
from .npy import NPY_MAGIC, npy_array, npz_arrays
from .stored import FIELD, MAX_VARIABLES, Channels, Stored, combined, damaged

_PICKLE_MAGIC = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_PICKLED = "the file is pickled, and is never opened because a pickle can run code; use numpy.save on a complex array"
_REAL_PART = re.compile(r"real|(?<![a-z])re(?![a-z])", re.IGNORECASE)
_IMAGINARY = {"real": "imag", "re": "im"}
_MAX_AXES = 32
# What sets channels apart from the settings and positions that are saved with them, most telling first
_SIGNS: tuple[Callable[[Stored], bool], ...] = (
    lambda stored: stored.numeric,
    lambda stored: math.prod(stored.shape) > 1,
    lambda stored: stored.kind == "complex",
    lambda stored: sum(length > 1 for length in stored.shape) > 1,
)


def read_npy(data: bytes, limits: ServiceLimits) -> Channels:
    """The finite, complex array in a .npy file. It is a read-only view of `data`, if that holds complex numbers."""
    if not data.startswith(NPY_MAGIC):
        other = "this is not a .npy file; write one with numpy.save, or convert a .npz or .mat at /channels/import"
        raise invalid(FIELD, _PICKLED if data.startswith(_PICKLE_MAGIC) else other)
    return _loaded(npy_array(data), limits)


def read_array(data: bytes, limits: ServiceLimits, variable: str | None = None) -> Channels:
    """As `read_npy`, for .npy, .npz and .mat. Of several arrays it takes `variable`, or the only plausible one."""
    if data.startswith(NPY_MAGIC):
        return read_npy(data, limits)
    arrays = list(islice(_arrays(data), MAX_VARIABLES + 1))
    if not 0 < len(arrays) <= MAX_VARIABLES:
        found = f"over {MAX_VARIABLES} variables" if arrays else "no array"
        raise invalid(FIELD, f"the file holds {found}; save the channels as one array in a file of their own")
    return _loaded(_chosen(arrays, variable), limits)


def _arrays(data: bytes) -> Iterable[Stored]:
    if data.startswith(ZIP_MAGIC):
        return npz_arrays(data)
    if HDF5_MAGIC in (data[:8], data[512:520]):
        return mat73_arrays(data)
    if data[124:128] in BYTE_ORDERS:
        return mat5_arrays(data)
    if data.startswith(b"MATLAB"):
        raise damaged("its header cannot be read")
    other = "this is not a .npy, .npz or .mat file; use numpy.save, or save -v7 in MATLAB and Octave"
    raise invalid(FIELD, _PICKLED if data.startswith(_PICKLE_MAGIC) else other)


def _chosen(arrays: list[Stored], variable: str | None) -> Stored:
    arrays = _paired(arrays)
    plausible = arrays
    for sign in _SIGNS:
        plausible = list(filter(sign, plausible)) or plausible
    if variable:
        plausible = [stored for stored in arrays if variable in (stored.name, *stored.name.split("+"))]
    if len(plausible) == 1:
        return plausible[0]
    listing = ", ".join(map(str, arrays[:12])) + " and more" * (len(arrays) > 12)
    choices = [stored.name[:200] for stored in plausible or arrays if stored.numeric]
    if not choices:
        raise invalid(FIELD, f"the file holds no numeric array, only {listing}; save the channels as one")
    fault = "is not in the file" if not plausible else "is needed, because several arrays could be the channels"
    cure = f"name one, as in {option('variable', choices[0])}"
    raise invalid("variable", f"{fault}; {cure}. The file holds {listing}", choices=choices)


def _paired(arrays: list[Stored]) -> list[Stored]:
    """Two real arrays such as `H_real` and `H_imag` become one complex array, `H_real+H_imag`."""
    reals = {stored.name.lower(): stored for stored in arrays if stored.kind == "real"}
    for name, real in reals.items():
        imag = reals.get(_REAL_PART.sub(lambda part: _IMAGINARY.get(part[0], ""), name), real)
        if imag is not real and imag.shape == real.shape:
            arrays = [stored for stored in arrays if stored is not real and stored is not imag] + [_pair(real, imag)]
    return arrays


def _pair(real: Stored, imag: Stored) -> Stored:
    return Stored(f"{real.name}+{imag.name}", real.shape, "complex", lambda: combined(real.load(), imag.load()))


def _loaded(stored: Stored, limits: ServiceLimits) -> Channels:
    if not stored.numeric:
        cure = "save the channels as one complex array, in a variable of their own"
        raise invalid(FIELD, f"{stored.name[:60]} is not numeric: it is {stored.kind}; {cure}")
    if len(stored.shape) > _MAX_AXES or not all(0 <= length < 2**63 for length in stored.shape):
        raise damaged("its shape is impossible")
    if 0 in stored.shape:
        raise invalid(FIELD, f"the array is empty, with the shape {stored.shape}; give at least one sample")
    size = min(math.prod(stored.shape), 1e300)
    require(limits, "max_channel_values", FIELD, size, f"the shape {stored.shape} is too large; keep fewer samples")
    array = stored.load()
    if array.shape != stored.shape:
        raise damaged("its shape is inconsistent")
    single = np.can_cast(array.dtype, np.complex64)
    with np.errstate(all="ignore"):
        array = array.astype(np.complex64 if single else np.complex128, copy=False)
    if not (finite := np.isfinite(array)).all():
        first = [int(index) for index in np.unravel_index(finite.argmin(), array.shape)]
        fault = f"the array is not finite: NaN or infinity stands in {array.size - finite.sum()} of its values"
        raise invalid(FIELD, f"{fault}, first at {first} (counting from 0); drop those samples, or write 0 for no path")
    return array
