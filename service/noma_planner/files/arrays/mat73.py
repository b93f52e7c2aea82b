"""MATLAB's .mat files of version 7.3, which are HDF5.

A damaged file can crash or hang the HDF5 library, so `hdf5_process.py` reads it in a process of its own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ...problems import invalid
from .npy import npy_array
from .stored import FIELD, MAX_VARIABLES, Stored, damaged

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

_SCRIPT = Path(__file__).with_name("hdf5_process.py")
_DEADLINE_S = 30  # on the clock; the process also limits its own processor time


def mat73_arrays(data: bytes) -> Iterator[Stored]:
    if find_spec("h5py") is None:
        cure = "pip install h5py, or save the file in MATLAB with -v7"
        raise invalid(FIELD, f"a .mat file of version 7.3 needs the package h5py; {cure}")
    for index, (name, shape, kind) in enumerate(json.loads(_ask(data, "list", MAX_VARIABLES + 1))):
        yield Stored(name, tuple(shape), kind, partial(_load, data, index))


def _load(data: bytes, index: int) -> NDArray[Any]:
    return npy_array(_ask(data, "load", index)).load()


def _ask(data: bytes, command: str, number: int) -> bytes:
    try:
        return subprocess.run(
            [sys.executable, "-P", _SCRIPT, command, str(number)],
            input=data,
            capture_output=True,
            check=True,
            timeout=_DEADLINE_S,
            env=os.environ | {"HDF5_PLUGIN_PRELOAD": "::", "OPENBLAS_NUM_THREADS": "1"},  # "::" is no plug-ins
        ).stdout
    except subprocess.SubprocessError:
        raise damaged("HDF5 cannot read it in the time and memory that its size calls for") from None
