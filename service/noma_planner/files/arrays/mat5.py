"""MATLAB's .mat files of versions 5 to 7, after MathWorks' "MAT-File Format".

`scipy.io.loadmat` is not used: it allocates what a file declares, and a damaged file can crash the process in it.

A file is a header of 128 bytes, then an element for each variable. An element is a type, a size and that many
bytes. A variable's bytes are elements again: flags, shape, name, real part and imaginary part.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .stored import Stored, combined, damaged

BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # by the header's last four bytes

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES, _OPAQUE = range(6, 16), 17
_OTHER_CLASSES = {1: "a cell array", 2: "a struct", 4: "text", 5: "a sparse matrix"}
_COMPLEX, _LOGICAL = 0x800, 0x200
_HEAD = 1024  # bytes that hold a variable's flags, shape and name
_ERRORS = (struct.error, zlib.error, KeyError, ValueError)


def mat5_arrays(data: bytes) -> Iterator[Stored]:
    order = BYTE_ORDERS[data[124:128]]
    try:
        for kind, body in _elements(memoryview(data)[128:], order):
            if kind not in (_MATRIX, _COMPRESSED):
                raise ValueError(kind)
            yield _variable(partial(_inflated if kind == _COMPRESSED else _sliced, body), order)
    except _ERRORS:
        raise damaged("its list of variables cannot be read") from None


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # a small element packs its size, its type and its bytes into eight
            yield kind & 0xFFFF, data[4:8][: kind >> 16]
            data = data[8:]
        else:
            yield kind, data[8 : 8 + size]
            data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _sliced(body: memoryview, most: int, whole: bool) -> memoryview:
    return body[:most]


def _inflated(body: memoryview, most: int, whole: bool) -> memoryview:
    """At most `most` bytes of a compressed variable. If that is the `whole`, its checksum is tested."""
    inflater = zlib.decompressobj()
    data = inflater.decompress(body if whole else body[: 4 * most], 8 + most)
    if whole and not inflater.eof:
        raise ValueError("cut short, or longer than its shape")
    return memoryview(data)[8:]


def _variable(read: Callable[[int, bool], memoryview], order: str) -> Stored:
    head = _elements(read(_HEAD, False), order)
    flags, second, third = (bytes(next(head, (0, b""))[1]) for _ in range(3))
    (bits,) = struct.unpack_from(f"{order}I", flags)
    opaque = bits & 0xFF == _OPAQUE  # a string, a table or another object; it has no shape
    shape = () if opaque else struct.unpack(f"{order}{len(second) // 4}i", second)
    name = (second if opaque else third).decode(errors="replace")
    if bits & 0xFF not in _NUMERIC_CLASSES or not name:
        kind = _OTHER_CLASSES.get(bits & 0xFF, "an object")
    else:
        kind = "true and false" if bits & _LOGICAL else "complex" if bits & _COMPLEX else "real"

    def load() -> NDArray[Any]:
        try:
            elements = _elements(read(_HEAD + 16 * math.prod(shape), True), order)
            found = [next(elements) for _ in range(5 if kind == "complex" else 4)]
            parts = [np.frombuffer(body, order + _NUMBERS[code]).reshape(shape, order="F") for code, body in found[3:]]
        except (*_ERRORS, StopIteration):
            raise damaged(f"the values of {name} cannot be read") from None
        return combined(*parts) if kind == "complex" else parts[0]

    return Stored(name, shape, kind, load)
