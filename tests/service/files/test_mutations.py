"""Valid files, damaged at random: each gives a result or a `Problem`, in little memory.

MUTATIONS=100 multiplies the number of cases, for a long campaign.
"""

import os
import random
import tracemalloc
from contextlib import suppress
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest

from benchmarks.common.array_files import cell, mat5, mat7, mat73, npy, npz, plain_hdf5, structs
from benchmarks.common.cases import ROOT
from benchmarks.common.table_files import edited, merged, workbook
from noma_planner.operations.uploads import UPLOADS
from noma_planner.problems import Problem
from noma_planner.settings import ServiceLimits

SCALE = int(os.environ.get("MUTATIONS", 1))
LIMITS = ServiceLimits(max_channel_values=10_000)
MEMORY_CAP = 8 * 2**20
H = np.arange(24).reshape(2, 3, 4) * (1 + 2j)
ROWS = [["id", "Distance (km)", "path_gain", "LOS"], [None, "km"], ["a", 0.06, -80, True], ["b", 1.25, "NA", False]]
NESTED = {"s": {"user": structs({"H": H[0], "d": 1}, {"H": H[1], "d": 2}), "c": cell(0.5, 1)}}
PIECES = [
    *(bytes([byte]) * count for byte in b"\x00\x7f\x80\xff9" for count in (1, 4, 8)),
    *(piece.encode() for piece in [*"\",;\t|\r\n #%-.()<>'²٣", "  ", "NA", "inf", "1e999", "1.250", "Total", "km"]),
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        match rng.randrange(10):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + rng.randrange(1, 20)]
            case 2:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:30]
            case 3 | 4:
                data[at:at] = piece
            case 5 | 6:
                data[at : at + 1] = rng.randbytes(1)
            case _:
                data[at : at + len(piece)] = piece
    return bytes(data)


def mutated_inside(archive, rng):
    """Damage that the archive's checksums do not show."""
    return edited(archive, rng.choice(ZipFile(BytesIO(archive)).namelist()), lambda member: mutated(member, rng))


def texts():
    return [file.read_bytes() for file in sorted((ROOT / "tests/data/tables").glob("*.[ct][sx][vt]"))]


KINDS = {  # the path, valid files, the damage and the number of cases
    "text": ("/users/import", texts, mutated, 200),
    "xlsx": ("/users/import", lambda: [workbook(A=ROWS)], mutated, 30),
    "inside xlsx": (
        "/users/import",
        lambda: [merged(workbook(A=[*ROWS, ["Total", "=B3"]]), "D3:D4")],
        mutated_inside,
        30,
    ),
    "npy": ("/channels/import", lambda: [npy(H), npy(H.real.astype("f4"))], mutated, 200),
    "npz": ("/channels/import", lambda: [npz(H=H, fc=3.5)], mutated, 100),
    "inside npz": ("/channels/import", lambda: [npz(real=H.real, imag=H.imag)], mutated_inside, 100),
    "mat 5": ("/channels/import", lambda: [mat5(H=H[:1, :2], note="x"), mat7(H=H, fc=3.5)], mutated, 300),
    "structs": ("/channels/import", lambda: [mat5(**NESTED), mat7(**NESTED)], mutated, 200),
    "HDF5": ("/channels/import", lambda: [mat73(**NESTED), plain_hdf5(**{"a/H": H})], mutated, 4),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_gives_a_result_or_a_problem(kind):
    path, valid, damage, count = KINDS[kind]
    files, rng = valid(), random.Random(kind)
    assert UPLOADS[path].run(files[0], "", {}, LIMITS).body()
    tracemalloc.start()
    try:
        for _ in range(count * SCALE):
            data = damage(rng.choice(files), rng)
            tracemalloc.clear_traces()
            with suppress(Problem):
                assert UPLOADS[path].run(data, "", rng.choice([{}, {"select": "user=2,0"}]), LIMITS).body()
            assert tracemalloc.get_traced_memory()[1] < MEMORY_CAP, data
    finally:
        tracemalloc.stop()
