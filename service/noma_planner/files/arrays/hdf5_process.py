"""A script that reads an HDF5 file from standard input. It imports nothing of ours, so that it starts quickly.

`list N` prints [name, shape, kind] of the first N variables as JSON; `load I` prints variable I as .npy.
"""

import json
import sys
from contextlib import suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np

_PARTS = ("real", "imag")
_OTHER_CLASSES = {b"char": "text", b"logical": "true and false", b"cell": "a cell array"}
_SPARE_BYTES = 64 * 2**20
_PROCESSOR_S = 3


def main(command: str, number: int) -> None:
    data = sys.stdin.buffer.read()
    _confine(_SPARE_BYTES, _PROCESSOR_S)
    file = h5py.File(BytesIO(data), "r")
    names = (name for name in file if not name.startswith("#"))  # MATLAB's own
    if command == "list":
        print(json.dumps([[name, *_describe(file, name)] for name in islice(names, number)]))
        return
    dataset = file[next(islice(names, number, None))]
    _confine(_SPARE_BYTES + 64 * dataset.size, _PROCESSOR_S + dataset.size // 10**6)
    array = values = dataset[()]
    if values.dtype.names:
        array = np.empty(values.shape, np.result_type(values["real"], np.complex64))
        array.real, array.imag = values["real"], values["imag"]
    saved = BytesIO()
    np.save(saved, array.T if _reversed(dataset) else array, allow_pickle=False)
    sys.stdout.buffer.write(saved.getbuffer())


def _describe(file: Any, name: str) -> tuple[tuple[int, ...], str]:
    if not isinstance(file.get(name, getlink=True), h5py.HardLink):
        return (), "a link"
    if not isinstance(dataset := file[name], h5py.Dataset):
        return (), "a struct"
    if dataset.external or dataset.is_virtual:
        return (), "a link to external storage"
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return (0,), "real"
    if "MATLAB_object_decode" in dataset.attrs:
        return (), "an object"
    dtype, shape = dataset.dtype, dataset.shape[::-1] if _reversed(dataset) else dataset.shape
    if other := _OTHER_CLASSES.get(dataset.attrs.get("MATLAB_class")):
        return shape, other
    if dtype.kind == "c" or (dtype.names == _PARTS and all(dtype[part].kind in "iuf" for part in _PARTS)):
        return shape, "complex"
    return shape, "real" if dtype.kind in "iuf" else "text or records"


def _reversed(dataset: Any) -> bool:
    """Whether MATLAB wrote it, whose first axis runs fastest."""
    return bool(dataset.file.userblock_size or dataset.dtype.names or "MATLAB_class" in dataset.attrs)


def _confine(more_bytes: int, seconds: int) -> None:
    """Limit memory and processor time, where the system can."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        def limit(kind: int, value: int) -> None:
            resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))

        limit(resource.RLIMIT_CORE, 0)
        limit(resource.RLIMIT_CPU, seconds)
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limit(resource.RLIMIT_AS, pages * resource.getpagesize() + more_bytes)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
