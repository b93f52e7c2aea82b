"""NumPy's .npy and .npz. `numpy.load` would allocate whatever a header declares."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from typing import Any
from zipfile import ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..archive import ZIP_ERRORS, open_zip, unpack
from .stored import Stored, damaged

NPY_MAGIC = b"\x93NUMPY"

_MAX_HEADER = 2048  # bytes; NumPy writes 128 for an array of numbers
_KINDS = dict.fromkeys("iuf", "real") | {
    "c": "complex",
    "O": "pickled Python objects",
    "b": "true and false",
    "S": "text",
    "U": "text",
}


def npy_array(data: bytes) -> Stored:
    return _stored("the array", lambda size: data, len(data))


def npz_arrays(data: bytes) -> Iterator[Stored]:
    try:
        archive = open_zip(data)
    except ZIP_ERRORS as error:
        raise damaged(error) from None
    for member in archive.infolist():
        if member.filename.endswith(".npy") and not member.filename.startswith("__MACOSX/"):
            yield _stored(member.filename.removesuffix(".npy"), partial(_unpacked, archive, member), member.file_size)


def _unpacked(archive: ZipFile, member: ZipInfo, size: int) -> bytes:
    try:
        return unpack(archive, member, size)
    except ZIP_ERRORS as error:
        raise damaged(error) from None


def _stored(name: str, read: Callable[[int], bytes], size: int) -> Stored:
    """`read(n)` gives the first n or more of the file's `size` bytes."""
    head = BytesIO(read(_MAX_HEADER)[:_MAX_HEADER])
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy_format.read_magic(head) == (1, 0)
            shape, fortran, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(
                head
            )
    except Exception:  # the header is a Python literal, and its parser raises errors of many kinds
        raise damaged("its header cannot be read") from None

    def load() -> NDArray[Any]:
        needed = head.tell() + math.prod(shape) * dtype.itemsize
        if size != needed or len(data := read(needed)) != needed:
            raise damaged(f"the shape {shape} needs {needed} bytes, and it has {size}")
        return np.frombuffer(data, dtype, offset=head.tell()).reshape(shape, order="F" if fortran else "C")

    return Stored(name, tuple(map(int, shape)), _KINDS.get("O" if dtype.hasobject else dtype.kind, "records"), load)
